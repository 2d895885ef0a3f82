"""What a plan sheds in its worst hour: intact, and under corrective or preventive N-1."""

from typing import NamedTuple

import numpy as np

from tnep.network.dispatch import Limits
from tnep.network.grid import TOLERANCE_MW, Grid
from tnep.network.offers import least_shedding
from tnep.network.optimal import OptimalFlow
from tnep.network.plain import Contingencies
from tnep.network.proved import contingencies
from tnep.network.security import Security, Shortfall
from tnep.underway import one_by_one

INTACT = -1
_MOST_PLAIN_OUTAGES, _CONFIRMED_ROWS = 20_000, 20


class State(NamedTuple):
    row: int
    lost: int
    """The corridor with a circuit out, or `INTACT`."""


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

    def __init__(self, grid: Grid, hourly: Limits, security: str) -> None:
        self.grid, self.hourly, self.security = grid, hourly, security
        self.rows = len(hourly.demand_mw)
        self.simple = self.rows == 1 and security != "preventive"
        self._outages = Security(grid, hourly.of(0), security == "corrective")
        if not self.simple:
            self.flow = OptimalFlow(grid, least_shedding(hourly), secure=False)
            self.secure_flow = OptimalFlow(grid, self.flow.market, secure=True)
            alike = np.c_[hourly.demand_mw, hourly.intact_mw, hourly.outage_mw]
            self._distinct = np.sort(np.unique(alike, axis=0, return_index=True)[1])

    @property
    def seconds_a_plan(self) -> float:
        """Of the compiled path, in a case that is not `simple`."""
        each = self.flow.seconds_a_row
        if self.security == "preventive":
            each += self.secure_flow.seconds_a_row
        if self.security == "corrective":
            each += 3e-5 + each * np.count_nonzero(self.grid.existing) / 3
        return self.rows * each

    @property
    def confirms_all(self) -> bool:
        """Whether the plain path solves every outage in every hour, and not just the worst."""
        outages = int(np.count_nonzero(self.grid.existing)) * (self.security == "corrective")
        return self.simple or len(self._distinct) * outages <= _MOST_PLAIN_OUTAGES

    def within(self, rows: np.ndarray) -> "Adequacy":
        return Adequacy(self.grid, self.hourly.of(rows), self.security)

    def _correct(self, circuits: np.ndarray, plain: bool, workers: int, found: Verdict) -> None:
        rows = self._distinct
        if plain and not self.confirms_all:
            self._correct(circuits, False, workers, found)
            worst = np.argsort(-found.shortfall.outage_mw, axis=1)[:, :_CONFIRMED_ROWS]
            peak = self.hourly.demand_mw.sum(axis=1).argmax()
            rows = np.union1d(np.take_along_axis(found.outage_row, worst, axis=1), peak)
            found.shortfall.outage_mw[np.isin(found.outage_row, rows)] = 0
        for row in one_by_one(rows.tolist(), "hours"):
            limits = self.hourly.of(row)
            if plain:
                _, mw = self._outages.plain(circuits, contingencies(self.grid, limits))
            else:
                _, mw = self._outages.fast(circuits, workers, limits)
            worse = mw > found.shortfall.outage_mw + 1e-9
            found.shortfall.outage_mw[worse], found.outage_row[worse] = mw[worse], row

    def judge(
        self, circuits: np.ndarray, workers: int = 1, lps: Contingencies | None = None
    ) -> Verdict:
        """With `lps`, which are those of the first row, by the plain path."""
        plain, plans = lps is not None, np.arange(len(circuits))
        rows = np.zeros(len(circuits), int), np.zeros(circuits.shape, int)
        if self.simple:
            outages = self._outages
            simply = outages.plain(circuits, lps) if plain else outages.fast(circuits, workers)
            return Verdict(simply, *rows)
        intact, rows[0][:], _ = self.flow.summed(circuits, _worst, plain, workers).T
        found = Verdict(Shortfall(intact, np.zeros(circuits.shape)), *rows)
        if self.security == "corrective":
            self._correct(circuits, plain, workers, found)
        elif self.security == "preventive":
            mw, row, outage = self.secure_flow.summed(circuits, _worst, plain, workers).T
            blamed = plans, outage.astype(int).clip(0)
            found.shortfall.outage_mw[blamed], found.outage_row[blamed] = (mw - intact).clip(0), row
        return found

    def failures(self, circuits: np.ndarray) -> list[State]:
        """The states in which one plan sheds, the worst first."""
        ((intact,), (mw,)), (intact_row,), (row,) = self.judge(circuits[None])
        order = np.argsort(-mw, kind="stable")
        states = [State(int(row[c]), c) for c in order[mw[order] > TOLERANCE_MW].tolist()]
        if states and self.security == "preventive":
            binding = self.secure_flow.within(row[order[:1]]).binding(circuits)
            states += [State(states[0].row, lost) for _, lost in binding]
        return [State(int(intact_row), INTACT)] * bool(intact > TOLERANCE_MW) + states
