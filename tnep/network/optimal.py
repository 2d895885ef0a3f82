"""The optimal flow of a market's hours in batches of plans, by the compiled path or by HiGHS."""

from collections.abc import Callable
from copy import copy

import numpy as np

from tnep.compiled import spread
from tnep.network.factors import new_network
from tnep.network.grid import TOLERANCE_MW, Grid
from tnep.network.offers import Market
from tnep.network.opf import HOUR, Detail, Space, operate
from tnep.network.opf_plain import HourlyLp, Outages
from tnep.network.preventive import new_flows
from tnep.network.shedding import Dispatch, new_relief
from tnep.underway import one_by_one

_CELLS_A_BATCH = 200_000
_MOST_LIMITS = 400
"""After outages, at once. An hour that needs more is left to HiGHS."""


class OptimalFlow:
    """`secure` asks for preventive N-1."""

    def __init__(self, grid: Grid, market: Market, secure: bool) -> None:
        self.grid, self.market, self.secure = grid, market, secure
        self._tour = market.tour()
        self._spaces: dict[int, Space] = {}
        self._nothing = self._blank(0)
        self.doubts = 0

    @property
    def seconds_a_row(self) -> float:
        """Of the compiled path. A guess from the sizes alone, since a clock would not repeat."""
        grid, offers = self.grid, len(self.market.offers)
        outages = self.secure * (0.3 + np.count_nonzero(grid.existing) / 300)
        return float(5e-7 + 2e-8 * offers + 2e-10 * grid.buses**2) * float(1 + outages)

    def within(self, rows: np.ndarray, weight: np.ndarray | None = None) -> "OptimalFlow":
        """Of some rows only. The two share their scratch space, so they must take turns."""
        other = copy(self)
        other.market = self.market.some(rows, weight)
        other._tour = other.market.tour()
        return other

    def _space(self, worker: int) -> Space:
        if worker not in self._spaces:
            grid, more = self.grid, max(len(self.market.offers) - 3 * self.grid.buses, 0)
            relief = new_relief(grid, more, self.secure * min(2 * len(grid.start), _MOST_LIMITS))
            start = Dispatch(np.zeros(grid.buses), np.zeros(grid.nodes), np.zeros(grid.buses))
            flows, counted = new_flows(grid, self.secure), np.zeros(len(relief.moves))
            self._spaces[worker] = Space(new_network(grid), relief, start, flows, counted)
        return self._spaces[worker]

    def _blank(self, rows: int) -> Detail:
        sizes = len(self.market.offers), len(self.grid.start), self.grid.buses
        return Detail._make([*(np.zeros((rows, size)) for size in sizes), np.zeros(sizes[1])])

    def _hours(self, circuits: np.ndarray, plain: bool, workers: int, detail: Detail) -> np.ndarray:
        hours = np.zeros((len(circuits), len(self.market.weight)), HOUR)
        hours["shed_mw"] = np.nan

        def work(worker: int, first: int, stop: int) -> None:
            operate(
                self._space(worker), self.market, self._tour, circuits, hours, detail, first, stop
            )

        if not plain:
            spread(work, len(circuits), workers)
        doubted = np.isnan(hours["shed_mw"])
        self.doubts += 0 if plain else int(doubted.sum())
        for plan in np.flatnonzero(doubted.any(axis=1)):
            outages = Outages(self.grid, circuits[plan]) if self.secure else None
            lp = HourlyLp(self.grid, self.market, circuits[plan], outages)
            for row in one_by_one(np.flatnonzero(doubted[plan]).tolist(), "hours"):
                hours[plan, row] = lp.operate(row, detail if len(detail.price) else None)
        return hours

    def summed(
        self,
        circuits: np.ndarray,
        summary: Callable[[np.ndarray], np.ndarray],
        plain: bool = False,
        workers: int = 1,
    ) -> np.ndarray:
        """A row for each plan: the `summary` of its `HOUR`s, which is asked of a few at a time."""
        step = max(_CELLS_A_BATCH // len(self.market.weight), workers)
        batches = (circuits[at : at + step] for at in range(0, len(circuits) or 1, step))
        found = [summary(self._hours(some, plain, workers, self._nothing)) for some in batches]
        return np.concatenate(found)

    def hours(self, circuits: np.ndarray) -> np.ndarray:
        """The `HOUR`s of one plan."""
        return self._hours(circuits[None], False, 1, self._nothing)[0]

    def explain(self, circuits: np.ndarray, plain: bool = False) -> tuple[np.ndarray, Detail]:
        """The `HOUR`s of one plan, and all that lies behind them."""
        detail = self._blank(len(self.market.weight))
        return self._hours(circuits[None], plain, 1, detail)[0], detail

    def binding(self, circuits: np.ndarray) -> list[tuple[int, int]]:
        """Each row and lost corridor after which, in one plan, some circuit is at its limit."""
        outages, flows = Outages(self.grid, circuits), self.explain(circuits)[1].flow_mw
        full = (outages.excess_mw(mw).max(axis=1, initial=-1) > -TOLERANCE_MW for mw in flows)
        return [(row, int(lost)) for row, at in enumerate(full) for lost in outages.lost[at]]
