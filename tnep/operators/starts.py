"""First populations."""

import numpy as np
from pydantic import Field

from tnep.operators.part import Part
from tnep.search import Search


class Anywhere(Part):
    """Every gene uniform within its bounds."""

    def __call__(self, search: Search, count: int) -> np.ndarray:
        problem = search.problem
        whole = np.arange(len(problem.upper)) < problem.integers
        drawn = search.rng.uniform(problem.lower, problem.upper + whole, (count, len(whole)))
        return np.where(whole, np.floor(drawn), drawn)


class Sparse(Part):
    """About `circuits` new circuits a plan. Good plans build little, and repair adds the rest."""

    circuits: float = Field(default=2, ge=0)

    def __call__(self, search: Search, count: int) -> np.ndarray:
        genomes, whole = Anywhere()(search, count), search.problem.integers
        share = min(self.circuits / max(whole, 1), 0.5)
        genomes[:, :whole] = search.rng.random((count, whole)) < share
        return genomes
