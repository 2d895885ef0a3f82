"""Loads and units in the horizon year: by the rates of growth, or as that year's columns say."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tnep.case.cells import cost_points, plain
from tnep.case.columns import YEARLY
from tnep.case.settings import Settings
from tnep.case.table import Table
from tnep.errors import InputError, warn


def _with(table: Table, columns: dict[str, np.ndarray]) -> Table:
    for name, values in columns.items():
        table = table.replacing(name, values)
    return table


def _filled_from(given: np.ndarray, rest: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(given), rest, given)


def _curve(text: str, scale: float) -> str:
    points = (scale * cost_points(text)).tolist()
    return " ".join(f"{plain(mw)}:{plain(cost)}" for mw, cost in points)


def largest_mw(units: Table) -> np.ndarray:
    """The most capacity that any of its columns gives each."""
    sizes = (units[name] for name in units.columns if name.startswith("p_max_"))
    return np.fmax.reduce([units["p_max_mw"], *sizes])


def _switched_off(units: Table, rows: np.ndarray) -> Table:
    """A plant that is closed or yet to come gives no reactive power either, and draws nothing."""
    if not rows.any():
        return units
    names = [name for name in units.columns if name.startswith(("p_", "cost_c0"))]
    names += ["q_mvar", "q_min_mvar", "q_max_mvar"]
    columns = {name: np.where(rows, 0, units[name]) for name in names}
    if "v_set_pu" in units:
        columns["v_set_pu"] = np.where(rows, np.nan, units["v_set_pu"])
    return _with(units, columns)


@dataclass(frozen=True)
class Growth:
    settings: Settings
    buses: Table
    units: Table
    of_a_stage: bool = False

    def in_year(self, year: float) -> Self:
        staged = self.of_a_stage or bool(self.settings.horizon.stages)
        return replace(self, settings=self.settings.in_year(year), of_a_stage=staged)

    def yearly(self, table: Table) -> dict[str, tuple[str, int]]:
        """For each of its columns that is for one year: which it stands for, and the year.

        Where nothing else goes by years, `p_fixed_7_mw` is only the schedule that is named 7.
        """
        matches = map(YEARLY.fullmatch, (*self.buses.columns, *self.units.columns))
        found = {m[0]: (f"{m[1]}_mw", int(m[2])) for m in matches if m}
        dated = self.of_a_stage or bool(self.settings.horizon.stages)
        dated |= any(own != "p_fixed_mw" for own, _ in found.values())
        schedule = f"p_fixed_{self.settings.operation.schedule}_mw"
        return {n: own for n, own in found.items() if dated and n in table and n != schedule}

    @property
    def columns(self) -> list[str]:
        """Those that take the place of the rates."""
        return [
            *["growth"] * ("growth" in self.buses),
            *self.yearly(self.buses),
            *self.yearly(self.units),
        ]

    def _outright(self, table: Table) -> dict[str, np.ndarray]:
        dated, horizon = self.yearly(table).items(), self.settings.horizon.years
        return {own: table[name] for name, (own, year) in dated if year == horizon}

    def given_by(self, table: Table, column: str, rows: slice | int = slice(None)) -> str:
        """The column that sets the horizon's figure in the `rows`, for a message."""
        dated = f"{column[:-3]}_{self.settings.horizon.years:g}_mw"
        return dated if dated in self.yearly(table) and table.filled(dated)[rows].any() else column

    def grown_buses(self) -> Table:
        """A bus keeps its power factor."""
        buses, horizon, load = self.buses, self.settings.horizon, self.buses["load_mw"]
        own = buses["growth"]
        scale = np.where(np.isnan(own), horizon.load_scale, (1 + own) ** horizon.years)
        given = self._outright(buses).get("load_mw", np.nan * load)
        columns = {"load_mw": _filled_from(given, load * scale)}
        if "load_mvar" in buses:
            np.divide(given, load, out=scale, where=~np.isnan(given) & (load != 0))
            columns["load_mvar"] = buses["load_mvar"] * scale
        return _with(buses.without("growth", *self.yearly(buses)), columns)

    def capacity_mw(self) -> np.ndarray:
        grown = self.units["p_max_mw"] * self.settings.horizon.generation_scale
        return _filled_from(self._outright(self.units).get("p_max_mw", np.nan * grown), grown)

    def grown_units(self) -> Table:
        """A unit grows as if there were more of its kind.

        One whose size is given keeps its costs and its least output, and its schedule must fit.
        """
        given, rate = self._outright(self.units), self.settings.horizon.generation_scale
        units, most = self.units.without(*self.yearly(self.units)), self.capacity_mw()
        sized = ~np.isnan(given.get("p_max_mw", np.nan * most))
        scale, columns = np.where(sized, 1.0, rate), {"p_max_mw": most}
        for name in set(units.columns) - set(columns):
            if name.startswith("p_fixed"):
                columns[name] = np.minimum(units[name] * rate, np.where(sized, most, np.inf))
            elif name == "p_min_mw":
                columns[name] = np.minimum(units[name] * scale, most)
            elif name.startswith(("q_", "cost_c0")):
                columns[name] = units[name] * scale
            elif name == "cost_c2":
                columns[name] = units[name] / scale
            elif name == "cost_curve":
                curves = zip(units[name].tolist(), scale.tolist(), strict=True)
                columns[name] = np.array([_curve(t, s) if t and s != 1 else t for t, s in curves])
        units = _switched_off(_with(units, columns), (most == 0) & (largest_mw(self.units) > 0))
        if "p_fixed_mw" in given:
            units = units.replacing(
                "p_fixed_mw", _filled_from(given["p_fixed_mw"], units["p_fixed_mw"])
            )
        return units

    def overridden(self) -> Iterator[str]:
        """The rates that are set, but that no row follows in any year."""
        horizon = self.settings.horizon
        for rate, table in (("load_growth", self.buses), ("generation_growth", self.units)):
            own = [name for name in table.columns if name in ("load_mw", "p_max_mw", "p_fixed_mw")]
            free = ~table.filled("growth") if table is self.buses else True
            following = (
                free & (table.get(name, 0.0) != 0) & ~table.filled(f"{name[:-3]}_{year:.0f}_mw")
                for name in own
                for year in horizon.checked
                if year
            )
            named = self.settings.operation.schedule and table is self.units
            if getattr(horizon, rate) and self.columns and not (named or np.any([*following])):
                yield f"horizon.{rate}"

    def _narrowed(self, before: Settings) -> Self:
        """If only some of the stages `before` are kept, the columns of the others go."""
        kept, earlier = self.settings.horizon.checked, replace(self, settings=before)
        if not set(kept) <= set(before.horizon.stages):
            return self
        spare = set(before.horizon.stages) - set(kept)
        buses, units = (
            table.without(
                *(name for name, (_, year) in earlier.yearly(table).items() if year in spare)
            )
            for table in (self.buses, self.units)
        )
        if (units["p_min_mw"] > (most := largest_mw(units))).any():
            units = units.replacing("p_min_mw", np.minimum(units["p_min_mw"], most))
        units = _switched_off(units, (most == 0) & (largest_mw(self.units) > 0))
        return replace(self, buses=buses, units=units)

    def _gaps(self, table: Table) -> Iterator[str]:
        """A figure that is given for one year does not carry over to the next that is checked."""
        for name, (own, year) in self.yearly(table).items():
            if then := next((y for y in self.settings.horizon.checked if y > year), None):
                later = f"{own[:-3]}_{then:g}_mw"
                blank = ~table.filled(later) if later in table else True
                if len(rows := np.flatnonzero(table.filled(name) & blank)):
                    row = rows[np.abs(table[name] - table.get(own, 0.0))[rows].argmax()]
                    more = f", and so in {len(rows) - 1} more" * (len(rows) > 1)
                    yield (
                        f"{table.place(row, later)}: blank{more}, so it grows from {own} and not "
                        f"from {name}; fill it in if that is not meant"
                    )

    def _schedules(self) -> Iterator[str]:
        years, operation = self.settings.horizon.years, self.settings.operation
        dated, own = self.yearly(self.units), f"p_fixed_{years:g}_mw"
        if operation.schedule and any(name.startswith("p_fixed") for name in dated):
            yield f"schedule {operation.schedule} is used, and not the p_fixed columns of the years"
        elif years and own in self.units and own not in dated and not operation.schedule:
            yield (
                f"{own} is taken for a schedule, and is not used; to make it the output of year "
                f"{years:g}, set horizon.stages = [{years:g}]"
            )

    def checked(self, before: Settings) -> Self:
        """Narrowed to the stages that are kept, which must then be the years of the columns."""
        horizon, kept = self.settings.horizon, self._narrowed(before)
        unknown = [
            f"{table.source}, column {name}: {horizon.no_stage(year)}; add it to horizon.stages, "
            "or rename or remove the column"
            for table in (kept.buses, kept.units)
            for name, (_, year) in kept.yearly(table).items()
            if year not in horizon.checked
        ]
        if unknown and horizon.stages:
            raise InputError(*unknown)
        schedules = (f"{self.units.source}: {said}" for said in kept._schedules())
        for message in (*unknown, *self._gaps(self.buses), *self._gaps(self.units), *schedules):
            warn(message)
        return kept
