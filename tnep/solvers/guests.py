"""What an algorithm from another library needs of a problem."""

import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from tnep.case import CaseLike
from tnep.errors import InputError
from tnep.problems import Problem, Scores, Term, make_problem
from tnep.problems.objectives import with_objectives
from tnep.problems.problem import Plan
from tnep.search import Budget, Search
from tnep.search.blackbox import Veiled

Source = CaseLike | Problem


class Guest:
    def __init__(self, source: Source | Search, objectives: Sequence[str | Term] = ()) -> None:
        if isinstance(source, Veiled):
            source = vars(source).get("search", source)
        self.counted = isinstance(source, Search | Veiled)
        """Whether a running search counts the evaluations, and may stop them."""
        if not isinstance(source, Search | Veiled):
            source = Search(with_objectives(make_problem(source), objectives), Budget(), seed=0)
        elif objectives:
            raise InputError("a running search has its objectives; give them to tnep.plan")
        self.search = cast(Search, source)
        self.problem = self.search.problem
        if not len(self.problem.upper):
            raise InputError(
                f"{self.problem.case.name} leaves nothing to choose; give a corridor a max_new"
            )

    def score(self, genomes: ArrayLike) -> Scores:
        return self.search.evaluate(genomes) if self.counted else self.problem.score(genomes)

    def plan(self, genome: ArrayLike | None) -> Plan:
        if genome is None:
            raise InputError("there is no genome, as when no plan was feasible; search for longer")
        rows = self.problem.tidy(genome)
        if len(rows) != 1:
            raise InputError(f"these are {len(rows)} genomes; give one at a time")
        return self.problem.named(rows[0])

    @contextmanager
    def drawing_from(self, rng: np.random.Generator | None) -> Iterator[Search]:
        """The search to call a part with. Outside a run, the caller's `rng` seeds all it draws."""
        if self.counted or rng is None:
            yield self.search
            return
        before, self.search.rng = random.getstate(), rng
        random.seed(int(rng.integers(2**63)))
        try:
            yield self.search
        finally:
            random.setstate(before)
