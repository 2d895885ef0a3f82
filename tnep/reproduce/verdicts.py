"""Judging our figure against a published one, and saying what their agreement is worth."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from tnep.reproduce.items import Cell, Item, Verdict, rounding


def near(name: str, printed: float, ours: float, within: float) -> Item:
    close = abs(ours - printed) <= within + 1e-9 * abs(printed)
    tolerance = format(within, ".2g" if within < 10 else ",.0f") if within else "exact"
    return Item(name, float(printed), float(ours), tolerance, "match" if close else "differs")


def as_printed(name: str, printed: str, ours: float, error: float = 0.0) -> Item:
    """To the precision of `printed`, plus any `error` that the method itself states."""
    return near(name, float(printed), ours, rounding(printed) + error)


def column(name: str, cells: Iterable[Cell]) -> Iterator[Item]:
    """One item for all the cells that agree, shown by the furthest off, and one for each other."""
    judged = [(cell, near(f"{name}, {cell.label}", *cell[1:])) for cell in cells]
    if agreeing := [(cell, item) for cell, item in judged if item.verdict == "match"]:
        # Rounded, so that the last digits of a solver do not choose the row.
        gaps = [round(abs(c.ours - c.printed) / (c.within or 1), 1) for c, _ in agreeing]
        cell, item = agreeing[gaps.index(max(gaps))]
        yield replace(item, name=f"{name}, {len(agreeing)} of {len(judged)} (shown: {cell.label})")
    yield from (item for _, item in judged if item.verdict != "match")


def same(name: str, printed: str, ours: str) -> Item:
    return Item(name, printed, ours, "exact", "match" if ours == printed else "differs")


def cannot(name: str, printed: float | str | None, ours: float | str | None, reason: str) -> Item:
    """The inputs are not given, so it is never a pass, however close `ours` comes."""
    return Item(name, printed, ours, "", "not reproducible", reason)


def explained(items: Iterable[Item], reason: str) -> Iterator[Item]:
    """With what is known of why those that differ do."""
    return (replace(i, reason=reason) if i.verdict == "differs" else i for i in items)


def at_best(verdict: Verdict, items: Iterable[Item], reason: str) -> Iterator[Item]:
    """Agreement that we had a hand in is no match. A difference is still a difference."""
    for item in items:
        ours = verdict if item.verdict == "match" else item.verdict
        yield replace(item, verdict=ours, reason=item.reason or reason)


def unpublished(item: Item) -> Item:
    reason = "Not a printed figure: it comes from an independent program."
    return replace(item, reason=reason, published=False)
