"""The disjunctive model of expansion planning, in Pyomo.

Each corridor chooses one of its sizes, 0 to `max_new` new circuits, and its flow is split into a
part for each size, of which only the chosen one is not 0. That is the convex hull of the
corridor's choices (Balas), which is tighter than a big-M pair for each circuit.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from tnep.network.adequacy import INTACT, State
from tnep.network.plain import islands, left_by
from tnep.solvers.exact.big_m import most_angle
from tnep.solvers.exact.scope import Scope


class Formulation:
    """`most` is the most new circuits that each corridor is offered."""

    def __init__(self, scope: Scope, most: np.ndarray) -> None:
        self.flow_mw = scope.flow_mw(most)
        self._choose(scope, most)

    def _choose(self, scope: Scope, most: np.ndarray) -> None:
        self.scope, self.most = scope, most
        self.circuits = [(c, n) for c, top in enumerate(most.tolist()) for n in range(1, top + 1)]
        m = self.pyomo = pyo.ConcreteModel()
        m.built = pyo.Var(self.circuits, domain=pyo.Binary)
        m.state = pyo.Block(pyo.Any)
        m.not_this_plan = pyo.ConstraintList()

        @m.Constraint([(c, n) for c, n in self.circuits if n > 1])
        def identical_circuits_in_order(m: Any, c: int, n: int) -> Any:
            return m.built[c, n] <= m.built[c, n - 1]

        self.costs = [float(scope.price[c]) * m.built[c, n] for c, n in self.circuits]

    def has_size(self, c: int, n: int) -> Any:
        """1 if corridor `c` gets exactly `n` new circuits, else 0."""
        built = self.pyomo.built
        at_least = built[c, n] if n else 1
        return at_least - built[c, n + 1] if n < self.most[c] else at_least

    def _sizes(self, lost: int) -> dict[tuple[int, int], tuple[int, float, float]]:
        """For each size of each corridor: the circuits in service, and the range of one's flow.

        With none in service, the range is the big-M: what a circuit would carry if it were there.
        """
        grid, most = self.scope.grid if lost == INTACT else self.scope.widest, self.most
        left = left_by(grid.existing, lost)
        possible = left + most > 0
        angle = most_angle(grid, self.flow_mw, left > 0, possible & (left <= 0))
        big_m = np.abs(grid.susceptance) * (angle + np.abs(grid.shift))
        lawless = (left > 0) | grid.link | grid.tie
        reach = np.where(lawless, self.flow_mw, np.minimum(self.flow_mw, big_m))
        low, high = np.maximum(grid.flow_min, -reach), np.minimum(grid.flow_max, reach)
        return {
            (c, n): (int(left[c]) + n, float(low[c]), float(high[c]))
            if left[c] + n > 0
            else (0, -float(big_m[c]), float(big_m[c]))
            for c in np.flatnonzero(possible).tolist()
            for n in range(most[c] + 1)
        }

    def add_state(self, state: State, least_mw: np.ndarray, most_mw: np.ndarray) -> Any:
        """Its DC flow, with injections in a range by bus."""
        grid, sizes = self.scope.grid, self._sizes(state.lost)
        base = self.scope.problem.case.settings.base_mva
        start, end = grid.start.tolist(), grid.end.tolist()
        chosen = [size for size in sizes if self.most[size[0]]]

        def flow_range(_: Any, c: int, n: int) -> tuple[float, float]:
            _, low, high = sizes[c, n]
            return (min(low, 0), max(high, 0)) if self.most[c] else (low, high)

        s, buses = self.pyomo.state[tuple(state)], range(grid.buses)
        s.sizes = sizes
        s.injection = pyo.Var(buses, bounds=lambda _, b: (float(least_mw[b]), float(most_mw[b])))
        # In radians times the base, so that the coefficients are those of the per-unit system.
        s.angle = pyo.Var(buses, bounds=lambda _, b: (None, None) if b else (0, 0))
        s.flow = pyo.Var(list(sizes), bounds=flow_range)
        leaving: list[list[Any]] = [[] for _ in buses]
        for (c, n), (count, _, _) in sizes.items():
            if count:
                leaving[start[c]].append(count * s.flow[c, n])
                leaving[end[c]].append(-count * s.flow[c, n])

        @s.Constraint(buses)
        def current_law(s: Any, bus: int) -> Any:
            return pyo.quicksum(leaving[bus]) == s.injection[bus]

        @s.Constraint([c for c, n in sizes if n == 0 and not grid.link[c]])
        def voltage_law(s: Any, c: int) -> Any:
            bending = (n for n in range(self.most[c] + 1) if not (grid.tie[c] and sizes[c, n][0]))
            flow = pyo.quicksum(s.flow[c, n] for n in bending)
            b, shift = float(grid.susceptance[c]), float(grid.shift[c])
            return flow - b / base * s.angle[start[c]] + b / base * s.angle[end[c]] == -b * shift

        @s.Constraint(chosen)
        def forward_limit(s: Any, c: int, n: int) -> Any:
            return s.flow[c, n] <= sizes[c, n][2] * self.has_size(c, n)

        @s.Constraint(chosen)
        def backward_limit(s: Any, c: int, n: int) -> Any:
            return s.flow[c, n] >= sizes[c, n][1] * self.has_size(c, n)

        return s

    def serve_intact(self) -> None:
        if self.scope.serves:
            self.survive(State(self.scope.peak, INTACT))
            self._feed_pockets()

    def _feed_pockets(self) -> None:
        """The flows imply these cuts for whole circuits, but not for the fractions of the LP."""
        needs = self.scope.needs

        @self.pyomo.Constraint(range(len(needs)))
        def enough_circuits_into_pocket(m: Any, row: int) -> Any:
            across, lack = needs[row]
            adds = {c: min(mw, lack) for c, mw in across.items() if self.most[c]}
            if not adds:
                return pyo.Constraint.Skip
            # Mixed-integer rounding, by the largest circuit.
            count = math.ceil(lack / max(adds.values()))
            last = max(lack - (count - 1) * max(adds.values()), 1e-9)
            shares = (
                min(mw / last, 1) * m.built[c, n + 1]
                for c, mw in adds.items()
                for n in range(self.most[c])
            )
            return pyo.quicksum(shares) >= count

    def survive(self, state: State) -> Any:
        """Add a state in which no load is shed, unless it is there."""
        if tuple(state) in self.pyomo.state:
            return self.pyomo.state[tuple(state)]
        problem, (demand, output, after, _) = self.scope.problem, self.scope.hourly.of(state.row)
        if state.lost == INTACT:
            least = output * problem.model.fixed_dispatch
            return self.add_state(state, least - demand, output - demand)
        if (unit := state.lost - len(self.most)) >= 0:
            assert problem.facets.unit_outages
            after = problem.facets.unit_outages.limits(state.row, unit).outage_mw
        elif problem.facets.security == "preventive":
            return self._prevent(state, self.survive(State(state.row, INTACT)))
        elif self.scope.grid.exempt:
            return self._correct_unless_split(state, -demand, after - demand)
        return self.add_state(state, -demand, after - demand)

    def _add_gap(self, state: State, joining: np.ndarray) -> tuple[Any, list[Any]]:
        """An outage that is exempt if it splits the `joining` corridors, and each bus's injection.

        Then the lost flow may jump the gap, unless a new circuit closes a loop. Plans that need two
        to close it are left to the evaluator.
        """
        grid, lost, free = self.scope.grid, state.lost, np.full(self.scope.grid.buses, np.inf)
        s = self.add_state(state, -free, free)
        part = islands(grid, left_by(grid.existing, lost) * joining)
        sides = np.sort(part[[grid.start, grid.end]], axis=0)
        most_mw = float(self.flow_mw[lost]) * (sides[0, lost] != sides[1, lost])
        s.jump = pyo.Var(bounds=(-most_mw, most_mw))
        across = np.flatnonzero((sides == sides[:, [lost]]).all(axis=0) & joining).tolist()
        closing = [(c, 1 + (c == lost and not grid.existing[c])) for c in across if most_mw]

        @s.Constraint([(c, n) for c, n in closing if n <= self.most[c]], (1, -1))
        def no_jump_in_a_loop(s: Any, c: int, n: int, sign: int) -> Any:
            return sign * s.jump <= most_mw * (1 - self.pyomo.built[c, n])

        signs = {int(grid.start[lost]): 1, int(grid.end[lost]): -1}
        return s, [s.injection[bus] + signs.get(bus, 0) * s.jump for bus in range(grid.buses)]

    def _correct_unless_split(self, state: State, least_mw: np.ndarray, most_mw: np.ndarray) -> Any:
        s, injection = self._add_gap(state, np.ones(len(self.most), dtype=bool))

        @s.Constraint(range(len(injection)))
        def within_the_units_range(_: Any, bus: int) -> Any:
            return float(least_mw[bus]), injection[bus], float(most_mw[bus])

        return s

    def _prevent(self, state: State, before: Any) -> Any:
        """The outage with the injections and link flows from `before` it."""
        grid = self.scope.grid
        s, injection = self._add_gap(state, ~grid.link)

        @s.Constraint(range(grid.buses))
        def same_injection(_: Any, bus: int) -> Any:
            return injection[bus] == before.injection[bus]

        @s.Constraint([(c, n) for c, n in s.sizes if grid.link[c]])
        def same_link_flow(s: Any, c: int, n: int) -> Any:
            return s.flow[c, n] == before.flow[c, n]

        return s

    def exclude(self, plans: Iterable[np.ndarray]) -> None:
        """Cut off plans that the evaluator has settled."""
        offered = np.flatnonzero(self.most).tolist()
        for new in plans:
            if (new <= self.most).all():
                same = pyo.quicksum(self.has_size(c, int(new[c])) for c in offered)
                self.pyomo.not_this_plan.add(same <= len(offered) - 1)

    def minimise(self, unit: float) -> None:
        """Set the objective, counted in `unit`s of money."""
        self.pyomo.cost = pyo.Objective(expr=pyo.quicksum(self.costs) / unit)

    def plan(self, built: Iterable[float]) -> np.ndarray:
        """New circuits by corridor, from the values of `built`."""
        corridors = [c for (c, _), value in zip(self.circuits, built, strict=True) if value > 0.5]
        return np.bincount(np.array(corridors, dtype=np.int64), minlength=len(self.most))

    def values(self, new: np.ndarray) -> list[float]:
        return [float(new[c] >= n) for c, n in self.circuits]
