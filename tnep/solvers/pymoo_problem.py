"""A problem as pymoo sees it, and tnep's parts as pymoo operators."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pymoo.config import Config
from pymoo.core import crossover, mutation, problem, repair, sampling

from tnep.operators.deap_parts import Uniform
from tnep.operators.mutations import AddRemoveSwap
from tnep.operators.starts import Sparse
from tnep.problems.problem import Plan
from tnep.problems.terms import Term, measure
from tnep.search import Search
from tnep.solvers.guests import Guest, Source

Config.warnings["not_compiled"] = False  # It is printed to standard output, amid the JSON.


class PymooProblem(problem.Problem):
    """F is the total cost, or the objectives. G has a column for each constraint.

    Within a `Search`, G is their sum. Whole genes are rounded as they are evaluated, so real-valued
    algorithms work unchanged.
    """

    def __init__(self, guest: Guest, trading: bool = True) -> None:
        """Unless it is `trading`, F is the cost even if there are objectives."""
        self.guest, ours = guest, guest.problem
        self._trading = trading and bool(ours.objectives)
        super().__init__(
            n_var=len(ours.upper),
            n_obj=len(ours.objectives) if self._trading else 1,
            n_ieq_constr=1 if guest.counted else len(ours.constraints),
            xl=ours.lower,
            xu=ours.upper,
            vtype=int if ours.integers == len(ours.upper) else float,
        )

    def __deepcopy__(self, memo: dict) -> Self:
        """pymoo copies the problem with each generation of a history."""
        return self

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        ours = self.guest.problem
        if self.guest.counted:
            cost, out["G"], objectives = self.guest.score(x)
        else:
            outcome = ours.outcome(ours.tidy(x))
            table = ours.table(outcome)
            cost, objectives = table[:, 0], table[:, 2:]
            out["G"] = np.array([measure(c.name, c.violation, outcome) for c in ours.constraints]).T
        out["F"] = objectives if self._trading else cost

    @property
    def operators(self) -> dict[str, Any]:
        """Sampling, crossover and mutation that move whole circuits: `GA(**problem.operators)`."""
        return {
            "sampling": Sampling(Sparse()),
            "crossover": Crossover(Uniform()),
            "mutation": Mutation(AddRemoveSwap()),
        }

    def plan(self, x: ArrayLike | None) -> Plan:
        """The plan of one genome, for `tnep.evaluate`."""
        return self.guest.plan(x)


class _Adapter:
    """Holds a part. pymoo copies its operators, so the search comes with the problem."""

    def __init__(self, part: Callable[..., Any], **settings: Any) -> None:
        super().__init__(**settings)
        self.part = part


class Sampling(_Adapter, sampling.Sampling):
    def _do(self, problem: PymooProblem, count: int, **kwargs: Any) -> np.ndarray:
        with problem.guest.drawing_from(kwargs.get("random_state")) as search:
            return np.asarray(self.part(search, count), dtype=float)


class Crossover(_Adapter, crossover.Crossover):
    def __init__(self, part: Callable[..., Any]) -> None:
        super().__init__(part, n_parents=2, n_offsprings=2, prob=1.0)

    def _do(self, problem: PymooProblem, x: np.ndarray, **kwargs: Any) -> np.ndarray:
        with problem.guest.drawing_from(kwargs.get("random_state")) as search:
            children = [self.part(search, *pair) for pair in x.swapaxes(0, 1).astype(float)]
        return np.array(children).swapaxes(0, 1)


class Mutation(_Adapter, mutation.Mutation):
    def _do(self, problem: PymooProblem, x: np.ndarray, **kwargs: Any) -> np.ndarray:
        with problem.guest.drawing_from(kwargs.get("random_state")) as search:
            return np.array([self.part(search, genome) for genome in search.problem.tidy(x)])


class Repair(_Adapter, repair.Repair):
    def _do(self, problem: PymooProblem, x: np.ndarray, **kwargs: Any) -> np.ndarray:
        return self.part(problem.guest.search, x)


def to_pymoo(case: Source | Search, *, objectives: Sequence[str | Term] = ()) -> PymooProblem:
    """A pymoo `Problem`, with `operators` for it and `plan` to read a genome.

    Two or three `objectives` make it multi-objective. Given the `Search` of a running
    `tnep.plan`, it evaluates through that, under its budget and into its trace.
    """
    return PymooProblem(Guest(case, objectives))
