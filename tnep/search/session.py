"""One run of one algorithm on one problem."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from tnep.compiled import working_seconds
from tnep.errors import InputError
from tnep.network.tally import lps_solved
from tnep.problems import Problem, Scores
from tnep.problems.cache import Cache
from tnep.problems.guide import Guide, after_moves
from tnep.problems.stages.guide import StagedGuide
from tnep.problems.stages.problem import Staged
from tnep.search.archive import Archive
from tnep.search.budget import Best, Bound, Budget, Stop, work_of
from tnep.search.rebuilder import Rebuilder
from tnep.search.trails import Trails
from tnep.search.turns import Turn
from tnep.watch import unwatched

_BARREN = 200_000
"""This many proposals in a row that were all seen before end a run."""
_IDLE_STEPS = 400
"""So do this many dear steps."""
FEWEST = 10
"""A smaller batch counts as so many proposals."""
_PROPOSALS = 10_000
"""The share of new plans is taken over so many."""
_LONG_LPS_FROM = 2000
"""Buses. From here an LP also has more pivots, as well as longer ones."""
_WORTH_THREADS = 1e-3
"""The seconds of a batch."""
_EVEN_STEP = 8
"""Plans between two looks at a budget of work, which must not depend on the clock."""


class Search:
    """All that an algorithm needs: the `problem`, random numbers from `rng`, and `evaluate`."""

    def __init__(self, problem: Problem, budget: Budget, seed: int, workers: int = 1) -> None:
        self.problem, self.budget, self.seed, self.workers = problem, budget, seed, workers
        self.rng = np.random.default_rng(seed)
        self.evaluations = 0
        self.screened = 0
        """Plans that a shortcut has ranked or ruled out, with no evaluation."""
        self.generation = 0
        self.best: Best | None = None
        self.trace: list[tuple[int, float, float, float]] = []
        """Evaluations, seconds, cost and violation, at each improvement."""
        self.worked: list[float] = []
        """The work at each of those, under a budget of it."""
        self.archive = Archive(len(problem.upper), len(problem.objectives))
        """The front so far, if the problem has objectives."""
        self.bound: Bound | None = None
        self.by_hand: dict[str, np.ndarray] = {}
        """Of a problem in stages, how far the two plans have come that are made by hand."""
        self._resumed: dict[str, np.ndarray] = {}
        self.can_resume = False
        self.black_box = False
        """Whether its algorithm is shown only scores."""
        self.refusal: InputError | None = None
        self.on_best: Callable[[Best], None] | None = None
        self.interrupted = False
        self.turn = Turn()
        self.half_time: Callable[[], None] | None = None
        """Called once, when half of the time limit is gone and there is a plan."""
        shape = (len(problem.upper), problem.integers, 2 + len(problem.objectives))
        self._cache, self._recorded = Cache(*shape), Cache(*shape)
        self._charged: set[int] = set()
        self.trails = Trails(self._cache)
        self._barren = self._improved_in = self._scored = 0
        self._proposed = self._scored_before = 0
        self._agreed = 0.0
        self._even = bool(budget.work)
        self._lps_before = lps_solved()
        self._started, self._each = working_seconds(), 1.0
        self._plans = problem.plans if problem.plans < self._cache.capacity / 2 else math.inf

    def __deepcopy__(self, memo: object = None) -> Self:
        """A library that copies its objective must not copy the count."""
        return self

    __copy__ = __deepcopy__

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "a search cannot be sent to another process; give it many plans at once, and tnep "
            "spreads them over its own workers"
        )

    @property
    def resumed(self) -> dict[str, np.ndarray]:
        """The state that the algorithm last yielded, if this run continues from a checkpoint."""
        self.can_resume = True
        return self._resumed

    @resumed.setter
    def resumed(self, state: dict[str, np.ndarray]) -> None:
        self._resumed = state

    @property
    def seconds(self) -> float:
        return working_seconds() - self._started

    @property
    def lps(self) -> int:
        return lps_solved() - self._lps_before

    @property
    def work(self) -> float:
        return work_of(self.evaluations, self.lps, self.screened)

    @property
    def _worked_out(self) -> bool:
        return self.budget.work is not None and self.work >= self.budget.work

    @property
    def lp_work(self) -> float:
        buses = self.problem.facets.grid.buses
        return self.lps * buses * max(1, buses / _LONG_LPS_FROM)

    @contextmanager
    def aside(self) -> Iterator[None]:
        """The seconds, LPs and plans inside are not the search's."""
        seconds, lps = self.seconds, self.lps
        try:
            with unwatched():
                yield
        finally:
            self._started += self.seconds - seconds
            self._lps_before += self.lps - lps

    @cached_property
    def cost_scale(self) -> float:
        """A power of ten above the costs of building nothing and of building everything."""
        with self.aside():
            ends = self.problem.score([self.problem.lower, self.problem.upper])
        return 10.0 ** math.ceil(math.log10(2 * max(np.abs(ends.cost).max(), 1)))

    @cached_property
    def rebuilder(self) -> Rebuilder:
        return Rebuilder(self.problem, self._cache.salt, self._examined, self._rebuilt)

    @cached_property
    def guide(self) -> Guide:
        """Each plan that it looks at is to be counted, by `charge`."""
        if isinstance(self.problem, Staged):
            return StagedGuide(self.problem, self._screen)
        return Guide(self.problem, self._screen)

    def _screen(self, plans: int) -> None:
        self.screened += plans

    def _examined(self, keys: list[int], screened: int) -> None:
        self._screen(screened)
        if not self._charge(keys, lambda: self.rebuilder.genome):
            self._barren += len(keys)

    def _rebuilt(self, cost: float, genome: Callable[[], np.ndarray]) -> None:
        if self.best and (0, cost + 1e-9 * abs(cost)) < self.best[:2]:
            self.made(genome())

    def repair(self, genomes: ArrayLike, noise: float = 0.0) -> np.ndarray:
        """Add to each plan the circuit that the hybrid LP uses most, until it uses none.

        Each sees its own prices, spread by the factor exp(`noise`). All on the way are counted.
        """
        problem, rows = self.problem, self.problem.tidy(genomes)
        # A large network lacks circuits in many places at once, and each LP is dear.
        share = min(problem.facets.grid.buses / 1000, 0.5)
        markups = np.exp(self.rng.normal(0, noise, (len(rows), 1, problem.integers)))
        for genome, markup in zip(rows, markups, strict=True):
            while problem.integers:
                self.charge(genome)
                (mw,) = self.guide.wanted_mw(genome[None], markup)
                if not (links := np.count_nonzero(mw)):
                    self.made(genome)
                    break
                genome[np.argsort(-mw, kind="stable")[: math.ceil(links * share)]] += 1
                genome[:] = problem.tidy(genome)[0]
        return rows

    def moves(self, genome: ArrayLike, count: int = 20) -> np.ndarray:
        """Up to `count` plans with a circuit more, fewer or moved, the likeliest to gain first."""
        if not (hasattr(count, "__index__") and count >= 1):
            raise InputError(f"count = {count!r}: give a whole number from 1")
        if len(rows := self.problem.tidy(genome)) != 1:
            raise InputError(f"these are {len(rows)} genomes; ask for the moves of one at a time")
        moves = self.guide.moves(rows[0], self.evaluate(rows).rank(0), count, self.rng)
        return self.problem.tidy(after_moves(rows[0], *moves)[:count])

    def agree(self, points: float) -> None:
        """Count evidence that the best plan will not be beaten. A better plan wipes it out."""
        self._agreed += points

    def idled(self, since: int) -> None:
        """Count a dear step as barren, if the evaluations are those `since` which it ran."""
        self._barren += _BARREN // _IDLE_STEPS * (self.evaluations == since)

    def settled(self) -> bool:
        """Whether the recipe's own stop finds that there is no more to gain."""
        budget = self.budget
        idle = (
            (self.generations_without_gain(), budget.patience),
            (self.evaluations_without_gain(), budget.stall),
            (self._agreed + 1, budget.agreed),
        )
        return any(most and used > most for used, most in idle)

    def check(self) -> None:
        """Raise `Stop` if the run is over."""
        budget, best = self.budget, self.best
        if self.refusal:
            raise Stop("refused")
        if best is None:
            return
        if self.interrupted:
            raise Stop("interrupted")
        if budget.reached_by(best):
            raise Stop("target")
        self._check_evaluations()
        if self._worked_out:
            raise Stop("max_work")
        if (call := self.half_time) and 2 * self.seconds >= (budget.seconds or math.inf):
            self.half_time = None
            call()
        if self.seconds >= (self.budget.seconds or math.inf):
            raise Stop("time_limit")
        if self._barren >= _BARREN or self._scored >= self._plans:
            raise Stop("exhausted")

    def _check_evaluations(self) -> None:
        if self._room(1) < 1:
            raise Stop("max_evals")

    def _room(self, wanted: int) -> int:
        most = self.budget.evaluations
        return wanted if most is None else min(wanted, int(most) - self.evaluations)

    def charge(self, genomes: ArrayLike) -> None:
        """Count plans that are about to be examined by other means than `evaluate`.

        A plan counts once, however often and by whatever means it is examined.
        """
        self._charge(self._cache.keys(self.problem.tidy(genomes)), lambda: self.problem.lower)

    def _charge(self, keys: list[int], so_far: Callable[[], np.ndarray]) -> bool:
        """Whether any was new."""
        with self.turn:
            rows, charged = self._cache.rows, self._charged
            fresh = [key for key in set(keys) - charged if key not in rows]
            spent = self.seconds * (1.5 if self.half_time else 1)  # The rest is for the check.
            late = spent >= (self.budget.seconds or math.inf)
            late = late or self.interrupted or self._worked_out
            if self.best is None and (late or self._room(len(fresh) + 1) <= len(fresh)):
                self.evaluate(so_far())  # A run must end with a plan to report.
            self.check()
            room = self._room(len(fresh))
            self.evaluations += room
            if room < len(fresh):
                raise Stop("max_evals")
            if len(self._charged) > self._cache.capacity:
                self._charged.clear()
            self._charged.update(fresh)
            return bool(fresh)

    def _price(self, genomes: np.ndarray, keys: list[int]) -> np.ndarray:
        problem, recorded = self.problem, self._recorded
        if recorded.rows and all(key in recorded.rows for key in keys):
            return recorded.table[[recorded.rows[key] for key in keys]]
        workers = self.workers if len(keys) * self._each > _WORTH_THREADS else 1
        with unwatched():
            return problem.table(problem.outcome(genomes, workers=workers))

    def _note(self, genomes: np.ndarray, keys: list[int], table: np.ndarray) -> None:
        """Count newly scored plans, and keep any that is the best so far."""
        best = self.best
        rank = (best.violation, best.cost) if best else (math.inf, math.inf)
        for plan, (cost, violation) in enumerate(table[:, :2].tolist()):
            self.evaluations += keys[plan] not in self._charged
            self._scored += 1
            if self.problem.objectives and not violation:
                row = [self.evaluations, self.seconds, cost, *table[plan, 2:].tolist()]
                if self.archive.offer(genomes[plan], row):
                    self._improved_in = self.generation
            # A gain that is only rounding must not keep a search alive.
            if (violation, cost + 1e-12 * abs(cost)) < rank:
                rank, at, seconds = (violation, cost), self.evaluations, self.seconds
                if self.trace and self.trace[-1][0] == at:  # This plan was counted earlier.
                    del self.trace[-1], self.worked[-1:]
                self.trace.append((at, seconds, cost, violation))
                self.worked += [min(self.work, most)] if (most := self.budget.work) else []
                self.best = Best(violation, cost, at, seconds, genomes[plan].copy())
                self._improved_in, self._agreed = self.generation, 0
                if self.on_best:
                    self.on_best(self.best)
                if self.budget.reached_by(self.best):
                    raise Stop("target")
                if self.best.meets(self.budget.least):
                    raise Stop("optimal")

    def _evaluate_new(
        self, genomes: np.ndarray, keys: list[int], check: Callable[[], None]
    ) -> np.ndarray:
        table, done = np.empty((len(keys), self._cache.table.shape[1])), 0
        while done < len(keys):
            check()
            # Slices of a fifth of a second keep the clock and Ctrl-C in view, and change no result.
            step = _EVEN_STEP if self._even else int(min(max(0.2 / self._each, self.workers), 1024))
            some = slice(done, done + self._room(min(step, len(keys) - done)))
            began = working_seconds()
            table[some] = self._price(genomes[some], keys[some])
            self._each = max(working_seconds() - began, 1e-6) / (some.stop - done)
            if self.best and self._worked_out:
                self.evaluations += sum(key not in self._charged for key in keys[some])
                raise Stop("max_work")
            self._note(genomes[some], keys[some], table[some])
            done = some.stop
        return table

    def evaluate(self, genomes: ArrayLike) -> Scores:
        """Score a batch, after rounding it into its bounds. Plans seen before cost nothing."""
        with self.turn:
            self.check()
            if self._scored >= (self.budget.priced or math.inf):
                raise Stop("work")
            scores, fresh = self._scores(genomes, self.check)
            self._barren = 0 if fresh else self._barren + max(len(scores.cost), FEWEST)
            self._proposed += len(scores.cost)
            if self._proposed >= _PROPOSALS:
                if self._scored - self._scored_before < self.budget.fresh_share * self._proposed:
                    self._barren = _BARREN
                self._proposed, self._scored_before = 0, self._scored
            return scores

    def _scores(self, genomes: ArrayLike, check: Callable[[], None]) -> tuple[Scores, bool]:
        """And whether any was new. `check` may stop the run before each slice of new plans."""
        keys = self._cache.keys(rows := self.problem.tidy(genomes))
        table, fresh = self._cache.filled(
            keys, lambda new: self._evaluate_new(rows[new], [keys[plan] for plan in new], check)
        )
        return Scores(table[:, 0], table[:, 1], table[:, 2:]), fresh

    def made(self, genome: np.ndarray) -> None:
        """Score a plan that is finished. If it has been paid for, no spent budget prevents that."""
        (key,) = keys = self._cache.keys(genomes := self.problem.tidy(genome))
        with self.turn:
            if key in self._cache.rows:
                return
            if key in self._charged:
                self._cache.store(keys, table := self._price(genomes, keys))
                self._barren = 0
                self._note(genomes, keys, table)
            else:
                self.evaluate(genomes)

    def settle(self, genome: np.ndarray) -> Scores:
        """Score one plan even after the time limit or Ctrl-C, but never past `max_evals`."""
        return self._scores(genome, self._check_evaluations)[0]

    def adopt(self, genome: np.ndarray) -> None:
        """Take note of a plan that was found by other means, without counting it."""
        keys = self._cache.keys(genomes := self.problem.tidy(genome))
        self._charged.update(keys)
        with suppress(Stop):
            self._note(genomes, keys, self._price(genomes, keys))

    def generations_without_gain(self) -> int:
        return self.generation - self._improved_in

    def evaluations_without_gain(self) -> int:
        return self.evaluations - (self.best.evaluations if self.best else 0)

    def progress(self) -> float:
        """The share that is used of whichever limit is nearest."""
        budget = self.budget
        shares = (
            (self.evaluations, budget.evaluations),
            (self.seconds, budget.seconds),
            (self.generation, budget.generations),
            (self.generations_without_gain(), budget.patience),
            (self.evaluations_without_gain(), budget.stall),
            (self._agreed, budget.agreed),
            (self.work, budget.work),
            (self.lp_work, budget.lp_work),
            (self._scored, budget.priced),
        )
        return max((used / most for used, most in shares if most), default=0.0)
