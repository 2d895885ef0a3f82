"""The report of `tnep reproduce`."""

from tnep.reports.document import Column, Report, Table
from tnep.reproduce.run import Paper, Reproduction


def _items(name: str, paper: Paper) -> Table:
    reasons = list(dict.fromkeys(item.reason for item in paper.items if item.reason))
    return Table(
        name,
        paper.title,
        [
            Column("item", "Item"),
            Column("printed", "Printed", ",.7g"),
            Column("ours", "Ours", ",.7g"),
            Column("tolerance", "Within"),
            Column("verdict", "Verdict"),
            Column("note", "Note"),
        ],
        [
            (
                *(item.name, item.printed, item.ours, item.tolerance, item.verdict),
                reasons.index(item.reason) + 1 if item.reason else None,
            )
            for item in paper.items
        ],
        " ".join(f"({n}) {reason}" for n, reason in enumerate(reasons, 1)),
    )


def _summary(result: Reproduction) -> Table:
    def counts(paper: Paper) -> list[int]:
        kinds = [i.verdict if i.published or i.verdict != "match" else "" for i in paper.items]
        return [kinds.count(kind) for kind in ("match", "", "mismatch", "not reproducible")]

    return Table(
        "summary",
        "In all",
        [
            Column("paper", "Paper"),
            Column("matches", "Match print"),
            Column("independent_matches", "Match a program"),
            Column("mismatches", "Mismatch"),
            Column("not_reproducible", "Not reproducible"),
        ],
        [(name, *counts(paper)) for name, paper in result.papers.items()],
    )


def describe(result: Reproduction) -> Report:
    wrong = [
        f"Mismatch in {name}: {item.name}."
        for name, paper in result.papers.items()
        for item in paper.items
        if item.verdict == "mismatch"
    ]
    return Report(
        "Published figures beside ours",
        f"Mismatches: {result.mismatches}. Matches: {result.matches} with published figures and "
        f"{result.independent_matches} with an independent program's. Not reproducible, and not "
        f"counted as passes: {result.not_reproducible}.",
        parts=[*(_items(name, paper) for name, paper in result.papers.items()), _summary(result)],
        notes=[*wrong, *result.notes],
    )
