"""Running the comparisons, and counting their verdicts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from importlib import import_module
from typing import ClassVar

from tnep.errors import InputError, suggest
from tnep.reproduce.items import Item
from tnep.results import Result

# Each is a module here, with a TITLE, the `figures` it computes directly and any `searches`.
PAPERS = ("mahdavi", "dalabeeh", "li", "moon", "xie", "classic")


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
    not_reproducible: int
    papers: dict[str, Paper] = field(repr=False)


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
                items += searches()
        done[name] = Paper(title=module.TITLE, items=tuple(items))
    verdicts = [(item.verdict, item.published) for paper in done.values() for item in paper.items]
    return Reproduction(
        case=", ".join(done),
        settings={"quick": quick},
        notes=(f"A quick run: the searches of {', '.join(skipped)} were left out.",) * any(skipped),
        matches=verdicts.count(("match", True)),
        independent_matches=verdicts.count(("match", False)),
        mismatches=sum(verdict == "mismatch" for verdict, _ in verdicts),
        not_reproducible=sum(verdict == "not reproducible" for verdict, _ in verdicts),
        papers=done,
    )
