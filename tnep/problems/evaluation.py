"""What is reported about one plan."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

from tnep.case.catalogue import model_named
from tnep.reliability.result import Assessment, Estimate
from tnep.results import Result

if TYPE_CHECKING:
    _OfOneYear: TypeAlias = "Evaluation"
else:  # A result's fields hold no circle, so that a program can walk them.
    _OfOneYear = Any

ANNUITIES = "Investments count as annuities"
_TERMS = {
    "lines": "New lines",
    "eic": "Interruptions (EIC)",
    "eens_cost": "EENS, priced",
    "lole_cost": "LOLE, priced",
    "si_cost": "SI, priced",
    "substations": "New transformers",
}


@dataclass(frozen=True)
class BusRow:
    bus: str
    load_mw: float
    output_mw: float
    shed_mw: float
    """In the intact network."""
    x: float | None = None
    y: float | None = None
    name: str = ""
    capacity_mw: float | None = None
    """Of its units, in any hour. A result that was saved without it has None."""


@dataclass(frozen=True)
class CorridorRow:
    """A corridor that has a circuit. Flows are those of the intact network, all circuits summed."""

    corridor: str
    from_bus: str
    to_bus: str
    kind: str
    existing: int
    new: int
    replaced: int
    cost: float
    """Of its new circuits, before any annuity."""
    replacement_cost: float
    flow_mw: float
    limit_mw: float | None
    loading: float
    overload_mw: float
    name: str = ""


@dataclass(frozen=True)
class OutageRow:
    """The loss of one circuit, or of a unit if that is what `corridor` names."""

    corridor: str
    shed_mw: float
    cost: float | None
    """A year, for all the corridor's circuits; only the maintenance model prices it."""
    buses: dict[str, float]
    """Where the load is shed, for the worst outages."""


@dataclass(frozen=True)
class MaintenanceRow:
    """One existing line circuit (Mahdavi et al., Tables V, VII, XIV and XV). Rates are a year."""

    corridor: str
    circuits: int
    age_years: float
    replaced: bool
    k: float
    k_max: float | None
    k_preventive: float
    k_corrective: float
    cost: float
    """Maintenance and both kinds of repair, a year."""
    permanent_rate_maintained: float
    transient_rate_maintained: float
    permanent_rate: float
    transient_rate: float
    """With the line's loading."""
    planned_rate: float
    permanent_hours: float
    planned_hours: float


@dataclass(frozen=True)
class Stage:
    year: int
    plan: dict[str, int]
    """What it adds."""
    costs: dict[str, float]
    """Present values, which over the stages sum to the plan's."""
    spending: dict[str, float]
    """In money of the day: once for the capital terms, and each year for the others."""
    weight: float
    feasible: bool
    network: _OfOneYear = field(repr=False)
    """The `Evaluation` of this year alone, with all that has been built by then."""

    def __post_init__(self) -> None:
        if not isinstance(self.network, Evaluation):
            object.__setattr__(self, "network", Evaluation.from_dict(self.network, "network"))


@dataclass(frozen=True, kw_only=True)
class Evaluation(Result):
    """A priced plan. In `stages`, its costs are present values and its rows are the horizon's."""

    kind: ClassVar[str] = "evaluation"

    feasible: bool
    total_cost: float
    costs: dict[str, float]
    plan: dict[str, int]
    violation_mw: float
    violations: dict[str, float] = field(default_factory=dict, repr=False)
    """By constraint, each in its own unit."""
    obstacle: str = field(default="", repr=False)
    """Why no plan can be feasible, where the cause is not in the lines."""
    unavoidable_mw: float = field(default=0.0, repr=False)
    """The load that this leaves unserved, whatever is built."""
    given_k: dict[str, float] = field(default_factory=dict, repr=False)
    """The coefficients that came with the plan and were not optimised."""
    buses: tuple[BusRow, ...] = field(default=(), repr=False)
    corridors: tuple[CorridorRow, ...] = field(default=(), repr=False)
    outages: tuple[OutageRow, ...] = field(default=(), repr=False)
    """Those that shed more than the intact network does, worst first."""
    maintenance: tuple[MaintenanceRow, ...] = field(default=(), repr=False)
    judged: dict[str, float] = field(default_factory=dict, repr=False)
    """Reliability indices on the states that price every plan, as they enter `costs`."""
    reliability: Assessment | None = field(default=None, repr=False)
    si: Estimate | None = field(default=None, repr=False)
    """These two are from fresh states, where the problem has such components."""
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    """Any further figures and rows of the model's own."""
    stages: tuple[Stage, ...] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {k: v for k, v in super().to_dict().items() if v or k not in ("details", "stages")}


def model_of(result: Evaluation) -> Any:
    """Its `Model` class."""
    return model_named(result.settings["model"])


def term_label(result: Evaluation, name: str) -> str:
    return model_of(result).labels.get(name) or _TERMS.get(name, name)


def money_unit(result: Evaluation) -> str:
    return result.settings.get("money", "cost units")


def total_unit(result: Evaluation) -> str:
    """With investments as annuities, every term is a year's. In stages it is a present value."""
    yearly = result.settings["economics"]["discount_rate"] is not None and not result.stages
    return money_unit(result) + "/yr" * yearly


def money_spec(result: Evaluation) -> str:
    """Whole units, unless the unit is so large that they would hide the differences."""
    whole = all(cost == round(cost) for cost in result.costs.values())
    size = abs(result.total_cost)
    return ",.0f" if whole or size >= 1e5 else ",.2f" if size >= 10 else ".4g"
