"""The report of `tnep reproduce`."""

from tnep.rendering.document import Column, Table
from tnep.rendering.report import Report
from tnep.reproduce.run import COUNTS, Paper, Reproduction, tally

_VERDICTS = {
    "match": "From the paper's own inputs, ours agrees within the printed precision.",
    "fitted": "It agrees, but we recovered constants or a model from these very figures.",
    "assumed": "It agrees, but on an input that we assumed or adjusted.",
    "differs": "Ours is outside the printed precision and the method's own error.",
    "not reproducible": "The inputs are not to be had, so there is nothing to compare.",
    "mismatch": "Ours has moved from what this release gives. Only this sets exit status 1.",
}


def _items(name: str, paper: Paper) -> Table:
    reasons = dict.fromkeys(item.reason for item in paper.items if item.reason)
    columns = [
        Column("item", "Item"),
        Column("printed", "Printed", ",.7g"),
        Column("ours", "Ours", ",.7g"),
        Column("tolerance", "Within"),
        Column("verdict", "Verdict"),
        Column("note", "Note"),
    ]
    notes = {reason: number for number, reason in enumerate(reasons, 1)}
    rows = [
        (item.name, item.printed, item.ours, item.tolerance, item.verdict, notes.get(item.reason))
        for item in paper.items
    ]
    caption = " ".join(f"({number}) {reason}" for reason, number in notes.items())
    return Table(name, paper.title, columns, rows, caption)


def _summary(result: Reproduction) -> Table:
    return Table(
        "summary",
        "In all",
        [Column("paper", "Paper"), *(Column(key, label) for key, label in COUNTS.items())],
        [(name, *tally(paper.items).values()) for name, paper in result.papers.items()],
        "Program counts the matches with an independent program, where nothing is printed. The "
        "cells of a column that agree are one item, and each that differs is another.",
    )


def describe(result: Reproduction) -> Report:
    moved = [
        f"Mismatch in {name}: {item.name}. Ours is {item.ours}, where this release gives "
        f"{'no such item' if item.recorded is None else item.recorded}."
        for name, paper in result.papers.items()
        for item in paper.items
        if item.verdict == "mismatch"
    ]
    return Report(
        "Published figures beside ours",
        f"Of the published items, we match {result.matches} and differ from {result.differs}. We "
        f"get {result.fitted + result.assumed} more only with models or inputs that we chose, and "
        f"cannot check {result.not_reproducible}. Of our own figures, "
        f"{result.mismatches or 'none'} {'have' if result.mismatches > 1 else 'has'} moved.",
        facts=list(_VERDICTS.items()),
        parts=[_summary(result), *(_items(name, paper) for name, paper in result.papers.items())],
        notes=result.notes,
        warnings=moved,
    )
