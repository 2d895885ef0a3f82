"""The plain twin of `opf`: an angle-form LP for each hour, warm from the one before, in HiGHS."""

from dataclasses import replace

import numpy as np
from scipy.linalg import null_space

from tnep.errors import InputError
from tnep.network.coverage import securable
from tnep.network.grid import Grid
from tnep.network.offers import Market
from tnep.network.opf import Detail
from tnep.network.plain import OVERLOAD_PRICE, SheddingLp, dc_flow, incidence_matrix

_ROUNDING_MW, _ADDED_AT_ONCE, _HIGHEST_PRICE = 1e-7, 5, 1e6


def _loops(grid: Grid, circuits: np.ndarray) -> np.ndarray:
    """A row for each way in which flow can circle through ties alone: the MW on one circuit."""
    ties = np.flatnonzero(grid.tie & (circuits > 0))
    if len(ties) < 2:
        return np.zeros((0, len(circuits)))
    basis = null_space(incidence_matrix(grid)[ties].toarray().T).T
    loops = np.zeros((len(basis), len(circuits)))
    loops[:, ties] = basis * (np.abs(basis) > 1e-10) / circuits[ties]
    return loops


class Outages:
    """The flows after each outage that preventive N-1 covers, from a power flow without it."""

    def __init__(self, grid: Grid, circuits: np.ndarray) -> None:
        self.lost, self._grid = np.flatnonzero(securable(grid, circuits)), grid
        left = circuits - (np.arange(len(circuits)) == self.lost[:, None])
        self.shares, unshifted = np.zeros(left.shape), replace(grid, shift=0 * grid.shift)
        """By outage and corridor: what one circuit takes of the lost circuit's flow."""
        for place, lost in enumerate(self.lost):
            sent = np.bincount([grid.start[lost], grid.end[lost]], [1, -1], grid.buses)
            self.shares[place] = dc_flow(unshifted, left[place], sent)
        self.loops = [_loops(grid, circuits) for circuits in left]
        looped = np.reshape([loops.any(axis=0) for loops in self.loops], left.shape)
        self._idle = np.where((left > 0) & (looped == 0), 0, np.inf)

    def excess_mw(self, flow_mw: np.ndarray) -> np.ndarray:
        """By outage and corridor, how far one circuit is past its emergency rating, loops aside."""
        after = flow_mw + self.shares * flow_mw[self.lost, None]
        return np.maximum(after - self._grid.after_max, self._grid.after_min - after) - self._idle


class HourlyLp(SheddingLp):
    """More columns for the offers, and a row for each limit after an outage, once it is met.

    The columns of output are held at minus the demand.
    """

    def __init__(
        self,
        grid: Grid,
        market: Market,
        circuits: np.ndarray,
        outages: Outages | None,
        elastic: bool = False,
    ) -> None:
        super().__init__(grid, elastic=elastic)
        self._market, self._outages, self._elastic, offers = market, outages, elastic, market.offers
        # No price may be too far above 1 for HiGHS, nor near that of an overload.
        highest = np.abs(offers["price"]).max(initial=0)
        self._unit = max(market.price_unit, highest / (1 if elastic else _HIGHEST_PRICE))
        prices, count = offers["price"] / self._unit, len(offers)
        self._set(circuits, *np.zeros((3, grid.buses)))
        self._offers = self.highs.getNumCol() + np.arange(count)
        starts, buses = np.arange(count, dtype=np.int32), offers["bus"].astype(np.int32)
        signs = offers["sign"].copy()
        self.highs.addCols(count, prices, 0 * signs, 0 * signs, count, starts, buses, signs)
        self._changing = np.r_[: grid.buses, self._offers].astype(np.int32)
        self._first_limit, self._limits = self.highs.getNumRow(), list[tuple[int, int]]()
        self._softer: HourlyLp | None = None
        self._forced: list[int] = []
        if outages:
            self._hold_loops(outages)

    def _add_column(self, price: float, least: float) -> int:
        self.highs.addCol(price, least, np.inf, 0, [], [])
        return self.highs.getNumCol() - 1

    def _hold_loops(self, outages: Outages) -> None:
        """After each outage, ties that form a loop share their flow anew."""
        for outage, loops in enumerate(outages.loops):
            circling = [self._add_column(0, -np.inf) for _ in loops]
            for tie in np.flatnonzero(loops.any(axis=0)).tolist():
                self._hold(outages, outage, tie, dict(zip(circling, loops[:, tie], strict=True)))

    def _hold(self, outages: Outages, outage: int, corridor: int, more: dict[int, float]) -> None:
        grid, lost, share = self.grid, outages.lost[outage], outages.shares[outage, corridor]
        weights = {corridor: 1.0} | {lost: share + (lost == corridor)}
        flows = 3 * grid.buses + len(grid.start) * np.arange(self._flows)
        row = {first + c: weight for first in flows for c, weight in weights.items()} | more
        for sign in (1, -1) * self._elastic:
            self._forced.append(self._add_column(OVERLOAD_PRICE, 0))
            row[self._forced[-1]] = sign
        bounds = grid.after_min[corridor], grid.after_max[corridor]
        self.highs.addRow(*bounds, len(row), np.array([*row], np.int32), np.array([*row.values()]))
        self._limits.append((outage, corridor))

    def _add_limits(self, flow_mw: np.ndarray) -> bool:
        if not (outages := self._outages) or not len(outages.lost):
            return False
        excess = outages.excess_mw(flow_mw)
        if excess.max() <= _ROUNDING_MW:
            return False
        excess[tuple(np.reshape(self._limits, (-1, 2)).astype(int).T)] = 0
        worst = np.argsort(-excess.max(axis=0), kind="stable")[:_ADDED_AT_ONCE]
        worst = worst[excess.max(axis=0)[worst] > _ROUNDING_MW]
        for corridor in worst.tolist():
            self._hold(outages, int(excess[:, corridor].argmax()), corridor, {})
        return bool(len(worst))

    def operate(self, row: int, detail: Detail | None) -> tuple[float, float, float, float, int]:
        """The fields of an `HOUR`. Its row of `detail` is written too."""
        market, buses, corridors = self._market, self.grid.buses, len(self.grid.start)
        drawn, most = -market.demand_mw(row), market.offered_mw(row)
        low, high = np.concatenate([drawn, 0 * most]), np.concatenate([drawn, most])
        self.highs.changeColsBounds(len(low), self._changing, low, high)
        while True:
            if not self.optimal():
                return self._softened().operate(row, detail)
            solution = self.highs.getSolution()
            values = np.array(solution.col_value)
            flows = values[3 * buses :][: self._flows * corridors].reshape(self._flows, -1)
            flow = flows.sum(axis=0) * (self._circuits > 0)
            if not self._add_limits(flow):
                break
        taken, price, duals = values[self._offers], market.offers["price"], solution.row_dual
        given, shed = taken * (market.offers["unit"] >= 0), taken * (market.offers["unit"] < 0)
        shed[shed <= 1e-9] = 0
        forced = values[self._forced].sum()
        overload = np.abs(flows[1:]).sum(axis=0) @ self._circuits + forced
        outage = -1
        if self._outages and any(duals[self._first_limit :]):
            dearest = self._limits[np.abs(duals[self._first_limit :]).argmax()]
            outage = self._outages.lost[dearest[0]]
        if detail:
            detail.taken_mw[row], detail.flow_mw[row] = taken, flow
            detail.price[row] = np.multiply(duals[:buses], self._unit)
        return given @ price, shed @ price, shed.sum(), overload, outage

    def _softened(self) -> "HourlyLp":
        """Where phase shifters force an overload."""
        if self._elastic:
            raise InputError("corridors: HiGHS finds no DC flow; look for x_pu values that cancel")
        given = self.grid, self._market, self._circuits, self._outages
        self._softer = self._softer or HourlyLp(*given, elastic=True)
        return self._softer
