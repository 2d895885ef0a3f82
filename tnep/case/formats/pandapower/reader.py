"""Reading pandapower networks. Its own converter gives the per-unit values and fuses switches."""

import copy
import json
import math
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from tnep.case.build import Imported, texts
from tnep.case.cells import Marks, parse_cell, plain
from tnep.case.checks import check_size
from tnep.case.columns import COLUMNS
from tnep.case.formats.costs import piecewise_cost, polynomial_cost
from tnep.case.formats.draft import BASE_MVA, NO_RATING, OUT, THREE_WINDINGS, Draft, Row
from tnep.case.formats.export import CAVEATS
from tnep.case.formats.extras import number, using
from tnep.case.formats.matpower.reader import circuit
from tnep.case.formats.matpower.rows import BRANCH, BUS

_ENDS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    "impedance": ("from_bus", "to_bus"),
}
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_UNITS = ("ext_grid", "gen", "sgen")
_LOADS = ("load", "shunt", "motor", "ward", "xward", "asymmetric_load")
_AS_LOAD = ("storage", "asymmetric_sgen")
_READ = ("bus", "switch", "dcline", *_ENDS, *_UNITS, *_LOADS, *_AS_LOAD)
_FLOW_OPTIONS = ("distributed_slack", "trafo_model", "switch_rx_ratio", "trafo3w_losses")


def _records(net: Any, table: str) -> dict[Any, Row]:
    return dict(net[table].to_dict("index")) if table in net else {}


def _other_tables(net: Any) -> list[str]:
    """Of elements that can be in service, and that we do not know."""
    return [
        k for k, t in net.items() if "in_service" in getattr(t, "columns", ()) and k not in _READ
    ]


def _as_an_id(name: Any) -> str:
    """As a case spells it; blank if it cannot."""
    try:
        return str(parse_cell(plain(name), COLUMNS["buses"]["bus"], Marks()))
    except ValueError:
        return ""


def _position(bus: Row) -> Row:
    geo = json.loads(bus["geo"]) if isinstance(bus.get("geo"), str) else None
    point = geo.get("coordinates", ()) if isinstance(geo, dict) else ()
    return dict(zip("xy", point, strict=False)) if all(map(math.isfinite, point)) else {}


def _label(row: Row, key: str, ours: str) -> Row:
    return {ours: plain(row[key])} if isinstance(row.get(key), str | int | float) else {}


class _Reader:
    def __init__(self, net: Any, draft: Draft) -> None:
        self.net, self.draft = net, draft
        self.live = {index for index, bus in _records(net, "bus").items() if bus["in_service"]}
        switches = _records(net, "switch")
        self.opened = {
            (_SWITCHED.get(s["et"]), s["element"], s["bus"])
            for s in switches.values()
            if not s["closed"]
        }
        self.branches = {table: dict(self._closed(table)) for table in _ENDS}
        self.couplers = {
            index: s
            for index, s in switches.items()
            if s["et"] == "b" and s["closed"] and {s["bus"], s["element"]} <= self.live
        }
        converted = self._converted()
        self.lookups, self.ppc = converted._pd2ppc_lookups, converted._ppc
        self.names: dict[int, str] = {}
        """By row of the converter's bus matrix."""

    def _joined(self, table: str, index: int, bus: int) -> bool:
        return bus in self.live and (table, index, bus) not in self.opened

    def _closed(self, table: str) -> Iterator[tuple[int, Row]]:
        for index, row in _records(self.net, table).items():
            if unknown := [row[end] for end in _ENDS[table] if row[end] not in self.net.bus.index]:
                self.draft.refuse(f"{index} of net.{table}", f"unknown bus '{unknown[0]}'; add it")
            ends = sum(self._joined(table, index, row[end]) for end in _ENDS[table])
            if row["in_service"] and ends > 1 and row.get("parallel") != 0:
                yield index, row
            else:
                self.draft.note(f"{OUT} or open", f"{index} of net.{table}")

    def _converted(self) -> Any:
        """A copy in which all is alive, since the converter drops and renumbers what is not."""
        import pandapower
        from pandapower.converter.pypower import to_ppc

        net = copy.deepcopy(self.net)
        wards = {index: row for index, row in _records(net, "xward").items() if row["in_service"]}
        kept = {"switch": self.couplers, "xward": wards, **self.branches}
        for table in (*kept, *_UNITS, "dcline", *_other_tables(net)):
            net[table] = net[table].loc[list(kept.get(table, ()))].copy()
        net.bus["in_service"], net.xward["vm_pu"] = True, 1.0
        pandapower.create_gens(net, net.bus.index, p_mw=0.0, slack=True)
        for table in (net.line, net.trafo, net.trafo3w):
            limits = table.get("max_loading_percent")
            table["max_loading_percent"] = 100.0 if limits is None else limits.fillna(100.0)
        to_ppc(net, calculate_voltage_angles=True, check_connectivity=False, init="flat", mode="pf")
        return net

    def bus(self, index: int) -> str:
        return self.names[self.lookups["bus"][index]]

    def working(self, table: str, *ends: str) -> Iterator[tuple[int, str, Row]]:
        for index, row in _records(self.net, table).items():
            place = f"{index} of net.{table}"
            if unknown := [row[end] for end in ends if row[end] not in self.net.bus.index]:
                self.draft.refuse(place, f"unknown bus '{unknown[0]}'; add the bus")
            elif row["in_service"] and all(row[end] in self.live for end in ends):
                yield index, place, row
            else:
                self.draft.note(OUT, place)

    def add_bus(self, place: str, node: int, row: Row) -> None:
        values = dict(zip(BUS, self.ppc["bus"][node].real.tolist(), strict=False))
        self.names[node] = row["bus"]
        row |= {"load_mw": values["pd"], "kv": values["base_kv"]}
        more = {"shunt_mw": values["gs"], "load_mvar": values["qd"], "shunt_mvar": values["bs"]}
        self.draft.add_bus(place, row | {column: v for column, v in more.items() if v})

    def read_buses(self) -> None:
        given, solved = self.net.bus["name"], _records(self.net, "res_bus")
        names = {index: _as_an_id(name) for index, name in given.items()}
        if numbered := given.isna().any() or len(set(names.values()) - {""}) < len(names):
            names = {index: str(index) for index in names}
            self.draft.note("Buses go by their index, since not all have a name of their own")
        for index, place, bus in self.working("bus"):
            if (node := self.lookups["bus"][index]) in self.names:
                fused = f"{names[index]} into {self.names[node]}"
                self.draft.note("Buses joined by closed switches are one", fused)
                continue
            row = {"bus": names[index], **_label(bus, "zone", "area"), **_position(bus)}
            row |= _label(bus, "name", "name") if numbered else {}
            row |= _label(bus, "min_vm_pu", "v_min_pu") | _label(bus, "max_vm_pu", "v_max_pu")
            if (state := solved.get(index, {})).get("vm_pu", 0) > 0:
                row |= {"v_pu": state["vm_pu"], "angle_deg": state["va_degree"]}
            self.add_bus(place, node, row)

    def _converted_branches(self) -> Iterator[tuple[str, str, Row, dict[str, float]]]:
        impeding = {index: s for index, s in self.couplers.items() if s["z_ohm"] > 0}
        for table, (first, last) in self.lookups["branch"].items():
            elements = list((self.branches | {"switch": impeding}).get(table, {}).items())
            rows = self.ppc["branch"][first:last].real.tolist() if elements else []
            windings = [end for end in _ENDS["trafo3w"] for _ in elements]
            if len(rows) != len(elements) * (3 if table == "trafo3w" else 1):
                raise ValueError(f"its converter has dropped some of net.{table}")
            for count, cells in enumerate(rows):
                index, element = elements[count % len(elements)]
                if table != "trafo3w" or self._joined(table, index, element[windings[count]]):
                    values = dict(zip(BRANCH, cells, strict=False))
                    yield table, f"{index} of net.{table}", element, values

    def read_branches(self) -> None:
        measured = any(line["length_km"] != 1 for line in self.branches["line"].values())
        for table, place, element, values in self._converted_branches():
            ends = [int(values["f_bus"]), int(values["t_bus"])]
            for node in (node for node in ends if node not in self.names):
                self.add_bus(place, node, {"bus": f"star {place.split()[0]}"})
                self.draft.change(THREE_WINDINGS, place)
            parallel = number(element.get("parallel"), 1)
            each = parallel * BASE_MVA / self.net.sn_mva
            values |= {part: values[part] * each for part in ("br_r", "br_x")}
            values |= {
                "br_b": values["br_b"] / each,
                "rate_a": number(values["rate_a"], 0) / parallel,
            }
            if table == "switch":
                kv = self.net.bus.vn_kv[element["bus"]]
                values["rate_a"] = math.sqrt(3) * kv * number(element.get("in_ka"), 0)
            elif not values["rate_a"]:
                self.draft.change(NO_RATING, place)
            row = circuit(values, table.startswith("trafo")) | _label(element, "name", "name")
            row |= {"from_bus": self.names[ends[0]], "to_bus": self.names[ends[1]]}
            if table == "line":
                real = measured or isinstance(element.get("std_type"), str)
                row |= self.draft.length(place, element["length_km"], element["x_ohm_per_km"], real)
            self.draft.add_circuits(place, row | {"existing": parallel, "max_new": 0})

    def _costs(self) -> dict[tuple[str, int], Row]:
        costs = (c for kind in ("pwl_cost", "poly_cost") for c in _records(self.net, kind).values())
        return {(c["et"], c["element"]): c for c in costs if c.get("power_type", "p") == "p"}

    def _cost(self, cost: Row, most_mw: float, place: str) -> Row:
        if pieces := cost.get("points"):
            outputs = [pieces[0][0], *(end for _, end, _ in pieces)]
            rises = [pieces[0][0] * pieces[0][2], *((b - a) * slope for a, b, slope in pieces)]
            return piecewise_cost(zip(outputs, accumulate(rises), strict=True), place, self.draft)
        terms = [cost.get(key, 0.0) for key in ("cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur")]
        return polynomial_cost(terms, most_mw, place, self.draft)

    def _range(self, table: str, unit: Row, output: float, place: str) -> tuple[float, float]:
        least, most = (number(unit.get(f"{end}_p_mw"), math.nan) for end in ("min", "max"))
        if table == "ext_grid":
            return number(least, -math.inf), number(most, math.inf)
        if unit.get("slack"):
            return number(least, 0.0), number(most, math.inf)
        if not number(unit.get("controllable"), table == "gen"):
            return output, output
        if math.isnan(most):
            self.draft.change("Units with no max_p_mw can give no more than their set point", place)
        return number(least, min(output, 0.0)), number(most, output)

    def read_units(self) -> None:
        costs = self._costs()
        for table in _UNITS:
            for index, place, unit in self.working(table, "bus"):
                scaling, bus = unit.get("scaling", 1.0), self.bus(unit["bus"])
                output = unit.get("p_mw", 0.0) * scaling
                least, most = self._range(table, unit, output, place)
                row = {"bus": bus, "p_fixed_mw": output, "p_min_mw": least, "p_max_mw": most}
                row |= _label(unit, "name", "name") | _label(unit, "type", "carrier")
                row |= _label(unit, "vm_pu", "v_set_pu") | _label(unit, "min_q_mvar", "q_min_mvar")
                row |= _label(unit, "max_q_mvar", "q_max_mvar")
                row |= {"q_mvar": unit["q_mvar"] * scaling} if table == "sgen" else {}
                # pandapower counts no cost for an sgen that it does not dispatch.
                paid = table != "sgen" or number(unit.get("controllable"), 0)
                cost = costs.get((table, index), {}) if paid else {}
                row |= self._cost(cost, most, place) if costs else {}
                self.draft.add_unit(place, row)
                if table == "ext_grid" or unit.get("slack"):
                    angle = unit.get("va_degree", 0.0)
                    self.draft.references.setdefault(bus, angle)
                    self.draft.by_id[bus]["angle_deg"] = angle
        for table, index in (key for key in costs if key[0] not in _UNITS):
            self.draft.change("Only the costs of units are read", f"{index} of net.{table}")

    def read_links(self) -> None:
        """pandapower lets each run only one way, by the sign of its set point."""
        for _, place, link in self.working("dcline", "from_bus", "to_bus"):
            ends = [self.bus(link["from_bus"]), self.bus(link["to_bus"])]
            start, end = ends if link["p_mw"] > 0 else ends[::-1]
            sent, most = abs(link["p_mw"]), number(link.get("max_p_mw"), math.inf)
            if link["loss_percent"] or link["loss_mw"]:
                lost = sent * link["loss_percent"] / 100 + link["loss_mw"]
                self.draft.add_losses(place, end, lost)
            row = {"from_bus": start, "to_bus": end} | _label(link, "name", "name")
            self.draft.add_link(place, row, 0.0, most, sent)

    def list_the_rest(self) -> None:
        net, draft = self.net, self.draft
        for table in (*_LOADS, *_AS_LOAD):  # The converter has summed them.
            for _, place, row in self.working(table, "bus"):
                if table in _AS_LOAD or number(row.get("controllable"), 0):
                    draft.change("These count as load, at their set points", place)
        for table in _other_tables(net):
            if net[table].in_service.any():
                draft.change("These are left out", f"net.{table}")
        for index, switch in self.couplers.items():
            if not switch["z_ohm"] > 0 and number(switch.get("in_ka"), 0):
                draft.change("Closed switches lose their rating", f"{index} of net.switch")
        if options := [key for key in _FLOW_OPTIONS if key in net.get("user_pf_options", ())]:
            draft.change("These options of its power flow are not followed", *options)
        island = draft.ac_islands()
        fed = {island[bus] for bus in draft.references}
        for place, unit in draft.units:
            if island[unit["bus"]] not in fed and unit["p_max_mw"]:
                draft.change("Units with no path to a slack run here, but not in pandapower", place)


def read_pandapower(net: Any, source: str, name: str) -> Imported:
    draft = Draft(source, name)
    with using("pandapower", source):
        check_size(source, len(net.bus))
        reader = _Reader(net, draft)
        reader.read_buses()
        reader.read_branches()
        reader.read_units()
        reader.read_links()
        reader.list_the_rest()
        draft.kept = texts(net.get(CAVEATS, "").split("\n"), f"{source}, {CAVEATS}")
    draft.complete()
    return draft.finish()
