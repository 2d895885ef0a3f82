"""What the panels of a study's figures share: their runs, their axes and each recipe's look."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tnep.rendering.document import printable
from tnep.rendering.style import COLOURS, GREY, MARKERS, Figure
from tnep.studies.result import Run, Yardstick

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = ("-", "--", ":", "-.")


@dataclass(frozen=True)
class Panel:
    by: Yardstick
    runs: dict[str, list[Run]]
    """Of every recipe of the study, in its order."""
    unit: str
    """`evaluations`, `work` or `seconds`."""

    def excess(self, costs: Any) -> np.ndarray:
        """Per cent above the best known cost; if that is zero, the cost itself."""
        best, costs = self.by.best_known, np.asarray(costs, dtype=float)
        return np.maximum(100 * (costs - best) / abs(best), 0) if best else costs

    @property
    def excess_label(self) -> str:
        return (
            printable(f"Cost ({self.by.money})")
            if self.by.best_known == 0
            else "% above best known"
        )

    def span(self) -> tuple[float, float]:
        most = max(getattr(run, self.unit) or 0 for runs in self.runs.values() for run in runs)
        least = 1e-3 if self.unit == "seconds" else 1
        return least, max(most, 10 * least)


def look_of(place: int) -> dict[str, Any]:
    turn, colour = divmod(place, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": _DASHES[turn % len(_DASHES)]}


def marked(place: int, **changes: Any) -> dict[str, Any]:
    marker = MARKERS[(place + place // len(MARKERS)) % len(MARKERS)]
    return look_of(place) | {"marker": marker, "markersize": 3.5, "linewidth": 1.3} | changes


def key(figure: Figure, lines: list[Any], names: list[str], **how: Any) -> None:
    """Matplotlib would leave out a name that begins with an underscore."""
    legend = figure.legend(lines, ["-"] * len(names), **how)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(printable(name))


def say(axes: "Axes", text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", color=GREY)


def excess_axis(axes: "Axes", which: str, shown: np.ndarray) -> None:
    """Linear up to a per cent and logarithmic above, unless the range is narrow."""
    axis, shown = getattr(axes, f"{which}axis"), shown[np.isfinite(shown)]
    low, top = (shown.min(), shown.max()) if shown.any() else (0.0, 1.0)
    if top <= 20 * max(low, 0.5):
        margin = 0.06 * (top - low or top)
        axes.set(**{f"{which}lim": (low - margin, top + margin)})
        axis.get_major_locator().set_params(nbins=4)
        return
    getattr(axes, f"set_{which}scale")("symlog", linthresh=1, linscale=0.6)
    ticks = [t for t in (0, *(10**n for n in range(int(math.log10(top)) + 1))) if t >= low / 2]
    ticks = ticks[:: 1 + len(ticks) // (6 if which == "x" else 8)]
    axis.set_ticks(ticks, [f"{tick:,}" for tick in ticks])
    axes.minorticks_off()
    axes.set(**{f"{which}lim": (low / 2 - 0.2, 1.4 * top)})


def brief(number: float) -> str:
    power = 0 if abs(number) < 1000 else 1 if abs(number) < 1e6 else 2
    return f"{number / 1000**power:,g}" + ("", "k", "M")[power]


def time_axis(axes: "Axes", panel: Panel) -> None:
    least, most = panel.span()
    axes.set(xscale="log", xlim=(least, 1.1 * most), xlabel=panel.unit.capitalize())
    ticks = 10.0 ** np.arange(round(math.log10(least)), math.log10(most) + 1e-9)
    ticks = ticks[:: 1 + len(ticks) // 6]
    axes.set_xticks(ticks, [*map(brief, ticks)])
    axes.minorticks_off()
