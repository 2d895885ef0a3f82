"""Making plans feasible."""

import numpy as np
from pydantic import Field

from tnep.operators.part import Part
from tnep.search import Search


class HybridRepair(Part):
    """Add the circuit that the hybrid LP uses most, until it uses none.

    This is the heuristic of Villasana, Garver and Salon. Each plan sees its own prices, spread
    by the factor exp(`noise`), so that repairs differ. Each plan on the way is counted.
    """

    noise: float = Field(default=0.5, ge=0, le=3)

    def __call__(self, search: Search, genomes: np.ndarray) -> np.ndarray:
        return search.repair(genomes, self.noise)
