"""pymoo's NSGA-II and NSGA-III. The search keeps the front; these only steer it."""

import math
from collections.abc import Iterator
from itertools import count
from typing import ClassVar

import numpy as np
from pydantic import Field
from pymoo.algorithms.moo import nsga2, nsga3
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.util.ref_dirs.das_dennis import DasDennis

from tnep.errors import InputError
from tnep.problems import Problem
from tnep.search import Search
from tnep.solvers.pymoo_algorithms import Breeding
from tnep.solvers.pymoo_problem import PymooProblem

_FEW_PLANS = 100_000


def _neighbours(problem: Problem, genome: np.ndarray) -> np.ndarray:
    """The plans with one circuit more, fewer or moved."""
    steps, counts = np.eye(problem.integers + 1, len(genome)), genome[: problem.integers]
    steps[-1] = 0
    more = steps[np.append(counts < problem.upper[: problem.integers], True)]
    return (genome + more - steps[np.append(counts > 0, True), None]).reshape(-1, len(genome))


class _TradeOff(Breeding):
    objectives: tuple[str, ...] | str = ("investment", "eens")
    """`plan` gives these to a problem that has none."""
    polish: int | None = Field(default=None, ge=1)
    """After this many generations with no gain, try the front's neighbours, or else every plan
    if the budget has room for that."""
    trades: ClassVar[bool] = True

    def prepare(self, problem: Problem) -> None:
        if not problem.objectives:
            raise InputError("objectives: a front needs two or three, as in investment,eens")
        if self.restart:
            raise InputError("restart: a front has no one best plan to judge that by; remove it")
        super().prepare(problem)

    def _polish(self, search: Search, done: set[bytes]) -> Iterator[None]:
        problem, room = search.problem, (search.budget.evaluations or math.inf) - search.evaluations
        counts = [int(most) + 1 for most in problem.upper]
        if len(counts) == problem.integers and math.prod(counts) <= min(room, _FEW_PLANS):
            search.evaluate(list(np.ndindex(*counts)))
        while left := [g for g in search.archive.genomes if g.tobytes() not in done]:
            done.add(left[0].tobytes())
            search.evaluate(_neighbours(problem, left[0]))
            if not search.generations_without_gain():
                yield None  # A chance to save; a yield with no gain would use up the patience.

    def __call__(self, search: Search) -> Iterator[None]:
        done: set[bytes] = set()
        for _ in super().__call__(search):
            yield None
            if self.polish and search.generations_without_gain() >= self.polish:
                yield from self._polish(search, done)


class NSGA2(_TradeOff):
    """Deb et al. (2002). Tournaments go by violation, then by front, then by elbow room."""

    def merit(self, population: Population) -> list[tuple[float, ...]]:
        return [
            (one.CV[0], 0, 0) if one.CV[0] else (0, one.get("rank"), -one.get("crowding"))
            for one in population
        ]

    def make(self, problem: PymooProblem) -> Algorithm:
        return self.configured(nsga2.NSGA2)


class NSGA3(_TradeOff):
    """Jain and Deb (2014), with as many even reference directions as the population can hold."""

    def merit(self, population: Population) -> list[tuple[float, ...]]:
        return [(one.CV[0],) for one in population]

    def make(self, problem: PymooProblem) -> Algorithm:
        size = problem.n_obj
        parts = next(n for n in count(1) if math.comb(n + size, size - 1) > self.population)
        directions = np.array(DasDennis(parts, size).next())
        return self.configured(nsga3.NSGA3, ref_dirs=directions)
