"""The methods that papers on expansion planning compare with."""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from pydantic import Field

from tnep.errors import InputError
from tnep.operators.part import LocalSearch, Mutation, Part, Repair, Start
from tnep.problems import Problem
from tnep.search import Search
from tnep.solvers.genetic import _Genetic

State = dict[str, np.ndarray]


class Construct(Part):
    """Build one plan, repair it, improve it, and stop."""

    finishes: ClassVar[bool] = True

    start: Start
    repair: Repair | None = None
    local_search: LocalSearch | None = None

    def prepare(self, problem: Problem) -> None:
        if len(problem.upper) > problem.integers:
            raise InputError(
                "a constructive heuristic chooses circuits, not maintenance coefficients; "
                "set maintenance.encoding = integer, or use it as the [start] of another recipe"
            )
        super().prepare(problem)

    def __call__(self, search: Search) -> None:
        genomes = search.problem.tidy(self.start(search, 1))
        if self.repair:
            genomes = search.problem.tidy(self.repair(search, genomes))
        search.evaluate(genomes)
        if self.local_search:
            search.evaluate(self.local_search(search, genomes[0]))


class RandomSearch(Part):
    """Each generation is `batch` plans from `start`, drawn with no regard to the earlier ones."""

    start: Start
    batch: int = Field(default=100, ge=1, le=100_000)

    def __call__(self, search: Search) -> Iterator[None]:
        while True:
            search.evaluate(self.start(search, self.batch))
            yield None


class ChuBeasley(_Genetic):
    """Chu and Beasley (1997): one child a generation, with cost and violation kept apart.

    The child takes the place of the worst member if it is better and differs from every member
    in `spacing` genes. The best plan so far may also replace the members that are too near it.
    """

    spacing: int = Field(default=1, ge=1)

    def __call__(self, search: Search) -> Iterator[State]:
        genomes = search.resumed.get("genomes")
        if genomes is None:
            genomes = self.improve(search, self.start(search, self.population))
        while True:
            scores = search.evaluate(genomes)
            (child,) = self.breed(search, genomes, scores, 1)
            rank, order = search.evaluate(child).rank(0), scores.order()
            near = (genomes[order] != child).sum(axis=1) < self.spacing
            if not near.any() and rank < scores.rank(order[-1]):
                genomes[order[-1]] = child
            elif rank < scores.rank(order[0]):
                genomes[order[near][-1]] = child
            yield {"genomes": genomes}


class Annealing(Part):
    """Simulated annealing, with `steps` moves at each temperature.

    It begins at `heat` times the median change of cost that a move makes, and again once it has
    cooled to `frozen` times that or meets no new plan. The walk may cross infeasible plans, at a
    price for each unit of violation that rises while it is mostly infeasible and else falls.
    """

    start: Start
    mutation: Mutation
    steps: int = Field(default=200, ge=1, le=1_000_000)
    heat: float = Field(default=0.3, gt=0, le=1e6)
    cooling: float = Field(default=0.95, gt=0, lt=1)
    frozen: float = Field(default=0.05, gt=0, lt=1)

    def _begin(self, search: Search) -> State:
        genome = search.problem.tidy(self.start(search, 1))[0]
        near = search.evaluate([genome, *(self.mutation(search, genome.copy()) for _ in range(30))])
        changes = (np.abs(values - values[0]) for values in (near.cost, near.violation))
        cost, violation = (np.median(of[of > 0]) if of.any() else 1.0 for of in changes)
        return {"genome": genome, "scales": np.array([self.heat * cost, 1, cost / violation])}

    def __call__(self, search: Search) -> Iterator[State]:
        state = search.resumed or self._begin(search)
        genome, (hottest, share, price) = state["genome"], state["scales"].tolist()
        while True:
            (violation, cost), infeasible = search.evaluate(genome).rank(0), 0
            before = search.evaluations
            for allowed in search.rng.exponential(hottest * share, self.steps):
                moved = search.problem.tidy(self.mutation(search, genome.copy()))[0]
                found = search.evaluate(moved).rank(0)
                if found[1] - cost + price * (found[0] - violation) <= allowed:
                    genome, (violation, cost) = moved, found
                infeasible += violation > 0
            price = min(max(price * math.exp(infeasible / self.steps - 0.5), 1e-100), 1e100)
            moving = share > self.frozen and search.evaluations > before
            share = share * self.cooling if moving else min(max(2 * share, 1.0), 1e6)
            yield {"genome": genome, "scales": np.array([hottest, share, price])}
