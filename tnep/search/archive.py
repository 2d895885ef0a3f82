"""The feasible plans seen so far that no other beats in every objective."""

import numpy as np

_ROUNDING = 1e-9
"""A relative difference this small is no gain."""

EVALUATION, SECONDS, COST, VALUES = 0, 1, 2, slice(3, None)
"""The columns of a row."""


class Archive:
    """Of plans with equal objectives, the first one stays."""

    def __init__(self, genes: int, objectives: int) -> None:
        self.genomes, self.rows = np.zeros((0, genes)), np.zeros((0, 3 + objectives))
        self.log: list[list[float]] = []
        """The row of every plan that ever entered, in order."""

    def offer(self, genome: np.ndarray, row: list[float]) -> bool:
        """Whether the plan entered."""
        values = np.array(row[VALUES])
        lead, slack = self.rows[:, VALUES] - values, _ROUNDING * np.abs(values)
        if (lead <= slack).all(axis=1).any():
            return False
        kept = (lead < -slack).any(axis=1)
        self.genomes = np.vstack([self.genomes[kept], genome])
        self.rows = np.vstack([self.rows[kept], row])
        self.log.append(row)
        return True

    def stored(self) -> list[list]:
        return [self.genomes.tolist(), self.rows.tolist(), self.log]

    def restore(self, genomes: list, rows: list, log: list) -> None:
        if rows:
            self.genomes, self.rows, self.log = np.array(genomes), np.array(rows), log
