"""`certify`: how much cheaper than a search's plan any other could be."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from tnep.case.plans import format_plan
from tnep.search import Budget, Search, Stop
from tnep.search.loop import run
from tnep.solvers.exact.engines import Highs
from tnep.solvers.exact.milp import Milp, sharing
from tnep.solvers.exact.proof import CLOSED, Proof
from tnep.solvers.exact.scope import Scope
from tnep.solvers.exact.stages import scope_of

_HEURISTIC_SHARE, _MILP_SHARE = 0.1, 1 / 3


class _Certificate:
    """An algorithm that starts from the plan of an earlier search."""

    def __init__(self, search: Search, scope: Scope, earlier: Search) -> None:
        self._earlier, self.proof = earlier, Proof(search, scope, Highs({}))
        self.tree: Any = None
        self.failed = False

    def __call__(self, search: Search) -> None:
        proof, scope = self.proof, self.proof.scope
        assert self._earlier.best
        search.settle(self._earlier.best.genome)
        if proof.closed():
            return
        # The cheaper the best plan, the more can be ruled out.
        Milp(heuristic_share=_HEURISTIC_SHARE).start(search)
        if not (tree := scope.relaxation.tree()):
            self.failed = proof.run() == "failed"
            return
        with sharing(search, _MILP_SHARE), suppress(Stop):
            proof.run(once=True)
        self.tree = tree(proof)
        self.tree.run()

    def method(self) -> str:
        scope = self.proof.scope
        parts = [scope.relaxation.method]
        if floored := [term.name for term in scope.floored]:
            parts.append(f"{', '.join(floored)} at the least that any plan has")
        if scope.dropped:
            parts.append(f"{', '.join(constraint.name for constraint in scope.dropped)} left out")
        priced = self.tree.priced if self.tree else len(self.proof.excluded)
        if priced and not scope.exact:
            parts.append(f"the {priced:,} plans that it rates lowest were priced in full")
        parts += filter(None, (aspect.bound_note for aspect in scope.problem.aspects))
        return "; ".join(parts)


def _cheaper(search: Search, cost: float) -> tuple[str, ...]:
    best, problem = search.best, search.problem
    if best is None or best.violation or best.cost + CLOSED * abs(best.cost) >= cost:
        return ()
    plan = format_plan(problem.named(best.genome))
    kind = "cheaper" if cost < math.inf else "feasible"
    return (f"Certifying found a {kind} plan, at {best.cost:.9g}: {plan or 'build nothing'}.",)


def certify(
    earlier: Search, seconds: float, on_start: Callable[[Search], object] | None = None
) -> tuple[str, ...]:
    """Set the `bound` of a search that has ended, and return notes for its result.

    The search's plan, counter and trace stay its own, so that algorithms can still be compared.
    """
    known, best = earlier.bound, earlier.best
    assert best
    if known and known.status in ("optimal", "infeasible"):
        return ()
    scope = scope_of(earlier.problem.single())
    if obstacles := scope.obstacles():
        return tuple(f"No lower bound is known: {obstacle}." for obstacle in obstacles)
    search = Search(scope.problem, Budget(seconds=seconds), earlier.seed + 1, earlier.workers)
    if on_start:
        on_start(search)
    certificate = _Certificate(search, scope, earlier)
    proof = certificate.proof
    if known and known.value is not None:
        proof.prove(known.value)
    stopped = run(search, certificate, None)
    notes = _cheaper(search, math.inf if best.violation else best.cost)
    if proof.closed():
        status = "infeasible" if proof.ceiling == math.inf else "bounded" if notes else "optimal"
    else:
        status = "failed" if certificate.failed else stopped.replace("finished", "bounded")
    earlier.bound = proof.report(status, certificate.method())
    return notes
