"""Plans as arrays of new circuits by corridor, and the settings that a saved one was made with."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from tnep.case.cells import visible
from tnep.case.model import Case
from tnep.case.plan_text import Entry, Names, file_entries, split_entries
from tnep.case.settings import LABELS, UNITS, Settings
from tnep.case.strict import check, dotted
from tnep.case.text import read_bytes
from tnep.errors import InputError, check_access, suggest, warn
from tnep.results import read_stored


@runtime_checkable
class HasPlan(Protocol):
    @property
    def plan(self) -> Mapping[str, int]: ...


PlanLike = str | Path | Mapping[str, int] | HasPlan | None


def _is_file(plan: PlanLike) -> bool:
    if isinstance(plan, str):
        check_access(plan)
        return plan.lower().endswith((".json", ".txt", ".csv")) or os.path.exists(plan)
    return isinstance(plan, Path)


def _is_saved(plan: PlanLike) -> bool:
    if not _is_file(plan):
        return False
    path = Path(str(plan))
    named = os.path.isdir(path) or path.suffix.lower() == ".json"
    return named or (path.is_file() and read_bytes(path).lstrip().startswith(b"{"))


def carried(plan: PlanLike, key: str) -> Any:
    """A field of the result, fresh or saved, that `plan` is; None if it is no result."""
    return read_stored(str(plan)).get(key) if _is_saved(plan) else getattr(plan, key, None)


def plan_settings(plan: PlanLike) -> Settings | None:
    """The settings that a result was made with."""
    made = carried(plan, "settings")
    if not (isinstance(made, dict) and "operation" in made):
        return None
    return check(Settings, made, f"{plan if _is_file(plan) else 'plan'}, settings")


def _written(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "unset", True: "true", False: "false"}[value]
    return value if isinstance(value, str) else f"{value:.12g}"


def _warn_of_other_settings(case: Case, made: Settings) -> None:
    then, now = (dict(dotted(of.model_dump(exclude=LABELS))) for of in (made, case.settings))
    for key in then | now:
        if then.get(key) != now.get(key):
            mend = "" if key in UNITS else "; to match it, use --set or --adopt-settings"
            warn(
                f"The plan was made with {key} = {_written(then.get(key))}, and this run has "
                f"{_written(now.get(key))}{mend}"
            )


def corridor_rows(case: Case) -> Names:
    """The row of each corridor by name, with its buses in either order."""
    rows = {}
    for row, name in enumerate(case.corridor_names):
        start, end = case.corridors["from_bus"][row], case.corridors["to_bus"][row]
        rows[f"{end}-{start}{name.removeprefix(f'{start}-{end}')}"] = row
    return Names(rows | {name: row for row, name in enumerate(case.corridor_names)})


def _entries(plan: PlanLike, rows: Names) -> Iterable[Entry]:
    if _is_saved(plan) or isinstance(plan, HasPlan):
        if not isinstance(circuits := carried(plan, "plan"), Mapping):
            raise InputError(f"{plan}: this result holds no plan; name one saved by tnep plan")
        plan = circuits
    if isinstance(plan, Mapping):
        return (Entry(visible(str(name)), str(count), "plan") for name, count in plan.items())
    if _is_file(plan):
        return file_entries(Path(str(plan)), rows)
    return split_entries(str(plan or ""), rows, "plan")


def parse_plan(case: Case, plan: PlanLike) -> np.ndarray:
    """New circuits by corridor, from text, a file, a mapping, a result or a saved result."""
    rows = corridor_rows(case)
    new = np.zeros(len(case.corridors), dtype=np.int64)
    seen, problems = set(), list[str]()
    for name, written, place in _entries(plan, rows):
        if name not in rows:
            what = "corridor" if "-" in name else "saved result or corridor"
            mend = suggest(name, case.corridor_names) if len(problems) < 10 else "check it"
            if re.fullmatch(r"\d\d?-[A-Z][a-z]{2}|[A-Z][a-z]{2}-\d\d?", name):
                mend = "a spreadsheet has made a date of it, so give from_bus and to_bus apart"
            problems.append(f"{place}: no {what} '{name}'; {mend}")
            continue
        row, count = rows[name], "1" if written is None else written
        most = int(case.corridors["max_new"][row])
        if row in seen:
            problems.append(
                f"{place}: corridor '{name}' appears twice; give it once, with its count"
            )
        elif count.removesuffix(".0") not in map(str, range(most + 1)):
            problems.append(
                f"{place}: '{name}:{count}' needs a whole count from 0 to {most} (max_new)"
            )
        else:
            new[row] = int(float(count))
        seen.add(row)
    if problems:
        raise InputError(*problems)
    if made := plan_settings(plan):
        _warn_of_other_settings(case, made)
    return new


def name_plan(case: Case, new: np.ndarray) -> dict[str, int]:
    return {case.corridor_names[row]: int(new[row]) for row in np.flatnonzero(new)}


def format_plan(plan: Mapping[str, int]) -> str:
    return ",".join(f"{name}:{count}" for name, count in plan.items())


def shared_by(plans: Sequence[Mapping[str, int]]) -> dict[str, int]:
    """The circuits that all of them have."""
    least = {name: min(plan.get(name, 0) for plan in plans) for name in plans[0]}
    return {name: count for name, count in least.items() if count}
