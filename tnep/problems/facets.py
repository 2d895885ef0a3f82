"""What is set up once for a case, and then serves every batch of its plans."""

from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from tnep.case import Case
from tnep.case.catalogue import model_named
from tnep.case.settings import Operation
from tnep.network import Grid
from tnep.network.adequacy import Adequacy
from tnep.network.dispatch import Limits, hourly_limits, operating_limits
from tnep.network.hours import Hours
from tnep.network.units import UnitOutages

F = TypeVar("F")


class Facets:
    """`facets[Kind]` is `Kind(facets)`, made when first asked for."""

    def __init__(self, case: Case) -> None:
        self.case, self.network = case, Grid.from_case(case.at_peak())
        self.grid = self.network.under_rules(case)
        """The `network` as N-1 sees it. Both are those of the hour of the highest load."""
        self._made: dict[type, Any] = {}
        self._whole: Facets | None = None
        self._kind, self._dispatched = model_named(case.settings.model), case
        if self._kind.sheds:  # It finds its own dispatch.
            free = case.settings.model_copy(update={"operation": Operation()})
            self._dispatched = replace(case, settings=free)
        self.warnings = case.warnings
        """Those of the case, and of setting up its problem."""

    @cached_property
    def limits(self) -> Limits:
        return operating_limits(self._dispatched.at_peak(), self.grid)

    @cached_property
    def hours(self) -> Hours:
        return Hours.from_case(self.case)

    @cached_property
    def hourly(self) -> Limits:
        """For each hour in which the model judges plans."""
        if self._kind.sheds or (self._kind.hourly and self.case.profiles):
            return hourly_limits(self._dispatched, self.hours)
        return self.limits.of(None)

    @property
    def peak(self) -> int:
        """The row of `hourly` with the highest load."""
        return self.hours.peak if len(self.hourly.demand_mw) > 1 else 0

    @cached_property
    def security(self) -> str:
        """`none`, `corrective` or `preventive`."""
        rules = self.case.settings.operation
        preventive = rules.recourse == "none" or self._kind.sheds
        return "none" if rules.security == "none" else "preventive" if preventive else "corrective"

    @cached_property
    def adequacy(self) -> Adequacy:
        if self._whole:
            return self._whole.adequacy
        units = self.unit_outages if self.security != "none" else None
        return Adequacy(self.grid, self.hourly, self.security, units)

    @cached_property
    def available_mw(self) -> np.ndarray:
        """By row of `hourly` and unit."""
        if len(self.hourly.demand_mw) > 1:
            return self.hours.available_mw()
        return self.grid.unit_mw[None]

    @cached_property
    def unit_outages(self) -> UnitOutages | None:
        settings = self._dispatched.settings
        if not settings.operation.unit_outages:
            return None
        free = {"operation": settings.operation.model_copy(update={"recourse": "redispatch"})}
        moving = Facets(replace(self.case, settings=settings.model_copy(update=free)))
        return UnitOutages(self.grid, moving.hourly, self.available_mw)

    @cached_property
    def model(self) -> Any:
        return self[self._kind]

    def offering(self, max_new: np.ndarray, built: np.ndarray | int = 0) -> Self:
        """A copy that shares its facets, but offers fewer circuits and takes some as `built`."""
        other = copy(self)
        other.grid = replace(self.grid, existing=self.grid.existing + built, max_new=max_new)
        other._whole = self._whole or self
        return other

    def without(self, kind: type) -> Self:
        """A copy that shares every facet but one, which it sets up anew."""
        other = copy(self)
        other._made = {key: made for key, made in self._made.items() if key is not kind}
        return other

    def __contains__(self, kind: type) -> bool:
        return kind in self._made

    def __getitem__(self, kind: type[F]) -> F:
        if kind not in self._made:
            self._made[kind] = kind(self._whole or self)  # type: ignore[call-arg]
        return self._made[kind]
