"""The least that the maintenance model's running costs can be: upkeep, losses and some outages."""

from typing import NamedTuple

import numpy as np

from tnep.maintenance import curves
from tnep.maintenance.system import System
from tnep.maintenance.upkeep import price_upkeep
from tnep.network import Grid
from tnep.solvers.exact.pockets import deficit_mw, pockets


class Outages(NamedTuple):
    """A row for each outage that leaves a pocket with too little capacity across its edge.

    The outage then sheds at least `short_mw - relief_mw @ new`, at `price` a MW or more.
    """

    short_mw: np.ndarray
    relief_mw: np.ndarray
    price: np.ndarray

    def cost(self, new: np.ndarray) -> np.ndarray:
        return self.price * np.maximum(self.short_mw - new @ self.relief_mw.T, 0)


class Running(NamedTuple):
    constant: float
    """Every old line at the k that is cheapest when its outage sheds nothing."""
    loss_cost: np.ndarray
    """Of one circuit, for each MW squared that it carries."""
    outages: Outages


def _outages(grid: Grid, system: System, flow_mw: np.ndarray) -> Outages:
    """For each outage, the pocket that makes it dearest in the network as it stands."""
    fleet, limits = system.fleet.view(np.recarray), system.limits
    # Rates fall as k rises and are linear in the loading, so they are least at a corner.
    corners = [curves.rates(fleet, fleet.k_high, rho) for rho in (0.0, 1.0)]
    exposure = [
        (r.transient_rate, r.permanent_rate * r.permanent_hours, r.planned_rate * r.planned_hours)
        for r in corners
    ]
    yearly = (fleet.existing * np.min(exposure, axis=0).clip(0)).T
    dearest: dict[int, tuple[float, np.ndarray, float]] = {}
    # A phase shifter can force an overload, which the evaluator then takes in place of shedding.
    passive = not grid.shift.any() and (grid.flow_min <= 0).all() and (grid.flow_max >= 0).all()
    for inside, across in pockets(grid, flow_mw) if passive else ():
        for side in (inside, ~inside):
            margin = grid.existing @ across - deficit_mw(limits, limits.outage_mw, side)
            loaded = side & (limits.demand_mw > 0)
            failing = (across > max(margin, 0)) & (system.groups[:, 0] >= 0) & loaded.any()
            for row in np.flatnonzero(failing).tolist():
                price = (system.values[loaded] @ yearly[system.groups[row, 0]]).min()
                short, _, before = dearest.get(row, (0, across, 0))
                if (across[row] - margin) * price > short * before:
                    dearest[row] = across[row] - margin, across, price
    short_mw, relief_mw, prices = (np.array([r[at] for r in dearest.values()]) for at in range(3))
    return Outages(short_mw, relief_mw.reshape(-1, len(flow_mw)), prices)


def least_running(grid: Grid, system: System, loss_price: float, flow_mw: np.ndarray) -> Running:
    """`flow_mw` is the most that one circuit of each corridor can carry."""
    fleet, upkeep = system.fleet.view(np.ndarray), np.zeros(len(curves.TERMS))
    idle, at_stake, k = np.zeros((len(fleet), 5)), np.zeros((len(fleet), 4)), np.zeros(len(fleet))
    price_upkeep(fleet, idle, 0 * grid.max_new, 0.0 * grid.max_new, at_stake, k, upkeep)
    loss_cost = loss_price * system.loss_per_mw2
    # Equivalent circuits in imported cases can have negative resistance.
    negative = (grid.existing + grid.max_new) @ (loss_cost.clip(max=0) * flow_mw**2)
    constant = float(upkeep.sum() + negative)
    return Running(constant, loss_cost.clip(0), _outages(grid, system, flow_mw))
