"""What the network's physics can tell a search. It only steers: plans are judged by their scores."""

from functools import cached_property

import numpy as np

from tnep.network import TOLERANCE_MW
from tnep.network.hybrid import Hybrid
from tnep.network.neighbours import Neighbours
from tnep.problems.models import SECURE, SERVED, WITHIN_LIMITS, loss_price
from tnep.problems.outcome import Operating, Shedding
from tnep.problems.problem import Problem


class Guide:
    """Speaks in genes: positions among the problem's `candidates`."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._grid = problem, problem.facets.grid
        self._limits = problem.facets[Shedding].limits
        self._price = np.r_[problem.per_circuit[problem.candidates], 0.0]
        self._corridor = np.r_[problem.candidates, -1]
        operated = WITHIN_LIMITS in problem.constraints
        self._loss_price = loss_price(problem.case) if operated else 0.0
        spare = abs(self._limits.intact_mw.sum() - self._limits.demand_mw.sum())
        self.screens = operated or (SERVED in problem.constraints and spare <= TOLERANCE_MW)
        """Whether the dispatch is one definite flow, so that `moves` can see overloads."""
        rest = [term.least for term in problem.terms if term.per_circuit is None]
        self._least = -np.inf if None in rest else sum(least or 0 for least in rest)

    @cached_property
    def _hybrid(self) -> Hybrid:
        problem = self._problem
        return Hybrid(self._grid, self._limits, problem.per_circuit, SECURE in problem.constraints)

    @cached_property
    def _neighbours(self) -> Neighbours:
        losses = np.zeros(len(self._grid.start))
        if self._loss_price:
            losses = self._problem.facets[Operating].system.loss_per_mw2
        return Neighbours(self._grid, self._limits.intact_mw, self._limits.demand_mw, losses)

    def wanted_mw(self, genomes: np.ndarray, markup: np.ndarray, workers: int = 1) -> np.ndarray:
        """The flow that the hybrid LP would add at each gene, with prices times `markup`."""
        problem = self._problem
        by_corridor = np.ones((len(genomes), len(self._grid.start)))
        by_corridor[:, problem.candidates] = markup
        wanted = self._hybrid.wanted_mw(problem.new_circuits(genomes), by_corridor, workers)
        return wanted[:, problem.candidates]

    def moves(
        self, genome: np.ndarray, rank: tuple[float, float], rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The removals, additions and swaps that may beat `rank`, the most promising first.

        Returns the gene that each takes a circuit from and the gene it gives one to; -1 is none.
        A move is left out if its construction cost and losses alone make it too dear, or if it
        overloads the intact network.
        """
        problem, (violation, cost) = self._problem, rank
        counts = genome[: problem.integers]
        added = np.append(np.flatnonzero(counts < problem.upper[: problem.integers]), -1)
        removed = np.append(np.flatnonzero(counts), -1)
        floor = self._price[added] - self._price[removed, None]
        floor += counts @ self._price[:-1]
        overload = np.zeros(floor.shape)
        if self.screens:
            circuits = self._grid.existing + problem.new_circuits(genome)
            losses, overload = self._neighbours.screen(
                circuits, self._corridor[removed], self._corridor[added]
            )
            floor += self._loss_price * losses
        hopeful = removed[:, None] != added
        if violation > 0:
            key = overload if self.screens else rng.random(floor.shape)
        else:
            hopeful &= (overload <= 10 * TOLERANCE_MW) & (floor + self._least < cost)
            key = floor
        rows, columns = np.nonzero(hopeful)
        # Without the screen most swaps fail, and the few single moves should not wait for them.
        swap = (removed[rows] >= 0) & (added[columns] >= 0) & (not self.screens)
        order = np.lexsort((key[rows, columns], swap))
        return removed[rows[order]], added[columns[order]]
