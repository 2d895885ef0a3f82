"""A scene as a Matplotlib figure."""

from typing import TYPE_CHECKING, Any

import numpy as np

from tnep.rendering.maps.labels import place
from tnep.rendering.maps.scene import SHAPES, Pen, Scene
from tnep.rendering.style import INK, Figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEGEND_ROW, _ACROSS = 0.22, 4
_SQUARE: dict[str, Any] = {"capstyle": "butt"}
"""Matplotlib's default, until pandapower is imported and changes it."""


def _look(pen: Pen, scale: float) -> dict[str, Any]:
    style = (0, pen.dashes) if pen.dashes else "-"
    return {"color": pen.colour, "lw": pen.width * scale, "ls": style, "solid_capstyle": "butt"}


def _draw_strokes(scene: Scene, axes: "Axes") -> dict[str, Any]:
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    legend = {}
    for layer, (kind, pens) in enumerate(scene.used_pens.items()):
        ends = np.array(
            [np.add((s.start, s.end), s.aside) for s in scene.strokes if s.kind == kind]
        )
        # One line with gaps: thousands of separate ones would take seconds to save.
        path = np.c_[ends, np.full(len(ends), complex(np.nan, np.nan))].ravel()
        for pen in pens:
            scale, order = scene.scale_of(pen.cased), 1 + layer / 100
            if pen.cased:
                edges, width = list(np.stack([ends.real, ends.imag], -1)), (pen.width + 1.2) * scale
                axes.add_collection(
                    LineCollection(edges, colors="white", lw=width, zorder=order, **_SQUARE)
                )
            axes.plot(path.real, path.imag, zorder=order + 0.005, **_look(pen, scale))
        legend[kind] = tuple(Line2D([], [], **_look(pen, 1)) for pen in pens)
    return dict(reversed(legend.items()))


def _draw_marks(scene: Scene, axes: "Axes") -> dict[str, Any]:
    from matplotlib.collections import PolyCollection
    from matplotlib.lines import Line2D
    from matplotlib.path import Path

    legend = {}
    for kind, symbol in scene.used_symbols.items():
        marks, shape = [mark for mark in scene.marks if mark.kind == kind], SHAPES[symbol.shape]
        outlines = np.array(
            [
                mark.at + outline * mark.turn * mark.scale * symbol.size / 72
                for mark in marks
                for outline in shape
            ]
        )
        corners, width = (
            list(np.stack([outlines.real, outlines.imag], -1)),
            min(1, 2 * marks[0].scale),
        )
        axes.add_collection(
            PolyCollection(corners, facecolors=symbol.fill, lw=0, zorder=4, **_SQUARE)
        )
        axes.add_collection(
            PolyCollection(corners, fc="none", ec=symbol.edge, lw=width, zorder=4, **_SQUARE)
        )
        closed = (Path(np.c_[o.real, o.imag][[*range(len(o)), 0]], closed=True) for o in shape)
        look: dict[str, Any] = {
            "mfc": symbol.fill,
            "mec": symbol.edge,
            "ms": 8 + 4 * (len(shape) > 1),
        }
        legend[kind] = Line2D([], [], ls="", marker=Path.make_compound_path(*closed), **look)
    return legend


def _draw_labels(scene: Scene, axes: "Axes") -> None:
    backing = {"boxstyle": "round,pad=0.08", "fc": "white", "ec": "none", "alpha": 0.8}
    for label, anchor, gap, aside, _ in place(scene, (1,)):
        look: dict[str, Any] = {"size": label.size, "color": label.colour, "ha": "center"}
        look |= {"va": "center", "bbox": backing} if label.sides else {"va": "center_baseline"}
        weight, at = "normal" if label.colour == INK else "bold", anchor + gap + aside
        axes.text(at.real, at.imag, label.text, weight=weight, zorder=5, **look)


def draw(scene: Scene, figure: Figure) -> None:
    """One unit is one inch, so that labels can be kept apart without measuring them."""
    size, low, entries = scene.size, scene.corner, len(scene.used_pens) + len(scene.used_symbols)
    rows = -(-entries // _ACROSS)
    foot = 0.12 + _LEGEND_ROW * rows
    figure.set_layout_engine("none")
    figure.set_size_inches(size.real, size.imag + foot)
    axes = figure.add_axes((0, foot / (size.imag + foot), 1, size.imag / (size.imag + foot)))
    legend = _draw_strokes(scene, axes) | _draw_marks(scene, axes)
    _draw_labels(scene, axes)
    axes.set(xlim=(low.real, (low + size).real), ylim=(low.imag, (low + size).imag), aspect="equal")
    axes.set_axis_off()
    look: dict[str, Any] = {"handlelength": 2.8, "columnspacing": 1.4, "fontsize": 8.5}
    figure.legend(legend.values(), legend, loc="lower center", ncols=-(-entries // rows), **look)
