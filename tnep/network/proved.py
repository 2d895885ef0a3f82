"""The plain path on a large network, where one HiGHS LP for each outage would take hours.

The compiled solver offers an answer, which is then proved in the textbook's terms, with no factors:

    the shedding is enough    if the outputs, angles and flows meet every row and bound
    and it is the least       if the prices at the buses give a lower bound that equals it

An answer that fails either test is thrown away, and HiGHS solves that outage.
"""

from typing import NamedTuple

import numpy as np

from tnep.network.dispatch import Limits
from tnep.network.grid import LARGE_FROM, TOLERANCE_MW, Grid
from tnep.network.plain import Contingencies, Shedding, incidence_matrix, islands
from tnep.network.witness import Witness, Witnesses

_GAP, _GAP_A_MW = 1e-7, 1e-8
"""Between the two bounds: a share of the shedding, and one of the load and capacity."""


class _State(NamedTuple):
    grid: Grid
    """With the ratings in force."""
    circuits: np.ndarray
    capacity_mw: np.ndarray


class Proved(Contingencies):
    def __init__(self, grid: Grid, limits: Limits) -> None:
        super().__init__(grid, limits)
        self._witnesses, self._incidence = Witnesses(grid, limits), incidence_matrix(grid)
        self._leaving, self._steered = self._incidence.T.tocsr(), grid.link | grid.tie

    def under(self, circuits: np.ndarray, limits: Limits) -> Shedding:
        self._witnesses.change(limits)
        return super().under(circuits, limits)

    def _flows(self, state: _State, witness: Witness) -> np.ndarray | None:
        """On one circuit, if the witness meets every row and bound."""
        grid, circuits, capacity = state
        across, live = self._incidence @ witness.angles, circuits > 0
        flow = grid.susceptance * (across - grid.shift)
        if self._steered.any():
            if (np.abs(flow) * (grid.tie & live)).max() > TOLERANCE_MW:
                return None
            flow = np.where(self._steered, witness.steered_mw / circuits.clip(1), flow)
        flow *= live
        demand, shed = self._limits.demand_mw, witness.shed_mw
        given = witness.output_mw + shed - demand
        wrong = (
            np.abs(given - self._leaving @ (circuits * flow)),
            np.where(live, np.maximum(flow - grid.flow_max, grid.flow_min - flow), 0),
            np.maximum(-witness.output_mw, witness.output_mw - capacity),
            np.maximum(np.minimum(demand, 0) - shed, shed - np.maximum(demand, 0)),
        )
        return flow if all(mw.max(initial=0) <= TOLERANCE_MW for mw in wrong) else None

    def _least(self, state: _State, witness: Witness) -> float:
        """The Lagrangian bound on the weighted shedding, or -inf if the prices give none."""
        (grid, circuits, capacity), price = state, witness.price
        demand, _, _, weights = self._limits
        drop, obeying = circuits * (self._incidence @ price), (circuits > 0) & ~self._steered
        flow_cost = np.where(obeying, witness.limit_price, drop)
        law = (flow_cost - drop) * grid.susceptance
        pull = self._leaving @ law
        if grid.tie.any():
            pull = np.bincount(islands(grid, circuits * grid.tie), pull)
        if np.abs(pull).max() > 1e-9 * np.abs(grid.susceptance).max() * np.abs(price).max():
            return -np.inf
        most = np.abs(demand).sum() + capacity.sum()
        at_limit = np.where(flow_cost > 0, grid.flow_min, grid.flow_max).clip(-most, most)
        shed_cost = np.sign(demand) * weights - price
        cheapest = np.minimum(shed_cost * demand, 0).sum() - price.clip(0) @ capacity
        return float(price @ demand + cheapest + flow_cost @ at_limit + law @ grid.shift)

    def _solve(self, circuits: np.ndarray, lost: int | None, emergency: bool) -> Shedding:
        demand, intact, after, weights = self._limits
        left = circuits.copy()
        left[[] if lost is None else lost] -= 1
        state = _State(self.grid.after_outage, left, after)
        state = state if emergency else _State(self.grid, left, intact)
        witness = self._witnesses.offer(circuits, lost, emergency)
        if witness and (flow := self._flows(state, witness)) is not None:
            found = Shedding(witness.shed_mw, witness.output_mw, flow, 0.0)
            if found.total_mw <= TOLERANCE_MW:
                return found
            cost, size = weights @ np.abs(found.shed_mw), np.abs(demand).sum() + after.sum()
            # The gap may not be so wide as to leave open whether anything must be shed.
            if cost - self._least(state, witness) <= min(_GAP * cost + _GAP_A_MW * size, cost / 2):
                return found
        return super()._solve(circuits, lost, emergency)


def contingencies(grid: Grid, limits: Limits) -> Contingencies:
    """The plain path that suits the network's size."""
    return (Proved if grid.buses >= LARGE_FROM else Contingencies)(grid, limits)
