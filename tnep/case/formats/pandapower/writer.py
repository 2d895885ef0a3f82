"""Writing a case as a pandapower network, at its peak hour."""

import json
import math
from itertools import pairwise
from pathlib import Path
from typing import Any

from tnep.case.cells import cost_points
from tnep.case.formats.export import CAVEATS, Export, Files, Row
from tnep.case.formats.extras import using
from tnep.case.formats.power_flow import NO_LIMIT_MVA, PowerFlow, circuits, reverse_mw
from tnep.errors import warn


def _columns(rows: list[Row]) -> dict[str, list[Any]]:
    return {key: [row[key] for row in rows] for key in rows[0]}


class Writer:
    """Elements are gathered, since pandapower adds them far faster in bulk."""

    def __init__(self, pandapower: Any, flow: PowerFlow) -> None:
        self.pandapower, self.flow, self.base = pandapower, flow, flow.export.settings.base_mva
        self.net = pandapower.create_empty_network(flow.export.settings.name, sn_mva=self.base)
        self.index = {bus["bus"]: n for n, bus in enumerate(flow.buses)}
        self.shunt_mvar = {bus["bus"]: bus.get("shunt_mvar", 0.0) for bus in flow.buses}
        self.made: dict[str, list[Row]] = {}
        self.doubts: dict[str, None] = {}
        self.placed: dict[int, tuple[str, int]] = {}
        """By the `id` of a unit's or a corridor's row: the table and index of its first element."""

    def add(self, kind: str, **values: Any) -> int:
        self.made.setdefault(kind, []).append(values)
        return len(self.made[kind]) - 1

    def add_buses(self) -> None:
        buses = self.flow.buses
        values = {"name": [*self.index], "zone": [bus.get("area") for bus in buses]}
        self.pandapower.create_buses(self.net, len(buses), [*self.flow.kv.values()], **values)
        for end in ("min", "max"):
            if any(f"v_{end}_pu" in bus for bus in buses):
                self.net.bus[f"{end}_vm_pu"] = [bus.get(f"v_{end}_pu", math.nan) for bus in buses]
        points = ({"coordinates": [b.get("x"), b.get("y")], "type": "Point"} for b in buses)
        self.net.bus["geo"] = [None if None in p["coordinates"] else json.dumps(p) for p in points]

    def add_demand(self) -> None:
        for n, bus in enumerate(self.flow.buses):
            if bus["load_mw"] or bus.get("load_mvar"):
                self.add("loads", buses=n, p_mw=bus["load_mw"], q_mvar=bus.get("load_mvar", 0.0))
            mw, mvar = bus.get("shunt_mw", 0.0), self.shunt_mvar[bus["bus"]]
            if mw or mvar:
                self.add("shunts", buses=n, p_mw=mw, q_mvar=-mvar, vn_kv=self.flow.kv[bus["bus"]])

    def _add_cost(self, table: str, index: int, unit: Row) -> None:
        self.placed[id(unit)] = table, index
        if "cost_curve" in unit:
            corners = pairwise(cost_points(unit["cost_curve"]).tolist())
            pieces = [[a, c, (d - b) / (c - a)] for (a, b), (c, d) in corners]
            self.add("pwl_costs", elements=index, et=table, points=pieces)
        elif "cost_c1" in unit:
            terms = {
                "cp2_eur_per_mw2": unit.get("cost_c2", 0.0),
                "cp0_eur": unit.get("cost_c0", 0.0),
            }
            self.add(
                "poly_costs", elements=index, et=table, cp1_eur_per_mw=unit["cost_c1"], **terms
            )

    def add_units(self) -> None:
        flow, slacks = self.flow, set(self.flow.references)
        islands = [flow.island[bus] for bus in slacks]
        for unit in sorted(flow.units, key=lambda unit: not flow.holds_voltage(unit)):
            bus = unit["bus"]
            values: Row = {"buses": self.index[bus], "p_mw": flow.output_mw(unit)}
            values |= {"name": unit.get("name"), "type": unit.get("carrier"), "controllable": True}
            values |= {"min_p_mw": unit.get("p_min_mw", 0.0), "max_p_mw": unit["p_max_mw"]}
            values |= {f"{e}_q_mvar": unit.get(f"q_{e}_mvar", math.nan) for e in ("min", "max")}
            if bus in slacks and islands.count(flow.island[bus]) > 1:
                # Only an external grid has an angle of its own, by which several slacks share.
                limits = {
                    key: value for key, value in values.items() if key[:4] in ("min_", "max_")
                }
                held = (
                    self.index[bus],
                    flow.voltages[bus],
                    flow.buses[self.index[bus]].get("angle_deg", 0.0),
                )
                index = self.pandapower.create_ext_grid(self.net, *held, values["name"], **limits)
                self._add_cost("ext_grid", index, unit)
                slacks.discard(bus)
            elif flow.holds_voltage(unit) or bus in slacks:
                index = self.add("gens", **values, vm_pu=flow.voltages[bus], slack=bus in slacks)
                self._add_cost("gen", index, unit)
                slacks.discard(bus)
            else:
                self._add_cost(
                    "sgen", self.add("sgens", **values, q_mvar=unit.get("q_mvar", 0.0)), unit
                )

    def _add_link(self, name: str, row: Row) -> None:
        """A `dcline` runs one way, by the sign of its set point, so a link may take two."""
        sent, held = row.get("set_mw", 0.0), self.flow.link_voltages
        ends = [row["from_bus"], row["to_bus"]]
        back = reverse_mw(row)
        for (start, end), mw, most in ((ends, sent, row["rating_mw"]), (ends[::-1], -sent, back)):
            start, end = (start, end) if mw > 0 else (end, start)
            reactive = {
                f"{e}_q_{side}_mvar": 0.0 for e in ("min", "max") for side in ("from", "to")
            }
            if most:
                given = (
                    self.index[start],
                    self.index[end],
                    max(mw, 0.0),
                    0,
                    0,
                    held[start],
                    held[end],
                )
                self.pandapower.create_dcline(
                    self.net, *given, name=name, max_p_mw=most, **reactive
                )
        self.doubts["The ends of DC lines hold their voltage unless enforce_q_lims is set."] = None

    def add_circuit(self, name: str, row: Row) -> None:
        if row.get("kind") == "link":
            return self._add_link(name, row)
        ends, tap = [row["from_bus"], row["to_bus"]], row.get("tap", 1.0)
        (start, end), (kv, far_kv) = map(self.index.get, ends), (self.flow.kv[bus] for bus in ends)
        r, x, b = (row.get(f"{part}_pu", 0.0) for part in "rxb")
        mva = min(row["rating_mw"], NO_LIMIT_MVA)
        limit, ka = {"name": name, "max_loading_percent": 100.0}, mva / (math.sqrt(3) * kv)
        if x == 0:
            at = (
                "switch",
                self.add("switches", buses=start, elements=end, et="b", name=name, in_ka=ka),
            )
            self.doubts["Ties are closed switches, which do not fail and hold no rating."] = None
        elif row.get("kind") == "substation" or tap != 1 or row.get("shift_deg") or kv != far_kv:
            # pandapower's transformers cannot be capacitive, so any charging goes to their buses.
            self.shunt_mvar[ends[0]] += self.base * b / 2 / tap**2
            self.shunt_mvar[ends[1]] += self.base * b / 2
            percent = 100 * mva / self.base
            values = {
                "hv_buses": start,
                "lv_buses": end,
                "sn_mva": mva,
                "pfe_kw": 0,
                "i0_percent": 0,
            }
            values |= {"vn_hv_kv": kv * tap, "vn_lv_kv": far_kv, "vkr_percent": r * percent}
            values |= {"vk_percent": math.copysign(math.hypot(r, x), x) * percent}
            values |= {"shift_degree": row.get("shift_deg", 0.0)}
            at = "trafo", self.add("transformers_from_parameters", **values, **limit)
        else:
            km = row.get("length_km") or 1.0
            ohms = kv**2 / self.base
            values = {"from_buses": start, "to_buses": end, "length_km": km, "max_i_ka": ka}
            values |= {"r_ohm_per_km": r * ohms / km, "x_ohm_per_km": x * ohms / km}
            values |= {"c_nf_per_km": 1e9 * b / (ohms * km * 2 * math.pi * self.net.f_hz)}
            at = "line", self.add("lines_from_parameters", **values, **limit)
        self.placed.setdefault(id(row), at)
        return None

    def build(self) -> Any:
        self.add_buses()
        self.add_units()
        for name, row in circuits(self.flow.corridors):
            self.add_circuit(name, row)
        self.add_demand()
        for kind in sorted(self.made, key=lambda kind: "cost" in kind):
            getattr(self.pandapower, f"create_{kind}")(self.net, **_columns(self.made[kind]))
        return self.net


def pandapower_files(export: Export, path: Path) -> Files:
    flow = PowerFlow(export)
    with using("pandapower", str(path)) as pandapower:
        writer = Writer(pandapower, flow)
        writer.build()
        doubts = [f"{path}: {text}" for text in (*flow.losses({"area", "cost_c0"}), *writer.doubts)]
        writer.net[CAVEATS] = "\n".join((*export.caveats, *doubts))
        content = pandapower.to_json(writer.net)
    for text in doubts:
        warn(text)
    return {path: content}
