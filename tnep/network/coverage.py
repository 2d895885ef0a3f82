"""Which outages N-1 covers, by the plain path. The compiled twin is `is_covered`."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order

from tnep.network.grid import Grid
from tnep.network.plain import islands, left_by


def splitting(grid: Grid, circuits: np.ndarray) -> np.ndarray:
    """By corridor, whether the loss of one circuit parts its ends.

    In a depth-first tree, that is so of a branch from below which nothing else leads up (Tarjan).
    """
    live, root = np.flatnonzero(circuits), grid.buses
    firsts = np.unique(islands(grid, circuits), return_index=True)[1]
    ends = np.r_[grid.start[live], firsts], np.r_[grid.end[live], np.full(len(firsts), root)]
    graph = sparse.csr_matrix((np.ones(len(ends[0])), ends), shape=(root + 1, root + 1))
    order, parent = depth_first_order(graph, root, directed=False)
    turn, pairs = np.argsort(order), np.array([grid.start, grid.end])
    upper, lower = np.take_along_axis(pairs, np.argsort(turn[pairs], axis=0), axis=0)
    rising = np.bincount(lower, circuits, root + 1) - np.bincount(upper, circuits, root + 1)
    across, above = rising.tolist(), parent.tolist()
    for bus in order[:0:-1].tolist():
        across[above[bus]] += across[bus]
    return (circuits == 1) & (parent[lower] == upper) & (np.array(across)[lower] == 1)


def covered(grid: Grid, circuits: np.ndarray) -> np.ndarray:
    """By corridor, under corrective N-1. Parts that a link joins are not split."""
    found = (circuits > 0) & grid.secured
    return found & ~splitting(grid, circuits) if grid.exempt else found


def securable(grid: Grid, circuits: np.ndarray) -> np.ndarray:
    """By corridor, under preventive N-1: the lines must hold together without the circuit."""
    lines = circuits * ~grid.link
    return (lines > 0) & grid.secured & ~splitting(grid, lines)


def cut_off(grid: Grid, circuits: np.ndarray, lost: int) -> np.ndarray:
    """The buses on the smaller side of an outage that splits the network; else none."""
    island = islands(grid, left_by(circuits, lost))
    one, other = (np.flatnonzero(island == island[bus[lost]]) for bus in (grid.end, grid.start))
    if one[0] == other[0]:
        return one[:0]
    return min(one, other, key=lambda side: (len(side), grid.capacity_mw[side].sum()))
