"""The search for a large network: one plan, improved a region at a time."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from tnep.operators.local import Descent
from tnep.operators.part import Part
from tnep.operators.repairs import HybridRepair
from tnep.problems import Problem
from tnep.search import Search
from tnep.search.rebuilder import Rebuilder

_SWEEPS_AS_A_START = 3


def _region(problem: Problem, centre: int, size: int) -> np.ndarray:
    """A mask of the `size` genes that are nearest to the gene `centre`."""
    grid, corridors = problem.facets.grid, problem.candidates
    graph = sparse.csr_matrix((np.ones(len(grid.start)), (grid.start, grid.end)), (grid.buses,) * 2)
    order = breadth_first_order(graph, grid.start[corridors[centre]], False, False)
    place = np.full(grid.buses, grid.buses)
    place[order] = np.arange(len(order))
    far = np.maximum(place[grid.start], place[grid.end])[corridors]
    return np.isin(np.arange(len(far)), np.argsort(far, kind="stable")[:size])


class Regions(Part):
    """Each generation passes once over the whole network.

    Where circuits are the only cost, it ruins and recreates the plan around each of them. In any
    other problem that gives the start, and a descent then works on `corridors` at a time.
    """

    corridors: int = Field(default=300, ge=1)
    breadth: int = Field(default=16, ge=1)

    def _rebuild(self, search: Search) -> Iterator[dict[str, np.ndarray]]:
        state, rebuilder = search.resumed, search.rebuilder
        while True:
            rebuilder.begin(state.get("genome", search.problem.lower), search.rng, state)
            if state:
                rebuilder.sweep(search.rng)
            rebuilder.mend(search.rng)
            genome, before = rebuilder.genome, search.best
            if before is None or before.violation:  # A trial may be in doubt where HiGHS is not.
                if search.evaluate(genome).violation[0]:
                    genome = HybridRepair(noise=0)(search, genome[None])[0]
                    search.evaluate(genome)
            elif search.problem.new_circuits(genome) @ search.problem.per_circuit < before.cost:
                search.evaluate(genome)
            search.agree(search.best is before)
            yield (state := {"genome": genome, **rebuilder.memory})

    def _start(self, search: Search) -> np.ndarray:
        problem, rng, genome = search.problem, search.rng, search.problem.lower
        if Rebuilder.helps(problem):
            search.rebuilder.begin(genome, rng)
            search.rebuilder.mend(rng)
            search.evaluate(search.rebuilder.genome)
            for _ in range(_SWEEPS_AS_A_START):
                search.rebuilder.sweep(rng)
                search.rebuilder.mend(rng)
            genome = search.rebuilder.genome
        search.evaluate(HybridRepair(noise=0)(search, genome[None]))
        assert search.best
        return search.best.genome

    def _descend(self, search: Search) -> Iterator[dict[str, np.ndarray]]:
        problem, descent = search.problem, Descent(breadth=self.breadth, batch=4)
        genome = search.resumed["genome"] if search.resumed else self._start(search)
        while True:
            before, waiting = search.best, np.ones(problem.integers, dtype=bool)
            while waiting.any():
                region = _region(
                    problem, search.rng.choice(np.flatnonzero(waiting)), self.corridors
                )
                genome, waiting = (
                    descent.within(search, genome, region & waiting),
                    waiting & ~region,
                )
            genome = descent.tune(search, genome)
            search.agree((search.best is before) * 4)
            yield {"genome": genome}

    def __call__(self, search: Search) -> Iterator[dict[str, np.ndarray]]:
        return (self._rebuild if Rebuilder.suffices(search.problem) else self._descend)(search)
