"""Writing a case as a PyPSA network: for `optimize` if it is an economic case, else for `pf`."""

import math
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tnep.case.catalogue import model_named
from tnep.case.cells import cost_points
from tnep.case.formats.export import CAVEATS, Export, Files, Row
from tnep.case.formats.extras import using
from tnep.case.formats.power_flow import NO_LIMIT_MVA, PowerFlow, circuits, reverse_mw, unique
from tnep.case.headers import column_name
from tnep.errors import warn

_TIE_PU = 1e-7
_HELD = ("ens_forced", "angle_min_deg", "angle_max_deg")


def _pieces(unit: Row) -> Iterator[tuple[float, float, float]]:
    """Where each piece of its cost starts and ends, and its price."""
    if "cost_curve" not in unit:
        yield 0.0, math.inf, unit.get("cost_c1", 0.0)
        return
    mw, cost = cost_points(unit["cost_curve"]).T
    ends = np.r_[0, mw[1:-1].clip(0), math.inf].tolist()
    prices = np.maximum.accumulate(np.diff(cost) / np.diff(mw)).tolist()
    yield from zip(ends, ends[1:], prices, strict=False)


class _Writer:
    def __init__(self, flow: PowerFlow) -> None:
        self.flow, settings = flow, flow.export.settings
        self.base, self.scheduled = settings.base_mva, not model_named(settings.model).sheds
        rows = flow.export.tables.get("profiles", [{"hours": 8760.0}])
        self.shares = {key: np.array([row[key] for row in rows]) for key in rows[0]}
        self.hours = self.shares.get("hours", np.ones(len(rows)))
        self.made: dict[str, dict[str, Row]] = defaultdict(dict)
        self.taken: set[str] = set()
        self.doubts: dict[str, None] = {}

    def share(self, row: Row) -> Any:
        return self.shares[column_name(row["profile"])] if "profile" in row else 1.0

    def add_bus(self, bus: Row) -> None:
        name, kv, share = bus["bus"], self.flow.kv[bus["bus"]], self.share(bus)
        values = {"v_nom": kv, "x": bus.get("x", 0.0), "y": bus.get("y", 0.0)}
        values |= {
            "v_mag_pu_min": bus.get("v_min_pu", 0.0),
            "v_mag_pu_max": bus.get("v_max_pu", math.inf),
        }
        self.made["Bus"][name] = values | {"v_mag_pu_set": self.flow.voltages.get(name, 1.0)}
        # `optimize` does not see a shunt's conductance, so there it is load.
        shunt_mw = bus.get("shunt_mw", 0.0) * self.scheduled
        steady = bus.get("shunt_mw", 0.0) - shunt_mw
        load = {
            "p_set": bus["load_mw"] * share + steady,
            "q_set": bus.get("load_mvar", 0.0) * share,
        }
        if any(np.any(mw) for mw in load.values()):
            self.made["Load"][name] = {"bus": name} | load
        if shunt_mw or bus.get("shunt_mvar"):
            siemens = {"g": shunt_mw / kv**2, "b": bus.get("shunt_mvar", 0.0) / kv**2}
            self.made["ShuntImpedance"][name] = {"bus": name} | siemens
        if "ens_forced" in bus and (most := float(np.max(load["p_set"]))) > 0:
            values = {"bus": name, "carrier": "load", "marginal_cost": bus["ens_forced"]}
            values |= {"p_nom": most, "p_max_pu": np.maximum(load["p_set"], 0) / most}
            self.made["Generator"][unique(f"{name} load shedding", self.taken)] = values

    def add_units(self) -> None:
        """A unit with a cost curve is a generator for each piece."""
        flow, slacks = self.flow, set(self.flow.references)
        for unit in flow.units:
            bus, most, mvar = unit["bus"], unit["p_max_mw"], unit.get("q_mvar", 0.0)
            control = "Slack" if bus in slacks else "PV" if flow.holds_voltage(unit) else "PQ"
            slacks.discard(bus)
            available, output = most * self.share(unit), flow.output_mw(unit)
            output = np.minimum(output, available) if "profile" in unit else output
            for start, end, price in _pieces(unit):
                size, low = max(min(end, most) - start, 0.0), 0.0 if start else -math.inf
                values = {"bus": bus, "carrier": unit.get("carrier", ""), "control": control}
                values |= {"p_nom": size, "marginal_cost": price, "q_set": mvar}
                values["marginal_cost_quadratic"] = unit.get("cost_c2", 0.0) * (
                    "cost_curve" not in unit
                )
                values["p_max_pu"] = np.clip(available - start, 0, end - start) / (size or 1)
                if self.scheduled:
                    values["p_set"] = np.clip(output - start, low, end - start)
                    least = np.clip(unit.get("p_min_mw", 0.0) - start, low, end - start) / (
                        size or 1
                    )
                    values["p_min_pu"] = np.minimum(least, values["p_max_pu"])
                self.made["Generator"][unique(unit.get("name") or f"{bus} unit", self.taken)] = (
                    values
                )
                control, mvar = control.replace("Slack", "PV"), 0.0

    def add_circuit(self, name: str, row: Row) -> None:
        values, mva = {"bus0": row["from_bus"], "bus1": row["to_bus"]}, row["rating_mw"]
        if row.get("kind") == "link":
            values |= {"p_nom": mva, "p_min_pu": -reverse_mw(row) / mva}
            values |= {"p_set": row.get("set_mw", 0.0)} if self.scheduled else {}
            self.made["Link"][name] = values
            return
        kv, far_kv = (self.flow.kv[bus] for bus in values.values())
        low, high = row.get("angle_min_deg", -math.inf), row.get("angle_max_deg", math.inf)
        if low != -high:
            self.doubts["Angle limits that differ each way get the tighter one both ways."] = None
        if not row["x_pu"]:
            self.doubts[f"Ties get a reactance of {_TIE_PU:g} per unit."] = None
        values |= {"s_nom": (mva := min(mva, NO_LIMIT_MVA)), "v_ang_max": max(min(-low, high), 0)}
        turns = {"tap_ratio": row.get("tap", 1.0), "phase_shift": row.get("shift_deg", 0.0)}
        kind, unit = "Line", kv**2 / self.base
        if row.get("kind") == "substation" or [*turns.values()] != [1, 0] or kv != far_kv:
            kind, unit, values = "Transformer", mva / self.base, values | turns | {"model": "pi"}
        else:
            values["length"] = row.get("length_km", 0.0)
        values |= {"r": row.get("r_pu", 0.0) * unit, "x": (row["x_pu"] or _TIE_PU) * unit}
        self.made[kind][name] = values | {"b": row.get("b_pu", 0.0) / unit}

    def network(self, pypsa: Any) -> Any:
        import pandas as pd

        network = pypsa.Network(name=self.flow.export.settings.name)
        network.set_snapshots(range(len(self.hours)))
        for column in network.snapshot_weightings:
            network.snapshot_weightings[column] = self.hours
        carriers = {unit["carrier"] for unit in self.made["Generator"].values()}
        network.add("Carrier", sorted({"AC", *carriers} - {""}))
        for kind, rows in sorted(self.made.items()):
            defaults = network.components[kind].defaults.default
            keys = dict.fromkeys(key for row in rows.values() for key in row)
            static: dict[str, list[Any]] = defaultdict(list)
            varying: dict[str, Row] = defaultdict(dict)
            for name, row in rows.items():
                for key in keys:
                    if np.ndim(value := row.get(key, defaults[key])):
                        varying[key][name], value = value, defaults[key]
                    static[key].append(value)
            network.add(kind, list(rows), **static)
            for key, columns in varying.items():
                frame = pd.DataFrame(columns, network.snapshots).rename_axis(columns="name")
                network.components[kind].dynamic[key] = frame
        return network


def pypsa_files(export: Export, path: Path) -> Files:
    flow = PowerFlow(export)
    writer = _Writer(flow)
    # Units come first, since PyPSA takes an island's first generator for its slack.
    writer.add_units()
    for bus in flow.buses:
        writer.add_bus(bus)
    for name, row in circuits(flow.corridors):
        writer.add_circuit(name, row)
    if writer.scheduled and len(writer.hours) > 1:
        writer.doubts["Every snapshot has the one schedule as p_set; for optimize, clear it."] = (
            None
        )
    elif not writer.scheduled and any(unit.get("p_min_mw") for unit in flow.units):
        writer.doubts["p_min_mw is not written, since the economic model has none."] = None
    doubts = [f"{path}: {text}" for text in (*flow.losses(_HELD), *writer.doubts)]
    with using("pypsa", str(path)) as pypsa, tempfile.TemporaryDirectory() as folder:
        network = writer.network(pypsa)
        network.meta = {CAVEATS: [*export.caveats, *doubts]}
        network.export_to_netcdf(scratch := Path(folder, "network.nc"))
        content = scratch.read_bytes()
    for text in doubts:
        warn(text)
    return {path: content}
