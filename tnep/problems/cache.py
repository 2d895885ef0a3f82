"""Figures by plan, in bounded memory."""

from collections.abc import Callable

import numpy as np

CAPACITY = 500_000
"""About 70 MB. A full cache starts again empty."""


class Cache:
    """Keyed by a 64-bit hash of the genome: a false match is a one in 10^13 event."""

    def __init__(
        self, genes: int, integers: int, columns: int, capacity: int | None = None
    ) -> None:
        self._integers = integers
        salt = np.random.default_rng(0).integers(2**64, size=genes, dtype=np.uint64)
        self.salt = salt | np.uint64(1)
        self.rows: dict[int, int] = {}
        self.capacity, self.table = capacity or CAPACITY, np.zeros((1, columns))

    def keys(self, genomes: np.ndarray) -> list[int]:
        words = genomes.astype(np.uint64)
        if genomes.shape[1] > self._integers:
            bits = np.ascontiguousarray(genomes[:, self._integers :]).view(np.uint64)
            # A round float has zeros in the low bits, which a product would leave at zero.
            words[:, self._integers :] = bits ^ (bits >> np.uint64(32))
        return (words @ self.salt[: words.shape[1]]).tolist()

    def store(self, keys: list[int], table: np.ndarray) -> None:
        """Add keys that are not here yet."""
        keys, table = keys[: self.capacity], table[: self.capacity]
        if len(self.rows) + len(keys) > self.capacity:
            self.rows.clear()
        start = len(self.rows)
        if start + len(keys) > len(self.table):
            size = min(4 * (start + len(keys)), self.capacity)
            self.table = np.r_[self.table[:start], np.zeros((size - start, self.table.shape[1]))]
        self.table[start : start + len(keys)] = table
        self.rows.update(zip(keys, range(start, start + len(keys)), strict=True))

    def filled(
        self, keys: list[int], price: Callable[[list[int]], np.ndarray]
    ) -> tuple[np.ndarray, bool]:
        """A row for each key, and whether any was new. `price` is asked once for each of those."""
        rows = [self.rows.get(key, -1) for key in keys]
        table = self.table[rows]
        first: dict[int, int] = {}
        if missed := [plan for plan, row in enumerate(rows) if row < 0]:
            twins = [first.setdefault(keys[plan], plan) for plan in missed]
            fresh = list(first.values())
            table[fresh] = found = price(fresh)
            self.store(list(first), found)
            table[missed] = table[twins]
        return table, bool(missed)

    def contents(self) -> tuple[np.ndarray, np.ndarray]:
        return np.fromiter(self.rows, np.uint64, len(self.rows)), self.table[: len(self.rows)]
