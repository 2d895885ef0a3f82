"""The compiled shedding LP, in shift-factor form, with only the limits that are found to bind.

Its variables are moves away from a starting dispatch. A move puts power in at one bus, takes it out
at another, or both: raising a unit, running one back, shedding load, or using a link that obeys no
voltage law (the transport and hybrid models).
"""

from typing import NamedTuple

import numpy as np

from tnep.compiled import lean_kernel
from tnep.network.factors import (
    END,
    HIGH,
    ISLAND,
    ISLANDS,
    LOW,
    OUT,
    START,
    SUSCEPTANCE,
    Bus,
    Network,
    inject,
    worst_line,
)
from tnep.network.grid import Grid
from tnep.network.simplex import (
    ROW,
    ROWS,
    VALUE,
    VARIABLES,
    Simplex,
    add_row,
    add_variable,
    clear,
    new_simplex,
    solve,
)

NOWHERE = -1
INTO, OUT_OF, CUTS, LIMITED = range(4)
"""Rows of `Relief.moves`. `CUTS` is 1 where a move sheds load and -1 where it spills.
`LIMITED` goes by row of the LP: the line whose limit that is, or -1."""
SHED, OUTPUT, ANGLES, FACTORS, _SURPLUS = range(5)
"""Rows of `Relief.buses`. The first three hold the answer; spilled injection is negative `SHED`."""

NEARLY_FREE = 1e-9
"""The price of redispatch. At 0 the simplex would wander among ties."""


class Relief(NamedTuple):
    lp: Simplex
    moves: np.ndarray
    buses: np.ndarray
    """One column more than there are buses: `NOWHERE`, which stays 0."""


def new_relief(grid: Grid, more_moves: int = 0, more_rows: int = 0) -> Relief:
    variables = 3 * grid.buses + more_moves
    rows = grid.buses + min(len(grid.start), 2 * grid.buses + 20) + more_rows
    moves = np.zeros((4, variables + rows), dtype=np.int64)
    return Relief(new_simplex(variables, rows), moves, np.zeros((5, grid.buses + 1)))


@lean_kernel
def add_move(relief: Relief, into: Bus, out_of: Bus, most: float, cost: float) -> int:
    move = add_variable(relief.lp, most, cost)
    relief.moves[INTO, move], relief.moves[OUT_OF, move], relief.moves[CUTS, move] = into, out_of, 0
    return move


@lean_kernel
def share_output(
    net: Network, relief: Relief, demand: np.ndarray, capacity: np.ndarray, output: np.ndarray
) -> None:
    """A start: each island's units meet its demand pro rata, as far as they can."""
    wanted, there = relief.buses[_SURPLUS], relief.buses[FACTORS]
    for island in range(net.counts[ISLANDS]):
        wanted[island] = there[island] = 0.0
    for bus in range(len(demand)):
        wanted[net.buses[ISLAND, bus]] += demand[bus]
        there[net.buses[ISLAND, bus]] += capacity[bus]
    for bus in range(len(demand)):
        island = net.buses[ISLAND, bus]
        share = min(max(wanted[island], 0.0) / there[island], 1.0) if there[island] > 0 else 0.0
        output[bus] = share * capacity[bus]


@lean_kernel
def begin(
    net: Network,
    relief: Relief,
    demand: np.ndarray,
    output: np.ndarray,
    capacity: np.ndarray,
    weights: np.ndarray,
) -> None:
    """A new LP in which each bus may produce `0..capacity` and shed at its weight."""
    clear(relief.lp)
    nowhere = np.int64(NOWHERE)
    for island in range(net.counts[ISLANDS]):
        relief.buses[_SURPLUS, island] = 0.0
    for bus in range(len(demand)):
        relief.buses[_SURPLUS, net.buses[ISLAND, bus]] += output[bus] - demand[bus]
        relief.buses[OUTPUT, bus], relief.buses[SHED, bus] = output[bus], 0.0
        if output[bus] > 0:
            add_move(relief, nowhere, bus, output[bus], NEARLY_FREE)
        if capacity[bus] > output[bus]:
            add_move(relief, bus, nowhere, capacity[bus] - output[bus], NEARLY_FREE)
        if demand[bus] > 0:
            relief.moves[CUTS, add_move(relief, bus, nowhere, demand[bus], weights[bus])] = 1
        elif demand[bus] < 0:
            relief.moves[CUTS, add_move(relief, nowhere, bus, -demand[bus], weights[bus])] = -1


@lean_kernel
def add_bus_row(relief: Relief, low: float, high: float, line: Bus) -> bool:
    """A row that weighs each bus's added injection by `FACTORS`."""
    factors, moves, used = relief.buses[FACTORS], relief.moves, False
    for move in range(relief.lp.counts[VARIABLES]):
        weight = factors[moves[INTO, move]] - factors[moves[OUT_OF, move]]
        relief.lp.numbers[ROW, move] = weight
        used |= weight != 0.0
    moves[LIMITED, relief.lp.counts[ROWS]] = line
    return add_row(relief.lp, low, high) if used else low <= 0.0 <= high


@lean_kernel
def balance(net: Network, relief: Relief) -> bool:
    """Make each island balance. Call it once, after the last move is added."""
    for island in range(net.counts[ISLANDS]):
        for bus in range(len(net.inverse)):
            relief.buses[FACTORS, bus] = net.buses[ISLAND, bus] == island
        lacking = -relief.buses[_SURPLUS, island]
        if not add_bus_row(relief, lacking, lacking, np.int64(-1)):
            return False
    return True


@lean_kernel
def _add_limit(net: Network, relief: Relief, line: int, angles: np.ndarray) -> bool:
    start, end = net.lines[line, START], net.lines[line, END]
    scale = abs(net.values[line, SUSCEPTANCE])
    diverted = net.outage[-1] * (net.outage[start] - net.outage[end])
    for bus in range(len(net.inverse)):
        factor = net.inverse[start, bus] - net.inverse[end, bus] + diverted * net.outage[bus]
        relief.buses[FACTORS, bus] = scale * factor
    across = angles[start] - angles[end]
    low, high = net.values[line, LOW] - across, net.values[line, HIGH] - across
    return add_bus_row(relief, scale * low, scale * high, line)


@lean_kernel
def _moved_angles(net: Network, relief: Relief, angles: np.ndarray) -> None:
    size, added, moved = len(net.inverse), relief.buses[FACTORS], relief.buses[ANGLES]
    for bus in range(size):
        added[bus], moved[bus] = 0.0, angles[bus]
    for move in range(relief.lp.counts[VARIABLES]):
        mw = relief.lp.numbers[VALUE, move]
        if mw != 0.0:
            added[relief.moves[INTO, move]] += mw
            added[relief.moves[OUT_OF, move]] -= mw
    added[NOWHERE] = diverted = 0.0
    for bus in range(size):
        inject(net, bus, added[bus], moved)
        diverted += added[bus] * net.outage[bus]
    if net.counts[OUT] >= 0:
        for bus in range(size):
            moved[bus] += diverted * net.outage[-1] * net.outage[bus]


@lean_kernel
def relieve(net: Network, relief: Relief, angles: np.ndarray) -> bool:
    """Solve, adding the worst overload's limit until none is left. False on doubt.

    `angles` are the starting dispatch's, with the outage if there is one. The flows are checked
    against the network and not the tableau, so drift in the tableau cannot pass for an answer.
    """
    last = -1
    while solve(relief.lp):
        _moved_angles(net, relief, angles)
        line = worst_line(net, relief.buses[ANGLES])
        if line < 0:
            return True
        if line == last or not _add_limit(net, relief, line, angles):
            break
        last = line
    return False


@lean_kernel
def settle(relief: Relief) -> None:
    """Write the solved moves into `SHED` and `OUTPUT`, once. Links change neither."""
    moves = relief.moves
    for move in range(relief.lp.counts[VARIABLES]):
        mw, into, out_of = relief.lp.numbers[VALUE, move], moves[INTO, move], moves[OUT_OF, move]
        if mw > 1e-9 and min(into, out_of) == NOWHERE:
            row = SHED if moves[CUTS, move] else OUTPUT
            relief.buses[row, max(into, out_of)] += mw if out_of == NOWHERE else -mw


@lean_kernel
def shed(
    net: Network,
    relief: Relief,
    demand: np.ndarray,
    output: np.ndarray,
    capacity: np.ndarray,
    weights: np.ndarray,
    angles: np.ndarray,
) -> bool:
    """Least weighted shedding from the dispatch `output`, whose `angles` are given."""
    begin(net, relief, demand, output, capacity, weights)
    if not (balance(net, relief) and relieve(net, relief, angles)):
        return False
    settle(relief)
    return True
