"""One published figure, ours, and the verdict."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass, replace
from importlib.resources import files
from typing import Literal

import numpy as np

Verdict = Literal["match", "mismatch", "not reproducible"]


@dataclass(frozen=True)
class Item:
    name: str
    printed: float | str | None
    ours: float | str | None
    tolerance: str
    verdict: Verdict
    reason: str = ""
    """Why it cannot be reproduced, or where a figure that nobody printed comes from."""
    published: bool = True
    """False if `printed` is the figure of an independent program."""


def near(name: str, printed: float, ours: float, within: float = 0, *, share: float = 0) -> Item:
    """A match if `ours` is `within` an amount of `printed`, or within a `share` of it."""
    limit = share * abs(printed) if share else within
    tolerance = f"{100 * share:g} %" if share else f"{within:.3g}" if within else "exact"
    close = abs(ours - printed) <= limit + 1e-12 * abs(printed)
    return Item(name, float(printed), float(ours), tolerance, "match" if close else "mismatch")


def worst(
    name: str, figures: Iterable[tuple[str, float, float]], within: float = 0, *, share: float = 0
) -> Item:
    """A whole column of (label, printed, ours), shown by the row that is furthest off."""
    rows = list(figures)
    gaps = [abs(ours - printed) / (abs(printed) if share else 1) for _, printed, ours in rows]
    label, printed, ours = rows[np.argmax(gaps)]  # A NaN counts as the largest.
    return near(f"{name}, worst of {len(rows)} ({label})", printed, ours, within, share=share)


def same(name: str, printed: str, ours: str) -> Item:
    return Item(name, printed, ours, "exact", "match" if ours == printed else "mismatch")


def cannot(name: str, printed: float | str | None, ours: float | str | None, reason: str) -> Item:
    """Never a pass, however close `ours` comes."""
    return Item(name, printed, ours, "", "not reproducible", reason)


def unpublished(item: Item) -> Item:
    reason = "Not a printed figure: it comes from an independent program."
    return replace(item, reason=reason, published=False)


def yes_no(holds: bool) -> str:
    return "yes" if holds else "no"


def read_figures(name: str, **wanted: str) -> list[dict[str, str]]:
    """The rows of `data/name.csv` that have the `wanted` cells."""
    text = (files("tnep.reproduce") / "data" / f"{name}.csv").read_text(encoding="utf-8")
    return [row for row in csv.DictReader(text.splitlines()) if wanted.items() <= row.items()]
