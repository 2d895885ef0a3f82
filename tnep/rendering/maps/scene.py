"""What a map shows. Places are complex numbers in inches, and sizes and widths are in points."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

MARGIN = 0.45
LEAST_BOLD = 0.6
"""What is new or wrong is never drawn at a smaller scale than this."""


class Pen(NamedTuple):
    colour: str
    width: float
    dashes: tuple[float, ...] = ()
    """In widths."""
    cased: bool = False
    """Bold, and with a white edge, so that it shows on top of others."""


class Symbol(NamedTuple):
    shape: str
    size: float
    fill: str
    edge: str


def _polygon(corners: int, turn: float = 0, radius: float = 0.5) -> np.ndarray:
    return radius * np.exp(2j * np.pi * (np.arange(corners) + turn) / corners)


SHAPES = {
    "circle": [_polygon(32)],
    "square": [_polygon(4, 0.5, 0.5**0.5)],
    "hexagon": [_polygon(6, 0.5)],
    "windings": [_polygon(20, radius=0.3) + side for side in (-0.2, 0.2)],
    "valve": [np.array([-0.5 + 0.35j, -0.5 - 0.35j, 0.5 + 0.35j, 0.5 - 0.35j])],
}
"""Each as its outlines, one unit wide."""


class Stroke(NamedTuple):
    kind: str
    start: complex
    end: complex
    aside: complex
    """This, and each size, grows less than the map does when it is zoomed."""


class Mark(NamedTuple):
    kind: str
    at: complex
    scale: float
    turn: complex = 1
    bold: bool = False


class Label(NamedTuple):
    text: str
    size: float
    colour: str
    anchors: Sequence[complex]
    """Where it may stand, the best first."""
    sides: Sequence[complex]
    """The directions in which it may stand off, by `gap`. With none it is set on its anchor."""
    gap: float = 0.0


class Subject(NamedTuple):
    """A corridor or a bus, for the pointer and for the rows of tables."""

    key: str
    words: str
    start: complex
    end: complex


@dataclass(frozen=True, eq=False)
class Scene:
    points: np.ndarray
    radius: float
    """Of a bus's mark, in inches."""
    scale: float
    """Of the pens. Zooming brings it up to 1."""
    pens: dict[str, list[Pen]]
    symbols: dict[str, Symbol]
    """Both go by their names in the legend, and the last is drawn on top."""
    strokes: list[Stroke]
    marks: list[Mark]
    labels: list[Label]
    """The most important first."""
    subjects: list[Subject]

    @cached_property
    def size(self) -> complex:
        across, down = np.ptp(self.points.real), np.ptp(self.points.imag)
        return complex(max(across + 2 * MARGIN, 7.0), down + 2 * MARGIN)

    @cached_property
    def corner(self) -> complex:
        """The lower left."""
        x, y = self.points.real, self.points.imag
        return complex(x.min() + x.max(), y.min() + y.max()) / 2 - self.size / 2

    def scale_of(self, bold: bool) -> float:
        return max(self.scale, LEAST_BOLD * bold)

    def growth(self, zoom: float, bold: bool = False) -> float:
        """Of marks and strokes on the screen."""
        return min(zoom**0.5, 1 / self.scale_of(bold))

    @cached_property
    def used_pens(self) -> dict[str, list[Pen]]:
        kinds = {stroke.kind for stroke in self.strokes}
        return {kind: pens for kind, pens in self.pens.items() if kind in kinds}

    @cached_property
    def used_symbols(self) -> dict[str, Symbol]:
        kinds = {mark.kind for mark in self.marks}
        return {kind: symbol for kind, symbol in self.symbols.items() if kind in kinds}
