"""Reading a folder of RTS-GMLC tables, as Prescient and Sienna do, with its day-ahead series."""

import math
from collections.abc import Iterator
from itertools import count, takewhile
from pathlib import Path

import numpy as np

from tnep.case.build import Imported
from tnep.case.cells import Marks, parse_cell
from tnep.case.checks import check_size
from tnep.case.columns import Column
from tnep.case.formats.costs import piecewise_cost
from tnep.case.formats.draft import Draft, Row
from tnep.case.formats.folder import find_file
from tnep.case.formats.matpower.reader import circuit, emergency
from tnep.case.formats.series import Series
from tnep.case.headers import column_name
from tnep.case.sheet import RawTable
from tnep.case.text import read_csv
from tnep.errors import InputError

_KM_A_MILE = 1.609344
_KNOWN = frozenset(
    ["bus_id", "uid", "gen_uid", "object", "year", "datetime", "simulation_parameters"]
)
_CLOCK = ("year", "month", "day", "period", "datetime")
_NUMBER, _TEXT = Column(required=True, low=-1e15), Column("text", required=True)
_BUS = {"kv": "basekv", "shunt_mw": "mw_shunt_g", "x": "lng", "y": "lat", "load_mvar": "mvar_load"}
_BUS |= {"shunt_mvar": "mvar_shunt_b", "v_pu": "v_mag", "angle_deg": "v_angle"}
_UNIT = {"forced_outage_rate": "for", "repair_hours": "mttr_hr", "q_mvar": "mvar_inj"}
_UNIT |= {"q_min_mvar": "qmin_mvar", "q_max_mvar": "qmax_mvar"}
_BRANCH = {"permanent_rate": "perm_outrate", "permanent_hours": "duration"}
_BRANCH |= {"transient_rate": "tran_outrate"}
_LINK = {"permanent_rate": "line_for_perm", "permanent_hours": "mttr_line_hours"}
_LINK |= {"transient_rate": "line_for_trans"}
_UNREAD = {
    "Units are not committed: they have no start-up cost, least time on or off, or ramp limit": (
        "min_up_time_hr",
        "min_down_time_hr",
        "ramp_rate_mw_min",
    ),
    "The scheduled maintenance of units is not read": ("scheduled_maint_weeks",),
}


class _Record:
    def __init__(self, table: RawTable, row: int, marks: Marks) -> None:
        self._table, self._cells, self._marks = table, table.rows[row], marks
        self._number = table.numbers[row]
        self.place = f"{self._number} of {Path(table.source).name}"

    def has(self, key: str) -> bool:
        return str(self._cells.get(key) or "").strip().lower() not in ("", "na", "nan")

    def _parsed(self, key: str, spec: Column) -> float | str:
        if key not in self._cells:
            raise InputError(f"{self._table.source}: column '{key}' is missing; add it")
        try:
            return parse_cell(self._cells[key], spec, self._marks)
        except ValueError as error:
            place = f"{self._table.source}, row {self._number}, column {key}"
            raise InputError(f"{place}: {error}") from None

    def number(self, key: str, default: float | None = None) -> float:
        blank = default is not None and not self.has(key)
        return float(default or 0 if blank else self._parsed(key, _NUMBER))

    def text(self, key: str, default: str | None = None) -> str:
        return (
            default if default is not None and not self.has(key) else str(self._parsed(key, _TEXT))
        )

    def numbers(self, columns: dict[str, str]) -> Row:
        return {ours: self.number(key) for ours, key in columns.items() if self.has(key)}


def _records(path: Path, needed: bool = True) -> list[_Record]:
    if not (needed or path.is_file()):
        return []
    table = read_csv(path, _KNOWN)
    marks = Marks.of({cell for row in table.rows for cell in row.values()}, table.decimal_point)
    return [_Record(table, row, marks) for row in range(len(table.rows))]


class _Reader:
    def __init__(self, folder: Path, draft: Draft) -> None:
        self.folder, self.draft = folder, draft
        self.files: dict[Path, list[_Record]] = {}
        self.clock: list[str] = []
        self.buses, self.units = self.table("bus"), self.table("gen")
        stores = self.table("storage", needed=False)
        self.owners = {store.text("storage"): store.text("gen_uid") for store in stores}
        self.available: dict[str, np.ndarray] = {}

    def table(self, name: str, *, needed: bool = True) -> list[_Record]:
        return _records(find_file(self.folder, f"{name}.csv"), needed)

    def _series(self, pointer: _Record, *names: str) -> np.ndarray:
        """In MW. Its path is matched in any letter case, as the published pointers need."""
        path = self.folder
        for part in pointer.text("data_file").replace("\\", "/").split("/"):
            path = path / part if part in ("", ".", "..") else find_file(path, part.lower())
        if path not in self.files:
            rows = self.files[path] = _records(path)
            clock = ["-".join(r.text(key) for key in _CLOCK if r.has(key)) for r in rows]
            if not rows or clock != (self.clock or clock):
                raise InputError(f"{path}: its hours are not those of the other series; match them")
            self.clock = clock
        rows, keys = self.files[path], [column_name(name) for name in names]
        key = next((key for key in keys if rows[0].has(key)), keys[0])
        return np.array([row.number(key) for row in rows])

    def _share_out(self, pointer: _Record, column: str, name: str) -> list[tuple[str, np.ndarray]]:
        """An area's load goes to its buses in proportion to their MW Load."""
        buses = [bus for bus in self.buses if bus.text(column, "") == name]
        if not (total := sum(bus.number("mw_load") for bus in buses)):
            self.draft.refuse(pointer.place, f"no bus with load has the {column} '{name}'; mend it")
            return []
        shares = self._series(pointer, name) / total
        return [(bus.text("bus_id"), shares) for bus in buses if bus.number("mw_load")]

    def read_series(self) -> dict[str, np.ndarray]:
        """Gives the shares of the buses' loads."""
        draft, loads = self.draft, dict[str, np.ndarray]()
        units = {unit.text("gen_uid") for unit in self.units}
        for pointer in self.table("timeseries_pointers", needed=False):
            kind, what = (column_name(pointer.text(key)) for key in ("category", "parameter"))
            unit = self.owners.get(name := pointer.text("object"), name)
            if column_name(pointer.text("simulation")) != "day_ahead" or kind == "reserve":
                continue
            if kind in ("area", "zone", "region") and what == "mw_load":
                loads |= self._share_out(pointer, kind.replace("region", "area"), name)
            elif kind == "generator" and unit not in units:
                draft.refuse(pointer.place, f"unknown unit '{name}'; add it to gen.csv")
            elif kind == "generator" and what in ("pmax_mw", "natural_inflow"):
                self.available[unit] = self._series(pointer, name, unit)
                if what == "natural_inflow":
                    draft.change("These give their inflow as it comes, and store none", unit)
            elif kind == "generator" and what == "pmin_mw":
                draft.change("These must be taken in the source, and may be spilled here", unit)
            else:
                draft.change("These series are not read", pointer.place)
        settings = self.table("simulation_objects", needed=False)
        step = {row.text("simulation_parameters"): row for row in settings}.get("Period_Resolution")
        if self.clock:
            hours = np.full(len(self.clock), step.number("day_ahead") / 3600 if step else 1.0)
            draft.series = Series(hours, tuple(self.clock) if all(self.clock) else ())
        return loads

    def read_buses(self, shares: dict[str, np.ndarray]) -> None:
        check_size(self.draft.source, len(self.buses))
        total = np.zeros(len(self.draft.series.hours))
        for bus in self.buses:
            name = bus.text("bus_id")
            row: Row = {
                "bus": name,
                "name": bus.text("bus_name", ""),
                "load_mw": bus.number("mw_load"),
            }
            row |= {"area": bus.text("area", "")} | bus.numbers(_BUS)
            if name in shares:
                row["profile"] = self.draft.series.profile(f"load {row['area']}", shares[name])
                total += row["load_mw"] * shares[name]
            self.draft.add_bus(bus.place, row)
            if bus.text("bus_type", "").lower() == "ref":
                self.draft.references[name] = row.get("angle_deg", 0.0)
        self.draft.peak = int(total.argmax())

    def _cost(self, unit: _Record, most_mw: float) -> Row:
        """Heat rates are in BTU a kWh: the mean up to the first output, and then increments.

        A unit that is off costs nothing, so below its most efficient output it has that mean cost.
        """
        fuel, other = unit.number("fuel_price_mmbtu", 0) / 1000, unit.number("vom", 0)
        steps = takewhile(lambda n: unit.has(f"output_pct_{n}"), count())
        points, mw, cost = [], 0.0, 0.0
        for n in steps if fuel else ():
            output = unit.number(f"output_pct_{n}") * most_mw
            rate = unit.number(f"hr_incr_{n}" if n else "hr_avg_0")
            mw, cost = output, cost + (output - mw) * (fuel * rate + other)
            points += [(round(mw, 9), round(cost, 9))] if mw > 0 else []
        best = min(points, key=lambda point: point[1] / point[0], default=(1.0, other))
        if beyond := [point for point in points if point[0] > best[0]]:
            return piecewise_cost([(0.0, 0.0), best, *beyond], unit.place, self.draft)
        return {"cost_c1": best[1] / best[0]}

    def read_units(self) -> None:
        draft = self.draft
        loaded = {b.text("bus_id") for b in self.buses if b.text("bus_type", "").lower() == "pq"}
        for unit in self.units:
            name, bus, most = unit.text("gen_uid"), unit.text("bus_id"), unit.number("pmax_mw")
            if unit.text("unit_type", "").lower() == "storage":
                draft.change("Storage is left out", name)
                continue
            row: Row = {"bus": bus, "name": name, "p_max_mw": most}
            row["p_min_mw"] = unit.number("pmin_mw", 0)
            row |= {"carrier": unit.text("category", unit.text("fuel", ""))} | unit.numbers(_UNIT)
            row |= {"p_fixed_mw": unit.number("mw_inj", 0)} | self._cost(unit, most)
            if bus not in loaded and row.get("q_min_mvar", -1) < row.get("q_max_mvar", 1):
                row |= unit.numbers({"v_set_pu": "v_setpoint_p_u"})
            if not row.get("repair_hours"):
                row.pop("repair_hours", None)
            if name in self.available and most:
                shares = self.available[name] / most
                shares = shares.clip(max=1) if name in self.owners.values() else shares
                if shares.min() < 0:
                    draft.refuse(unit.place, "its series goes below 0; mend that")
                row["profile"] = draft.series.profile(f"unit {name}", shares)
                row["p_fixed_mw"] = min(row["p_fixed_mw"], most * draft.at_peak(shares))
            draft.add_unit(unit.place, row)
            for what, keys in _UNREAD.items():
                if any(unit.number(key, 0) for key in keys):
                    draft.change(what)

    def _branches(self, name: str, outages: dict[str, str]) -> Iterator[tuple[_Record, Row]]:
        for branch in self.table(name, needed=name == "branch"):
            row = {end: branch.text(end) for end in ("from_bus", "to_bus")}
            yield branch, row | {"name": branch.text("uid", "")} | branch.numbers(outages)

    def read_branches(self) -> None:
        draft = self.draft
        for branch, row in self._branches("branch", _BRANCH):
            values = {"br_x": branch.number("x"), "rate_a": branch.number("cont_rating")}
            values |= branch.numbers({"br_r": "r", "br_b": "b", "tap": "tr_ratio"})
            levels = {draft.by_id.get(row[end], {}).get("kv") for end in ("from_bus", "to_bus")}
            row |= circuit(values, bool(values.get("tap")) or len(levels) > 1)
            others = (branch.number(f"{term}_rating", 0) for term in ("lte", "ste"))
            row |= emergency(row["rating_mw"], *others) | {"existing": 1, "max_new": 0}
            row |= (
                {"length_km": _KM_A_MILE * miles} if (miles := branch.number("length", 0)) else {}
            )
            draft.add_circuits(branch.place, row)
        for link, row in self._branches("dc_branch", _LINK):
            most = abs(link.number("mw_load")) or math.inf
            draft.add_link(link.place, row, -most, most)
            draft.change("Links have no losses, and their converters do not fail", row["name"])


def read_gmlc(path: Path) -> Imported:
    inner = find_file(path, "sourcedata")
    draft = Draft(str(path), path.resolve().name)
    draft.settings["money"] = "USD"
    reader = _Reader(inner if inner.is_dir() else path, draft)
    reader.read_buses(reader.read_series())
    reader.read_units()
    reader.read_branches()
    if reader.table("reserves", needed=False):
        draft.change("No reserves are held")
    draft.complete()
    return draft.finish()
