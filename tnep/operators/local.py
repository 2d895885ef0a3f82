"""Local search."""

import math

import numpy as np
from pydantic import Field

from tnep.operators.part import Part
from tnep.operators.stages import around, in_stage
from tnep.problems import Problem
from tnep.problems.guide import after_moves
from tnep.problems.stages.problem import Staged
from tnep.search import Search
from tnep.search.rebuilder import Rebuilder

Rank = tuple[float, float]

_TENURE = (2, 8), (9, 21)
"""The least and the most steps for which an addition, and a removal, may not be undone."""
_LONGEST_WALK, _FOR_BUSES = 400, 30
"""Steps with no gain. A larger network has dearer steps, and gets fewer."""
_FIRST, _SETTLING = (0.5, 8), (0.05, 13)
_WALKS = ((0.1, 8), (0.03, 48), (1, 13), (0.02, 144))
"""A share of the longest walk, and the moves that are priced in each of its steps."""
_LEAPS, _PRICED = 16, 6
_COOLING, _LONGEST_DRIFT = (0.5, 0.15), 25
_HEAT, _SWEEPS_A_STEP, _SWEEPS_IN_A_STAGE = 0.2, 0.4, 0.16
"""Heats are shares of the mean price of a plan's circuits."""


def anneals(problem: Problem) -> bool:
    """Whether a thorough local search is the compiled ruin and recreate."""
    return Rebuilder.suffices(problem.stages[-1] if isinstance(problem, Staged) else problem)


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
    if len(apart) > 2:
        together = genome + moves[apart].cumsum(axis=0)[1:]
        scores = search.evaluate(together)
        if scores.rank(best := scores.order()[0]) < rank:
            return together[best], scores.rank(best)
    return better[0], rank


def _tune(search: Search, genome: np.ndarray, rank: Rank) -> np.ndarray:
    """Step each k alone both ways, then all that helped at once: they hardly interact."""
    genes = np.arange(search.problem.integers, len(genome))
    columns = np.arange(len(genes))
    for scale in np.exp(search.rng.uniform(0.5, 1.5) * np.array([2, 1, 0.3, 0.1, 0.03])):
        tried = np.tile(genome, (2, len(genes), 1))
        tried[:, columns, genes] *= np.array([[scale], [1 / scale]])
        cost = search.evaluate(tried.reshape(-1, len(genome))).cost.reshape(2, -1)
        stepped = tried[cost.argmin(axis=0), columns, genes]
        joint = genome.copy()
        joint[genes] = np.where(cost.min(axis=0) < rank[1], stepped, genome[genes])
        if (found := search.evaluate(joint).rank(0)) < rank:
            genome, rank = search.problem.tidy(joint)[0], found
    return genome


def _detour(search: Search, genome: np.ndarray, rank: Rank) -> tuple[np.ndarray, Rank] | None:
    if not len(tried := search.guide.detours(genome)):
        return None
    scores = search.evaluate(tried)
    best = scores.order()[0]
    return (tried[best], scores.rank(best)) if scores.rank(best) < rank else None


def _drift(search: Search, genome: np.ndarray, rank: Rank) -> tuple[np.ndarray, Rank] | None:
    """Anneal by moves of several circuits at once. Gives the last plan, if any move was taken."""
    new, moved = search.problem.new_circuits(genome), False
    price = new @ search.problem.per_circuit / max(new.sum(), 1)
    for heat in price * np.linspace(*_COOLING, min(new.sum(), _LONGEST_DRIFT)):
        tried, guess = search.guide.leaps(genome, _LEAPS, search.rng)
        if len(tried):
            tried = tried[np.argsort(guess, kind="stable")[:_PRICED]]
            scores = search.evaluate(tried)
            move = scores.order()[0]
            if scores.rank(move) < (0, rank[1] - heat * np.log(1 - search.rng.random())):
                genome, rank, moved = tried[move], scores.rank(move), True
    return (genome, rank) if moved else None


class Descent(Part):
    """Remove, add or swap one circuit for as long as that helps; then tune any k genes.

    Up to `breadth` moves are tried from each plan, the most promising first, in batches that double
    from `batch`. If the model's moves are cheap they go at once, and a tabu search then walks on
    from the local optimum until `walk` steps for each circuit of the plan have brought no gain.
    Moves of several circuits at once follow.
    Where circuits are the only cost, the walk comes first, and is a compiled ruin and recreate.
    """

    breadth: int = Field(default=48, ge=1)
    batch: int = Field(default=8, ge=1)
    walk: float = Field(default=0, ge=0)

    def _step(
        self, search: Search, genome: np.ndarray, rank: Rank, barred: np.ndarray | None = None
    ) -> tuple[np.ndarray, Rank] | None:
        removed, added = search.guide.moves(genome, rank, self.breadth, search.rng, barred)
        start, size = 0, self.breadth if search.problem.effort().many_moves else self.batch
        while start < len(added):
            some = slice(start, start + size)
            tried = after_moves(genome, removed[some], added[some])
            scores = search.evaluate(tried)
            order = scores.order()
            violation, cost = scores.violation[order], scores.cost[order]
            gains = order[(violation < rank[0]) | ((violation == rank[0]) & (cost < rank[1]))]
            if len(gains):
                return _combined(search, genome, tried[gains], scores.rank(gains[0]))
            start, size = some.stop, 2 * size
        return None

    def _walk(
        self, search: Search, genome: np.ndarray, rank: Rank, share: float, breadth: int
    ) -> tuple[np.ndarray, Rank]:
        """Always take the best move that undoes no recent one, uphill too."""
        whole, best = search.problem.integers, genome
        circuits = genome[:whole].sum()
        longest = _LONGEST_WALK / max(search.problem.facets.grid.buses / _FOR_BUSES, 1)
        patience = share * min(self.walk * circuits, circuits**2, longest)
        breadth = min(self.breadth, breadth)
        barred_until, step, gained = np.zeros((2, whole + 1)), 0, 0
        while (step := step + 1) <= gained + patience:
            barred = barred_until[:, :-1] >= step
            removed, added = search.guide.moves(genome, (0, np.inf), breadth, search.rng, barred)
            if not len(added):
                break
            tried = after_moves(genome, removed, added)
            scores = search.evaluate(tried)
            move = scores.order()[0]
            genome = tried[move]
            tenure = search.rng.integers(*_TENURE)
            barred_until[(0, 1), (added[move], removed[move])] = step + tenure
            if scores.rank(move) < rank:
                best, rank, gained = genome, scores.rank(move), step
        return best, rank

    def _roam(self, search: Search, genome: np.ndarray, rank: Rank) -> tuple[np.ndarray, Rank]:
        """Walk and leap in turn. After a round that gains nothing, the walk is longer or wider."""
        (genome, rank), idle = self._walk(search, genome, rank, *_FIRST), 0
        while self.walk and idle < len(_WALKS):
            before = rank
            genome, rank = self._walk(search, genome, rank, *_WALKS[idle])
            if far := _detour(search, genome, rank) or _drift(search, genome, rank):
                found = self._walk(search, *far, *_SETTLING)
                genome, rank = found if found[1] < rank else (genome, rank)
            idle = 0 if rank < before else idle + 1
        return genome, rank

    def _anneal(self, search: Search, genome: np.ndarray, rank: Rank) -> tuple[np.ndarray, Rank]:
        heats = np.linspace(_HEAT, 0, math.ceil(self.walk * _SWEEPS_A_STEP))
        found = search.rebuilder.anneal(genome, search.rng, heats)
        score = search.evaluate(found).rank(0)
        return (found, score) if score < rank else (genome, rank)

    def within(self, search: Search, genome: np.ndarray, barred: np.ndarray) -> np.ndarray:
        """The descent alone. `barred` masks the genes not to take from, and those not to add to."""
        rank = search.evaluate(genome).rank(0)
        while step := self._step(search, genome, rank, barred):
            genome, rank = step
        return genome

    @staticmethod
    def tune(search: Search, genome: np.ndarray) -> np.ndarray:
        rank, has_k = search.evaluate(genome).rank(0), search.problem.integers < len(genome)
        return _tune(search, genome, rank) if has_k and not rank[0] else genome

    def _rebuilt(self, search: Search, genome: np.ndarray) -> np.ndarray:
        """Mended, and briefly annealed."""
        search.rebuilder.begin(genome, search.rng)
        search.rebuilder.mend(search.rng)
        heats = np.linspace(_HEAT, 0, math.ceil(self.walk * _SWEEPS_IN_A_STAGE))
        return search.rebuilder.anneal(search.rebuilder.genome, search.rng, heats)

    def _in_stages(self, search: Search, genome: np.ndarray, rank: Rank) -> np.ndarray:
        """Moves across the stages and then the changes of whole stages, while either helps.

        A stage is searched between its neighbours or, where that is quick, with all around it.
        """
        problem, path, stages = search.problem, [], search.problem.stage_count
        quick = self.walk and anneals(problem)
        steps = self.model_copy(update={"breadth": stages}) if quick else self
        while (end := search.trails.end_from(genome)) is None:
            path.append(genome)
            if step := steps._step(search, genome, rank):
                genome, rank = problem.tidy(step[0])[0], step[1]
                continue
            for stage in search.rng.permutation(stages).tolist():
                if quick:
                    changed = around(search, genome, stage, self._rebuilt)
                else:
                    changed = in_stage(search, genome, stage, self, "both")
                if (found := search.evaluate(changed).rank(0)) < rank:
                    genome, rank = changed, found
            if genome is path[-1] or len(genome) > problem.integers:
                break
        search.trails.add(path, genome := genome if end is None else end)
        return genome

    def __call__(self, search: Search, genome: np.ndarray) -> np.ndarray:
        genome, path = search.problem.tidy(genome)[0], []
        rank = search.evaluate(genome).rank(0)
        if isinstance(search.problem, Staged):
            return self._in_stages(search, genome, rank)
        if self.walk and not rank[0] and Rebuilder.suffices(search.problem):
            genome, rank = self._anneal(search, genome, rank)
            if search.best and rank > search.best[:2]:  # Only the best is worth exact steps.
                return genome
        while (end := search.trails.end_from(genome)) is None:
            path.append(genome)
            if not (step := self._step(search, genome, rank)):
                break
            genome, rank = step
        if end is None and not rank[0] and search.problem.effort().many_moves:
            genome, rank = self._roam(search, genome, rank)
        if search.problem.integers < len(genome):
            return self.tune(search, genome)
        genome = genome if end is None else end
        search.trails.add(path, genome)
        return genome
