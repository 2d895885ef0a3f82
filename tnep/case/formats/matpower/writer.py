"""Writing MATPOWER cases. What its matrices cannot hold goes in tables beside them."""

import math
import re
from collections.abc import Collection
from pathlib import Path

from tnep.case.cells import cost_points
from tnep.case.columns import AC_COLUMNS
from tnep.case.formats.export import CAVEATS, Export, Files, Row, columns_of
from tnep.case.formats.matpower.matlab import Cell, Field, format_m, format_mat
from tnep.case.formats.matpower.rows import ISOLATED, NE_BRANCH, REFERENCE
from tnep.case.formats.power_flow import PowerFlow, reverse_mw
from tnep.errors import warn

_COSTS = ("cost_c2", "cost_c1", "cost_c0")
_IN_BUS = {"bus", "load_mw", "shunt_mw", "kv", "area", *AC_COLUMNS["buses"]}
_IN_GEN = {"bus", "p_max_mw", "p_min_mw", "p_fixed_mw", "cost_curve", *_COSTS}
_IN_GEN |= {*AC_COLUMNS["generators"]}
_IN_BRANCH = {"from_bus", "to_bus", "existing", "max_new", "r_pu", "x_pu", "rating_mw", "tap"}
_IN_BRANCH |= {"shift_deg", "angle_min_deg", "angle_max_deg", "b_pu"}
_NO_LIMIT_MVAR = 9999


def _is_number(name: str) -> bool:
    return bool(re.fullmatch(r"[1-9]\d{0,6}", name, re.ASCII))


def _numbered(names: list[str]) -> dict[str, int]:
    """MATPOWER has only positive whole numbers for names."""
    distinct = list(dict.fromkeys(names))
    if all(map(_is_number, distinct)):
        return {name: int(name) for name in distinct}
    return {name: number for number, name in enumerate(distinct, 1)}


def _data(rows: list[Row], held: Collection[str] = ()) -> Field:
    names = [name for name in columns_of(rows) if name not in held]
    return Field([[row.get(name, math.nan) for name in names] for row in rows if names], names)


def _bus_types(flow: PowerFlow) -> dict[str, int]:
    """An island with no unit cannot be in a power flow."""
    fed, planned = {flow.island[bus] for bus in flow.references}, flow.export.planned
    types = {bus: ISOLATED if planned and n not in fed else 1 for bus, n in flow.island.items()}
    return types | dict.fromkeys(flow.voltages, 2) | dict.fromkeys(flow.references, REFERENCE)


def _bus_fields(flow: PowerFlow, numbers: dict[str, int]) -> dict[str, Field]:
    buses, types = flow.buses, _bus_types(flow)
    areas = _numbered([bus["area"] for bus in buses if "area" in bus]) | {"": 0}
    named = not all(map(_is_number, numbers))
    rows, data = [], []
    for bus in buses:
        name, area = bus["bus"], bus.get("area", "")
        power = [bus.get(key, 0) for key in ("load_mw", "load_mvar", "shunt_mw", "shunt_mvar")]
        voltage = [bus.get("v_pu", 1), bus.get("angle_deg", 0), bus.get("kv", 0), 1]
        voltage += [bus.get("v_max_pu", 1.1), bus.get("v_min_pu", 0.9)]
        rows.append([numbers[name], types[name], *power, areas[area], *voltage])
        extra = {k: v for k, v in bus.items() if k not in _IN_BUS or (k == "bus" and named)}
        extra |= {"area_name": area} if area and str(areas[area]) != area else {}
        data.append(extra | ({"unconnected": 1} if types[name] == ISOLATED else {}))
    labelled = named or any("name" in bus for bus in buses)
    names = Field([[bus.get("name") or bus["bus"]] for bus in buses if labelled])
    return {"bus": Field(rows), "bus_name": names, "bus_data": _data(data)}


def _gencost(unit: Row) -> list[Cell]:
    if "cost_curve" in unit:
        points = cost_points(unit["cost_curve"])
        return [1, 0, 0, len(points), *points.ravel().tolist()]
    return [2, 0, 0, 3, *(unit.get(name, 0) for name in _COSTS)]


def _gen_fields(flow: PowerFlow, numbers: dict[str, int]) -> dict[str, Field]:
    units, rows = flow.units, []
    for unit in units:
        mvar, bus = unit.get("q_mvar", 0), unit["bus"]
        reactive = [unit.get("q_max_mvar", _NO_LIMIT_MVAR), unit.get("q_min_mvar", -_NO_LIMIT_MVAR)]
        if bus in flow.voltages and not flow.holds_voltage(unit):
            reactive = [mvar, mvar]
        machine = [mvar, *reactive, flow.voltages.get(bus, 1), flow.export.settings.base_mva]
        limits = [unit["p_max_mw"], unit.get("p_min_mw", 0)]
        rows.append([numbers[bus], flow.output_mw(unit), *machine, 1, *limits, *[0] * 11])
    priced = any(unit.keys() & {"cost_curve", *_COSTS} for unit in units)
    costs = [_gencost(unit) for unit in units if priced]
    width = max(map(len, costs), default=0)
    padded = Field([[*cost, *[0] * (width - len(cost))] for cost in costs])
    return {"gen": Field(rows), "gencost": padded, "gen_data": _data(units, _IN_GEN)}


def _branch(row: Row, numbers: dict[str, int]) -> list[Cell]:
    after = row.get("emergency_mw") or row["rating_mw"]
    ratings = [mw if mw < math.inf else 0 for mw in (row["rating_mw"], after, after)]
    ends = [numbers[row["from_bus"]], numbers[row["to_bus"]]]
    turns = [row.get("tap", int(row["kind"] == "substation")), row.get("shift_deg", 0)]
    angles = [row.get("angle_min_deg", -360), row.get("angle_max_deg", 360)]
    return [
        *ends,
        row.get("r_pu", 0),
        row["x_pu"],
        row.get("b_pu", 0),
        *ratings,
        *turns,
        1,
        *angles,
    ]


def _dc_fields(flow: PowerFlow, links: list[Row], numbers: dict[str, int]) -> dict[str, Field]:
    """A row for each circuit. A candidate has the status 0."""
    voltages = flow.link_voltages
    circuits = [
        (row, status)
        for row in links
        for status, count in ((1, "existing"), (0, "max_new"))
        for _ in range(int(row[count]))
    ]
    rows: list[list[Cell]] = []
    for row, status in circuits:
        ends, mw = [numbers[row["from_bus"]], numbers[row["to_bus"]]], row["rating_mw"]
        flows, limits = [row.get("set_mw", 0)] * 2, [-reverse_mw(row), mw]
        held = [voltages[row[end]] for end in ("from_bus", "to_bus")]
        rows.append([*ends, status, *flows, 0, 0, *held, *limits, *[0] * 6])
    data = _data([row for row, _ in circuits], _IN_BRANCH | {"set_mw", "reverse_mw"})
    return {"dcline": Field(rows), "dcline_data": data}


def _branch_fields(flow: PowerFlow, numbers: dict[str, int]) -> dict[str, Field]:
    listed = enumerate(flow.corridors, 1)
    corridors: list[Row] = [{"corridor": number, "kind": "line"} | row for number, row in listed]
    links = [row for row in corridors if row["kind"] == "link"]
    corridors = [row for row in corridors if row["kind"] != "link"]
    old = [row for row in corridors for _ in range(int(row["existing"]))]
    new = [row for row in corridors for _ in range(int(row["max_new"]))]
    priced = all("cost" in row for row in new)
    candidates = [[*_branch(row, numbers), *[row.get("cost", 0)] * priced] for row in new]
    # A cost is written once, so that an edit to it holds.
    old = [{k: v for k, v in row.items() if k != "cost" or not row["max_new"]} for row in old]
    return {
        "branch": Field([_branch(row, numbers) for row in old]),
        "branch_data": _data(old, _IN_BRANCH),
        "ne_branch": Field(candidates, NE_BRANCH if priced else NE_BRANCH[:-1]),
        "ne_branch_data": _data(new, _IN_BRANCH | ({"cost"} if priced else set())),
    } | _dc_fields(flow, links, numbers)


def matpower_files(export: Export, path: Path) -> Files:
    settings, flow = export.settings, PowerFlow(export)
    numbers = _numbered([bus["bus"] for bus in export.tables["buses"]])
    stored = {"format": settings.format}
    stored |= export.setting_rows("load_curve", exclude_defaults=True, exclude={"base_mva"})
    values = [[k, str(v).lower() if isinstance(v, bool) else v] for k, v in stored.items()]
    fields = {
        **_bus_fields(flow, numbers),
        **_gen_fields(flow, numbers),
        **_branch_fields(flow, numbers),
        "load_curve": _data(export.tables.get("curve", [])),
        "profiles": _data(export.tables.get("profiles", [])),
        "tnep_settings": Field(values, ("setting", "value")),
        CAVEATS: Field([[text] for text in export.caveats]),
    }
    fields = {key: field for key, field in fields.items() if field.rows or key == "branch"}
    doubts = list(flow.doubts())
    if "profiles" in fields:
        doubts.append("Only tnep reads mpc.profiles: for other programs, every share is 1.")
    if any(row.get("x_pu") == 0 for row in flow.corridors if row.get("kind") != "link"):
        doubts.append("Ties keep a reactance of 0; to solve in MATPOWER, give them a small one.")
    for text in doubts:
        warn(f"{path}: {text}")
    comments = [settings.description or settings.name, *export.notes, *doubts]
    scalars: dict[str, Cell] = {"version": "2", "baseMVA": float(settings.base_mva)}
    if path.suffix.lower() == ".mat":
        return {path: format_mat(scalars, fields)}
    return {path: format_m(path.stem, comments, scalars, fields)}
