"""What `assess` and `rank_reinforcements` give back."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

from tnep.results import Result


@dataclass(frozen=True)
class Estimate:
    """`error` is a standard error if states were sampled, and else a bound on what was left out."""

    value: float
    error: float
    unit: str = ""
    upper_bound: bool = False
    """No failure was found: the truth lies between 0 and `value`."""

    def __float__(self) -> float:
        return self.value

    @property
    def digits(self) -> str:
        """The value and its error, with the digits that it has earned."""
        if self.upper_bound:
            return f"< {float(f'{self.value:.2g}'):,g}"
        if self.error <= 1e-5 * abs(self.value) or not self.error:
            return f"{self.value:,.0f}" if abs(self.value) >= 1e5 else f"{self.value:,.5g}"
        places = 1 - math.floor(math.log10(self.error))
        if self.error > abs(self.value) / 10 and self.value:
            # A bound is often far looser than the value is wrong.
            return f"{float(f'{self.value:.4g}'):,g} ± {float(f'{self.error:.2g}'):,g}"
        if places > 8:
            return f"{self.value:.3g} ± {self.error:.1g}"
        value, error = (
            f"{round(x, places) + 0:,.{max(places, 0)}f}" for x in (self.value, self.error)
        )
        return f"{value} ± {error}"

    def __str__(self) -> str:
        return f"{self.digits} {self.unit}".strip()


@dataclass(frozen=True, kw_only=True)
class Indices:
    """Dalabeeh and Al-Hajbi, appendix B. Those that the case's data cannot give are None."""

    lolp: Estimate
    lole: Estimate
    epns: Estimate
    eens: Estimate
    lolf: Estimate | None = None
    lold: Estimate | None = None
    eic: Estimate | None = None
    iear: Estimate | None = None


@dataclass(frozen=True, kw_only=True)
class EffectiveIndices:
    """From the effective load duration curves (Li et al., eqs 3-8): not the same as `Indices`."""

    elc_lole: Estimate
    elc_eens: Estimate
    elc: Estimate


@dataclass(frozen=True, kw_only=True)
class EffectiveShare:
    """The system's `EffectiveIndices` less those of generation alone (Moon et al., eqs 11, 12)."""

    elc_lole: Estimate
    elc_eens: Estimate


@dataclass(frozen=True, kw_only=True)
class EffectiveLoad:
    system: EffectiveIndices
    areas: dict[str, EffectiveIndices]
    buses: dict[str, EffectiveIndices]
    load_pu: tuple[float, ...]
    """The effective load, as a share of a bus's own peak."""
    original_hours: tuple[float, ...]
    hours: dict[str, tuple[float, ...]]
    """For each bus that is curtailed, the hours a year above each of `load_pu`."""
    transmission: EffectiveShare | None = None


@dataclass(frozen=True, kw_only=True)
class OutageState:
    out: tuple[str, ...]
    probability: float
    lole: float
    eens: float
    """What the state adds to the system's, in h/yr and MWh/yr."""


@dataclass(frozen=True, kw_only=True)
class Years:
    """The spread of the system's yearly outcomes: a value at each of `percentiles`."""

    count: int
    share_without_loss: float
    percentiles: tuple[float, ...]
    energy_mwh: tuple[float, ...]
    hours: tuple[float, ...]
    events: tuple[float, ...] | None


@dataclass(frozen=True, kw_only=True)
class Progress:
    states: int
    eens: float
    error: float


@dataclass(frozen=True, kw_only=True)
class Judgement(Result):
    plan: dict[str, int]
    method: str
    reason: str = field(default="", repr=False)
    """Why `auto` chose the method."""
    seed: int = field(repr=False)
    tolerance: float = field(repr=False)
    converged: bool = field(repr=False)
    states: int = field(repr=False)
    unexplored: float | None = field(repr=False)
    """The probability of the states left out; None if states were sampled."""
    money: str = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Assessment(Judgement):
    kind: ClassVar[str] = "reliability"

    system: Indices
    areas: dict[str, Indices] = field(repr=False)
    buses: dict[str, Indices] = field(repr=False)
    generation: Indices = field(repr=False)
    """HLI: the same units and loads with no network."""
    transmission: Indices = field(repr=False)
    """HLII minus HLI, state by state. Moon et al.'s own form is `effective.transmission`."""
    effective: EffectiveLoad | None = field(repr=False)
    worst_states: tuple[OutageState, ...] = field(repr=False)
    years: Years | None = field(default=None, repr=False)
    convergence: tuple[Progress, ...] = field(repr=False)
    hours: float = field(repr=False)
    never_failing: dict[str, int] = field(repr=False)
    """How many units and circuits have no outage data."""


@dataclass(frozen=True, kw_only=True)
class Choice:
    corridor: str | None
    """None where no candidate helps."""
    gain: Estimate


@dataclass(frozen=True, kw_only=True)
class Step:
    """The system with this and the earlier circuits built, failing at their corridors' rates."""

    corridor: str | None
    gain: Estimate | None
    cost: float | None
    system: Indices
    bus: Indices | None = None


@dataclass(frozen=True, kw_only=True)
class Sensitivity(Judgement):
    kind: ClassVar[str] = "sensitivity"

    best: str | None
    si: Estimate
    """Li et al., eq 19."""
    bus: str | None = field(default=None, repr=False)
    """The bus that the steps are chosen for, if they are not chosen for the system."""
    gains: dict[str, Estimate] = field(repr=False)
    """Each candidate's row sum, the largest first."""
    buses: dict[str, Choice] = field(repr=False)
    """Eq 20."""
    matrix: dict[str, dict[str, float]] = field(repr=False)
    matrix_error: dict[str, dict[str, float]] = field(repr=False)
    """Eq 18: by corridor and bus, the expected rise in arrival power at peak load, in MW."""
    costs: dict[str, float | None] = field(repr=False)
    steps: tuple[Step, ...] = field(default=(), repr=False)
