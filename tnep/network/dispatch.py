"""What the units produce, or may produce, under `operation.dispatch`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tnep.case import Case
from tnep.case.cells import cost_points
from tnep.errors import InputError, suggest, warn
from tnep.network.grid import TOLERANCE_MW, Grid
from tnep.network.hours import Hours


def cost_segments(case: Case, unit: int) -> tuple[np.ndarray, np.ndarray]:
    """A `cost_curve`'s slopes, and the outputs at which each ends; the last never does."""
    mw, cost = cost_points(case.grown.generators["cost_curve"][unit]).T
    # Rounding leaves published curves slightly non-convex.
    return np.maximum.accumulate(np.diff(cost) / np.diff(mw)), np.r_[-np.inf, mw[1:-1], np.inf]


def least_output_mw(case: Case) -> np.ndarray:
    """By unit. It is negative for one that can draw power."""
    return case.grown.generators.get("p_min_mw", 0.0)


def _equal_marginal_cost(case: Case, most: np.ndarray, demand: np.ndarray) -> np.ndarray:
    """A row of outputs for each `demand`, each unit giving at `most` what its row has."""
    units = case.grown.generators
    curves = {u: cost_segments(case, u) for u in np.flatnonzero(units["cost_curve"] != "").tolist()}
    linear = units.need("cost_c1", "economic dispatch needs costs", units["cost_curve"] == "")
    quadratic = units.get("cost_c2", 0.0)
    least = np.clip(least_output_mw(case), 0, most)

    def output(price: np.ndarray) -> np.ndarray:
        wanted = np.where(price[:, None] > linear, np.inf, -np.inf)
        np.divide(price[:, None] - linear, 2 * quadratic, out=wanted, where=quadratic > 0)
        for unit, (slopes, ends) in curves.items():
            wanted[:, unit] = ends[np.searchsorted(slopes, price)]
        return np.clip(wanted, least, most)

    pieces = (slopes for slopes, _ in curves.values())
    prices = np.concatenate([linear, linear + 2 * quadratic * most.max(axis=0), *pieces])
    low, high = np.full(len(demand), prices.min() - 1), np.full(len(demand), prices.max() + 1)
    for _ in range(100):
        middle = (low + high) / 2
        short = output(middle).sum(axis=1) < demand
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    below, above = output(low), output(high)
    step = above.sum(axis=1) - below.sum(axis=1)
    share = (demand - below.sum(axis=1)) / np.where(step > 0, step, np.inf)
    found = below + (above - below) * share[:, None]
    for unit in np.flatnonzero((least_output_mw(case) < 0) & (above <= 0).any(axis=0))[:1]:
        warn(f"{units.place(unit, 'p_min_mw')}: below 0, but economic dispatch stops at 0 MW")
    return found


def economic_dispatch(case: Case, grid: Grid) -> np.ndarray:
    """Equal marginal cost, without the network (Mahdavi et al., eqs 56-58).

    Units that tie at the margin share in proportion to their ranges.
    """
    least = least_output_mw(case).clip(0)
    most, demand = grid.unit_mw, grid.demand_mw.sum()
    output = _equal_marginal_cost(case, most[None], demand[None])[0]
    if not least.sum() - TOLERANCE_MW <= demand <= most.sum() + TOLERANCE_MW:
        raise InputError(
            f"operation.dispatch: the units give {least.sum():.6g} to {most.sum():.6g} MW at the "
            f"horizon and the demand is {demand:.6g} MW; change their limits or the growth rates"
        )
    return output


def _schedule(case: Case) -> np.ndarray:
    growth, case, name = case.growth, case.grown, case.settings.operation.schedule
    column = f"p_fixed_{name.lower()}_mw" if name else "p_fixed_mw"
    if name and column not in case.generators:
        known = [c[8:-3] for c in case.generators.columns if c.startswith("p_fixed_") and c[8:-3]]
        mend = suggest(name, known) if known else "add it, or unset the schedule"
        raise InputError(f"operation.schedule: the generators have no column '{column}'; {mend}")
    fixed = case.generators.need(column, "operation.dispatch = fixed needs each unit's output")
    above = fixed > case.generators["p_max_mw"] + TOLERANCE_MW
    below = fixed < case.generators.get("p_min_mw", 0.0).clip(max=0) - TOLERANCE_MW
    for wrong, what in ((above, "above {}"), (below, "draws more than p_min_mw allows")):
        if (rows := np.flatnonzero(wrong)).size:
            more = f", and so in {rows.size - 1} more rows" * (rows.size > 1)
            own, most = (growth.given_by(growth.units, c, rows[0]) for c in (column, "p_max_mw"))
            warn(f"{growth.units.place(rows[0], own)}: {what.format(most)}{more}; used as given")
    return fixed


class Limits(NamedTuple):
    """By bus; or, for several hours, by hour and bus."""

    demand_mw: np.ndarray
    intact_mw: np.ndarray
    """The most that the units may give in the intact network: their dispatch, if they have one."""
    outage_mw: np.ndarray
    weights: np.ndarray

    def of(self, rows: int | np.ndarray | None) -> "Limits":
        """Some of the hours. None makes one hour's limits a table of one row."""
        demand, intact, outage, weights = self
        return Limits(demand[rows], intact[rows], outage[rows], weights)


def distinct_rows(*tables: np.ndarray) -> list[int]:
    """Those that are not like an earlier one in all the tables."""
    return np.sort(np.unique(np.hstack(tables), axis=0, return_index=True)[1]).tolist()


def _limits(
    case: Case, by_bus: Callable, demand: np.ndarray, output: np.ndarray, available: np.ndarray
) -> Limits:
    """What a unit is scheduled to draw is demand. Under redispatch it may stop, and produce."""
    drawn = by_bus(-output.clip(max=0))
    intact = outage = by_bus(output.clip(0))
    if case.settings.operation.recourse == "redispatch":
        outage = np.maximum(by_bus(available), intact) + drawn
    return Limits(demand + drawn, intact, outage, np.ones(demand.shape[-1]))


def operating_limits(case: Case, grid: Grid) -> Limits:
    dispatch, output = case.settings.operation.dispatch, grid.unit_mw
    if dispatch != "free":
        output = _schedule(case) if dispatch == "fixed" else economic_dispatch(case, grid)
    return _limits(case, grid.by_bus, grid.demand_mw, output, grid.unit_mw)


def scheduled_mw(case: Case, demand_mw: np.ndarray, available_mw: np.ndarray) -> np.ndarray:
    """By row and unit. One that has a profile keeps to a fixed schedule only as far as it can."""
    if case.settings.operation.dispatch == "economic":
        return _equal_marginal_cost(case, available_mw, demand_mw.sum(axis=1))
    if case.settings.operation.dispatch == "free":
        return available_mw
    varying = bool(case.profiles) & case.generators.filled("profile")
    return np.minimum(_schedule(case), np.where(varying, available_mw, np.inf))


def hourly_limits(case: Case, hours: Hours) -> Limits:
    demand, available = hours.demand_mw(), hours.available_mw()
    output = scheduled_mw(case, demand, available)
    if case.settings.operation.dispatch == "fixed":
        if len(hours) > 1:
            warn(f"operation.dispatch = fixed holds the one schedule in all {len(hours):,} rows")
        for unit in np.flatnonzero(_schedule(case) > output[hours.peak] + TOLERANCE_MW)[:1]:
            place = case.generators.place(unit, "profile")
            warn(f"{place}: at the peak it leaves less than the schedule, which is cut to that")
    return _limits(case, hours.by_bus, demand, output, available)
