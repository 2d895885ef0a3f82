"""A problem in stages."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from tnep.case import Case
from tnep.problems.genes import Genes
from tnep.problems.model import Effort
from tnep.problems.outcome import Outcome
from tnep.problems.problem import Problem, copied
from tnep.problems.stages.discounting import Discounting
from tnep.problems.stages.memory import Memory
from tnep.problems.terms import Constraint, Term
from tnep.watch import tell


class StagedOutcome(Outcome):
    """As an `Outcome` it is the network at the horizon."""

    def __init__(
        self, problem: "Staged", added: np.ndarray, k: np.ndarray | None, **how: Any
    ) -> None:
        self.added, self.built = added, added.cumsum(axis=1)
        """By plan, stage and corridor."""
        super().__init__(problem.stages[-1].facets, self.built[:, -1], k, **how)
        self._problem = problem

    @cached_property
    def stages(self) -> list[Outcome]:
        found, start = [], 0
        for place, stage in enumerate(self._problem.stages):
            end = start + len(stage.genes.names)
            k = None if self.k is None else np.ascontiguousarray(self.k[:, start:end])
            new, start = np.ascontiguousarray(self.built[:, place]), end
            found.append(Outcome(stage.facets, new, k, plain=self.plain, workers=self.workers))
            found[-1].seconds, found[-1].fresh = self.seconds / self.added.shape[1], self.fresh
        return found

    @property
    def last(self) -> Outcome:
        return self.stages[-1]

    @cached_property
    def by_stage(self) -> np.ndarray:
        """By plan, stage and part: the `figures` of each stage's problem."""
        pairs = zip(self._problem.memories, self.stages, strict=True)
        return np.stack([memory.figures(outcome) for memory, outcome in pairs], axis=1)


def _weighted(column: int, weights: np.ndarray, outcome: Outcome) -> np.ndarray:
    assert isinstance(outcome, StagedOutcome)
    total = np.zeros(len(outcome))
    for values, weight in zip(outcome.by_stage[:, :, column].T, weights.tolist(), strict=True):
        total += weight * values
    return total


@dataclass(frozen=True, eq=False)
class _StagedGenes(Genes):
    years: Sequence[int] = ()

    def parse(self, k: Mapping[str, float]) -> np.ndarray | None:
        """One that is given with no year is for every stage."""
        dated: dict[str, float] = {}
        for name, value in k.items():
            known = [
                key for year in self.years if (key := f"{name}@{year}") in (self.columns or ())
            ]
            dated |= {key: value for key in known if key not in k} if known else {name: value}
        return super().parse(dated)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Staged(Problem):
    """Its terms are present values, and its violations are summed over the stages.

    A genome has what the first stage adds to each corridor, then what the second adds, and so on.
    Any genes of the model follow, stage by stage. Its `facets` are those of the horizon.
    """

    stages: tuple[Problem, ...]
    discounting: Discounting

    @classmethod
    def of(cls, stages: Sequence[Problem]) -> Self:
        last = stages[-1]
        assert last.case.staged
        capital, terms = last.model.capital, []
        running = [term.name for term in last.terms if term.name not in capital]
        discounting = Discounting.of(last.case.staged.settings, running)
        for column, term in enumerate(last.terms):
            weights = discounting.capital if term.name in capital else discounting.running
            floors: list[Any] = [stage.terms[column].least for stage in stages]
            least = None if None in floors else float(weights @ floors)
            price = None if term.per_circuit is None else weights.sum() * term.per_circuit
            cost = partial(_weighted, column, weights)
            terms.append(Term(term.name, cost, least=least, per_circuit=price))
        constraints = (
            replace(own, violation=partial(_weighted, column, np.ones(len(stages))))
            for column, own in enumerate(last.constraints, len(terms))
        )
        mean = discounting.running / discounting.running.sum()
        objectives = (
            Term(own.name, partial(_weighted, column, mean))
            for column, own in enumerate(last.objectives, len(terms) + len(last.constraints))
        )
        parts = tuple(terms), tuple(constraints), tuple(objectives)
        return cls(last.facets, *parts, stages=tuple(stages), discounting=discounting)

    @property
    def case(self) -> Case:
        assert self.facets.case.staged
        return self.facets.case.staged

    @property
    def years(self) -> list[int]:
        return self.case.settings.horizon.stages

    @property
    def stage_count(self) -> int:
        return len(self.stages)

    @cached_property
    def memories(self) -> list[Memory]:
        return [*map(Memory, self.stages)]

    def at_year(self, year: float | None) -> Problem:
        self.case.at_year(year)
        return self if year is None else self.stages[self.years.index(int(year))]

    def adding(self, *parts: Term | Constraint) -> Self:
        """Each is judged in every stage. A term is a yearly cost."""
        return self.of([stage.adding(*parts) for stage in self.stages])

    def single(self) -> Self:
        return replace(self.of([stage.single() for stage in self.stages]), facets=self.facets)

    @cached_property
    def _effort(self) -> Effort:
        """An evaluation is seldom of more than one network."""
        efforts = (stage.effort() for stage in self.stages)
        plain, evaluations, many_moves, fast = zip(*efforts, strict=True)
        most = None if None in evaluations else sum(evaluations)
        return Effort(sum(plain), most, all(many_moves), sum(fast))

    def effort(self) -> Effort:
        return self._effort

    @cached_property
    def genes(self) -> Genes:
        own = [stage.genes for stage in self.stages]
        columns, names = dict[str, int](), list[str]()
        for year, genes in zip(self.years, own, strict=True):
            columns |= {f"{n}@{year}": len(names) + at for n, at in (genes.columns or {}).items()}
            names += [f"{name}@{year}" for name in genes.names]
        lower, upper, searched = (
            np.concatenate([getattr(genes, name) for genes in own])
            for name in ("lower", "upper", "searched")
        )
        known = None if own[0].columns is None else columns
        return _StagedGenes(
            names, lower, upper, searched, known, own[0].noun, own[0].kept, self.years
        )

    @cached_property
    def k_genes(self) -> list[slice]:
        """Where each stage's continuous genes are in a genome."""
        ends = np.cumsum([self.integers, *(s.genes.searched.sum() for s in self.stages)]).tolist()
        return [*map(slice, ends, ends[1:])]

    @cached_property
    def corridors(self) -> np.ndarray:
        """Those that can take a new circuit."""
        return np.flatnonzero(self.facets.grid.max_new)

    @copied
    def candidates(self) -> np.ndarray:
        return np.tile(self.corridors, len(self.stages))

    @cached_property
    def holding(self) -> np.ndarray:
        """By stage and corridor, the linear terms' price of having one more circuit in it."""
        found = np.zeros((len(self.stages), len(self.case.corridors)))
        for place, stage in enumerate(self.stages):
            for term in (term for term in stage.terms if term.per_circuit is not None):
                found[place] += self.weights(term)[place] * term.per_circuit
        return found

    def weights(self, term: Term) -> np.ndarray:
        is_capital = term.name in self.model.capital
        return self.discounting.capital if is_capital else self.discounting.running

    @copied
    def prices(self) -> np.ndarray:
        return self.holding[::-1].cumsum(axis=0)[::-1, self.corridors].ravel()

    @cached_property
    def plans(self) -> float:
        ways = (
            math.comb(int(n) + len(self.stages), int(n)) for n in self.upper[: len(self.corridors)]
        )
        return math.prod(map(float, ways)) if len(self.upper) == self.integers else math.inf

    def counts(self, genomes: np.ndarray) -> np.ndarray:
        """The whole genes, by stage and by place among the `corridors`."""
        shape = *genomes.shape[:-1], len(self.stages), len(self.corridors)
        return genomes[..., : self.integers].reshape(shape)

    def room(self, genome: np.ndarray) -> np.ndarray:
        built = self.counts(genome).sum(axis=0)
        return np.tile(built < self.upper[: len(built)], len(self.stages))

    def tidy(self, genomes: ArrayLike) -> np.ndarray:
        """Where a corridor is given too many circuits, the latest go."""
        rows = super().tidy(genomes)
        built = np.minimum(self.counts(rows).cumsum(axis=1), self.upper[: len(self.corridors)])
        built[:, 1:] -= built[:, :-1].copy()
        rows[:, : self.integers] = built.reshape(len(rows), self.integers)
        return rows

    def additions(self, genomes: np.ndarray) -> np.ndarray:
        counts = self.counts(genomes)
        added = np.zeros((*counts.shape[:-1], len(self.case.corridors)), dtype=np.int64)
        added[..., self.corridors] = counts
        return added

    def from_additions(self, added: np.ndarray) -> np.ndarray:
        genomes = np.tile(self.lower, (*added.shape[:-2], 1))
        counts = added[..., self.corridors]
        genomes[..., : self.integers] = counts.reshape(*added.shape[:-2], self.integers)
        return genomes

    def encode(self, new: np.ndarray) -> np.ndarray:
        """With all of it built in the first stage."""
        first = np.arange(len(self.stages))[:, None] == 0
        return self.from_additions(new[..., None, :] * first)

    def new_circuits(self, genomes: np.ndarray) -> np.ndarray:
        return self.additions(genomes).sum(axis=-2)

    def outcome_of(self, added: np.ndarray, k: np.ndarray | None, **how: Any) -> StagedOutcome:
        return StagedOutcome(self, added, k, **how)

    def outcome(
        self, genomes: np.ndarray, *, plain: bool = False, workers: int = 1
    ) -> StagedOutcome:
        tell(self, lambda: genomes)
        k = self.genes.decode(genomes[:, self.integers :])
        return self.outcome_of(self.additions(genomes), k, plain=plain, workers=workers)

    @cached_property
    def _mixing(self) -> np.ndarray:
        """What each of a plan's figures by stage adds to its cost, and to its violation."""
        last = self.stages[-1]
        mixing = np.zeros((2, len(self.stages), len(self.memories[0])))
        mixing[0, :, : len(last.terms)] = np.transpose([*map(self.weights, last.terms)])
        mixing[1, :, len(last.terms) : len(last.terms) + len(last.constraints)] = 1
        return mixing.reshape(2, -1)

    def table(self, outcome: Outcome) -> np.ndarray:
        assert isinstance(outcome, StagedOutcome)
        figures = outcome.by_stage.reshape(len(outcome), -1)
        scores = [np.einsum("pf,f->p", figures, shares) for shares in self._mixing]
        return np.column_stack([*scores, *(term.cost(outcome) for term in self.objectives)])
