"""A case being put together from another program's network, and the list of what that changed.

Whatever can change a flow, a cost or an index is either carried, or goes to `Draft.change`.
"""

import math
import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tnep.case.build import Imported
from tnep.case.cells import Marks, parse_cell
from tnep.case.columns import AC_COLUMNS, COLUMNS
from tnep.case.curves import is_a_year
from tnep.case.formats.parallel import Parallel
from tnep.case.formats.power_flow import has_ac_data
from tnep.case.formats.schedule import Row, balance, in_service_ac, islands
from tnep.case.formats.series import Mw, Series, varies
from tnep.case.sheet import RawTable

BASE_MVA = 100
NEW_CIRCUITS = 2
"""What each existing corridor may take where a network says nothing of candidates."""
OUT = "Left out, as out of service"
THREE_WINDINGS = (
    "Three-winding transformers get a star bus, and N-1 takes out one winding at a time"
)
HELD_STORAGE = "Storage is held at its set point, as load"
NO_RATING = "Branches with a rating of 0, or none, have no limit"
LOSSES = "Links are lossless, so their losses at the set flow are a load where the power arrives"
_MOST_LISTED, _UNLIMITED, _SHIFTING_TIE_PU = 20, 10, 1e-6
_LABELS = ("name", "carrier", "area")
_OHMS_A_KM = 1.0
"""No real line has so much reactance."""


def _tidy(table: str, row: Row) -> None:
    """A label or an AC figure that the format cannot hold is no reason to refuse a network."""
    for column in row.keys() & {*_LABELS, *AC_COLUMNS[table]} & COLUMNS[table].keys():
        try:
            parse_cell(row[column], COLUMNS[table][column], Marks())
        except ValueError:
            del row[column]


@dataclass
class Draft:
    source: str
    name: str
    settings: dict[str, Any] = field(default_factory=dict)
    buses: list[tuple[str, Row]] = field(default_factory=list)
    """Each row with its place in the source; likewise `units` and `corridors`."""
    units: list[tuple[str, Row]] = field(default_factory=list)
    corridors: list[tuple[str, Row]] = field(default_factory=list)
    references: dict[str, float] = field(default_factory=dict)
    """The reference buses, with their angles in degrees."""
    names_candidates: bool = False
    """Whether the source says what may be built, even if that is nothing."""
    series: Series = field(default_factory=lambda: Series(np.array([8760.0])))
    peak: int = 0
    """The row of the series with the highest load."""
    curves: dict[str, RawTable] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)
    """The warnings that tnep wrote into the source."""
    by_id: dict[str, Row] = field(default_factory=dict)
    _shares_the_slack: bool = False
    _varying: dict[str, Any] = field(default_factory=dict)
    _parallel: Parallel = field(default_factory=Parallel)
    _costly: dict[tuple[str, bool], dict[str, None]] = field(default_factory=dict)
    _notes: dict[tuple[str, bool], dict[str, None]] = field(default_factory=dict)

    def note(self, what: str, *items: Any, changed: bool = False) -> None:
        """Record something that means the same here as in the source."""
        named = (re.sub(r"^(?=\d+ of )", "row ", str(item)) for item in items)
        self._notes.setdefault((what, changed), {}).update(dict.fromkeys(named))

    def change(self, what: str, *items: Any) -> None:
        """Record something dropped or corrected. It is a warning that stays with the case."""
        self.note(what, *items, changed=True)

    def if_priced(self, what: str, item: str) -> None:
        """A warning only for the cost of operation: the source's power flow does as we do."""
        self._costly.setdefault((what, True), {})[item] = None

    def refuse(self, place: str, why: str) -> None:
        self.problems.append(f"{self.source}, row {place}: {why}")

    def add_bus(self, place: str, row: Row) -> None:
        self.buses.append((place, row))
        self.by_id[row["bus"]] = row

    def draw(self, place: str, bus: str, column: str, amount: Mw) -> None:
        """Add to a column of a bus. MW that vary with the hour are load, whatever the column."""
        if bus not in self.by_id:
            self.refuse(place, f"unknown bus '{bus}'; add the bus")
        elif not np.isfinite(amount).all():
            self.refuse(place, "its power is not a finite number; write one")
        elif varies(amount):
            self._varying[bus] = self._varying.get(bus, 0.0) + amount
        elif mw := float(np.max(amount)):
            self.by_id[bus][column] = self.by_id[bus].get(column, 0.0) + mw

    def close_loads(self) -> None:
        """Once all that varies has been drawn: make the buses' profiles, and find the `peak`."""
        for bus, mw in self._varying.items():
            self.series.load(self.by_id[bus], mw + self.by_id[bus]["load_mw"])
        self.peak = int(np.argmax(sum(self._varying.values(), 0.0)))

    def at_peak(self, values: Mw) -> float:
        return float(values[self.peak] if isinstance(values, np.ndarray) else values)

    def add_unit(self, place: str, row: Row) -> None:
        """One that cannot produce is a load."""
        if row["p_max_mw"] <= 0 and row["p_min_mw"] < 0:
            self.draw(place, row["bus"], "load_mw", -min(row["p_fixed_mw"], row["p_max_mw"]))
            self.draw(place, row["bus"], "load_mvar", -row.get("q_mvar", 0.0))
            self.change("Units that only draw power are loads, at their set point", place)
        else:
            self.units.append((place, row))

    def add_link(self, place: str, row: Row, low: float, high: float, held: float = 0.0) -> None:
        """It may carry from `low` to `high` MW out of `from_bus`, and is set to `held`."""
        if low > 0 or high < 0:
            self.change("A link here has no least flow, and may stop", place)
        if not min(low, 0) - 1e-9 <= held <= max(high, 0) + 1e-9:
            self.change("Links that are set beyond their limits get that flow as a limit", place)
        low, high = min(low, held, 0), max(high, held, 0)
        if low == high:
            self.note("Left out, as it can carry nothing", place)
            return
        if not high:
            row = row | {"from_bus": row["to_bus"], "to_bus": row["from_bus"]}
            low, high, held = 0, -low, -held
        row = {"kind": "link", "existing": 1, "max_new": 0, "rating_mw": high} | row
        row |= {"reverse_mw": -low} if -low != high else {}
        self.add_circuits(place, row | ({"set_mw": held} if held else {}))

    def add_losses(self, place: str, bus: str, mw: Mw) -> None:
        """Of a link that has some, even if none at its set flow."""
        self.draw(place, bus, "shunt_mw", mw)
        self.change(LOSSES, f"{place} ({np.max(mw):g} MW)")

    def add_circuits(self, place: str, row: Row) -> None:
        if row.get("x_pu") == 0 and row.get("shift_deg"):
            row["x_pu"] = _SHIFTING_TIE_PU
            self.change(f"Phase shifters of no reactance get {_SHIFTING_TIE_PU:g} per unit", place)
        if row["from_bus"] == row["to_bus"]:
            self.note("Left out, with both ends at one bus", place)
        elif not self._parallel.joins(row):
            self.corridors.append((place, row))

    def length(self, place: str, km: float, ohms: float, stands_out: bool) -> Row:
        """Converters write 1 km where they know no length. A real one `stands_out` from others."""
        if km == 1 and (abs(ohms) > _OHMS_A_KM or not stands_out):
            self.note("A length of 1 km is taken for a placeholder, and left blank", place)
            return {}
        return {"length_km": km} if km > 0 else {}

    def ac_islands(self) -> dict[str, int]:
        """The number of each bus's island, along the lines in service."""
        buses, lines = ([row for _, row in rows] for rows in (self.buses, self.corridors))
        return islands(buses, in_service_ac(lines))

    def _limit(self, demand_mw: float) -> None:
        """A figure for what has no limit, beyond any flow that the network can need."""
        scheduled = sum(abs(unit["p_fixed_mw"]) for _, unit in self.units)
        most = _UNLIMITED * (np.ceil(demand_mw) or 1)
        most = max(most, np.ceil(scheduled)) if np.isfinite(scheduled) else most
        links = [(place, row) for place, row in self.corridors if row.get("kind") == "link"]
        for place, row in (*self.units, *links):
            for column in ("p_max_mw", "p_min_mw", "rating_mw", "reverse_mw"):
                if isinstance(mw := row.get(column), float) and math.isinf(mw):
                    row[column] = math.copysign(most, mw)
                    self.note(f"What has no limit gets {_UNLIMITED} times the demand", place)

    def _balance(self, demand_mw: dict[str, float]) -> None:
        units, corridors = ([row for _, row in rows] for rows in (self.units, self.corridors))
        base_mva = self.settings.get("base_mva", BASE_MVA)
        for buses, mw in balance(demand_mw, units, corridors, self.references, base_mva):
            if buses[1:]:
                self._shares_the_slack = True
                self.change(
                    "Several reference buses share p_fixed_mw as in the intact network's flow, "
                    "and do not share anew after an outage or with new circuits",
                    *buses,
                )
            elif abs(mw) > 1e-6:
                who = "at the reference bus" if buses else "over all the units"
                self.note(f"p_fixed_mw is balanced with the demand {who}", f"{mw:+.6g} MW")
        for place, unit in self.units:
            available = self.at_peak(unit["p_max_mw"] * self.series.shares(unit))
            if unit["p_fixed_mw"] > available + 1e-6:
                self.note("p_fixed_mw is above what the unit can give, as in the source", place)

    def _listed(self) -> dict[str, list[tuple[str, Row]]]:
        return {"buses": self.buses, "generators": self.units, "corridors": self.corridors}

    def keep_ac_data(self) -> None:
        """Unless it is only what a program writes where there is none."""
        for bus in self.references.keys() & self.by_id.keys():
            self.by_id[bus]["reference"] = 1
        rows = [(table, row) for table, rows in self._listed().items() for _, row in rows]
        for table, row in rows:
            _tidy(table, row)
        if not (has_ac_data([row for _, row in rows]) or self._shares_the_slack):
            for table, row in rows:
                for column in AC_COLUMNS[table]:
                    row.pop(column, None)

    def complete(self) -> None:
        """Supply what a case needs and another program's network lacks."""
        buses = self.by_id.items()
        loads = {bus: self.at_peak(row["load_mw"] * self.series.shares(row)) for bus, row in buses}
        self._limit(sum(abs(row["load_mw"]) + abs(row.get("shunt_mw", 0)) for _, row in buses))
        try:
            self._balance({bus: loads[bus] + row.get("shunt_mw", 0) for bus, row in buses})
        except RuntimeError:
            self.problems.append(f"{self.source}: reactances cancel exactly; change one")
        if not self.names_candidates:
            self.settings["candidates"] = {"max_new": NEW_CIRCUITS}
        self.keep_ac_data()

    def _price_of_lost_load(self) -> float:
        """Far above every other price, for a source in which load must be served."""
        prices = [row.get("ens_forced", 0) for _, row in self.buses]
        for _, unit in self.units:
            prices.append(unit.get("cost_c1", 0) + 2 * unit.get("cost_c2", 0) * unit["p_max_mw"])
            points = [pair.split(":") for pair in unit.get("cost_curve", "").split()[-2:]]
            (mw, cost), *_ = np.diff(np.array(points or [[0, 0], [1, 0]], float), axis=0)
            prices.append(cost / mw if mw else 0)
        highest = max((abs(price) for price in prices if math.isfinite(price)), default=0)
        return min(10.0 ** math.ceil(math.log10(100 * highest or 1e4)), 1e15)

    def _imported(self, *, priced: bool) -> Imported:
        said = self._notes | (self._costly if priced else {})
        settings, profiles = dict(self.settings), None
        hours = float(self.series.hours.sum())
        whole = is_a_year(hours)
        if self.series.varies or (priced and hours != 8760):
            profiles = self.series.profiles(1 if whole or priced else 8760 / hours)
            if not whole:
                so = "costs and indices are for that long" if priced else "they are scaled to one"
                said[f"The rows stand for {hours:,.6g} h, which is not a year, so {so}", True] = {}
        loaded = (row for _, row in self.buses if row["load_mw"] or row.get("shunt_mw"))
        if priced and not all("ens_forced" in row for row in loaded):
            settings["defaults"] = {"buses": {"ens_forced": self._price_of_lost_load()}}
        notes, caveats = [], list(self.kept)
        for (what, changed), named in said.items():
            items = list(named)
            more = f" and {len(items) - _MOST_LISTED:,} more" * (len(items) > _MOST_LISTED)
            text = f"{what}{': ' * bool(items)}{', '.join(items[:_MOST_LISTED])}{more}."
            notes.append(" ".join(text.split()))
            caveats += [f"{self.source}: {notes[-1]}"] * changed
        tables = {
            name: RawTable(
                f"{self.source} ({name})", [r for _, r in rows], [p for p, _ in rows], typed=False
            )
            for name, rows in self._listed().items()
        }
        found = self.source, self.name, settings, tables, self.curves, notes, self.problems
        return Imported(*found, profiles, caveats)

    def finish(self, *, foreign: bool = True) -> Imported:
        found = self._imported(priced=False)
        return replace(found, priced=lambda: self._imported(priced=True)) if foreign else found
