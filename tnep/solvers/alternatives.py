"""Cheap feasible plans that really differ: none of them only adds circuits to another.

A plan that does not hold a given one has fewer circuits than it in some corridor. So each plan
leads to a short search for each of its corridors, with that corridor capped (after Lawler, 1972).
The local optima that the main search met are the first to be tried.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tnep.compiled import working_seconds
from tnep.errors import warn
from tnep.network.grid import LARGE_FROM
from tnep.operators.constructive import Prune
from tnep.operators.local import Descent
from tnep.operators.repairs import HybridRepair
from tnep.problems import Outcome, Problem
from tnep.problems.model import affordable
from tnep.problems.stages.problem import Staged
from tnep.search import Budget, Search
from tnep.search.loop import run
from tnep.search.rebuilder import Rebuilder
from tnep.solvers.result import FEWER_FOUND, Alternative
from tnep.underway import counter

_SECONDS_EACH, _SEARCHES_EACH = 5, 60
"""The most for each plan that is asked for. The seconds are guessed from sizes."""
_BRANCHES, _MET, _LAST_MET = 20, 10, 1000
"""The dearest corridors of a plan that are capped; the local optima that are tried for each plan,
and among how many."""


class _Found(NamedTuple):
    cost: float
    genome: np.ndarray
    caps: np.ndarray
    """By corridor: the most new circuits that its search was offered."""


def _improve(search: Search, genome: np.ndarray) -> None:
    repair, descent, rng = HybridRepair(noise=0), Descent(breadth=144, walk=8), search.rng
    if search.problem.facets.grid.buses < LARGE_FROM:
        descent(search, repair(search, genome[None])[0])
        return
    if Rebuilder.helps(search.problem):
        search.rebuilder.begin(genome, rng)
        search.rebuilder.mend(rng)
        genome = search.rebuilder.genome
    genome = repair(search, genome[None])[0]
    search.evaluate(Prune()(search, genome) if isinstance(search.problem, Staged) else genome)


class _Explorer:
    def __init__(self, search: Search, count: int, seconds: float) -> None:
        self._main, self._count, self._until = search, count, working_seconds() + seconds
        self._problem = problem = search.problem.single()
        self._whole, self._each = problem.integers, problem.effort().fast_seconds
        self._left = count * affordable(self._each, _SECONDS_EACH)
        self._searches = count * _SEARCHES_EACH
        self._found: dict[bytes, _Found] = {}
        self._trimmed: set[bytes] = set()
        self._flabby: set[bytes] = set()
        self._expanded: set[bytes] = set()
        self._tried: set[bytes] = set()

    def _key(self, genome: np.ndarray) -> bytes:
        return self._problem.new_circuits(genome).tobytes()

    def offer(self, genomes: np.ndarray, caps: np.ndarray) -> float:
        """Gives the least cost among them."""
        scores = self._problem.score(genomes, workers=self._main.workers)
        self._left -= len(genomes)
        feasible = scores.violation == 0
        for genome, cost in zip(genomes[feasible], scores.cost[feasible].tolist(), strict=True):
            known = self._found.get(key := self._key(genome))
            if not known or cost < known.cost - 1e-12 * abs(cost):
                self._found[key] = _Found(cost, genome, caps)
        return float(scores.cost[feasible].min(initial=math.inf))

    @property
    def _may_go_on(self) -> bool:
        in_time = working_seconds() < self._until and not self._main.interrupted
        return in_time and self._left > 0 and self._searches > 0

    def _trim(self, plan: _Found) -> None:
        """A plan that is better with a circuit fewer gives way to that one."""
        self._trimmed.add(key := self._key(plan.genome))
        built = np.flatnonzero(plan.genome[: self._whole])
        if len(built) * self._each <= _SECONDS_EACH and working_seconds() < self._until:
            fewer = plan.genome - (np.arange(len(plan.genome)) == built[:, None])
            known = set(self._found)
            if len(built) and self.offer(fewer, plan.caps) < plan.cost:
                self._flabby.add(key)
            for dearer in set(self._found) - known:
                if self._found[dearer].cost >= plan.cost:
                    del self._found[dearer]

    def _by_cost(self) -> list[_Found]:
        return sorted(self._found.values(), key=lambda plan: float(f"{plan.cost:.11e}"))

    def _cheapest_that_differ(self) -> list[_Found]:
        found = list[_Found]()
        for plan in self._by_cost():
            own, *others = (self._problem.new_circuits(p.genome) for p in (plan, *found))
            nested = any((own >= other).all() or (own <= other).all() for other in others)
            if not (nested or self._key(plan.genome) in self._flabby):
                found.append(plan)
            if len(found) == self._count:
                break
        return found

    def chosen(self) -> list[_Found]:
        while True:
            found = self._cheapest_that_differ()
            if not (fresh := [p for p in found if self._key(p.genome) not in self._trimmed]):
                return found
            self._trim(fresh[0])

    def _search_within(self, caps: np.ndarray, start: np.ndarray) -> None:
        whole, main, seconds = self._problem, self._main, self._until - working_seconds()
        problem = replace(whole, facets=whole.facets.offering(caps))
        genome = problem.tidy(problem.from_additions(whole.additions(start)))[0]
        genome[problem.integers :] = start[self._whole :]
        most = max(min(self._left, affordable(self._each, _SECONDS_EACH) // 4), 1)
        budget = Budget(most, max(seconds, 0.01) if seconds < math.inf else None)
        search = Search(problem, budget, main.seed + self._searches, main.workers)
        if problem.integers:
            run(search, lambda search: _improve(search, genome), None)
        best = search.best.genome if search.best else genome
        found = whole.from_additions(problem.additions(best))
        found[self._whole :] = best[problem.integers :]
        self._left, self._searches = self._left - search.evaluations, self._searches - 1
        main.interrupted |= search.interrupted
        self.offer(found[None], caps)

    def _branches(self, plan: _Found) -> Iterator[np.ndarray]:
        new = self._problem.new_circuits(plan.genome)
        built = np.flatnonzero(new)
        dearest = np.argsort(-self._problem.per_circuit[built], kind="stable")
        for corridor in built[dearest[:_BRANCHES]]:
            caps = np.where(np.arange(len(new)) == corridor, new - 1, plan.caps)
            if caps.tobytes() not in self._tried:
                self._tried.add(caps.tobytes())
                yield caps

    def explore(self) -> list[_Found]:
        with counter("alternatives", self._count) as progress:
            while True:
                chosen = self.chosen()
                ceiling = chosen[-1].cost if len(chosen) == self._count else math.inf
                done = self._expanded | self._flabby
                waiting = (p for p in self._by_cost() if self._key(p.genome) not in done)
                plan, progress.done = next(waiting, None), len(chosen)
                if not (plan and plan.cost < ceiling and self._may_go_on):
                    return chosen
                self._expanded.add(self._key(plan.genome))
                for caps in self._branches(plan):
                    if self._may_go_on:
                        self._search_within(caps, plan.genome)


def _priced(problem: Problem, plan: _Found, plain: bool) -> Alternative | None:
    outcome: Outcome = problem.outcome(plan.genome[None], plain=plain)
    cost, violation = problem.table(outcome)[0, :2].tolist()
    return None if violation else Alternative(total_cost=cost, **vars(problem.named(plan.genome)))


def find_alternatives(search: Search, count: int, seconds: float) -> tuple[Alternative, ...]:
    """Up to `count`, the cheapest first. One that beats the search's plan takes its place.

    With no limit on the `seconds`, the plain evaluator prices each.
    """
    problem, best = search.problem, search.best
    assert best
    with search.aside():
        explorer, ends = _Explorer(search, count, seconds), search.trails.stored()[1]
        if len(ends):
            ends = ends[-_LAST_MET:]
            ends = ends[problem.score(ends).order()[: _MET * count]]
        explorer.offer(np.array([best.genome, *ends]), problem.facets.grid.max_new)
        chosen = explorer.explore()
        found = [*filter(None, (_priced(problem, plan, seconds == math.inf) for plan in chosen))]
    if chosen and (0, chosen[0].cost + 1e-9 * abs(best.cost)) < best[:2]:
        search.adopt(chosen[0].genome)
    if 0 < len(found) < count:
        warn(f"{FEWER_FOUND}: {len(found)} of {count}.")
    return tuple(sorted(found, key=lambda one: float(f"{one.total_cost:.9e}")))
