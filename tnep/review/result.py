"""What a check of a plan reports. An `outage` is None in the intact network."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from tnep.problems.evaluation import Evaluation


@dataclass(frozen=True)
class Reason:
    """The plan with one circuit fewer in `corridor`."""

    corridor: str
    feasible: bool
    violation_mw: float
    total_cost: float
    costs: dict[str, float]
    violations: dict[str, float]
    outage: str | None = None
    limits: tuple[str, ...] = ()
    """The corridors that are then overloaded if no load is shed, the worst first."""
    loadings: tuple[float, ...] = ()
    overload_mw: float = 0.0
    """Of the first."""
    cut_off: tuple[str, ...] = ()
    shed_mw: float = 0.0
    shed_anyway_mw: float = 0.0
    """Of that, with the whole plan."""
    hour: str = ""
    words: str = ""
    year: int | None = None
    needed_from: int | None = None
    """In stages: when the circuit is built, and the first year that is worse without it."""


@dataclass(frozen=True)
class Overload:
    """Loadings are shares of the limit in force. They are None where there is no such flow."""

    outage: str | None
    corridor: str
    loading: float | None
    without_plan: float | None


@dataclass(frozen=True)
class Split:
    """An outage that cuts `buses` off, with the plan or without it."""

    outage: str
    buses: tuple[str, ...]
    load_mw: float
    output_mw: float
    with_plan: bool
    without_plan: bool


@dataclass(frozen=True)
class Basis:
    """The hour and the dispatch of the contingency tables."""

    hour: str
    dispatch: str
    load_mw: float
    output_mw: dict[str, float]
    """By bus, where it is not 0."""
    link_mw: dict[str, float]
    unserved_mw: float
    unserved_without_plan_mw: float
    """The load that is left out because its island lacks the output."""
    outages: int
    omitted: int
    """Overloads that are not listed, since there are too many."""


@dataclass(frozen=True)
class Margin:
    """By how much every load may rise before any is shed or a limit is broken."""

    share: float
    mw: float
    dispatch_grows: bool
    """If so, the units are taken to grow with the load."""
    reserve: float
    """The share at which the load meets all that today's units can give."""
    cause: str
    """`network`, `generation`, or `none` if the plan holds as far as it was tried."""
    outage: str | None = None
    year: int | None = None
    """In stages, that of the stage whose margin is the least."""


@dataclass(frozen=True)
class Voltage:
    outage: str | None
    bus: str
    pu: float
    limit_pu: float


@dataclass(frozen=True)
class AcOverload:
    outage: str | None
    corridor: str
    loading: float


@dataclass(frozen=True, kw_only=True)
class Check(Evaluation):
    """A priced plan with its reasons. What was not worked out is None, and is not in the JSON."""

    kind: ClassVar[str] = "check"

    reasons: tuple[Reason, ...] | None = field(default=None, repr=False)
    overloads: tuple[Overload, ...] | None = field(default=None, repr=False)
    """With the plan, before any shedding or redispatch."""
    relieved: tuple[Overload, ...] | None = field(default=None, repr=False)
    """Those that only the network without the plan has."""
    splits: tuple[Split, ...] | None = field(default=None, repr=False)
    basis: Basis | None = field(default=None, repr=False)
    margin: Margin | None = field(default=None, repr=False)
    voltages: tuple[Voltage, ...] | None = field(default=None, repr=False)
    ac_overloads: tuple[AcOverload, ...] | None = field(default=None, repr=False)
    unsolved: tuple[str | None, ...] | None = field(default=None, repr=False)
    """Any rows of these outages are from a flow with the units' reactive limits lifted."""
    short_of_output: tuple[str, ...] | None = field(default=None, repr=False)
    """Outages that get no AC flow, since the units that are left cannot meet the load."""

    def to_dict(self) -> dict[str, Any]:
        own = vars(Check)["__annotations__"]
        return {k: v for k, v in super().to_dict().items() if v is not None or k not in own}
