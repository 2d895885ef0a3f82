"""Reading MATPOWER cases, with PowerModels' `ne_branch` candidates and `_data` tables."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tnep.case.build import Imported, settings_of
from tnep.case.cells import plain
from tnep.case.formats.costs import piecewise_cost, polynomial_cost
from tnep.case.formats.draft import Draft, Row
from tnep.case.formats.export import CAVEATS
from tnep.case.formats.matpower.direct_current import add_dc_line, read_dc_grid
from tnep.case.formats.matpower.matlab import Cell, Field
from tnep.case.formats.matpower.rows import (
    ISOLATED,
    LABEL,
    LAYOUTS,
    REFERENCE,
    Fields,
    check_shapes,
    named,
    rows_of,
    without_results,
)
from tnep.case.sheet import RawTable

_OTHERS = ("version", "baseMVA", "gencost", "tnep_settings", CAVEATS, "load_curve")
_LABELS = {
    "bus": {"bus_name": "name"},
    "gen": {"gen_name": "name", "genfuel": "carrier"},
    "branch": {"branch_name": "name"},
}
_HARMLESS = {"areas", "gentype", "source_version", "time_elapsed", "casename"}
_HARMLESS |= {"success", "et", "f", "x", "mu", "var", "lin", "nle", "nli", "order", "iterations"}
"""Fields that change no flow and no cost. Most hold the results of a run."""
_AC = {
    "bus": {"qd": "load_mvar", "bs": "shunt_mvar", "vm": "v_pu", "va": "angle_deg"}
    | {"vmin": "v_min_pu", "vmax": "v_max_pu"},
    "gen": {"qg": "q_mvar", "qmin": "q_min_mvar", "qmax": "q_max_mvar", "vg": "v_set_pu"},
}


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


def emergency(rating_mw: float, *others: float) -> Row:
    """The first of the ratings B and C that is given, and is no copy of rating A."""
    return next(({"emergency_mw": mw} for mw in others if mw > 0 and mw != rating_mw), {})


def circuit(values: Mapping[str, float], transformer: bool) -> Row:
    """A corridor's electrical columns from those of a branch, by MATPOWER's conventions."""
    row: Row = {
        "kind": "substation" if transformer else "line",
        "r_pu": values.get("br_r", 0.0),
        "x_pu": values["br_x"],
        "rating_mw": values["rate_a"] or math.inf,
    }
    row |= {"b_pu": values["br_b"]} if values.get("br_b") else {}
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
        self.fields, self.draft, self.own = fields, draft, "tnep_settings" in fields
        self.ids: dict[float, str] = {}
        self.values: dict[float, dict[str, float]] = {}
        """Those of each bus that is not isolated."""
        self.isolated: set[float] = set()

    def rows(self, name: str) -> Iterator[tuple[str, dict[str, float], Row, Row]]:
        """As `rows_of`, with its labels and AC data as a row of ours."""
        count, labels = len(self.fields.get(name, Field([])).rows), {}
        for key, column in _LABELS.get(name, {}).items():
            if not self.own and key in self.fields and len(self.fields[key].rows) == count:
                labels[column] = self.fields[key].rows
        for n, (place, values, given) in enumerate(rows_of(self.fields, name, self.draft)):
            more = {ours: values[key] for key, ours in _AC.get(name, {}).items() if key in values}
            yield place, values, more | {k: rows[n][0] for k, rows in labels.items()}, given

    def bus(self, number: float) -> str:
        return self.ids.get(number) or str(plain(number))

    def ends(self, values: dict[str, float]) -> Row:
        return {"from_bus": self.bus(values["f_bus"]), "to_bus": self.bus(values["t_bus"])}

    def in_service(self, place: str, status: float, *buses: float) -> bool:
        if status <= 0:
            self.draft.note("Left out, with status 0", place)
        elif self.isolated.intersection(buses):
            self.draft.change("Left out, at an isolated bus", place)
        return status > 0 and not self.isolated.intersection(buses)

    def read_buses(self) -> None:
        for place, values, more, given in self.rows("bus"):
            number = values["bus_i"]
            if not given.pop("unconnected", 0) and values["type"] == ISOLATED:
                self.isolated.add(number)
                lost = f"{plain(number)} ({values['pd']:g} MW)"
                self.draft.change("Isolated buses (type 4) are left out, with their load", lost)
                continue
            row = {"bus": plain(number), "load_mw": values["pd"]}
            optional = {"shunt_mw": values["gs"], "kv": values["base_kv"], "area": values["area"]}
            row |= {column: value for column, value in optional.items() if value} | more | given
            self.ids[number] = row["bus"] = str(plain(row["bus"]))
            self.values[number] = values
            self.draft.add_bus(place, row)

    def read_units(self) -> None:
        costs = self.fields.get("gencost", Field([])).rows
        if 0 < len(costs) < len(self.fields["gen"].rows):
            self.draft.problems.append(f"{self.draft.source}: mpc.gencost needs a row a generator")
        for number, (place, values, more, given) in enumerate(self.rows("gen")):
            if self.in_service(place, values["gen_status"], bus := values["gen_bus"]):
                row = {"bus": self.bus(bus), "p_fixed_mw": values["pg"]} | more
                row |= {"p_min_mw": values["pmin"], "p_max_mw": values["pmax"]}
                if self.values.get(bus, {}).get("type") not in (2, REFERENCE):
                    row.pop("v_set_pu", None)
                if number < len(costs):
                    row |= _cost(costs[number], row, place, self.draft)
                if self.own:
                    self.draft.units.append((place, row))
                else:
                    self.draft.add_unit(place, row)
                row |= given
        holding = {unit["bus"] for _, unit in self.draft.units}
        live = {self.bus(n): bus for n, bus in self.values.items() if self.bus(n) in holding}
        # With no unit at any reference bus, MATPOWER takes the first bus that holds its voltage.
        first = [name for name, bus in live.items() if bus["type"] == 2][:1]
        for name in [name for name, bus in live.items() if bus["type"] == REFERENCE] or first:
            self.draft.references[name] = live[name].get("va", 0.0)

    def read_branches(self, name: str) -> None:
        for place, values, more, given in self.rows(name):
            buses = values["f_bus"], values["t_bus"]
            if self.in_service(place, values.get("br_status", 1), *buses):
                levels = {self.values.get(bus, {}).get("base_kv", 0) for bus in buses} - {0}
                row = circuit(values, bool(values.get("tap")) or len(levels) > 1)
                row |= {"existing": int(name == "branch"), "max_new": int(name != "branch")}
                if not self.own:
                    others = values.get("rate_b", 0), values.get("rate_c", 0)
                    row |= emergency(row["rating_mw"], *others)
                if "construction_cost" in values:
                    row["cost"] = values["construction_cost"]
                self.draft.add_circuits(place, self.ends(values) | row | more | given)

    def read_switches(self) -> None:
        for place, values, _, given in self.rows("switch"):
            closed = min(values["state"], values["status"])
            if self.in_service(place, closed, values["f_bus"], values["t_bus"]):
                row = circuit({"br_x": 0.0, "rate_a": values["thermal_rating"]}, False)
                row |= self.ends(values) | {"existing": 1, "max_new": 0}
                self.draft.add_circuits(place, row | given)

    def read_dc_lines(self) -> None:
        """In those that we wrote, a status of 0 marks a candidate."""
        for place, values, _, given in self.rows("dcline"):
            row, built = self.ends(values) | given, values["br_status"] > 0
            if given.get("kind") == "link":
                row |= {"existing": int(built), "max_new": int(not built)}
                add_dc_line(place, values, row, self.draft)
            elif self.in_service(place, values["br_status"], values["f_bus"], values["t_bus"]):
                add_dc_line(place, values, row, self.draft)

    def read_rest(self) -> None:
        """The DC grid; any other field is named."""
        fields, draft = self.fields, self.draft
        read = {*LAYOUTS, *_OTHERS, *(key for labels in _LABELS.values() for key in labels)}
        read |= {f"{key}_data" for key in LAYOUTS} & {key for key in fields if fields[key].names}
        read |= {
            *read_dc_grid(fields, lambda n: None if n in self.isolated else self.bus(n), draft)
        }
        for key in (key for key, field in fields.items() if key not in read and field.rows):
            if key != "profiles" or not self.own:
                harmless = key.partition(".")[0] in _HARMLESS or LABEL.fullmatch(key)
                draft.note("Fields that are not read", f"mpc.{key}", changed=not harmless)


def _table(fields: Fields, name: str, draft: Draft) -> RawTable:
    rows = named(fields[name], name, draft)
    return RawTable(f"{draft.source}, mpc.{name}", list(rows), range(1, len(rows) + 1))


def read_matpower(fields: Fields, source: str, name: str) -> Imported:
    check_shapes(fields, source)
    draft = Draft(source, name, names_candidates="ne_branch" in fields)
    fields = without_results(fields, draft)
    reader = _Reader(fields, draft)
    reader.read_buses()
    reader.read_units()
    reader.read_branches("branch")
    reader.read_branches("ne_branch")
    reader.read_dc_lines()
    reader.read_switches()
    reader.read_rest()
    # Our own files number their corridors, which keeps a case's order and its names.
    order = [row.pop("corridor", math.inf) for _, row in draft.corridors]
    if all(isinstance(number, float) for number in order):
        draft.corridors = [draft.corridors[n] for n in np.argsort(order, kind="stable")]
    base_mva = fields["baseMVA"].rows[0][0]
    if reader.own:
        draft.settings = settings_of(_table(fields, "tnep_settings", draft), draft.problems)
        draft.keep_ac_data()
    else:
        draft.settings["base_mva"] = base_mva if isinstance(base_mva, float) and base_mva else 1.0
        draft.complete()
    draft.settings["base_mva"] = base_mva
    draft.kept = [str(text) for row in fields.get(CAVEATS, Field([])).rows for text in row]
    if "load_curve" in fields:
        draft.curves["load_curve"] = _table(fields, "load_curve", draft)
    found = draft.finish(foreign=not reader.own)
    if "profiles" in fields and reader.own:
        found = replace(found, profiles=lambda _: _table(fields, "profiles", draft))
    return found
