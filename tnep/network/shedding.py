"""The compiled shedding LP, in shift-factor form, with only the limits that are found to bind.

    minimise    sum of weight x shed
    subject to  sum of added = what the starting dispatch lacks     in each island
                low <= angle across + h'added <= high               for each line met so far

`added` is the injection by bus that the moves make. A move puts power in at one bus, takes it out
at another, or both: raising a unit, running one back, shedding load, or using a link. In the
transport and hybrid models, lines act as links.
"""

from typing import Any, NamedTuple

import numpy as np

from tnep.compiled import fields, inner_kernel
from tnep.memory import check_memory
from tnep.network.factors import (
    Bus,
    Network,
    excess_mw,
    factorise,
    find_angles,
    new_network,
    rate,
    shift_factors,
    solve,
    worst_line,
)
from tnep.network.grid import Grid
from tnep.network.simplex import ROUNDING, Simplex, add_row, add_variable, new_simplex, optimise
from tnep.network.tally import counting

NOWHERE = -1
NEARLY_FREE = 1e-9
"""The price of redispatch. At 0 the simplex would wander among ties."""

_MOVE = fields(into=int, out_of=int, cuts=int)
_BUS = fields(shed_mw=float, output_mw=float, island_surplus_mw=float)
_RULES = fields(redispatch=float, enough_mw=float, shed_mw=float, lps=int)
_MOST_LIMITS = 1000
"""In one LP. One that needs more is left to HiGHS."""


class Relief(NamedTuple):
    lp: Simplex
    moves: np.ndarray
    """By variable. `cuts` is 1 where a move sheds load, and -1 where it spills an injection."""
    limited: np.ndarray
    """By row: the line whose limit it is, or -1 less the island that it balances."""
    buses: np.ndarray
    """The answer; spilled injection is negative `shed_mw`. The last field goes by island."""
    angles: np.ndarray
    factors: np.ndarray
    """By bus, and then `NOWHERE`, which stays 0."""
    rules: Any
    """The price of `redispatch`, and the `shed_mw` so far, past `enough_mw` of which an LP ends."""


class Dispatch(NamedTuple):
    """By bus, with the `angles` that it gives when all is intact, and `after` an outage."""

    output_mw: np.ndarray
    angles: np.ndarray
    after: np.ndarray


def new_dispatch(grid: Grid) -> Dispatch:
    return Dispatch(np.zeros(grid.buses), *np.zeros((2, grid.nodes)))


def new_relief(grid: Grid, more_moves: int = 0, more_rows: int = 0) -> Relief:
    variables = 3 * grid.buses + 2 * int(grid.link.sum()) + more_moves
    rows = min(grid.buses + min(len(grid.start), 2 * grid.buses + 20), _MOST_LIMITS) + more_rows
    mend = "use fewer workers, or reduce the network to the area that you study"
    check_memory(8 * rows * variables, f"computing on {grid.buses:,} buses", mend)
    limited = np.zeros(rows + 1, np.int64)
    rules = counting(_RULES, limited)
    rules["redispatch"], rules["enough_mw"] = NEARLY_FREE, np.inf
    return Relief(
        lp=new_simplex(variables, rows),
        moves=np.zeros(variables, _MOVE),
        limited=limited,
        buses=np.zeros(grid.nodes, _BUS),
        angles=np.zeros(grid.nodes),
        factors=np.zeros(grid.nodes + 1),
        rules=rules,
    )


class Workspaces(dict[int, tuple[Network, Relief, Dispatch]]):
    """Each worker's scratch space, made when first asked for."""

    def __init__(self, grid: Grid, more_moves: int = 0, more_rows: int = 0) -> None:
        self._grid, self._more = grid, (more_moves, more_rows)

    def __missing__(self, worker: int) -> tuple[Network, Relief, Dispatch]:
        grid = self._grid
        self[worker] = new_network(grid), new_relief(grid, *self._more), new_dispatch(grid)
        return self[worker]


@inner_kernel
def add_move(relief: Relief, into: Bus, out_of: Bus, most: float, cost: float) -> int:
    new = add_variable(relief.lp, most, cost)
    move = relief.moves[new]
    move.into, move.out_of, move.cuts = into, out_of, 0
    return new


@inner_kernel
def add_links(net: Network, relief: Relief) -> None:
    """Two moves for each, forward and back. They come first."""
    price = relief.rules.redispatch
    for link in net.links:
        add_move(relief, link.end, link.start, link.most_mw - link.flow_mw, price)
        add_move(relief, link.start, link.end, link.flow_mw - link.least_mw, price)


@inner_kernel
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


@inner_kernel
def begin(
    net: Network,
    relief: Relief,
    demand: np.ndarray,
    output: np.ndarray,
    capacity: np.ndarray,
    weights: np.ndarray,
) -> None:
    """A new LP in which each bus may produce `0..capacity` and shed at its weight."""
    buses, nowhere, price = relief.buses, np.int64(NOWHERE), relief.rules.redispatch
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
            add_move(relief, nowhere, bus, output[bus], price)
        if capacity[bus] > output[bus]:
            add_move(relief, bus, nowhere, capacity[bus] - output[bus], price)
        if demand[bus] > 0:
            relief.moves[add_move(relief, bus, nowhere, demand[bus], weights[bus])].cuts = 1
        elif demand[bus] < 0:
            relief.moves[add_move(relief, nowhere, bus, -demand[bus], weights[bus])].cuts = -1


@inner_kernel
def add_bus_row(relief: Relief, low: float, high: float, line: Bus) -> bool:
    """A row that weighs each bus's added injection by `factors`."""
    lp, factors, used = relief.lp, relief.factors, False
    for each in range(lp.size.variables):
        weight = factors[relief.moves[each].into] - factors[relief.moves[each].out_of]
        lp.variables[each].weight = weight
        used |= weight != 0.0
    relief.limited[lp.size.rows] = line
    return add_row(lp, low, high) if used else low <= 0.0 <= high


@inner_kernel
def balance(net: Network, relief: Relief) -> bool:
    """Make each island balance. Call it once, after the last move is added."""
    for island in range(net.size.islands):
        for bus in range(len(net.buses)):
            relief.factors[bus] = net.buses[bus].island == island
        lacking = -relief.buses[island].island_surplus_mw
        if not add_bus_row(relief, lacking, lacking, -1 - island):
            return False
    return True


@inner_kernel
def relieve(net: Network, relief: Relief, angles: np.ndarray) -> bool:
    """Solve, adding the worst overload's limit until none is left. False on doubt.

    `angles` are the starting dispatch's, with the outage if there is one. The flows are checked
    against the network and not the tableau, so drift in the tableau cannot pass for an answer.
    """
    lp, added, rules, last = relief.lp, relief.factors, relief.rules, -1
    rules.lps += 1
    while optimise(lp):
        rules.shed_mw = 0.0
        for bus in range(len(angles)):
            added[bus], relief.angles[bus] = 0.0, angles[bus]
        for each in range(lp.size.variables):
            mw = lp.variables[each].value
            if mw != 0.0:
                added[relief.moves[each].into] += mw
                added[relief.moves[each].out_of] -= mw
                rules.shed_mw += mw * (relief.moves[each].cuts != 0 and mw > 1e-9)
        added[NOWHERE] = 0.0
        if rules.shed_mw > rules.enough_mw:
            return True
        solve(net, added, relief.angles)
        worst = worst_line(net, relief.angles)
        if worst < 0 or worst == last:
            return worst < 0 or excess_mw(net.lines[worst], relief.angles) < ROUNDING
        line, last = net.lines[worst], worst
        scale, across = abs(line.susceptance), angles[line.start] - angles[line.end]
        shift_factors(net, line, scale, relief.factors)
        if not add_bus_row(
            relief, scale * (line.low - across), scale * (line.high - across), worst
        ):
            break
    return False


@inner_kernel
def settle(relief: Relief) -> float:
    """Write the solved moves into `shed_mw` and `output_mw`, once. Returns all that is shed.

    Links change neither.
    """
    total = 0.0
    for each in range(relief.lp.size.variables):
        mw, move = relief.lp.variables[each].value, relief.moves[each]
        if mw > 1e-9 and min(move.into, move.out_of) == NOWHERE:
            bus = relief.buses[max(move.into, move.out_of)]
            added = mw if move.out_of == NOWHERE else -mw
            if move.cuts:
                bus.shed_mw, total = bus.shed_mw + added, total + mw
            else:
                bus.output_mw += added
    return total


@inner_kernel
def adopt(net: Network, relief: Relief, capacity: np.ndarray, start: Dispatch) -> None:
    """Make the answer of a settled LP that sheds nothing the `start` of later ones."""
    for bus in range(len(capacity)):
        start.output_mw[bus] = min(relief.buses[bus].output_mw, capacity[bus])
    for node in range(len(start.angles)):
        start.angles[node] = relief.angles[node]
    moves = relief.lp.variables
    for place in range(len(net.links)):
        net.links[place].flow_mw += moves[2 * place].value - moves[2 * place + 1].value


@inner_kernel
def find_prices(net: Network, relief: Relief, price: np.ndarray) -> None:
    """What a MW more of demand at each bus would add to the solved LP, by its duals."""
    lp, pushed, count = relief.lp, relief.factors, relief.lp.size.variables
    for node in range(len(price)):
        pushed[node] = price[node] = 0.0
    for island in range(net.size.islands):
        relief.buses[island].island_surplus_mw = 0.0
    for column in range(count):
        row, dual = np.int64(lp.columns[column].variable) - count, lp.reduced[column]
        if row >= 0 and relief.limited[row] < 0:
            relief.buses[-1 - relief.limited[row]].island_surplus_mw = dual
        elif row >= 0:
            line = net.lines[relief.limited[row]]
            pushed[line.start] += dual * abs(line.susceptance)
            pushed[line.end] -= dual * abs(line.susceptance)
    solve(net, pushed, price)
    for node in range(len(price)):
        price[node] += relief.buses[net.buses[node].island].island_surplus_mw


@inner_kernel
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
    return settle(relief)


@inner_kernel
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
