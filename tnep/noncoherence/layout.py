"""The keys of a layout file, and the Markov models of its components. Rates are per year."""

from collections import Counter
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import ConfigDict, Field, model_validator

from tnep.case.strict import Strict
from tnep.errors import suggest

Scheme = Literal["single_bus", "breaker_and_a_half", "breaker_and_a_third", "double_breaker"]
Rate = Annotated[float, Field(ge=0, le=1e9)]
Recovery = Annotated[float, Field(ge=1e-9, le=1e9)]
Power = Annotated[float, Field(ge=1e-6, le=1e7)]


class Markov(NamedTuple):
    """A component's steady state, and the rates at which it leaves `up` and `repair`."""

    up: float
    repair: float
    switching: float
    failure_rate: float
    repair_rate: float


class Named(Strict):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    name: str = Field(min_length=1)


class TwoState(Named):
    failure_rate: Rate = 0
    repair_rate: Recovery | None = None

    @model_validator(mode="after")
    def _repairable(self) -> Self:
        if self.failure_rate and self.repair_rate is None:
            raise ValueError("a failure_rate needs a repair_rate (repairs a year); add it")
        return self

    @property
    def markov(self) -> Markov:
        """A = mu / (mu + lambda) and U = lambda / (mu + lambda): Xie and Ji, eqs 1 and 2."""
        fail, mend = self.failure_rate, self.repair_rate or 1.0
        return Markov(mend / (mend + fail), fail / (mend + fail), 0.0, fail, mend)


class ThreeState(Strict):
    failure_rate: Rate
    repair_rate: Recovery
    switching_rate: Recovery

    @property
    def markov(self) -> Markov:
        """The cycle up, switching, repair: each state in proportion to its mean stay (eqs 3-5)."""
        fail, mend, switch = self.failure_rate, self.repair_rate, self.switching_rate
        total = switch * mend + mend * fail + switch * fail
        return Markov(switch * mend / total, switch * fail / total, mend * fail / total, fail, mend)


class Line(TwoState):
    rating_mw: Power
    from_bus: str | None = None
    to_bus: str | None = None


class Source(TwoState):
    bus: str
    p_max_mw: Power | None = None


class Load(Named):
    bus: str
    share: float = Field(default=1, ge=1e-6, le=1e7)


class Breaker(Named):
    """A rate left out is that of the `breaker` section."""

    from_bus: str
    to_bus: str
    failure_rate: Rate | None = None
    repair_rate: Recovery | None = None
    switching_rate: Recovery | None = None


class Station(Named):
    scheme: Scheme
    order: tuple[str, ...] = ()


class Demand(Strict):
    peak_mw: Power
    curve: str = "peak"
    levels_mw: tuple[Power, ...] = ()


class Layout(Strict):
    """Parallel lines if it has nothing but `lines`; otherwise substations."""

    format: Literal[1] = 1
    name: str = "layout"
    description: str = ""
    source: str = ""
    load: Demand
    breaker: ThreeState
    lines: tuple[Line, ...] = Field(min_length=1)
    stations: tuple[Station, ...] = ()
    buses: tuple[TwoState, ...] = ()
    breakers: tuple[Breaker, ...] = ()
    sources: tuple[Source, ...] = ()
    loads: tuple[Load, ...] = ()

    @property
    def is_parallel(self) -> bool:
        ends = any(line.from_bus or line.to_bus for line in self.lines)
        parts = self.stations, self.buses, self.breakers, self.sources, self.loads
        return not ends and not any(parts)

    def rates_of(self, breaker: Breaker) -> ThreeState:
        own = breaker.model_dump(include=set(ThreeState.model_fields), exclude_none=True)
        return self.breaker.model_copy(update=own)

    @model_validator(mode="after")
    def _wired(self) -> Self:
        places = [place.name for place in (*self.stations, *self.buses)]
        parts = [p.name for p in (*self.lines, *self.breakers, *self.sources, *self.loads)]
        for name, count in Counter(places + parts).items():
            if count > 1:
                raise ValueError(f"the name '{name}' is used {count} times; rename all but one")
        if self.is_parallel:
            return self
        if not (self.sources and self.loads and places):
            raise ValueError("substations need sources, loads, and buses or stations; add them")
        feeders: list[Source | Load] = [*self.sources, *self.loads]
        ends = [(part.name, "bus", part.bus) for part in feeders]
        links: list[Line | Breaker] = [*self.lines, *self.breakers]
        for link in links:
            ends.append((link.name, "from_bus", link.from_bus or ""))
            ends.append((link.name, "to_bus", link.to_bus or ""))
            if link.from_bus and link.from_bus == link.to_bus:
                raise ValueError(f"'{link.name}' has both ends at '{link.to_bus}'; change one")
        for name, key, bus in ends:
            if bus not in places:
                found = f"{key} '{bus}' is no bus or station" if bus else f"{key} is missing"
                raise ValueError(f"'{name}': {found}; {suggest(bus, places)}")
        return self
