"""Where a plan lacks capacity if power could be routed at will: Garver's transportation LP."""

import numpy as np

from tnep.network.grid import TOLERANCE_MW, Grid
from tnep.network.security import Limits

_SHED = 1e3
"""The price of a MW shed, beside 1 on the dearest unbuilt circuit."""


class Transport:
    """Variables: flow on built circuits, on unbuilt ones each way, output, and load shed."""

    def __init__(self, grid: Grid, limits: Limits, cost: np.ndarray) -> None:
        from scipy import sparse

        self._grid, self._limits, columns = grid, limits, np.arange(len(cost))
        ends = np.r_[grid.start, grid.end], np.r_[columns, columns]
        inflow = sparse.csc_array((np.repeat([-1.0, 1], len(cost)), ends), (grid.buses, len(cost)))
        each = sparse.eye_array(grid.buses)
        self._balance = sparse.hstack([inflow, inflow, -inflow, each, each], format="csc")
        everything = np.abs(limits.demand_mw).sum() + 1
        self._circuit_mw = np.clip(
            np.maximum(grid.flow_max, -grid.flow_min), TOLERANCE_MW, everything
        )
        price = cost / self._circuit_mw * (grid.max_new > 0)
        # As in the hybrid LP, one absurd price must not make all the others look free.
        price = np.minimum(price, 100 * np.median(price[price > 0])) if price.any() else price + 1
        self._price = np.maximum(price / price.max(), 1e-4)

    def wanted_mw(self, new: np.ndarray, markup: np.ndarray) -> np.ndarray:
        """The flow on each corridor's unbuilt circuits, with the prices times `markup`."""
        from scipy.optimize import linprog

        grid, demand, price = self._grid, self._limits.demand_mw, self._price * markup
        built = (grid.existing + new) * self._circuit_mw
        room = (grid.max_new - new) * self._circuit_mw
        spare, output = np.zeros(len(new)), np.zeros(grid.buses)
        lower = np.r_[-built, spare, spare, output, np.minimum(demand, 0)]
        upper = np.r_[built, room, room, self._limits.intact_mw, np.maximum(demand, 0)]
        cost = np.r_[spare, price, price, output, _SHED * price.max() * np.sign(demand)]
        found = linprog(cost, A_eq=self._balance, b_eq=demand, bounds=np.c_[lower, upper])
        if not found.success:
            return spare
        wanted = found.x[len(new) : 3 * len(new)].reshape(2, -1).sum(axis=0)
        return wanted * ((wanted > TOLERANCE_MW) & (room > 0))
