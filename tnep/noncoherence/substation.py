"""Buses, breakers, lines, sources and loads, judged state by state.

A component under repair is out by itself. A switching breaker takes out the protection zone on
each of its sides: everything up to the next breakers. Power takes any path within the ratings.
"""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from math import inf, prod

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tnep.noncoherence.cuts import SUPPLY, corners
from tnep.noncoherence.layout import Layout, Markov
from tnep.noncoherence.schemes import expand_stations
from tnep.noncoherence.shortfall import Shortfall

UP, REPAIR, SWITCHING = 0, 1, 2
_NEGLIGIBLE = 1e-11
_MOST_STATES = 100_000


def likeliest_states(parts: Sequence[Markov]) -> tuple[np.ndarray, np.ndarray, float]:
    """States (a row each) from the likeliest down, their probabilities, and what is left."""
    usual = [int(np.argmax(part[:3])) for part in parts]
    changes = sorted(
        (
            (part[state] / part[usual[n]], n, state)
            for n, part in enumerate(parts)
            for state in (UP, REPAIR, SWITCHING)
            if state != usual[n] and part[state]
        ),
        reverse=True,
    )
    states = np.tile(np.array(usual, dtype=np.int8), (_MOST_STATES, 1))
    probability = [prod(max(part[:3]) for part in parts)]
    left = 1 - probability[0]
    # A set of changes leads to two less likely ones: with the next added, or swapped for its last.
    heap: list[tuple[float, tuple[int, ...]]] = []
    if changes:
        heap.append((-probability[0] * changes[0][0], (0,)))
    while heap and left > _NEGLIGIBLE and len(probability) < _MOST_STATES:
        minus, chosen = heapq.heappop(heap)
        last = chosen[-1]
        possible = all(changes[last][1] != changes[other][1] for other in chosen[:-1])
        if possible:
            for change in chosen:
                states[len(probability), changes[change][1]] = changes[change][2]
            probability.append(-minus)
            left += minus
        if last + 1 < len(changes):
            added = minus * changes[last + 1][0]
            heapq.heappush(heap, (added / changes[last][0], (*chosen[:-1], last + 1)))
            if possible:
                heapq.heappush(heap, (added, (*chosen, last + 1)))
    return states[: len(probability)], np.array(probability), max(left, 0.0) if heap else 0.0


def _groups(buses: int, ends: np.ndarray, joined: np.ndarray) -> np.ndarray:
    """For each row of `joined` (a mask over `ends`), the lowest bus that each bus is joined to."""
    row, link = np.nonzero(joined)
    size = len(joined) * buses
    pairs = ends[link] + buses * row[:, None]
    graph = coo_array((np.ones(len(row), bool), pairs.T), (size, size))
    _, label = connected_components(graph, directed=False)
    _, first = np.unique(label, return_index=True)
    return (first[label] % buses).reshape(-1, buses)


class Substations:
    """A layout and its states. With or without a line, it is judged on the same ones."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout = expand_stations(layout)
        row = {bus.name: n for n, bus in enumerate(layout.buses)}
        self._lines = np.array([(row[str(x.from_bus)], row[str(x.to_bus)]) for x in layout.lines])
        ends = [(row[x.from_bus], row[x.to_bus]) for x in layout.breakers]
        self._breakers = np.array(ends, dtype=int).reshape(-1, 2)
        self._sources = [row[source.bus] for source in layout.sources]
        self._loads = [row[load.bus] for load in layout.loads]
        self.parts = [
            *(line.markov for line in layout.lines),
            *(layout.rates_of(breaker).markov for breaker in layout.breakers),
            *(part.markov for part in (*layout.sources, *layout.buses)),
        ]
        states, self._probability, self.unexplored = likeliest_states(self.parts)
        sizes = len(layout.lines), len(layout.breakers), len(layout.sources)
        self._states = np.split(states, np.cumsum(sizes), axis=1)

    def circuit(self, line: int) -> list[int]:
        """The rows of `parts` that go with a line: itself, and breakers that lead only to it."""
        own = [line]
        used = np.delete(self._lines, line, axis=0).ravel().tolist() + self._sources + self._loads
        for bus in self._lines[line]:
            while bus not in used:
                at_bus = np.flatnonzero((self._breakers == bus).any(axis=1)) + len(self._lines)
                others = [int(part) for part in at_bus if part not in own]
                if len(others) != 1:
                    break
                own += others
                bus = self._breakers[others[0] - len(self._lines)].sum() - bus
        return own

    def shortfall(self, without: int | None = None) -> Shortfall:
        """Over the explored states, with every circuit or without that of one line."""
        lines, breakers, sources, buses = self._states
        kept = np.ones(len(self._lines) + len(self._breakers), bool)
        kept[[] if without is None else self.circuit(without)] = False
        has_line, has_breaker = np.split(kept, [len(self._lines)])
        count = len(self.layout.buses)

        zone = _groups(count, self._lines, has_line[None])[0]
        tripped = np.zeros(buses.shape, bool)
        for breaker in np.flatnonzero(has_breaker):
            tripped[np.ix_(breakers[:, breaker] == SWITCHING, zone[self._breakers[breaker]])] = True
        live = (buses == UP) & ~tripped[:, zone]

        # Closed breakers limit nothing, so the buses that they join count as one.
        closed = has_breaker & (breakers == UP) & live[:, self._breakers].all(axis=2)
        node = _groups(count, self._breakers, closed).astype(np.int32)
        carrying = has_line & (lines == UP) & live[:, self._lines].all(axis=2)
        running = (sources == UP) & live[:, self._sources]
        line_ends = np.where(np.repeat(carrying, 2, axis=1), node[:, self._lines.ravel()], count)
        supplies = np.where(running, node[:, self._sources], count)
        wiring = np.hstack([line_ends, supplies, node[:, self._loads]])
        alike: dict[tuple[int, ...], float] = defaultdict(float)
        for nodes, probability in zip(wiring.tolist(), self._probability.tolist(), strict=True):
            alike[tuple(nodes)] += probability
        table: dict[float, float] = defaultdict(float)
        for nodes, probability in alike.items():
            for capacity_mw, share in self._corners(nodes):
                table[round(capacity_mw, 6)] += probability * share
        return Shortfall(np.array(list(table)), np.array(list(table.values())))

    def _corners(self, nodes: Sequence[int]) -> list[tuple[float, float]]:
        """`nodes`: where each line's ends, each source and each load are; one spare if out."""
        layout, at = self.layout, iter(nodes)
        links = [(next(at), next(at), line.rating_mw) for line in layout.lines]
        links += [(SUPPLY, next(at), source.p_max_mw or inf) for source in layout.sources]
        total = sum(load.share for load in layout.loads)
        return list(corners(links, [(next(at), load.share / total) for load in layout.loads]))
