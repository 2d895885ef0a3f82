"""From raw tables and settings to a checked `Case`."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tnep.case.curves import LoadCurve, load_curve
from tnep.case.model import Case
from tnep.case.settings import Settings
from tnep.case.strict import check, override
from tnep.case.table import Table, parse_table
from tnep.case.text import RawTable
from tnep.errors import InputError

TABLES = ("buses", "generators", "corridors")
Rows = Sequence[Mapping[str, Any]]


def _cross_check(buses: Table, generators: Table, corridors: Table) -> Iterator[str]:
    known: set[str] = set()
    for row, bus in enumerate(buses["bus"]):
        if bus and bus in known:
            yield f"{buses.place(row, 'bus')}: bus '{bus}' appears twice; rename or remove one"
        known.add(bus)
    for table, column in ((generators, "bus"), (corridors, "from_bus"), (corridors, "to_bus")):
        for row, bus in enumerate(table[column]):
            if bus and "bus" in buses and bus not in known:
                yield f"{table.place(row, column)}: unknown bus '{bus}'; add it to the buses"
    loops = (corridors["from_bus"] == corridors["to_bus"]) & (corridors["to_bus"] != "")
    for table, wrong, column, mend in (
        (corridors, loops, "to_bus", "both ends are the same bus; change one"),
        (corridors, corridors["x_pu"] == 0, "x_pu", "zero reactance; give a small one, as 0.0001"),
        (
            generators,
            generators["p_min_mw"] > generators["p_max_mw"],
            "p_min_mw",
            "above p_max_mw; lower it",
        ),
    ):
        yield from (f"{table.place(int(row), column)}: {mend}" for row in np.flatnonzero(wrong))


def build_case(
    settings: Settings,
    raw: Mapping[str, RawTable],
    *,
    curve: LoadCurve | None = None,
    notes: Sequence[str] = (),
    folder: Path | None = None,
) -> Case:
    problems: list[str] = []
    buses, generators, corridors = (parse_table(name, raw[name], problems) for name in TABLES)
    problems += _cross_check(buses, generators, corridors)
    if problems:
        raise InputError(*problems)
    curve = curve or load_curve(settings.load.curve, folder)
    return Case(settings, buses, generators, corridors, curve, tuple(notes), folder)


def make_case(
    buses: Rows,
    generators: Rows,
    corridors: Rows,
    settings: Mapping[str, Any] | None = None,
    curve: Mapping[str, Any] | None = None,
) -> Case:
    """A case from rows in memory, checked as files are. Settings may have dotted keys."""
    raw = {
        name: RawTable(name, [dict(row) for row in rows], list(range(1, len(rows) + 1)))
        for name, rows in zip(TABLES, (buses, generators, corridors), strict=True)
    }
    given = None
    if curve:
        given = LoadCurve(curve["kind"], tuple(curve["load_pu"]), tuple(curve.get("share", ())))
    return build_case(check(Settings, override({}, settings or {}), "settings"), raw, curve=given)
