"""Reading what pypowsybl reads. Its figures are in kV, ohms and siemens."""

import io
import math
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tnep.case.build import Imported
from tnep.case.checks import check_size
from tnep.case.formats.draft import (
    BASE_MVA,
    HELD_STORAGE,
    NO_RATING,
    OUT,
    THREE_WINDINGS,
    Draft,
    Row,
)
from tnep.case.formats.extras import number, using
from tnep.case.formats.matpower.reader import emergency
from tnep.case.formats.powsybl.psse import Psse, read_psse
from tnep.case.text import read_bytes
from tnep.errors import InputError

_SIDES = ("ONE", "TWO", "THREE")
_PLACEHOLDER_MW = 9999
_LEFT_OUT = ("dc_lines", "voltage_source_converters", "line_commutated_converters")
_OPTIONS = {"psse.import.ignore-node-breaker-topology": "true"}


class _Reader:
    def __init__(self, network: Any, draft: Draft, psse: Psse) -> None:
        self.network, self.draft, self.psse = network, draft, psse
        self.kv = {k: level["nominal_v"] for k, level in self.table("voltage_levels").items()}
        self.names: dict[str, str] = {}
        """By the id of each bus of the bus view, in which closed switches join buses."""
        self.limits = defaultdict(list)
        for limit in network.get_operational_limits().reset_index().to_dict("records"):
            self.limits[limit["element_id"], limit["side"]].append(limit)

    def table(self, name: str) -> dict[str, Row]:
        return dict(getattr(self.network, f"get_{name}")(all_attributes=True).to_dict("index"))

    def working(self, table: str, *ends: str) -> Iterator[tuple[str, str, Row]]:
        for key, row in self.table(table).items():
            place = f"'{key.strip()}' of {table}"
            if all(row[f"bus{end}_id"] in self.names for end in ends or [""]):
                yield key, place, row
            else:
                self.draft.note(OUT, place)

    def read_buses(self) -> None:
        """They go by their ids, or by their names where the ids are machine-made."""
        buses = {k: b for k, b in self.table("bus_breaker_view_buses").items() if b["bus_id"]}
        check_size(self.draft.source, len(buses))
        buses = {key: buses[key] for key in self.psse.areas if key in buses} | buses
        names = {key: " ".join(bus["name"].split()) for key, bus in buses.items()}
        named = len({*names.values()} - {""}) == len(buses) and max(map(len, buses)) > 30
        for key, bus in buses.items():
            name = re.sub(r"^B(?=\d+$)", "", key) if self.psse.areas else " ".join(key.split())
            name, kv = names[key] if named else name, self.kv[bus["voltage_level_id"]]
            if key in self.psse.isolated:
                self.draft.change("Isolated buses (type 4) are left out, with their load", name)
            elif bus["bus_id"] in self.names:
                fused = f"{name} into {self.names[bus['bus_id']]}"
                self.draft.note("Buses joined by closed switches are one", fused)
            else:
                self.names[bus["bus_id"]] = name
                row = {"bus": name, "load_mw": number(bus.get("fictitious_p0"), 0.0), "kv": kv}
                row |= {"name": "" if named else names[key]} | self.psse.areas.get(key, {})
                row |= {"v_pu": bus["v_mag"] / kv, "angle_deg": bus["v_angle"]}
                self.draft.add_bus(f"'{key}' of buses", row)
        for slack in self.network.get_extensions("slackTerminal").get("bus_id", ()):
            if name := self.names.get(slack, ""):
                self.draft.references[name] = number(self.draft.by_id[name]["angle_deg"], 0.0)

    def draw(self, place: str, row: Row, kind: str, mw: float, mvar: float) -> None:
        self.draft.draw(place, self.names[row["bus_id"]], f"{kind}_mw", mw)
        self.draft.draw(place, self.names[row["bus_id"]], f"{kind}_mvar", number(mvar, 0.0))

    def read_demand(self) -> None:
        for _, place, load in self.working("loads"):
            self.draw(place, load, "load", load["p0"], load["q0"])
        for _, place, shunt in self.working("shunt_compensators"):
            squared = self.kv[shunt["voltage_level_id"]] ** 2
            self.draw(place, shunt, "shunt", number(shunt["g"], 0) * squared, shunt["b"] * squared)
        for _, place, battery in self.working("batteries"):
            self.draw(place, battery, "load", -battery["target_p"], -battery["target_q"])
            self.draft.change(HELD_STORAGE, place)

    def read_units(self) -> None:
        first = self.network.get_extensions("referencePriorities").query("priority == 1").index
        for key, place, unit in self.working("generators"):
            bus, kv = self.names[unit["bus_id"]], self.kv[unit["voltage_level_id"]]
            row = {"bus": bus, "name": unit["name"] or key, "p_fixed_mw": unit["target_p"]}
            row |= {"p_min_mw": unit["min_p"], "p_max_mw": unit["max_p"]}
            if unit["max_p"] >= _PLACEHOLDER_MW:
                row["p_max_mw"] = math.inf
                self.draft.change("These units have no real limit in the source", place)
            row |= {"p_min_mw": -math.inf} if unit["min_p"] <= -_PLACEHOLDER_MW else {}
            row |= {"carrier": unit["energy_source"].lower().replace("other", "")}
            row |= {f"q_{end}_mvar": unit[f"{end}_q_at_target_p"] for end in ("min", "max")}
            row["q_mvar"] = unit["target_q"]
            if unit["voltage_regulator_on"]:  # One that holds another bus keeps its own as solved.
                local = unit["regulated_bus_id"] == unit["bus_id"]
                solved = number(self.draft.by_id[bus]["v_pu"], 1.0)
                row["v_set_pu"] = unit["target_v"] / kv if local else solved
            self.draft.add_unit(place, row)
            if key in first and not self.draft.references:
                self.draft.references[bus] = 0.0
        for key, place, device in self.working("static_var_compensators"):
            kv = self.kv[device["voltage_level_id"]]
            row = {"bus": self.names[device["bus_id"]], "name": device["name"] or key}
            row |= {f"p_{part}_mw": 0.0 for part in ("min", "max", "fixed")}
            row |= {f"q_{end}_mvar": device[f"b_{end}"] * kv**2 for end in ("min", "max")}
            if device["regulating"] and device["regulation_mode"] == "VOLTAGE":
                self.draft.add_unit(place, row | {"v_set_pu": device["target_v"] / kv})

    def _ratings(self, place: str, sides: list[tuple[str, str, float]], winding: int = 0) -> Row:
        """The lowest among the `sides`, each an element, a side and its kV.

        After an outage it is the temporary limit that may last longest.
        """
        normal = after = math.inf
        for key, side, kv in sides:
            by_kind: dict[str, dict[float, float]] = defaultdict(dict)
            for limit in self.limits[key, side]:
                mw = limit["value"] * (
                    math.sqrt(3) * kv / 1000 if limit["type"] == "CURRENT" else 1
                )
                if 0 < mw < 1e9:
                    by_kind[limit["type"]][limit["acceptable_duration"]] = mw
            for by_seconds in by_kind.values():
                normal = min(normal, by_seconds.get(-1, math.inf))
                after = min(after, by_seconds[max(by_seconds)])
        normal, after = round(normal, 9), round(after, 9)
        if normal == math.inf:
            self.draft.note(NO_RATING, place, changed=not self.psse.areas)
        others = self.psse.ratings.get(sides[0][0].replace(" ", ""), [[after]] * 3)[winding]
        return {"rating_mw": normal} | emergency(normal, *(mw for mw in others if mw < math.inf))

    def _add(self, place: str, ends: list[str], z_pu: complex, b_pu: list[float], row: Row) -> None:
        """What one end has of the charging beyond the other is a shunt there."""
        more = (b_pu[0] - b_pu[1]) / row.get("tap", 1) ** 2, b_pu[1] - b_pu[0]
        for bus, extra in zip(ends, more, strict=True):
            self.draft.draw(place, bus, "shunt_mvar", round(BASE_MVA * extra / 2, 9))
        row |= {"from_bus": ends[0], "to_bus": ends[1], "existing": 1, "max_new": 0}
        row |= {"r_pu": z_pu.real, "x_pu": z_pu.imag} | ({"b_pu": sum(b_pu)} if any(b_pu) else {})
        self.draft.add_circuits(place, row)

    def _add_line(self, place: str, ends: list[str], line: Row, row: Row) -> None:
        """Between unlike voltages it has a ratio, unless its shunts were made to stand for one."""
        kv, z = [self.draft.by_id[bus]["kv"] for bus in ends], complex(line["r"], line["x"])
        series, given = (1 / z).imag if z else 0.0, [line["b1"], line["b2"]]
        made = [given[end] + series * (1 - kv[1 - end] / kv[end]) for end in (0, 1)]
        if kv[0] != kv[1] and abs(given[0] - given[1]) < abs(made[0] - made[1]):
            row["tap"], kv, made = kv[1] / kv[0], [kv[1], kv[1]], given
        b_pu = [siemens * level**2 / BASE_MVA for siemens, level in zip(made, kv, strict=True)]
        self._add(place, ends, z * BASE_MVA / (kv[0] * kv[1]), b_pu, row | {"kind": "line"})

    def _add_winding(self, place: str, ends: list[str], of: Row, side: str, row: Row) -> None:
        """pypowsybl's ratio is at the first end, and multiplies its voltage."""
        kv = [self.draft.by_id[bus]["kv"] for bus in ends]
        r, x, b = (of[f"{part}{side}_at_current_tap"] for part in "rxb")
        tap, ohms = round(kv[1] / (kv[0] * of[f"rho{side}"]), 12), kv[1] ** 2 / BASE_MVA
        row |= {"kind": "substation", "name": of["name"]} | ({"tap": tap} if tap != 1 else {})
        row |= {"shift_deg": -of[f"alpha{side}"]} if of[f"alpha{side}"] else {}
        self.draft.draw(place, ends[0], "shunt_mvar", BASE_MVA * b * ohms / tap**2)
        self._add(place, ends, complex(r, x) / ohms, [0, 0], row)

    def read_branches(self) -> None:
        for table in ("lines", "2_windings_transformers"):
            for key, place, branch in self.working(table, "1", "2"):
                ends = [self.names[branch[f"bus{end}_id"]] for end in "12"]
                sides = [(key, _SIDES[n], self.draft.by_id[ends[n]]["kv"]) for n in (0, 1)]
                row = self._ratings(place, sides)
                if table == "lines":
                    self._add_line(place, ends, branch, row | {"name": branch["name"]})
                else:
                    self._add_winding(place, ends, branch, "", row)
        for key, three in self.table("3_windings_transformers").items():
            place, star = f"'{key.strip()}' of 3_windings_transformers", f"star {key.strip()}"
            ends = [self.names.get(three[f"bus{end}_id"], "") for end in "123"]
            if ends.count("") > 1:
                self.draft.note(OUT, place)
                continue
            self.draft.add_bus(place, {"bus": star, "load_mw": 0.0, "kv": three["rated_u0"]})
            self.draft.change(THREE_WINDINGS, place)
            for n, bus in ((n, bus) for n, bus in enumerate(ends) if bus):
                row = self._ratings(place, [(key, _SIDES[n], self.draft.by_id[bus]["kv"])], n)
                self._add_winding(place, [bus, star], three, str(n + 1), row)
        for key, changer in self.table("phase_tap_changers").items():
            if changer["regulating"]:
                self.draft.change("Phase shifters keep their tap, and do not regulate", f"'{key}'")

    def read_borders(self) -> None:
        """Two halves that are paired make one line. One by itself carries a set exchange."""
        pairs: dict[str, list[Row]] = defaultdict(list)
        for key, place, half in self.working("boundary_lines"):
            if half["paired"]:
                pairs[half["tie_line_id"]].append(half | {"key": key})
            else:
                self.draw(place, half, "load", half["p0"], half["q0"])
                self.draft.change("Lines across the border are loads, at their set exchange", place)
        for key, made in self.table("boundary_lines_generation").items():
            half = self.network.get_boundary_lines(id=[key]).iloc[0]
            if not half["paired"] and half["bus_id"] in self.names:
                self.draw(f"'{key}'", half, "load", -made["target_p"], -made["target_q"])
        for key, halves in pairs.items():
            if halves[1:]:
                place, ends = f"'{key}' of tie_lines", [self.names[h["bus_id"]] for h in halves]
                line = {part: sum(half[part] for half in halves) for part in "rx"}
                line |= {"b1": halves[0]["b"], "b2": halves[1]["b"]}
                sides = [(h["key"], "NONE", self.kv[h["voltage_level_id"]]) for h in halves]
                self._add_line(place, ends, line, self._ratings(place, sides))

    def read_links(self) -> None:
        stations = self.table("lcc_converter_stations") | self.table("vsc_converter_stations")
        for key, link in self.table("hvdc_lines").items():
            ends = [stations[link[f"converter_station{end}_id"]] for end in "12"]
            ends = ends if link["converters_mode"].startswith("SIDE_1_RECT") else ends[::-1]
            place, sent = f"'{key}' of hvdc_lines", link["target_p"]
            if not all(end["bus_id"] in self.names for end in ends):
                self.draft.note(OUT, place)
                continue
            if self.psse.receiving.get(link["name"].strip()) == self.names[ends[0]["bus_id"]]:
                ends.reverse()
            start, end = (self.names[station["bus_id"]] for station in ends)
            if link["r"] or any(station["loss_factor"] for station in ends):
                direct = sent * (1 - ends[0]["loss_factor"] / 100)
                direct -= link["r"] * (direct / link["nominal_v"]) ** 2
                self.draft.add_losses(
                    place, end, sent - direct * (1 - ends[1]["loss_factor"] / 100)
                )
            for station in (station for station in ends if "power_factor" in station):
                mvar = sent * math.tan(math.acos(min(abs(station["power_factor"]), 1)))
                self.draw(place, station, "load", 0.0, mvar)
            row = {"from_bus": start, "to_bus": end, "name": link["name"]}
            self.draft.add_link(place, row, -link["max_p"], link["max_p"], sent)
        if droops := list(self.network.get_extensions("hvdcAngleDroopActivePowerControl").index):
            self.draft.change("Links do not follow the angle between their ends", *droops)
        for table in (name for name in _LEFT_OUT if hasattr(self.network, f"get_{name}")):
            if self.table(table):
                self.draft.change("These are left out", table)


def _read(network: Any, draft: Draft, psse: Psse) -> Imported:
    with using("pypowsybl", draft.source):
        per_unit, network.per_unit = network.per_unit, False
        try:
            reader = _Reader(network, draft, psse)
            reader.read_buses()
            reader.read_demand()
            reader.read_units()
            reader.read_branches()
            reader.read_borders()
            reader.read_links()
        finally:
            network.per_unit = per_unit
    draft.complete()
    return draft.finish()


def read_powsybl(network: Any, source: str, name: str) -> Imported:
    return _read(network, Draft(source, name), Psse())


def _zipped(folder: Path) -> list[io.BytesIO]:
    """A folder of CGMES files, each of which may be an archive already."""
    files, content = sorted(folder.iterdir()), io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for file in (file for file in files if file.suffix.lower() == ".xml"):
            archive.writestr(file.name, read_bytes(file))
    packed = [io.BytesIO(read_bytes(file)) for file in files if file.suffix.lower() == ".zip"]
    return [content] * bool(archive.namelist()) + packed


def open_powsybl(path: Path) -> Imported:
    draft = Draft(str(path), path.stem)
    psse = read_psse(path, draft) if path.suffix.lower() == ".raw" else Psse()
    with using("pypowsybl", str(path)) as pypowsybl:
        try:
            if path.is_dir():
                network = pypowsybl.network.load_from_binary_buffers(_zipped(path))
            elif psse.text:
                network = pypowsybl.network.load_from_string("case.raw", psse.text, _OPTIONS)
            else:
                network = pypowsybl.network.load(str(path.absolute()))
        except pypowsybl.PyPowsyblError as error:
            cgmes = path.is_dir() or path.suffix.lower() == ".zip"
            mend = "give all its CGMES files, the boundary set too" if cgmes else "save it again"
            raise InputError(f"{path}: not a usable network ({error}); {mend}") from None
    return _read(network, draft, psse)
