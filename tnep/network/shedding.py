"""The compiled shedding LP, in shift-factor form, with only the limits that are found to bind.

    minimise    sum of weight x shed
    subject to  sum of added = what the starting dispatch lacks     in each island
                low <= angle across + h'added <= high               for each line met so far

`added` is the injection by bus that the moves make. A move puts power in at one bus, takes it out
at another, or both: raising a unit, running one back, shedding load, or using a link. In the
transport and hybrid models, lines act as links.
"""

from typing import NamedTuple

import numpy as np

from tnep.compiled import fields, lean_kernel
from tnep.network.factors import (
    Bus,
    Network,
    factorise,
    find_angles,
    new_network,
    rate,
    shift_factors,
    solve,
    worst_line,
)
from tnep.network.grid import Grid
from tnep.network.simplex import Simplex, add_row, add_variable, new_simplex, optimise

NOWHERE = -1
NEARLY_FREE = 1e-9
"""The price of redispatch. At 0 the simplex would wander among ties."""

_MOVE = fields(into=int, out_of=int, cuts=int)
_BUS = fields(shed_mw=float, output_mw=float, island_surplus_mw=float)


class Relief(NamedTuple):
    lp: Simplex
    moves: np.ndarray
    """By variable. `cuts` is 1 where a move sheds load, and -1 where it spills an injection."""
    limited: np.ndarray
    """By row: the line whose limit it is, or -1."""
    buses: np.ndarray
    """The answer; spilled injection is negative `shed_mw`. The last field goes by island."""
    angles: np.ndarray
    factors: np.ndarray
    """By bus, and then `NOWHERE`, which stays 0."""


class Dispatch(NamedTuple):
    """By bus, with the `angles` that it gives when all is intact, and `after` an outage."""

    output_mw: np.ndarray
    angles: np.ndarray
    after: np.ndarray


def new_relief(grid: Grid, more_moves: int = 0, more_rows: int = 0) -> Relief:
    variables = 3 * grid.buses + 2 * int(grid.link.sum()) + more_moves
    rows = grid.buses + min(len(grid.start), 2 * grid.buses + 20) + more_rows
    return Relief(
        lp=new_simplex(variables, rows),
        moves=np.zeros(variables, _MOVE),
        limited=np.zeros(rows + 1, np.int64),
        buses=np.zeros(grid.nodes, _BUS),
        angles=np.zeros(grid.nodes),
        factors=np.zeros(grid.nodes + 1),
    )


class Workspaces(dict[int, tuple[Network, Relief, Dispatch]]):
    """Each worker's scratch space, made when first asked for."""

    def __init__(self, grid: Grid, more_moves: int = 0, more_rows: int = 0) -> None:
        self._grid, self._more = grid, (more_moves, more_rows)

    def __missing__(self, worker: int) -> tuple[Network, Relief, Dispatch]:
        grid = self._grid
        start = Dispatch(np.zeros(grid.buses), *np.zeros((2, grid.nodes)))
        self[worker] = new_network(grid, worker), new_relief(grid, *self._more), start
        return self[worker]


@lean_kernel
def add_move(relief: Relief, into: Bus, out_of: Bus, most: float, cost: float) -> int:
    new = add_variable(relief.lp, most, cost)
    move = relief.moves[new]
    move.into, move.out_of, move.cuts = into, out_of, 0
    return new


@lean_kernel
def add_links(net: Network, relief: Relief) -> None:
    """Two moves for each, forward and back. They come first."""
    for link in net.links:
        add_move(relief, link.end, link.start, link.most_mw - link.flow_mw, NEARLY_FREE)
        add_move(relief, link.start, link.end, link.flow_mw - link.least_mw, NEARLY_FREE)


@lean_kernel
def share_output(
    net: Network, relief: Relief, demand: np.ndarray, capacity: np.ndarray, output: np.ndarray
) -> None:
    """A start: each island's units meet its demand pro rata, as far as they can."""
    wanted, there = relief.angles, relief.factors  # Both are spare until an LP is begun.
    for island in range(net.size.islands):
        wanted[island] = there[island] = 0.0
    for bus in range(len(demand)):
        wanted[net.buses[bus].island] += demand[bus]
        there[net.buses[bus].island] += capacity[bus]
    for bus in range(len(demand)):
        island = net.buses[bus].island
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
    buses, nowhere = relief.buses, np.int64(NOWHERE)
    relief.lp.size.variables = relief.lp.size.rows = 0
    for island in range(net.size.islands):
        buses[island].island_surplus_mw = 0.0
    for link in net.links:
        buses[net.buses[link.start].island].island_surplus_mw -= link.flow_mw
        buses[net.buses[link.end].island].island_surplus_mw += link.flow_mw
    add_links(net, relief)
    for bus in range(len(demand)):
        buses[net.buses[bus].island].island_surplus_mw += output[bus] - demand[bus]
        buses[bus].output_mw, buses[bus].shed_mw = output[bus], 0.0
        if output[bus] > 0:
            add_move(relief, nowhere, bus, output[bus], NEARLY_FREE)
        if capacity[bus] > output[bus]:
            add_move(relief, bus, nowhere, capacity[bus] - output[bus], NEARLY_FREE)
        if demand[bus] > 0:
            relief.moves[add_move(relief, bus, nowhere, demand[bus], weights[bus])].cuts = 1
        elif demand[bus] < 0:
            relief.moves[add_move(relief, nowhere, bus, -demand[bus], weights[bus])].cuts = -1


@lean_kernel
def add_bus_row(relief: Relief, low: float, high: float, line: Bus) -> bool:
    """A row that weighs each bus's added injection by `factors`."""
    lp, factors, used = relief.lp, relief.factors, False
    for each in range(lp.size.variables):
        weight = factors[relief.moves[each].into] - factors[relief.moves[each].out_of]
        lp.variables[each].weight = weight
        used |= weight != 0.0
    relief.limited[lp.size.rows] = line
    return add_row(lp, low, high) if used else low <= 0.0 <= high


@lean_kernel
def balance(net: Network, relief: Relief) -> bool:
    """Make each island balance. Call it once, after the last move is added."""
    for island in range(net.size.islands):
        for bus in range(len(net.buses)):
            relief.factors[bus] = net.buses[bus].island == island
        lacking = -relief.buses[island].island_surplus_mw
        if not add_bus_row(relief, lacking, lacking, np.int64(-1)):
            return False
    return True


@lean_kernel
def relieve(net: Network, relief: Relief, angles: np.ndarray) -> bool:
    """Solve, adding the worst overload's limit until none is left. False on doubt.

    `angles` are the starting dispatch's, with the outage if there is one. The flows are checked
    against the network and not the tableau, so drift in the tableau cannot pass for an answer.
    """
    lp, added, last = relief.lp, relief.factors, -1
    while optimise(lp):
        for bus in range(len(angles)):
            added[bus], relief.angles[bus] = 0.0, angles[bus]
        for each in range(lp.size.variables):
            mw = lp.variables[each].value
            if mw != 0.0:
                added[relief.moves[each].into] += mw
                added[relief.moves[each].out_of] -= mw
        added[NOWHERE] = 0.0
        solve(net, added, relief.angles)
        worst = worst_line(net, relief.angles)
        if worst < 0 or worst == last:
            return worst < 0
        line, last = net.lines[worst], worst
        scale, across = abs(line.susceptance), angles[line.start] - angles[line.end]
        shift_factors(net, line, scale, relief.factors)
        if not add_bus_row(
            relief, scale * (line.low - across), scale * (line.high - across), worst
        ):
            break
    return False


@lean_kernel
def settle(relief: Relief) -> None:
    """Write the solved moves into `shed_mw` and `output_mw`, once. Links change neither."""
    for each in range(relief.lp.size.variables):
        mw, move = relief.lp.variables[each].value, relief.moves[each]
        if mw > 1e-9 and min(move.into, move.out_of) == NOWHERE:
            bus = relief.buses[max(move.into, move.out_of)]
            added = mw if move.out_of == NOWHERE else -mw
            if move.cuts:
                bus.shed_mw += added
            else:
                bus.output_mw += added


@lean_kernel
def shed(
    net: Network,
    relief: Relief,
    demand: np.ndarray,
    output: np.ndarray,
    capacity: np.ndarray,
    weights: np.ndarray,
    angles: np.ndarray,
) -> float:
    """The MW shed or spilled, or NaN on doubt, from a dispatch whose `angles` are given."""
    begin(net, relief, demand, output, capacity, weights)
    if not (balance(net, relief) and relieve(net, relief, angles)):
        return np.nan
    settle(relief)
    total = 0.0
    for bus in range(len(demand)):
        total += abs(relief.buses[bus].shed_mw)
    return total


@lean_kernel
def lose_link(
    net: Network,
    relief: Relief,
    start: Dispatch,
    circuits: np.ndarray,
    corridor: int,
    demand: np.ndarray,
    capacity: np.ndarray,
) -> bool:
    """Set up the network without one circuit of a link, and a new `start` in it."""
    circuits[corridor] -= 1
    sound = factorise(net, circuits)
    circuits[corridor] += 1
    rate(net, net.emergency)
    share_output(net, relief, demand, capacity, start.output_mw)
    find_angles(net, start.output_mw, demand, start.after)
    return sound
