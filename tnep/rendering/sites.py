"""Where the buses of a result stand in its pictures, in inches."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tnep.rendering.layout import MOST_TIDIED, fitted, lay_out

_ROUNDS, _FOR_A_TRANSFORMER, _NEW_INCHES = 150, 1.45, 0.12
"""The room between two buses is so many times the usual; a new circuit shows for so far."""


def _guessed(points: np.ndarray, links: np.ndarray) -> np.ndarray:
    """A bus with no place takes the mean of its neighbours' or, with none, that of all."""
    own, other = np.concatenate([links, links[:, ::-1]]).T
    while (next_to := np.isnan(points[own]) & ~np.isnan(points[other])).any():
        sums, counts = np.zeros_like(points), np.bincount(own[next_to], minlength=len(points))
        np.add.at(sums, own[next_to], points[other[next_to]])
        points = np.where(counts, sums / counts.clip(1), points)
    return np.where(np.isnan(points), np.nanmean(points), points)


def _parted(points: np.ndarray, step: float) -> np.ndarray:
    """Buses of one station share their coordinates; they are set in a ring round them."""
    _, site, sharing = np.unique(points.round(3), return_inverse=True, return_counts=True)
    turn = np.empty(len(points))
    turn[np.argsort(site, kind="stable")] = np.arange(len(points))
    size = sharing[site]
    return points + (size > 1) * 0.4 * step * np.sqrt(size) * np.exp(2j * np.pi * turn / size)


def _cleared(points: np.ndarray, room: float, links: np.ndarray, least: np.ndarray) -> np.ndarray:
    """Buses are pushed apart until they have `room`, and each link its `least` length."""
    from scipy.spatial import KDTree

    links, least = links[least > room], least[least > room]
    for _ in range(_ROUNDS):
        near = KDTree(np.c_[points.real, points.imag]).query_pairs(room, output_type="ndarray")
        (one, other), wanted = np.r_[near, links].T, np.r_[np.full(len(near), room), least]
        apart = points[one] - points[other]
        lacking = (wanted - abs(apart)).clip(0)
        if lacking.max(initial=0) < 0.02 * room:
            break
        push, points = np.exp(1j * np.angle(apart)) * lacking / 3, points.copy()
        np.add.at(points, one, push)
        np.add.at(points, other, -push)
    return points


class Sites:
    """Of the rows of an `Evaluation`. They are `mapped` if most buses have coordinates."""

    def __init__(self, buses: Sequence[Any], corridors: Sequence[Any]) -> None:
        self.buses, self.corridors, count = buses, corridors, len(buses)
        places = [(bus.x, bus.y) for bus in buses if None not in (bus.x, bus.y)]
        self.lacking = count - len(places)
        self.mapped = len(set(places)) > 1 and self.lacking <= count / 4
        row = {bus.bus: n for n, bus in enumerate(self.buses)}
        ends = [sorted((row[c.from_bus], row[c.to_bus])) for c in self.corridors]
        self.links = np.array(ends, dtype=int).reshape(-1, 2)
        self.named = count <= MOST_TIDIED
        self.inside = self.named and max(len(bus.bus) for bus in self.buses) <= 3
        # Real places crowd together, and so need smaller marks.
        self.scale = float(np.clip(np.sqrt(60 / count), 0.25, 1)) * (
            0.85 if self.mapped and self.named and count > 30 else 1
        )
        self.diameter = 17 / 72 * (self.scale if self.inside else min(0.45, 4.5 / np.sqrt(count)))
        """Of a bus's mark."""
        height = float(np.clip(1.05 * np.sqrt(count), 2.6, 7.4))
        self.box = (7.0 if count > 8 else 5.0, height)

    @cached_property
    def points(self) -> np.ndarray:
        room = self.diameter * (1.6 if self.inside else 2 if self.named else 1.4)
        if self.mapped:
            xy = np.array([(bus.x, bus.y) for bus in self.buses], dtype=float)
            points = fitted(_guessed(xy[:, 0] + 1j * xy[:, 1], self.links), *self.box)
        else:
            points = self._laid_out()
        least = [
            max(
                _FOR_A_TRANSFORMER * room * (c.kind == "substation"),
                (self.diameter + _NEW_INCHES) * bool(c.new),
            )
            for c in self.corridors
        ]
        return _cleared(_parted(points, 1.3 * room), room, self.links, np.array(least))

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
