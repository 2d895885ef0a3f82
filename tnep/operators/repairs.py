"""Making plans feasible."""

import numpy as np
from pydantic import Field

from tnep.operators.part import Part
from tnep.search import Search


class HybridRepair(Part):
    """Add the circuit that the hybrid LP uses most, until it uses none.

    This is the heuristic of Villasana, Garver and Salon. Each plan sees its own prices, spread
    by the factor exp(`noise`), so that repairs differ. Each LP counts as an evaluation.
    """

    noise: float = Field(default=0.5, ge=0, le=3)

    def __call__(self, search: Search, genomes: np.ndarray) -> np.ndarray:
        problem = search.problem
        genomes, rows = problem.tidy(genomes), np.flatnonzero(search.evaluate(genomes).violation)
        markup = np.exp(search.rng.normal(0, self.noise, (len(genomes), problem.integers)))
        while len(rows) and problem.integers:
            search.charge(len(rows))
            wanted = search.guide.wanted_mw(genomes[rows], markup[rows], search.workers)
            lacking = wanted.any(axis=1)
            rows = rows[lacking]
            genomes[rows, wanted[lacking].argmax(axis=1)] += 1
        return genomes
