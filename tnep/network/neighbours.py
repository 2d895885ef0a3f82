"""The flow of one fixed dispatch in all the plans next to a given one.

A new circuit of susceptance b changes the network by rank one:

    its flow = taking x the angle across its ends        taking = b / (1 + b x their reactance)
    the angle across each line falls by flow x pull      pull = h[start] - h[end], of that line's h

So a neighbour's losses and overloads cost one pass over the lines, and each outage one more.
"""

from typing import NamedTuple

import numpy as np

from tnep.compiled import inline_kernel, lean_kernel, loose_kernel
from tnep.network.factors import (
    Network,
    factorise,
    find_angles,
    new_network,
    reactance,
    shift_factors,
)
from tnep.network.grid import TOLERANCE_MW, Grid

_OUTAGES_UP_TO = 250
"""Corridors in service. Past this, guessing at outages costs more than it saves."""


class Prices(NamedTuple):
    """By corridor."""

    per_mw2: np.ndarray
    """Of the losses of one circuit."""
    per_mw_shed: np.ndarray
    """Of the load that its outages shed."""


class _Buses(NamedTuple):
    output_mw: np.ndarray
    demand_mw: np.ndarray
    angles: np.ndarray
    island_surplus_mw: np.ndarray


class _Lines(NamedTuple):
    """An array each, so that their sums run in vector registers. Angles are past the shift."""

    across: np.ndarray
    middle: np.ndarray
    half: np.ndarray
    """A limit is its `middle`, give or take this."""
    mw_a_radian: np.ndarray
    loss_price: np.ndarray
    """For a radian squared."""
    shed_a_radian: np.ndarray
    """The MW that clear an overload, if shed right beside it."""
    pull: np.ndarray
    now: np.ndarray
    """The angle across, with the new circuit."""
    own: np.ndarray
    """By bus: the h of one line."""
    factors: np.ndarray
    """By bus and line: each line's h."""
    transfers: np.ndarray
    """Radians across each line for a MW sent between the ends of another."""


@lean_kernel
def _tabulate(net: Network, angles: np.ndarray, lines: _Lines, prices: Prices) -> None:
    count, factors, own = net.size.lines, lines.factors, lines.own
    for at in range(count):
        line = net.lines[at]
        b, low, high = abs(line.susceptance), max(line.low, -1e3), min(line.high, 1e3)
        lines.across[at] = angles[line.start] - angles[line.end] - line.shift
        lines.middle[at], lines.half[at] = (low + high) / 2 - line.shift, (high - low) / 2
        lines.mw_a_radian[at] = line.circuits * b
        lines.loss_price[at] = line.circuits * b**2 * prices.per_mw2[line.corridor]
        shift_factors(net, line, 1.0, own)
        for bus in range(len(own)):
            factors[bus, at] = own[bus]
        lines.shed_a_radian[at] = 1 / (abs(factors[line.start, at] - factors[line.end, at]) + 1e-12)
    for out in range(count if count <= len(lines.transfers) else 0):
        start, end = net.lines[out].start, net.lines[out].end
        for at in range(count):
            lines.transfers[out, at] = factors[start, at] - factors[end, at]


@loose_kernel
def _outage_cost(net: Network, lines: _Lines, prices: Prices, added: tuple, enough: float) -> float:
    """A guess: each outage sheds what would clear its overloads if shed right beside them.

    `added` is the new circuit's flow, limit and taking. The sum stops once it is past `enough`.
    """
    count, cost, (flow, limit, taking) = net.size.lines, 0.0, added
    for out in range(count):
        line = net.lines[out]
        price = prices.per_mw_shed[line.corridor]
        if price == 0 or cost > enough:
            continue
        taken = taking * lines.pull[out]
        elsewhere = 1 - line.susceptance * (lines.transfers[out, out] - taken * lines.pull[out])
        lost = line.susceptance * lines.now[out]
        if elsewhere < 1e-6:
            cost += price * abs(lost)
            continue
        moved, half = lost / elsewhere, lines.half[out]
        lines.half[out] += 1e3 * (line.circuits == 1)
        shed = max(abs(flow + moved * taken) - limit, 0.0)
        for at in range(count):
            share = lines.transfers[out, at] - taken * lines.pull[at]
            past = abs(lines.now[at] + moved * share - lines.middle[at]) - lines.half[at]
            shed += (past + abs(past)) / 2 * lines.shed_a_radian[at]
        lines.half[out] = half
        cost += price * shed
    return cost


@inline_kernel
def _new_circuit(net: Network, buses: _Buses, corridor: int) -> tuple[float, float, float, float]:
    """Its flow, its limit, its taking, and its change to the islands' imbalance."""
    line, surplus = net.corridors[corridor], buses.island_surplus_mw
    b, one, other = line.susceptance, net.buses[line.start].island, net.buses[line.end].island
    if one == other:
        taking, joined = b / (1 + b * reactance(net, line)), 0.0
        flow = taking * (buses.angles[line.start] - buses.angles[line.end] - line.shift)
    else:
        here, there = surplus[one], surplus[other]
        taking, joined = 0.0, abs(here + there) - abs(here) - abs(there)
        flow = here if abs(here) < abs(there) else -there
    return flow, abs(b * ((line.high if flow * b > 0 else line.low) - line.shift)), taking, joined


@lean_kernel
def _admit(best: np.ndarray, value: float) -> None:
    """Put `value` in its place in the rising list `best`, dropping the last."""
    place = len(best) - 1
    while place and best[place - 1] > value:
        best[place] = best[place - 1]
        place -= 1
    best[place] = value


class _Race(NamedTuple):
    added: np.ndarray
    ceiling: float
    best: np.ndarray
    """The lowest keys so far, rising."""
    least: np.ndarray
    """The outage cost that each addition is taken to leave, whatever is removed: nine tenths of
    the first guess made with it."""


@loose_kernel
def _add_each(
    net: Network, buses: _Buses, lines: _Lines, prices: Prices, race: _Race, found: np.ndarray
) -> None:
    """Turn each construction cost in `found` into the key that `Neighbours.rank` describes."""
    added, ceiling, best, least = race
    factors, count, lacking = lines.factors, net.size.lines, 0.0
    for island in range(net.size.islands):
        lacking += abs(buses.island_surplus_mw[island])
    for place in range(len(added)):
        corridor, cost, found[place] = added[place], found[place], np.inf
        if ceiling < np.inf and cost >= min(ceiling, best[-1] - least[place]):
            continue
        start = end = np.uint32(0)
        flow, limit, taking, joined = 0.0, 1.0, 0.0, 0.0
        if corridor >= 0:
            start, end = net.corridors[corridor].start, net.corridors[corridor].end
            flow, limit, taking, joined = _new_circuit(net, buses, corridor)
            cost += prices.per_mw2[corridor] * flow * flow
        violation = lacking + joined + max(abs(flow) - limit, 0.0)
        for at in range(count):
            across = lines.across[at] - flow * (factors[start, at] - factors[end, at])
            past = abs(across - lines.middle[at]) - lines.half[at]
            cost += lines.loss_price[at] * across * across
            violation += lines.mw_a_radian[at] * (past + abs(past)) / 2
        if ceiling == np.inf:
            found[place] = violation
        elif violation <= 10 * TOLERANCE_MW and cost < min(ceiling, best[-1] - least[place]):
            if count <= len(lines.transfers):
                for at in range(count):
                    lines.pull[at] = factors[start, at] - factors[end, at]
                    lines.now[at] = lines.across[at] - flow * lines.pull[at]
                enough = best[-1] - cost if least[place] else np.inf
                guess = _outage_cost(net, lines, prices, (flow, limit, taking), enough)
                cost, least[place] = cost + guess, least[place] or 0.9 * guess
            if cost < best[-1]:
                found[place] = cost
                _admit(best, cost)


@lean_kernel
def _screen(
    net: Network,
    buses: _Buses,
    lines: _Lines,
    prices: Prices,
    circuits: np.ndarray,
    removed: np.ndarray,
    race: _Race,
    found: np.ndarray,
) -> None:
    output, demand, angles, surplus = buses
    for place, corridor in enumerate(removed):
        circuits[corridor] -= corridor >= 0
        if factorise(net, circuits):
            find_angles(net, output, demand, angles)
            for island in range(net.size.islands):
                surplus[island] = 0.0
            for bus in range(len(demand)):
                surplus[net.buses[bus].island] += output[bus] - demand[bus]
            _tabulate(net, angles, lines, prices)
            _add_each(net, buses, lines, prices, race, found[place])
        circuits[corridor] += corridor >= 0


class Neighbours:
    def __init__(
        self, grid: Grid, output_mw: np.ndarray, demand_mw: np.ndarray, prices: Prices
    ) -> None:
        net, count = new_network(grid), len(grid.start)
        outages = min(count, _OUTAGES_UP_TO) * bool(prices.per_mw_shed.any())
        tables = np.zeros(grid.buses), np.zeros((grid.buses, count)), np.zeros((outages, outages))
        buses = _Buses(output_mw, demand_mw, *np.zeros((2, grid.buses)))
        self._fixed = net, buses, _Lines._make([*np.zeros((8, count)), *tables]), prices

    @staticmethod
    def fits(grid: Grid) -> bool:
        """A new link or tie is no change of rank one."""
        return not (grid.link.any() or grid.tie.any())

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
        found = building.copy()
        race = _Race(added, ceiling, np.full(count, np.inf), np.zeros(len(added)))
        _screen(*self._fixed, circuits.copy(), removed, race, found)
        return found
