"""What a study reports. A figure that a failed run leaves undefined is None."""

from dataclasses import dataclass, field
from typing import ClassVar

from tnep.results import Result
from tnep.studies.design import Budget, Record

OWN_BEST = "The target is only the best of these runs"
"""Begins a note, and qualifies the count of successes in the answer."""
BEATEN = "a run beat the best known cost"
"""Marks a note that is part of the answer."""


@dataclass(frozen=True, kw_only=True)
class Run(Record):
    problem: str
    algorithm: str
    seed: int
    key: str = field(repr=False)
    """Its file is `runs/KEY.json`."""
    gap: float | None = None
    """Above the best known cost, as a share of it."""
    evaluations_to_target: int | None = None
    seconds_to_target: float | None = None
    work_to_target: float | None = None
    hypervolume: float | None = None
    igd_plus: float | None = None

    @property
    def success(self) -> bool:
        return self.evaluations_to_target is not None


@dataclass(frozen=True)
class Yardstick:
    """What the runs on one problem are measured by."""

    problem: str
    money: str
    genes: int
    case_hash: str
    best_known: float | None
    """The study file's, or the best found if that is less."""
    best_found: float | None
    lower_bound: float | None
    target: float | None
    ranked_by: str
    """`cost`, `hypervolume`, `evaluations_to_target`, `seconds_to_target` or `work_to_target`."""
    stated: float | None = None
    """The best known cost before these runs."""
    budget: float | None = None
    """In the unit in which runs are timed. For one of generations, the most evaluations."""


@dataclass(frozen=True)
class Summary:
    """All runs of one recipe on one problem. An infeasible run counts as an infinite cost."""

    problem: str
    algorithm: str
    runs: int
    feasible: int
    success_rate: float
    best: float | None
    q1: float | None
    median: float | None
    q3: float | None
    worst: float | None
    mean: float | None
    std: float | None
    median_gap: float | None
    bound_gap: float | None
    """(median - lower_bound) / median."""
    ert_evaluations: float | None
    ert_seconds: float | None
    median_evaluations: float
    median_seconds: float
    hypervolume: float | None = None
    igd_plus: float | None = None
    ert_work: float | None = None
    median_screened: float | None = None
    median_lps: float | None = None


@dataclass(frozen=True)
class Pair:
    """Two recipes, on one problem or, where `problem` is None, on all."""

    problem: str | None
    first: str
    second: str
    p: float
    p_holm: float
    a12: float
    """The chance that a run of `first` beats one of `second`."""
    effect: str
    better: str | None
    """Set where the adjusted p is at most alpha."""


@dataclass(frozen=True)
class Ranking:
    blocked_by: str
    """`problems`, or `runs`: each seed of each problem."""
    blocks: int
    mean_ranks: dict[str, float]
    """The best first."""
    critical_difference: float
    friedman_statistic: float | None
    friedman_p: float | None

    @property
    def test(self) -> str:
        """That of the pairs. A block of single runs only says which of them won."""
        return "Wilcoxon's signed-rank test" if self.blocked_by == "problems" else "the sign test"


@dataclass(frozen=True, kw_only=True)
class StudyResult(Result):
    """Its `case` is the study's name."""

    kind: ClassVar[str] = "study"

    algorithms: tuple[str, ...]
    ranking: Ranking | None
    problems: tuple[Yardstick, ...] = field(repr=False)
    summary: tuple[Summary, ...] = field(repr=False)
    pairs: tuple[Pair, ...] = field(repr=False)
    runs: tuple[Run, ...] = field(repr=False)
    missing: int = 0
    """Runs not done yet."""
    areas: dict[str, float] = field(default_factory=dict, repr=False)
    """Under each recipe's run-time distribution, the largest first."""

    @property
    def unit(self) -> str:
        """In which its runs are timed."""
        return Budget(**self.settings["budget"]).unit
