"""What of a problem the MILP holds exactly, what it relaxes and what it leaves out."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tnep.network import Grid
from tnep.network.adequacy import INTACT, State
from tnep.problems import Outcome, Problem
from tnep.problems.terms import SECURE, Term
from tnep.solvers.exact.big_m import most_flow_mw
from tnep.solvers.exact.pockets import needs


class Relaxation:
    """A model's own lower bound on some `terms` that are not linear. This one bounds none.

    Stages rescale a model's capital terms, so it is to read those from the scope's problem.
    """

    terms: frozenset[str] = frozenset()
    method = "disjunctive MILP"
    constant = 0.0
    refusal: str | None = None
    """Empty if it is the model's exact form; or why, in this case, it is only a bound."""

    def add_to(self, milp: Any) -> None:
        """Add variables, constraints and `costs` to a `Formulation`."""

    def lacking(self, new: np.ndarray) -> list[State]:
        """The states that make one plan dearer, and so belong in the MILP."""
        return []

    def best_k(self, outcome: Outcome) -> np.ndarray:
        """The model's genes, as they make these terms cheapest in one plan."""
        return outcome.facets.model.genes.lower

    def tree(self) -> Any:
        """A search that takes the `Proof` on from the MILP, with `run` and a count of `priced`."""


class Scope:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.grid, self.price = problem, problem.facets.grid, problem.per_circuit
        facets, self.limits = problem.facets, problem.facets.limits
        self.hourly, self.peak = facets.hourly, facets.peak
        self.corrective = SECURE in problem.constraints and facets.security == "corrective"
        self.serves = problem.model.intact in problem.constraints and not problem.model.sheds
        self.most = self.grid.max_new
        self.foreseeable = self.corrective and facets.adequacy.simple
        """Whether the outages that matter can be told from a plan's neighbours."""
        self._curved = self._curved_of(problem)
        self.dropped = [c for c in problem.constraints if c not in (problem.model.intact, SECURE)]
        self.exact = not (self._curved or self.dropped)

    @staticmethod
    def _curved_of(problem: Problem) -> list[Term]:
        return [term for term in problem.terms if term.per_circuit is None]

    @property
    def given(self) -> list[State]:
        """The states that every MILP holds."""
        return [State(self.peak, INTACT)]

    @cached_property
    def relaxation(self) -> Any:
        problem = self.problem
        own = problem.model.intact in problem.constraints and problem.model.relaxation(self)
        return own if own and own.terms <= {term.name for term in self._curved} else Relaxation()

    @cached_property
    def floored(self) -> list[Term]:
        """The terms that count only at their `least`."""
        return [term for term in self._curved if term.name not in self.relaxation.terms]

    @cached_property
    def constant(self) -> float:
        """What every plan costs at least, beside its linear terms."""
        return sum(term.least or 0.0 for term in self.floored) + self.relaxation.constant

    @cached_property
    def widest(self) -> Grid:
        """With the larger of each corridor's ratings, and the most demand that each bus has."""
        grid, demand = self.grid, self.hourly.demand_mw
        low, high = (
            np.minimum(grid.flow_min, grid.after_min),
            np.maximum(grid.flow_max, grid.after_max),
        )
        most = demand[0] if len(demand) == 1 else np.abs(demand).max(axis=0)
        return replace(grid, flow_min=low, flow_max=high, load_mw=most, shunt_mw=0 * most)

    def flow_mw(self, most_new: np.ndarray) -> np.ndarray:
        hourly = (self.problem.facets.adequacy.units or self).hourly
        return most_flow_mw(self.widest, most_new, hourly.outage_mw.max(axis=0))

    def lacking(self, new: np.ndarray, feasible: bool) -> list[State]:
        """The states that the MILP needs to judge one plan as the evaluator does."""
        if feasible or not self.serves:
            return self.relaxation.lacking(new)
        states = self.problem.facets.adequacy.failures(self.grid.existing + new)
        return [s for s in states if s.lost == INTACT or SECURE in self.problem.constraints]

    @cached_property
    def needs(self) -> list[tuple[dict[int, float], float]]:
        limits, flow_mw = self.hourly.of(self.peak), self.flow_mw(self.grid.max_new)
        return list(needs(self.grid, limits, flow_mw, self.corrective))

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
        return len(self.problem.upper) == self.problem.integers or not (
            self.dropped or self.floored
        )

    def circuits(self, genome: np.ndarray) -> np.ndarray:
        return self.problem.new_circuits(genome)

    def genome(self, new: np.ndarray) -> np.ndarray:
        """With any genes of the model at their cheapest."""
        problem, genome = self.problem, self.problem.encode(new)
        if len(genome) > problem.integers:
            chosen = self.relaxation.best_k(Outcome(problem.facets, new[None]))
            genome[problem.integers :] = chosen[problem.model.genes.searched]
        return genome
