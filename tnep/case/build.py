"""From raw tables and settings to a checked `Case`."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from tnep.case.cells import Merged, Percent, looks_numeric, visible
from tnep.case.checks import check_size, cross_problems, links_and_ties, supply_problems, total_rows
from tnep.case.columns import find_column
from tnep.case.curves import LoadCurve, curve_from_dict, load_curve
from tnep.case.headers import says_percent
from tnep.case.model import Case
from tnep.case.profiles import Profiles, from_columns, parse_profiles
from tnep.case.rules import NOTE, apply_rules
from tnep.case.settings import Settings
from tnep.case.sheet import RawTable
from tnep.case.strict import check, known_keys, override
from tnep.case.table import Table, parse_table, without_assumed
from tnep.errors import InputError, gathering, listening, warn
from tnep.results import BY_PLACE

TABLES = ("buses", "generators", "corridors")
_FIRST_MODELS = ("investment", "maintenance", "reliability")
Rows = Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class Imported:
    """What a reader found, before any of it is checked."""

    source: str
    name: str
    settings: Mapping[str, Any]
    tables: Mapping[str, RawTable]
    curves: Mapping[str, RawTable] = field(default_factory=dict)
    """Load curves inside the source, by the name that `load.curve` knows them by."""
    notes: Sequence[str] = ()
    problems: Sequence[str] = ()
    profiles: Callable[[frozenset[str]], RawTable] | Profiles | None = None
    """Any table of profiles is read late, given the names that its header may have."""
    caveats: Sequence[str] = ()
    priced: Callable[[], "Imported"] | None = None
    """Another program's network as a model needs it that prices its hours and its lost load."""


def texts(given: Any, place: str) -> list[str]:
    listed = [given] if isinstance(given, str) else given
    if not isinstance(listed, list | tuple) or not all(isinstance(text, str) for text in listed):
        raise InputError(f"{place}: not a list of texts; put quotes round each, or remove it")
    return [text for text in listed if text.strip()]


def _percent_beside(row: Mapping[str, Any]) -> list[str]:
    """Cells such as `% a year`. One with figures in it, as `0.04 is 4 %`, only explains."""
    texts = (str(cell) for name, cell in row.items() if name not in ("setting", "value"))
    return [text for text in texts if says_percent(text) and not re.search(r"\d", text)]


def settings_of(table: RawTable, problems: list[str]) -> dict[str, Any]:
    """Nested settings from rows of `setting` and `value`. A blank value keeps the default."""
    values: dict[str, Any] = {}
    for row, number in zip(table.rows, table.numbers, strict=True):
        if not {"setting", "value"} <= row.keys() or says_percent(
            table.headers.get("value", ("",))[0]
        ):
            problems.append(f"{table.source}: name its columns setting and value")
            break
        key, value = visible(str(row["setting"] or "")).strip(), row["value"]
        # A heading may be merged across both columns; a setting's value may not be.
        if isinstance(value, Merged) and key.lower() not in known_keys(Settings):
            continue
        if isinstance(value, Merged):
            problems.append(f"{table.source}, row {number}: {value}")
        elif (
            looks_numeric(value)
            and not isinstance(value, Percent)
            and (units := _percent_beside(row))
        ):
            problems.append(
                f"{table.source}, row {number}: '{units[0]}' is not read; remove it, and write "
                "4 % as 0.04"
            )
        elif key.lower() in map(str.lower, values):
            problems.append(f"{table.source}, row {number}: '{key}' is given twice; remove one")
        elif value is not None and str(value).strip():
            values[key] = visible(value).strip() if isinstance(value, str) else value
    return override({}, values)


def _respell(table: Table, columns: Sequence[str], buses: Table) -> Table:
    """Refer to `NORTH` as `North`, if that is the only bus it can mean."""
    spelling: dict[str, str | None] = {}
    for bus in buses["bus"].tolist():
        spelling[bus.casefold()] = None if bus.casefold() in spelling else bus
    for column in set(columns) & set(table.columns):
        ids = [spelling.get(bus.casefold()) or bus for bus in table[column].tolist()]
        table = table.replacing(column, ids)
    return table


def _versioned(case: Case) -> Case:
    """In format 2 if it uses anything that format 1 lacks."""
    settings = case.settings
    added = (find_column(name, c) for name in TABLES for c in getattr(case, name).columns)
    columns = any(column and column.since > 1 for column in added)
    rules = settings.operation.recourse == "none" or settings.model not in _FIRST_MODELS
    units = case.generators
    draws = any((units[name] < 0).any() for name in units.columns if name.startswith("p_"))
    more = case.profiles or case.caveats or np.any(links_and_ties(case.corridors))
    if columns or rules or settings.uses_later or draws or more:
        return replace(case, settings=settings.model_copy(update={"format": 2}))
    return case


def dated(case: Case, before: Settings) -> Case:
    """With the years of its columns checked, and in its format."""
    if case.staged:
        return _versioned(case)
    growth = case.growth.checked(before)
    notes = [note for note in case.notes if not note.startswith(BY_PLACE)]
    if own := growth.columns:
        notes.append(f"{BY_PLACE}: figures in {', '.join(own)} take the place of the rates.")
    case = _versioned(case)
    return replace(case, buses=growth.buses, generators=growth.units, notes=tuple(notes))


def settle(case: Case) -> Case:
    """The case with its `candidates` and `defaults` settings written into its tables."""
    buses, generators, corridors, notes = apply_rules(
        case.settings, case.buses, case.generators, case.corridors
    )
    if problems := [*cross_problems(buses, generators, corridors)]:
        raise InputError(*problems)
    for row in np.flatnonzero(corridors["emergency_mw"] < corridors["rating_mw"])[:1]:
        warn(f"{corridors.place(row, 'emergency_mw')}: below rating_mw, and used as given")
    kept = (note for note in case.notes if not note.startswith(NOTE))
    return replace(
        case, buses=buses, generators=generators, corridors=corridors, notes=(*kept, *notes)
    )


def build_case(
    settings: Settings,
    raw: Mapping[str, RawTable],
    *,
    curve: LoadCurve | None = None,
    notes: Sequence[str] = (),
    folder: Path | None = None,
    found: Sequence[str] = (),
    version: int = 2,
    profiles: Profiles | None = None,
    caveats: Sequence[str] = (),
    own: Settings | None = None,
) -> Case:
    """`found` holds problems already met, to be reported with those of the tables.

    What came after the format `version` is left out, so that an old file means what it meant.
    `own` are the settings of the source, before any were changed.
    """
    check_size(raw["buses"].source, len(raw["buses"].rows))
    problems = list(found)
    # Reactances are always there, and nearly always have decimals.
    reactances = (str(row.get("x_pu")).strip() for row in raw["corridors"].rows)
    pointed = any(re.fullmatch(r"0?\.\d+", text) for text in reactances)
    buses, generators, corridors = (
        parse_table(name, raw[name], problems, settings.money, pointed, version) for name in TABLES
    )
    generators = _respell(generators, ["bus"], buses)
    corridors = _respell(corridors, ["from_bus", "to_bus"], buses)
    problems += cross_problems(buses, generators, corridors, version)
    profiles = profiles or parse_profiles(raw.get("profiles"), buses, generators, problems)
    totals = [*total_rows(buses, generators, corridors)] if raw["buses"].typed else []
    problems += totals or supply_problems(settings, buses, generators)
    with gathering(problems):
        curve = curve or load_curve(settings.load.curve, folder)
    if problems or not curve:
        raise InputError(*problems)
    for caveat in caveats:
        warn(caveat)
    case = Case(settings, buses, generators, corridors, curve, (*notes,), folder)
    return dated(settle(replace(case, profiles=profiles, caveats=(*caveats,))), own or settings)


def make_case(
    buses: Rows,
    generators: Rows,
    corridors: Rows,
    settings: Mapping[str, Any] | None = None,
    curve: Mapping[str, Any] | None = None,
    profiles: Mapping[str, Iterable[Any]] | None = None,
    warnings: Sequence[str] = (),
) -> Case:
    """A case from rows in memory, checked as files are. Settings may have dotted keys.

    `profiles` has a list for each column, as in `{"hours": [6000, 2760], "wind": [0.2, 0.9]}`.
    Every result of the case repeats its `warnings`.
    """
    raw = {} if profiles is None else {"profiles": from_columns(profiles)}
    for name, rows in zip(TABLES, (buses, generators, corridors), strict=True):
        listed = list(rows)
        if not all(isinstance(row, Mapping) for row in listed):
            raise InputError(f"{name}: give a list of dicts, as DataFrame.to_dict('records') does")
        raw[name] = RawTable(name, list(map(without_assumed, listed)), range(1, len(listed) + 1))
    with listening() as heard:
        checked = check(Settings, override({}, settings or {}), "settings")
        levels, caveats = curve_from_dict(curve) if curve else None, texts(warnings, "warnings")
        case = build_case(checked, raw, curve=levels, caveats=caveats)
    return replace(case, warnings=tuple(heard), written=checked.chosen(settings or {}))
