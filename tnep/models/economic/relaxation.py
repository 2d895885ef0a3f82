"""The exact form of the economic model in a few hours, and its bound in many.

An hour's cost is convex in its demands and offers. So hours that are alike cost at least as much as
their mean hour does (Jensen's inequality), and at least what they cost with no network.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from tnep.models.economic.supply import merit_order_cost
from tnep.network.adequacy import INTACT, State
from tnep.network.optimal import OptimalFlow
from tnep.solvers.exact.formulation import Formulation
from tnep.solvers.exact.scope import Relaxation, Scope

MOST_EXACT = 200
"""Rows. `milp` refuses more."""
_CORRIDOR_HOURS, _FEWEST_GROUPS = 1500, 6


class MeanHours(Relaxation):
    terms = frozenset(["generation", "shedding"])

    def __init__(self, scope: Scope, flow: OptimalFlow) -> None:
        self._scope, self._flow, market = scope, flow, flow.market
        self._least, rows = market.weight * merit_order_cost(market), len(market.weight)
        self.constant, self._group, self.refusal = float(self._least.sum()), np.arange(rows), ""
        if rows > MOST_EXACT:
            count = np.clip(_CORRIDOR_HOURS // len(scope.grid.start), _FEWEST_GROUPS, MOST_EXACT)
            self._group = market.groups(int(count))
            groups, outages = len(np.unique(self._group)), ", and no outages" * flow.secure
            self.method = f"a MILP with the means of {groups} groups of like hours{outages}"
            self.refusal = (
                f"milp takes at most {MOST_EXACT} rows of hours, and this case has {rows:,}; give "
                "fewer, with a column hours, or use memetic, with --certify for a lower bound"
            )

    def lacking(self, new: np.ndarray) -> list[State]:
        if self.refusal or not self._flow.secure:
            return []
        binding = self._flow.binding(self._scope.grid.existing + new)
        return [State(*state) for state in binding if self._flow.market.weight[state[0]]]

    def add_to(self, milp: Formulation) -> None:
        market = self._flow.market
        for group in np.unique(self._group[market.weight > 0]).tolist():
            rows = np.flatnonzero(self._group == group)
            hours = market.weight[rows].sum()
            share = market.weight[rows] / hours
            mean = share @ market.demand_mw(rows), share @ market.offered_mw(rows)
            extra = self._operate(milp, group, *mean, self._least[rows].sum() / hours)
            milp.costs.append(float(hours) * extra)

    def _operate(
        self, milp: Formulation, row: int, demand: np.ndarray, offered: np.ndarray, least: float
    ) -> Any:
        """Add an hour's optimal flow. Gives what it costs beyond the `least`."""
        offers, free = self._flow.market.offers, np.full(len(demand), np.inf)
        s, there = milp.add_state(State(row, INTACT), -free, free), np.flatnonzero(offered).tolist()
        s.taken = pyo.Var(there, bounds=lambda _, o: (0, float(offered[o])))
        s.extra = pyo.Var(bounds=(0, None))
        given: list[list[Any]] = [[] for _ in demand]
        for o in there:
            given[offers["bus"][o]].append(float(offers["sign"][o]) * s.taken[o])

        @s.Constraint(range(len(demand)))
        def injection_is_what_is_taken(s: Any, bus: int) -> Any:
            return s.injection[bus] == pyo.quicksum(given[bus]) - float(demand[bus])

        cost = pyo.quicksum(float(offers["price"][o]) * s.taken[o] for o in there)
        s.beyond_the_least = pyo.Constraint(expr=s.extra >= cost - float(least))
        return s.extra
