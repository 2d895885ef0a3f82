"""Li et al.'s sensitivity index as a guide. Each candidate that it tries is an evaluation."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from tnep.operators.mutations import nudge_k
from tnep.operators.part import Part
from tnep.operators.stages import built_by, in_stage
from tnep.operators.starts import Sparse
from tnep.problems import Problem
from tnep.problems.risk import States
from tnep.problems.stages.problem import Staged
from tnep.search import Search

Load = Literal["peak", "year"]


def _worth(
    search: Search, genome: np.ndarray, genes: np.ndarray, load: Load, buses: np.ndarray | slice
) -> np.ndarray:
    """For one more circuit at each of `genes`: the MW that `buses` gain, for its cost."""
    problem = search.problem
    search.charge(genome + (genes[:, None] == np.arange(len(genome))))
    states, corridors = getattr(problem.facets[States], load), problem.candidates[genes]
    system = states.system(problem.model.variant(problem.unpriced(genome), 0))
    gains = states.gains(system, corridors, workers=search.workers)[:, buses].sum(axis=1)
    return gains / np.maximum(problem.per_circuit[corridors], 1e-9)


def _buses_in_need(problem: Problem, genome: np.ndarray) -> np.ndarray | slice:
    """Those over a cap of their own (eq 20); or else all of them (eq 19)."""
    outcome = problem.unpriced(genome)
    over = np.zeros(len(problem.case.buses), dtype=bool)
    for name, most in problem.case.settings.reliability.caps.items():
        if name.startswith("bus_"):
            over |= getattr(outcome.reliability, name)[0] > most
    return over if over.any() else slice(None)


class SiConstruction(Part):
    """Add circuits by SI for their cost: until the plan is feasible, and then while they pay.

    SI is taken at peak load. When it has no more to offer, the gain over the whole year is tried.
    The first plan of a population is built so, and the rest are drawn sparse.
    """

    def _offers(self, search: Search, genome: np.ndarray) -> Iterator[np.ndarray]:
        problem = search.problem
        genes, buses = np.flatnonzero(problem.room(genome)), _buses_in_need(problem, genome)
        loads: tuple[Load, ...] = ("peak", "year")
        for load in loads[: 1 + problem.case.varies]:
            worth = _worth(search, genome, genes, load, buses)
            for gene in genes[np.argsort(-worth, kind="stable")[: np.count_nonzero(worth > 0)]]:
                yield genome + (np.arange(len(genome)) == gene)

    def __call__(self, search: Search, count: int) -> np.ndarray:
        genomes = Sparse()(search, count)
        genomes[0] = built_by(search, search.problem.lower, self._build)
        search.made(genomes[0])
        return genomes

    def _build(self, search: Search, genome: np.ndarray) -> np.ndarray:
        while True:
            rank, fallback = search.evaluate(genome).rank(0), None
            for offer in self._offers(search, genome):
                if search.evaluate(offer).rank(0) < rank:
                    genome = offer
                    break
                fallback = offer if fallback is None else fallback
            else:
                # A violation may need two circuits before it falls at all.
                if not rank[0] or fallback is None:
                    return genome
                genome = fallback


class SiMutation(Part):
    """With probability `rate`, remove a circuit, add one, or both.

    The one added is the best by SI for its cost among `tries` candidates drawn at random.
    `load = "year"` takes the gain over the whole load curve in place of that at the peak.
    """

    rate: float = Field(default=1, ge=0, le=1)
    tries: int = Field(default=8, ge=1)
    load: Load = "peak"

    def prepare(self, problem: Problem) -> None:
        getattr(problem.facets[States], self.load)

    def __call__(self, search: Search, genome: np.ndarray) -> np.ndarray:
        if search.rng.random() >= self.rate:
            return genome
        if isinstance(search.problem, Staged):
            stage = int(search.rng.integers(len(search.problem.stages)))
            child = in_stage(search, search.problem.tidy(genome)[0], stage, self._mutate, "earlier")
        else:
            child = self._mutate(search, genome)
        search.made(child)
        return child

    def _mutate(self, search: Search, genome: np.ndarray) -> np.ndarray:
        problem, rng = search.problem, search.rng
        child, move = problem.tidy(genome)[0], rng.integers(3)
        built, room = np.flatnonzero(child[: problem.integers]), np.flatnonzero(problem.room(child))
        if len(built) and (move != 1 or not len(room)):
            taken = rng.choice(built)
            child[taken] -= 1
            room = room[room != taken]
        if len(room) and (move != 0 or not len(built)):
            genes = rng.permutation(room)[: self.tries]
            child[genes[_worth(search, child, genes, self.load, slice(None)).argmax()]] += 1
        nudge_k(search, child)
        return child
