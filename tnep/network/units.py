"""The load that a plan cannot serve after the loss of any one unit.

The other units may then give anything that they have, and the emergency ratings hold.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from tnep.compiled import inline_kernel, inner_kernel, kernel, spread
from tnep.network.dispatch import Limits, distinct_rows
from tnep.network.factors import Network, factorise, find_angles, rate, solve
from tnep.network.grid import TOLERANCE_MW, Grid
from tnep.network.plain import Contingencies, Shedding
from tnep.network.proved import contingencies
from tnep.network.shedding import Dispatch, Relief, Workspaces, adopt, share_output, shed
from tnep.underway import one_by_one


class Units(NamedTuple):
    """In one hour."""

    bus: np.ndarray
    mw: np.ndarray
    most_mw: np.ndarray
    """By bus, with no unit lost. A kernel lowers it, and restores it."""


def no_units(grid: Grid) -> Units:
    return Units(np.zeros(0, np.int64), np.zeros(0), np.zeros(grid.buses))


@inline_kernel
def is_spare(units: Units, unit: int, start: Dispatch) -> bool:
    """Whether the others at its bus can give what it gives."""
    return start.output_mw[units.bus[unit]] <= units.most_mw[units.bus[unit]] - units.mw[unit]


@inner_kernel
def shed_without(
    net: Network,
    relief: Relief,
    start: Dispatch,
    demand: np.ndarray,
    weights: np.ndarray,
    units: Units,
    unit: int,
) -> float:
    """NaN on doubt."""
    (output, intact, after), bus, most, added = start, units.bus[unit], units.most_mw, relief.angles
    given, whole = output[bus], most[bus]
    most[bus] = max(whole - units.mw[unit], 0.0)
    output[bus] = min(given, most[bus])
    for node in range(len(after)):
        after[node], added[node] = intact[node], 0.0
    added[bus] = output[bus] - given
    solve(net, added, after)
    mw = shed(net, relief, demand, output, most, weights, after)
    output[bus], most[bus] = given, whole
    return mw


@kernel
def _shortfalls(
    net: Network,
    relief: Relief,
    start: Dispatch,
    demand: np.ndarray,
    weights: np.ndarray,
    units: Units,
    circuits: np.ndarray,
    found: np.ndarray,
) -> None:
    output, most = start.output_mw, units.most_mw
    for plan in range(len(circuits)):
        if not factorise(net, circuits[plan]):
            continue
        rate(net, net.emergency)
        share_output(net, relief, demand, most, output)
        find_angles(net, output, demand, start.angles)
        served = shed(net, relief, demand, output, most, weights, start.angles) == 0
        if served:
            adopt(net, relief, most, start)
        for unit in range(len(units.bus)):
            mw = 0.0
            if units.mw[unit] > 0 and not (served and is_spare(units, unit, start)):
                mw = shed_without(net, relief, start, demand, weights, units, unit)
            found[plan, unit] = mw


class UnitOutages:
    """`available_mw` goes by row and unit. In `hourly`, the units are free after an outage."""

    def __init__(self, grid: Grid, hourly: Limits, available_mw: np.ndarray) -> None:
        self.grid, self.hourly, self.available_mw = grid, hourly, available_mw
        self._spaces = Workspaces(grid)

    def within(self, rows: np.ndarray) -> "UnitOutages":
        return UnitOutages(self.grid, self.hourly.of(rows), self.available_mw[rows])

    @cached_property
    def distinct(self) -> list[int]:
        return distinct_rows(self.hourly.demand_mw, self.available_mw)

    def at(self, row: int) -> Units:
        mw, most = self.available_mw[row], self.hourly.outage_mw[row]
        return Units(self.grid.unit_bus, mw.copy(), most.copy())

    def limits(self, row: int, unit: int) -> Limits:
        """With the unit lost. They hold in the grid `after_outage`."""
        bus, mw, most = self.at(row)
        most[bus[unit]] = max(most[bus[unit]] - mw[unit], 0)
        return self.hourly.of(row)._replace(intact_mw=most, outage_mw=most)

    @cached_property
    def _lps(self) -> Contingencies:
        return contingencies(self.grid.after_outage, self.hourly.of(0))

    def shedding(self, circuits: np.ndarray, row: int, unit: int) -> Shedding:
        return self._lps.under(circuits, self.limits(row, unit))

    def _plain(self, circuits: np.ndarray, row: int, found: np.ndarray) -> None:
        """Fill in what is NaN. No unit sheds if a larger one at its bus does not."""
        (bus, mw, _), safe = self.at(row), np.zeros(self.grid.buses, dtype=bool)
        vars(self).pop("_lps", None)  # A warm basis would leave its mark on last digits.
        lost = [unit for unit in np.argsort(-mw, kind="stable").tolist() if np.isnan(found[unit])]
        for unit in one_by_one(lost, "units"):
            found[unit] = 0
            if mw[unit] and not safe[bus[unit]]:
                found[unit] = self.shedding(circuits, row, unit).total_mw
                safe[bus[unit]] = found[unit] <= TOLERANCE_MW

    def shed_mw(self, circuits: np.ndarray, workers: int, row: int, plain: bool) -> np.ndarray:
        """By plan and unit."""
        demand, _, _, weights = self.hourly.of(row)
        found = np.full((len(circuits), len(self.grid.unit_bus)), np.nan)

        def work(worker: int, first: int, stop: int) -> None:
            some, space = slice(first, stop), self._spaces[worker]
            _shortfalls(*space, demand, weights, self.at(row), circuits[some], found[some])

        if not plain:
            spread(work, len(circuits), workers)
        for plan in np.flatnonzero(np.isnan(found).any(axis=1)):
            self._plain(circuits[plan], row, found[plan])
        return found
