"""The keys of a study file."""

from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from tnep.case.strict import Strict, check
from tnep.case.text import read_toml
from tnep.errors import InputError
from tnep.solvers.tracks import GREY_BUDGET, Track
from tnep.studies.design import FORMAT, Analysis, Budget
from tnep.studies.suite import SEEDS, UNITS, suite

MOST_RUNS = 200_000


class ProblemEntry(Strict):
    case: str
    name: str | None = Field(default=None, min_length=1)
    set: dict[str, Any] = Field(default_factory=dict)
    target: float | None = None
    best_known: float | None = None
    objectives: tuple[str, ...] = ()


class RecipeEntry(Strict):
    recipe: str
    name: str | None = Field(default=None, min_length=1)
    params: dict[str, Any] = Field(default_factory=dict)
    grid: dict[str, Any] = Field(default_factory=dict)
    deterministic: bool = False


class StudyFile(Strict):
    format: int = FORMAT
    description: str = ""
    suite: int | None = None
    track: Track | None = None
    seeds: tuple[int, ...]
    budget: Budget
    analysis: Analysis = Analysis()
    problems: list[ProblemEntry] = Field(min_length=1)
    recipes: list[RecipeEntry] = Field(min_length=1)

    @field_validator("seeds", mode="before")
    @classmethod
    def _count_or_list(cls, seeds: Any) -> Any:
        if type(seeds) is int and 1 <= seeds <= MOST_RUNS:
            return range(1, seeds + 1)
        listed = isinstance(seeds, list) and all(type(s) is int and s >= 0 for s in seeds)
        if not (listed and 0 < len(seeds) == len(set(seeds))):
            raise ValueError(f"give a count from 1 to {MOST_RUNS:,}, or a list of unlike seeds")
        return seeds

    @field_validator("problems", "recipes", mode="before")
    @classmethod
    def _names_alone(cls, entries: Any, info: Any) -> Any:
        if not isinstance(entries, list):
            raise ValueError(f'write [[{info.field_name}]] above each, or a list such as ["NAME"]')
        key = "case" if info.field_name == "problems" else "recipe"
        return [{key: entry} if isinstance(entry, str) else entry for entry in entries]


class SuiteFile(StudyFile):
    """What it leaves out is the suite's own."""

    suite: int
    track: Track
    seeds: tuple[int, ...] = tuple(range(1, SEEDS + 1))
    budget: Budget | None = None  # type: ignore[assignment]
    problems: list[ProblemEntry] = Field(default_factory=list)
    recipes: list[RecipeEntry] = Field(default_factory=list)


def read_study_file(file: Path) -> tuple[StudyFile, Budget]:
    """And the budget. That of a suite is the largest of its problems'."""
    data = read_toml(file)
    given = check(SuiteFile if "suite" in map(str.lower, data) else StudyFile, data, str(file))
    budget = given.budget
    try:
        if given.suite is not None:
            known, unit = suite(given.suite), UNITS[given.track or ""]
            named = given.problems or [ProblemEntry(case=name) for name in known]
            given = given.model_copy(update={"problems": named})
            budget = budget or Budget(**{unit: max(getattr(p, unit) for p in known.values())})
        if given.track == "grey" and budget.unit == "evaluations":
            raise InputError(GREY_BUDGET)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return given, budget
