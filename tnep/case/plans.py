"""Plans as arrays of new circuits by corridor, and the settings that a saved one was made with."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from tnep.case.cells import visible
from tnep.case.model import Case
from tnep.case.plan_text import Entry, Names, dated_entry, file_entries, split_entries
from tnep.case.settings import LABELS, UNITS, Settings
from tnep.case.strict import check, dotted
from tnep.case.text import read_bytes
from tnep.errors import InputError, check_access, gathering, suggest, warn
from tnep.results import read_stored


@runtime_checkable
class HasPlan(Protocol):
    @property
    def plan(self) -> Mapping[str, int]: ...


PlanLike = str | Path | Mapping[str, int] | HasPlan | None


@dataclass(frozen=True)
class Step:
    """What one stage adds."""

    year: int
    plan: dict[str, int]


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
    return str(value) if isinstance(value, str | list) else f"{value:.12g}"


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


def _steps(plan: PlanLike) -> list[Step]:
    """Those of a result, fresh or saved."""
    try:
        rows = (
            one if isinstance(one, Mapping) else vars(one) for one in carried(plan, "stages") or ()
        )
        return [Step(row["year"], dict(row["plan"])) for row in rows]
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{plan}: its stages are damaged; save the result again") from None


def _entries(plan: PlanLike, rows: Names, stages: Sequence[int]) -> Iterable[Entry]:
    if _is_saved(plan) or isinstance(plan, HasPlan):
        if not isinstance(circuits := carried(plan, "plan"), Mapping):
            raise InputError(f"{plan}: this result holds no plan; name one saved by tnep plan")
        if stages and (steps := _steps(plan)):
            built = ((step.year, *item) for step in steps for item in step.plan.items())
            return (Entry(name, str(count), "plan", str(year)) for year, name, count in built)
        if stages and circuits:
            warn("The result that is given as the plan has no stages, so all is built in the first")
        plan = circuits
    if isinstance(plan, Mapping):
        entries = (Entry(visible(str(name)), str(count), "plan") for name, count in plan.items())
        return (dated_entry(entry, rows) for entry in entries)
    if _is_file(plan):
        return file_entries(Path(str(plan)), rows, stages)
    return split_entries(str(plan or ""), rows, "plan")


def stage_of(case: Case, year: str | None, place: str) -> int:
    """The place among the stages of a year that follows an @. With none, it is the first."""
    horizon = case.settings.horizon
    years = [f"{year:g}" for year in horizon.checked]
    if year is None or year.removesuffix(".0") in years:
        return 0 if year is None else years.index(year.removesuffix(".0"))
    mend = (
        "write one of them after the @" if horizon.stages else "set horizon.stages, or drop the @"
    )
    raise InputError(f"{place}: {horizon.no_stage(year or repr(year))}; {mend}")


def _unknown(case: Case, name: str, few: bool) -> str:
    what = "corridor" if "-" in name else "saved result or corridor"
    mend = suggest(name, case.corridor_names) if few else "check it"
    if re.fullmatch(r"\d\d?-[A-Z][a-z]{2}|[A-Z][a-z]{2}-\d\d?", name):
        mend = "a spreadsheet has made a date of it, so give from_bus and to_bus apart"
    return f"no {what} '{name}'; {mend}"


def parse_stages(case: Case, plan: PlanLike) -> np.ndarray:
    """The circuits that each stage adds, by corridor. A case with no stages has one row."""
    rows, horizon = corridor_rows(case), case.settings.horizon
    added = np.zeros((len(horizon.checked), len(case.corridors)), dtype=np.int64)
    seen, problems = set(), list[str]()
    for name, written, place, year in _entries(plan, rows, horizon.stages):
        if name not in rows:
            problems.append(f"{place}: {_unknown(case, name, len(problems) < 10)}")
            continue
        row, count = rows[name], "1" if written is None else written
        most = int(case.corridors["max_new"][row])
        with gathering(problems):
            at = stage_of(case, year, f"{place}, '{name}'"), row
            if at in seen:
                where = " in one stage" * bool(horizon.stages)
                raise InputError(
                    f"{place}: corridor '{name}' appears twice{where}; give it once, with its count"
                )
            seen.add(at)
            if count.removesuffix(".0") not in map(str, range(most + 1)):
                raise InputError(
                    f"{place}: '{name}:{count}' needs a whole count from 0 to {most} (max_new)"
                )
            added[at] = int(float(count))
            if (total := added[:, row].sum()) > most:
                raise InputError(
                    f"{place}: the stages add {total} circuits to '{name}', and its max_new is "
                    f"{most}; give what each adds, and not what stands by then"
                )
    if problems:
        raise InputError(*problems)
    if made := plan_settings(plan):
        _warn_of_other_settings(case, made)
    return added


def parse_plan(case: Case, plan: PlanLike) -> np.ndarray:
    """New circuits by corridor, from text, a file, a mapping, a result or a saved result.

    They are all that have been built by the case's horizon.
    """
    whole, made = case.staged or case, plan_settings(plan)
    if made and made.horizon == case.settings.horizon:  # A result of this one year.
        whole = case
    built = np.array(whole.settings.horizon.checked) <= case.settings.horizon.years
    return parse_stages(whole, plan)[built].sum(axis=0)


def name_plan(case: Case, new: np.ndarray) -> dict[str, int]:
    return {case.corridor_names[row]: int(new[row]) for row in np.flatnonzero(new)}


def name_stages(case: Case, added: np.ndarray) -> tuple[Step, ...]:
    """None, if the case has no stages."""
    years = case.settings.horizon.stages
    return tuple(Step(year, name_plan(case, new)) for year, new in zip(years, added, strict=False))


def format_plan(plan: Mapping[str, int] | HasPlan) -> str:
    """As `parse_plan` reads it. A result that has stages is written with their years."""
    if isinstance(plan, Mapping):
        return ",".join(f"{name}:{count}" for name, count in plan.items())
    dated = (f"{c}:{n}@{step.year}" for step in _steps(plan) for c, n in step.plan.items())
    return ",".join(dated) or format_plan(plan.plan)


def shared_by(plans: Sequence[Mapping[str, int]]) -> dict[str, int]:
    """The circuits that all of them have."""
    least = {name: min(plan.get(name, 0) for plan in plans) for name in plans[0]}
    return {name: count for name, count in least.items() if count}
