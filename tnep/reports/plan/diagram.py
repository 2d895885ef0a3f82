"""The network diagram of a plan. Each kind of circuit has its own stroke as well as its colour."""

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from tnep.problems.evaluation import BusRow, Evaluation
from tnep.rendering.document import Chart, printable
from tnep.rendering.layout import clearance
from tnep.rendering.sites import Sites
from tnep.rendering.style import BLUE, GREEN, INK, RED, Figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HEAVY = 0.8
"""The loading from which a corridor is marked."""
_MOST_TAGS = 40
_ALONG = np.array([0.5, 0.44, 0.56, 0.38, 0.62, 0.3, 0.7])
_MARGIN, _LEGEND, _LANE = 0.45, 0.55, 0.055  # Inches, as all lengths here.

# Each stroke is one or two lines, the second on top of the first.
_STROKES: dict[str, list[dict[str, Any]]] = {
    f"Loaded to {100 * HEAVY:.0f} % or more": [{"color": "#F9D98C", "lw": 9}],
    "Overloaded": [{"color": "#F2B490", "lw": 9}, {"color": RED, "lw": 9, "ls": (0, (0.12, 0.3))}],
    "Existing": [{"color": "#666666", "lw": 1.1}],
    "Replaced": [{"color": GREEN, "lw": 3.6}, {"color": "white", "lw": 1.3}],
    "New": [{"color": BLUE, "lw": 2.8, "ls": (0, (2.2, 0.9))}],
}
_LOADED, _OVERLOADED, _EXISTING, _REPLACED, _NEW = _STROKES
_ON_CORRIDORS = {"Transformer": "substation", "DC link": "link"}
_MARKS: dict[str, dict[str, Any]] = {
    "Transformer": {"marker": "D", "mfc": "white", "mec": INK, "ms": 4.5},
    "DC link": {"marker": "X", "mfc": "white", "mec": INK, "ms": 7},
    "Bus": {"marker": "o", "mfc": "white", "mec": INK, "ms": 17},
    "Generating": {"marker": "s", "mfc": "#E4E4E4", "mec": INK, "ms": 15.5},
    "Load not served": {"marker": "h", "mfc": "#F2B490", "mec": RED, "ms": 20},
}


def _mark(bus: BusRow) -> str:
    return "Load not served" if bus.shed_mw else "Generating" if bus.output_mw > 0 else "Bus"


class _Diagram(Sites):
    @property
    def width(self) -> float:
        return max(self.box[0] + 2 * _MARGIN, 7.0)

    def _segments(self) -> dict[str, list[np.ndarray]]:
        """By stroke. Old and new circuits between the same buses run side by side."""
        lanes: dict[tuple, list[str]] = defaultdict(list)
        segments = defaultdict(list)
        for corridor, link in zip(self.corridors, self.links, strict=True):
            if corridor.existing:
                lanes[tuple(link)].append(_REPLACED if corridor.replaced else _EXISTING)
            if corridor.new:
                lanes[tuple(link)].append(_NEW)
            if corridor.overload_mw or corridor.loading >= HEAVY:
                segments[_OVERLOADED if corridor.overload_mw else _LOADED].append(self.points[link])
        for pair, strokes in lanes.items():
            ends = self.points[list(pair)]
            across = _LANE * self.scale * np.exp(1j * (np.angle(ends[1] - ends[0]) + np.pi / 2))
            for lane, stroke in enumerate(strokes):
                segments[stroke].append(ends + across * (lane - (len(strokes) - 1) / 2))
        return segments

    def _draw_circuits(self, axes: "Axes") -> dict[str, Any]:
        from matplotlib.lines import Line2D

        segments, legend = self._segments(), {}
        for name in filter(segments.__contains__, _STROKES):
            # One line with gaps: thousands of separate ones would take seconds to save.
            path = np.array([[*ends, complex(np.nan, np.nan)] for ends in segments[name]]).ravel()
            for line in _STROKES[name]:
                thin: dict[str, Any] = line | {
                    "lw": line["lw"] * self.scale,
                    "solid_capstyle": "butt",
                }
                axes.plot(path.real, path.imag, **thin)
            legend[name] = tuple(
                Line2D([], [], solid_capstyle="butt", **line) for line in _STROKES[name]
            )
        return dict(reversed(legend.items()))

    def _clear_spot(self, link: np.ndarray) -> complex:
        """A point on a link that other links do not cross."""
        a, b = self.points[link]
        spots, others = a + _ALONG * (b - a), self.links[(self.links != link).any(axis=1)]
        room = clearance(spots[:, None], *self.points[others.T]).min(axis=1, initial=0.12)
        return spots[room.round(3).argmax()]

    def _draw_marks(self, axes: "Axes") -> dict[str, Any]:
        from matplotlib.lines import Line2D

        marks, legend = np.array([_mark(bus) for bus in self.buses]), {}
        places = {name: self.points[marks == name] for name in _MARKS}
        for name, kind in _ON_CORRIDORS.items() if self.named else ():
            such = self.links[[c.kind == kind for c in self.corridors]]
            places[name] = np.array([self._clear_spot(link) for link in such])
        for name, mark in _MARKS.items():
            if len(at := places[name]):
                shrink = self.scale * (1 if self.inside or name in _ON_CORRIDORS else 0.4)
                if not self.named and name != "Load not served":
                    shrink = 3.5 / np.sqrt(len(self.buses))
                style: dict[str, Any] = mark | {
                    "ms": mark["ms"] * shrink,
                    "mew": min(1, 3 * shrink),
                }
                axes.plot(at.real, at.imag, ls="", zorder=4, **style)
                legend[name] = Line2D([], [], ls="", **mark)
                legend[name].set_markersize(min(mark["ms"], 9))
        return legend

    def _tags(self) -> list[tuple[str, str, np.ndarray]]:
        """Each label's text, colour and possible places, the most important first."""
        tags: list[tuple[str, str, np.ndarray]] = []
        ring = np.exp(2j * np.pi * (np.arange(12) + 3) / 12)
        for n in np.argsort([-bus.shed_mw for bus in self.buses], kind="stable"):
            bus = self.buses[n]
            name = printable(bus.bus if len(bus.bus) <= 16 else f"{bus.bus[:9]}…{bus.bus[-6:]}")
            words = [] if self.inside else [name]
            if bus.shed_mw:
                words.append(f"{bus.shed_mw:{',.0f' if bus.shed_mw >= 10 else '.2g'}} MW short")
            if words and (self.named or (bus.shed_mw and len(tags) < 5)):
                reach = (0.15 if self.inside else 0.08) + 0.035 * max(map(len, words))
                around = reach * ring.real + 1j * (0.24 if bus.shed_mw else 0.14) * ring.imag
                tags.append(
                    ("\n".join(words), RED if bus.shed_mw else INK, self.points[n] + around)
                )
        ranked = sorted(
            zip(self.corridors, self.points[self.links], strict=True),
            key=lambda pair: (-pair[0].overload_mw, -pair[0].new, -pair[0].loading),
        )
        for corridor, (a, b) in ranked[: _MOST_TAGS if self.named else _MOST_TAGS // 4]:
            words = [f"+{corridor.new}"] if corridor.new else []
            words += [f"{corridor.loading:.0%}"] if corridor.overload_mw else []
            if words:
                text = " ".join(words if self.named else [printable(corridor.corridor), *words])
                across = 1j * np.exp(1j * np.angle(b - a))
                beside = (0.07 + 0.036 * len(text)) * across.real + 0.13j * across.imag
                places = ((a + _ALONG * (b - a))[:, None] + [beside, -beside]).ravel()
                tags.append((text, RED if corridor.overload_mw else BLUE, places))
        return tags

    def _draw_labels(self, axes: "Axes", middle: float) -> None:
        text: dict[str, Any] = {"ha": "center", "va": "center_baseline", "zorder": 5}
        if self.inside:
            for bus, at in zip(self.buses, self.points, strict=True):
                size = self.scale * (8.5 if len(bus.bus) < 3 else 7)
                axes.text(at.real, at.imag, printable(bus.bus), size=size, **text)
        taken, (a, b) = self.points, self.points[self.links.T]
        backing = {"boxstyle": "round,pad=0.08", "fc": "white", "ec": "none", "alpha": 0.8}
        for words, colour, places in self._tags():
            half = 0.03 * max(map(len, words.split("\n")))
            spans = places[:, None] + np.linspace(-half, half, 7)
            room = abs(spans[..., None] - taken).min(axis=(1, 2)).clip(max=0.24)
            if self.named:
                room += clearance(spans[..., None], a, b).min(axis=(1, 2), initial=0.13)
            room -= (abs(spans.real - middle).max(axis=1) - self.width / 2 + 0.1).clip(0)
            best = room.round(3).argmax()
            taken, at = np.append(taken, spans[best]), places[best]
            weight = "normal" if colour == INK else "bold"
            size = 7.5 * max(self.scale, 0.85)
            look: dict[str, Any] = text | {"va": "center", "color": colour, "weight": weight}
            axes.text(at.real, at.imag, words, size=size, bbox=backing, **look)

    def draw(self, figure: Figure) -> None:
        # One unit is one inch, so that labels can be kept apart without measuring them.
        width, height = self.width, np.ptp(self.points.imag) + 2 * _MARGIN
        figure.set_layout_engine("none")
        figure.set_size_inches(width, height + _LEGEND)
        foot = _LEGEND / (height + _LEGEND)
        axes = figure.add_axes((0, foot, 1, 1 - foot))
        middle, low = (self.points.real.min() + self.points.real.max()) / 2, self.points.imag.min()
        axes.set(xlim=(middle - width / 2, middle + width / 2), aspect="equal")
        axes.set_ylim(low - _MARGIN, low - _MARGIN + height)
        axes.set_axis_off()
        legend = self._draw_circuits(axes) | self._draw_marks(axes)
        self._draw_labels(axes, middle)
        figure.legend(
            legend.values(),
            legend,
            loc="lower center",
            ncols=len(legend) if len(legend) <= 4 else (len(legend) + 1) // 2,
            handlelength=2.8,
            columnspacing=1.4,
            fontsize=8.5,
        )


def network_chart(result: Evaluation) -> Chart:
    diagram = _Diagram(result.buses, result.corridors)
    buses, lacking = result.buses, diagram.lacking
    caption = ["A number such as +1 counts a corridor's new circuits."] if result.plan else []
    hour = f", in {shown} of the profiles" if (shown := result.details.get("shown")) else ""
    caption.append(f"Loadings are those of the intact network{hour}.")
    if not diagram.mapped:
        why = f", since {lacking:,} of the buses lack x or y" if 0 < lacking < len(buses) else ""
        caption.append(f"The layout is not geographic{why}.")
    return Chart("network", "The network", diagram.draw, (7.5, 6), " ".join(caption))
