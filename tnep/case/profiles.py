"""Profiles: each operating hour's loads and available outputs, as shares of the tables' MW."""

import datetime
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import numpy as np

from tnep.case.cells import Marks, parse_cell
from tnep.case.columns import Column
from tnep.case.curves import WHOLE_YEARS, is_a_year
from tnep.case.headers import column_name, says_percent
from tnep.case.sheet import RawTable
from tnep.case.table import Table
from tnep.errors import InputError, suggest, warn

OWN = ("time", "hours")
_SHARE = Column(required=True, high=1e6, share=True, small=True)
_HOURS = Column(required=True, high=1e6)
_STAMP = re.compile(r"(time|date)_?(stamp|time)?(_utc)?|snapshots?")
_CALENDAR = re.compile(r"year|month|week|day|period|hour|index")
_OWN_UNIT = re.compile(r"(?<=^hours)_(h|hours)$|_(p_?u|per_unit|share)$")
_TOTAL = re.compile(r"(?i)(grand |sub)?(total|sum|mean|average)s?\b")
_SUSPECT_SHARE = 2


@dataclass(frozen=True, eq=False)
class Profiles:
    names: tuple[str, ...]
    shares: np.ndarray
    """A row for each operating hour, and a column for each of `names`."""
    hours: np.ndarray
    """Of the year, that each row stands for."""
    time: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        self.shares.flags.writeable = self.hours.flags.writeable = False

    def columns_for(self, table: Table) -> np.ndarray:
        """For each bus or unit, 1 + its column of `shares`; 0 if it has no profile."""
        column = {name: place for place, name in enumerate(("", *self.names))}
        return np.array([column[column_name(name)] for name in table["profile"]], dtype=np.int64)

    def to_dict(self) -> dict[str, list[Any]]:
        """The table, column by column."""
        columns: dict[str, list[Any]] = {"time": list(self.time)} if self.time else {}
        columns |= {"hours": self.hours.tolist()} if (self.hours != 1).any() else {}
        columns |= dict(zip(self.names, self.shares.T.tolist(), strict=True))
        return columns or {"hours": self.hours.tolist()}


def profile_names(tables: Iterable[RawTable]) -> frozenset[str]:
    """The names by which the header of a table of profiles is known."""
    used = (row.get("profile") or "" for table in tables for row in table.rows)
    return frozenset([*OWN, *filter(None, map(column_name, used))])


def from_columns(columns: Mapping[Any, Iterable[Any]]) -> RawTable:
    """The table of `Profiles.to_dict`, or of `DataFrame.to_dict("list")`."""
    try:
        names = [column_name(name) for name in columns.keys()]  # noqa: SIM118 (a DataFrame too)
        cells = zip(*(columns[name] for name in columns), strict=True)
        rows = [dict(zip(names, row, strict=True)) for row in cells]
    except (AttributeError, TypeError, ValueError):
        raise InputError("profiles: give a dict of lists of one length, by column") from None
    if len(set(names)) < len(names):
        raise InputError("profiles: two columns have the same name; rename one")
    headers = {name: (str(text), "") for name, text in zip(names, columns, strict=True)}
    return RawTable("profiles", rows, range(1, len(rows) + 1), headers=headers)


def _numbers(raw: RawTable, name: str, spec: Column, marks: Marks) -> np.ndarray:
    """Each distinct cell is parsed once, and a column's faults make one message."""
    percent = spec.share and any(map(says_percent, raw.headers.get(name, ())))
    parse = cache(partial(parse_cell, spec=spec, marks=marks, percent=percent))
    values, wrong = np.zeros(len(raw.rows)), []
    for place, row in enumerate(raw.rows):
        try:
            cell = row.get(name)
            values[place] = parse(cell) if isinstance(cell, str) else parse.__wrapped__(cell)
        except ValueError as error:
            wrong.append(f"{raw.source}, row {raw.numbers[place]}, column {name}: {error}")
    if wrong:
        more = f" ({len(wrong) - 1:,} more cells of this column are wrong too)" * bool(wrong[1:])
        raise InputError(wrong[0] + more)
    return values


def _label(cell: Any) -> str:
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ", "minutes")
    blank = cell is None or (isinstance(cell, float) and math.isnan(cell))
    text = "" if blank else " ".join(str(cell).split())
    return re.sub(r"^'(?='*[=+@-])|(?<=^\d)\.0$|(?<=\d\d)\.0$", "", text)


def _without_units(raw: RawTable, tables: Iterable[Table]) -> RawTable:
    """`Hours (h)` is `hours`, and `wind (p.u.)` is `wind`, unless that is its name in full."""
    keys = raw.rows[0] if raw.rows else {}
    named = {column_name(name) for table in tables for name in set(table["profile"].tolist())}
    short = {key: _OWN_UNIT.sub("", key) for key in keys if key not in named}
    if not (short := {key: name for key, name in short.items() if name not in keys}):
        return raw
    rows = [{short.get(key, key): cell for key, cell in row.items()} for row in raw.rows]
    return replace(raw, rows=rows)


def _not_hours(raw: RawTable, hours: np.ndarray, labels: Iterable[str]) -> Iterator[str]:
    """What would pass for hours of the year, and is not."""
    if not hours.any():
        yield f"{raw.source}, column hours: all 0; say how many each row stands for"
    if len(hours) >= 24 and (np.diff(hours) == 1).all():
        yield f"{raw.source}, column hours: it only numbers the rows; call it time"
    summed = {len(hours) - 1} if hours[-1] in WHOLE_YEARS and hours.sum() > 1.99 * hours[-1] else ()
    for row in sorted({n for n, label in enumerate(labels) if _TOTAL.match(label)}.union(summed))[
        :1
    ]:
        yield f"{raw.source}, row {raw.numbers[row]}: looks like a row of totals; remove it"


def _used(raw: RawTable | None, tables: Iterable[Table], problems: list[str]) -> set[str]:
    known = [name for name in raw.rows[0] if name not in OWN] if raw and raw.rows else []
    used: set[str] = set()
    for table in tables:
        for row in np.flatnonzero(table.filled("profile")):
            given = table["profile"][row]
            if (name := column_name(given)) not in known and name not in used:
                mend = suggest(name, known) if known else "add that column"
                what = f"is not among the profiles of {raw.source}; {mend}" if raw else ""
                what = what or "has no table; add profiles.csv, or a sheet called profiles"
                problems.append(f"{table.place(row, 'profile')}: '{given}' {what}")
            used.add(name)
    return used


def _doubt(source: str, profiles: Profiles, used: set[str], weighted: bool) -> None:
    total, rows = profiles.hours.sum(), len(profiles.hours)
    if not is_a_year(total):
        mend = f"multiply the column hours by {8760 / total:.6g}"
        mend = mend if weighted else f"add a column hours, as with {8760 / rows:.6g} in each row"
        warn(
            f"{source}: the rows add up to {total:,.6g} hours, which is not a year, yet their "
            f"costs and indices count as a year's; add any rows that are missing, or {mend}"
        )
    for name, top in zip(profiles.names, profiles.shares.max(axis=0), strict=True):
        if name in used and top > _SUSPECT_SHARE:
            warn(
                f"{source}, column {name}: it multiplies the MW by up to {top:g}; if it is in MW "
                "or per cent, give shares of 1"
            )


def parse_profiles(
    raw: RawTable | None, buses: Table, generators: Table, problems: list[str]
) -> Profiles | None:
    """What is wrong goes to `problems`. A column that nothing uses is kept if it is a profile."""
    raw = raw and _without_units(raw, (buses, generators))
    before, used = len(problems), _used(raw, (buses, generators), problems)
    if raw is None:
        return None
    if not raw.rows:
        problems.append(f"{raw.source}: no rows; add at least one")
        return None
    keys = list(raw.rows[0])
    stamps = [name for name in keys if _STAMP.fullmatch(name) and name not in used]
    numeric = [name for name in keys if name in used or name == "hours"]
    if not keys[1:] and isinstance(raw.numbers[0], int):
        gaps = np.flatnonzero(np.diff(raw.numbers) > 1)[:1]
        problems += (
            f"{raw.source}, row {int(raw.numbers[n]) + 1}: blank; fill it in" for n in gaps
        )
    marks = Marks.of({row.get(name) for row in raw.rows for name in numeric}, raw.decimal_point)
    columns, idle = {}, []
    for name in keys:
        if name not in (*numeric, *stamps) and not _CALENDAR.fullmatch(name):
            idle.append(name)
        if name in (*numeric, *idle):
            try:
                columns[name] = _numbers(raw, name, _HOURS if name == "hours" else _SHARE, marks)
            except InputError as error:
                problems += error.problems if name in numeric else ()
    hours = columns.pop("hours", np.ones(len(raw.rows)))
    time = tuple(" ".join(_label(row.get(name)) for name in stamps).strip() for row in raw.rows)
    problems += _not_hours(raw, hours, time)
    if len(problems) > before:
        return None
    if idle:
        names = ", ".join(idle[:5]) + f" and {len(idle) - 5:,} more" * (len(idle) > 5)
        warn(f"{raw.source}: no bus or unit has the profile {names}; name it in a column profile")
    shares = np.array([*columns.values()]).reshape(-1, len(hours)).T.copy()
    found = Profiles(tuple(columns), shares, hours)
    _doubt(raw.source, found, used, "hours" in keys)
    return replace(found, time=time) if any(time) else found
