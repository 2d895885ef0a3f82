"""Shortfalls that no plan can mend, because they lie in the units and not in the lines."""

from typing import NamedTuple

import numpy as np

from tnep.case import Case
from tnep.network import TOLERANCE_MW, Grid
from tnep.network.plain import islands


class Obstacle(NamedTuple):
    short_mw: float = 0.0
    """The load that is unserved whatever is built."""
    cause: str = ""


def _mw(first: float, second: float) -> tuple[str, str]:
    """With as many decimals as it takes to tell them apart."""
    places = next((n for n in range(1, 7) if round(first, n) != round(second, n)), 7)
    return f"{first:,.{places}f} MW", f"{second:,.{places}f} MW"


def _whole_system(case: Case, supply_mw: float, demand_mw: float, exact: bool) -> str:
    horizon, (supply, demand) = case.settings.horizon, _mw(supply_mw, demand_mw)
    grown = horizon.load_scale != horizon.generation_scale
    mend = "set horizon.generation_growth to match the load's" if grown else "make them equal"
    other = "economic" if exact else "free"
    return (
        f"No line can help with this: the schedule of fixed outputs sums to {supply}, and the "
        f"demand in year {horizon.years:g} is {demand}; {mend}, or set operation.dispatch = "
        f"{other}."
    )


def find_obstacle(case: Case, grid: Grid, output_mw: np.ndarray, *, exact: bool) -> Obstacle:
    """`output_mw` is the most that each bus may give or, if `exact`, what it must."""
    island = islands(grid, grid.existing + grid.max_new)
    supply, demand = (np.bincount(island, mw) for mw in (output_mw, grid.demand_mw))
    short = float((demand - supply).clip(0).sum())
    wrong = np.abs(demand - supply) if exact else demand - supply
    if wrong.max() <= TOLERANCE_MW:
        return Obstacle()
    overall = demand.sum() - supply.sum()
    if (abs(overall) if exact else overall) > TOLERANCE_MW:
        return Obstacle(short, _whole_system(case, supply.sum(), demand.sum(), exact))
    worst = int((demand - supply).argmax())
    buses = [case.bus_ids[bus] for bus in np.flatnonzero(island == worst)]
    where = f"bus {buses[0]}" + f" and the {len(buses) - 1:,} joined to it" * bool(buses[1:])
    has, needs = _mw(supply[worst], demand[worst])
    return Obstacle(
        short,
        f"No candidate can help: none links {where} with the rest, and the units there give "
        f"{has} for a demand of {needs}; add a corridor with a max_new.",
    )
