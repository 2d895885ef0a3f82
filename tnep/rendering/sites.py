"""Where the buses of a result stand in its pictures, in inches."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tnep.rendering.layout import MOST_TIDIED, fitted, lay_out


def _parted(points: np.ndarray, step: float) -> np.ndarray:
    """Buses of one station share their coordinates; they are set in a ring round them."""
    _, site, sharing = np.unique(points.round(2), return_inverse=True, return_counts=True)
    turn = np.empty(len(points))
    turn[np.argsort(site, kind="stable")] = np.arange(len(points))
    size = sharing[site]
    return points + (size > 1) * 0.4 * step * np.sqrt(size) * np.exp(2j * np.pi * turn / size)


def _cleared(points: np.ndarray, room: float) -> np.ndarray:
    """Buses whose marks would cover one another are pushed apart."""
    for _ in range(60):
        apart = points[:, None] - points
        points = (
            points + (apart / abs(apart).clip(1e-9) * (room - abs(apart)).clip(0)).sum(axis=1) / 4
        )
    return points


class Sites:
    """Of the rows of an `Evaluation`. They are `mapped` if every bus has coordinates."""

    def __init__(self, buses: Sequence[Any], corridors: Sequence[Any]) -> None:
        self.buses, self.corridors = buses, corridors
        places = Counter((bus.x, bus.y) for bus in buses)
        self.lacking = sum(count for place, count in places.items() if None in place)
        self.mapped = len(places) > 1 and not self.lacking
        count, row = len(self.buses), {bus.bus: n for n, bus in enumerate(self.buses)}
        ends = [sorted((row[c.from_bus], row[c.to_bus])) for c in self.corridors]
        self.links = np.array(ends, dtype=int).reshape(-1, 2)
        self.named = count <= MOST_TIDIED
        self.inside = self.named and max(len(bus.bus) for bus in self.buses) <= 3
        self.scale = float(np.clip(np.sqrt(60 / count), 0.4, 1))
        height = float(np.clip(1.05 * np.sqrt(count), 2.6, 7.4))
        self.box = (7.0 if count > 8 else 5.0, height)

    @cached_property
    def points(self) -> np.ndarray:
        if not self.mapped:
            return self._laid_out()
        places = np.array([complex(bus.x or 0, bus.y or 0) for bus in self.buses])
        points = _parted(fitted(places, *self.box), 0.4 if self.named else 0.03)
        return _cleared(points, 0.3 * self.scale) if self.inside else points

    def _laid_out(self) -> np.ndarray:
        """Buses with no circuit and no load are set in rows below the rest."""
        used = np.array([bus.load_mw != 0 for bus in self.buses])
        used[self.links.ravel()] = True
        points = np.zeros(len(used), dtype=complex)
        points[used] = lay_out(int(used.sum()), (used.cumsum() - 1)[self.links], *self.box)
        step = 0.4 if self.inside else 1.0 if self.named else 0.1
        row, place = np.divmod(np.arange((~used).sum()), int(self.box[0] / step))
        points[~used] = step * place - 0.4j * min(1, step / 0.4) * row - 0.5j
        return points
