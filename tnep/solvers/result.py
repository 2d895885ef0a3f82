"""What a search reports."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from tnep.problems.evaluation import Evaluation


@dataclass(frozen=True)
class TracePoint:
    """The best plan so far, at the moment it was found."""

    evaluations: int
    seconds: float
    cost: float
    violation: float


@dataclass(frozen=True, kw_only=True)
class PlanResult(Evaluation):
    """The best plan found, priced by the plain evaluator. If none was feasible, the nearest."""

    kind: ClassVar[str] = "plan"

    algorithm: str
    seed: int
    evaluations: int
    seconds: float
    stopped: str
    """`finished`, `generations`, `no_progress`, `exhausted`, `max_evals`, `time_limit`, `target`
    or `interrupted`."""
    lower_bound: float | None = None
    gap: float | None = None
    """(total_cost - lower_bound) / total_cost."""
    status: str | None = None
    """The exact solver's: `optimal`, `infeasible`, `time_limit` or `interrupted`."""
    bound_method: str | None = field(default=None, repr=False)
    evaluators_agree: bool = field(default=True, repr=False)
    """Whether the plain evaluator confirmed the search's own score."""
    recipe: dict[str, Any] = field(default_factory=dict, repr=False)
    trace: tuple[TracePoint, ...] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The keys about a bound are there only where one is known."""
        return {key: value for key, value in super().to_dict().items() if value is not None}
