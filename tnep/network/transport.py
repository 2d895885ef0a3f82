"""Where a plan lacks capacity if power could be routed at will: Garver's transportation LP."""

import numpy as np
from scipy import sparse

from tnep.network.dispatch import Limits
from tnep.network.grid import TOLERANCE_MW, Grid
from tnep.network.hybrid import link_prices
from tnep.network.plain import incidence_matrix
from tnep.network.tally import count_lps

_SHED = 1e3
"""The price of a MW shed, beside 1 on the dearest unbuilt circuit."""


class Transport:
    """Variables: flow on built circuits, on unbuilt ones each way, output, and load shed."""

    def __init__(self, grid: Grid, limits: Limits, cost: np.ndarray) -> None:
        self._grid, self._limits, inflow = grid, limits, -incidence_matrix(grid).T
        each = sparse.eye_array(grid.buses)
        self._balance = sparse.hstack([inflow, inflow, -inflow, each, each], format="csc")
        everything = np.abs(limits.demand_mw).sum() + 1
        self._circuit_mw = np.clip(
            np.maximum(grid.flow_max, -grid.flow_min), TOLERANCE_MW, everything
        )
        self._price = link_prices(grid, cost, self._circuit_mw)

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
        count_lps()
        if not found.success:
            return spare
        wanted = found.x[len(new) : 3 * len(new)].reshape(2, -1).sum(axis=0)
        return wanted * ((wanted > TOLERANCE_MW) & (room > 0))
