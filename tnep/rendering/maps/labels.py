"""Places for labels. One that has no room waits for a zoom at which it has."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from rich.cells import cell_len

from tnep.rendering.maps.scene import Label, Scene

ZOOMS = 1, 2, 4, 8, 16
_CELL, _MOST_AT_FIRST = 0.025, 160
"""Inches; and the labels of the whole map that stand off their anchors."""


class Placed(NamedTuple):
    label: Label
    at: complex
    gap: complex = 0
    aside: complex = 0
    """Its middle is so many inches off on the screen. The gap grows as the marks do."""
    zoom: int = 1


def half_size(label: Label) -> complex:
    lines, em = label.text.split("\n"), label.size / 72
    return complex(0.33 * max(map(cell_len, lines)) + 0.1, 0.58 * len(lines)) * em


class _Sheet:
    """The map at one zoom, as cells that are free or taken."""

    def __init__(self, scene: Scene, zoom: int) -> None:
        self._corner, self._zoom, self._growth = scene.corner, zoom, scene.growth(zoom)
        size, radius = scene.size * zoom / _CELL, scene.radius * self._growth
        self._taken = np.zeros((int(size.real) + 1, int(size.imag) + 1), dtype=bool)
        self._lines = np.zeros_like(self._taken)
        for mark in scene.marks:
            self._taken[self._box(mark.at, 0, complex(radius, radius))] = True
        for stroke in scene.strokes if zoom == 1 else ():
            steps = 2 + int(abs(stroke.end - stroke.start) / _CELL)
            path = (np.linspace(stroke.start, stroke.end, steps) - scene.corner) / _CELL
            self._lines[path.real.astype(int), path.imag.astype(int)] = True

    def _box(self, at: complex, aside: complex, half: complex) -> tuple[slice, slice]:
        middle = (at - self._corner) * self._zoom + aside
        low, high = (middle - half) / _CELL, (middle + half) / _CELL
        return slice(round(low.real), round(high.real)), slice(round(low.imag), round(high.imag))

    def _under(self, one: Placed) -> tuple[slice, slice]:
        return self._box(one.at, one.gap * self._growth + one.aside, half_size(one.label))

    def take(self, one: Placed) -> None:
        self._taken[self._under(one)] = True

    def crossed(self, one: Placed) -> int | None:
        """How much of the strokes a label would cover there; None if the place is not free."""
        across, down = box = self._under(one)
        width, height = self._taken.shape
        if min(across.start, down.start, width - across.stop, height - down.stop) < 0:
            return None
        if self._taken[box].any():
            return None
        return int(self._lines[box].sum())


def _spots(label: Label, zoom: int) -> Iterator[Placed]:
    half = half_size(label)
    for at in label.anchors:
        for side in label.sides:
            # As far out as brings the edge of its box to the gap.
            reach = 1 / max(abs(side.real) / half.real, abs(side.imag) / half.imag)
            yield Placed(label, at, side * label.gap, side * (reach + 1.5 * _CELL), zoom)


def _best_spot(sheet: _Sheet, spots: Iterator[Placed]) -> Placed | None:
    best, least = None, 0
    for spot in spots:
        if (crossed := sheet.crossed(spot)) == 0:
            return spot
        if crossed and (not best or crossed < least):
            best, least = spot, crossed
    return best


def place(scene: Scene, zooms: tuple[int, ...] = ZOOMS) -> list[Placed]:
    fixed = [Placed(label, label.anchors[0]) for label in scene.labels if not label.sides]
    waiting, placed = [label for label in scene.labels if label.sides], list[Placed]()
    most = _MOST_AT_FIRST if scene.scale > 0.5 else _MOST_AT_FIRST // 4
    for zoom in zooms:
        if not waiting:
            break
        sheet, left = _Sheet(scene, zoom), []
        for one in placed:
            sheet.take(one)
        for label in waiting:
            if len(placed) < most * zoom**2 and (spot := _best_spot(sheet, _spots(label, zoom))):
                placed.append(spot)
                sheet.take(spot)
            else:
                left.append(label)
        waiting = left
    return fixed + placed
