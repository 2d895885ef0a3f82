"""What of a problem the MILP holds exactly, what it relaxes and what it leaves out."""

from functools import cached_property

import numpy as np

from tnep.maintenance.curves import TERMS
from tnep.network.security import Limits
from tnep.problems import Outcome, Problem
from tnep.problems.models import SECURE, SERVED, WITHIN_LIMITS, loss_price
from tnep.problems.outcome import Operating, Shedding
from tnep.solvers.exact.big_m import most_flow_mw
from tnep.solvers.exact.pockets import needs
from tnep.solvers.exact.running import Running, least_running

_RUNNING = {"losses", *TERMS}


class Scope:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.grid, self.price = problem, problem.facets.grid, problem.per_circuit
        held = problem.constraints
        self.served, self.operated = SERVED in held, WITHIN_LIMITS in held
        self.secure = SECURE in held and problem.facets[Shedding].outages
        curved = [term for term in problem.terms if term.per_circuit is None]
        self.maintained = self.operated and {term.name for term in curved} >= _RUNNING
        """Whether the maintenance model's running costs are bounded from below."""
        self.floored = [t for t in curved if not (self.maintained and t.name in _RUNNING)]
        """The terms that count only at their `least`."""
        self.dropped = [c for c in held if c not in (SERVED, SECURE, WITHIN_LIMITS)]
        self.exact = not (curved or self.dropped)

    @cached_property
    def running(self) -> Running:
        system, price = self.problem.facets[Operating].system, loss_price(self.problem.case)
        return least_running(self.grid, system, price, self.flow_mw(self.grid.max_new))

    @cached_property
    def constant(self) -> float:
        """What every plan costs at least, beside its linear terms."""
        floors = sum(term.least or 0.0 for term in self.floored)
        return floors + (self.running.constant if self.maintained else 0.0)

    @cached_property
    def limits(self) -> Limits:
        return self.problem.facets[Shedding].limits

    def flow_mw(self, most_new: np.ndarray) -> np.ndarray:
        return most_flow_mw(self.grid, most_new, self.limits.outage_mw)

    @cached_property
    def needs(self) -> list[tuple[dict[int, float], float]]:
        return list(needs(self.grid, self.limits, self.flow_mw(self.grid.max_new), self.secure))

    def obstacles(self) -> list[str]:
        """Why no bound can be given, each with its mend."""
        table = self.problem.case.corridors
        unbounded = np.isinf(self.flow_mw(self.grid.max_new)) & (self.grid.susceptance < 0)
        return [
            f"the term '{term.name}' has no least value; give it one, as in Term(..., least=0)"
            for term in self.floored
            if term.least is None
        ] + [
            f"{table.place(row, 'rating_mw')}: new circuits could cancel this negative reactance, "
            "so nothing bounds its flow; give it a rating"
            for row in np.flatnonzero(unbounded)
        ]

    @cached_property
    def scored_whole(self) -> bool:
        """Whether the score of `genome` settles a plan. A user's own parts may want another k."""
        own = self.dropped or any(term.name != "replacement" for term in self.floored)
        return len(self.problem.upper) == self.problem.integers or not own

    def genome(self, new: np.ndarray) -> np.ndarray:
        """In the mixed encoding, with the cheapest k."""
        problem, genome = self.problem, self.problem.encode(new)
        if len(genome) > problem.integers:
            chosen = Outcome(problem.facets, new[None]).operation.k[0]
            genome[problem.integers :] = chosen[problem._k_high > 1]
        return genome
