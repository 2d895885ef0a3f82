"""Reading pandapower networks. Its own converter gives the per-unit values and fuses switches."""

import copy
import json
import math
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from typing import Any

from tnep.case.build import Imported
from tnep.case.checks import check_size
from tnep.case.formats.costs import piecewise_cost, polynomial_cost
from tnep.case.formats.draft import BASE_MVA, Draft, Row
from tnep.case.formats.export import plain
from tnep.case.formats.extras import number, using
from tnep.case.formats.matpower import BRANCH, BRANCH_END, BUS, circuit
from tnep.case.text import read_text
from tnep.errors import InputError

_AS_LOAD = ("storage", "motor", "ward", "xward", "asymmetric_load", "asymmetric_sgen")
_LEFT_OUT = ("tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "bus_dc", "line_dc", "controller")


def _records(net: Any, table: str) -> dict[Any, Row]:
    return dict(net[table].to_dict("index")) if table in net else {}


def _converted(net: Any) -> Any:
    """A copy that has been through the converter, with no unit netted against the load."""
    from pandapower.converter.pypower import to_ppc

    net = copy.deepcopy(net)
    net.sgen["p_mw"] = 0.0
    net.gen["vm_pu"] = net.ext_grid["vm_pu"] = 1.0
    net.gen["slack"], net.ext_grid["va_degree"] = True, 0.0
    for table in (net.line, net.trafo, net.trafo3w):
        limits = table.get("max_loading_percent")
        table["max_loading_percent"] = 100.0 if limits is None else limits.fillna(100.0)
    to_ppc(net, calculate_voltage_angles=True, check_connectivity=False, init="flat", mode="pf")
    return net


def _position(bus: Row) -> Row:
    geo = json.loads(bus["geo"]) if isinstance(bus.get("geo"), str) else None
    return dict(zip("xy", geo["coordinates"], strict=False)) if geo else {}


class _Reader:
    def __init__(self, net: Any, draft: Draft) -> None:
        self.net, self.draft = net, draft
        converted = _converted(net)
        self.lookups, self.ppc = converted._pd2ppc_lookups, converted._ppc
        self.names: dict[int, str] = {}
        """By row of the converter's bus matrix."""
        self.live = {index for index, bus in _records(net, "bus").items() if bus["in_service"]}

    def bus(self, index: int) -> str:
        return self.names[self.lookups["bus"][index]]

    def working(self, table: str, *ends: str) -> Iterator[tuple[int, str, Row]]:
        for index, row in _records(self.net, table).items():
            if row["in_service"] and all(row[end] in self.live for end in ends):
                yield index, f"{index} of net.{table}", row
            else:
                self.draft.note("Left out, as out of service", f"{index} of net.{table}")

    def add_bus(self, place: str, node: int, row: Row) -> None:
        values = dict(zip(BUS, self.ppc["bus"][node].real.tolist(), strict=False))
        self.names[node] = row["bus"]
        row |= {"load_mw": values["pd"], "kv": values["base_kv"]}
        self.draft.add_bus(place, row | ({"shunt_mw": values["gs"]} if values["gs"] else {}))

    def read_buses(self) -> None:
        given = self.net.bus["name"]
        names = {index: " ".join(str(plain(name)).split()) for index, name in given.items()}
        if given.isna().any() or len(set(names.values()) - {""}) < len(names):
            names = {index: str(index) for index in names}
            self.draft.note("Buses go by their index, since not all have a name of their own")
        for index, place, bus in self.working("bus"):
            if (node := self.lookups["bus"][index]) in self.names:
                fused = f"{names[index]} into {self.names[node]}"
                self.draft.note("Buses joined by closed switches are one", fused)
            else:
                zone = bus.get("zone")
                area = {"area": plain(zone)} if isinstance(zone, str | int | float) else {}
                self.add_bus(place, node, {"bus": names[index], **area, **_position(bus)})

    def _branches(self) -> Iterator[tuple[str, str, Row, dict[str, float]]]:
        for table, (first, last) in self.lookups["branch"].items():
            elements = list(_records(self.net, table).items())
            if table == "switch":
                elements = [(i, s) for i, s in elements if s["closed"] and s["z_ohm"] > 0]
            for count, cells in enumerate(self.ppc["branch"][first:last].real.tolist()):
                index, element = elements[count % len(elements)]  # Three windings, three rows.
                values = dict(zip((*BRANCH, *BRANCH_END), cells, strict=False))
                if values["br_status"]:
                    yield table, f"{index} of net.{table}", element, values
                else:
                    self.draft.note("Left out, as out of service", f"{index} of net.{table}")

    def read_branches(self) -> None:
        branches = list(self._branches())
        degree = Counter(int(v[end]) for *_, v in branches for end in ("f_bus", "t_bus"))
        for table, place, element, values in branches:
            ends = [int(values["f_bus"]), int(values["t_bus"])]
            for node in ends:
                if table == "trafo3w" and node not in self.names and degree[node] > 1:
                    self.add_bus(place, node, {"bus": f"star {place.split()[0]}"})
                    self.draft.note("Three-winding transformers get a star bus", place)
            if ends[0] == ends[1] or not all(node in self.names for node in ends):
                self.draft.note("Left out, as open at one end or bypassed", place)
                continue
            parallel = number(element.get("parallel"), 1)
            for column in ("br_r", "br_x"):
                values[column] *= parallel * BASE_MVA / self.net.sn_mva
            values["rate_a"] = 0 if table == "switch" else number(values["rate_a"], 0) / parallel
            row = circuit(values, table.startswith("trafo"))
            row |= {"from_bus": self.names[ends[0]], "to_bus": self.names[ends[1]]}
            row |= {"length_km": element["length_km"]} if table == "line" else {}
            self.draft.add_circuits(place, row | {"existing": parallel, "max_new": 0})

    def _cost(self, table: str, index: int, most_mw: float, place: str) -> Row:
        for kind, read in (("poly_cost", self._polynomial), ("pwl_cost", self._pieces)):
            costs = self.net[kind]
            for cost in costs[(costs.et == table) & (costs.element == index)].to_dict("records"):
                if cost.get("power_type", "p") == "p":
                    return read(cost, most_mw, place)
        return {}

    def _polynomial(self, cost: Row, most_mw: float, place: str) -> Row:
        terms = [cost["cp2_eur_per_mw2"], cost["cp1_eur_per_mw"], cost["cp0_eur"]]
        return polynomial_cost(terms, most_mw, place, self.draft)

    def _pieces(self, cost: Row, _: float, place: str) -> Row:
        pieces = cost["points"]
        outputs = [pieces[0][0], *(end for _, end, _ in pieces)]
        rises = [pieces[0][0] * pieces[0][2], *((b - a) * slope for a, b, slope in pieces)]
        return piecewise_cost(zip(outputs, accumulate(rises), strict=True), place, self.draft)

    def read_units(self) -> set[str]:
        """Gives the reference buses."""
        references = set()
        for table in ("ext_grid", "gen", "sgen"):
            for index, place, unit in self.working(table, "bus"):
                output = unit.get("p_mw", 0.0) * unit.get("scaling", 1.0)
                slack = table == "ext_grid" or unit.get("slack")
                most = number(unit.get("max_p_mw"), math.nan)
                if math.isnan(most) and not slack:
                    self.draft.note("Units with no max_p_mw can give only their set point", place)
                most = number(most, math.inf if slack else output)
                row = {"bus": self.bus(unit["bus"]), "p_fixed_mw": output, "p_max_mw": most}
                row["p_min_mw"] = number(unit.get("min_p_mw"), 0.0)
                self.draft.add_unit(place, row | self._cost(table, index, most, place))
                references |= {row["bus"]} if slack else set()
        return references

    def read_rest(self) -> None:
        for _, place, link in self.working("dcline", "from_bus", "to_bus"):
            sent = abs(link["p_mw"])
            arriving = sent * (1 - link["loss_percent"] / 100) - link["loss_mw"]
            ends = [self.bus(link["from_bus"]), self.bus(link["to_bus"])]
            start, end = ends if link["p_mw"] >= 0 else ends[::-1]
            self.draft.transfer(place, start, end, sent, arriving)
        for table in ("load", "shunt"):
            list(self.working(table, "bus"))  # The converter has summed them; this lists the rest.
        for tables, what in (
            (_AS_LOAD, "These count as load, at their set points"),
            (_LEFT_OUT, "These are left out"),
        ):
            if used := [f"net.{table}" for table in tables if len(self.net.get(table, ()))]:
                self.draft.change(what, *used)


def read_pandapower(net: Any, source: str, name: str) -> Imported:
    draft = Draft(source, name)
    with using("pandapower", source):
        check_size(source, len(net.bus))
        reader = _Reader(net, draft)
        reader.read_buses()
        reader.read_branches()
        references = reader.read_units()
        reader.read_rest()
    draft.complete(references)
    return draft.finish()


def open_pandapower(path: Path) -> Imported:
    """Only the file's tables are read: `from_json` would build any object that it names."""
    try:
        stored = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not JSON ({error}); save it with pandapower.to_json") from None
    if not isinstance(stored, dict) or stored.get("_class") != "pandapowerNet":
        raise InputError(f"{path}: not a pandapower network; name a case, or a file from to_json")
    with using("pandapower", str(path)) as pandapower:
        import pandas as pd

        net, items = pandapower.create_empty_network(), stored["_object"]
        for key, item in (json.loads(items) if isinstance(items, str) else items).items():
            if isinstance(item, dict) and item.get("_class") == "DataFrame":
                if item.get("is_multiindex") or item.get("is_multicolumn"):
                    continue
                table = json.loads(item["_object"])
                index = pd.Index(table["index"], dtype=None if table["index"] else int)
                frame = pd.DataFrame(table["data"], index, table["columns"])
                net[key] = frame.astype(item.get("dtype", {}), errors="ignore")
            elif isinstance(item, str | int | float):
                net[key] = item
        controllers, net["controller"] = net.controller, net.controller.iloc[:0]
        pandapower.convert_format(net)
        net["controller"] = controllers
    return read_pandapower(net, str(path), path.stem)
