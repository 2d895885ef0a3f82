"""pymoo's algorithms, run by ask and tell, so that the budget and the seed stay the search's."""

import warnings
from collections.abc import Iterator
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field
from pymoo.algorithms.soo.nonconvex import de, ga, pso
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.termination import NoTermination
from pymoo.operators.selection.tournament import TournamentSelection

from tnep.operators.part import Crossover, LocalSearch, Mutation, Part, Repair, Start
from tnep.search import Search, Stop
from tnep.solvers import pymoo_problem as bridge
from tnep.solvers.guests import Guest

_STALE = 100
"""This many generations in a row with no plan that is new end a run."""
_COLLAPSED = 5
"""This many are reason to restart."""
_HALF = 0.499
"""A real-valued gene stands for the count that is within this of it."""


class _AskAndTell(Part):
    """It begins again after `restart` generations with no gain, or once it has collapsed."""

    population: int = Field(ge=4, le=10_000)
    start: Start
    restart: int | None = Field(default=None, ge=1)
    trades: ClassVar[bool] = False
    """Whether it is steered by a front's objectives, and not by the cost."""

    def make(self, problem: bridge.PymooProblem) -> Algorithm:
        raise NotImplementedError

    def _begin(self, search: Search) -> Algorithm:
        problem = bridge.PymooProblem(Guest(search), self.trades)
        algorithm = self.make(problem).setup(problem, termination=NoTermination())
        algorithm.random_state = search.rng
        return algorithm

    def __call__(self, search: Search) -> Iterator[None]:
        algorithm, leader, idle, stale = self._begin(search), None, 0, 0
        while stale < _STALE:
            before, children = search.evaluations, algorithm.ask()
            if children is not None:
                algorithm.evaluator.eval(algorithm.problem, children)
                with warnings.catch_warnings():  # NSGA-III would switch them all off for good.
                    algorithm.tell(infills=children)
            best = (*algorithm.opt[0].CV, *algorithm.opt[0].F)
            leader, idle = best, idle + 1 if best == leader else 0
            stale = stale + 1 if search.evaluations == before else 0
            if self.restart and (idle == self.restart or stale % _COLLAPSED == _COLLAPSED - 1):
                algorithm, leader = self._begin(search), None
            yield None
        raise Stop("exhausted")


class Breeding(_AskAndTell):
    """A genetic algorithm of pymoo's, with a recipe's parts as its operators."""

    crossover: Crossover
    mutation: Mutation
    repair: Repair | None = None
    local_search: LocalSearch | None = None

    def merit(self, population: Population) -> list[tuple[float, ...]]:
        """A key for each member, by which the smaller wins a tournament."""
        return list(zip(population.get("CV")[:, 0], population.get("F")[:, 0], strict=True))

    def _winners(self, population: Population, pairs: np.ndarray, **_: Any) -> np.ndarray:
        # pymoo's own tournaments break ties with an unseeded generator. The pairs are shuffled.
        keys = self.merit(population)
        return np.array([min(pair, key=keys.__getitem__) for pair in pairs.tolist()])

    def _improve(self, search: Search, genomes: np.ndarray) -> np.ndarray:
        tidy = search.problem.tidy
        if self.repair:
            genomes = self.repair(search, tidy(genomes))
        if self.local_search:
            genomes = np.array([self.local_search(search, genome) for genome in tidy(genomes)])
        return tidy(genomes)

    def configured(self, kind: type[Algorithm], **settings: Any) -> Algorithm:
        algorithm = kind(
            pop_size=self.population,
            sampling=bridge.Sampling(self.start),
            selection=TournamentSelection(self._winners),
            crossover=bridge.Crossover(self.crossover),
            mutation=bridge.Mutation(self.mutation),
            repair=bridge.Repair(self._improve),
            **settings,
        )
        algorithm.mating.n_max_iterations = 2  # Its 100 tries for a new child crawl on small cases.
        return algorithm


class GA(Breeding):
    """Binary tournaments; the best of parents and children survive, and no two are alike."""

    def make(self, problem: bridge.PymooProblem) -> Algorithm:
        return self.configured(ga.GA)


class _RealValued(_AskAndTell):
    """Moves among real numbers, which are rounded only to be scored: small steps can add up."""

    def _spread(self, search: Search, count: int) -> np.ndarray:
        genomes, whole = search.problem.tidy(self.start(search, count)), search.problem.integers
        genomes[:, :whole] += search.rng.uniform(-_HALF, _HALF, (len(genomes), whole))
        return genomes

    def relax(self, problem: bridge.PymooProblem) -> dict[str, Any]:
        """Give every count an equal share of its gene's range. Returns the common settings."""
        whole = problem.guest.problem.integers
        problem.xl[:whole] -= _HALF
        problem.xu[:whole] += _HALF
        return {"pop_size": self.population, "sampling": bridge.Sampling(self._spread)}


class DE(_RealValued):
    """Differential evolution, DE/`base`/1/bin."""

    base: Literal["rand", "best"] = "rand"
    weight: float = Field(default=0.5, gt=0, le=2)
    crossover_rate: float = Field(default=0.5, ge=0, le=1)

    def make(self, problem: bridge.PymooProblem) -> Algorithm:
        variant = f"DE/{self.base}/1/bin"
        return de.DE(variant=variant, F=self.weight, CR=self.crossover_rate, **self.relax(problem))


class PSO(_RealValued):
    """A particle swarm. If `adaptive`, the three weights are only where it begins."""

    inertia: float = Field(default=0.9, ge=0, le=2)
    cognitive: float = Field(default=2, ge=0, le=10)
    social: float = Field(default=2, ge=0, le=10)
    adaptive: bool = True
    speed: float = Field(default=0.2, gt=0, le=1)
    """The longest step, as a share of a gene's range."""

    def make(self, problem: bridge.PymooProblem) -> Algorithm:
        return pso.PSO(
            w=self.inertia,
            c1=self.cognitive,
            c2=self.social,
            adaptive=self.adaptive,
            max_velocity_rate=self.speed,
            **self.relax(problem),
        )
