"""The flow of one fixed dispatch in all the plans next to a given one.

One more circuit changes the inverse by rank one, so a neighbour's losses and overloads cost one
pass over the lines, and each of its outages one more.
"""

from typing import NamedTuple

import numpy as np

from tnep.compiled import lean_kernel, loose_kernel
from tnep.network.factors import (
    CIRCUITS,
    CORRIDOR,
    END,
    HIGH,
    ISLAND,
    ISLANDS,
    LINES,
    LOW,
    SHIFT,
    START,
    SUSCEPTANCE,
    Network,
    factorise,
    find_angles,
    new_network,
)
from tnep.network.grid import TOLERANCE_MW, Grid

_ACROSS, _MIDDLE, _HALF, _PER_RADIAN, _LOSS, _SHED, _NOW, _PULL = range(8)
"""Rows of `_Scratch.lines`. A limit is a middle and a half-width, in radians past the shift."""
_OUTAGES_UP_TO = 250
"""Corridors in service. Past this, guessing at outages costs more than it saves."""


class Prices(NamedTuple):
    """By corridor."""

    per_mw2: np.ndarray
    """Of the losses of one circuit."""
    per_mw_shed: np.ndarray
    """Of the load that its outages shed."""


class _Scratch(NamedTuple):
    buses: np.ndarray
    """Angles, each island's surplus, output and demand."""
    lines: np.ndarray
    factors: np.ndarray
    """Radians across each line for a MW at each bus."""
    transfers: np.ndarray
    """Radians across each line for a MW sent between the ends of another."""


@lean_kernel
def _tabulate(net: Network, scratch: _Scratch, prices: Prices) -> None:
    angles, lines, count = scratch.buses[0], scratch.lines, net.counts[LINES]
    for line in range(count):
        start, end, shift = net.lines[line, START], net.lines[line, END], net.values[line, SHIFT]
        susceptance, circuits = abs(net.values[line, SUSCEPTANCE]), net.lines[line, CIRCUITS]
        low, high = max(net.values[line, LOW], -1e3), min(net.values[line, HIGH], 1e3)
        lines[_ACROSS, line] = angles[start] - angles[end] - shift
        lines[_MIDDLE, line], lines[_HALF, line] = (low + high) / 2 - shift, (high - low) / 2
        lines[_PER_RADIAN, line] = circuits * susceptance
        lines[_LOSS, line] = circuits * susceptance**2 * prices.per_mw2[net.lines[line, CORRIDOR]]
        for bus in range(len(angles)):
            scratch.factors[bus, line] = net.inverse[start, bus] - net.inverse[end, bus]
        lines[_SHED, line] = 1 / (
            abs(scratch.factors[start, line] - scratch.factors[end, line]) + 1e-12
        )
    for out in range(count if count <= len(scratch.transfers) else 0):
        start, end = net.lines[out, START], net.lines[out, END]
        for line in range(count):
            scratch.transfers[out, line] = scratch.factors[start, line] - scratch.factors[end, line]


@loose_kernel
def _outage_cost(
    net: Network, scratch: _Scratch, prices: Prices, added: tuple, enough: float
) -> float:
    """A guess: each outage sheds what would clear its overloads if shed right beside them.

    `added` is the new circuit's flow, its limit, and the MW it takes for a radian across it.
    The sum stops once it is past `enough`.
    """
    lines, count, cost = scratch.lines, net.counts[LINES], 0.0
    flow, limit, taking = added
    for out in range(count):
        price = prices.per_mw_shed[net.lines[out, CORRIDOR]]
        if price == 0 or cost > enough:
            continue
        taken, susceptance = taking * lines[_PULL, out], net.values[out, SUSCEPTANCE]
        elsewhere = 1 - susceptance * (scratch.transfers[out, out] - taken * lines[_PULL, out])
        lost = susceptance * lines[_NOW, out]
        if elsewhere < 1e-6:
            cost += price * abs(lost)
            continue
        moved, half = lost / elsewhere, lines[_HALF, out]
        lines[_HALF, out] += 1e3 * (net.lines[out, CIRCUITS] == 1)
        shed = max(abs(flow + moved * taken) - limit, 0.0)
        for line in range(count):
            share = scratch.transfers[out, line] - taken * lines[_PULL, line]
            past = (
                abs(lines[_NOW, line] + moved * share - lines[_MIDDLE, line]) - lines[_HALF, line]
            )
            shed += (past + abs(past)) / 2 * lines[_SHED, line]
        lines[_HALF, out] = half
        cost += price * shed
    return cost


@lean_kernel
def _new_circuit(
    net: Network, scratch: _Scratch, corridor: int
) -> tuple[float, float, float, float]:
    """Its flow, its limit, the MW it takes for a radian, and its change to the imbalance."""
    angles, surplus = scratch.buses[0], scratch.buses[1]
    start, end = net.corridors[corridor, START], net.corridors[corridor, END]
    susceptance, shift = net.ratings[corridor, SUSCEPTANCE], net.ratings[corridor, SHIFT]
    if net.buses[ISLAND, start] == net.buses[ISLAND, end]:
        reach = net.inverse[start, start] + net.inverse[end, end] - 2 * net.inverse[start, end]
        taking, joined = susceptance / (1 + susceptance * reach), 0.0
        flow = taking * (angles[start] - angles[end] - shift)
    else:
        here, there = surplus[net.buses[ISLAND, start]], surplus[net.buses[ISLAND, end]]
        taking, joined = 0.0, abs(here + there) - abs(here) - abs(there)
        flow = here if abs(here) < abs(there) else -there
    side = HIGH if flow * susceptance > 0 else LOW
    return flow, abs(susceptance * (net.ratings[corridor, side] - shift)), taking, joined


@lean_kernel
def _admit(best: np.ndarray, value: float) -> None:
    """Put `value` in its place in the rising list `best`, dropping the last."""
    place = len(best) - 1
    while place and best[place - 1] > value:
        best[place] = best[place - 1]
        place -= 1
    best[place] = value


@loose_kernel
def _add_each(
    net: Network,
    scratch: _Scratch,
    prices: Prices,
    added: np.ndarray,
    ceiling: float,
    best: np.ndarray,
    least: np.ndarray,
    found: np.ndarray,
) -> None:
    """Turn each construction cost in `found` into the key that `Neighbours.rank` describes.

    `least` is the outage cost that each addition is taken to leave, whatever is removed: nine
    tenths of the first guess made with it.
    """
    lines, factors, count, lacking = scratch.lines, scratch.factors, net.counts[LINES], 0.0
    for island in range(net.counts[ISLANDS]):
        lacking += abs(scratch.buses[1, island])
    for place in range(len(added)):
        corridor, cost, found[place] = added[place], found[place], np.inf
        if ceiling < np.inf and cost >= min(ceiling, best[-1] - least[place]):
            continue
        start = end = np.uint32(0)
        flow, limit, taking, joined = 0.0, 1.0, 0.0, 0.0
        if corridor >= 0:
            start, end = net.corridors[corridor, START], net.corridors[corridor, END]
            flow, limit, taking, joined = _new_circuit(net, scratch, corridor)
            cost += prices.per_mw2[corridor] * flow * flow
        violation = lacking + joined + max(abs(flow) - limit, 0.0)
        for line in range(count):
            across = lines[_ACROSS, line] - flow * (factors[start, line] - factors[end, line])
            past = abs(across - lines[_MIDDLE, line]) - lines[_HALF, line]
            cost += lines[_LOSS, line] * across * across
            violation += lines[_PER_RADIAN, line] * (past + abs(past)) / 2
        if ceiling == np.inf:
            found[place] = violation
        elif violation <= 10 * TOLERANCE_MW and cost < min(ceiling, best[-1] - least[place]):
            if count <= len(scratch.transfers):
                for line in range(count):
                    lines[_PULL, line] = factors[start, line] - factors[end, line]
                    lines[_NOW, line] = lines[_ACROSS, line] - flow * lines[_PULL, line]
                enough = best[-1] - cost if least[place] else np.inf
                guess = _outage_cost(net, scratch, prices, (flow, limit, taking), enough)
                cost, least[place] = cost + guess, least[place] or 0.9 * guess
            if cost < best[-1]:
                found[place] = cost
                _admit(best, cost)


@lean_kernel
def _screen(
    net: Network,
    scratch: _Scratch,
    prices: Prices,
    circuits: np.ndarray,
    removed: np.ndarray,
    added: np.ndarray,
    ceiling: float,
    best: np.ndarray,
    least: np.ndarray,
    found: np.ndarray,
) -> None:
    surplus, output, demand = scratch.buses[1], scratch.buses[2], scratch.buses[3]
    for place, corridor in enumerate(removed):
        circuits[corridor] -= corridor >= 0
        if factorise(net, circuits):
            find_angles(net, output, demand, scratch.buses[0])
            for island in range(net.counts[ISLANDS]):
                surplus[island] = 0.0
            for bus in range(len(demand)):
                surplus[net.buses[ISLAND, bus]] += output[bus] - demand[bus]
            _tabulate(net, scratch, prices)
            _add_each(net, scratch, prices, added, ceiling, best, least, found[place])
        circuits[corridor] += corridor >= 0


class Neighbours:
    def __init__(
        self, grid: Grid, output_mw: np.ndarray, demand_mw: np.ndarray, prices: Prices
    ) -> None:
        lines = len(grid.start)
        outages = min(lines, _OUTAGES_UP_TO) * bool(prices.per_mw_shed.any())
        buses = np.array([output_mw, output_mw, output_mw, demand_mw])
        shapes = ((8, lines), (grid.buses, lines), (outages, outages))
        self._fixed = (new_network(grid), _Scratch(buses, *map(np.zeros, shapes)), prices)

    def rank(
        self,
        circuits: np.ndarray,
        removed: np.ndarray,
        added: np.ndarray,
        building: np.ndarray,
        ceiling: float,
        count: int,
    ) -> np.ndarray:
        """A key for each corridor `removed` from and each `added` to, where -1 is none.

        With an infinite `ceiling` it is the violation in MW. Otherwise it is the `building` cost,
        the losses and a guess at the outages; or infinity if the neighbour is overloaded, if the
        first two reach the `ceiling`, or if `count` others are known to be better.
        """
        found, best, least = building.copy(), np.full(count, np.inf), np.zeros(len(added))
        _screen(*self._fixed, circuits.copy(), removed, added, ceiling, best, least, found)
        return found
