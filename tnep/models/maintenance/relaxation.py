"""The least that the maintenance model's running costs can be: upkeep, losses and some outages."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from tnep.compiled import kernel
from tnep.models.maintenance import curves
from tnep.models.maintenance.system import System
from tnep.models.maintenance.tree import MOST_BUSES, Tree
from tnep.models.maintenance.upkeep import POINT, price_upkeep
from tnep.network import Grid
from tnep.network.adequacy import INTACT
from tnep.problems import Outcome
from tnep.solvers.exact.formulation import Formulation
from tnep.solvers.exact.pockets import deficit_mw, pockets
from tnep.solvers.exact.scope import Relaxation, Scope

_price_upkeep = kernel(price_upkeep)
_TANGENTS = 6
"""Each way. The parabola is then missed by under 0.6 % of its value at the limit."""


class Outages(NamedTuple):
    """A row for each outage that leaves a pocket with too little capacity across its edge.

    The outage then sheds at least `short_mw - relief_mw @ new`, at `price` a MW or more.
    """

    short_mw: np.ndarray
    relief_mw: np.ndarray
    price: np.ndarray

    def cost(self, new: np.ndarray) -> np.ndarray:
        return self.price * np.maximum(self.short_mw - new @ self.relief_mw.T, 0)


def _outages(grid: Grid, system: System, flow_mw: np.ndarray) -> Outages:
    """For each outage, the pocket that makes it dearest in the network as it stands."""
    fleet, limits = system.fleet, system.limits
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
            failing = (across > max(margin, 0)) & (system.old_group >= 0) & loaded.any()
            for row in np.flatnonzero(failing).tolist():
                price = (system.values[loaded] @ yearly[system.old_group[row]]).min()
                short, _, before = dearest.get(row, (0, across, 0))
                if (across[row] - margin) * price > short * before:
                    dearest[row] = across[row] - margin, across, price
    short_mw, relief_mw, prices = (np.array([r[at] for r in dearest.values()]) for at in range(3))
    return Outages(short_mw, relief_mw.reshape(-1, len(flow_mw)), prices)


class LeastRunning(Relaxation):
    terms = frozenset(["replacement", "losses", *curves.TERMS])
    method = (
        "a relaxation with losses from below, each line at its least upkeep, and outages "
        "priced only where they cut off a few buses"
    )

    def __init__(self, scope: Scope, system: System, loss_price: float, renewal: float) -> None:
        grid, fleet, upkeep = scope.grid, system.fleet.view(np.ndarray), np.zeros(len(curves.TERMS))
        self._scope, self._system, self._flow_mw = scope, system, scope.flow_mw(grid.max_new)
        # Every old line at the k that is cheapest when its outage sheds nothing.
        idle, k, none = np.zeros(len(fleet), POINT), np.zeros(len(fleet)), 0 * grid.max_new
        _price_upkeep(fleet, idle, none, 0.0 * none, np.zeros((len(fleet), 4)), k, upkeep)
        loss_cost = loss_price * system.loss_per_mw2
        # Equivalent circuits in imported cases can have negative resistance.
        negative = (grid.existing + grid.max_new) @ (loss_cost.clip(max=0) * self._flow_mw**2)
        self.constant = renewal + float(upkeep.sum() + negative)
        self.loss_cost = loss_cost.clip(0)
        """Of one circuit, for each MW squared that it carries."""

    @cached_property
    def outages(self) -> Outages:
        return _outages(self._scope.grid, self._system, self._flow_mw)

    def best_k(self, outcome: Outcome) -> np.ndarray:
        return outcome.operation.k[0]

    def tree(self) -> type[Tree] | None:
        fits = self._scope.scored_whole and self._scope.grid.buses <= MOST_BUSES
        return Tree if fits else None

    def add_to(self, milp: Formulation) -> None:
        self._pay_for_losses(milp)
        self._pay_for_outages(milp)

    def _pay_for_losses(self, milp: Formulation) -> None:
        """Tangents under the square of each flow, in perspective: they vanish with its size."""
        s, loss_cost = milp.pyomo.state[0, INTACT], self.loss_cost
        reach = {
            (c, n): max(-low, high)
            for (c, n), (count, low, high) in s.sizes.items()
            if count and loss_cost[c] and max(-low, high) > 0
        }
        s.loading_squared = pyo.Var(list(reach), bounds=(0, None))
        points = [step / (_TANGENTS + 0.5) for step in range(-_TANGENTS, _TANGENTS + 1) if step]

        @s.Constraint(list(reach), points)
        def tangent(s: Any, c: int, n: int, at: float) -> Any:
            slope = 2 * at / reach[c, n]
            return s.loading_squared[c, n] >= slope * s.flow[c, n] - at * at * milp.has_size(c, n)

        milp.costs += [
            float(loss_cost[c]) * s.sizes[c, n][0] * mw * mw * s.loading_squared[c, n]
            for (c, n), mw in reach.items()
        ]

    def _pay_for_outages(self, milp: Formulation) -> None:
        m, (short_mw, relief_mw, price) = milp.pyomo, self.outages
        m.shed = pyo.Var(range(len(price)), bounds=(0, None))

        @m.Constraint(range(len(price)))
        def pocket_sheds_what_cannot_reach_it(m: Any, row: int) -> Any:
            short, mw = float(short_mw[row]), np.minimum(relief_mw[row], short_mw[row]).tolist()
            relief = pyo.quicksum(mw[c] * m.built[c, n] for c, n in milp.circuits if mw[c])
            return m.shed[row] + relief >= short

        milp.costs += [float(each) * m.shed[row] for row, each in enumerate(price)]
