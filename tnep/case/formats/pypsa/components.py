"""The rows of a PyPSA network, and what becomes of each of their attributes.

An attribute is read, or known not to matter, or else a warning wherever it is off its default. So
one that a later PyPSA adds is never passed over in silence.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from tnep.case.formats.draft import Draft, Row
from tnep.case.formats.series import varies

_SIZE = "{0}_nom {0}_nom_extendable {0}_nom_min {0}_nom_max {0}_nom_mod {0}_nom_set "
_PRICE = "capital_cost overnight_cost discount_rate lifetime fom_cost "
_DISPATCH = "p_set p_min_pu p_max_pu "
_BRANCH = "bus0 bus1 type x r b s_max_pu num_parallel v_ang_min v_ang_max " + _SIZE.format("s")
READ = {
    "buses": "v_nom x y carrier v_mag_pu_set v_mag_pu_min v_mag_pu_max",
    "loads": "bus p_set q_set sign",
    "shunt_impedances": "bus g b sign",
    "generators": "bus control q_set sign carrier marginal_cost marginal_cost_quadratic "
    + f"committable {_DISPATCH}{_SIZE.format('p')}{_PRICE}",
    "lines": f"length {_BRANCH}{_PRICE}",
    "transformers": f"model tap_ratio tap_side tap_position phase_shift {_BRANCH}{_PRICE}"
    + "phase_shift_min phase_shift_max",
    "links": "bus0 bus1 efficiency length marginal_cost marginal_cost_quadratic "
    + f"{_DISPATCH}{_SIZE.format('p')}{_PRICE}",
}
HARMLESS = {"name", "type", "carrier", "unit", "location", "weight", "terrain_factor", "g"}
HARMLESS |= {"build_year", "efficiency", "p_init", "up_time_before", "down_time_before"}
"""Labels, and what counts only with something that is warned of, or in an AC flow's losses."""
_NOT_ELEMENTS = {"carriers", "line_types", "transformer_types", "shapes", "sub_networks"}
_PORT = re.compile(r"(bus|efficiency)\d+")
_ELECTRIC = re.compile(r"(?i)^(ac|dc|hv[ad]c|el|power|)$|^electricity$|^elec(tric)?$|voltage$")


def electric_buses(network: Any) -> set[str]:
    """Those of a carrier that has lines or an electric name; failing that, of the only carrier."""
    buses, ends = network.buses, set()
    for table in (network.lines, network.transformers):
        ends |= {*table.bus0, *table.bus1}
    carriers = {*buses.carrier[buses.index.isin(ends)], *filter(_ELECTRIC.search, buses.carrier)}
    carriers |= {*buses.carrier} if buses.carrier.nunique() == 1 else set()
    return set(buses.index[buses.carrier.isin(carriers)])


def _off_default(value: Any, default: Any) -> bool:
    if isinstance(value, np.ndarray):
        return any(_off_default(item, default) for item in np.unique(value).tolist())
    return value == value and value not in (default, "", None)


class Components:
    def __init__(self, network: Any, draft: Draft) -> None:
        self.network, self.draft, self.electric = network, draft, electric_buses(network)
        self.latest = "phase_shift_max" in network.components["transformers"].defaults.index
        """From PyPSA 1.4 on, `optimize` has the network that `lpf` has."""
        sized = (network.generators.p_nom_opt, network.lines.s_nom_opt, network.links.p_nom_opt)
        self.solved = network.is_solved or any((sizes > 0).any() for sizes in sized)

    def foreign(self, bus: str) -> bool:
        """An unknown bus is not: it is refused by name."""
        return bus not in self.electric and bus in self.network.buses.index

    def _pieces(self, table: str) -> dict[str, dict[str, np.ndarray]]:
        """By element and attribute, the corners of a piecewise curve."""
        found: dict[str, dict[str, np.ndarray]] = {}
        for key, frame in getattr(self.network.components[table], "piecewise", {}).items():
            for name in frame.columns.unique(0):
                corners = frame[name].dropna()
                along = corners.columns.drop(key)[0]
                found.setdefault(name, {})[key] = corners[[along, key]].to_numpy()
        return found

    def rows(self, table: str) -> list[tuple[str, Row]]:
        """The active ones that touch the electric network. What varies is an array."""
        component, pieces, found = self.network.components[table], self._pieces(table), []
        inputs = component.defaults[component.defaults.status.str.startswith("Input")].default
        known = {*READ.get(table, "").split(), *HARMLESS, "active"}
        unread = {k: v for k, v in inputs.items() if k not in known and not _PORT.fullmatch(k)}
        for name, row in component.static.to_dict("index").items():
            place, row["name"], row["pieces"] = f"'{name}' of {table}", name, pieces.get(name, {})
            for key, frame in component.dynamic.items():
                if name in frame.columns:
                    values = frame[name].to_numpy(float)
                    same = np.isfinite(values).all() and not varies(values)
                    row[key] = float(values[0]) if same or np.isnan(values).all() else values
            ends = [bus for key, bus in row.items() if re.fullmatch(r"bus\d*", key) and bus]
            if not row.get("active", True):
                self.draft.note("Left out, as not active", place)
                if table in ("lines", "transformers") and not self.latest:
                    self.draft.if_priced("This PyPSA's optimize keeps these in its loops", place)
            elif all(map(self.foreign, ends or [name])):
                self.draft.change("Left out, as not in the electric network", place)
            else:
                found.append((place, row))
                self._name_unread(table, place, row, unread if table in READ else {})
        return found

    def _name_unread(self, table: str, place: str, row: Row, unread: Row) -> None:
        for key, default in unread.items():
            if _off_default(row.get(key), default):
                self.draft.change(f"{key} is not read", place)
        read = {"marginal_cost", "efficiency"} if table == "generators" else set()
        for key in sorted(row["pieces"].keys() - read):
            self.draft.change(f"A piecewise {key} is not read", place)

    def one(self, place: str, row: Row, key: str, how: str) -> float:
        """A figure that cannot vary here: its `lowest`, `highest`, `mean` or `peak` value."""
        if not varies(values := row[key]):
            return float(np.max(values))
        self.draft.change(f"{key} cannot vary here, and keeps its {how} value", place)
        if how == "mean":
            return float(np.average(values, weights=self.draft.series.hours))
        chosen = {"lowest": np.argmin, "highest": np.argmax}.get(how)
        return float(values[chosen(values) if chosen else self.draft.peak])

    def others(self) -> Iterator[str]:
        """The kinds of component that the network has, and that are not read."""
        for component in self.network.components:
            if component.list_name not in {*READ, *_NOT_ELEMENTS} and len(component.static):
                yield component.list_name


def set_point(row: Row, result: str) -> Any:
    """`p_set` where it is given; else the `result` of the last run, or 0."""
    given = np.where(np.isnan(row["p_set"]), np.nan_to_num(row.get(result, 0.0)), row["p_set"])
    return given if given.ndim else float(given)
