"""What a search reports."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from tnep.case.plans import Step
from tnep.review.result import Check

FEWER_FOUND = "Fewer alternatives could be found than were asked for"


@dataclass(frozen=True)
class TracePoint:
    """The best plan so far, at the moment it was found."""

    evaluations: int
    seconds: float
    cost: float
    violation: float


@dataclass(frozen=True)
class FrontPlan:
    """One plan of a front. `tnep.evaluate` takes it as it is."""

    values: tuple[float, ...]
    """In the order of the front's `objectives`."""
    plan: dict[str, int]
    total_cost: float
    evaluation: int
    """The one that found it."""
    checked: bool
    """Whether the plain evaluator re-priced it."""
    given_k: dict[str, float] = field(default_factory=dict, repr=False)
    stages: tuple[Step, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class VolumePoint:
    evaluations: int
    seconds: float
    hypervolume: float


@dataclass(frozen=True)
class Front:
    """The feasible plans seen that no other beats in every objective, by rising first objective."""

    objectives: tuple[str, ...]
    plans: tuple[FrontPlan, ...] = field(default=(), repr=False)
    knee: int | None = None
    """A place in `plans`. Fewer than three have no knee."""
    hypervolume: float = 0.0
    """With each objective scaled to span 0 to 1 on this front, up to the corner at 1.1. So the
    figures of two runs do not compare: measure their `values` on one scale."""
    trace: tuple[VolumePoint, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Alternative:
    """`tnep.evaluate` takes it as it is."""

    plan: dict[str, int]
    total_cost: float
    given_k: dict[str, float] = field(default_factory=dict, repr=False)
    stages: tuple[Step, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class HandPlan:
    """A plan made one stage at a time. `tnep.evaluate` takes it as it is."""

    feasible: bool
    total_cost: float
    saving: float | None
    """Of the result's own plan over this one, if both are feasible."""
    cut_short: bool
    """Whether the budget ended the search of one of its stages."""
    plan: dict[str, int]
    given_k: dict[str, float] = field(default_factory=dict, repr=False)
    stages: tuple[Step, ...] = field(default=(), repr=False)


@dataclass(frozen=True, kw_only=True)
class PlanResult(Check):
    """The best plan found, priced by the plain evaluator. If none was feasible, the nearest."""

    kind: ClassVar[str] = "plan"

    algorithm: str
    seed: int
    evaluations: int
    seconds: float
    stopped: str
    """`finished`, `generations`, `no_progress`, `exhausted`, `max_evals`, `time_limit`, `target`,
    `max_work`, `work`, `optimal` or `interrupted`."""
    screened: int | None = None
    """Plans that a shortcut ranked or ruled out, with no evaluation."""
    lps: int | None = None
    """The linear programs that the search solved."""
    lower_bound: float | None = None
    gap: float | None = None
    """(total_cost - lower_bound) / total_cost."""
    status: str | None = None
    """Of `milp` or `certify`: `optimal`, `infeasible`, `bounded` (no tighter bound is to be had),
    `failed` (the solver did), or what stopped it, as in `stopped`."""
    bound_method: str | None = field(default=None, repr=False)
    evaluators_agree: bool = field(default=True, repr=False)
    """Whether the plain evaluator confirmed the search's own score."""
    recipe: dict[str, Any] = field(default_factory=dict, repr=False)
    trace: tuple[TracePoint, ...] = field(default=(), repr=False)
    front: Front | None = field(default=None, repr=False)
    """From a search with objectives. The other fields are then of the plan of least total cost."""
    alternatives: tuple[Alternative, ...] | None = field(default=None, repr=False)
    shared: dict[str, int] | None = field(default=None, repr=False)
    """The circuits that all the `alternatives` have."""
    by_hand: dict[str, HandPlan] | None = field(default=None, repr=False)
    """Of a plan in stages: those made `forwards` and `backwards`, from which the search began."""

    def to_dict(self) -> dict[str, Any]:
        """The keys about a bound or a front are there only where one is known."""
        return {key: value for key, value in super().to_dict().items() if value is not None}
