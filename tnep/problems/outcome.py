"""A batch of plans and what follows from them. Nothing is computed until a term asks for it."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from tnep.case.catalogue import model_named
from tnep.network import Grid
from tnep.network.adequacy import Verdict
from tnep.network.dispatch import Limits
from tnep.network.plain import Contingencies
from tnep.network.proved import contingencies
from tnep.network.security import Shortfall
from tnep.problems.facets import Facets
from tnep.problems.risk import Reliable, Risks

T = TypeVar("T")


class Outcome:
    """What terms and constraints are given. Every array has a row for each plan."""

    def __init__(
        self,
        facets: Facets,
        new: np.ndarray,
        k: np.ndarray | None = None,
        *,
        plain: bool = False,
        workers: int = 1,
    ) -> None:
        self.facets, self.case = facets, facets.case
        self.new = new
        """New circuits, in the order of `case.corridor_names`."""
        self.k = k
        """The model's own genes, a column for each; 0 leaves one for the model to choose."""
        self.plain, self.workers = plain, workers
        self.seconds = math.inf
        """About how long a finding may take, if it can be made rougher."""
        self.fresh = True
        """Whether its findings may take a fresh sample."""
        self._found: dict[Any, Any] = {}

    def __len__(self) -> int:
        return len(self.new)

    def of(self, kind: type[Callable[["Outcome"], T]]) -> T:
        """What a facet finds for this batch. It is called once."""
        if kind not in self._found:
            self._found[kind] = self.facets[kind](self)
        return self._found[kind]

    def lps(self, limits: Limits, grid: Grid | None = None) -> Contingencies:
        """Shared, so that the rows of a result need not solve the plain evaluator's LPs again."""
        if id(limits) not in self._found:
            self._found[id(limits)] = contingencies(grid or self.facets.grid, limits)
        return self._found[id(limits)]

    @property
    def last(self) -> "Outcome":
        """That of the horizon alone."""
        return self

    @property
    def circuits(self) -> np.ndarray:
        return self.facets.grid.existing + self.new

    @property
    def operation(self) -> Any:
        """Flows, losses, outages and upkeep, as the maintenance model has them."""
        return self.of(model_named("maintenance"))

    @property
    def verdict(self) -> Verdict:
        if Verdict not in self._found:
            lps = self.lps(self.facets.limits) if self.plain else None
            self._found[Verdict] = self.facets.adequacy.judge(self.circuits, self.workers, lps)
        return self._found[Verdict]

    @property
    def shortfall(self) -> Shortfall:
        """The least load shed in the worst hour, intact and (under N-1) after each outage."""
        return self.verdict.shortfall

    @cached_property
    def reliability(self) -> Risks:
        """EIC, EENS, LOLE and SI, with every plan judged on the same states."""
        variant = partial(self.facets.model.variant, self)
        how = self.plain, self.workers, self.seconds
        return Risks(self.facets[Reliable], variant, len(self), *how)
