"""The frozen problems on which algorithms are compared, and the built-in recipes' runs on them."""

import json
import lzma
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tnep.case.strict import dotted
from tnep.case.text import read_toml
from tnep.errors import InputError, meant, suggest
from tnep.files import shipped

LATEST = 1
SEEDS = 10
UNITS = {"black": "evaluations", "grey": "work"}
"""What the budget of each track is in."""


@dataclass(frozen=True, kw_only=True)
class SuiteProblem:
    name: str
    case: str
    settings: dict[str, Any]
    model: str
    buses: int
    hard: bool = False
    evaluations: int
    work: int
    best_known: float
    lower_bound: float | None = None
    plan: dict[str, int]
    """In stages, a corridor is followed by its year, as in `6-10@4`."""


def _plan(text: str) -> dict[str, int]:
    found = re.findall(r"([^\s,:]+):(\d+)(@\d+)?", text)
    return {corridor + year: int(count) for corridor, count, year in found}


def suite_file(version: int, track: str = "") -> Path:
    """Of the problems, or of the reference runs on a `track`."""
    name = f"{version}-{track}.json.xz" if track else f"{version}.toml"
    return shipped("problems") / "suite" / name


def suite(version: int = LATEST) -> dict[str, SuiteProblem]:
    if not 1 <= version <= LATEST:
        raise InputError(f"there is no suite {version}; the latest that this tnep has is {LATEST}")
    found = {}
    for name, row in read_toml(suite_file(version)).items():
        row |= {"settings": dict(dotted(row.get("settings", {}))), "plan": _plan(row["plan"])}
        found[name] = SuiteProblem(name=name, **row)
    return found


def suite_problem(name: str, problems: dict[str, SuiteProblem]) -> SuiteProblem:
    if (name := meant(name, problems)) not in problems:
        raise InputError(f"the suite has no problem '{name}'; {suggest(name, problems)}")
    return problems[name]


def reference(version: int, track: str) -> dict[str, Any]:
    """The `versions` that made them, and `runs`: by recipe and problem, a record for each seed."""
    file = suite_file(version, track)
    return json.loads(lzma.decompress(file.read_bytes()))
