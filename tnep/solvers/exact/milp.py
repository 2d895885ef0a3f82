"""The `milp` recipe."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, ClassVar

from pydantic import Field

from tnep.errors import InputError
from tnep.operators.part import Part, prepare, suited
from tnep.problems import Problem
from tnep.search import Search, Stop
from tnep.search.loop import run
from tnep.solvers.exact.engines import engine, seconds_allowed
from tnep.solvers.exact.proof import Proof
from tnep.solvers.exact.scope import Scope
from tnep.solvers.exact.stages import scope_of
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
    uncounted: ClassVar[bool] = True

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
        scope = scope_of(problem)
        whole = not (scope.floored or scope.dropped)
        if whole and scope.relaxation.refusal:
            raise InputError(scope.relaxation.refusal)
        if not (scope.exact or (whole and scope.relaxation.refusal == "")):
            own = Problem(problem.facets, (), ()).adding(*problem.model.equations(problem.facets))
            what = f"the {problem.case.settings.model} model"
            if Scope(own).exact or scope.relaxation.refusal is not None:
                what = ", ".join(f"'{p.name}'" for of in (scope.floored, scope.dropped) for p in of)
            raise InputError(
                f"milp takes the investment model and Term.linear, and cannot express {what}; "
                "use memetic, with --certify for a lower bound"
            )
        if obstacles := scope.obstacles():
            raise InputError(*obstacles)
        seconds_allowed(self.options)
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
        stall = min(rule.stall or self.heuristic_evals, 1 + self.heuristic_evals // 3)
        with sharing(search, self.heuristic_share, self.heuristic_evals):
            ends = {"generations": rule.generations, "patience": rule.patience, "stall": stall}
            ends |= {"agreed": rule.agreed}
            search.budget = replace(search.budget, **ends)
            run(search, suited(steps, search.problem), None)

    def __call__(self, search: Search) -> None:
        proof = Proof(search, scope_of(search.problem), engine(self.solver, self.options))
        status = "interrupted"
        try:
            search.settle(search.problem.lower)
            if not proof.closed():
                self.start(search)
            # The solver is run many times, and its own time limit is for all of them together.
            end = search.seconds + seconds_allowed(self.options)
            if end < (search.budget.seconds or math.inf):
                search.budget = replace(search.budget, seconds=end)
            status = proof.run()
        except Stop as stop:
            status = str(stop)
            raise
        finally:
            search.bound = proof.report(status, "disjunctive MILP")
