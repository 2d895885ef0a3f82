"""What the network can tell a search. It only steers: plans are judged by their scores."""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property

import numpy as np

from tnep.network.neighbours import Neighbours
from tnep.network.reshape import Reshaper
from tnep.problems.model import Ranking
from tnep.problems.problem import Problem
from tnep.problems.repairs import Repairs
from tnep.problems.risk import Reliable
from tnep.problems.terms import SECURE, SERVED

_DETOUR = 1.3
_RISK_TERMS, _RISK_CAPS = {"eic", "eens_cost"}, {"max_eens"}


def after_moves(genome: np.ndarray, removed: np.ndarray, added: np.ndarray) -> np.ndarray:
    """A spare last column takes the moves at gene -1, which is none."""
    genomes, rows = np.empty((len(added), len(genome) + 1)), np.arange(len(added))
    genomes[:, :-1], genomes[:, -1] = genome, 0
    genomes[rows, removed] -= 1
    genomes[rows, added] += 1
    return genomes[:, :-1]


class Guide:
    """Speaks in genes: positions among the problem's `candidates`."""

    def __init__(self, problem: Problem, screened: Callable[[int], None] = lambda _: None) -> None:
        self._screened = screened
        self._problem, self._grid = problem, problem.facets.grid
        self._price = np.r_[problem.prices, 0.0]
        self._corridor = np.r_[problem.candidates, -1]
        self._ends = np.array([self._grid.start, self._grid.end])[:, self._corridor]
        rest = [term.least for term in problem.terms if term.per_circuit is None]
        self._least = -np.inf if None in rest else sum(least or 0 for least in rest)

    @cached_property
    def _repairs(self) -> Repairs:
        return Repairs(self._problem)

    @cached_property
    def _ranking(self) -> Ranking | None:
        problem, model = self._problem, self._problem.model
        if model.intact not in problem.constraints:
            return None
        own = {part.name for part in (*model.equations(problem.facets), SECURE)}
        names = [term.name for term in problem.terms if term.per_circuit is None]
        alone = own.issuperset([*names, *(c.name for c in problem.constraints)])
        return problem.ranking(alone)

    @cached_property
    def _reshaper(self) -> Reshaper | None:
        ranking, problem = self._ranking, self._problem
        tabulated = (
            isinstance(ranking, Neighbours) and len(ranking.tables.factors) == self._grid.buses
        )
        if not (tabulated and problem.per_circuit.min() >= 0):
            return None
        assert isinstance(ranking, Neighbours)
        return Reshaper(self._grid, ranking.tables, problem.per_circuit)

    def leaps(
        self, genome: np.ndarray, count: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Up to `count` plans in which a few circuits have given way to others, if the network can
        tell of any; and a guess at their costs, less some constant."""
        if not self._reshaper:
            return genome[None][:0], np.zeros(0)
        problem, seeds = self._problem, rng.integers(2**64, size=count, dtype=np.uint64)
        circuits = self._grid.existing + problem.new_circuits(genome)
        found, guess, screened = self._reshaper.propose(circuits, seeds)
        self._screened(screened)
        other = (guess < np.inf) & (found != circuits).any(axis=1)
        genomes = np.tile(genome, (int(other.sum()), 1))
        genomes[:, : problem.integers] = (found[other] - self._grid.existing)[:, problem.candidates]
        return genomes, guess[other]

    @cached_property
    def _detours(self) -> np.ndarray:
        """Rows of three genes: the last two join the ends of the first, at not much more cost."""
        near: dict[int, dict[int, int]] = defaultdict(dict)
        ends, price = self._ends[:, :-1].T.tolist(), self._price.tolist()
        for gene in np.argsort(-self._price[:-1], kind="stable").tolist():
            one, other = ends[gene]
            near[one][other] = near[other][one] = gene
        rows = [
            (gene, near[one][by], near[other][by])
            for gene, (one, other) in enumerate(ends)
            for by in sorted(near[one].keys() & near[other].keys())
            if price[near[one][by]] + price[near[other][by]] <= _DETOUR * price[gene]
        ]
        return np.array(rows, int).reshape(-1, 3)

    def detours(self, genome: np.ndarray) -> np.ndarray:
        """The plans in which one circuit has become two by way of another bus, or two one."""
        genes = np.tile(self._detours, (2, 1))
        change = np.repeat([[-1, 1, 1], [1, -1, -1]], len(self._detours), axis=0)
        counts = genome[genes] + change
        able = ((counts >= 0) & (counts <= self._problem.upper[genes])).all(axis=1)
        genomes = np.tile(genome, (int(able.sum()), 1))
        np.put_along_axis(genomes, genes[able], counts[able], axis=1)
        return genomes

    @property
    def knows_risks(self) -> bool:
        """Whether the problem heeds outage states from which `reinforcements` can be had."""
        facets = self._problem.facets
        heeded = Reliable in facets and "eens" in facets[Reliable].used
        return heeded and not facets.case.profiles and self._problem.integers > 0

    @property
    def only_risks(self) -> bool:
        """Whether those are all that a circuit can gain, in a plan that serves its load."""
        problem = self._problem
        terms = {term.name for term in problem.terms if term.per_circuit is None}
        rules = {c.name for c in problem.constraints if c not in (SERVED, SECURE)}
        known = terms <= _RISK_TERMS and rules <= _RISK_CAPS and not problem.objectives
        return known and self.knows_risks

    def reinforcements(
        self, genome: np.ndarray, rank: tuple[float, float], workers: int
    ) -> list[int]:
        """Genes whose next circuit seems to pay in outages saved, each counting on those before it.

        For a plan that breaks a cap, those that save most for their price, up to half of the risk.
        """
        problem, (violation, cost) = self._problem, rank
        states, counts = problem.facets[Reliable].use("eens"), genome[: problem.integers]
        system = states.system(problem.model.variant(problem.unpriced(genome), 0))
        mw, shares = states.relief(system, workers)
        shares, price = shares[:, problem.candidates], np.maximum(self._price[:-1], 1e-9)
        worth = (cost - counts @ self._price[:-1]) / max(mw.sum(), 1e-12)
        room, left, found = (
            counts < problem.upper[: problem.integers],
            np.ones(len(mw)),
            list[int](),
        )
        self._screened(int(room.sum()))
        while not violation or mw @ left > mw.sum() / 2:
            shares.data = np.minimum(shares.data, left[shares.indices])
            saved = (mw @ shares) * room / price
            if saved[best := int(saved.argmax())] * (1 if violation else worth) <= (not violation):
                break
            left, room[best] = left - shares[:, [best]].toarray()[:, 0], False
            found.append(best)
        return found

    def wanted_mw(self, genomes: np.ndarray, markup: np.ndarray, workers: int = 1) -> np.ndarray:
        """The flow that the hybrid LP would add at each gene, with prices times `markup`."""
        problem = self._problem
        by_corridor = np.ones((len(genomes), len(self._grid.start)))
        by_corridor[:, problem.candidates] = markup
        wanted = self._repairs.wanted_mw(problem.new_circuits(genomes), by_corridor, workers)
        return wanted[:, problem.candidates]

    def moves(
        self,
        genome: np.ndarray,
        rank: tuple[float, float],
        count: int,
        rng: np.random.Generator,
        barred: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Up to `count` removals, additions and swaps that may beat `rank`, the likeliest first.

        Returns the gene that each takes a circuit from and the gene it gives one to; -1 is none.
        A move is left out if its construction cost and losses alone make it too dear, or if it
        overloads the intact network. With no ranking, all removals and additions come first,
        whatever their number, and then the swaps between corridors that share a bus.
        `barred` masks the genes not to take from and, in its second row, those not to give to.
        """
        problem, (violation, cost) = self._problem, rank
        counts = genome[: problem.integers]
        able = np.array([counts > 0, counts < problem.upper[: problem.integers]])
        able = able if barred is None else able & ~barred
        removed, added = (np.append(-1, np.flatnonzero(genes)) for genes in able)
        building = self._price[added] - (self._price[removed, None] - counts @ self._price[:-1])
        ceiling = np.inf if violation else min(cost - self._least, np.finfo(float).max)
        different = removed[:, None] != added
        if self._ranking:
            circuits = self._grid.existing + problem.new_circuits(genome)
            corridors = self._corridor[removed], self._corridor[added]
            key = self._ranking.rank(circuits, *corridors, building, ceiling, count)
            self._screened(int(different.sum()))
            rows, columns = np.nonzero(different & (key < np.inf))
            keys = [key[rows, columns]]
            if violation:  # It may be of a constraint that flows do not show: try removals first.
                kind = (columns > 0) * (1 + (rows > 0))
                keys = [rng.random(len(rows)), kind, keys[0].round(4)]
            order = np.lexsort(keys)[:count]
            return removed[rows[order]], added[columns[order]]
        rows, columns = np.nonzero(different & (building < ceiling))
        swap = (rows > 0) & (columns > 0)
        ends = self._ends[:, removed[rows]], self._ends[:, added[columns]]
        apart = (ends[0][:, None] != ends[1]).all(axis=(0, 1))
        key = rng.random(len(rows))
        key = key if violation else np.where(swap, key, building[rows, columns])
        order = np.lexsort((key, swap & apart, swap))[: count + np.count_nonzero(~swap)]
        removed, added = removed[rows[order]], added[columns[order]]
        if violation or not self._repairs.telling:
            return removed, added
        every = np.arange(len(self._grid.start))
        taken, given = (every == self._corridor[genes, None] for genes in (removed, added))
        self._screened(len(added))
        hopeful = self._repairs.may_serve(problem.new_circuits(genome) - taken + given)
        return removed[hopeful], added[hopeful]
