"""Tables and words shared by the reports that hold reliability indices."""

from collections.abc import Mapping, Sequence

from tnep.case import format_plan
from tnep.reliability.result import Estimate, Judgement
from tnep.rendering.document import Cell, Column, Table
from tnep.rendering.words import growth

CURTAILMENTS = {
    "mw": "least total MW",
    "cost": "least interruption cost",
    "relative": "least sum of the shares of load shed",
    "fair": "least largest share of load shed",
}
NETWORKS = {"dc": "lossless DC flow", "transport": "no voltage law", "none": "none (HLI)"}


def label(name: str, unit: str) -> str:
    words = name.upper().replace("ELC_", "ELC-based ")
    return f"{words} ({unit})" if unit else words


def estimate_table(
    name: str,
    title: str,
    heading: str,
    rows: Mapping[str, object],
    fields: Sequence[str],
    *,
    caption: str = "",
    terminal_rows: int | None = None,
) -> Table:
    """A value and an error column for each of the rows' `fields` that any of them has."""
    columns, cells = [Column(heading.lower(), heading)], [list[Cell]([key]) for key in rows]
    for field in fields:
        found: list[Estimate | None] = [getattr(row, field, None) for row in rows.values()]
        if known := [each for each in found if each]:
            spec = ",.0f" if max(each.value for each in known) >= 1e4 else ".4g"
            columns.append(Column(field, label(field, known[0].unit), spec))
            columns.append(Column(f"{field}_error", "±", ".2g"))
            for line, each in zip(cells, found, strict=True):
                line += [each.value, each.error] if each else [None, None]
    return Table(name, title, columns, cells, caption, terminal_rows)


def subject(result: Judgement) -> str:
    return result.case + (f" with {format_plan(result.plan)}" if result.plan else "")


def method_facts(result: Judgement) -> list[tuple[str, str]]:
    method = result.method + (f", chosen as {result.reason}" if result.reason else "")
    if result.method == "convolution":
        return [("Method", method)]
    if result.unexplored is None:
        errors = f"one standard error; {result.states:,} states, seed {result.seed}"
    else:
        errors = (
            f"the most that the rest could add; {result.states:,} states leave a probability of "
            f"{result.unexplored:.2g} unexplored"
        )
    return [("Method", method), ("Errors", errors)]


def assumptions(result: Judgement) -> list[tuple[str, str]]:
    rules = result.settings["reliability"]
    return [
        ("Network", NETWORKS[rules["network"]]),
        ("Curtailment", CURTAILMENTS[rules["curtailment"]]),
        ("Outages", "forced, independent, with two states a component"),
        ("Units", "anywhere from 0 to their capacity"),
        growth(result.settings, result.notes),
    ]
