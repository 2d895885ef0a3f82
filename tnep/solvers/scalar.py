"""A problem as one function to minimise, for libraries that know nothing of constraints."""

from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from tnep.problems import Scores
from tnep.problems.problem import Plan
from tnep.search import Search
from tnep.solvers.guests import Guest, Source

_GRAIN = 1e-9
"""Violations closer than about this share are equal, and the cost decides between them."""


def scalar(scores: Scores, scale: float) -> np.ndarray:
    """A feasible plan's cost, squeezed below twice the `scale`. Any other plan lies above that."""
    cost, violation = scores.cost, scores.violation
    feasible = np.where(cost <= scale, cost, 2 * scale - scale**2 / np.maximum(cost, scale))
    grains = 1 + np.rint(np.log1p(violation) / _GRAIN) + cost / (2 * (np.abs(cost) + scale))
    return np.where(violation > 0, scale * (2 + _GRAIN * grains), feasible)


class Objective:
    """Call it with a genome for a number, or with rows of genomes for an array."""

    def __init__(self, guest: Guest) -> None:
        self._guest, problem = guest, guest.problem
        self.lower, self.upper = problem.lower, problem.upper
        self.bounds = list(zip(self.lower.tolist(), self.upper.tolist(), strict=True))
        self.integrality = np.arange(len(self.upper)) < problem.integers
        """Which genes are whole. They are rounded as they are scored."""
        self._scale = guest.search.cost_scale

    def __deepcopy__(self, memo: dict) -> Self:
        """A library that copies its objective must not copy the count."""
        return self

    def __call__(self, genomes: ArrayLike) -> Any:
        values = scalar(self._guest.score(genomes), self._scale)
        return values if np.ndim(genomes) > 1 else float(values[0])

    def plan(self, genome: ArrayLike | None) -> Plan:
        """The plan of one genome, for `tnep.evaluate`."""
        return self._guest.plan(genome)

    def ask_and_tell(
        self, optimiser: Any, genes: Callable[[Any], ArrayLike] | None = None
    ) -> Iterator[None]:
        """An endless series of generations, for an algorithm to return.

        Each is `optimiser.tell(asked, value)` for what `optimiser.ask()` gave. `genes` makes a
        genome of that, or rows of them.
        """
        while True:
            asked = optimiser.ask()
            value = self(genes(asked) if genes else asked)
            optimiser.tell(asked, value if isinstance(value, float) else value.tolist())
            yield None


def to_scalar(case: Source | Search) -> Objective:
    """One function with `bounds`, whose values order plans as tnep does.

    Given the `Search` of a running `tnep.plan`, it evaluates through that, under its budget and
    into its trace.
    """
    return Objective(Guest(case))
