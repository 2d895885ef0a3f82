"""One stage, between what must already stand and the most that may, as a problem of its own."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from tnep.problems.model import Ranking
from tnep.problems.outcome import Outcome
from tnep.problems.problem import Problem
from tnep.problems.stages.problem import Staged
from tnep.problems.terms import Term


def _scaled(term: Term, scale: float, floor: np.ndarray, outcome: Outcome) -> np.ndarray:
    if term.per_circuit is None:
        return scale * np.asarray(term.cost(outcome))
    return scale * np.einsum("pc,c->p", outcome.new - floor, term.per_circuit)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Window(Problem):
    """A genome counts the circuits beyond the `floor`, which its `facets` take to exist.

    So every operator works on it as on any problem. Its cost is a yearly one.
    """

    whole: Staged
    stage: int
    floor: np.ndarray
    scales: np.ndarray
    """Of the stage's terms."""

    @classmethod
    def of(
        cls,
        whole: Staged,
        stage: int,
        floor: np.ndarray | None = None,
        most: np.ndarray | None = None,
        *,
        alone: bool = False,
        markup: np.ndarray | float = 1.0,
    ) -> Self:
        """Capital costs what it adds to the `whole`, or if the stage is `alone` its annuity."""
        own, offered = whole.stages[stage], whole.facets.grid.max_new
        floor = 0 * offered if floor is None else floor
        running, terms = whole.discounting.running[stage], []
        scales = np.array([1 if alone else whole.weights(t)[stage] / running for t in own.terms])
        for term, scale in zip(own.terms, scales.tolist(), strict=True):
            if term.per_circuit is not None:
                term = replace(term, per_circuit=markup * term.per_circuit)
            least, price = (
                None if v is None else scale * v for v in (term.least, term.per_circuit)
            )
            cost = partial(_scaled, term, scale, floor)
            terms.append(replace(term, cost=cost, least=least, per_circuit=price))
        facets = own.facets.offering((offered if most is None else most) - floor, built=floor)
        return cls(
            facets,
            tuple(terms),
            own.constraints,
            whole=whole,
            stage=stage,
            floor=floor,
            scales=scales,
        )

    def ranking(self, alone: bool) -> Ranking | None:
        return self.whole.memories[self.stage].ranking(alone)

    def outcome(self, genomes: np.ndarray, *, plain: bool = False, workers: int = 1) -> Outcome:
        facets, k = (
            self.whole.stages[self.stage].facets,
            self.genes.decode(genomes[:, self.integers :]),
        )
        return Outcome(facets, self.built(genomes), k, plain=plain, workers=workers)

    def built(self, genomes: np.ndarray) -> np.ndarray:
        """All the new circuits that stand, by corridor."""
        return self.floor + self.new_circuits(genomes)

    def genome(self, built: np.ndarray, k: np.ndarray) -> np.ndarray:
        """The nearest to what is `built`, with the stage's continuous genes."""
        return self.tidy(np.r_[(built - self.floor)[self.candidates], k])[0]

    @cached_property
    def _curved(self) -> np.ndarray:
        return self.scales * [term.per_circuit is None for term in self.terms]

    def table(self, outcome: Outcome) -> np.ndarray:
        figures, terms = self.whole.memories[self.stage].figures(outcome), len(self.terms)
        cost = np.einsum("pc,c->p", outcome.new - self.floor, self.per_circuit)
        cost += np.einsum("pt,t->p", figures[:, :terms], self._curved)
        violation = np.einsum("pc->p", figures[:, terms : terms + len(self.constraints)])
        return np.column_stack([cost, violation])
