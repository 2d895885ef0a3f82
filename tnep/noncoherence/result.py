"""What a search for non-coherent components finds. Energies are in MWh a year."""

from dataclasses import dataclass, field
from typing import ClassVar, Literal

from tnep.results import Result


@dataclass(frozen=True, kw_only=True)
class ClosedForm:
    """Xie and Ji's conditions for three lines of one rating C."""

    threshold_mw: float | None
    """Eq 11. It is the first-order threshold when it lies between C and 2C."""
    availability: float
    noncoherent_at_low_load: bool
    """Eq 12: whether `availability`, A_B^2 * A_L, is at least 2/3."""


@dataclass(frozen=True, kw_only=True)
class Component:
    eens_without: float
    gain: float
    """EENS with it less EENS without it, over the load curve: above 0 if it does harm."""
    error: float
    """Of `gain`: a standard error if sampled, or else a bound."""
    ranges_mw: tuple[tuple[float, float], ...]
    """The loads at which it is non-coherent."""
    threshold_mw: float | None
    """The highest of those loads (RNTL)."""
    rnp: float
    rnf: float | None
    rnh: float
    rne: float
    closed_form: ClosedForm | None = None


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """EENS if each load lasted all year."""

    load_mw: tuple[float, ...]
    eens: tuple[float, ...]
    eens_without: dict[str, tuple[float, ...]]


@dataclass(frozen=True, kw_only=True)
class NoncoherenceResult(Result):
    kind: ClassVar[str] = "noncoherence"

    model: Literal["parallel lines", "substations", "network"]
    method: str
    peak_mw: float
    highest_mw: float
    """Loads from 0 up to this were examined."""
    threshold_mw: float | None
    """The highest load at which any component is non-coherent."""
    noncoherent: tuple[str, ...]
    """Those that are non-coherent at some load, the largest RNE first."""
    eens: float
    error: float = 0.0
    """Of `eens`: a standard error if states were sampled, or else a bound."""
    states: int | None = None
    seed: int | None = None
    unexplored: float = 0.0
    """The probability of the states left out."""
    components: dict[str, Component] = field(repr=False)
    levels: Sweep = field(repr=False)
    """At a few loads, for the table."""
    curve: Sweep = field(repr=False)
    """At many, for the plot."""
    plan: dict[str, int] = field(default_factory=dict)
