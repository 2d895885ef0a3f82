"""The plain twin of `kernels`: one warm HiGHS LP a state."""

import numpy as np

from tnep.network.grid import Grid
from tnep.network.plain import SheddingLp
from tnep.reliability.curtailment.kernels import Setting


class _FairLp(SheddingLp):
    """One more column, the worst share shed times the total demand, and a row a bus under it."""

    def __init__(self, grid: Grid, transport: bool) -> None:
        super().__init__(grid, transport=transport)
        self._worst, self._first = self.highs.getNumCol(), self.highs.getNumRow()
        self._loaded = np.flatnonzero(grid.demand_mw > 0)
        self._shares = grid.demand_mw[self._loaded] / grid.demand_mw[self._loaded].sum()
        self.highs.addVar(0, np.inf)
        self.highs.changeColCost(self._worst, 1)
        for bus, share in zip(self._loaded, self._shares, strict=True):
            columns = np.array([grid.buses + bus, self._worst], dtype=np.int32)
            self.highs.addRow(-np.inf, 0, 2, columns, np.array([1, -share]))

    def fairest(
        self, circuits: np.ndarray, demand: np.ndarray, capacity: np.ndarray, weights: np.ndarray
    ) -> np.ndarray | None:
        """Moon et al., eq 5, again and again without the buses whose duals show they set it."""
        highs, loaded = self.highs, self._loaded
        self._set(circuits, demand, capacity, weights * (demand < 0))
        if not np.allclose(shares := demand[loaded] / demand[loaded].sum(), self._shares, 1e-12, 0):
            self._shares = shares.clip(0)
            for row, share in enumerate(self._shares):
                highs.changeCoeff(self._first + row, self._worst, -share)
        for row in range(len(loaded)):
            highs.changeRowBounds(self._first + row, -np.inf, 0)
        shed, free = np.zeros(len(demand)), np.ones(len(loaded), dtype=bool)
        while free.any():
            if not self.optimal():
                return None
            solution = highs.getSolution()
            worst = solution.col_value[self._worst]
            if worst < 1e-7:
                break
            binding = free & (np.abs(solution.row_dual[self._first :]) > 1e-6)
            for row in np.flatnonzero(binding if binding.any() else free).tolist():
                bus = loaded[row]
                shed[bus], free[row] = worst * self._shares[row], False
                highs.changeRowBounds(self._first + row, -np.inf, np.inf)
                highs.changeColBounds(self.grid.buses + int(bus), 0, shed[bus] + 1e-8)
        return shed


class PlainCurtailment:
    def __init__(self, grid: Grid, transport: bool, fair: bool) -> None:
        self._lp = SheddingLp(grid, transport=transport)
        self._fair = _FairLp(grid, transport) if fair else None

    def solve(
        self, setting: Setting, down: np.ndarray, level: float, row: int
    ) -> tuple[float, float, np.ndarray]:
        """The cost, slope and MW shed of one point."""
        lines, weights = setting.lines, setting.weights
        capacity, load_mw, fixed_mw, mw = (by_row[row] for by_row in setting.hours[:-1])
        for lp in filter(None, (self._lp, self._fair)):
            lp.emergency = bool(down.any())
        out = np.bincount(setting.place[:lines], down[:lines], len(setting.circuits))
        lost = np.bincount(setting.place[lines:], (down * mw)[lines:], len(weights))
        circuits = setting.circuits - out.astype(np.int64)
        capacity = np.maximum(capacity - lost, 0)
        demand = level * load_mw + fixed_mw
        answer = self._lp.solve(circuits, demand, capacity, weights)
        shed = np.where(np.abs(answer.shed_mw) > 1e-9, answer.shed_mw, 0)
        cost, slope, shed = weights @ np.abs(shed), 0.0, np.maximum(shed, 0)
        if self._fair or answer.overload_mw:
            slope = np.nan
        elif cost > 0:
            prices = self._lp.highs.getSolution().row_dual[: len(weights)]
            slope = np.minimum(prices, weights) @ load_mw
        if self._fair and shed.any():
            fairest = self._fair.fairest(circuits, demand, capacity, weights)
            shed = shed if fairest is None else fairest
        return cost, slope, shed
