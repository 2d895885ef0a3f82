"""Running the comparisons, and counting their verdicts."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any, ClassVar

from tnep.errors import InputError, suggest
from tnep.reproduce.items import STANDARD_ERRORS, Item, read_figures
from tnep.results import Result

# Each is a module here, with a TITLE, the `figures` it computes directly and any `searches`,
# whose items take the place of those with the same names.
PAPERS = ("mahdavi", "dalabeeh", "li", "moon", "xie", "classic")
_DRIFT = 1e-5
"""What solvers and platforms may do to a figure that has not moved."""
COUNTS = {
    "matches": "Match",
    "fitted": "Fitted",
    "assumed": "Assumed",
    "differs": "Differs",
    "not_reproducible": "Not reproducible",
    "independent_matches": "Program",
    "mismatches": "Moved",
}
"""The fields of a `Reproduction` that count items, with their headings."""
_COUNTED_IN = {"match": "matches", "mismatch": "mismatches", "not reproducible": "not_reproducible"}


@dataclass(frozen=True, kw_only=True)
class Paper:
    title: str
    items: tuple[Item, ...]


@dataclass(frozen=True, kw_only=True)
class Reproduction(Result):
    kind: ClassVar[str] = "reproduction"

    matches: int
    """Of published figures only."""
    independent_matches: int
    mismatches: int
    """Figures of ours that have moved from what this release gives."""
    not_reproducible: int
    differs: int = 0
    fitted: int = 0
    assumed: int = 0
    papers: dict[str, Paper] = field(repr=False)


def tally(items: Iterable[Item]) -> dict[str, int]:
    """The counts of a `Reproduction`. Each item is in exactly one."""
    counts = dict.fromkeys(COUNTS, 0)
    for item in items:
        by_program = item.verdict == "match" and not item.published
        name = "independent_matches" if by_program else _COUNTED_IN.get(item.verdict, item.verdict)
        counts[name] += 1
    return counts


def _held_to_record(item: Item, records: dict[str, str]) -> Item:
    """A column's name says how many of its cells agree, so a name that is new has moved too."""
    text = records.get(item.name)
    recorded: float | str | None = text or None
    held = text is not None and item.ours == recorded
    if isinstance(item.ours, float) and text:
        with suppress(ValueError):
            recorded = float(text)
            chance = STANDARD_ERRORS * math.sqrt(2) * item.error
            held = math.isclose(item.ours, recorded, rel_tol=_DRIFT, abs_tol=chance + 1e-12)
    return replace(item, recorded=recorded, verdict=item.verdict if held else "mismatch")


def reproduce_papers(
    papers: str | Iterable[str] = (),
    *,
    quick: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Reproduction:
    """Recompute what `papers` publish, by default all of them. `quick` leaves out the searches.

    `progress` is called with each paper's title as it starts.
    """
    asked = [name.lower() for name in ([papers] if isinstance(papers, str) else papers)]
    if unknown := [name for name in asked if name not in PAPERS]:
        raise InputError(*(f"no paper '{name}'; {suggest(name, PAPERS)}" for name in unknown))
    done, skipped = {}, []
    for name in dict.fromkeys(asked or PAPERS):
        module = import_module(f"tnep.reproduce.{name}")
        if progress:
            progress(module.TITLE)
        items = list(module.figures())
        if searches := getattr(module, "searches", None):
            if quick:
                skipped.append(name)
            else:
                searched = {item.name: item for item in searches()}
                items = [searched.get(item.name, item) for item in items]
        records = {row["item"]: row["ours"] for row in read_figures("recorded", paper=name)}
        held = (_held_to_record(item, records) for item in items)
        done[name] = Paper(title=module.TITLE, items=tuple(held))
    counts: dict[str, Any] = tally(item for paper in done.values() for item in paper.items)
    return Reproduction(
        case=", ".join(done),
        settings={"quick": quick},
        notes=(f"A quick run: the searches of {', '.join(skipped)} were left out.",) * any(skipped),
        **counts,
        papers=done,
    )
