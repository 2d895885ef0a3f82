"""A published figure beside ours, and where the published ones are read from."""

import csv
from dataclasses import dataclass
from decimal import Decimal
from importlib.resources import files
from typing import Literal, NamedTuple

Verdict = Literal["match", "fitted", "assumed", "differs", "not reproducible", "mismatch"]
STANDARD_ERRORS = 3


@dataclass(frozen=True)
class Item:
    name: str
    printed: float | str | None
    ours: float | str | None
    tolerance: str
    verdict: Verdict
    reason: str = ""
    """Why it is no plain match, or where a figure that nobody printed comes from."""
    published: bool = True
    """False if `printed` is the figure of an independent program."""
    error: float = 0.0
    """The standard error of `ours`, where that is sampled."""
    recorded: float | str | None = None
    """What this release gives. The verdict is `mismatch` if `ours` has moved from it."""


class Cell(NamedTuple):
    label: str
    printed: float
    ours: float
    within: float


def rounding(*printed: str) -> float:
    """Half a unit in the last place. A column has the precision of its finest entry."""
    return 0.5 * 10.0 ** min(int(Decimal(text).as_tuple().exponent) for text in printed)


def yes_no(holds: bool) -> str:
    return "yes" if holds else "no"


def read_figures(name: str, **wanted: str) -> list[dict[str, str]]:
    """The rows of `data/name.csv` that have the `wanted` cells."""
    text = (files("tnep.reproduce") / "data" / f"{name}.csv").read_text(encoding="utf-8")
    return [row for row in csv.DictReader(text.splitlines()) if wanted.items() <= row.items()]
