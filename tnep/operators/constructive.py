"""Building a plan one circuit at a time, where a relaxed LP asks for most."""

from functools import partial

import numpy as np
from pydantic import Field

from tnep.network.transport import Transport
from tnep.operators.part import Part
from tnep.operators.repairs import HybridRepair
from tnep.operators.stages import built_by
from tnep.operators.starts import Sparse
from tnep.search import Search

_PROMISING = 6


def _while_it_pays(search: Search, genomes: np.ndarray, noise: float) -> np.ndarray:
    """Where load may be shed nothing is lacking, so add one of the circuits that promise most."""
    only_adding = np.outer([True, False], np.ones(search.problem.integers, dtype=bool))
    for genome in genomes:
        while True:
            rank = search.evaluate(genome).rank(0)
            _, added = search.guide.moves(genome, rank, _PROMISING, search.rng, only_adding)
            spread = search.rng.normal(0, _PROMISING * noise, len(added))
            for gene in added[np.argsort(np.arange(len(added)) + spread)]:
                if search.evaluate(genome + (np.arange(len(genome)) == gene)).rank(0) < rank:
                    genome[gene] += 1
                    break
            else:
                break
    return genomes


class _Constructive(Part):
    """Builds `share` of a population, and draws the rest sparse.

    The first plan sees the true prices, the others prices spread by the factor exp(`noise`).
    """

    share: float = Field(default=1, gt=0, le=1)
    noise: float = Field(default=0.5, ge=0, le=3)

    def build(self, search: Search, genomes: np.ndarray, noise: float) -> np.ndarray:
        raise NotImplementedError

    def __call__(self, search: Search, count: int) -> np.ndarray:
        genomes, built = Sparse()(search, count), max(round(self.share * count), 1)
        genomes[:built, : search.problem.integers] = 0
        build = _while_it_pays if search.problem.model.sheds else self.build
        genomes[:1] = build(search, genomes[:1], 0)
        if built > 1:
            genomes[1:built] = build(search, genomes[1:built], self.noise)
        return genomes


class Garver(_Constructive):
    """Garver (1970), on the transportation model: the DC flow may still overload its plans."""

    def build(self, search: Search, genomes: np.ndarray, noise: float) -> np.ndarray:
        for genome in genomes:
            genome[:] = built_by(search, genome, partial(self._build_one, noise))
            search.made(genome)
        return genomes

    @staticmethod
    def _build_one(noise: float, search: Search, genome: np.ndarray) -> np.ndarray:
        problem = search.problem
        lp = Transport(problem.facets.grid, problem.facets.limits, problem.per_circuit)
        markup = np.exp(search.rng.normal(0, noise, len(problem.per_circuit)))
        while True:
            search.charge(genome)
            wanted = lp.wanted_mw(problem.new_circuits(genome), markup)[problem.candidates]
            if not wanted.any():
                return genome
            genome[wanted.argmax()] += 1


class VillasanaGarverSalon(_Constructive):
    """Villasana, Garver and Salon (1985), on the hybrid model: built circuits obey both laws."""

    def build(self, search: Search, genomes: np.ndarray, noise: float) -> np.ndarray:
        return HybridRepair(noise=noise)(search, genomes)


class Prune(Part):
    """Take out each circuit that the plan is better without, the dearest first.

    In stages, one that cannot go is put off for as long as that is better.
    """

    def __call__(self, search: Search, genome: np.ndarray) -> np.ndarray:
        problem, rank, genes = (
            search.problem,
            search.evaluate(genome).rank(0),
            np.arange(len(genome)),
        )
        step = problem.integers // search.problem.stage_count
        for gene in np.argsort(-problem.prices, kind="stable"):
            for to in (-1, *range(gene + step, problem.integers, step)[::-1]):
                while genome[gene] > 0:
                    moved = genome - (genes == gene) + (genes == to)
                    if (found := search.evaluate(moved).rank(0)) > rank:
                        break
                    genome, rank = moved, found
        return genome
