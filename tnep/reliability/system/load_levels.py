"""A load curve as a distribution of the load level, a share of the case's loads."""

import numpy as np

from tnep.case import LoadCurve

_SAME = 1e-12


class Levels:
    """Masses at some levels and, for a polyline, even densities between them."""

    def __init__(self, curve: LoadCurve) -> None:
        given, share = np.array(curve.load_pu), np.array(curve.share)
        if curve.kind == "steps":
            given, share = given[share > 0], share[share > 0]
        self.hours = curve.hours
        self.level, rank = np.unique(given, return_inverse=True)
        self.lowest, self.top = float(self.level[0]), float(self.level[-1])
        size = len(self.level)
        self.continuous = curve.kind == "polyline" and size > 1
        self.series = given if curve.kind == "hourly" or size == 1 else None
        """The levels in time order, if the curve has one."""
        between: np.ndarray = np.zeros(size)  # The mass just below each level.
        if curve.kind == "polyline":
            flat = rank[1:] == rank[:-1]
            mass = np.bincount(rank[:-1], np.diff(share) * flat, size)
            between = np.bincount(rank[:-1], np.diff(share) * ~flat, size)
        else:
            even = np.full(len(given), 1 / len(given))
            mass = np.bincount(rank, share if curve.kind == "steps" else even, size)
        width = np.diff(self.level, prepend=self.lowest - 1)
        middle = self.level - width / 2
        # Row i of these tables is for a threshold with i levels at or below it.
        self._next = np.r_[self.level, self.top]
        self._padded = np.r_[-np.inf, self.level, np.inf]
        self._density = np.r_[between / width, 0]
        self._tail = _from_the_top(mass + np.r_[between[1:], 0])
        self._moment = _from_the_top(mass * self.level + np.r_[(between * middle)[1:], 0])
        before = np.roll(rank, 1)
        up = rank > before
        passed = np.bincount(before[up] + 1, None, size + 1)
        self._rises = np.cumsum(passed - np.bincount(rank[up] + 1, None, size + 1)) / len(given)
        self.mean = float(self._moment[0])

    def _row(self, level: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.level, level, side="right")

    def beyond(self, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The share of the time spent above `level`, and the integral of the load over it."""
        row = self._row(level)
        if not self.continuous:
            return self._tail[row], self._moment[row]
        part = self._density[row] * (self._next[row] - level)
        return self._tail[row] + part, self._moment[row] + part * (self._next[row] + level) / 2

    def exceeds(self, level: np.ndarray) -> np.ndarray:
        return self.beyond(level)[0]

    def inside(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last level strictly between two; they cross if there is none."""
        if self.continuous:
            return np.maximum(low + 1e-9, self.lowest), high - 1e-9
        return self._padded[self._row(low + _SAME) + 1], self._padded[self._row(high - _SAME)]

    def rises(self, level: np.ndarray) -> np.ndarray:
        """How often an hour the load steps above `level`. The year's end joins its start."""
        return self._rises[self._row(level)]

    def entries(self, low: np.ndarray, high: np.ndarray) -> float:
        """How often an hour the load steps into any of the sorted ranges `(low, high]`."""
        assert self.series is not None
        within = np.zeros(len(self.series), dtype=bool)
        for start, end in zip(low, high, strict=True):
            within |= (self.series > start) & (self.series <= end)
        return (np.count_nonzero(within[1:] > within[:-1]) + (within[0] > within[-1])) / len(within)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Independent levels."""
        share = rng.random(count)
        row = np.maximum(np.searchsorted(-self._tail, -share), 1)
        between = self._density[row] * (self._next[row] - self._next[row - 1])
        past = share - self._tail[row]
        sloping = self._next[row] - past / np.maximum(self._density[row], 1e-300)
        return np.where(past < between, sloping, self._next[row - 1])


def _from_the_top(values: np.ndarray) -> np.ndarray:
    return np.r_[np.cumsum(values[::-1])[::-1], 0]
