"""What a power flow in another program needs of a case: references, voltages and outputs."""

from collections.abc import Collection, Iterator
from functools import cached_property

from tnep.case.columns import AC_COLUMNS
from tnep.case.formats.export import Export, Row, columns_of
from tnep.case.formats.schedule import in_service_ac, islands

NO_AC_DATA = (
    "The case has no AC data, so a voltage check of this file means nothing; add load_mvar, "
    "shunt_mvar, b_pu and v_set_pu, or convert from the network's own file."
)
NO_LIMIT_MVA = 1e6
_STAND_IN_KV, _IMBALANCE = 100.0, 0.05
_EVERYWHERE = {"bus", "name", "load_mw", "shunt_mw", "kv", "x", "y", "profile", "carrier", "kind"}
_EVERYWHERE |= {"p_max_mw", "p_min_mw", "p_fixed_mw", "cost_c2", "cost_c1", "cost_curve"}
_EVERYWHERE |= {"from_bus", "to_bus", "existing", "max_new", "r_pu", "x_pu", "rating_mw", "tap"}
_EVERYWHERE |= {"shift_deg", "set_mw", "reverse_mw", "length_km"}.union(*AC_COLUMNS.values())


def has_ac_data(rows: list[Row]) -> bool:
    """Beyond what a program writes where there is none."""
    reactive = ("load_mvar", "shunt_mvar", "b_pu", "q_mvar")
    return any(any(map(row.get, reactive)) or row.get("v_set_pu", 1) != 1 for row in rows)


def _is_off(unit: Row) -> bool:
    return unit.get("q_min_mvar") == unit.get("q_max_mvar") == 0 and "v_set_pu" not in unit


class PowerFlow:
    def __init__(self, export: Export) -> None:
        self.export, tables = export, export.tables
        self.buses, self.units = tables["buses"], tables["generators"]
        self.corridors = tables["corridors"]
        self.kv = {bus["bus"]: bus.get("kv") or _STAND_IN_KV for bus in self.buses}
        self.island = islands(self.buses, in_service_ac(self.corridors))
        self._demand_mw = sum(bus["load_mw"] + bus.get("shunt_mw", 0) for bus in self.buses)
        self._capacity_mw = sum(unit["p_max_mw"] for unit in self.units)

    @cached_property
    def references(self) -> set[str]:
        """Those of the case. An island that has none takes the bus of its largest unit."""
        marked = {bus["bus"] for bus in self.buses if bus.get("reference")}
        marked &= {u["bus"] for u in self.units if u["p_max_mw"] or not _is_off(u)}
        by_size = sorted(self.units, key=lambda unit: unit["p_max_mw"])
        largest = {self.island[unit["bus"]]: unit["bus"] for unit in by_size}
        held = {self.island[bus] for bus in marked}
        return marked | {bus for island, bus in largest.items() if island not in held}

    @cached_property
    def voltages(self) -> dict[str, float]:
        """Of the buses that hold theirs. If no unit gives one, they all hold 1 p.u."""
        given = {u["bus"]: u["v_set_pu"] for u in reversed(self.units) if "v_set_pu" in u}
        holding = self.references if given else {unit["bus"] for unit in self.units}
        return dict.fromkeys(holding, 1.0) | given

    @cached_property
    def link_voltages(self) -> dict[str, float]:
        """Other programs have a DC line hold a voltage at each end."""
        return {bus["bus"]: bus.get("v_pu", 1.0) for bus in self.buses} | self.voltages

    def holds_voltage(self, unit: Row) -> bool:
        """Else it gives its `q_mvar`."""
        return "v_set_pu" in unit or (unit["bus"] in self.voltages and "q_mvar" not in unit)

    def output_mw(self, unit: Row) -> float:
        """Its schedule, or else a share of the demand."""
        share = max(self._demand_mw, 0) / (self._capacity_mw or 1)
        return float(unit.get("p_fixed_mw", share * unit["p_max_mw"]))

    def doubts(self) -> Iterator[str]:
        horizon = self.export.settings.horizon
        if self.export.by_place or horizon.stages:
            yield "Loads and units are those of year 0. For another, use --year or --horizon."
        elif (horizon.load_scale, horizon.generation_scale) != (1, 1):
            yield (
                "Loads and units are those of year 0. For the horizon, use --horizon, or multiply "
                f"loads by {horizon.load_scale:.6g} and units by {horizon.generation_scale:.6g}."
            )
        if not has_ac_data([*self.buses, *self.units, *self.corridors]):
            yield NO_AC_DATA
        short = self._demand_mw - sum(map(self.output_mw, self.units))
        if abs(short) > _IMBALANCE * abs(self._demand_mw) and "profiles" not in self.export.tables:
            yield f"p_fixed_mw leaves {short:+,.6g} MW to the reference bus of a power flow."

    def losses(self, held: Collection[str]) -> Iterator[str]:
        """For a program that has no place for our settings, nor for columns but those `held`."""
        yield from self.doubts()
        tables = (self.buses, self.units, self.corridors)
        lost = [c for rows in tables for c in columns_of(rows) if c not in {*_EVERYWHERE, *held}]
        lost = ["the candidates"] * any(row["max_new"] for row in self.corridors) + lost
        if lost := lost + ["the load curve"] * (self.export.settings.load.curve.lower() != "peak"):
            yield f"These are not written: {', '.join(lost)}."
        if not all(bus.get("kv") for bus in self.buses):
            yield f"Buses with no kv get {_STAND_IN_KV:g} kV, which changes no per-unit figure."


def reverse_mw(link: Row) -> float:
    return float(link["reverse_mw" if "reverse_mw" in link else "rating_mw"])


def circuits(corridors: list[Row]) -> Iterator[tuple[str, Row]]:
    """Each one in service, with a name of its own."""
    taken: set[str] = set()
    for row in corridors:
        for _ in range(int(row["existing"])):
            yield unique(row.get("name") or f"{row['from_bus']}-{row['to_bus']}", taken), row


def unique(wanted: str, taken: set[str]) -> str:
    name, count = wanted, 1
    while name in taken:
        name = f"{wanted} ({(count := count + 1)})"
    taken.add(name)
    return name
