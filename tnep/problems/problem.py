"""A model's terms and constraints with any that are added, and the genes that stand for a plan."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from tnep.case import Case, name_plan
from tnep.case.plans import Step, name_stages
from tnep.errors import InputError
from tnep.problems.facets import Facets
from tnep.problems.genes import Genes
from tnep.problems.model import Aspect, Effort, Model, Ranking
from tnep.problems.outcome import Outcome
from tnep.problems.reliability import AddedReliability
from tnep.problems.risk import Reliable
from tnep.problems.terms import Constraint, Term, measure
from tnep.watch import tell, unwatched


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


@dataclass(frozen=True)
class Plan:
    """New circuits by corridor and, in the mixed encoding, k by line."""

    plan: dict[str, int]
    given_k: dict[str, float] = field(default_factory=dict)
    stages: tuple[Step, ...] = ()


def copied(compute: Callable[[Any], np.ndarray]) -> Any:
    """A cached array of which each reader gets a copy, as algorithms change plans in place."""
    key = f"_{compute.__name__}"

    def get(problem: Any) -> np.ndarray:
        if key not in (known := vars(problem)):
            known[key] = compute(problem)
        return known[key].copy()

    return property(get, doc=compute.__doc__)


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
    def genes(self) -> Genes:
        return self.model.genes

    def at_year(self, year: float | None) -> "Problem":
        """The problem of one stage."""
        self.case.at_year(year)
        return self

    @property
    def aspects(self) -> tuple[Aspect, ...]:
        """The model, and reliability if any part has asked for it."""
        added = [AddedReliability(self.facets)] if Reliable in self.facets else []
        return self.model, *added

    def effort(self) -> Effort:
        plain, evaluations, many_moves, fast = zip(*(a.effort() for a in self.aspects), strict=True)
        most = min(filter(None, evaluations), default=None)
        return Effort(sum(plain), most, all(many_moves), sum(fast))

    def ranking(self, alone: bool) -> Ranking | None:
        return self.model.ranking(alone)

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

    def single(self) -> Self:
        """A copy with no objectives but the total cost."""
        return replace(self, objectives=())

    @copied
    def candidates(self) -> np.ndarray:
        """The corridor of each integer gene."""
        return np.flatnonzero(self.facets.grid.max_new)

    @cached_property
    def digest(self) -> str:
        """Problems that share it have the same genomes for the same networks."""
        return f"{self.case.digest} {sha256(self.candidates.tobytes()).hexdigest()}"

    @cached_property
    def integers(self) -> int:
        return len(self.candidates)

    @property
    def stage_count(self) -> int:
        """The whole genes are so many blocks of equal size."""
        return 1

    @copied
    def upper(self) -> np.ndarray:
        genes = self.genes
        return np.r_[self.facets.grid.max_new[self.candidates], genes.upper[genes.searched]]

    @copied
    def lower(self) -> np.ndarray:
        genes = self.genes
        return np.r_[np.zeros(self.integers), genes.lower[genes.searched]]

    @copied
    def per_circuit(self) -> np.ndarray:
        """The linear terms' price of one more circuit, by corridor."""
        linear = (term.per_circuit for term in self.terms if term.per_circuit is not None)
        return sum(linear, np.zeros(len(self.case.corridors)))

    @copied
    def prices(self) -> np.ndarray:
        """The same, by whole gene."""
        return self.per_circuit[self.candidates]

    @cached_property
    def plans(self) -> float:
        """How many there are."""
        whole = len(self.upper) == self.integers
        return math.prod((self.upper + 1).tolist()) if whole else math.inf

    def room(self, genome: np.ndarray) -> np.ndarray:
        """A mask of the whole genes whose corridor can take another circuit."""
        return genome[: self.integers] < self.upper[: self.integers]

    @cached_property
    def least(self) -> float | None:
        """A cost that no plan goes below, if every term knows its own."""
        floors = [term.least for term in self.terms if term.per_circuit is None]
        if None in floors:
            return None
        linear = float(self.per_circuit.clip(max=0) @ self.facets.grid.max_new)
        return sum(filter(None, floors), linear)

    @cached_property
    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self.lower, self.upper

    def tidy(self, genomes: ArrayLike) -> np.ndarray:
        """Genomes as rows, rounded and within their bounds."""
        rows, (lower, upper) = np.array(genomes, dtype=float, ndmin=2), self._bounds
        if rows.ndim > 2 or rows.shape[1] != len(upper) or np.isnan(rows).any():
            raise InputError(
                f"genomes of shape {rows.shape}: give each plan {len(upper)} genes, none NaN"
            )
        np.rint(rows[:, : self.integers], out=rows[:, : self.integers])
        return np.minimum(np.maximum(rows, lower, out=rows), upper, out=rows)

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

    def additions(self, genomes: np.ndarray) -> np.ndarray:
        """By stage and corridor. A problem with no stages has one."""
        return self.new_circuits(genomes)[..., None, :]

    def from_additions(self, added: np.ndarray) -> np.ndarray:
        return self.encode(added[..., 0, :])

    def named(self, genome: np.ndarray) -> Plan:
        """A tidy genome as `tnep.evaluate` takes it."""
        added, k = self.additions(genome), self.genes.decode(genome[None, self.integers :])
        total = name_plan(self.case, added.sum(axis=0))
        return Plan(total, self.genes.named(k), name_stages(self.case, added))

    def unpriced(self, genome: np.ndarray) -> Outcome:
        """The outcome of one plan, for a guide that has counted what it looks at."""
        with unwatched():
            return self.outcome(genome[None])

    def outcome_of(self, added: np.ndarray, k: np.ndarray | None, **how: Any) -> Outcome:
        """Of plans given by their `additions`."""
        return Outcome(self.facets, added[:, 0], k, **how)

    def outcome(self, genomes: np.ndarray, *, plain: bool = False, workers: int = 1) -> Outcome:
        tell(self, lambda: genomes)
        k = self.genes.decode(genomes[:, self.integers :])
        return Outcome(self.facets, self.new_circuits(genomes), k, plain=plain, workers=workers)

    def figures(self, outcome: Outcome) -> np.ndarray:
        """A row for each term, constraint and objective, and a column for each plan."""
        parts = [(t.name, t.cost) for t in self.terms]
        parts += [(c.name, c.violation) for c in self.constraints]
        limits = slice(len(self.terms), len(parts))
        parts += [(t.name, t.cost) for t in self.objectives]
        figures = np.empty((len(parts), len(outcome)))
        try:
            for row, (_, function) in enumerate(parts):
                figures[row] = function(outcome)
            np.maximum(figures[limits], 0, out=figures[limits])
            if not np.isfinite(figures).all():
                raise ValueError("a score is not finite")
        except ValueError:  # Only now is it worth the time to find whose fault it is.
            for name, function in parts:
                measure(name, function, outcome)
            raise
        return figures

    def table(self, outcome: Outcome) -> np.ndarray:
        """`Scores` as one array: cost, violation, then the objectives."""
        figures, terms = self.figures(outcome), len(self.terms)
        last, table = (
            terms + len(self.constraints),
            np.zeros((2 + len(self.objectives), len(outcome))),
        )
        for row in range(last):  # Not `sum`, whose order changes with the batch.
            table[int(row >= terms)] += figures[row]
        table[2:] = figures[last:]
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
