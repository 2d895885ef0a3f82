"""The two genetic algorithms. Each yields its population, from which a checkpoint resumes."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from tnep.operators.local import anneals
from tnep.operators.part import Crossover, LocalSearch, Mutation, Part, Repair, Selection, Start
from tnep.problems import Problem, Scores
from tnep.problems.stages.problem import Staged
from tnep.search import Search
from tnep.solvers.by_hand import by_hand
from tnep.solvers.regions import Regions

_CLOSE = 1e-3
"""A plan agrees with the best if it costs no more by this share of the best one's circuits."""


def _agree(search: Search, genomes: np.ndarray, children: np.ndarray) -> None:
    """A thorough local search that ends at the best plan is evidence, and most so if all have."""
    problem, scores = search.problem, search.evaluate(np.concatenate([genomes, children]))
    if not (search.budget.agreed and (best := search.best)):
        return
    building = best.genome[: problem.integers] @ problem.prices
    close = (scores.cost <= best.cost + _CLOSE * abs(building)) & (scores.violation == 0)
    if problem.effort().many_moves:
        each: float = 3 if close.all() else 1
    elif anneals(problem):
        each = 0.5 if isinstance(problem, Staged) else 1
    else:
        each = 0.1
    search.agree(each * int(close[len(genomes) :].sum()))


class _Genetic(Part):
    population: int = Field(ge=2, le=100_000)
    start: Start
    selection: Selection
    crossover: Crossover
    mutation: Mutation
    repair: Repair | None = None
    local_search: LocalSearch | None = None

    def improve(self, search: Search, genomes: np.ndarray) -> np.ndarray:
        genomes = search.problem.tidy(genomes)
        if self.repair:
            genomes = self.repair(search, genomes)
        if self.local_search:
            genomes = np.array([self.local_search(search, genome) for genome in genomes])
        return search.problem.tidy(genomes)

    def breed(self, search: Search, genomes: np.ndarray, scores: Scores, count: int) -> np.ndarray:
        parents = genomes[self.selection(search, scores, count + count % 2)]
        pairs = zip(parents[::2], parents[1::2], strict=False)
        children = [child for pair in pairs for child in self.crossover(search, *pair)]
        return self.improve(search, np.array([self.mutation(search, c) for c in children[:count]]))


class Generational(_Genetic):
    """Each generation replaces the last, but for its `elite` best plans."""

    elite: int = Field(default=1, ge=0)

    @model_validator(mode="after")
    def _room_for_children(self) -> Self:
        if self.elite >= self.population:
            raise ValueError("elite leaves no room for children; make it less than population")
        return self

    def __call__(self, search: Search) -> Iterator[dict[str, np.ndarray]]:
        genomes = search.resumed.get("genomes")
        if genomes is None:
            genomes = self.improve(search, self.start(search, self.population))
        while True:
            scores = search.evaluate(genomes)
            children = self.breed(search, genomes, scores, self.population - self.elite)
            genomes = np.concatenate([genomes[scores.order()[: self.elite]], children])
            yield {"genomes": genomes}


class SteadyState(_Genetic):
    """Children enter one at a time, and no two members stay closer than `spacing` circuits.

    After `restart` generations in which the population's best has not improved, it is drawn anew.
    On a network of `regions_from` buses, `Regions` takes its place. A plan in stages starts from
    those that are made `by_hand`, unless that is false.
    """

    children: int = Field(default=4, ge=1, le=100_000)
    spacing: int = Field(default=1, ge=1)
    restart: int | None = Field(default=None, ge=1)
    regions_from: int | None = Field(default=None, ge=1)
    by_hand: bool = True

    def _survivors(self, search: Search, genomes: np.ndarray) -> np.ndarray:
        """From the best down, each plan that is far enough from all that were kept before it."""
        ranked = genomes[search.evaluate(genomes).order()]
        counts = ranked[:, : search.problem.integers]
        counts = counts[:, counts.any(axis=0)]
        free, kept = np.ones(len(ranked), dtype=bool), list[np.intp]()
        while free.any() and len(kept) < self.population:
            kept.append(free.argmax())
            free &= np.abs(counts - counts[kept[-1]]).sum(axis=1) >= self.spacing
        return ranked[kept]

    def suited_to(self, problem: Problem) -> Part:
        return Regions() if problem.facets.grid.buses >= (self.regions_from or np.inf) else self

    def __call__(self, search: Search) -> Iterator[dict[str, np.ndarray]]:
        nobody, state = np.zeros((0, len(search.problem.upper))), search.resumed
        genomes, waiting = state.get("genomes", nobody), state.get("waiting", nobody)
        idle = int(state.get("idle", 0))
        if self.by_hand and isinstance(search.problem, Staged):
            yield from by_hand(search, self)
            if not len(genomes):
                waiting = np.array([*search.by_hand["hand"], *self.start(search, self.population)])
        while True:
            if not (len(genomes) or len(waiting)) or idle == self.restart:
                genomes, waiting, idle = nobody, np.array(self.start(search, self.population)), 0
            leader, counted = genomes[:1], search.evaluations
            if len(waiting):
                # One a generation, so that a large network has a plan and a checkpoint early.
                children, waiting = self.improve(search, waiting[:1]), waiting[1:]
            else:
                children = self.breed(search, genomes, search.evaluate(genomes), self.children)
                idle += 1
            if self.local_search:
                _agree(search, genomes, children)
                search.idled(counted)
            genomes = self._survivors(search, np.concatenate([genomes, children]))
            idle *= np.array_equal(leader, genomes[:1])
            yield {"genomes": genomes, "waiting": waiting, "idle": np.array(idle)} | search.by_hand
