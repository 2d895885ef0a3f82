"""What a study runs, as plain data. A study folder stores it, so it only ever gains fields."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from tnep.case.plans import Step
from tnep.case.strict import Strict
from tnep.search.budget import work_of

FORMAT = 1


class Budget(Strict):
    """Of each run. Given several limits, a run ends at whichever comes first."""

    evaluations: int | None = Field(default=None, ge=1)
    seconds: float | None = Field(default=None, gt=0)
    work: int | None = Field(default=None, ge=1)
    generations: int | None = Field(default=None, ge=1)
    stop_at_target: bool = False

    @model_validator(mode="after")
    def _one_budget(self) -> Self:
        if bool(self.evaluations or self.seconds or self.work) == bool(self.generations):
            raise ValueError(
                "give evaluations, seconds, work or several, or else generations alone"
            )
        return self

    @property
    def unit(self) -> str:
        """In which runs are timed."""
        if self.evaluations or self.generations:
            return "evaluations"
        return "work" if self.work else "seconds"


class Analysis(Strict):
    alpha: float = Field(default=0.05, ge=0.0001, le=0.5)
    tolerance: float = Field(default=0, ge=0)
    """A problem with no target gets one this share above its best known cost."""
    blocks: Literal["auto", "problems", "runs"] = "auto"
    control: str | None = None
    """The recipe that the table of means tests the others against; or else the first."""


@dataclass(frozen=True)
class StudyProblem:
    name: str
    case: str
    overrides: dict[str, Any]
    digest: str
    money: str
    genes: int
    target: float | None = None
    best_known: float | None = None
    objectives: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """Those of its case, whose files the runs never see."""
    lower_bound: float | None = None
    budget: int | None = None
    """In place of the study's, in the unit of that."""


@dataclass(frozen=True)
class StudyRecipe:
    name: str
    data: dict[str, Any]
    digest: str
    deterministic: bool = False
    uncounted: bool = False
    """Whether only the clock measures its work."""
    reference: int = 0
    """If its runs come with the suite, the last seed that they have."""


class Slot(NamedTuple):
    """One run of a study."""

    problem: StudyProblem
    recipe: StudyRecipe
    seed: int
    limits: dict[str, Any]
    """The arguments of `plan` that decide the run, beside the case and the recipe."""

    @property
    def key(self) -> str:
        """Names the run's file by all that decides it, so that no other run can take its place."""
        rules = [self.limits[name] for name in ("max_evals", "time_limit", "target", "objectives")]
        rules += [
            (name, self.limits[name]) for name in ("max_work", "track") if name in self.limits
        ]
        text = json.dumps([self.problem.digest, self.recipe.digest, *rules])
        return f"{hashlib.sha256(text.encode()).hexdigest()[:16]}-{self.limits['seed']}"


@dataclass(frozen=True)
class Design:
    name: str
    description: str
    budget: Budget
    analysis: Analysis
    seeds: tuple[int, ...]
    problems: tuple[StudyProblem, ...]
    recipes: tuple[StudyRecipe, ...]
    source: str = field(default="", repr=False)
    """The study file as it was written."""
    track: str | None = None
    suite: int | None = None

    def budget_on(self, problem: StudyProblem) -> Budget:
        own = {self.budget.unit: problem.budget} if problem.budget else {}
        return self.budget.model_copy(update=own)

    def slots(self) -> Iterator[Slot]:
        """Seed by seed, so that an unfinished study is balanced and its time left foreseeable."""
        for seed, problem in product(self.seeds, self.problems):
            budget = self.budget_on(problem)
            target = problem.best_known if problem.target is None else problem.target
            rules = {"max_work": budget.work, "track": self.track}
            for recipe in self.recipes:
                limits: dict[str, Any] = {
                    "seed": 1 if recipe.deterministic else seed,
                    "max_evals": budget.evaluations,
                    "time_limit": budget.seconds,
                    "target": target if budget.stop_at_target else None,
                    "objectives": problem.objectives,
                }
                if not recipe.reference or 1 <= limits["seed"] <= recipe.reference:
                    yield Slot(
                        problem, recipe, seed, limits | {k: v for k, v in rules.items() if v}
                    )


@dataclass(frozen=True, kw_only=True)
class Record:
    """What is kept of a run."""

    stopped: str
    """As in a plan's result, or `error`."""
    feasible: bool = False
    total_cost: float | None = None
    violation: float | None = None
    evaluations: int = 0
    screened: int | None = None
    lps: int | None = None
    seconds: float = 0.0
    lower_bound: float | None = None
    plan: dict[str, int] = field(default_factory=dict, repr=False)
    given_k: dict[str, float] = field(default_factory=dict, repr=False)
    stages: tuple[Step, ...] = field(default=(), repr=False)
    trace: tuple[tuple[int, float, float, float], ...] = field(default=(), repr=False)
    """Evaluations, seconds, cost and violation, at each improvement."""
    worked: tuple[float, ...] = field(default=(), repr=False)
    """The work at each of those, under a budget of it."""
    objectives: tuple[str, ...] = field(default=(), repr=False)
    front: tuple[tuple[float, ...], ...] = field(default=(), repr=False)
    """The `objectives` of each feasible plan that no other dominates."""
    front_log: tuple[tuple[float, ...], ...] = field(default=(), repr=False)
    """The evaluation, and then the objectives, of every plan that ever joined the front."""
    error: str | None = field(default=None, repr=False)
    """The traceback, whose last line is the cause."""
    warnings: tuple[str, ...] = field(default=(), repr=False)
    versions: dict[str, str] = field(default_factory=dict, repr=False)
    imported: dict[str, str] = field(default_factory=dict, repr=False)
    """Checksums of the user's files that its recipe's digest misses, by paths from its folder."""

    @property
    def work(self) -> float | None:
        return None if self.lps is None else work_of(self.evaluations, self.lps, self.screened or 0)
