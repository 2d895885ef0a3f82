"""Mutations that add, remove and move whole circuits."""

import numpy as np
from pydantic import Field

from tnep.operators.part import Part
from tnep.operators.stages import retime
from tnep.search import Search


def _pick(search: Search, allowed: np.ndarray) -> np.ndarray:
    """One of the places where `allowed` is true, or none."""
    places = np.flatnonzero(allowed)
    return places[search.rng.integers(len(places), size=1)] if len(places) else places


def nudge_k(search: Search, genome: np.ndarray) -> None:
    """Scale about one of the continuous genes, in place."""
    k, problem = genome[search.problem.integers :], search.problem
    if len(k):
        chosen = search.rng.random(len(k)) < 1 / len(k)
        k *= np.exp(chosen * search.rng.normal(0, 0.4, len(k)))
        np.clip(genome, problem.lower, problem.upper, out=genome)


class AddRemoveSwap(Part):
    """With probability `rate`, add a circuit, remove one or move one; `moves` times on average.

    In stages, a fourth kind of move brings a circuit forward or puts it off.
    """

    rate: float = Field(default=1, ge=0, le=1)
    moves: float = Field(default=1, ge=1)

    def __call__(self, search: Search, genome: np.ndarray) -> np.ndarray:
        rng, whole = search.rng, search.problem.integers
        if rng.random() >= self.rate:
            return genome
        child = genome.copy()
        counts, kinds = child[:whole], 3 + (search.problem.stage_count > 1)
        for _ in range(rng.geometric(1 / self.moves)):
            room, move = search.problem.room(child), rng.integers(kinds)
            if move == 3 and counts.any():
                retime(search, child)
                continue
            adds, removes = move != 0 or not counts.any(), move != 1 or not room.any()
            if removes:
                taken = _pick(search, counts > 0)
                counts[taken] -= 1
                room[taken] = False
            if adds:
                counts[_pick(search, room)] += 1
        nudge_k(search, child)
        return child


class Ruin(Part):
    """Clear up to `corridors` neighbouring corridors and add up to `added` circuits near them.

    Repair then has to find another way through that part of the network.
    """

    corridors: int = Field(default=4, ge=1)
    added: int = Field(default=2, ge=0)

    def __call__(self, search: Search, genome: np.ndarray) -> np.ndarray:
        problem, rng, child = search.problem, search.rng, genome.copy()
        grid, counts = problem.facets.grid, child[: problem.integers]
        start, end = grid.start[problem.candidates], grid.end[problem.candidates]
        touched, cleared = np.zeros(grid.buses, dtype=bool), np.zeros(len(counts), dtype=bool)
        for _ in range(rng.integers(1, self.corridors + 1)):
            near = (touched[start] | touched[end]) & (counts > 0)
            taken = _pick(search, near if near.any() and rng.random() < 0.7 else counts > 0)
            counts[taken] = 0
            touched[start[taken]] = touched[end[taken]] = cleared[taken] = True
        for _ in range(rng.integers(self.added + 1)):
            room = problem.room(child) & ~cleared
            near = (touched[start] | touched[end]) & room
            counts[_pick(search, near if near.any() and rng.random() < 0.7 else room)] += 1
        nudge_k(search, child)
        return child
