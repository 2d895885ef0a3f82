"""What a search remembers, in bounded memory."""

import numpy as np

CAPACITY = 500_000
"""About 70 MB. A full cache starts again empty."""
_TRAIL_GENES = 2_000_000


class Cache:
    """Keyed by a 64-bit hash of the genome: a false match is a one in 10^13 event."""

    def __init__(self, genes: int, integers: int, columns: int) -> None:
        self._integers = integers
        salt = np.random.default_rng(0).integers(2**64, size=genes, dtype=np.uint64)
        self.salt = salt | np.uint64(1)
        self.rows: dict[int, int] = {}
        self.table = np.zeros((CAPACITY, columns))

    def keys(self, genomes: np.ndarray) -> list[int]:
        words = genomes.astype(np.uint64)
        if genomes.shape[1] > self._integers:
            bits = np.ascontiguousarray(genomes[:, self._integers :]).view(np.uint64)
            # A round float has zeros in the low bits, which a product would leave at zero.
            words[:, self._integers :] = bits ^ (bits >> np.uint64(32))
        return (words @ self.salt).tolist()

    def store(self, keys: list[int], table: np.ndarray) -> None:
        """Add keys that are not here yet."""
        keys, table = keys[: len(self.table)], table[: len(self.table)]
        if len(self.rows) + len(keys) > len(self.table):
            self.rows.clear()
        start = len(self.rows)
        self.table[start : start + len(keys)] = table
        self.rows.update(zip(keys, range(start, start + len(keys)), strict=True))

    def contents(self) -> tuple[np.ndarray, np.ndarray]:
        return np.fromiter(self.rows, np.uint64, len(self.rows)), self.table[: len(self.rows)]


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
