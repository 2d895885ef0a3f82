"""A case being put together from another program's network, and the list of what that changed."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tnep.case.build import Imported
from tnep.case.sheet import RawTable
from tnep.errors import warn

Row = dict[str, Any]
BASE_MVA = 100
NEW_CIRCUITS = 2
"""What each existing corridor may take where a network names no candidates."""
_MOST_LISTED = 20
_UNLIMITED = 10


def islands(buses: list[Row], corridors: list[Row]) -> dict[str, int]:
    """The number of each bus's island, along `corridors`."""
    index = {row["bus"]: n for n, row in enumerate(buses)}
    ends = [(row["from_bus"], row["to_bus"]) for row in corridors]
    pairs = np.array([(index[a], index[b]) for a, b in ends if a in index and b in index], int)
    graph = sparse.coo_matrix((np.ones(len(pairs)), pairs.reshape(-1, 2).T), (len(buses),) * 2)
    labels = connected_components(graph, directed=False)[1]
    return {bus: int(labels[n]) for bus, n in index.items()}


def _likeness(row: Row) -> tuple[Any, ...]:
    """What two circuits must share to be one corridor. Most are the same from either end."""
    ends = [row["from_bus"], row["to_bus"]]
    low, high = row.get("angle_min_deg", -math.inf), row.get("angle_max_deg", math.inf)
    if not row.get("shift_deg") and not row.get("tap") and (low, high) == (-abs(high), high):
        ends.sort()
    apart = ("from_bus", "to_bus", "existing", "max_new", "cost")
    return (*ends, *sorted(item for item in row.items() if item[0] not in apart))


@dataclass
class Draft:
    source: str
    name: str
    settings: dict[str, Any] = field(default_factory=dict)
    buses: list[tuple[str, Row]] = field(default_factory=list)
    """Each row with its place in the source; likewise `units` and `corridors`."""
    units: list[tuple[str, Row]] = field(default_factory=list)
    corridors: list[tuple[str, Row]] = field(default_factory=list)
    curves: dict[str, RawTable] = field(default_factory=dict)
    profiles: RawTable | None = None
    problems: list[str] = field(default_factory=list)
    _by_id: dict[str, Row] = field(default_factory=dict)
    _alike: dict[tuple[Any, ...], list[Row]] = field(default_factory=dict)
    _notes: dict[tuple[str, bool], list[str]] = field(default_factory=dict)

    def note(self, what: str, *items: Any) -> None:
        """Record something that means the same here as in the source."""
        self._notes.setdefault((what, False), []).extend(map(str, items))

    def change(self, what: str, *items: Any) -> None:
        """Record something dropped or corrected. It is also given as a warning."""
        self._notes.setdefault((what, True), []).extend(map(str, items))

    def add_bus(self, place: str, row: Row) -> None:
        self.buses.append((place, row))
        self._by_id[row["bus"]] = row

    def draw(self, place: str, bus: str, column: str, mw: float) -> None:
        """Add to a bus's `load_mw`, or to its `shunt_mw`, which neither grows nor varies."""
        if bus not in self._by_id:
            self.problems.append(f"{self.source}, row {place}: unknown bus '{bus}'; add the bus")
        elif mw:
            self._by_id[bus][column] = self._by_id[bus].get(column, 0.0) + mw

    def transfer(
        self, place: str, start: str | None, end: str | None, sent: float, arriving: float
    ) -> None:
        """A DC link. An end outside the network is None."""
        for bus, mw in ((start, sent), (end, -arriving)):
            if bus is not None:
                self.draw(place, bus, "shunt_mw", mw)
        what = "DC links are held at their set flow, as shunt_mw at each end"
        self.change(what, f"{place} ({sent:g} MW)")

    def add_unit(self, place: str, row: Row) -> None:
        """Our units never draw power, so what one is set to draw becomes demand at its bus."""
        drawn = -min(row["p_fixed_mw"], row["p_max_mw"], 0.0)
        if row["p_max_mw"] <= 0 and min(row["p_min_mw"], -drawn) < 0:
            self.draw(place, row["bus"], "load_mw", drawn)
            self.change("Units that only draw power are loads, at their set point", place)
            return
        if drawn:
            self.draw(place, row["bus"], "shunt_mw", drawn)
            row |= {"p_fixed_mw": 0.0, "p_max_mw": row["p_max_mw"] + drawn}
            self.change(
                "Units set to draw power keep that as shunt_mw, and their p_max_mw rises by as "
                "much",
                place,
            )
        if row["p_min_mw"] < 0:
            row["p_min_mw"] = 0.0
            self.change("A negative least output is raised to 0", place)
        self.units.append((place, row))

    def add_circuits(self, place: str, row: Row) -> None:
        """Like circuits share a corridor; candidates only if they cost the same."""
        alike = self._alike.setdefault(_likeness(row), [])
        for other in alike:
            priced_apart = len({r["cost"] for r in (row, other) if "cost" in r}) > 1
            if not priced_apart and all(row[n] + other[n] <= 100 for n in ("existing", "max_new")):
                other["existing"] += row["existing"]
                other["max_new"] += row["max_new"]
                other |= {"cost": row["cost"]} if "cost" in row else {}
                return
        alike.append(row)
        self.corridors.append((place, row))

    def _demand(self, bus: Row) -> float:
        return float(bus["load_mw"] + bus.get("shunt_mw", 0.0))

    def _limit_units(self) -> None:
        most = _UNLIMITED * (np.ceil(sum(abs(self._demand(bus)) for _, bus in self.buses)) or 1)
        for place, unit in self.units:
            if unit["p_max_mw"] == math.inf:
                unit["p_max_mw"] = most
                self.change(f"Units with no limit get {_UNLIMITED} times the demand", place)

    def _balance(self, references: set[str]) -> None:
        """Make each island's schedule meet its demand, at the reference bus as a DC flow would.

        Candidates count as links: a plant that awaits its first line keeps its schedule.
        """
        island = islands([row for _, row in self.buses], [row for _, row in self.corridors])
        demand: dict[int, float] = defaultdict(float)
        members = defaultdict(list)
        for _, bus in self.buses:
            demand[island[bus["bus"]]] += self._demand(bus)
        for _, unit in self.units:
            if unit["bus"] in island:
                members[island[unit["bus"]]].append(unit)
        for number, units in members.items():
            short = demand[number] - sum(unit["p_fixed_mw"] for unit in units)
            slack = [unit for unit in units if unit["bus"] in references]
            for takers, who in ((slack, "at the reference bus"), (units, "over all the units")):
                room = [
                    max(u["p_max_mw"] - u["p_fixed_mw"], 0) if short > 0 else u["p_fixed_mw"]
                    for u in takers
                ]
                if 1e-6 < abs(short) <= (total := sum(room)):
                    for unit, share in zip(takers, room, strict=True):
                        unit["p_fixed_mw"] = max(unit["p_fixed_mw"] + short * share / total, 0.0)
                    self.note(f"p_fixed_mw is balanced with the demand {who}", f"{short:+.6g} MW")
                    break
        for place, unit in self.units:
            if unit["p_fixed_mw"] > unit["p_max_mw"] + 1e-6:
                self.note("p_fixed_mw is above p_max_mw, as in the source", place)

    def complete(self, references: set[str]) -> None:
        """Supply what a case needs and another program's network lacks."""
        self._limit_units()
        self._balance(references)
        if not any(row["max_new"] for _, row in self.corridors):
            self.settings["candidates"] = {"max_new": NEW_CIRCUITS}
        self.note(
            "The DC model reads no reactive power, voltages, line charging, emergency ratings, "
            "ramp rates or start-up costs"
        )

    def finish(self) -> Imported:
        notes = []
        for (what, changed), items in self._notes.items():
            more = f" and {len(items) - _MOST_LISTED:,} more" * (len(items) > _MOST_LISTED)
            notes.append(f"{what}{': ' * bool(items)}{', '.join(items[:_MOST_LISTED])}{more}.")
            if changed:
                warn(f"{self.source}: {notes[-1]}")
        listed = {"buses": self.buses, "generators": self.units, "corridors": self.corridors}
        tables = {
            name: RawTable(
                f"{self.source} ({name})", [r for _, r in rows], [p for p, _ in rows], typed=False
            )
            for name, rows in listed.items()
        }
        found = self.source, self.name, self.settings, tables, self.curves, notes, self.problems
        profiles = self.profiles
        return Imported(*found, (lambda _: profiles) if profiles else None)
