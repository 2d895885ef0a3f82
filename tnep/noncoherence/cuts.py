"""The shortfall of a transport network at every load, from a few minimum cuts.

SciPy's maximum flow takes whole capacities only, which would blur the thresholds.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

SUPPLY, _DEMAND = -1, -2
_VAST_MW = 1e14

Link = tuple[int, int, float]


def _supply_side(links: Sequence[Link]) -> set[int]:
    """The supply's side of a minimum cut, by shortest augmenting paths."""
    room: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for start, end, limit in links:
        room[start][end] += limit
        room[end][start] += limit
    while True:
        came_from, queue = {SUPPLY: SUPPLY}, [SUPPLY]
        for node in queue:
            for other, free in room[node].items():
                if free > 0 and other not in came_from:
                    came_from[other] = node
                    queue.append(other)
        if _DEMAND not in came_from:
            return set(came_from)
        path, node = [], _DEMAND
        while node != SUPPLY:
            path.append((came_from[node], node))
            node = came_from[node]
        push = min(room[start][end] for start, end in path)
        for start, end in path:
            room[start][end] -= push
            room[end][start] += push


def corners(
    links: Sequence[Link], loads: Sequence[tuple[int, float]]
) -> Iterator[tuple[float, float]]:
    """Pairs (c, w) such that the least shedding at total load L is sum(w * max(0, L - c)).

    `loads` are (node, share). A cut lets through its links' limits plus L times the shares on the
    supply's side; the served load is the lower envelope of these lines, found by intersection.
    """

    def cut(load_mw: float) -> tuple[float, float]:
        side = _supply_side([*links, *((node, _DEMAND, load_mw * share) for node, share in loads)])
        crossing = sum(limit for start, end, limit in links if (start in side) != (end in side))
        return crossing, sum(share for node, share in loads if node in side)

    pending = [((0.0, sum(share for _, share in loads)), cut(_VAST_MW))]
    while pending:
        left, right = pending.pop()
        if left[1] <= right[1]:
            continue
        load_mw = (right[0] - left[0]) / (left[1] - right[1])
        # At zero load every cut through no link ties, so look just above it.
        middle = cut(max(load_mw, 1e-9)) if len(loads) > 1 else left
        if right[1] < middle[1] < left[1]:
            pending += [(left, middle), (middle, right)]
        else:
            yield load_mw, left[1] - right[1]
