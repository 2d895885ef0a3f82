"""A model's terms and constraints with any that are added, and the genes that stand for a plan."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from tnep.case import Case, CaseLike, load_case
from tnep.errors import InputError, keep, listening
from tnep.problems.facets import Facets
from tnep.problems.model import Aspect, Effort, Model
from tnep.problems.outcome import Outcome
from tnep.problems.reliability import COMPONENTS, AddedReliability, capped, priced
from tnep.problems.risk import Reliable
from tnep.problems.terms import SECURE, Constraint, Term, measure


class Scores(NamedTuple):
    """A row for each plan. The smaller violation wins, and between equal ones the lower cost."""

    cost: np.ndarray
    violation: np.ndarray
    objectives: np.ndarray
    """A column for each of the problem's `objectives`."""

    def order(self) -> np.ndarray:
        """The plans from best to worst."""
        return np.lexsort((self.cost, self.violation))

    def rank(self, plan: int | np.integer) -> tuple[float, float]:
        """A key by which the better plan is the smaller."""
        return float(self.violation[plan]), float(self.cost[plan])


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Get one from `make_problem`.

    A genome has a whole number for each corridor that can take a new circuit and then any
    continuous genes of the model's own, such as a k for each line that is maintained.
    """

    facets: Facets
    terms: tuple[Term, ...]
    constraints: tuple[Constraint, ...]
    objectives: tuple[Term, ...] = ()
    """What a front trades off. Other searches minimise the sum of `terms`."""

    def __post_init__(self) -> None:
        for parts in (self.terms, self.constraints):
            for name, count in Counter(part.name for part in parts).items():
                if count > 1:
                    raise InputError(f"the problem already has '{name}'; give yours another name")

    def __repr__(self) -> str:
        terms, limits = ([part.name for part in of] for of in (self.terms, self.constraints))
        return f"<Problem {self.case.name}: {' + '.join(terms)}, subject to {', '.join(limits)}>"

    @property
    def case(self) -> Case:
        return self.facets.case

    @property
    def model(self) -> Model:
        return self.facets.model

    @property
    def aspects(self) -> tuple[Aspect, ...]:
        """The model, and reliability if any part has asked for it."""
        added = [AddedReliability(self.facets)] if Reliable in self.facets else []
        return self.model, *added

    def effort(self) -> Effort:
        plain, evaluations, many_moves, fast = zip(*(a.effort() for a in self.aspects), strict=True)
        most = min(filter(None, evaluations), default=None)
        return Effort(sum(plain), most, all(many_moves), sum(fast))

    def adding(self, *parts: Term | Constraint) -> Self:
        """A copy with more terms and constraints."""
        for part in parts:
            if not isinstance(part, Term | Constraint):
                raise InputError(f"{part!r} has no name; wrap it in a Term or a Constraint")
        return replace(
            self,
            terms=(*self.terms, *(p for p in parts if isinstance(p, Term))),
            constraints=(*self.constraints, *(p for p in parts if isinstance(p, Constraint))),
        )

    @cached_property
    def candidates(self) -> np.ndarray:
        """The corridor of each integer gene."""
        return np.flatnonzero(self.facets.grid.max_new)

    @property
    def integers(self) -> int:
        return len(self.candidates)

    @cached_property
    def upper(self) -> np.ndarray:
        genes = self.model.genes
        return np.r_[self.facets.grid.max_new[self.candidates], genes.upper[genes.searched]]

    @cached_property
    def lower(self) -> np.ndarray:
        genes = self.model.genes
        return np.r_[np.zeros(self.integers), genes.lower[genes.searched]]

    @cached_property
    def per_circuit(self) -> np.ndarray:
        """The linear terms' price of one more circuit, by corridor."""
        linear = (term.per_circuit for term in self.terms if term.per_circuit is not None)
        return sum(linear, np.zeros(len(self.case.corridors)))

    @cached_property
    def least(self) -> float | None:
        """A cost that no plan goes below, if every term knows its own."""
        floors = [term.least for term in self.terms if term.per_circuit is None]
        if None in floors:
            return None
        linear = float(self.per_circuit.clip(max=0) @ self.facets.grid.max_new)
        return sum(filter(None, floors), linear)

    def tidy(self, genomes: ArrayLike) -> np.ndarray:
        """Genomes as rows, rounded and within their bounds."""
        rows = np.array(genomes, dtype=float, ndmin=2)
        if rows.ndim > 2 or rows.shape[1] != len(self.upper) or np.isnan(rows).any():
            raise InputError(
                f"genomes of shape {rows.shape}: give each plan {len(self.upper)} genes, none NaN"
            )
        np.rint(rows[:, : self.integers], out=rows[:, : self.integers])
        return np.minimum(np.maximum(rows, self.lower, out=rows), self.upper, out=rows)

    def encode(self, new: np.ndarray) -> np.ndarray:
        """The genomes of plans given by corridor, with any other genes at their lowest."""
        genomes = np.tile(self.lower, (*new.shape[:-1], 1))
        genomes[..., : self.integers] = new[..., self.candidates]
        return genomes

    def new_circuits(self, genomes: np.ndarray) -> np.ndarray:
        """By corridor, from tidy genomes."""
        if self.integers == len(self.case.corridors):
            return genomes[..., : self.integers].astype(np.int64, order="C")
        new = np.zeros((*genomes.shape[:-1], len(self.case.corridors)), dtype=np.int64)
        new[..., self.candidates] = genomes[..., : self.integers]
        return new

    def outcome(self, genomes: np.ndarray, *, plain: bool = False, workers: int = 1) -> Outcome:
        k = self.model.genes.decode(genomes[:, self.integers :])
        return Outcome(self.facets, self.new_circuits(genomes), k, plain=plain, workers=workers)

    def table(self, outcome: Outcome) -> np.ndarray:
        """`Scores` as one array: cost, violation, then the objectives."""
        table = np.zeros((2 + len(self.objectives), len(outcome)))
        try:
            for term in self.terms:
                table[0] += term.cost(outcome)
            for constraint in self.constraints:
                table[1] += np.maximum(constraint.violation(outcome), 0)
            for row, objective in enumerate(self.objectives, 2):
                table[row] = objective.cost(outcome)
            if not np.isfinite(table).all():
                raise ValueError("a score is not finite")
        except ValueError:  # Only now is it worth the time to find whose fault it is.
            for term in (*self.terms, *self.objectives):
                measure(term.name, term.cost, outcome)
            for constraint in self.constraints:
                measure(constraint.name, constraint.violation, outcome)
            raise
        return table.T

    def score(self, genomes: ArrayLike, *, plain: bool = False, workers: int = 1) -> Scores:
        """Price a batch of plans, by the compiled evaluator or by the `plain` one."""
        rows = self.tidy(genomes)
        table = np.zeros((len(rows), 2 + len(self.objectives)))
        # Slices that fit the processor's cache, and keep memory flat.
        step = max(8, 200_000 // len(self.case.corridors))
        for start in range(0, len(rows), step):
            outcome = self.outcome(rows[start : start + step], plain=plain, workers=workers)
            table[start : start + step] = self.table(outcome)
        return Scores(table[:, 0], table[:, 1], table[:, 2:])


def make_problem(case: CaseLike | Problem, *parts: Term | Constraint) -> Problem:
    """The problem that a case's `model` names, with any `parts` of your own added."""
    if isinstance(case, Problem):
        keep(case.facets.warnings)
        return case.adding(*parts) if parts else case
    with listening() as heard:
        facets = Facets(load_case(case))
        own = facets.model.equations(facets)
        secure = [SECURE] * (facets.security != "none" and not facets.model.sheds)
        unlisted = set(COMPONENTS) - {part.name for part in own}
        preset = [*own, *secure, *priced(facets, *unlisted), *capped(facets)]
    facets.warnings = tuple(heard)
    return Problem(facets, (), ()).adding(*preset, *parts)
