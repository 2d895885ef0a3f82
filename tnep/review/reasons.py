"""Why each corridor is built: the plan is priced with one circuit fewer there."""

from collections.abc import Iterator
from functools import cache, cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from tnep.network import TOLERANCE_MW, beyond_rounding
from tnep.network.adequacy import INTACT, State
from tnep.network.coverage import cut_off
from tnep.network.optimal import OptimalFlow
from tnep.network.plain import SheddingLp, left_by
from tnep.problems import Outcome, Problem
from tnep.problems.pricing import totals
from tnep.problems.terms import SECURE
from tnep.review.contingencies import hour_name, outage_name, outages_of
from tnep.review.result import Reason
from tnep.review.screen import Screen, loadings
from tnep.review.snapshot import snapshot
from tnep.underway import counter

_LAST_RESORT = 1e4
Loadings = tuple[np.ndarray, np.ndarray]


class _Failure(NamedTuple):
    state: State
    shed_mw: Any
    anyway_mw: Any
    """What the whole plan sheds."""


def _exceeds(one: float, other: float) -> bool:
    return one > other + 1e-9 * abs(other) + 1e-12


class _LeastOverload(SheddingLp):
    """It sheds only what no overload can save."""

    overload_price = 1.0


class _Causes:
    """Finds the state in which a smaller plan is worst beside the whole one, and what gives way."""

    def __init__(self, problem: Problem, whole: Outcome) -> None:
        self._whole, self._facets, self._grid = whole, whole.facets, whole.facets.grid
        self._model, self._secure = problem.model, SECURE in problem.constraints
        self._snapshot = cache(partial(snapshot, whole))
        self._outage_mw = lru_cache(2)(problem.model.outage_mw)  # The whole plan's, and a batch's.

    @cached_property
    def _lp(self) -> SheddingLp:
        return _LeastOverload(self._grid, elastic=True)

    def _at_best(self, circuits: np.ndarray, state: State) -> Loadings:
        """With the dispatch that the rules allow and that overloads least."""
        (row, lost), limits = state, self._facets.hourly.of(state.row)
        if lost >= len(circuits):
            assert self._facets.unit_outages
            limits = self._facets.unit_outages.limits(row, lost - len(circuits))
        most, left = (
            limits.intact_mw if lost == INTACT else limits.outage_mw,
            left_by(circuits, lost),
        )
        self._lp.emergency = lost != INTACT
        flow = self._lp.solve(left, limits.demand_mw, most, _LAST_RESORT * limits.weights).flow_mw
        loading, excess = loadings(self._grid, flow, lost)
        return loading, excess * (left > 0)

    def _as_planned(self, circuits: np.ndarray, state: State) -> tuple[State, Loadings | None]:
        """With the whole plan's dispatch; after the worst outage, if `state` overloads nothing."""
        screen = Screen(self._grid, circuits, self._snapshot(state.row))
        found = screen.loadings(state.lost)
        if self._facets.security != "preventive" or (found and found[1].any()):
            return state, found
        most = 0.0
        for lost in np.flatnonzero(outages_of(self._whole, screen)[: len(circuits)]).tolist():
            if (each := screen.loadings(lost)) and each[1].max() > most:
                state, found, most = State(state.row, lost), each, each[1].max()
        return state, found

    @cached_property
    def _hours(self) -> np.ndarray:
        flow = self._model.optimal_flow()
        assert flow
        return flow.hours(self._whole.circuits[0])

    def _dearest_hour(self, flow: OptimalFlow, circuits: np.ndarray) -> _Failure | None:
        hours = flow.hours(circuits), self._hours
        cost, before = ((h["generation"] + h["shedding"]) * flow.market.weight for h in hours)
        if not _exceeds(cost[row := int((cost - before).argmax())], before[row]):
            return None
        return _Failure(State(row, INTACT), hours[0]["shed_mw"][row], hours[1]["shed_mw"][row])

    def _failure(self, fewer: Outcome, plan: int, missed: set[str]) -> _Failure | None:
        whole, model, peak = self._whole, self._model, self._facets.peak
        if model.intact.name in missed:
            if model.fixed_dispatch or model.sheds:
                return _Failure(State(peak, INTACT), 0, 0)
            mw = fewer.shortfall.intact_mw[plan], whole.shortfall.intact_mw[0]
            return _Failure(State(fewer.verdict.intact_row[plan], INTACT), *mw)
        if flow := model.optimal_flow():
            return self._dearest_hour(flow, fewer.circuits[plan])
        if not missed:
            return None
        if SECURE.name in missed:
            mw, rows = (
                (fewer.shortfall.outage_mw, whole.shortfall.outage_mw),
                fewer.verdict.outage_row,
            )
        else:  # An outage that the plan need not survive may still cost money.
            mw, rows = (
                (self._outage_mw(fewer), self._outage_mw(whole)),
                np.full(fewer.new.shape, peak),
            )
        rise = mw[0][plan] - mw[1][0]
        if rise[lost := int(rise.round(7).argmax())] <= TOLERANCE_MW:
            return None
        return _Failure(State(rows[plan, lost], lost), mw[0][plan, lost], mw[1][0, lost])

    def of(self, fewer: Outcome, plan: int, corridor: int, missed: set[str]) -> dict[str, Any]:
        """Fields of a `Reason`, for a plan that is `worse` in what `missed` names."""
        if not (failure := self._failure(fewer, plan, missed)):
            return {}
        (state, shed_mw, anyway_mw), circuits = failure, fewer.circuits[plan]
        case, grid = fewer.case, self._grid
        intact, of_line = state.lost == INTACT, 0 <= state.lost < len(circuits)
        buses = np.zeros(0, int)
        if intact or of_line:
            before, lost = (self._whole.circuits[0], corridor) if intact else (circuits, state.lost)
            buses = cut_off(grid, before, lost)
        demand, before, after, _ = self._facets.hourly.of(state.row)
        lacking = (demand - (before if intact else after))[buses].sum()
        held = of_line and self._facets.security == "preventive" and self._secure
        if len(buses) and shed_mw and lacking >= shed_mw - TOLERANCE_MW:
            found = None
        elif held or self._model.sheds or (intact and self._model.fixed_dispatch):
            state, found = self._as_planned(circuits, state)
        else:
            found = self._at_best(circuits, state)
        loading, excess = found or np.zeros((2, len(circuits)))
        over = np.flatnonzero(excess)
        over = over[np.argsort(-loading[over].round(9), kind="stable")]
        return {
            "outage": outage_name(case, state.lost),
            "limits": tuple(case.corridor_names[c] for c in over),
            "loadings": tuple(loading[over].tolist()),
            "overload_mw": float((excess * left_by(circuits, state.lost))[over[:1]].sum()),
            "cut_off": tuple(case.bus_ids[bus] for bus in buses),
            "shed_mw": float(beyond_rounding(shed_mw)),
            "shed_anyway_mw": float(beyond_rounding(anyway_mw)),
            "hour": hour_name(fewer, state.row) * (len(self._facets.hourly.demand_mw) > 1),
        }


def worse(priced: dict[str, Any], whole: dict[str, Any]) -> set[str]:
    """The constraints that a smaller plan misses by more, or its cost; none if it is the better."""
    own, before = priced["violations"], whole["violations"]
    if sum(own.values()) < sum(before.values()) * (1 - 1e-7):
        return set()
    missed = {name for name in own if own[name] > before[name] * (1 + 1e-7)}
    return missed | ({"cost"} if _exceeds(priced["total_cost"], whole["total_cost"]) else set())


def reasons(problem: Problem, whole: Outcome, corridors: np.ndarray) -> Iterator[Reason]:
    """For these of the corridors that one plan builds on. Their `words` are left empty."""
    whole, workers = Outcome(whole.facets, whole.new, whole.k), whole.workers
    causes, step = _Causes(problem, whole), 4 * workers
    before = next(totals(problem, whole)) if len(corridors) else {}
    with counter("circuits", len(corridors)) as count:
        for count.done in range(0, len(corridors), step):
            some = corridors[count.done : count.done + step]
            new = whole.new - (np.arange(whole.new.size) == some[:, None])
            k = None if whole.k is None else whole.k.repeat(len(some), axis=0)
            fewer = Outcome(whole.facets, new, k, workers=workers)
            for plan, priced in enumerate(totals(problem, fewer)):
                found = causes.of(fewer, plan, some[plan], worse(priced, before))
                yield Reason(whole.case.corridor_names[some[plan]], **priced, **found)
