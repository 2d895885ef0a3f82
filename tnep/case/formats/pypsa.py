"""Reading PyPSA networks, at the snapshot of greatest load."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tnep.case.build import Imported
from tnep.case.checks import check_size
from tnep.case.formats.costs import polynomial_cost
from tnep.case.formats.draft import BASE_MVA, NEW_CIRCUITS, Draft, Row
from tnep.case.formats.extras import number, using
from tnep.case.sheet import RawTable
from tnep.errors import InputError

_LEFT_OUT = ("storage_units", "stores", "processes", "global_constraints")


class _Reader:
    def __init__(self, network: Any, draft: Draft) -> None:
        self.network, self.draft = network, draft
        buses = network.buses
        self.buses = set(buses.index[buses.carrier.isin(["AC", ""])])
        loads = network.loads[network.loads.bus.isin(self.buses) & network.loads.active]
        by_load = network.get_switchable_as_dense("Load", "p_set")[loads.index]
        self.total_mw = (by_load * -loads.sign).sum(axis=1).to_numpy()
        self.peak = int(self.total_mw.argmax())

    def working(self, table: str, *ends: str) -> Iterator[tuple[str, Row]]:
        """A table's rows, with the peak's value for anything that varies."""
        series = getattr(self.network, f"{table}_t")
        at_peak = {k: frame.iloc[self.peak] for k, frame in series.items() if not frame.empty}
        for name, row in getattr(self.network, table).to_dict("index").items():
            place = f"'{name}' of {table}"
            row |= {key: values[name] for key, values in at_peak.items() if name in values}
            if not row.get("active", True):
                self.draft.note("Left out, as not active", place)
            elif ends and all(self._other_carrier(row[end]) for end in ends):
                self.draft.change("Left out, as not in the AC network", place)
            else:
                yield place, row

    def _other_carrier(self, bus: str) -> bool:
        return bus not in self.buses and bus in self.network.buses.index

    def read_buses(self) -> None:
        buses = self.network.buses
        placed = buses.x.any() or buses.y.any()
        for name, bus in buses.to_dict("index").items():
            if name in self.buses:
                row = {"bus": name, "load_mw": 0.0, "kv": bus["v_nom"]}
                row |= {"x": bus["x"], "y": bus["y"]} if placed else {}
                self.draft.add_bus(f"'{name}' of buses", row)
            else:
                self.draft.change("Left out, as not in the AC network", f"'{name}' of buses")
        for place, load in self.working("loads", "bus"):
            self.draft.draw(place, load["bus"], "load_mw", -load["sign"] * load["p_set"])
        for place, shunt in self.working("shunt_impedances", "bus"):
            self.draft.draw(place, shunt["bus"], "shunt_mw", -shunt["sign"] * shunt["g_pu"])

    def read_curve(self) -> None:
        most = self.total_mw[self.peak]
        if len(self.total_mw) > 1:
            self.draft.note("Values are those of the peak", self.network.snapshots[self.peak])
        if not 0 <= self.total_mw.min() < most:
            return
        weights = self.network.snapshot_weightings["generators"].to_numpy()
        rows = [{"load_pu": float(mw / most)} for mw in self.total_mw]
        if not (8736 <= len(rows) <= 8784 and (weights == 1).all()):
            for row, weight in zip(rows, weights, strict=True):
                row["probability"] = float(weight / weights.sum())
        source = f"{self.draft.source} (snapshots)"
        self.draft.curves["snapshots"] = RawTable(source, rows, range(1, len(rows) + 1))
        self.draft.settings["load"] = {"curve": "snapshots"}
        self.draft.note("The snapshots' total load is the load curve, and stands for a whole year")

    def read_units(self) -> set[str]:
        """Gives the reference buses."""
        references = set()
        for place, unit in self.working("generators", "bus"):
            size = unit["p_nom"]
            if unit["p_nom_extendable"]:
                size = number(unit.get("p_nom_opt"), 0) or size
                self.draft.change("Extendable units keep p_nom_opt, or else p_nom", place)
            limits = sorted(unit["sign"] * size * unit[key] for key in ("p_min_pu", "p_max_pu"))
            output = unit["sign"] * number(unit["p_set"], number(unit.get("p"), 0))
            row = {"bus": unit["bus"], "p_min_mw": limits[0], "p_max_mw": limits[1]}
            terms = [unit["marginal_cost_quadratic"], unit["marginal_cost"], 0.0]
            row |= polynomial_cost(terms, limits[1], place, self.draft)
            self.draft.add_unit(place, row | {"p_fixed_mw": output})
            references |= {unit["bus"]} if unit["control"] == "Slack" else set()
        return references

    def _candidates(self, branch: Row, size_mva: float, place: str) -> Row:
        if not branch["s_nom_extendable"]:
            return {"max_new": 0}
        room = (branch["s_nom_max"] - branch["s_nom"]) / size_mva
        count = NEW_CIRCUITS if room == math.inf else min(max(math.floor(room + 1e-9), 0), 100)
        self.draft.note(
            f"Extendable branches take whole circuits like their own, up to s_nom_max or else "
            f"{NEW_CIRCUITS}, at capital_cost a MVA",
            place,
        )
        cost = branch["capital_cost"] * size_mva
        return {"max_new": count} | ({"cost": cost} if cost else {})

    def read_branches(self, table: str) -> None:
        for place, branch in self.working(table, "bus0", "bus1"):
            parallel = branch["num_parallel"]
            count = int(parallel) if branch["type"] and parallel > 1 and parallel % 1 == 0 else 1
            size = branch["s_nom"] / count
            row = {"from_bus": branch["bus0"], "to_bus": branch["bus1"], "existing": count}
            row["kind"] = "line" if table == "lines" else "substation"
            row |= {f"{part}_pu": branch[f"{part}_pu_eff"] * count * BASE_MVA for part in "rx"}
            row |= {"length_km": branch["length"]} if branch.get("length") else {}
            row |= {"shift_deg": branch["phase_shift"]} if branch.get("phase_shift") else {}
            for ours, theirs in (("angle_min_deg", "v_ang_min"), ("angle_max_deg", "v_ang_max")):
                row |= {ours: branch[theirs]} if abs(branch[theirs]) < 360 else {}
            if size == 0 and branch["s_nom_extendable"]:
                size, row["existing"] = branch.get("s_nom_mod", 0), 0
                if not size:
                    self.draft.problems.append(
                        f"{self.draft.source}, row {place}: extendable from an s_nom of 0, so a "
                        "circuit has no size; set s_nom_mod to one circuit's MVA"
                    )
            elif size == 0:
                self.draft.change("Branches with an s_nom of 0 have no limit", place)
            row["rating_mw"] = size * branch["s_max_pu"] if size else math.inf
            row |= self._candidates(branch, size, place) if size else {"max_new": 0}
            self.draft.add_circuits(place, row)

    def read_rest(self) -> None:
        for place, link in self.working("links", "bus0", "bus1"):
            sent = number(link["p_set"], number(link.get("p0"), 0))
            ends = link["bus0"], link["bus1"]
            start, end = (None if self._other_carrier(bus) else bus for bus in ends)
            self.draft.transfer(place, start, end, sent, sent * link["efficiency"])
        if used := [table for table in _LEFT_OUT if len(getattr(self.network, table, ()))]:
            self.draft.change("These are left out", *used)


def read_pypsa(network: Any, source: str, name: str) -> Imported:
    draft = Draft(source, name)
    with using("pypsa", source):
        check_size(source, len(network.buses))
        if len(network.investment_periods) or getattr(network, "has_scenarios", False):
            raise InputError(f"{source}: has investment periods or scenarios; export just one")
        # In place, as PyPSA does before each of its own runs: a solved network cannot be copied.
        network.calculate_dependent_values()
        reader = _Reader(network, draft)
        reader.read_buses()
        reader.read_curve()
        references = reader.read_units()
        reader.read_branches("lines")
        reader.read_branches("transformers")
        reader.read_rest()
    draft.complete(references)
    return draft.finish()


def open_pypsa(path: Path) -> Imported:
    with (
        using("pypsa", str(path)) as pypsa,
        # PyPSA would otherwise ask the internet for its latest version.
        pypsa.option_context("general.allow_network_requests", False),
    ):
        network = pypsa.Network(path.absolute())
    return read_pypsa(network, str(path), path.stem)
