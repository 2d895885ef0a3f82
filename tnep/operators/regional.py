"""A crossover that follows the map."""

import numpy as np
from pydantic import Field

from tnep.operators.part import Part
from tnep.search import Search


class Regional(Part):
    """The parents trade the circuits that touch one connected region of the network.

    Circuits that work together are near each other, so children are seldom far from feasible.
    """

    rate: float = Field(default=0.9, ge=0, le=1)

    def __call__(
        self, search: Search, one: np.ndarray, other: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        problem, rng, grid = search.problem, search.rng, search.problem.facets.grid
        differing = problem.candidates[(one != other)[: problem.integers]]
        if rng.random() >= self.rate or not len(differing):
            return one, other
        built = grid.existing + problem.new_circuits(one + other) > 0
        start, end = grid.start[built], grid.end[built]
        inside = np.zeros(grid.buses, dtype=bool)
        inside[grid.start[rng.choice(differing)]] = True
        wanted = rng.uniform(0.15, 0.5) * len(differing)
        for _ in range(grid.buses):
            touching = inside[grid.start] | inside[grid.end]
            if touching[differing].sum() >= wanted:
                break
            crossed = (inside[start] != inside[end]) & (rng.random(len(start)) < 0.4)
            inside[start[crossed]] = inside[end[crossed]] = True
        traded = np.r_[touching[problem.candidates], rng.random(len(one) - problem.integers) < 0.5]
        return np.where(traded, other, one), np.where(traded, one, other)
