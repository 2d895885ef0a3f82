"""The bus matrix as sparse factors, B = L D L', and what is solved with them.

The places where L may be other than 0 are found once, for every corridor that could ever have a
circuit. A plan then only fills in the numbers. Time and memory grow about as the network does.

A small network also keeps the whole inverse, whose rows are quicker to read than to solve for.
"""

import heapq
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tnep.compiled import fields, inline_kernel, inner_kernel
from tnep.network.grid import Grid

INVERTED_UP_TO = 64
"""Nodes."""
SINGULAR = 1e-9

_STEP = fields(bus=np.uint32, first=np.uint32, first_term=np.uint32, pivot=float, size=float)
_ENTRY = fields(step=np.uint32, value=float)
_TERM = fields(bus=np.uint32, near=np.uint32, share=float)


class Factors(NamedTuple):
    steps: np.ndarray
    """The buses in their order of elimination, and then a spare. `pivot` ends as 1 / D, and
    `size` is what it would start at if no reactances cancelled."""
    step_of: np.ndarray
    entries: np.ndarray
    """Step by step from its `first`: the later steps that its bus may be joined to, in order."""
    terms: np.ndarray
    """Those of -L that are not 0, step by step from its `first_term`."""
    x: np.ndarray
    """The inverse of a small network. A large one has a single row, as scratch."""


def _ends(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Of each corridor, and then of each tie's second half."""
    inner, end = np.arange(grid.buses, grid.nodes), grid.end.copy()
    end[grid.tie] = inner
    return np.r_[grid.start, grid.end[grid.tie]], np.r_[end, inner]


def _neighbours(grid: Grid, used: np.ndarray) -> list[set[int]]:
    near: list[set[int]] = [set() for _ in range(grid.nodes)]
    used = used & ~grid.link
    for one, other in np.transpose(_ends(grid))[np.r_[used, used[grid.tie]]].tolist():
        near[one].add(other)
        near[other].add(one)
    return near


def _least_degree_first(grid: Grid, used: np.ndarray) -> list[int]:
    """An order that keeps L sparse. The node inside a tie has no pivot until its ends are gone."""
    near = _neighbours(grid, used)
    ends = dict(enumerate(np.c_[grid.start, grid.end][grid.tie].tolist(), grid.buses))
    queue = sorted((len(others), node) for node, others in enumerate(near))
    order: dict[int, None] = {}
    while queue:
        degree, node = heapq.heappop(queue)
        waits = not all(end in order for end in ends.get(node, ()))
        if node in order or degree != len(near[node]) or waits:
            continue
        order[node] = None
        for other in near[node]:
            near[other] |= near[node]
            near[other] -= {node, other}
            heapq.heappush(queue, (len(near[other]), other))
    return [*order, *(node for node in ends if node not in order)]


@lru_cache(4)
def _pattern(grid: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The steps, their entries, and the entry between each pair of `_ends`."""
    # A case that offers a corridor between every two buses will build few of them.
    crowded = np.count_nonzero(grid.existing) < len(grid.existing) / 3
    order = _least_degree_first(grid, grid.existing + (not crowded) > 0)
    step_of, near = np.argsort(order), _neighbours(grid, ~grid.link)
    later = [
        {at for at in step_of[list(near[node])].tolist() if at > step}
        for step, node in enumerate(order)
    ]
    for joined in later:
        if joined:
            first = min(joined)
            later[first] |= joined - {first}
    sizes = [len(joined) for joined in later]
    steps, entries = np.zeros(grid.nodes + 1, _STEP), np.zeros(sum(sizes) + 1, _ENTRY)
    steps["bus"][:-1], steps["first"][1:] = order, np.cumsum(sizes)
    entries["step"][:-1] = [step for joined in later for step in sorted(joined)]
    names = np.repeat(np.arange(grid.nodes), sizes) * grid.nodes + entries["step"][:-1]
    low, high = np.sort(step_of[np.array(_ends(grid))], axis=0)
    return steps, entries, np.searchsorted(names, low * grid.nodes + high)


def new_factors(grid: Grid) -> tuple[Factors, np.ndarray]:
    """And the entry of each corridor, followed by that of each tie's second half."""
    steps, entries, between = _pattern(grid)
    step_of = np.argsort(steps["bus"][:-1]).astype(np.uint32)
    x = np.zeros((grid.nodes if grid.nodes <= INVERTED_UP_TO else 1, grid.nodes))
    return Factors(steps.copy(), step_of, entries.copy(), np.zeros(len(entries), _TERM), x), between


@inline_kernel
def is_inverted(factors: Factors) -> bool:
    return len(factors.x) == len(factors.step_of)


@inner_kernel
def _invert(factors: Factors) -> None:
    """The solve, carried out on the rows of the identity."""
    steps, _, _, terms, x = factors
    size = len(x)
    for bus in range(size):
        for other in range(size):
            x[bus, other] = bus == other
    for at in range(steps[size].first_term):
        bus, near, share = terms[at].bus, terms[at].near, terms[at].share
        for other in range(size):
            x[near, other] += share * x[bus, other]
    for place in range(size - 1, -1, -1):
        bus, scale = steps[place].bus, steps[place].pivot
        for other in range(size):
            x[bus, other] *= scale
        for at in range(steps[place].first_term, steps[place + 1].first_term):
            near, share = terms[at].near, terms[at].share
            for other in range(size):
                x[bus, other] += share * x[near, other]


@inner_kernel
def eliminate(factors: Factors, lines: np.ndarray, count: int, buses: np.ndarray) -> bool:
    """Factorise the matrix of the first `count` lines. False if reactances cancel.

    Each island's reference is its last bus, and is left out by an infinite pivot.
    """
    steps, step_of, entries, terms, _ = factors
    for step in steps:
        step.pivot = step.size = 0.0
    for entry in entries:
        entry.value = 0.0
    for place in range(count):
        line = lines[place]
        total = line.circuits * line.susceptance
        for step in (steps[step_of[line.start]], steps[step_of[line.end]]):
            step.pivot += total
            step.size += abs(total)
        entries[line.entry].value += total
    filled, one = np.uint32(0), np.uint32(1)
    for place in range(len(step_of)):
        step, stop, scale = steps[place], steps[place + 1].first, 0.0
        step.first_term = filled
        if buses[step.bus].parent < 0:
            step.pivot = 0.0
            continue
        pivot, step.pivot = step.pivot, 1.0 / step.pivot
        for at in range(step.first, stop):
            value = entries[at].value
            if value == 0.0:
                continue
            near, share, scale = steps[entries[at].step], value * step.pivot, scale + abs(value)
            terms[filled].bus, terms[filled].near, terms[filled].share = step.bus, near.bus, share
            near.pivot -= share * value
            there, filled = near.first, np.uint32(filled + one)
            for other in range(np.uint32(at + one), stop):
                if entries[other].value != 0.0:
                    while entries[there].step != entries[other].step:
                        there = np.uint32(there + one)
                    entries[there].value += share * entries[other].value
        if not abs(pivot) > SINGULAR * (scale + step.size):
            return False
    steps[len(step_of)].first_term = filled
    if is_inverted(factors):
        _invert(factors)
    return True


@inner_kernel
def _back_substitute(steps: np.ndarray, terms: np.ndarray, angles: np.ndarray) -> None:
    last = np.uint64(steps[len(steps) - 1].first_term)
    for done in range(last):
        term = terms[last - done - np.uint64(1)]
        angles[term.bus] += term.share * angles[term.near]


@inner_kernel
def substitute(steps: np.ndarray, terms: np.ndarray, angles: np.ndarray) -> None:
    """Turn injections into their angles."""
    for at in range(steps[len(steps) - 1].first_term):
        term = terms[at]
        angles[term.near] += term.share * angles[term.bus]
    for place in range(len(steps) - 1):
        angles[steps[place].bus] *= steps[place].pivot
    _back_substitute(steps, terms, angles)


@inner_kernel
def transfer(
    factors: Factors, start: np.uint32, end: np.uint32, angles: np.ndarray, whole: bool
) -> float:
    """The angle between two buses for a MW sent from one to the other, and if `whole` all `angles`.

    Going forward, the MW reaches only the steps on the way from those two to their references.
    `angles` must start at 0, and without `whole` they end so.
    """
    steps, step_of, entries, terms, _ = factors
    size, across = np.uint32(len(step_of)), 0.0
    one, other = step_of[start], step_of[end]
    angles[start], angles[end] = 1.0, -1.0
    while one < size or other < size:
        place = one if one < other else other
        step, after = steps[place], steps[np.int64(place) + 1]
        mw = angles[step.bus]
        for at in range(step.first_term, after.first_term):
            angles[terms[at].near] += terms[at].share * mw
        across += mw * mw * step.pivot
        angles[step.bus] = mw * step.pivot * whole
        parent = entries[step.first].step if step.first < after.first else size
        one, other = parent if one == place else one, parent if other == place else other
    if whole:
        _back_substitute(steps, terms, angles)
    return across
