"""What a plan sheds in its worst hour: intact, and under corrective or preventive N-1."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from tnep.network.dispatch import Limits, distinct_rows
from tnep.network.grid import TOLERANCE_MW, Grid
from tnep.network.offers import least_shedding
from tnep.network.optimal import OptimalFlow
from tnep.network.plain import Contingencies
from tnep.network.proved import contingencies
from tnep.network.security import Security, Shortfall
from tnep.network.units import UnitOutages
from tnep.underway import one_by_one

INTACT = -1
_MOST_PLAIN_OUTAGES, _CONFIRMED_ROWS = 20_000, 20

Outages = Callable[[int, bool], np.ndarray]
"""What each plan sheds in each outage, in one row, and by the plain path or not."""
Worst = tuple[np.ndarray, np.ndarray]


class State(NamedTuple):
    row: int
    lost: int
    """The corridor with a circuit out, or `INTACT`. The units follow the corridors."""


class Verdict(NamedTuple):
    """A row for each plan.

    Under preventive N-1 the outages shed together. What they add to the intact shedding is put
    down to the one whose limits cost most.
    """

    shortfall: Shortfall
    intact_row: np.ndarray
    outage_row: np.ndarray
    """The hours in which each of the shortfalls is worst."""


def _worst(hours: np.ndarray) -> np.ndarray:
    """The MW, the row and the outage of each plan's worst hour."""
    mw = hours["shed_mw"] + hours["overload_mw"]
    row, plans = mw.argmax(axis=1), np.arange(len(hours))
    return np.c_[mw[plans, row], row, hours["outage"][plans, row]]


class Adequacy:
    """`hourly` has a row for each hour, and `security` is `none`, `corrective` or `preventive`."""

    def __init__(
        self, grid: Grid, hourly: Limits, security: str, units: UnitOutages | None = None
    ) -> None:
        self.grid, self.hourly, self.security, self.units = grid, hourly, security, units
        self.rows = len(hourly.demand_mw)
        self.simple = self.rows == 1 and security != "preventive"
        self._outages = Security(grid, hourly.of(0), security == "corrective")
        if not self.simple:
            self.flow = OptimalFlow(grid, least_shedding(hourly), secure=False)
            self.secure_flow = OptimalFlow(grid, self.flow.market, secure=True)

    @cached_property
    def _distinct(self) -> list[int]:
        return distinct_rows(*self.hourly[:3])

    @property
    def seconds_a_plan(self) -> float:
        """Of the compiled path. A guess from the sizes alone."""
        buses, outages = self.grid.buses, int(np.count_nonzero(self.grid.existing))
        units = len(self.grid.unit_mw) * bool(self.units)
        if self.simple:
            return 2e-5 + 2e-8 * buses * (10 + outages * (self.security != "none") + 10 * units)
        each = self.flow.seconds_a_row
        more = each * units
        if self.security == "preventive":
            more += self.secure_flow.seconds_a_row
        if self.security == "corrective":
            more += 3e-5 + each * outages / 3
        return self.rows * (each + more)

    @property
    def confirms_all(self) -> bool:
        """Whether the plain path solves every outage in every hour, and not just the worst."""
        outages = int(np.count_nonzero(self.grid.existing)) * (self.security == "corrective")
        outages += len(self.grid.unit_mw) * bool(self.units)
        return self.simple or not outages or len(self._distinct) * outages <= _MOST_PLAIN_OUTAGES

    def within(self, rows: np.ndarray) -> "Adequacy":
        units = self.units and self.units.within(rows)
        return Adequacy(self.grid, self.hourly.of(rows), self.security, units)

    def _in_the_worst_hours(self, shed_mw: Outages, rows: list[int], plain: bool) -> Worst:
        """For each plan and outage, the most that is shed, and the row."""
        if plain and not self.confirms_all:
            mw, at = self._in_the_worst_hours(shed_mw, rows, False)
            worst = np.argsort(-mw, axis=1)[:, :_CONFIRMED_ROWS]
            peak = self.hourly.demand_mw.sum(axis=1).argmax()
            rows = np.union1d(np.take_along_axis(at, worst, axis=1), peak).tolist()
            mw[np.isin(at, rows)] = 0
        else:
            mw, at = np.zeros(()), np.zeros((), int)
        for row in one_by_one(rows, "hours") if len(rows) > 1 else rows:
            found = shed_mw(row, plain)
            worse = found > mw + 1e-9
            mw, at = np.where(worse, found, mw), np.where(worse, row, at)
        return mw, at

    def _of_circuits(
        self, circuits: np.ndarray, workers: int, lps: Contingencies | None
    ) -> Verdict:
        plain, plans, outages = lps is not None, np.arange(len(circuits)), self._outages
        rows = np.zeros(len(circuits), int), np.zeros(circuits.shape, int)
        if self.simple:
            simply = outages.plain(circuits, lps) if plain else outages.fast(circuits, workers)
            return Verdict(simply, *rows)

        def corrective(row: int, plain: bool) -> np.ndarray:
            limits = self.hourly.of(row)
            if plain:
                return outages.plain(circuits, contingencies(self.grid, limits)).outage_mw
            return outages.fast(circuits, workers, limits).outage_mw

        intact, rows[0][:], _ = self.flow.summed(circuits, _worst, plain, workers).T
        mw = np.zeros(circuits.shape)
        if self.security == "corrective":
            mw[:], rows[1][:] = self._in_the_worst_hours(corrective, self._distinct, plain)
        elif self.security == "preventive":
            most, row, outage = self.secure_flow.summed(circuits, _worst, plain, workers).T
            blamed = plans, outage.astype(int).clip(0)
            mw[blamed], rows[1][blamed] = (most - intact).clip(0), row
        return Verdict(Shortfall(intact, mw), *rows)

    def judge(
        self, circuits: np.ndarray, workers: int = 1, lps: Contingencies | None = None
    ) -> Verdict:
        """With `lps`, which are those of the first row, by the plain path."""
        found = self._of_circuits(circuits, workers, lps)
        if not self.units:
            return found
        (intact, mw), intact_row, rows = found
        shed_mw = partial(self.units.shed_mw, circuits, workers)
        more, at = self._in_the_worst_hours(shed_mw, self.units.distinct, lps is not None)
        return Verdict(Shortfall(intact, np.c_[mw, more]), intact_row, np.c_[rows, at])

    def failures(self, circuits: np.ndarray) -> list[State]:
        """The states in which one plan sheds, the worst first."""
        ((intact,), (mw,)), (intact_row,), (row,) = self.judge(circuits[None])
        order = np.argsort(-mw, kind="stable")
        states = [State(int(row[c]), c) for c in order[mw[order] > TOLERANCE_MW].tolist()]
        if self.security == "preventive":
            for blamed in [state for state in states if state.lost < len(circuits)]:
                binding = self.secure_flow.within(np.array([blamed.row])).binding(circuits)
                states += [State(blamed.row, lost) for _, lost in binding]
        return [State(int(intact_row), INTACT)] * bool(intact > TOLERANCE_MW) + states
