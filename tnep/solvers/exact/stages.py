"""The MILP of a plan in stages: that of each stage, side by side, and what is built stays.

A plan here is one vector: all the circuits that stand in the first stage, then in the second, and
so on. The stage of a `State` is folded into its row.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from tnep.network.adequacy import State
from tnep.problems import Problem
from tnep.problems.stages.problem import Staged
from tnep.problems.stages.window import Window
from tnep.solvers.exact.formulation import Formulation
from tnep.solvers.exact.scope import Relaxation, Scope


class _Relaxations(Relaxation):
    def __init__(self, scope: "StagedScope") -> None:
        self._own = own = [stage.relaxation for stage in scope.stages]
        self._weights = scope.weights
        self.terms, self.method, self.refusal = own[-1].terms, own[-1].method, own[-1].refusal
        self.constant = float(scope.weights @ [relaxation.constant for relaxation in own])

    def add_to(self, milp: "StagedFormulation") -> None:
        for own, stage, weight in zip(self._own, milp.stages, self._weights.tolist(), strict=True):
            stage.costs = []
            own.add_to(stage)
            milp.costs += [weight * cost for cost in stage.costs]


class StagedScope(Scope):
    def __init__(self, problem: Staged) -> None:
        super().__init__(problem.stages[-1])
        self.stages = [Scope(Window.of(problem, stage)) for stage in range(len(problem.stages))]
        self.problem = self._whole = problem
        self.weights, self._curved = problem.discounting.running, self._curved_of(problem)
        self.price = problem.holding.ravel()
        self.most = np.tile(problem.facets.grid.max_new, len(self.stages))
        self.foreseeable = False

    @cached_property
    def relaxation(self) -> Any:
        return _Relaxations(self)

    def _folded(self, stage: int, states: Iterable[State]) -> list[State]:
        return [State(row * len(self.stages) + stage, lost) for row, lost in states]

    def _by_stage(self, new: np.ndarray) -> Iterable[tuple[Scope, np.ndarray]]:
        return zip(self.stages, new.reshape(len(self.stages), -1), strict=True)

    @property
    def given(self) -> list[State]:
        return [s for at, own in enumerate(self.stages) for s in self._folded(at, own.given)]

    def lacking(self, new: np.ndarray, feasible: bool) -> list[State]:
        """The worst of each stage, then the second worst, and so on."""
        found = [
            (rank, state)
            for at, (own, built) in enumerate(self._by_stage(new))
            for rank, state in enumerate(self._folded(at, own.lacking(built, feasible)))
        ]
        return [state for _, state in sorted(found, key=lambda pair: pair[0])]

    def obstacles(self) -> list[str]:
        return [*dict.fromkeys(found for own in self.stages for found in own.obstacles())]

    def circuits(self, genome: np.ndarray) -> np.ndarray:
        return self._whole.additions(genome).cumsum(axis=0).ravel()

    def genome(self, new: np.ndarray) -> np.ndarray:
        whole = self._whole
        genome = whole.from_additions(np.diff(new.reshape(len(self.stages), -1), axis=0, prepend=0))
        for genes, (own, built) in zip(whole.k_genes, self._by_stage(new), strict=True):
            genome[genes] = own.genome(built)[own.problem.integers :]
        return genome


class StagedFormulation(Formulation):
    def __init__(self, scope: StagedScope, most: np.ndarray) -> None:
        by_stage = np.minimum.accumulate(most.reshape(len(scope.stages), -1)[::-1])[::-1]
        self._choose(scope, by_stage.ravel())
        self.stages, m, width = (
            [*map(Formulation, scope.stages, by_stage)],
            self.pyomo,
            by_stage.shape[1],
        )
        for place, stage in enumerate(self.stages):
            m.add_component(f"stage_{place}", stage.pyomo)

        @m.Constraint(self.circuits)
        def stands_in_its_stage(m: Any, c: int, n: int) -> Any:
            return m.built[c, n] == self.stages[c // width].pyomo.built[c % width, n]

        @m.Constraint([(c, n) for c, n in self.circuits if c + width < len(most)])
        def what_is_built_stays(m: Any, c: int, n: int) -> Any:
            return m.built[c, n] <= m.built[c + width, n]

    def serve_intact(self) -> None:
        for stage in self.stages:
            stage.serve_intact()

    def survive(self, state: State) -> Any:
        row, stage = divmod(state.row, len(self.stages))
        return self.stages[stage].survive(State(row, state.lost))


def scope_of(problem: Problem) -> Scope:
    return StagedScope(problem) if isinstance(problem, Staged) else Scope(problem)


def formulation_of(scope: Scope, most: np.ndarray) -> Formulation:
    if isinstance(scope, StagedScope):
        return StagedFormulation(scope, most)
    return Formulation(scope, most)
