"""A problem as a DEAP toolbox. Nothing is added to `deap.creator`."""

import random
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import numpy as np
from deap import base, tools

from tnep.operators.mutations import AddRemoveSwap
from tnep.operators.starts import Sparse
from tnep.problems import Term
from tnep.search import Search
from tnep.solvers.guests import Guest, Source


class Fitness(base.Fitness):
    """The violation, then the cost. DEAP compares them in that order, as tnep does."""

    weights: tuple[float, ...] = (-1.0, -1.0)

    def dominates(self, other: Self, obj: slice = slice(None)) -> bool:
        if self.wvalues[0] != other.wvalues[0]:
            return self.wvalues[0] > other.wvalues[0]
        return super().dominates(other, obj)


class Fitness2(Fitness):
    weights = (-1.0,) * 3


class Fitness3(Fitness):
    weights = (-1.0,) * 4


class Individual(list):
    """A list, since DEAP's crossovers corrupt arrays."""

    fitness: Fitness


class _Tools:
    def __init__(self, guest: Guest) -> None:
        self.guest = guest

    def _drawn(self, part: Callable[..., np.ndarray], argument: Any) -> list[float]:
        """DEAP's users seed `random`, so the part's numbers come from there."""
        problem = self.guest.problem
        with self.guest.drawing_from(np.random.default_rng(random.getrandbits(64))) as search:
            genes = problem.tidy(part(search, argument))[0].tolist()
        return [*map(int, genes[: problem.integers]), *genes[problem.integers :]]

    def individual(self) -> Individual:
        made = Individual(self._drawn(Sparse(), 1))
        made.fitness = {0: Fitness, 2: Fitness2, 3: Fitness3}[len(self.guest.problem.objectives)]()
        return made

    def mutate(self, individual: list[float]) -> tuple[list[float]]:
        individual[:] = self._drawn(AddRemoveSwap(), self.guest.problem.tidy(individual)[0])
        return (individual,)

    def fitnesses(self, individuals: list[list[float]]) -> list[tuple[float, ...]]:
        if not individuals:
            return []
        cost, violation, objectives = self.guest.score(individuals)
        return list(map(tuple, np.c_[violation, objectives if objectives.size else cost].tolist()))


def to_deap(case: Source | Search, *, objectives: Sequence[str | Term] = ()) -> base.Toolbox:
    """A toolbox for `deap.algorithms`, with `plan` to read an individual.

    It has `individual`, `population`, `evaluate`, `mate`, `mutate` and `select`. A fitness is the
    violation, then the cost or the `objectives`. Given the `Search` of a running `tnep.plan`, it
    evaluates through that, under its budget and into its trace.
    """
    ours, toolbox = _Tools(Guest(case, objectives)), base.Toolbox()
    toolbox.register("individual", ours.individual)
    toolbox.register("population", tools.initRepeat, list, toolbox.individual)
    toolbox.register("evaluate", lambda individual: ours.fitnesses([individual])[0])
    toolbox.register("mate", tools.cxUniform, indpb=0.5)
    toolbox.register("mutate", ours.mutate)
    toolbox.register("plan", ours.guest.plan)
    if ours.guest.problem.objectives:
        toolbox.register("select", tools.selNSGA2)
    else:
        toolbox.register("select", tools.selTournament, tournsize=2)
    evaluate = toolbox.evaluate

    def in_one_batch(function: Callable[..., Any], *items: Iterable[Any]) -> Iterable[Any]:
        return ours.fitnesses(list(*items)) if function is evaluate else map(function, *items)

    toolbox.register("map", in_one_batch)
    return toolbox
