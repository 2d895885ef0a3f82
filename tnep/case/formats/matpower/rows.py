"""The rows of a MATPOWER case's matrices, checked, by the names of their columns."""

import math
import re
from collections.abc import Iterator, Mapping

from tnep.case.cells import plain
from tnep.case.checks import check_size
from tnep.case.columns import find_column
from tnep.case.formats.draft import Draft, Row
from tnep.case.formats.matpower.matlab import Cell, Field
from tnep.errors import InputError

BUS = ("bus_i", "type", "pd", "qd", "gs", "bs", "area", "vm", "va", "base_kv")
GEN = ("gen_bus", "pg", "qg", "qmax", "qmin", "vg", "mbase", "gen_status", "pmax", "pmin")
BRANCH = ("f_bus", "t_bus", "br_r", "br_x", "br_b", "rate_a", "rate_b", "rate_c", "tap", "shift")
BRANCH_END = ("br_status", "angmin", "angmax")
NE_BRANCH = (*BRANCH, *BRANCH_END, "construction_cost")
OWN = {"area_name": "area", "corridor": "corridor", "unconnected": "unconnected"}
"""What our own files add to the `_data` tables, beside columns of the case format."""
REFERENCE, ISOLATED = 3, 4

_DC_AC = ("qf", "qt", "vf", "vt"), ("qminf", "qmaxf", "qmint", "qmaxt")
_DCLINE = ("f_bus", "t_bus", "br_status", "pf", "pt", *_DC_AC[0], "dc_pmin", "dc_pmax", *_DC_AC[1])
_SWITCH = ("f_bus", "t_bus", "psw", "qsw", "state", "thermal_rating", "status")
LAYOUTS = {  # The columns, how many of them must be there, and our table.
    "bus": ((*BUS, "zone", "vmax", "vmin"), 10, "buses"),
    "gen": (GEN, 10, "generators"),
    "branch": ((*BRANCH, *BRANCH_END), 11, "corridors"),
    "ne_branch": (NE_BRANCH, 14, "corridors"),
    "dcline": ((*_DCLINE, "loss0", "loss1"), 5, "corridors"),
    "switch": (_SWITCH, 7, "corridors"),
}
_OPTIONAL = {"qd", "bs", "vm", "va", "zone", "vmax", "vmin", "qg", "qmax", "qmin", "vg", "mbase"}
_OPTIONAL |= {"br_b", "rate_b", "rate_c", "psw", "qsw", *_DC_AC[0], *_DC_AC[1]}
_UNBOUNDED = {"dc_pmin", "dc_pmax", "pmax", "pmin", "angmin", "angmax", "thermal_rating"}
_UNBOUNDED |= {"rate_a", "rate_b", "rate_c"}
LABEL = re.compile(r"(.*_)?(name|id|index|type|colou?r|comment|description|lat|lo?ng?)|l\w+itude")

Fields = Mapping[str, Field]


def check_shapes(fields: Fields, source: str) -> None:
    problems = [
        f"{source}: no mpc.{name}; a MATPOWER case needs baseMVA, bus, gen and branch"
        for name in ("baseMVA", "bus", "gen", "branch")
        if name not in fields or (name == "baseMVA" and not fields[name].rows)
    ]
    for name, (_, least, _) in LAYOUTS.items():
        field, data = fields.get(name, Field([])), fields.get(f"{name}_data")
        if data and len(data.rows) != len(field.rows):
            problems.append(f"{source}: mpc.{name}_data needs a row for each of mpc.{name}")
        widths = [len(row) for row in field.rows]
        usual = max(sorted(set(widths)), key=widths.count, default=0)
        if name == "ne_branch" and field.names:
            usual = len(field.names)
            lacking = {"f_bus", "t_bus", "br_x", "rate_a"} - set(field.names)
            problems += (f"{source}: mpc.{name} has no column {c}; add it" for c in sorted(lacking))
        elif name == "ne_branch" and widths and usual != least:
            problems.append(f"{source}: mpc.{name} needs a %column_names% line above it")
        elif widths and usual < least:
            problems.append(f"{source}: mpc.{name} has {usual} columns; give it at least {least}")
        problems += (
            f"{source}, row {number} of mpc.{name}: {width} values, not {usual}; write plain "
            "numbers, with decimal points"
            for number, width in enumerate(widths, 1)
            if width != usual
        )
    if problems:
        raise InputError(*problems)
    check_size(source, len(fields["bus"].rows))


def without_results(fields: Fields, draft: Draft) -> Fields:
    """Version 1 has no angle limits: what follows a branch's status is a solved flow."""
    branches, stated = fields["branch"].rows, fields.get("version", Field([])).rows
    width = len(branches[0]) if branches else 0
    if stated:
        old = str(plain(stated[0][0])).strip() == "1"
    else:  # MATPOWER goes by the units' columns alone, but 13 or 21 here can only hold limits.
        old = width == 15 or (width == 17 and all(len(row) < 21 for row in fields["gen"].rows))
    if not old:
        return fields
    if width == 13 and any(angle not in (0, 360, -360) for row in branches for angle in row[11:]):
        draft.change("Version 1 has no angle limits, so those given are left out; write version 2")
    return {**fields, "branch": Field([row[:11] for row in branches])}


def named(field: Field, name: str, draft: Draft) -> list[dict[str, Cell]]:
    if field.names and any(len(row) != len(field.names) for row in field.rows):
        raise InputError(f"{draft.source}: mpc.{name} needs a value for each of its column names")
    return [dict(zip(field.names, row, strict=False)) for row in field.rows]


def rows_of(fields: Fields, name: str, draft: Draft) -> Iterator[tuple[str, dict[str, float], Row]]:
    """Each row's place, its standard columns, and any columns of our format that go with it."""
    standard, _, table = LAYOUTS[name]
    field = fields.get(name, Field([]))
    names = field.names if name == "ne_branch" and field.names else standard
    data = fields.get(f"{name}_data", Field([[]] * len(field.rows)))
    added = [column for column in (*names, *data.names) if column not in standard]
    ours = {}
    for column in added:
        spec = find_column(table, column) if table else None
        if column in OWN or column == "bus" == name or (spec and not spec.required):
            ours[column] = OWN.get(column, column)
        elif column == "replace":
            draft.change(
                "Candidates that would replace a circuit are built beside it", f"mpc.{name}"
            )
        else:
            changed = not LABEL.fullmatch(column)
            draft.note("Columns that are not read", f"{name}.{column}", changed=changed)
    more = named(data, f"{name}_data", draft)
    for number, (row, extra) in enumerate(zip(field.rows, more, strict=True), 1):
        place, cells, values = f"{number} of mpc.{name}", dict(zip(names, row, strict=False)), {}
        for column, cell in cells.items():
            if column not in standard:
                continue
            if (
                isinstance(cell, str)
                or math.isnan(cell)
                or (math.isinf(cell) and column not in _UNBOUNDED)
            ):
                if column in _OPTIONAL:
                    continue
                draft.refuse(
                    f"{place}, column {column}", f"'{cell}' is not a finite number; write one"
                )
                cell = 1.0
            values[column] = cell
        cells |= extra
        given = {ours[c]: cells[c] for c in ours if cells[c] == cells[c] and cells[c] != ""}
        yield place, values, given
