"""Which moves are worth pricing, from the nodal prices of a few weighted hours.

It only steers the search. Every plan that is scored is priced on all the hours.
"""

import numpy as np

from tnep.models.economic.supply import merit_order_cost
from tnep.network.optimal import OptimalFlow
from tnep.sampling import chances, evenly

_FEW, _FEW_FROM = 200, 600
"""So many rows stand for the year, if it has more than so many."""
_BLIND = 0.2
"""The share of the odds that ignores the congestion of the network as it stands."""
_LOOKED_AT = 24
_GAIN_MARGIN, _COST_MARGIN = 2.0, 0.5
"""A gain may be so many times its first-order figure, and a change of cost out by this share."""


def _cost(hours: np.ndarray) -> np.ndarray:
    return hours["generation"] + hours["shedding"]


def few_hours(flow: OptimalFlow) -> OptimalFlow:
    """Rows drawn by what the network adds to their cost, and weighted to undo that."""
    market = flow.market
    if len(market.weight) <= _FEW_FROM:
        return flow
    added = (flow.summed(flow.grid.existing[None], _cost)[0] - merit_order_cost(market)).clip(0)
    odds = market.weight * (added + _BLIND * np.average(added, weights=market.weight) + 1e-9)
    chance = chances(odds, _FEW)
    rows = np.sort(evenly(chance, np.argsort(added, kind="stable"), 0.5))
    return flow.within(rows, market.weight[rows] / chance[rows])


class Foresight:
    """Moves that cannot pay are ruled out only if the model's terms are `alone` in the problem."""

    def __init__(self, flow: OptimalFlow, alone: bool) -> None:
        self._few = few_hours(flow)
        self._sifts = alone and self._few is not flow

    def _summed(self, hours: np.ndarray) -> np.ndarray:
        return np.einsum("...r,r->...", _cost(hours), self._few.market.weight)

    def rank(
        self,
        circuits: np.ndarray,
        removed: np.ndarray,
        added: np.ndarray,
        building: np.ndarray,
        ceiling: float,
        count: int,
    ) -> np.ndarray:
        """The change of the total cost that each move is expected to make. The first is none."""
        if ceiling == np.inf:  # A constraint is missed, of which prices know nothing.
            return np.zeros(building.shape)
        corridors, running, gain = np.arange(len(circuits)), [], []
        for corridor in removed:
            hours, detail = self._few.explain(circuits - (corridors == corridor))
            running.append(self._summed(hours))
            gain.append(np.r_[detail.gain, 0][added])
        change = building - building[0, 0] + (np.array(running) - running[0])[:, None]
        key = change - gain
        if not self._sifts:
            return np.where(building < ceiling, key, np.inf)
        hopeful = (change - _GAIN_MARGIN * np.array(gain) < 0) & (removed[:, None] != added)
        hopeful[1:, 0] = True
        order = np.lexsort((key[hopeful], np.nonzero(hopeful)[1] > 0))
        rows, columns = np.argwhere(hopeful)[order[: _LOOKED_AT + len(removed)]].T
        plans = circuits - (corridors == removed[rows, None]) + (corridors == added[columns, None])
        more = self._few.summed(plans, self._summed) - running[0]
        change, key = building[rows, columns] - building[0, 0] + more, np.full(key.shape, np.inf)
        key[rows, columns] = np.where(change < _COST_MARGIN * np.abs(more), change, np.inf)
        return key
