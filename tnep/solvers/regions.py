"""The search for a large network: one plan, improved a region at a time."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from pydantic import Field
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from tnep.operators.constructive import Prune
from tnep.operators.local import Descent
from tnep.operators.part import Part
from tnep.operators.repairs import HybridRepair
from tnep.operators.stages import in_stage
from tnep.problems import Problem
from tnep.problems.stages.problem import Staged
from tnep.search import Search
from tnep.search.rebuilder import Rebuilder
from tnep.solvers.by_hand import by_hand

_SWEEPS_AS_A_START, _SIZES = 3, 4
_PRUNING_SECONDS = 20
"""The most that the pruning of a plan in stages may be guessed to take."""
_GENERATIONS_A_TURN = 6
_BUSES_A_START = 2000
"""A sweep over so many that gains nothing says as much as one start of a population."""


def _region(problem: Problem, among: np.ndarray, centre: int, size: int) -> np.ndarray:
    """A mask of the `size` genes nearest to the gene `centre`, as far as they are `among` some."""
    grid, corridors = problem.facets.grid, problem.candidates
    ends, there = np.array([grid.start, grid.end]), grid.existing > 0
    there[corridors[centre]] = True
    graph = sparse.csr_matrix((np.ones(there.sum()), tuple(ends[:, there])), (grid.buses,) * 2)
    order = breadth_first_order(graph, grid.start[corridors[centre]], False, False)
    place = np.full(grid.buses, grid.buses)
    place[order] = np.arange(len(order))
    far = place[ends[:, corridors]].max(axis=0)
    far[centre] = -1
    return among & np.isin(np.arange(len(far)), np.argsort(far, kind="stable")[:size])


def _reinforce(search: Search, genome: np.ndarray) -> np.ndarray:
    """Add the circuits that seem to pay in outages saved, or the first of them, while they do."""
    while True:
        rank = search.evaluate(genome).rank(0)
        genes = search.guide.reinforcements(genome, rank, search.workers)
        firsts = [genes[: len(genes) >> halved] for halved in range(4)]
        tried = np.array([genome + np.isin(np.arange(len(genome)), some) for some in firsts])
        scores = search.evaluate(tried)
        if scores.rank(best := scores.order()[0]) >= rank:
            return genome
        genome = tried[best]


class Regions(Part):
    """Where circuits are the only cost, a generation ruins and recreates the plan around each one.

    In any other problem that gives the start, and a generation is a descent on `corridors` that lie
    together.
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
            search.agree(
                (search.best is before) * max(1, len(search.problem.case.buses) / _BUSES_A_START)
            )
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
        problem, state = search.problem, search.resumed
        descent = Descent(breadth=self.breadth, batch=4)
        genome = state["genome"] if state else self._start(search)
        waiting = state.get("waiting", np.zeros(problem.integers, dtype=bool))
        while True:
            before, counted = search.best, search.evaluations
            if waiting.any():
                centre = search.rng.choice(np.flatnonzero(waiting))
                # The ranking misses good moves, which a smaller region brings to the top.
                halved = int(search.rng.integers(_SIZES)) * (not search.guide.only_risks)
                region = _region(problem, waiting, centre, max(self.corridors >> halved, 1))
                waiting = waiting & ~region
                # Risks are dear to price, and `_reinforce` knows better where to add.
                barred = ~np.array([region, region & (not search.guide.only_risks)])
                genome = descent.within(search, genome, barred)
                search.agree((search.best is before) * 4 * region.mean())
            else:
                genome, waiting = descent.tune(search, genome), ~waiting
                genome = _reinforce(search, genome) if search.guide.knows_risks else genome
            search.idled(counted)
            yield {"genome": genome, "waiting": waiting}

    def _go_on(self, search: Search, genome: np.ndarray) -> np.ndarray:
        search.resumed = {"genome": genome}
        for _ in islice(self(search), _GENERATIONS_A_TURN):
            search.check()
        return search.best.genome if search.best else genome

    def _in_stages(self, search: Search) -> Iterator[dict[str, np.ndarray]]:
        """The plans that are made by hand are pruned. Any budget that is left goes on the best."""
        yield from by_hand(search, self)
        plans, problem = search.by_hand["hand"], search.problem
        limited = search.budget.given
        if "pruned" not in search.resumed:
            for genome in plans[search.evaluate(plans).order()]:
                genome = HybridRepair(noise=0)(search, genome[None])[0]
                seconds = genome[: problem.integers].sum() * problem.effort().fast_seconds
                quick = seconds <= _PRUNING_SECONDS and not search.by_hand["hand_cut_short"].any()
                search.evaluate(Prune()(search, genome) if quick else genome)
        while limited and search.best:
            yield search.by_hand | {"pruned": np.array(True)}
            genome = search.best.genome
            for stage in reversed(range(search.problem.stage_count)):
                genome = in_stage(search, genome, stage, self._go_on, "later")
            search.evaluate(genome)

    def __call__(self, search: Search) -> Iterator[dict[str, np.ndarray]]:
        if isinstance(search.problem, Staged):
            return self._in_stages(search)
        return (self._rebuild if Rebuilder.suffices(search.problem) else self._descend)(search)
