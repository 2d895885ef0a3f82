"""How much more load a plan carries. The loads that it serves form a range, so halving finds it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tnep.network import TOLERANCE_MW
from tnep.network.adequacy import INTACT, Adequacy, State
from tnep.network.dispatch import Limits
from tnep.network.plain import DcFlow, overload_mw
from tnep.network.units import UnitOutages
from tnep.problems import Outcome
from tnep.problems.obstacles import find_obstacle, no_reserve
from tnep.problems.stages.problem import StagedOutcome
from tnep.review.contingencies import outage_name
from tnep.review.result import Margin
from tnep.review.snapshot import snapshot

_STEP, _FIRST, _MOST = 1e-3, 50, 3000
"""A share of the load, and so many of those."""


def _most_steps(holds: Callable[[int], bool]) -> int:
    low, high = 0, _FIRST
    while holds(high):
        if high == _MOST:
            return high
        low, high = high, min(4 * high, _MOST)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


class _Growth:
    def __init__(self, outcome: Outcome) -> None:
        self._facets, self._circuits = outcome.facets, outcome.circuits[0]
        model, self._flows = self._facets.model, None
        self.with_dispatch = not model.sheds and outcome.case.settings.operation.dispatch != "free"
        if model.fixed_dispatch:
            hour, grid = snapshot(outcome, 0), self._facets.grid
            flow, own = DcFlow(grid, self._circuits), grid.by_bus(hour.output_mw) - hour.demand_mw
            injection, unserved = hour.injections(grid, self._circuits)
            self._flows = flow(injection), flow(own, shifted=False), unserved

    def _grown(self, hourly: Limits, scale: float) -> Limits:
        demand, intact, outage, weights = hourly
        units = scale if self.with_dispatch else 1
        return Limits(scale * demand, units * intact, units * outage, weights)

    def adequacy(self, steps: int, rows: list[int]) -> Adequacy:
        whole, scale, units = self._facets.adequacy, 1 + steps * _STEP, None
        if whole.units:
            available = whole.units.available_mw[rows] * (scale if self.with_dispatch else 1)
            moving = self._grown(whole.units.hourly.of(np.array(rows)), scale)
            units = UnitOutages(whole.grid, moving, available)
        hourly = self._grown(whole.hourly.of(np.array(rows)), scale)
        return Adequacy(whole.grid, hourly, whole.security, units)

    def failure(self, steps: int, rows: list[int]) -> State | None:
        if self._flows:
            now, rise, unserved = self._flows
            over = overload_mw(self._facets.grid, self._circuits, now + steps * _STEP * rise)
            if over.sum() + unserved > TOLERANCE_MW:
                return State(0, INTACT)
            if self._facets.security == "none":
                return None
        found = self.adequacy(steps, rows).judge(self._circuits[None])
        ((intact,), (outages,)), (intact_row,), (outage_row,) = found
        if intact > TOLERANCE_MW:
            return State(rows[intact_row], INTACT)
        lost = int(outages.argmax())
        return State(rows[outage_row[lost]], lost) if outages[lost] > TOLERANCE_MW else None


def load_margin(outcome: Outcome) -> Margin | None:
    """Of one plan, in its tightest stage. It is None if the plan fails already."""
    if not isinstance(outcome, StagedOutcome):
        return _in_one_year(outcome)
    found = []
    for stage in reversed(outcome.stages):
        if not (margin := _in_one_year(stage)):
            return None
        found.append(replace(margin, year=int(stage.case.settings.horizon.years)))
    return min(found, key=lambda margin: margin.share)


def _in_one_year(outcome: Outcome) -> Margin | None:
    growth, facets = _Growth(outcome), outcome.facets
    every, rows = list(range(len(facets.hourly.demand_mw))), [facets.peak]
    while True:  # Only the hours that have failed are searched, and then all are tried.
        steps = _most_steps(lambda steps: not growth.failure(steps, rows))
        if not (failed := growth.failure(steps, every)):
            break
        if failed.row in rows:
            return None
        rows.append(failed.row)
    share = round(steps * _STEP, 9)
    demand = facets.hourly.demand_mw.sum(axis=1)
    reserve = (facets.available_mw.sum(axis=1) / demand.clip(1e-9)).min() - 1
    amounts = share, share * float(demand[facets.peak]), growth.with_dispatch, float(reserve)
    if steps == _MOST or not (failed := growth.failure(steps + 1, rows)):
        return Margin(*amounts, "none")
    case, beyond = outcome.case, growth.adequacy(steps + 1, [failed.row])
    lacking = find_obstacle(case, facets.grid, beyond.hourly, exact=False).cause
    lacking = lacking or (beyond.units and no_reserve(case, beyond.units).cause) or ""
    return Margin(*amounts, "generation" if lacking else "network", outage_name(case, failed.lost))
