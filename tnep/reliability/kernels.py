"""The compiled curtailment of many states, each at its own load level."""

from typing import Any, NamedTuple

import numpy as np

from tnep.compiled import lean_kernel
from tnep.network.factors import Network, factorise, find_angles
from tnep.network.shedding import (
    CUTS,
    INTO,
    NEARLY_FREE,
    NOWHERE,
    OUT_OF,
    SHED,
    Relief,
    add_move,
    balance,
    begin,
    relieve,
    settle,
    share_output,
)
from tnep.network.simplex import (
    BASIC,
    NONBASIC,
    REDUCED,
    ROW,
    ROWS,
    UPPER,
    VALUE,
    VARIABLES,
    add_row,
)

LEVEL, COST, SLOPE, BUSES = range(4)
"""Columns of a point: a load level, the LP's value and its slope there, then MW shed by bus.
The cost is NaN on doubt, and the slope where the rule has none."""
OUTPUT, ANGLES, DEMAND, CAPACITY, FROZEN, BUS_OF_ROW = range(6)
"""Rows of `Space.work`."""
NOW, FACTORISED, NONE = range(3)
"""Rows of `Space.circuits`."""


class Space(NamedTuple):
    net: Network
    apart: Network
    """Every bus an island, for the transport model, whose links obey no voltage law."""
    relief: Relief
    work: np.ndarray
    circuits: np.ndarray


class Setting(NamedTuple):
    circuits: np.ndarray
    capacity_mw: np.ndarray
    load_mw: np.ndarray
    fixed_mw: np.ndarray
    weights: np.ndarray
    place: np.ndarray
    mw: np.ndarray
    lines: int
    ends: np.ndarray
    link_mw: np.ndarray
    """By corridor, its buses, and what a circuit carries each way in the transport model."""
    transport: bool


@lean_kernel
def _set_state(space: Space, setting: Setting, down: np.ndarray, level: float) -> bool:
    """False if the network cannot be factorised."""
    work, circuits, same = space.work, space.circuits, True
    for bus in range(len(setting.load_mw)):
        work[DEMAND, bus] = level * setting.load_mw[bus] + setting.fixed_mw[bus]
        work[CAPACITY, bus] = setting.capacity_mw[bus]
    for corridor in range(len(setting.circuits)):
        circuits[NOW, corridor] = setting.circuits[corridor]
    for group in range(setting.lines):
        circuits[NOW, setting.place[group]] -= down[group]
    for group in range(setting.lines, len(down)):
        left = work[CAPACITY, setting.place[group]] - down[group] * setting.mw[group]
        work[CAPACITY, setting.place[group]] = left if left > 1e-9 else 0.0
    for corridor in range(len(setting.circuits)):
        same &= circuits[FACTORISED, corridor] == circuits[NOW, corridor]
        circuits[FACTORISED, corridor] = circuits[NOW, corridor]
    if same or factorise(space.net, circuits[NOW]):
        return True
    circuits[FACTORISED, 0] = -1
    return False


@lean_kernel
def _begin(space: Space, setting: Setting, net: Network, links: bool) -> None:
    work = space.work
    share_output(net, space.relief, work[DEMAND], work[CAPACITY], work[OUTPUT])
    find_angles(net, work[OUTPUT], work[DEMAND], work[ANGLES])
    begin(net, space.relief, work[DEMAND], work[OUTPUT], work[CAPACITY], setting.weights)
    for corridor in range(len(setting.circuits) if links else 0):
        count = space.circuits[NOW, corridor]
        start, end = setting.ends[corridor, 0], setting.ends[corridor, 1]
        if count > 0:
            add_move(space.relief, end, start, count * setting.link_mw[corridor, 0], NEARLY_FREE)
            add_move(space.relief, start, end, count * setting.link_mw[corridor, 1], NEARLY_FREE)


@lean_kernel
def _price(relief: Relief, weights: np.ndarray, move: int) -> float:
    if move >= relief.lp.counts[VARIABLES] or relief.moves[CUTS, move] == 0:
        return 0.0
    return weights[max(relief.moves[INTO, move], relief.moves[OUT_OF, move])]


@lean_kernel
def _slope(relief: Relief, setting: Setting) -> float:
    """A MW more at a bus costs its weight, less the reduced cost of shedding there.

    The reduced costs are found afresh: the solver's own hold its tiny price of redispatch, which
    would misplace the kink between two buses whose weights nearly tie.
    """
    lp, slope = relief.lp, 0.0
    for column in range(lp.counts[VARIABLES]):
        lp.numbers[REDUCED, column] = _price(relief, setting.weights, lp.basis[NONBASIC, column])
    for row in range(lp.counts[ROWS]):
        price = _price(relief, setting.weights, lp.basis[BASIC, row])
        for column in range(lp.counts[VARIABLES] if price else 0):
            lp.numbers[REDUCED, column] += price * lp.tableau[row, column]
    for bus in range(len(setting.weights)):
        slope += setting.weights[bus] * setting.load_mw[bus]
    for column in range(lp.counts[VARIABLES]):
        move = lp.basis[NONBASIC, column]
        if move < lp.counts[VARIABLES] and relief.moves[CUTS, move] == 1:
            load = setting.load_mw[relief.moves[INTO, move]]
            slope -= max(lp.numbers[REDUCED, column], 0.0) * load
    return slope


@lean_kernel
def curtail(
    space: Space, setting: Setting, down: np.ndarray, states: np.ndarray, points: np.ndarray
) -> None:
    """Least weighted shedding at each point, in the row of `down` that `states` names."""
    relief = space.relief
    for row in range(len(states)):
        point = points[row]
        sure = _set_state(space, setting, down[states[row]], point[LEVEL])
        # A DC flow is a transport flow too, and far cheaper to find.
        for model in range(1 + setting.transport):
            if not sure or (model and point[COST] == 0):
                break
            net = space.apart if model else space.net
            _begin(space, setting, net, model == 1)
            sure = balance(net, relief) and relieve(net, relief, space.work[ANGLES])
            settle(relief)
            point[COST] = 0.0
            for bus in range(len(setting.weights)):
                point[BUSES + bus] = max(relief.buses[SHED, bus], 0.0)
                point[COST] += setting.weights[bus] * abs(relief.buses[SHED, bus])
        point[SLOPE] = _slope(relief, setting) if sure and point[COST] > 0 else 0.0
        if not sure:
            point[COST] = np.nan


@lean_kernel
def _fairest(space: Space, setting: Setting, net: Network, links: bool, point: np.ndarray) -> bool:
    """Least largest share shed (Moon et al., eq 5); freeze the buses that set it, and repeat."""
    relief, lp, demand = space.relief, space.relief.lp, space.work[DEMAND]
    frozen, bus_of_row, total = space.work[FROZEN], space.work[BUS_OF_ROW], 0.0
    for bus in range(len(demand)):
        frozen[bus] = -1.0 if demand[bus] > 0 else 0.0
        total += max(demand[bus], 0.0)
    nowhere: Any = np.int64(NOWHERE)  # As a literal it would compile `add_move` again.
    for _ in range(len(demand) + 1):
        _begin(space, setting, net, links)
        worst = add_move(relief, nowhere, nowhere, total, 1.0)
        moves, rows = lp.counts[VARIABLES], 0
        for move in range(moves):
            if relief.moves[CUTS, move] == 1:
                bus = relief.moves[INTO, move]
                lp.numbers[REDUCED, move] = NEARLY_FREE
                if frozen[bus] >= 0:
                    lp.numbers[UPPER, move] = frozen[bus] + 1e-8
                    continue
                for other in range(moves):
                    lp.numbers[ROW, other] = other == move
                lp.numbers[ROW, worst] = -demand[bus] / total
                add_row(lp, -total, 0.0)
                bus_of_row[rows] = bus
                rows += 1
        if not (balance(net, relief) and relieve(net, relief, space.work[ANGLES])):
            return False
        share = lp.numbers[VALUE, worst] / total
        for column in range(moves):
            row = np.int64(lp.basis[NONBASIC, column]) - moves
            if 0 <= row < rows and abs(lp.numbers[REDUCED, column]) > 1e-6:
                frozen[int(bus_of_row[row])] = share * demand[int(bus_of_row[row])]
        left = 0
        for bus in range(len(demand)):
            point[BUSES + bus] = max(frozen[bus], 0.0)
            left += frozen[bus] < 0
        if left == 0 or share * total < 1e-7:
            return True
    return False


@lean_kernel
def share_fairly(
    space: Space, setting: Setting, down: np.ndarray, states: np.ndarray, points: np.ndarray
) -> None:
    """Shed again, by the `fair` rule, at the points where `curtail` shed anything."""
    net = space.apart if setting.transport else space.net
    for row in range(len(states)):
        point = points[row]
        point[SLOPE] = np.nan
        if point[COST] > 0:
            _set_state(space, setting, down[states[row]], point[LEVEL])
            if not _fairest(space, setting, net, setting.transport, point):
                point[COST] = np.nan
