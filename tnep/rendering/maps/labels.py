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
    aside: complex
    """In inches on the screen."""
    zoom: int


def half_size(label: Label) -> complex:
    lines, em = label.text.split("\n"), label.size / 72
    return complex(0.33 * max(map(cell_len, lines)) + 0.1, 0.58 * len(lines)) * em


class _Sheet:
    """The map at one zoom, as cells that are free or taken."""

    def __init__(self, scene: Scene, zoom: int) -> None:
        self._corner, self._zoom, size = scene.corner, zoom, scene.size * zoom / _CELL
        self._taken = np.zeros((int(size.real) + 1, int(size.imag) + 1), dtype=bool)
        self._lines = np.zeros_like(self._taken) if zoom == 1 else None
        radius = scene.radius * scene.growth(zoom)
        for at in scene.points.tolist():
            self.take(at, 0, complex(radius, radius))
        for stroke in scene.strokes if self._lines is not None else ():
            steps = 2 + int(abs(stroke.end - stroke.start) / _CELL)
            path = (np.linspace(stroke.start, stroke.end, steps) - scene.corner) / _CELL
            self._lines[path.real.astype(int), path.imag.astype(int)] = True  # type: ignore[index]

    def _box(self, at: complex, aside: complex, half: complex) -> tuple[slice, slice]:
        middle = (at - self._corner) * self._zoom + aside
        low, high = (middle - half) / _CELL, (middle + half) / _CELL
        return slice(round(low.real), round(high.real)), slice(round(low.imag), round(high.imag))

    def take(self, at: complex, aside: complex, half: complex) -> None:
        self._taken[self._box(at, aside, half)] = True

    def crossed(self, at: complex, aside: complex, half: complex) -> int | None:
        """How much of the strokes a label would cover there; None if the place is not free."""
        across, down = box = self._box(at, aside, half)
        width, height = self._taken.shape
        if min(across.start, down.start, width - across.stop, height - down.stop) < 0:
            return None
        if self._taken[box].any():
            return None
        return 0 if self._lines is None else int(self._lines[box].sum())


def _spots(label: Label, gap: float) -> Iterator[tuple[complex, complex]]:
    half = half_size(label)
    for at in label.anchors:
        for side in label.sides:
            # As far out as brings the edge of its box to the gap.
            reach = min(
                half.real / max(abs(side.real), 1e-9), half.imag / max(abs(side.imag), 1e-9)
            )
            yield at, side * (gap + reach)


def _best_spot(sheet: _Sheet, label: Label, gap: float) -> tuple[complex, complex] | None:
    half, best, least = half_size(label), None, 0
    for spot in _spots(label, gap):
        crossed = sheet.crossed(*spot, half)
        if crossed == 0:
            return spot
        if crossed and (not best or crossed < least):
            best, least = spot, crossed
    return best


def place(scene: Scene, zooms: tuple[int, ...] = ZOOMS) -> list[Placed]:
    fixed = [Placed(label, label.anchors[0], 0, 1) for label in scene.labels if not label.sides]
    waiting, placed = [label for label in scene.labels if label.sides], list[Placed]()
    most = _MOST_AT_FIRST if scene.scale > 0.5 else _MOST_AT_FIRST // 4
    for zoom in zooms:
        if not waiting:
            break
        sheet, left = _Sheet(scene, zoom), []
        for one in placed:
            sheet.take(one.at, one.aside, half_size(one.label))
        for label in waiting:
            gap = label.gap * scene.growth(zoom) + 1.5 * _CELL
            if len(placed) < most * zoom**2 and (spot := _best_spot(sheet, label, gap)):
                placed.append(Placed(label, *spot, zoom))
                sheet.take(*spot, half_size(label))
            else:
                left.append(label)
        waiting = left
    return fixed + placed
