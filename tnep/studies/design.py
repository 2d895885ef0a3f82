"""What a study runs, as plain data. A study folder stores it, so it only ever gains fields."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from tnep.case.plans import Step
from tnep.case.strict import Strict

FORMAT = 1


class Budget(Strict):
    """Of each run. Given both evaluations and seconds, a run ends at whichever comes first."""

    evaluations: int | None = Field(default=None, ge=1)
    seconds: float | None = Field(default=None, gt=0)
    generations: int | None = Field(default=None, ge=1)
    stop_at_target: bool = False

    @model_validator(mode="after")
    def _one_budget(self) -> Self:
        if bool(self.evaluations or self.seconds) == bool(self.generations):
            raise ValueError("give evaluations, seconds or both, or else generations alone")
        return self


class Analysis(Strict):
    alpha: float = Field(default=0.05, ge=0.0001, le=0.5)
    tolerance: float = Field(default=0, ge=0)
    """A problem with no target gets one this share above its best known cost."""
    blocks: Literal["auto", "problems", "runs"] = "auto"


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


@dataclass(frozen=True)
class StudyRecipe:
    name: str
    data: dict[str, Any]
    digest: str
    deterministic: bool = False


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

    def slots(self) -> Iterator[Slot]:
        """Seed by seed, so that an unfinished study is balanced and its time left foreseeable."""
        budget = self.budget
        for seed in self.seeds:
            for problem in self.problems:
                target = problem.best_known if problem.target is None else problem.target
                for recipe in self.recipes:
                    limits = {
                        "seed": 1 if recipe.deterministic else seed,
                        "max_evals": budget.evaluations,
                        "time_limit": budget.seconds,
                        "target": target if budget.stop_at_target else None,
                        "objectives": problem.objectives,
                    }
                    yield Slot(problem, recipe, seed, limits)


@dataclass(frozen=True, kw_only=True)
class Record:
    """What is kept of a run."""

    stopped: str
    """As in a plan's result, or `error`."""
    feasible: bool = False
    total_cost: float | None = None
    violation: float | None = None
    evaluations: int = 0
    seconds: float = 0.0
    lower_bound: float | None = None
    plan: dict[str, int] = field(default_factory=dict, repr=False)
    given_k: dict[str, float] = field(default_factory=dict, repr=False)
    stages: tuple[Step, ...] = field(default=(), repr=False)
    trace: tuple[tuple[int, float, float, float], ...] = field(default=(), repr=False)
    """Evaluations, seconds, cost and violation, at each improvement."""
    objectives: tuple[str, ...] = field(default=(), repr=False)
    front: tuple[tuple[float, ...], ...] = field(default=(), repr=False)
    """The `objectives` of each feasible plan that no other dominates."""
    error: str | None = field(default=None, repr=False)
    """The traceback, whose last line is the cause."""
    warnings: tuple[str, ...] = field(default=(), repr=False)
    versions: dict[str, str] = field(default_factory=dict, repr=False)
