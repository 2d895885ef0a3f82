"""Plans as people write them (`6-10:1,7-8:2`) and as arrays of new circuits by corridor."""

import os
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from tnep.case.model import Case
from tnep.errors import InputError, suggest
from tnep.results import read_stored


@runtime_checkable
class HasPlan(Protocol):
    @property
    def plan(self) -> Mapping[str, int]: ...


PlanLike = str | Path | Mapping[str, int] | HasPlan | None


def is_saved(plan: PlanLike) -> bool:
    """Whether `plan` names a saved result."""
    if isinstance(plan, str):
        return plan.endswith(".json") or os.path.exists(plan)
    return isinstance(plan, Path)


def corridor_rows(case: Case) -> dict[str, int]:
    """The row of each corridor by name, with its buses in either order."""
    rows = {}
    for row, name in enumerate(case.corridor_names):
        start, end = case.corridors["from_bus"][row], case.corridors["to_bus"][row]
        rows[f"{end}-{start}{name.removeprefix(f'{start}-{end}')}"] = row
    return rows | {name: row for row, name in enumerate(case.corridor_names)}


def _entry(text: str, rows: Mapping[str, int]) -> tuple[str, Any]:
    name, colon, count = (part.strip() for part in text.rpartition(":"))
    return (name, count) if colon and text.strip() not in rows else (text.strip(), 1)


def _entries(plan: PlanLike, rows: Mapping[str, int]) -> list[tuple[str, Any]]:
    if is_saved(plan):
        stored = read_stored(str(plan)).get("plan")
        if not isinstance(stored, dict):
            raise InputError(f"{plan}: this result holds no plan; name one saved by tnep plan")
        return list(stored.items())
    if isinstance(plan, HasPlan):
        plan = plan.plan
    if isinstance(plan, Mapping):
        return [(str(name), count) for name, count in plan.items()]
    parts, entries = unicodedata.normalize("NFC", str(plan or "")).split(","), []
    most = 1 + max(name.count(",") for name in rows)
    while parts:
        # A bus name may hold commas: take the longest run of parts that names a corridor.
        runs = ((n, _entry(",".join(parts[:n]), rows)) for n in range(most, 0, -1))
        taken, entry = next(
            (n, e) for n, e in runs if n == 1 or (e[0] in rows and "," not in str(e[1]))
        )
        if any(part.strip() for part in parts[:taken]):
            entries.append(entry)
        del parts[:taken]
    return entries


def parse_plan(case: Case, plan: PlanLike) -> np.ndarray:
    """New circuits by corridor, from text, a mapping, a result or a saved result."""
    rows = corridor_rows(case)
    new = np.zeros(len(case.corridors), dtype=np.int64)
    seen, problems = set(), []
    for name, count in _entries(plan, rows):
        if name not in rows:
            what = "corridor" if "-" in name else "saved result or corridor"
            problems.append(f"plan: no {what} '{name}'; {suggest(name, case.corridor_names)}")
            continue
        row = rows[name]
        most = int(case.corridors["max_new"][row])
        if row in seen:
            problems.append(f"plan: corridor '{name}' appears twice; give it once, with its count")
        elif str(count).removesuffix(".0") not in map(str, range(most + 1)):
            problems.append(
                f"plan: '{name}:{count}' needs a whole count from 0 to {most} (max_new)"
            )
        else:
            new[row] = int(float(count))
        seen.add(row)
    if problems:
        raise InputError(*problems)
    return new


def name_plan(case: Case, new: np.ndarray) -> dict[str, int]:
    return {case.corridor_names[row]: int(new[row]) for row in np.flatnonzero(new)}


def format_plan(plan: Mapping[str, int]) -> str:
    return ",".join(f"{name}:{count}" for name, count in plan.items())
