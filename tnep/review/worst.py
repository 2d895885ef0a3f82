"""Findings by outage and element, of which a large network may have millions."""

import numpy as np

OUTAGE, ELEMENT, SEVERITY = range(3)


class Worst:
    """Keeps each element's worst row, and then the worst of the rest, up to `most` in all."""

    def __init__(self, most: int, figures: int) -> None:
        self._most, self._blocks, self._held = most, [np.zeros((0, 3 + figures))], 0
        self.omitted = 0

    def add(
        self, outage: int, where: np.ndarray, severity: np.ndarray, *figures: np.ndarray
    ) -> None:
        """`where` masks the elements, by which the other arrays go."""
        if len(at := np.flatnonzero(where)):
            columns = np.full(len(at), outage), at, *(each[at] for each in (severity, *figures))
            self._blocks.append(np.column_stack(columns))
            self._held += len(at)
        if self._held > 20 * self._most:
            self.rows()

    def rows(self) -> np.ndarray:
        """The intact network first, and then by falling severity."""
        rows = np.concatenate(self._blocks)
        rows = rows[np.argsort(-rows[:, SEVERITY].round(9), kind="stable")]
        is_outage = rows[:, OUTAGE] >= 0
        later = np.ones(len(rows), dtype=bool)
        later[np.unique(2 * rows[:, ELEMENT] + is_outage, return_index=True)[1]] = False
        kept = np.sort(np.argsort(later, kind="stable")[: self._most])
        self.omitted += len(rows) - len(kept)
        self._blocks, self._held = [rows[kept[np.argsort(is_outage[kept], kind="stable")]]], 0
        return self._blocks[0]
