"""The paths that local searches have walked, in bounded memory."""

import numpy as np

from tnep.problems.cache import CAPACITY, Cache

_TRAIL_GENES = 2_000_000


class Trails:
    """Where a local search ended from each plan that it passed, so that no path is walked twice."""

    def __init__(self, cache: Cache) -> None:
        self._keys = cache.keys
        self._rows: dict[int, int] = {}
        self._ends: list[np.ndarray] = []

    def end_from(self, genome: np.ndarray) -> np.ndarray | None:
        row = self._rows.get(self._keys(genome[None])[0])
        return None if row is None else self._ends[row].copy()

    def add(self, path: list[np.ndarray], end: np.ndarray) -> None:
        if len(self._ends) * len(end) > _TRAIL_GENES or len(self._rows) > CAPACITY / 5:
            self._rows, self._ends = {}, []
        row = self._rows.get(self._keys(end[None])[0], len(self._ends))
        if row == len(self._ends):
            self._ends.append(end.copy())
        self._rows |= dict.fromkeys(self._keys(np.array([*path, end])), row)

    def stored(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array(list(self._rows.items()), dtype=np.uint64), np.array(self._ends)

    def restore(self, rows: np.ndarray, ends: np.ndarray) -> None:
        self._rows, self._ends = dict(rows.tolist()), list(ends)
