"""Shortfalls that no plan can mend, because they lie in the units and not in the lines."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tnep.case import Case
from tnep.network import TOLERANCE_MW, Grid
from tnep.network.dispatch import Limits
from tnep.network.plain import islands
from tnep.network.units import UnitOutages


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
    if case.settings.operation.dispatch != "fixed":
        return (
            f"No line can help with this: the units can give {supply}, and the demand in year "
            f"{horizon.years:g} is {demand}; add units, or let model = economic shed load."
        )
    grown = horizon.load_scale != horizon.generation_scale
    mend = "set horizon.generation_growth to match the load's" if grown else "make them equal"
    other = "economic" if exact else "free"
    return (
        f"No line can help with this: the schedule of fixed outputs sums to {supply}, and the "
        f"demand in year {horizon.years:g} is {demand}; {mend}, or set operation.dispatch = "
        f"{other}."
    )


def _with_all_built(grid: Grid) -> tuple[np.ndarray, sparse.csr_array]:
    """Each bus's island, and the matrix that sums buses into islands."""
    island = islands(grid, grid.existing + grid.max_new)
    return island, sparse.csr_array((np.ones(grid.buses), (np.arange(grid.buses), island)))


def find_obstacle(case: Case, grid: Grid, hourly: Limits, *, exact: bool) -> Obstacle:
    """In the worst hour. With `exact`, each bus must give its output, not just stay below it."""
    island, members = _with_all_built(grid)
    row = int(((hourly.demand_mw - hourly.intact_mw) @ members).clip(0).sum(axis=1).argmax())
    found = _in_one_hour(case, island, hourly.of(row), exact)
    if found.cause and len(hourly.demand_mw) > 1:
        return found._replace(
            cause=f"{found.cause} That is in {case.row_name(row)} of the profiles."
        )
    return found


def _in_one_hour(case: Case, island: np.ndarray, limits: Limits, exact: bool) -> Obstacle:
    supply, demand = (np.bincount(island, mw) for mw in (limits.intact_mw, limits.demand_mw))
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


def no_reserve(case: Case, units: UnitOutages) -> Obstacle:
    """If the loss of one unit leaves too few others, with all that can be built."""
    grid, (demand, _, most, _) = units.grid, units.hourly
    island, members = _with_all_built(grid)
    needed, there = ((mw @ members)[:, island[grid.unit_bus]] for mw in (demand, most))
    short = needed - (there - units.available_mw)
    if short.max(initial=0) <= TOLERANCE_MW:
        return Obstacle()
    worst = np.unravel_index(short.argmax(), short.shape)
    has, needs = _mw(needed[worst] - short[worst], needed[worst])
    hour = f" in {case.row_name(int(worst[0]))} of the profiles" * (len(short) > 1)
    return Obstacle(
        0.0,
        f"No line can help with this: without {case.outage_names[len(grid.start) + worst[1]]}, the "
        f"others can give {has} for a demand of {needs}{hour}; add units, or unset "
        "operation.unit_outages.",
    )
