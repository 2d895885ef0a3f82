"""Making plans feasible."""

import math

import numpy as np
from pydantic import Field

from tnep.operators.part import Part
from tnep.search import Search


class HybridRepair(Part):
    """Add the circuit that the hybrid LP uses most, until it uses none.

    This is the heuristic of Villasana, Garver and Salon. Each plan sees its own prices, spread
    by the factor exp(`noise`), so that repairs differ. Each plan on the way is counted.
    """

    noise: float = Field(default=0.5, ge=0, le=3)

    def __call__(self, search: Search, genomes: np.ndarray) -> np.ndarray:
        problem = search.problem
        genomes, rows = problem.tidy(genomes), np.arange(len(genomes))
        # A large network lacks circuits in many places at once, and each LP is dear.
        share = min(problem.facets.grid.buses / 1000, 0.5)
        markup = np.exp(search.rng.normal(0, self.noise, (len(genomes), problem.integers)))
        while len(rows) and problem.integers:
            search.charge(genomes[rows])
            wanted = search.guide.wanted_mw(genomes[rows], markup[rows], search.workers)
            used = np.count_nonzero(wanted, axis=1)
            for row, mw, links in zip(rows, wanted, used, strict=True):
                genomes[row, np.argsort(-mw, kind="stable")[: math.ceil(links * share)]] += 1
            genomes, rows = problem.tidy(genomes), rows[used > 0]
        return genomes
