"""Genetic search for failure states (Dalabeeh and Al-Hajbi, section 2, after Samaan), with DEAP.

A gene counts the components that are down in one group. The indices are sums over the failure
states that were found, so they are lower bounds.
"""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import accumulate

import numpy as np
from deap import base, tools

from tnep.reliability.curtailment.engine import Engine
from tnep.reliability.indices.estimator import Estimator
from tnep.reliability.indices.expectation import every_repair
from tnep.reliability.system.components import Fleet

_POPULATION, _TOURNAMENT, _CROSSOVER = 400, 2, 0.5
_AGEING = 0.6
"""Each generation a survivor keeps this share of its fitness, so that the search moves on."""
_PATIENCE, _RETRIES = 15, 6
_MOST_STATES = 200_000


class _Fitness(base.Fitness):
    weights = (1.0,)


class _State(list[int]):
    def __init__(self, genes: list[int]) -> None:
        super().__init__(genes)
        self.fitness = _Fitness()


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """DEAP draws from the global generator."""
    before = random.getstate()
    random.seed(seed)
    try:
        yield
    finally:
        random.setstate(before)


class _Breeder:
    def __init__(self, fleet: Fleet) -> None:
        self._size = fleet.size.tolist()
        self._odds = list(accumulate(fleet.size * np.sqrt(fleet.unavailability)))
        self._seen: set[int] = set()

    def is_new(self, genes: list[int]) -> bool:
        before = len(self._seen)
        self._seen.add(hash(tuple(genes)))
        return len(self._seen) > before

    def _mutate(self, genes: list[int]) -> None:
        """Repair a component, fail one, or both."""
        choice = random.random()
        if choice < 0.6 and any(genes):
            genes[random.choices(range(len(genes)), genes)[0]] -= 1
        if choice > 0.25:
            group = random.choices(range(len(genes)), cum_weights=self._odds)[0]
            genes[group] = min(genes[group] + 1, self._size[group])

    def offspring(self, population: list[_State]) -> list[_State]:
        """States that have not been judged before."""
        parents = [list(p) for p in tools.selTournament(population, _POPULATION, _TOURNAMENT)]
        children = []
        for one, other in zip(parents[::2], parents[1::2], strict=True):
            if len(one) > 1 and random.random() < _CROSSOVER:
                tools.cxTwoPoint(one, other)
        for parent in parents:
            genes = parent
            for attempt in range(_RETRIES):
                if self.is_new(genes):
                    children.append(_State(genes))
                    break
                genes = list(parent if attempt < _RETRIES / 2 else genes)
                self._mutate(genes)
        return children


def search_states(engine: Engine, seed: int, budget: int, tolerance: float) -> Estimator:
    """Breed until the last generations together have added a tenth of the tolerance to EENS."""
    fleet, estimator = engine.fleet, Estimator(engine, sampled=False, control=False)
    breeder, children = _Breeder(fleet), [_State([0] * len(fleet))]
    population: list[_State] = []
    breeder.is_new(children[0])
    found, budget = [0.0], min(budget, _MOST_STATES)
    with _seeded(seed):
        while True:
            found.append(found[-1])
            if children:
                down = np.array(children, dtype=np.int16).reshape(len(children), len(fleet))
                chance = np.exp(fleet.log_probability(down, fleet.unavailability).sum(axis=1))
                mw = estimator.add(down, chance, repairs=every_repair(down)).epns_mw
                found[-1] += chance @ mw
                estimator.record()
                # A likely success is worth a little too: failures lie next to it.
                for child, fitness in zip(children, chance * (mw + found[-1] + 1e-9), strict=True):
                    child.fitness.values = (fitness,)
            estimator.complete = fleet.at_most(estimator.states)
            nearly = found[-1] * (1 - tolerance / 10)
            stalled = len(found) > _PATIENCE and found[-_PATIENCE] >= nearly
            searching = not found[-1] and len(found) < 10 * _PATIENCE
            if estimator.complete or estimator.states >= budget or (stalled and not searching):
                return estimator
            for survivor in population:
                survivor.fitness.values = (survivor.fitness.values[0] * _AGEING,)
            population = tools.selBest(population + children, _POPULATION)
            children = breeder.offspring(population)[: budget - estimator.states]
