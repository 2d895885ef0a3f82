"""Bounds on flows and angles that every feasible plan keeps, derived from the network."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra, minimum_spanning_tree
from scipy.sparse.linalg import splu

from tnep.network import Grid
from tnep.network.plain import incidence_matrix

_TINY = 1e-12
"""Stands for a length of 0, which SciPy's graphs read as no edge."""


def _amplification(grid: Grid, circuits: np.ndarray, capacitors: np.ndarray) -> np.ndarray:
    """At most how many times the whole transfer each of these series capacitors can carry.

    Shorted, none would carry more than the transfer. Their reactances D add to that by the factor
    1 / (1 - |D / X|), where X, the Thevenin matrix of the other lines, is least with all built.
    """
    incidence, stiff = incidence_matrix(grid), np.where(grid.tie, 1e6, 1)
    matrix = (
        incidence.T @ sparse.diags_array(circuits * grid.susceptance.clip(0) * stiff) @ incidence
    )
    root = np.sqrt(-grid.susceptance[capacitors])
    ports = incidence[capacitors].toarray().T * root
    # A leak to earth joins the islands, and can only lower X.
    leak = 1e-6 * root.min() ** 2 * sparse.eye_array(grid.buses)
    least = np.linalg.eigvalsh(ports.T @ splu(sparse.csc_matrix(matrix + leak)).solve(ports))[0]
    if least <= 1 + 1e-6:
        return np.full(len(root), np.inf)
    return root * np.sqrt((root**-2).sum()) / (1 - 1 / least)


def most_flow_mw(grid: Grid, most_new: np.ndarray, capacity_mw: np.ndarray) -> np.ndarray:
    """The most that one circuit of each corridor can carry, even if it has no rating.

    Flow runs downhill in angle, so no line carries more than all that is injected. Phase shifters,
    links and series capacitors drive flow round loops, and count as injections at their ends.
    """
    circuits, demand = grid.existing + most_new, grid.demand_mw
    most = np.where(circuits > 0, np.maximum(np.abs(grid.flow_min), np.abs(grid.flow_max)), 0.0)
    capacitor = grid.susceptance < 0
    for row in np.flatnonzero(capacitor & np.isinf(most)):
        for bus in (grid.start[row], grid.end[row]):
            beside = (grid.start == bus) | (grid.end == bus)
            beside[row] = False
            through = circuits[beside] @ most[beside] + abs(demand[bus]) + capacity_mw[bus]
            most[row] = min(most[row], through)
    shifted = np.abs(grid.susceptance * grid.shift)
    rated, unrated = grid.link | capacitor & np.isfinite(most), capacitor & np.isinf(most)
    transfer = demand.clip(0).sum() + circuits @ shifted + circuits[rated] @ most[rated]
    if unrated.any():
        gain = _amplification(grid, circuits, unrated)
        most[unrated] = max(transfer, 1.0) * gain + shifted[unrated]
        transfer += circuits[unrated] @ most[unrated]
    return np.where(capacitor, most, np.minimum(most, transfer + shifted))


def _graph(size: int, start: np.ndarray, end: np.ndarray, length: np.ndarray) -> sparse.csr_matrix:
    """Of parallel edges only the shortest is kept."""
    low, high, order = np.minimum(start, end), np.maximum(start, end), np.argsort(length)
    kept = order[np.unique((low * size + high)[order], return_index=True)[1]]
    return sparse.csr_matrix((length[kept], (low[kept], high[kept])), shape=(size, size))


def most_angle(
    grid: Grid, flow_mw: np.ndarray, standing: np.ndarray, optional: np.ndarray
) -> np.ndarray:
    """The angle, in radians, that each `optional` corridor must allow across it while it is empty.

    Where `standing` circuits join its ends, this is the shortest path, each circuit as long as
    the angle across it at `flow_mw`. Elsewhere it bounds the longest way that a plan may join them.
    """
    found, rows = np.zeros(len(standing)), np.flatnonzero(optional & ~grid.link)
    if not len(rows):
        return found
    standing, stiffness = standing & ~grid.link, np.where(grid.link, 1, np.abs(grid.susceptance))
    length = flow_mw * ~grid.tie / stiffness + np.abs(grid.shift) + _TINY
    graph = _graph(grid.buses, grid.start[standing], grid.end[standing], length[standing])
    ports, ends = np.unique([grid.start[rows], grid.end[rows]], return_inverse=True)
    start, end = ends.reshape(2, -1)
    distance = dijkstra(graph, directed=False, indices=ports)[:, ports]
    found[rows] = distance[start, end]
    apart = np.isinf(found[rows])
    if apart.any():
        island = connected_components(graph, directed=False)[1]
        main = int(np.bincount(island).argmax())
        links = (start[apart], end[apart], length[rows[apart]])
        found[rows[apart]] = _between_islands(distance, island[ports], main, *links)
    return found


def _between_islands(
    distance: np.ndarray,
    island: np.ndarray,
    main: int,
    start: np.ndarray,
    end: np.ndarray,
    length: np.ndarray,
) -> np.ndarray:
    """The longest way between the ends of each link, where each link joins two islands.

    Islands that stay apart can be turned until an empty link between them has no angle across it.
    So a tree of links spans each cluster of small islands and the `main` one; a way through it
    crosses each island once, and its links are no longer than the longest spanning tree.
    """
    size = max(island.max(), main) + 1
    outer = (island[start] != main) & (island[end] != main)
    joined = _graph(size, island[start[outer]], island[end[outer]], length[outer])
    clusters = connected_components(joined, directed=False)[1]
    cluster = clusters[np.where(island[start] == main, island[end], island[start])]
    found = np.zeros(len(start))
    for number in np.unique(cluster):
        links = cluster == number
        negated = _graph(size, island[start[links]], island[end[links]], -length[links])
        longest = -minimum_spanning_tree(negated).sum()
        ports = np.unique([start[links], end[links]])
        for crossed in np.unique(island[ports]):
            inside = ports[island[ports] == crossed]
            longest += distance[np.ix_(inside, inside)].max()
        found[links] = longest
    return found
