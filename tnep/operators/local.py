"""Local search."""

import numpy as np
from pydantic import Field

from tnep.operators.part import Part
from tnep.problems.reliability import Reliable
from tnep.search import Search

Rank = tuple[float, float]


def _neighbours(genome: np.ndarray, removed: np.ndarray, added: np.ndarray) -> np.ndarray:
    """A spare last column takes the moves at gene -1, which is none."""
    genomes, rows = np.empty((len(added), len(genome) + 1)), np.arange(len(added))
    genomes[:, :-1], genomes[:, -1] = genome, 0
    genomes[rows, removed] -= 1
    genomes[rows, added] += 1
    return genomes[:, :-1]


def _combined(
    search: Search, genome: np.ndarray, better: np.ndarray, rank: Rank
) -> tuple[np.ndarray, Rank]:
    """The first of the `better` neighbours, or the first few of their moves made together."""
    moves, taken = better - genome, np.zeros(len(genome), dtype=bool)
    apart = []
    for row, genes in enumerate(moves != 0):
        if not (taken & genes).any():
            apart.append(row)
            taken |= genes
    if len(apart) > 1:
        together = genome + moves[apart].cumsum(axis=0)[1:]
        scores = search.evaluate(together)
        if scores.rank(best := scores.order()[0]) < rank:
            return together[best], scores.rank(best)
    return better[0], rank


class Descent(Part):
    """Remove, add or swap one circuit for as long as that helps; then tune any k genes.

    Up to `breadth` moves are tried from each plan, the most promising first. Where a flow can rank
    them, which counts as one evaluation, they go at once; else in batches that double from `batch`.
    """

    breadth: int = Field(default=96, ge=1)
    batch: int = Field(default=16, ge=1)

    def _step(
        self, search: Search, genome: np.ndarray, rank: Rank
    ) -> tuple[np.ndarray, Rank] | None:
        if search.guide.screens:
            search.charge()
        removed, added = search.guide.moves(genome, rank, self.breadth, search.rng)
        cheap = search.guide.screens and Reliable not in search.problem.facets
        start, size = 0, self.breadth if cheap else self.batch
        while start < len(added):
            some = slice(start, start + size)
            tried = _neighbours(genome, removed[some], added[some])
            scores = search.evaluate(tried)
            if gains := [move for move in scores.order() if scores.rank(move) < rank]:
                return _combined(search, genome, tried[gains], scores.rank(gains[0]))
            start, size = some.stop, 2 * size
        return None

    def _tune(self, search: Search, genome: np.ndarray, rank: Rank) -> np.ndarray:
        """Step each k alone both ways, then all that helped at once: they hardly interact."""
        genes = np.arange(search.problem.integers, len(genome))
        columns = np.arange(len(genes))
        for scale in np.exp(search.rng.uniform(0.5, 1.5) * np.array([1, 0.3, 0.1, 0.03])):
            tried = np.tile(genome, (2, len(genes), 1))
            tried[:, columns, genes] *= np.array([[scale], [1 / scale]])
            cost = search.evaluate(tried.reshape(-1, len(genome))).cost.reshape(2, -1)
            stepped = tried[cost.argmin(axis=0), columns, genes]
            joint = genome.copy()
            joint[genes] = np.where(cost.min(axis=0) < rank[1], stepped, genome[genes])
            if (found := search.evaluate(joint).rank(0)) < rank:
                genome, rank = search.problem.tidy(joint)[0], found
        return genome

    def __call__(self, search: Search, genome: np.ndarray) -> np.ndarray:
        genome, path = search.problem.tidy(genome)[0], []
        rank = search.evaluate(genome).rank(0)
        while (end := search.trails.end_from(genome)) is None:
            if not (step := self._step(search, genome, rank)):
                break
            path.append(genome)
            genome, rank = step
        if search.problem.integers < len(genome):
            return genome if rank[0] else self._tune(search, genome, rank)
        genome = genome if end is None else end
        search.trails.add(path, genome)
        return genome
