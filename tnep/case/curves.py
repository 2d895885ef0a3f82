"""Load curves: how demand varies over a year, as a share of the peak."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np

from tnep.case.table import parse_table
from tnep.case.text import read_csv
from tnep.errors import InputError, suggest
from tnep.files import shipped

HOURS_A_YEAR = 8760.0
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


def _read_curve(path: Path) -> LoadCurve:
    problems: list[str] = []
    table = parse_table("curve", read_csv(path), problems)
    if problems:
        raise InputError(*problems)
    levels = tuple(table["load_pu"].tolist())
    if "probability" in table:
        share = table.need("probability", "each step needs one")
        if abs(share.sum() - 1) > 1e-3:
            raise InputError(f"{path}: the probabilities sum to {share.sum():g}; make that 1")
        return LoadCurve("steps", levels, tuple((share / share.sum()).tolist()))
    if "duration" in table:
        share = table.need("duration", "each corner of the polyline needs one")
        if share[0] or not share[-1] or any(np.diff(share) < 0) or any(np.diff(levels) > 0):
            raise InputError(
                f"{path}: not a duration curve; let duration rise from 0 while load_pu falls"
            )
        return LoadCurve("polyline", levels, tuple((share / share[-1]).tolist()))
    return LoadCurve("hourly", levels)


def load_curve(name: str, folder: Path | None = None) -> LoadCurve:
    """A built-in curve, or a CSV file in the case's folder or the working one."""
    if name == "peak":
        return LoadCurve()
    if name == "rts79":
        return _rts79()
    if name == "rts79_steps":
        return _read_curve(shipped("problems") / "rts79_load" / "steps.csv")
    for path in (Path(folder or ".") / name, Path(name)):
        if path.is_file():
            return _read_curve(path)
    raise InputError(f"load.curve: '{name}' is no file; {suggest(name, BUILTIN_CURVES)}")
