"""The keys of a worth file: the alternatives, the loads and the cost of an interruption."""

from collections import Counter
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tnep.appraisal.files import Appraisal, Entry

Money = Annotated[float, Field(ge=0, le=1e18)]
Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0, le=1e9)]
Growth = Annotated[float, Field(gt=-1)]


class NewUnit(Entry):
    bus: str
    p_max_mw: Positive
    forced_outage_rate: Share
    repair_hours: Positive | None = None
    cost: Money | None = None


class NewCircuit(Entry):
    """In a corridor that the case does not have. The keys are those of `corridors.csv`."""

    from_bus: str
    to_bus: str
    kind: Literal["line", "substation", "link"] | None = None
    x_pu: float | None = Field(default=None, ge=0, le=1e9)
    rating_mw: Positive
    emergency_mw: Positive | None = None
    count: int = Field(default=1, ge=1, le=100)
    cost: Money | None = None
    forced_outage_rate: Share | None = None
    permanent_rate: Money | None = None
    permanent_hours: Positive | None = None

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.from_bus == self.to_bus:
            raise ValueError(f"both ends are at bus '{self.to_bus}'; change one")
        if self.x_pu is None and self.kind != "link":
            raise ValueError("'x_pu' is missing; add it")
        if self.permanent_rate and self.permanent_hours is None:
            raise ValueError("a permanent_rate needs its permanent_hours; add them")
        return self


class Base(Entry):
    plan: str | dict[str, int] = ""
    eic: tuple[Money, ...] = ()
    eens: tuple[Money, ...] = ()
    """Given figures, one for each load increment, where there is no case."""


class Alternative(Base):
    name: str = Field(min_length=1)
    description: str = ""
    circuits: tuple[NewCircuit, ...] = ()
    units: tuple[NewUnit, ...] = ()
    cost: Money | None = None
    """The whole investment, in place of the sum of its parts."""
    life_years: Positive | None = None


class Damage(Entry):
    """A customer damage function: what an interruption of so many hours costs for each MW."""

    buses: tuple[str, ...] = ()
    """By default, all that no other function names."""
    hours: tuple[Money, ...] = Field(min_length=1)
    cost_per_mw: tuple[Money, ...]

    @model_validator(mode="after")
    def _a_curve(self) -> Self:
        if len(self.hours) != len(self.cost_per_mw):
            raise ValueError(
                "hours and cost_per_mw differ in length; give a cost for each duration"
            )
        if not self.hours[-1] or any(a >= b for a, b in pairwise(self.hours)):
            raise ValueError("hours must rise, and end above 0; list them from the shortest")
        if any(a > b for a, b in pairwise(self.cost_per_mw)):
            raise ValueError("cost_per_mw falls; give the cost of the whole interruption")
        return self

    def per_mwh(self, duration: np.ndarray) -> np.ndarray:
        """Straight from the origin through the points, and on at the last slope; 0 at no time."""
        start = (0.0,) * (self.hours[0] > 0)
        hours, cost = np.array(start + self.hours), np.array(start + self.cost_per_mw)
        slope = (cost[-1] - cost[-2]) / (hours[-1] - hours[-2])
        whole = np.interp(duration, hours, cost) + slope * np.maximum(duration - hours[-1], 0)
        return whole / np.where(duration > 0, duration, np.inf)


class WorthFile(Appraisal):
    money: str | None = None
    load_increments: tuple[Growth, ...] = Field(default=(0.0,), min_length=1, max_length=100)
    search_to: float = Field(default=0.5, ge=0, le=2)
    """The growth up to which to look for the point where an alternative starts to pay."""
    economics: dict[str, Any] = {}  # noqa: RUF012 (pydantic copies it)
    base: Base = Base()
    alternatives: tuple[Alternative, ...] = Field(min_length=1)
    damage: tuple[Damage, ...] = ()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        problems = []
        if any(a >= b for a, b in pairwise(self.load_increments)):
            problems.append("load_increments must rise; list them from the lowest")
        if max(self.load_increments) > 2:
            problems.append("load_increments are shares, of 2 at most; write 10 % as 0.1")
        for name, count in Counter(["base", *(a.name for a in self.alternatives)]).items():
            if count > 1:
                problems.append(f"the name '{name}' is taken; rename the alternative")
        for name, option in (("base", self.base), *((a.name, a) for a in self.alternatives)):
            problems += (f"'{name}': {problem}" for problem in self._problems(option))
        if self.case is None and (self.damage or self.settings):
            problems.append("damage functions and settings are for a case; name one or drop them")
        for bus, count in Counter(b for d in self.damage for b in d.buses or ["the rest"]).items():
            if count > 1:
                problems.append(f"{count} damage functions are for '{bus}'; keep one")
        if problems:
            raise ValueError(". ".join(problems))
        return self

    def _problems(self, option: Base) -> list[str]:
        further = isinstance(option, Alternative) and (option.circuits or option.units)
        builds, count = bool(option.plan or further), len(self.load_increments)
        wrong = {
            "given eic and eens stand in for a case; drop them or the case": (
                self.case is not None and (option.eic or option.eens)
            ),
            "it builds nothing; give it a plan, circuits or units": (
                self.case is not None and option is not self.base and not builds
            ),
            "there is no case to build in; name one": self.case is None and builds,
            f"with no case it needs an eic for each of the {count} load increments": (
                self.case is None and not builds and len(option.eic) != count
            ),
            f"give an eens for each of the {count} load increments, or none": (
                self.case is None and len(option.eens) not in (0, count)
            ),
        }
        return [problem for problem, found in wrong.items() if found]
