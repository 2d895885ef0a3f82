"""Reading MATPOWER cases, with PowerModels' `ne_branch` candidates and `_data` tables."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from tnep.case.build import Imported, settings_of
from tnep.case.checks import check_size
from tnep.case.columns import find_column
from tnep.case.formats.costs import piecewise_cost, polynomial_cost
from tnep.case.formats.draft import Draft, Row
from tnep.case.formats.export import plain
from tnep.case.formats.matlab import Cell, Field
from tnep.case.sheet import RawTable
from tnep.errors import InputError

BUS = ("bus_i", "type", "pd", "qd", "gs", "bs", "area", "vm", "va", "base_kv")
GEN = ("gen_bus", "pg", "qg", "qmax", "qmin", "vg", "mbase", "gen_status", "pmax", "pmin")
BRANCH = ("f_bus", "t_bus", "br_r", "br_x", "br_b", "rate_a", "rate_b", "rate_c", "tap", "shift")
BRANCH_END = ("br_status", "angmin", "angmax")
NE_BRANCH = (*BRANCH, *BRANCH_END, "construction_cost")
OWN = {"area_name": "area", "corridor": "corridor", "unconnected": "unconnected"}
"""What our own files add to the `_data` tables, beside columns of the case format."""
REFERENCE, ISOLATED = 3, 4

_DC_END = ("qf", "qt", "vf", "vt", "dc_pmin", "dc_pmax")
_LAYOUTS = {  # The columns, how many of them must be there, and our table.
    "bus": (BUS, 10, "buses"),
    "gen": (GEN, 10, "generators"),
    "branch": ((*BRANCH, *BRANCH_END), 11, "corridors"),
    "ne_branch": (NE_BRANCH, 14, "corridors"),
    "dcline": (("f_bus", "t_bus", "br_status", "pf", "pt", *_DC_END), 5, "corridors"),
}
_UNUSED = {"qd", "bs", "vm", "va", "qg", "qmax", "qmin", "vg", "mbase", "br_b", "rate_b", "rate_c"}
_UNUSED |= set(_DC_END[:-1])
_UNBOUNDED = {"dc_pmax", "pmax", "pmin", "rate_a", "angmin", "angmax"}
_OTHERS = ("version", "baseMVA", "gencost", "tnep_settings", "load_curve", "profiles")
_DC_GRID = {"dcbus", "busdc", "dcconv", "convdc", "dcbranch", "branchdc"}

Fields = Mapping[str, Field]


def _check_shapes(fields: Fields, source: str) -> None:
    problems = [
        f"{source}: no mpc.{name}; a MATPOWER case needs baseMVA, bus, gen and branch"
        for name in ("baseMVA", "bus", "gen", "branch")
        if name not in fields or (name == "baseMVA" and not fields[name].rows)
    ]
    for name, (_, least, _) in _LAYOUTS.items():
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


def _without_results(fields: Fields, draft: Draft) -> Fields:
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


def _named(field: Field, name: str, draft: Draft) -> list[dict[str, Cell]]:
    if field.names and any(len(row) != len(field.names) for row in field.rows):
        raise InputError(f"{draft.source}: mpc.{name} needs a value for each of its column names")
    return [dict(zip(field.names, row, strict=False)) for row in field.rows]


def _rows(fields: Fields, name: str, draft: Draft) -> Iterator[tuple[str, dict[str, float], Row]]:
    """Each row's place, its standard columns, and any columns of our format that go with it."""
    standard, _, table = _LAYOUTS[name]
    field = fields.get(name, Field([]))
    names = field.names if name == "ne_branch" and field.names else standard
    data = fields.get(f"{name}_data", Field([[]] * len(field.rows)))
    added = [column for column in (*names, *data.names) if column not in standard]
    ours = {}
    for column in added:
        spec = find_column(table, column) if table else None
        if column in OWN or column == "bus" == name or (spec and not spec.required):
            ours[column] = OWN.get(column, column)
        else:
            draft.note("Columns that are not read", f"{name}.{column}")
    more = _named(data, f"{name}_data", draft)
    for number, (row, extra) in enumerate(zip(field.rows, more, strict=True), 1):
        place, cells, values = f"{number} of mpc.{name}", dict(zip(names, row, strict=False)), {}
        for column, cell in cells.items():
            if column in _UNUSED or column not in standard:
                continue
            if (
                isinstance(cell, str)
                or math.isnan(cell)
                or (math.isinf(cell) and column not in _UNBOUNDED)
            ):
                draft.problems.append(
                    f"{draft.source}, row {place}, column {column}: '{cell}' is not a finite "
                    "number; write one"
                )
                cell = 1.0
            values[column] = cell
        cells |= extra
        given = {ours[c]: cells[c] for c in ours if cells[c] == cells[c] and cells[c] != ""}
        yield place, values, given


def _cost(row: Sequence[Cell], unit: Row, place: str, draft: Draft) -> Row:
    numbers = [cell for cell in row if isinstance(cell, float) and math.isfinite(cell)]
    model, count = (numbers[0], numbers[3]) if len(row) == len(numbers) > 3 else (0, 0)
    end = 4 + int(count) * (2 if model == 1 else 1)
    if model not in (1, 2) or count < 0 or count % 1 or end > len(row):
        draft.problems.append(
            f"{draft.source}, row {place}cost: not a cost; write model 1 or 2, start-up, "
            "shut-down, n, and then n points or coefficients"
        )
        return {}
    terms = numbers[4:end]
    if model == 1:
        return piecewise_cost(zip(terms[::2], terms[1::2], strict=True), place, draft)
    return polynomial_cost(terms, unit["p_max_mw"], place, draft)


def circuit(values: Mapping[str, float], transformer: bool) -> Row:
    """A corridor's electrical columns from those of a branch, by MATPOWER's conventions."""
    row: Row = {
        "kind": "substation" if transformer else "line",
        "r_pu": values.get("br_r", 0.0),
        "x_pu": values["br_x"],
        "rating_mw": values["rate_a"] or math.inf,
    }
    if values.get("tap", 0) not in (0, 1):
        row["tap"] = values["tap"]
    if values.get("shift"):
        row["shift_deg"] = values["shift"]
    low, high = values.get("angmin", -360), values.get("angmax", 360)
    if (low or high) and low > -360:
        row["angle_min_deg"] = low
    if (low or high) and high < 360:
        row["angle_max_deg"] = high
    return row


class _Reader:
    def __init__(self, fields: Fields, draft: Draft) -> None:
        self.fields, self.draft = fields, draft
        self.ids: dict[float, str] = {}
        self.kv: dict[float, float] = {}
        self.isolated: set[float] = set()
        self.references: set[str] = set()

    def bus(self, number: float) -> str:
        return self.ids.get(number) or str(plain(number))

    def in_service(self, place: str, status: float, *buses: float) -> bool:
        if status <= 0:
            self.draft.note("Left out, with status 0", place)
        elif self.isolated.intersection(buses):
            self.draft.change("Left out, at an isolated bus", place)
        return status > 0 and not self.isolated.intersection(buses)

    def read_buses(self) -> None:
        for place, values, given in _rows(self.fields, "bus", self.draft):
            number = values["bus_i"]
            if not given.pop("unconnected", 0) and values["type"] == ISOLATED:
                self.isolated.add(number)
                lost = f"{plain(number)} ({values['pd']:g} MW)"
                self.draft.change("Isolated buses (type 4) are left out, with their load", lost)
                continue
            row = {"bus": plain(number), "load_mw": values["pd"]}
            optional = {"shunt_mw": values["gs"], "kv": values["base_kv"], "area": values["area"]}
            row |= {column: value for column, value in optional.items() if value}
            row |= given
            self.ids[number] = row["bus"] = str(plain(row["bus"]))
            self.kv[number] = values["base_kv"]
            self.draft.add_bus(place, row)
            if values["type"] == REFERENCE:
                self.references.add(row["bus"])

    def read_units(self) -> None:
        costs = self.fields.get("gencost", Field([])).rows
        if 0 < len(costs) < len(self.fields["gen"].rows):
            self.draft.problems.append(f"{self.draft.source}: mpc.gencost needs a row a generator")
        for number, (place, values, given) in enumerate(_rows(self.fields, "gen", self.draft)):
            if self.in_service(place, values["gen_status"], values["gen_bus"]):
                row = {"bus": self.bus(values["gen_bus"]), "p_fixed_mw": values["pg"]}
                row |= {"p_min_mw": values["pmin"], "p_max_mw": values["pmax"]}
                if number < len(costs):
                    row |= _cost(costs[number], row, place, self.draft)
                self.draft.add_unit(place, row)
                row |= given

    def read_branches(self, name: str) -> None:
        for place, values, given in _rows(self.fields, name, self.draft):
            start, end = values["f_bus"], values["t_bus"]
            if self.in_service(place, values.get("br_status", 1), start, end):
                levels = {self.kv.get(start), self.kv.get(end)} - {0, None}
                row = circuit(values, bool(values.get("tap")) or len(levels) > 1)
                row |= {"from_bus": self.bus(start), "to_bus": self.bus(end)}
                row |= {"existing": int(name == "branch"), "max_new": int(name != "branch")}
                if "construction_cost" in values:
                    row["cost"] = values["construction_cost"]
                self.draft.add_circuits(place, row | given)

    def read_dc_lines(self) -> None:
        """Those that we wrote are links, and then a status of 0 marks a candidate."""
        for place, values, given in _rows(self.fields, "dcline", self.draft):
            start, end, built = values["f_bus"], values["t_bus"], values["br_status"] > 0
            if given.get("kind") == "link" and "dc_pmax" in values:
                row: Row = {"from_bus": self.bus(start), "to_bus": self.bus(end)}
                row |= {"existing": int(built), "max_new": int(not built)}
                row |= {"rating_mw": values["dc_pmax"]}
                row |= {"set_mw": values["pf"]} if values["pf"] else {}
                self.draft.add_circuits(place, row | given)
            elif self.in_service(place, values["br_status"], start, end):
                ends = self.bus(start), self.bus(end)
                self.draft.transfer(place, *ends, values["pf"], values["pt"])


def _table(fields: Fields, name: str, draft: Draft) -> RawTable:
    rows = _named(fields[name], name, draft)
    return RawTable(f"{draft.source}, mpc.{name}", list(rows), range(1, len(rows) + 1))


def read_matpower(fields: Fields, source: str, name: str) -> Imported:
    _check_shapes(fields, source)
    draft = Draft(source, name)
    fields = _without_results(fields, draft)
    reader = _Reader(fields, draft)
    reader.read_buses()
    reader.read_units()
    reader.read_branches("branch")
    reader.read_branches("ne_branch")
    reader.read_dc_lines()
    # Our own files number their corridors, which keeps a case's order and its names.
    order = [row.pop("corridor", math.inf) for _, row in draft.corridors]
    if all(isinstance(number, float) for number in order):
        draft.corridors = [draft.corridors[n] for n in np.argsort(order, kind="stable")]
    read = {*_LAYOUTS, *_OTHERS}
    read |= {f"{key}_data" for key in _LAYOUTS} & {key for key in fields if fields[key].names}
    unread = [key for key, field in fields.items() if key not in read and field.rows]
    if "tnep_settings" in fields:
        draft.settings = settings_of(_table(fields, "tnep_settings", draft), draft.problems)
        unread = [key for key in unread if key != "bus_name"]
    else:
        draft.complete(reader.references)
    if "load_curve" in fields:
        draft.curves["load_curve"] = _table(fields, "load_curve", draft)
    if "profiles" in fields and "tnep_settings" in fields:
        draft.profiles = _table(fields, "profiles", draft)
    for key in unread:
        if key in _DC_GRID:
            draft.change("The DC grid is left out, so it carries nothing", f"mpc.{key}")
        else:
            draft.note("Fields that are not read", f"mpc.{key}")
    draft.settings["base_mva"] = fields["baseMVA"].rows[0][0]
    return draft.finish()
