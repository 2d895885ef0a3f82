"""What is set up once for a case, and then serves every batch of its plans."""

from copy import copy
from functools import cached_property
from typing import Any, Self, TypeVar

from tnep.case import Case
from tnep.case.catalogue import model_named
from tnep.network import Grid
from tnep.network.dispatch import Limits, operating_limits

F = TypeVar("F")


class Facets:
    """`facets[Kind]` is `Kind(facets)`, made when first asked for."""

    def __init__(self, case: Case) -> None:
        self.case, self.grid = case, Grid.from_case(case)
        self._made: dict[type, Any] = {}
        self.warnings = case.warnings
        """Those of the case, and of setting up its problem."""

    @cached_property
    def limits(self) -> Limits:
        return operating_limits(self.case, self.grid)

    @cached_property
    def model(self) -> Any:
        return self[model_named(self.case.settings.model)]

    def without(self, kind: type) -> Self:
        """A copy that shares every facet but one, which it sets up anew."""
        other = copy(self)
        other._made = {key: made for key, made in self._made.items() if key is not kind}
        return other

    def __contains__(self, kind: type) -> bool:
        return kind in self._made

    def __getitem__(self, kind: type[F]) -> F:
        if kind not in self._made:
            self._made[kind] = kind(self)  # type: ignore[call-arg]
        return self._made[kind]
