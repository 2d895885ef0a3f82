"""What every part and algorithm has in common."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from tnep.case.strict import Strict
from tnep.problems import Problem, Scores
from tnep.search import Search

Start = Callable[[Search, int], np.ndarray]
Selection = Callable[[Search, Scores, int], np.ndarray]
Crossover = Callable[[Search, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
Mutation = Callable[[Search, np.ndarray], np.ndarray]
Repair = Callable[[Search, np.ndarray], np.ndarray]
LocalSearch = Callable[[Search, np.ndarray], np.ndarray]


class Part(Strict):
    """Its fields are its settings in a recipe. It keeps nothing from one call to the next."""

    finishes: ClassVar[bool] = False
    """Whether an algorithm ends by itself. Any other gets a budget if its recipe has no stop."""
    uncounted: ClassVar[bool] = False
    """Whether it works in a way that only the clock measures."""

    def suited_to(self, problem: Problem) -> "Part":
        """The algorithm that runs in this one's place."""
        return self

    def prepare(self, problem: Problem) -> None:
        """Raise `InputError` if `problem` cannot be handled. Runs before the clock starts."""
        for _, value in self:
            prepare(value, problem)


def prepare(part: Any, problem: Problem) -> None:
    if hasattr(part, "prepare"):
        part.prepare(problem)


def suited(algorithm: Any, problem: Problem) -> Any:
    return algorithm.suited_to(problem) if isinstance(algorithm, Part) else algorithm
