"""Islands and bridges, found from the graph and never from a pivot that is nearly zero.

A tree is grown through each island. Every line outside the trees closes a loop, and a lone circuit
that lies on no loop is a bridge.
"""

from typing import Any

import numpy as np

from tnep.compiled import fields, inner_kernel

LINE = fields(
    start=np.uint32,
    end=np.uint32,
    far=np.uint32,  # The bus at its end; a tie's `end` is the node inside it.
    corridor=np.uint32,
    circuits=np.uint32,
    entry=np.uint32,  # Its place in the factors.
    susceptance=float,  # Of one circuit.
    shift=float,
    low=float,  # The limits, as angles across the line.
    high=float,
    bridge=bool,
    secured=bool,
    exempt=bool,  # These two are those of the `Grid`.
)
"""A corridor that has a circuit in service."""
BUS = fields(island=int, depth=int, parent=int, first_end=int, next_queued=int)
"""`parent` is the line towards the island's reference bus, where it is -1."""


@inner_kernel
def find_islands(
    lines: np.ndarray, count: int, buses: np.ndarray, steps: np.ndarray, next_end: np.ndarray
) -> int:
    """Number the islands of the first `count` lines. A reference bus is the last in `steps`."""
    for place in range(len(buses)):
        buses[place].first_end = buses[place].island = -1
    for line in range(count):  # Line n has the ends 2 n and 2 n + 1.
        start, end = buses[lines[line].start], buses[lines[line].end]
        next_end[2 * line], start.first_end = start.first_end, 2 * line
        next_end[2 * line + 1], end.first_end = end.first_end, 2 * line + 1
    islands = 0
    for place in range(len(buses) - 1, -1, -1):
        here = last = np.int64(steps[place].bus)
        root = buses[here]
        if root.island >= 0:
            continue
        root.island, root.depth, root.parent, root.next_queued = islands, 0, -1, -1
        while here >= 0:
            at = buses[here].first_end
            while at >= 0:
                there = np.int64(lines[at >> 1].start + lines[at >> 1].end) - here
                bus = buses[there]
                if bus.island < 0:
                    bus.island, bus.depth, bus.parent = islands, buses[here].depth + 1, at >> 1
                    bus.next_queued, buses[last].next_queued, last = -1, there, there
                at = next_end[at]
            here = buses[here].next_queued
        islands += 1
    return islands


@inner_kernel
def find_bridges(lines: np.ndarray, count: int, buses: np.ndarray) -> None:
    for line in range(count):
        lines[line].bridge = lines[line].circuits == 1
    for line in range(count):
        one, other = np.int64(lines[line].start), np.int64(lines[line].end)
        if buses[one].parent == line or buses[other].parent == line:
            continue
        lines[line].bridge = False
        while one != other:
            if buses[one].depth < buses[other].depth:
                one, other = other, one
            up = lines[buses[one].parent]
            up.bridge = False
            one = np.int64(up.start + up.end) - one


@inner_kernel
def _part(lines: np.ndarray, buses: np.ndarray, lost: Any, bus: Any) -> int:
    """The bus's island, or -1 if it lies beyond the bridge `lost`."""
    here = np.int64(bus)
    while lost >= 0 and buses[here].parent >= 0:
        if buses[here].parent == lost:
            return -1
        here = np.int64(lines[buses[here].parent].start + lines[buses[here].parent].end) - here
    return buses[bus].island


@inner_kernel
def stay_joined(
    lines: np.ndarray, buses: np.ndarray, links: np.ndarray, lost: Any, one: Any, other: Any
) -> bool:
    """Whether lines and links join two buses, without the bridge `lost` if that is not -1."""
    home, goal = _part(lines, buses, lost, one), _part(lines, buses, lost, other)
    for link in links:
        link.start_part = _part(lines, buses, lost, link.start)
        link.end_part = _part(lines, buses, lost, link.end)
    for link in links:  # Each link in service makes its two parts one.
        old, new = link.start_part, link.end_part
        if link.circuits:
            home, goal = new if home == old else home, new if goal == old else goal
            for each in links:
                each.start_part = new if each.start_part == old else each.start_part
                each.end_part = new if each.end_part == old else each.end_part
    return home == goal
