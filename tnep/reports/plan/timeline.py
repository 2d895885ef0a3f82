"""The pictures of a plan in stages."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tnep.problems.evaluation import CorridorRow
from tnep.rendering.document import printable
from tnep.rendering.style import BLUE, GREEN, INK, ORANGE, SKY, Figure


class Work(NamedTuple):
    year: int
    row: CorridorRow
    new: int
    """New circuits; 0 for a replacement."""
    cost: float
    needed_from: int | str | None
    """Empty if it was not worked out."""


def draw_timeline(works: Sequence[Work], years: Sequence[int], figure: Figure) -> None:
    axes, span = figure.subplots(), max(years[-1] - years[0], 1)
    end, shown = years[-1] + 0.15 * span, dict[str, Any]()
    for place, work in enumerate(works):
        kind, colour, hatch = ("New", BLUE, "") if work.new else ("Replaced", GREEN, "///")
        bar: dict[str, Any] = {
            "height": 0.6,
            "color": colour,
            "hatch": hatch,
            "edgecolor": "white",
            "lw": 0,
        }
        shown[kind] = axes.barh(place, end - work.year, left=work.year, **bar)
        if isinstance(work.needed_from, int):
            (shown["First missed"],) = axes.plot(
                work.needed_from, place, "D", c=INK, mfc=ORANGE, ms=5
            )
    names = (printable(w.row.corridor)[:30] + f" +{w.new}" * bool(w.new) for w in works)
    axes.set_yticks(range(len(works)), list(names))
    axes.set(xticks=years, xlabel="Year", ylim=(len(works) - 0.4, -0.6))
    axes.set_xlim(years[0] - 0.05 * span, end)
    axes.grid(False, axis="y")
    axes.tick_params(axis="y", length=0)
    figure.legend(shown.values(), shown, loc="outside upper center", ncols=3)


def draw_spending(rows: Sequence[Sequence[float]], unit: str, figure: Figure) -> None:
    years, _, once, yearly, once_today, yearly_today, _ = np.transpose(rows)
    panels = {"Capital": (once, once_today, "Money of the day")}
    if yearly.any():
        panels["Running costs"] = yearly, yearly_today, "Money of the day, a year"
    places = np.arange(len(years))
    for axes, title in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        then, today, label = panels[title]
        whole = ", whole stage" * (title != "Capital")
        axes.bar(places - 0.2, then, 0.38, color=SKY, label=label)
        axes.bar(places + 0.2, today, 0.38, color=BLUE, label=f"Present value{whole}")
        axes.set_xticks(places, [f"{year:g}" for year in years])
        axes.set(title=title, xlabel="Year", ylabel=printable(unit))
        axes.yaxis.set_major_formatter("{x:,.10g}")
        axes.grid(False, axis="x")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2))
