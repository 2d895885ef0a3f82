"""An operator of your own. Copy this file and reroute.toml to a folder, and change them."""

import numpy as np
from pydantic import Field

from tnep.operators import Part
from tnep.search import Search


class Reroute(Part):
    """A mutation that swings one end of a new circuit to another bus.

    A corridor that shares a bus with the old one often does the same job for less.
    """

    rate: float = Field(default=0.5, ge=0, le=1)
    """How often it reroutes. Otherwise it adds or removes a circuit. The recipe sets it."""

    def __call__(self, search: Search, genome: np.ndarray) -> np.ndarray:
        problem, rng = search.problem, search.rng  # Draw from this alone, and a seed repeats.
        child = genome.copy()
        counts = child[: problem.integers]  # A view. Any genes after these are k.
        built, room = counts > 0, counts < problem.upper[: problem.integers]
        if built.any() and rng.random() < self.rate:
            old = rng.choice(np.flatnonzero(built))
            table = problem.case.corridors
            ends = np.c_[table["from_bus"], table["to_bus"]][problem.candidates]
            room &= np.isin(ends, ends[old]).any(axis=1)
            room[old] = False
            if room.any():
                counts[old] -= 1
                counts[rng.choice(np.flatnonzero(room))] += 1
                return child
        if built.any() and (rng.random() < 0.5 or not room.any()):
            counts[rng.choice(np.flatnonzero(built))] -= 1
        elif room.any():
            counts[rng.choice(np.flatnonzero(room))] += 1
        return child
