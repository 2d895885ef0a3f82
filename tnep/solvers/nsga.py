"""pymoo's NSGA-II and NSGA-III. The search keeps the front; these only steer it."""

import math
from itertools import count

import numpy as np
from pymoo.algorithms.moo import nsga2, nsga3
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.util.ref_dirs.das_dennis import DasDennis

from tnep.errors import InputError
from tnep.problems import Problem
from tnep.solvers.pymoo_algorithms import Breeding
from tnep.solvers.pymoo_problem import PymooProblem


class _TradeOff(Breeding):
    objectives: tuple[str, ...] | str = ("investment", "eens")
    """`plan` gives these to a problem that has none."""

    def prepare(self, problem: Problem) -> None:
        if not problem.objectives:
            raise InputError("objectives: a front needs two or three, as in investment,eens")
        if self.restart:
            raise InputError("restart: a front has no one best plan to judge that by; remove it")
        super().prepare(problem)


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
