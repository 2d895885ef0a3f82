"""Load curves: how demand varies over a year, as a share of the peak."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tnep.case.sheet import RawTable
from tnep.case.table import parse_table
from tnep.case.text import read_bytes, read_csv
from tnep.errors import InputError, check_access, suggest, warn
from tnep.files import shipped

HOURS_A_YEAR = 8760.0
WHOLE_YEARS = (8736, 8760, 8784)
BUILTIN_CURVES = ("peak", "rts79", "rts79_steps")


@dataclass(frozen=True)
class LoadCurve:
    """`share` is, for `steps`, each level's probability and, for a `polyline`, the share of the
    year (0 up to 1) in which the load is at or above each level. `hourly` levels are in time order.
    """

    kind: Literal["peak", "hourly", "steps", "polyline"] = "peak"
    load_pu: tuple[float, ...] = (1.0,)
    share: tuple[float, ...] = ()

    @property
    def hours(self) -> float:
        return float(len(self.load_pu)) if self.kind == "hourly" else HOURS_A_YEAR

    def steps(self) -> tuple[np.ndarray, np.ndarray]:
        """The levels, and the hours a year spent at each. A polyline is read hour by hour."""
        levels = np.array(self.load_pu)
        if self.kind == "steps":
            return levels, self.hours * np.array(self.share)
        if self.kind == "polyline":
            levels = np.interp(np.arange(0.5, self.hours) / self.hours, self.share, levels)
        return levels, np.full(len(levels), self.hours / len(levels))


@cache
def _rts79() -> LoadCurve:
    folder = shipped("problems") / "rts79_load"
    weeks, days, hours = (read_csv(folder / f"{n}.csv").rows for n in ("weekly", "daily", "hourly"))
    levels = (
        float(week["percent_of_annual_peak"])
        * float(day["percent_of_weekly_peak"])
        * float(hour[f"{week['season']}_{day['day_type']}"])
        / 1e6
        for week in weeks
        for day in days
        for hour in hours
    )
    return LoadCurve("hourly", tuple(levels))


def parse_curve(raw: RawTable) -> LoadCurve:
    problems: list[str] = []
    table, source = parse_table("curve", raw, problems), raw.source
    if problems:
        raise InputError(*problems)
    levels = tuple(table["load_pu"].tolist())
    if not max(levels):
        raise InputError(f"{source}: every load_pu is 0; give shares of the peak, as in 0.85")
    named = {"probability", "duration"} & raw.rows[0].keys()
    if named and not named & set(table.columns):
        raise InputError(f"{source}: column '{min(named)}' is blank; fill it in, or remove it")
    if "probability" in table and "duration" in table:
        raise InputError(f"{source}: has both probability and duration; remove one")
    if "probability" in table:
        share = table.need("probability", "each step needs one")
        if abs(share.sum() - 1) > 1e-3:
            raise InputError(f"{source}: the probabilities sum to {share.sum():g}; make that 1")
        # Dividing again by a sum that is 1 but for rounding would change a stored case.
        total = share.sum() if abs(share.sum() - 1) > 1e-12 else 1
        return LoadCurve("steps", levels, tuple((share / total).tolist()))
    if "duration" in table:
        share = table.need("duration", "each corner of the polyline needs one")
        if share[0] or not share[-1] or any(np.diff(share) < 0) or any(np.diff(levels) > 0):
            raise InputError(
                f"{source}: not a duration curve; let duration rise from 0 while load_pu falls"
            )
        if share[-1] not in (1, 100, *WHOLE_YEARS):
            warn(f"{source}: the last duration, {share[-1]:g}, is taken as the whole year")
        return LoadCurve("polyline", levels, tuple((share / share[-1]).tolist()))
    hours = table["hour"]
    if len(jumps := np.flatnonzero((np.abs(np.diff(hours) - 1) > 0) & ~(hours[1:] <= 1))):
        raise InputError(
            f"{table.place(jumps[0] + 1, 'hour')}: not the next hour; give every hour, in order"
        )
    return LoadCurve("hourly", levels)


def curve_rows(curve: LoadCurve) -> list[dict[str, float]]:
    """The rows of the table that gives `curve`."""
    if curve.kind == "peak":
        return [{"load_pu": curve.load_pu[0], "probability": 1.0}]
    if curve.kind == "hourly":
        return [{"load_pu": level} for level in curve.load_pu]
    column = "probability" if curve.kind == "steps" else "duration"
    return [{"load_pu": a, column: b} for a, b in zip(curve.load_pu, curve.share, strict=True)]


def curve_from_dict(data: Mapping[str, Any]) -> LoadCurve:
    """The curve of `Case.to_dict`, checked as a file's is."""
    try:
        curve = LoadCurve(data["kind"], tuple(data["load_pu"]), tuple(data.get("share", ())))
        rows = curve_rows(curve) if curve.kind in ("peak", "hourly", "steps", "polyline") else []
    except (LookupError, TypeError, ValueError):
        rows = []
    if not rows:
        raise InputError(
            "curve: give kind (peak, hourly, steps or polyline), load_pu and, for the last two, "
            "a share for each level"
        )
    checked = parse_curve(RawTable("curve", rows, range(1, len(rows) + 1)))
    return LoadCurve("peak", checked.load_pu) if curve.kind == "peak" else checked


def load_curve(name: str, folder: Path | None = None) -> LoadCurve:
    """A built-in curve, or a CSV file in the case's folder or the working one."""
    if name.lower() == "peak":
        return LoadCurve()
    if name.lower() == "rts79":
        return _rts79()
    if name.lower() == "rts79_steps":
        return parse_curve(read_csv(shipped("problems") / "rts79_load" / "steps.csv"))
    places = (Path(folder or ".") / name, Path(name))
    if not (files := [path for path in places if os.path.isfile(path)]):
        check_access(places[0])
        check_access(places[1])
        raise InputError(f"load.curve: '{name}' is no file; {suggest(name, BUILTIN_CURVES)}")
    if read_bytes(files[0]) != read_bytes(files[-1]):
        warn(f"load.curve: {files[0]} is read, not the {name} here; give a whole path to choose")
    curve = parse_curve(read_csv(files[0]))
    if curve.hours not in WHOLE_YEARS:
        warn(f"{files[0]}: read as {curve.hours:,.0f} hours in order, which is not one year")
    return curve


def is_a_year(hours: float) -> bool:
    """To within the rounding of the weights that were summed."""
    return min(abs(hours - year) for year in WHOLE_YEARS) <= 0.5
