"""The `milp` recipe."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, ClassVar

from pydantic import Field

from tnep.errors import InputError
from tnep.operators.part import Part, prepare
from tnep.problems import Problem
from tnep.search import Bound, Search, Stop
from tnep.solvers.exact.engines import engine
from tnep.solvers.exact.proof import Proof
from tnep.solvers.exact.scope import Scope
from tnep.solvers.recipes import load_recipe


@contextmanager
def sharing(search: Search, share: float, most_evaluations: float = math.inf) -> Iterator[None]:
    """Inside, the search ends at a `share` of its budget."""
    whole = search.budget
    evaluations = min(most_evaluations, share * (whole.evaluations or math.inf))
    search.budget = replace(
        whole,
        evaluations=max(int(evaluations), 1) if evaluations < math.inf else None,
        seconds=whole.seconds and share * whole.seconds,
    )
    try:
        yield
    finally:
        search.budget = whole


class Milp(Part):
    """Proves the optimum of a problem whose terms are linear."""

    finishes: ClassVar[bool] = True

    solver: str = "highs"
    options: dict[str, Any] = Field(default_factory=dict)
    heuristic: str | bool = "memetic"
    """The recipe that finds the first plan, or `none`."""
    heuristic_evals: int = Field(default=50_000, ge=1)
    heuristic_share: float = Field(default=0.25, gt=0, lt=1)

    def _first_search(self) -> Any:
        name = self.heuristic
        if isinstance(name, bool):
            name = "memetic" if name else "none"
        return None if name.lower() == "none" else load_recipe(name).build()

    def prepare(self, problem: Problem) -> None:
        scope = Scope(problem)
        if not scope.exact:
            model = problem.case.settings.model
            names = ", ".join(f"'{part.name}'" for part in (*scope.floored, *scope.dropped))
            what = f"the {model} model" if model != "investment" else names
            raise InputError(
                f"milp takes the investment model and Term.linear, and cannot express {what}; "
                "use memetic, with --certify for a lower bound"
            )
        if obstacles := scope.obstacles():
            raise InputError(*obstacles)
        engine(self.solver, self.options).check()
        if first := self._first_search():
            if isinstance(first[0], Milp):
                raise InputError(f"heuristic = '{self.heuristic}': name a heuristic, or none")
            prepare(first[0], problem)

    def start(self, search: Search) -> None:
        """Run the heuristic until its own stop, or until it has used its share of the budget."""
        first = self._first_search()
        if not (first and len(search.problem.upper)):
            return
        steps, rule = first
        with sharing(search, self.heuristic_share, self.heuristic_evals), suppress(Stop):
            for generation, _ in enumerate(steps(search) or (), 1):
                search.generation += 1
                search.check()
                stalled = search.generations_without_gain() > (rule.patience or math.inf)
                if stalled or generation == rule.generations:
                    break

    def __call__(self, search: Search) -> None:
        proof = Proof(search, Scope(search.problem), engine(self.solver, self.options))
        status = "interrupted"
        try:
            search.settle(search.problem.lower)
            if not proof.closed():
                self.start(search)
            status = proof.run()
        except Stop as stop:
            status = str(stop)
            raise
        finally:
            value = proof.bound if math.isfinite(proof.bound) else None
            search.bound = Bound(value, status, "disjunctive MILP")
