"""The flow of one fixed dispatch, and how it changes in the plans next to a given one.

One more circuit changes the inverse by rank one, so a neighbour's losses and overloads cost one
pass over the lines.
"""

from typing import NamedTuple

import numpy as np

from tnep.compiled import lean_kernel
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
from tnep.network.grid import Grid

_ACROSS, _LOW, _HIGH, _PER_RADIAN, _LOSS = range(5)


@lean_kernel
def balanced_angles(
    net: Network, output: np.ndarray, demand: np.ndarray, work: np.ndarray
) -> float:
    """Write the angles in `work[0]`, and return the islands' imbalances, summed.

    The larger side of an island that does not balance is scaled down to the smaller.
    """
    served, giving, taking, lacking = work[1], work[2], work[3], 0.0
    for island in range(net.counts[ISLANDS]):
        giving[island] = taking[island] = 0.0
    for bus in range(len(demand)):
        giving[net.buses[ISLAND, bus]] += max(output[bus] - demand[bus], 0.0)
        taking[net.buses[ISLAND, bus]] += max(demand[bus] - output[bus], 0.0)
    for bus in range(len(demand)):
        island, surplus = net.buses[ISLAND, bus], output[bus] - demand[bus]
        side = giving[island] if surplus > 0 else taking[island]
        kept = surplus * min(giving[island], taking[island]) / side if side > 0 else 0.0
        served[bus] = output[bus] - kept
        lacking += abs(surplus - kept)
    find_angles(net, output, served, work[0])
    return lacking


class _Scratch(NamedTuple):
    buses: np.ndarray
    lines: np.ndarray
    factors: np.ndarray
    """Radians across each line for a MW at each bus."""


@lean_kernel
def _tabulate(net: Network, scratch: _Scratch, loss_per_mw2: np.ndarray) -> None:
    angles, lines = scratch.buses[0], scratch.lines
    for line in range(net.counts[LINES]):
        start, end, shift = net.lines[line, START], net.lines[line, END], net.values[line, SHIFT]
        susceptance = abs(net.values[line, SUSCEPTANCE])
        lines[_ACROSS, line] = angles[start] - angles[end] - shift
        lines[_LOW, line] = net.values[line, LOW] - shift
        lines[_HIGH, line] = net.values[line, HIGH] - shift
        lines[_PER_RADIAN, line] = net.lines[line, CIRCUITS] * susceptance
        lines[_LOSS, line] = (
            lines[_PER_RADIAN, line] * susceptance * loss_per_mw2[net.lines[line, CORRIDOR]]
        )
        for bus in range(len(angles)):
            scratch.factors[bus, line] = net.inverse[start, bus] - net.inverse[end, bus]


@lean_kernel
def _add_each(
    net: Network, scratch: _Scratch, loss_per_mw2: np.ndarray, added: np.ndarray, found: np.ndarray
) -> None:
    angles, surplus, lines, factors = (
        scratch.buses[0],
        scratch.buses[1],
        scratch.lines,
        scratch.factors,
    )
    lacking = 0.0
    for island in range(net.counts[ISLANDS]):
        lacking += abs(surplus[island])
    for place, corridor in enumerate(added):
        start = end = np.uint32(0)
        flow, losses, violation = 0.0, 0.0, lacking
        if corridor >= 0:
            start, end = net.corridors[corridor, START], net.corridors[corridor, END]
            susceptance, shift = net.ratings[corridor, SUSCEPTANCE], net.ratings[corridor, SHIFT]
            if net.buses[ISLAND, start] == net.buses[ISLAND, end]:
                reach = (
                    net.inverse[start, start] + net.inverse[end, end] - 2 * net.inverse[start, end]
                )
                flow = (
                    susceptance * (angles[start] - angles[end] - shift) / (1 + susceptance * reach)
                )
            else:
                here, there = surplus[net.buses[ISLAND, start]], surplus[net.buses[ISLAND, end]]
                flow = here if abs(here) < abs(there) else -there
                violation += abs(here + there) - abs(here) - abs(there)
            across = flow / susceptance + shift
            past = max(across - net.ratings[corridor, HIGH], net.ratings[corridor, LOW] - across)
            losses = loss_per_mw2[corridor] * flow * flow
            violation += abs(susceptance) * max(past, 0.0)
        for line in range(net.counts[LINES]):
            across = lines[_ACROSS, line] - flow * (factors[start, line] - factors[end, line])
            past = max(across - lines[_HIGH, line], lines[_LOW, line] - across)
            losses += lines[_LOSS, line] * across * across
            violation += lines[_PER_RADIAN, line] * max(past, 0.0)
        found[place, 0], found[place, 1] = losses, violation


@lean_kernel
def _screen(
    net: Network,
    scratch: _Scratch,
    given: np.ndarray,
    loss_per_mw2: np.ndarray,
    circuits: np.ndarray,
    removed: np.ndarray,
    added: np.ndarray,
    found: np.ndarray,
) -> None:
    output, demand, surplus = given[0], given[1], scratch.buses[1]
    for place, corridor in enumerate(removed):
        circuits[corridor] -= corridor >= 0
        if factorise(net, circuits):
            find_angles(net, output, demand, scratch.buses[0])
            for island in range(net.counts[ISLANDS]):
                surplus[island] = 0.0
            for bus in range(len(demand)):
                surplus[net.buses[ISLAND, bus]] += output[bus] - demand[bus]
            _tabulate(net, scratch, loss_per_mw2)
            _add_each(net, scratch, loss_per_mw2, added, found[place])
        circuits[corridor] += corridor >= 0


class Neighbours:
    def __init__(
        self, grid: Grid, output_mw: np.ndarray, demand_mw: np.ndarray, loss_per_mw2: np.ndarray
    ) -> None:
        lines = len(grid.start)
        scratch = _Scratch(
            *(np.zeros(s) for s in ((2, grid.buses), (5, lines), (grid.buses, lines)))
        )
        self._fixed = (new_network(grid), scratch, np.array([output_mw, demand_mw]), loss_per_mw2)

    def screen(
        self, circuits: np.ndarray, removed: np.ndarray, added: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Losses and violation in MW, for each corridor `removed` from and each `added` to.

        -1 stands for none. Both figures are exact for a neighbour whose islands all balance.
        """
        found = np.zeros((len(removed), len(added), 2))
        _screen(*self._fixed, circuits.copy(), removed, added, found)
        return found[..., 0], found[..., 1]
