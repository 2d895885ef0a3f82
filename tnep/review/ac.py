"""pandapower's AC flow of one snapshot, intact and after each outage."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tnep.case import Case
from tnep.case.formats.export import Export
from tnep.case.formats.extras import using
from tnep.case.formats.pandapower.writer import Writer
from tnep.case.formats.power_flow import PowerFlow, has_ac_data
from tnep.errors import InputError, doubt
from tnep.network.adequacy import INTACT
from tnep.network.coverage import cut_off
from tnep.network.plain import islands, left_by
from tnep.problems import Outcome
from tnep.rendering.words import counted, in_mw, some
from tnep.review.contingencies import outage_name, outages_of
from tnep.review.result import AcOverload, Voltage
from tnep.review.screen import Screen
from tnep.review.snapshot import Snapshot
from tnep.review.worst import Worst
from tnep.underway import one_by_one

USUAL_PU = 0.9, 1.1
_ROUNDING, _ROUNDING_MW = 1e-6, 1e-3
_ENDS = {"line": ("from", "to"), "trafo": ("hv", "lv")}


def need_ac_data(case: Case) -> None:
    tables = case.buses, case.generators, case.corridors
    if not has_ac_data([row for table in tables for row in table.records()]):
        raise InputError(
            f"{case.name}: --ac needs AC data, and this case has none; add load_mvar and any "
            "shunt_mvar to the buses, v_set_pu, q_min_mvar and q_max_mvar to the generators, and "
            "r_pu and b_pu to the corridors, or give the network's own power flow file"
        )
    with using("pandapower", "--ac"):
        pass


def _power_flow(outcome: Outcome, snapshot: Snapshot) -> PowerFlow:
    """At the horizon. Links are left out, and each island keeps one reference bus."""
    case, facets, circuits = outcome.case, outcome.facets, outcome.circuits[0]
    grid, export = facets.grid, Export.of(replace(case, profiles=None), None, at_horizon=True)
    share, held = np.ones(grid.buses), set()
    if len(facets.hourly.demand_mw) > 1 or case.profiles or facets.model.sheds:
        row = snapshot.row if len(facets.hourly.demand_mw) > 1 else facets.hours.peak
        share = facets.hours.shares[row, facets.hours.bus_profile]
    has_unit, island = (
        np.isin(np.arange(grid.buses), grid.unit_bus),
        islands(grid, circuits * ~grid.link),
    )
    for place, bus in enumerate(export.tables["buses"]):
        bus["load_mw"] = snapshot.demand_mw[place] - grid.shunt_mw[place]
        bus["load_mvar"] = bus.get("load_mvar", 0.0) * share[place]
        bus["reference"] = bus.get("reference") and has_unit[place] and island[place] not in held
        held |= {island[place]} if bus["reference"] else set()
    for corridor, count in zip(export.tables["corridors"], circuits * ~grid.link, strict=True):
        corridor["existing"] = count
    return PowerFlow(export)


class _Solved(NamedTuple):
    pu: np.ndarray
    mva: np.ndarray
    """At the heavier end of one circuit of each corridor."""
    limited: bool
    """If not, it was solved only once the units' reactive limits were lifted."""


class _Network:
    def __init__(self, pandapower: Any, outcome: Outcome, snapshot: Snapshot) -> None:
        self._pandapower, self._snapshot = pandapower, snapshot
        self._grid, self._circuits = outcome.facets.grid, outcome.circuits[0]
        flow = _power_flow(outcome, snapshot)
        writer = Writer(pandapower, flow)
        self._net = net = writer.build()
        self._lines = [writer.placed.get(id(row), ("", 0)) for row in flow.corridors]
        self._units = [writer.placed[id(row)] for row in flow.units]
        self._links = pandapower.create_sgens(net, net.bus.index, 0.0)
        self._shunts = pandapower.create_shunts(
            net, net.bus.index, 0.0, vn_kv=net.bus["vn_kv"].to_numpy()
        )
        table, is_trafo = (
            outcome.case.corridors,
            np.array([kind == "trafo" for kind, _ in self._lines]),
        )
        half = (
            np.array([row.get("b_pu", 0.0) for row in flow.corridors]) * is_trafo * writer.base / 2
        )
        self._charging = half / table.get("tap", 1.0) ** 2, half
        """At each end of a transformer, in Mvar at 1 pu. The writer has moved it to the buses."""
        self._slack, self._start = net.gen["slack"].to_numpy(bool), {"init": "dc"}

    def _of_kind(self, placed: list[tuple[str, int]], kind: str) -> tuple[list[int], list[int]]:
        """The rows of the case that are in one of pandapower's tables, and their rows there."""
        own = [row for row, (table, _) in enumerate(placed) if table == kind]
        return own, [placed[row][1] for row in own]

    def _state(self, lost: int) -> tuple[Snapshot, np.ndarray]:
        """What an outage cuts off is not live, and the other units make up for it."""
        hour, count = (
            self._snapshot._replace(most_mw=self._snapshot.available_mw),
            len(self._circuits),
        )
        hour = hour.without_unit(lost - count) if lost >= count else hour
        live = np.ones(self._grid.buses, dtype=bool)
        live[cut_off(self._grid, self._circuits, lost) if 0 <= lost < count else []] = False
        return hour.fitted(self._grid, left_by(self._circuits, lost)), live

    def lacking_mw(self, lost: int) -> float:
        """What a slack would have to give beyond all that the units have."""
        grid, left, (hour, live) = self._grid, left_by(self._circuits, lost), self._state(lost)
        short = (hour.taken_mw(grid, left) - grid.by_bus(hour.output_mw)) * live
        return float(np.bincount(islands(grid, left * ~grid.link), short).clip(0).sum())

    def _turn_to(self, lost: int) -> None:
        net, grid, count = self._net, self._grid, len(self._circuits)
        (hour, live), left = self._state(lost), left_by(self._circuits, lost)
        gone = np.concatenate(self._charging * (self._circuits - left))
        net.shunt.loc[self._shunts, "q_mvar"] = np.bincount(
            np.r_[grid.start, grid.end], gone, grid.buses
        )
        net.bus["in_service"] = live
        running = live[grid.unit_bus] & (np.arange(len(grid.unit_bus)) != lost - count)
        for kind in ("gen", "sgen"):
            own, rows = self._of_kind(self._units, kind)
            net[kind].loc[rows, "p_mw"] = hour.output_mw[own]
            net[kind].loc[rows, "in_service"] = running[own]
        net.sgen.loc[self._links, "p_mw"] = hour.demand_mw - hour.taken_mw(grid, left)
        for kind, column in (("line", "in_service"), ("trafo", "in_service"), ("switch", "closed")):
            out = self._lines[lost][1] if 0 <= lost < count and self._lines[lost][0] == kind else -1
            net[kind][column] = net[kind].index != out
        # Each island's slack is the case's own if that still runs there, or else its largest unit.
        island = islands(grid, left * ~grid.link)[net.gen["bus"].to_numpy(int)]
        order = np.lexsort((-net.gen["max_p_mw"].to_numpy(), ~self._slack))
        order = order[net.gen["in_service"].to_numpy(bool)[order]]
        net.gen["slack"] = net.gen.index.isin(order[np.unique(island[order], return_index=True)[1]])

    def _converges(self, limited: bool) -> bool:
        if not self._net.gen["slack"].any():
            return False
        options = {"enforce_q_lims": limited, "calculate_voltage_angles": True, "numba": False}
        for start in (self._start, {"init": "dc"})[: 1 + ("init" not in self._start)]:
            try:
                self._pandapower.runpp(self._net, max_iteration=30, **options, **start)
            except self._pandapower.LoadflowNotConverged:
                continue
            return True
        return False

    def solve(self, lost: int) -> _Solved | None:
        self._turn_to(lost)
        if not ((limited := self._converges(limited=True)) or self._converges(limited=False)):
            return None
        net, mva = self._net, np.zeros(len(self._circuits))
        pu, grid = net.res_bus["vm_pu"].to_numpy(), self._grid
        for kind, ends in _ENDS.items():
            (own, rows), found = self._of_kind(self._lines, kind), net[f"res_{kind}"]
            last = np.array(rows, int) + self._circuits[own] - 1  # The first is the one that fails.
            for end, bus, charging in zip(
                ends, (grid.start, grid.end), self._charging, strict=True
            ):
                mw, mvar = found[[f"p_{end}_mw", f"q_{end}_mvar"]].to_numpy(float)[last].T
                mva[own] = np.maximum(mva[own], np.hypot(mw, mvar - (charging * pu[bus] ** 2)[own]))
        mva *= left_by(self._circuits, lost) > 0
        if lost == INTACT:
            known = net.res_bus.fillna({"vm_pu": 1.0, "va_degree": 0.0})
            self._start = {"init_vm_pu": known["vm_pu"], "init_va_degree": known["va_degree"]}
        return _Solved(pu, np.nan_to_num(mva), limited)


def _notes(outcome: Outcome, dead: np.ndarray, lacking_mw: float, omitted: int) -> Iterator[str]:
    case, grid, table = outcome.case, outcome.facets.grid, outcome.case.corridors
    if blank := int((~case.buses.filled("v_min_pu") | ~case.buses.filled("v_max_pu")).sum()):
        yield (
            f"Where v_min_pu or v_max_pu is blank, as at {blank:,} of the buses, it is "
            f"{USUAL_PU[0]} or {USUAL_PU[1]}."
        )
    bare = (outcome.new[0] > 0) & ~(grid.link | grid.tie) & ~table.filled("r_pu")
    if names := [case.corridor_names[row] for row in np.flatnonzero(bare)]:
        yield doubt(
            f"The AC flow gives {some(names, 'corridor', 'corridors')} no resistance; add r_pu."
        )
    if buses := [case.bus_ids[bus] for bus in np.flatnonzero(dead & (grid.demand_mw != 0))]:
        yield doubt(
            f"The AC flow leaves out {some(buses, 'bus', 'buses')}, which no line joins to a unit "
            "that holds a voltage."
        )
    if lacking_mw > _ROUNDING_MW:
        yield doubt(
            f"The units lack {in_mw(lacking_mw)} even with all intact. In the AC flows the "
            "reference bus of its island gives that, if it has one."
        )
    if omitted:
        yield doubt(
            f"{counted(omitted, 'lesser AC finding')} are not listed, since there are too many."
        )


def ac_flows(outcome: Outcome, snapshot: Snapshot, most_rows: int) -> dict[str, Any]:
    """Fields of a `Check`, and `notes`."""
    case, grid, table = outcome.case, outcome.facets.grid, outcome.case.corridors
    low, high = map(case.buses.get, ("v_min_pu", "v_max_pu"), USUAL_PU)
    after = np.where(
        table["monitored"] == "no", np.inf, table.get("emergency_mw", table["rating_mw"])
    )
    outages = np.flatnonzero(outages_of(outcome, Screen(grid, outcome.circuits[0], snapshot)))
    voltages, overloads, unsolved = Worst(most_rows, 2), Worst(most_rows, 0), list[str | None]()
    dead = np.zeros(grid.buses, dtype=bool)
    with using("pandapower", case.name) as pandapower:
        network = _Network(pandapower, outcome, snapshot)
        lacking, short = network.lacking_mw(INTACT), []
        for lost in one_by_one([INTACT, *outages.tolist()], "AC flows"):
            if network.lacking_mw(lost) > lacking + _ROUNDING_MW:
                short.append(case.outage_names[lost])
                continue
            found = network.solve(lost)
            unsolved += [] if found and found.limited else [outage_name(case, lost)]
            if not found:
                continue
            pu, loading = found.pu, found.mva / (table["rating_mw"] if lost == INTACT else after)
            beyond, dead = np.maximum(low - pu, pu - high), np.isnan(pu) if lost == INTACT else dead
            voltages.add(lost, beyond > _ROUNDING, beyond, pu, np.where(pu < low, low, high))
            overloads.add(lost, loading > 1 + _ROUNDING, loading)
    return {
        "voltages": tuple(
            Voltage(outage_name(case, lost), case.bus_ids[int(bus)], pu, limit)
            for lost, bus, _, pu, limit in voltages.rows().tolist()
        ),
        "ac_overloads": tuple(
            AcOverload(outage_name(case, lost), case.corridor_names[int(at)], loading)
            for lost, at, loading in overloads.rows().tolist()
        ),
        "unsolved": tuple(unsolved),
        "short_of_output": tuple(short),
        "notes": tuple(_notes(outcome, dead, lacking, voltages.omitted + overloads.omitted)),
    }
