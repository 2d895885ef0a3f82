"""Selection, crossover and mutation from DEAP. Genomes go in as lists, since it corrupts arrays."""

import random
import sys
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from tnep.operators.part import Part
from tnep.problems import Scores
from tnep.search import Search


def _tools(search: Search) -> Any:
    """A short search never needs them, and their import is no part of a search's time."""
    if "deap.tools" not in sys.modules:
        with search.aside():
            import_module("deap.tools")
    return sys.modules["deap.tools"]


class _Weight(NamedTuple):
    values: tuple[float, ...]


class _Member(NamedTuple):
    row: int
    fitness: _Weight


def _members(fitness: Any) -> list[_Member]:
    return [_Member(row, _Weight(values)) for row, values in enumerate(fitness)]


class Tournament(Part):
    """The best of `size` plans drawn at random."""

    size: int = Field(default=2, ge=1)

    def __call__(self, search: Search, scores: Scores, count: int) -> np.ndarray:
        fitness = zip((-scores.violation).tolist(), (-scores.cost).tolist(), strict=True)
        winners = _tools(search).selTournament(_members(fitness), count, self.size)
        return np.array([won.row for won in winners])


class Roulette(Part):
    """Chances in proportion to 1e13 / cost, as in Mahdavi et al.

    An infeasible plan counts as the dearest plan times 1 + its violation, which keeps the order.
    """

    def __call__(self, search: Search, scores: Scores, count: int) -> np.ndarray:
        cost = scores.cost if scores.cost.min() > 0 else scores.cost - scores.cost.min() + 1
        cost = np.where(scores.violation > 0, cost.max() * (1 + scores.violation), cost)
        members = _members((weight,) for weight in (1e13 / cost).tolist())
        return np.array([won.row for won in _tools(search).selRoulette(members, count)])


class _Crossover(Part):
    rate: float = Field(default=0.9, ge=0, le=1)

    def mate(self, tools: Any, one: list[float], other: list[float]) -> None:
        raise NotImplementedError

    def __call__(
        self, search: Search, one: np.ndarray, other: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        if len(one) < 2 or random.random() >= self.rate:
            return one, other
        pair = one.tolist(), other.tolist()
        self.mate(_tools(search), *pair)
        return tuple(np.array(pair))


class OnePoint(_Crossover):
    def mate(self, tools: Any, one: list[float], other: list[float]) -> None:
        tools.cxOnePoint(one, other)


class TwoPoint(_Crossover):
    def mate(self, tools: Any, one: list[float], other: list[float]) -> None:
        tools.cxTwoPoint(one, other)


class Uniform(_Crossover):
    def mate(self, tools: Any, one: list[float], other: list[float]) -> None:
        tools.cxUniform(one, other, 0.5)


class Redraw(Part):
    """With probability `rate`, redraw about `genes` genes anywhere within their bounds."""

    rate: float = Field(default=0.1, ge=0, le=1)
    genes: float = Field(default=3, gt=0)

    def __call__(self, search: Search, genome: np.ndarray) -> np.ndarray:
        if random.random() >= self.rate:
            return genome
        problem, share = search.problem, self.genes / len(genome)
        whole, most = problem.integers, problem.upper[: problem.integers].astype(int).tolist()
        (counts,) = _tools(search).mutUniformInt(genome[:whole].tolist(), 0, most, share)
        k = search.rng.uniform(problem.lower[whole:], problem.upper[whole:])
        return np.r_[counts, np.where(search.rng.random(len(k)) < share, k, genome[whole:])]
