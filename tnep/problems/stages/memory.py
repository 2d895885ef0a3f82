"""The networks of one stage, each priced once however many plans share it."""

from functools import cache

import numpy as np

from tnep.problems.cache import Cache
from tnep.problems.outcome import Outcome
from tnep.problems.problem import Problem

_CAPACITY = 200_000


class Memory:
    def __init__(self, problem: Problem) -> None:
        self._problem, corridors = problem, len(problem.case.corridors)
        columns = len(problem.terms) + len(problem.constraints) + len(problem.objectives)
        self._cache = Cache(corridors + len(problem.genes.names), corridors, columns, _CAPACITY)
        self.ranking = cache(problem.ranking)

    def __len__(self) -> int:
        """The figures of a network."""
        return self._cache.table.shape[1]

    def figures(self, outcome: Outcome) -> np.ndarray:
        """Those of the stage's problem, with a row for each plan."""
        new, k = outcome.new, outcome.k
        if outcome.plain:
            return np.ascontiguousarray(self._problem.figures(outcome).T)

        def price(plans: list[int]) -> np.ndarray:
            genes = None if k is None else k[plans]
            fresh = Outcome(outcome.facets, new[plans], genes, workers=outcome.workers)
            return self._problem.figures(fresh).T

        return self._cache.filled(self._cache.keys(new if k is None else np.c_[new, k]), price)[0]
