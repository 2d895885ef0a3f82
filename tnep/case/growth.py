"""Loads and units in the horizon year: by the rates of growth, or as that year's columns say."""

from collections.abc import Iterator

import numpy as np

from tnep.case.cells import cost_points, plain
from tnep.case.columns import YEARLY
from tnep.case.settings import Horizon, Settings
from tnep.case.table import Table
from tnep.errors import InputError, warn


def yearly_columns(settings: Settings, table: Table) -> dict[str, tuple[str, int]]:
    """For each, the column that it stands for, and its year.

    Without stages, `p_fixed_7_mw` is only the schedule named 7, unless 7 is the horizon.
    """
    horizon, found = settings.horizon, {}
    for name in table.columns:
        if match := YEARLY.fullmatch(name):
            dated = horizon.stages or (settings.format > 1 and int(match[2]) == horizon.years)
            if match[1] != "p_fixed" or (dated and match[2] != settings.operation.schedule):
                found[name] = f"{match[1]}_mw", int(match[2])
    return found


def grows_by_place(settings: Settings, *tables: Table) -> bool:
    return any("growth" in table or yearly_columns(settings, table) for table in tables)


def _outright(settings: Settings, table: Table) -> dict[str, np.ndarray]:
    dated = yearly_columns(settings, table).items()
    return {own: table[name] for name, (own, year) in dated if year == settings.horizon.years}


def _with(table: Table, columns: dict[str, np.ndarray]) -> Table:
    for name, values in columns.items():
        table = table.replacing(name, values)
    return table


def _filled_from(given: np.ndarray, rest: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(given), rest, given)


def grown_buses(settings: Settings, buses: Table) -> Table:
    """A bus keeps its power factor."""
    horizon, load = settings.horizon, buses["load_mw"]
    scale = _filled_from((1 + buses["growth"]) ** horizon.years, np.array(horizon.load_scale))
    given = _outright(settings, buses).get("load_mw", np.nan * load)
    columns = {"load_mw": _filled_from(given, load * scale)}
    if "load_mvar" in buses:
        np.divide(given, load, out=scale, where=~np.isnan(given) & (load != 0))
        columns["load_mvar"] = buses["load_mvar"] * scale
    return _with(buses.without("growth", *yearly_columns(settings, buses)), columns)


def _curve(text: str, scale: float) -> str:
    points = (scale * cost_points(text)).tolist()
    return " ".join(f"{plain(mw)}:{plain(cost)}" for mw, cost in points)


def grown_units(settings: Settings, units: Table) -> Table:
    """A unit grows as if there were more of its kind. One whose size is given keeps its costs."""
    given, rate = _outright(settings, units), settings.horizon.generation_scale
    sized = ~np.isnan(given.get("p_max_mw", np.nan * units["p_max_mw"]))
    units, scale = units.without(*yearly_columns(settings, units)), np.where(sized, 1.0, rate)
    columns = {}
    for name in units.columns:
        if name.startswith("p_fixed"):
            columns[name] = units[name] * rate
        elif name.startswith(("p_", "q_", "cost_c0")):
            columns[name] = units[name] * scale
        elif name == "cost_c2":
            columns[name] = units[name] / scale
        elif name == "cost_curve":
            curves = zip(units[name].tolist(), scale.tolist(), strict=True)
            columns[name] = np.array([_curve(t, s) if t and s != 1 else t for t, s in curves])
    for name, values in given.items():
        columns[name] = _filled_from(values, columns.get(name, values))
    if "p_min_mw" in columns:
        columns["p_min_mw"] = np.minimum(columns["p_min_mw"], columns["p_max_mw"])
    return _with(units, columns)


def _gaps(table: Table, dated: dict[str, tuple[str, int]], stages: list[int]) -> Iterator[str]:
    """A figure that is given for one stage does not carry over to the next."""
    for name, (own, year) in dated.items():
        if year in stages[:-1]:
            later = f"{own[:-3]}_{stages[stages.index(year) + 1]}_mw"
            for row in np.flatnonzero(table.filled(name) & ~table.filled(later))[:1]:
                yield (
                    f"{table.place(row, later)}: blank, so it grows from {own} and not from "
                    f"{name}; fill it in if that is not meant"
                )


def with_known_years(settings: Settings, before: Settings, table: Table) -> Table:
    """Check the years of its columns. If only some of the stages `before` are kept, the columns
    of the others go."""
    horizon = settings.horizon
    if set(horizon.checked) <= set(before.horizon.stages):
        spare = set(before.horizon.stages) - set(horizon.checked)
        own = yearly_columns(before, table)
        table = table.without(*(name for name, (_, year) in own.items() if year in spare))
    dated = yearly_columns(settings, table)
    unknown = [
        f"{table.source}, column {name}: {horizon.no_stage(year)}; add it to horizon.stages, or "
        "rename or remove the column"
        for name, (_, year) in dated.items()
        if year not in horizon.checked
    ]
    if unknown and horizon.stages:
        raise InputError(*unknown)
    for message in (*unknown, *_gaps(table, dated, horizon.stages)):
        warn(message)
    if (schedule := settings.operation.schedule) and "p_fixed_mw" in dict(dated.values()):
        warn(f"{table.source}: schedule {schedule} is used, and not the years' p_fixed columns")
    return table


def ungrown(settings: Settings) -> Settings:
    """For tables that have grown. Lines still have the years in which to age."""
    return settings.model_copy(update={"horizon": Horizon(years=settings.horizon.years)})
