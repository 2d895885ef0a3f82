"""The compiled curtailment of many states, each at its own load level.

    cost(level) = least sum of weight x shed,    with demand = level x load + fixed
    slope       = sum of load x the price of a MW more at its bus

The `fair` rule instead finds the least largest shed / demand, and then the next largest.
"""

from typing import NamedTuple

import numpy as np

from tnep.compiled import inner_kernel, kernel
from tnep.network.factors import Network, factorise, find_angles, rate
from tnep.network.gains import find_gains
from tnep.network.shedding import (
    NEARLY_FREE,
    NOWHERE,
    Dispatch,
    Relief,
    add_move,
    balance,
    begin,
    relieve,
    settle,
    share_output,
)
from tnep.network.simplex import add_row


class Points(NamedTuple):
    """A row for each state at one load level."""

    level: np.ndarray
    cost: np.ndarray
    """NaN on doubt."""
    slope: np.ndarray
    """NaN where the rule has none."""
    shed_mw: np.ndarray
    """By bus."""

    def take(self, rows: np.ndarray | slice) -> "Points":
        return Points(*(field[rows] for field in self))


class State(NamedTuple):
    """The one that a thread has in hand."""

    circuits: np.ndarray
    """Those that its network was last factorised for; the first is -1 if there are none."""
    wanted: np.ndarray
    demand_mw: np.ndarray
    capacity_mw: np.ndarray
    frozen_mw: np.ndarray
    bus_of_row: np.ndarray
    outage: np.ndarray
    """Its one item is 1 if anything is out."""


class Space(NamedTuple):
    net: Network
    relief: Relief
    start: Dispatch
    apart: Network
    """Every bus an island, for the transport model, whose links obey no voltage law."""
    state: State


class ByRow(NamedTuple):
    """What differs between the rows of the profiles. A case without them has one."""

    capacity_mw: np.ndarray
    load_mw: np.ndarray
    fixed_mw: np.ndarray
    """These three go by bus."""
    mw: np.ndarray
    """By group of the fleet."""
    row: np.ndarray
    """That of each point."""


class Setting(NamedTuple):
    """A `System` and its `Fleet`, as a kernel can take them."""

    circuits: np.ndarray
    hours: ByRow
    weights: np.ndarray
    place: np.ndarray
    lines: int
    carried_mw: np.ndarray
    """In the transport model: intact or after an outage, forward or back, and by corridor."""
    transport: bool
    emergency: bool
    """Whether any limit is different with something out."""


@inner_kernel
def _set_state(
    net: Network, state: State, setting: Setting, down: np.ndarray, level: float, row: int
) -> bool:
    """False if the network cannot be factorised."""
    wanted, capacity, hours, same = state.wanted, state.capacity_mw, setting.hours, True
    for bus in range(len(capacity)):
        state.demand_mw[bus] = level * hours.load_mw[row, bus] + hours.fixed_mw[row, bus]
        capacity[bus] = hours.capacity_mw[row, bus]
    for corridor in range(len(wanted)):
        wanted[corridor] = setting.circuits[corridor]
    for group in range(setting.lines):
        wanted[setting.place[group]] -= down[group]
    for group in range(setting.lines, len(down)):
        left = capacity[setting.place[group]] - down[group] * hours.mw[row, group]
        capacity[setting.place[group]] = left if left > 1e-9 else 0.0
    for corridor in range(len(wanted)):
        same &= state.circuits[corridor] == wanted[corridor]
        state.circuits[corridor] = wanted[corridor]
    if not (same or factorise(net, wanted)):
        state.circuits[0] = -1
        return False
    if setting.emergency:
        state.outage[0] = 0
        for count in down:
            state.outage[0] |= count > 0
        rate(net, net.emergency if state.outage[0] else net.corridors)
    return True


@inner_kernel
def _begin(
    net: Network, relief: Relief, start: Dispatch, state: State, setting: Setting, links: bool
) -> None:
    share_output(net, relief, state.demand_mw, state.capacity_mw, start.output_mw)
    find_angles(net, start.output_mw, state.demand_mw, start.angles)
    begin(net, relief, state.demand_mw, start.output_mw, state.capacity_mw, setting.weights)
    carried_mw = setting.carried_mw[state.outage[0]]
    for corridor in range(len(state.wanted) if links else 0):
        count, ends = state.wanted[corridor], net.corridors[corridor]
        if count > 0:
            one, other = np.int64(ends.start), np.int64(ends.far)
            add_move(relief, other, one, count * carried_mw[0, corridor], NEARLY_FREE)
            add_move(relief, one, other, count * carried_mw[1, corridor], NEARLY_FREE)


@inner_kernel
def _price(moves: np.ndarray, count: int, weights: np.ndarray, variable: int) -> float:
    if variable >= count or moves[variable].cuts == 0:
        return 0.0
    return weights[max(moves[variable].into, moves[variable].out_of)]


@inner_kernel
def _slope(relief: Relief, weights: np.ndarray, load_mw: np.ndarray) -> float:
    """A MW more at a bus costs its weight, less the reduced cost of shedding there.

    The reduced costs are found afresh: the solver's own hold its tiny price of redispatch, which
    would misplace the kink between two buses whose weights nearly tie.
    """
    lp, moves, count, slope = relief.lp, relief.moves, relief.lp.size.variables, 0.0
    for column in range(count):
        lp.reduced[column] = _price(moves, count, weights, lp.columns[column].variable)
    for row in range(lp.size.rows):
        price = _price(moves, count, weights, lp.basic[row])
        for column in range(count if price else 0):
            lp.reduced[column] += price * lp.tableau[row, column]
    for bus in range(len(weights)):
        slope += weights[bus] * load_mw[bus]
    for column in range(count):
        move = lp.columns[column].variable
        if move < count and moves[move].cuts == 1:
            slope -= max(lp.reduced[column], 0.0) * load_mw[moves[move].into]
    return slope


@kernel
def curtail(
    space: Space, setting: Setting, down: np.ndarray, states: np.ndarray, points: Points
) -> None:
    """Least weighted shedding at each point, in the row of `down` that `states` names."""
    relief, start, state, weights = space.relief, space.start, space.state, setting.weights
    for row in range(len(states)):
        cost, hour = 0.0, setting.hours.row[row]
        sure = _set_state(space.net, state, setting, down[states[row]], points.level[row], hour)
        # A DC flow is a transport flow too, and far cheaper to find.
        for links in range(1 + setting.transport):
            if not sure or (links and cost == 0):
                break
            net, cost = space.apart if links else space.net, 0.0
            _begin(net, relief, start, state, setting, links == 1)
            sure = balance(net, relief) and relieve(net, relief, start.angles)
            settle(relief)
            for bus in range(len(weights)):
                points.shed_mw[row, bus] = max(relief.buses[bus].shed_mw, 0.0)
                cost += weights[bus] * abs(relief.buses[bus].shed_mw)
        load_mw = setting.hours.load_mw[hour]
        points.slope[row] = _slope(relief, weights, load_mw) if sure and cost > 0 else 0.0
        points.cost[row] = cost if sure else np.nan


@kernel
def rank_circuits(
    space: Space, setting: Setting, down: np.ndarray, level: float, gains: np.ndarray
) -> None:
    """By state and corridor: the share of the shedding that one more circuit would save."""
    net, relief, start, state = space.net, space.relief, space.start, space.state
    for row in range(len(down)):
        if not _set_state(net, state, setting, down[row], level, 0):
            continue
        _begin(net, relief, start, state, setting, False)
        if balance(net, relief) and relieve(net, relief, start.angles) and relief.rules.shed_mw:
            ratings = net.emergency if state.outage[0] else net.corridors
            find_gains(net, relief, ratings, start.after, gains[row])
            for corridor in range(len(ratings)):
                gains[row, corridor] /= relief.rules.shed_mw


@inner_kernel
def _fairest(
    net: Network, relief: Relief, start: Dispatch, state: State, setting: Setting, shed: np.ndarray
) -> bool:
    """Least largest share shed (Moon et al., eq 5); freeze the buses that set it, and repeat."""
    lp, demand, frozen, total = relief.lp, state.demand_mw, state.frozen_mw, 0.0
    for bus in range(len(demand)):
        frozen[bus] = -1.0 if demand[bus] > 0 else 0.0
        total += max(demand[bus], 0.0)
    for _ in range(len(demand) + 1):
        _begin(net, relief, start, state, setting, setting.transport)
        worst = add_move(relief, NOWHERE, NOWHERE, total, 1.0)
        moves, rows = lp.size.variables, 0
        for move in range(moves):
            if relief.moves[move].cuts == 1:
                bus, lp.reduced[move] = relief.moves[move].into, NEARLY_FREE
                if frozen[bus] >= 0:
                    lp.variables[move].upper = frozen[bus] + 1e-8
                    continue
                for other in range(moves):
                    lp.variables[other].weight = other == move
                lp.variables[worst].weight = -demand[bus] / total
                add_row(lp, -total, 0.0)
                state.bus_of_row[rows] = bus
                rows += 1
        if not (balance(net, relief) and relieve(net, relief, start.angles)):
            return False
        share = lp.variables[worst].value / total
        for column in range(moves):
            row = np.int64(lp.columns[column].variable) - moves
            if 0 <= row < rows and abs(lp.reduced[column]) > 1e-6:
                frozen[state.bus_of_row[row]] = share * demand[state.bus_of_row[row]]
        left = 0
        for bus in range(len(demand)):
            shed[bus] = max(frozen[bus], 0.0)
            left += frozen[bus] < 0
        if left == 0 or share * total < 1e-7:
            return True
    return False


@kernel
def share_fairly(
    space: Space, setting: Setting, down: np.ndarray, states: np.ndarray, points: Points
) -> None:
    """Shed again, by the `fair` rule, at the points where `curtail` shed anything."""
    net, state = space.apart if setting.transport else space.net, space.state
    for row in range(len(states)):
        points.slope[row] = np.nan
        if points.cost[row] > 0:
            hour = setting.hours.row[row]
            _set_state(space.net, state, setting, down[states[row]], points.level[row], hour)
            if not _fairest(net, space.relief, space.start, state, setting, points.shed_mw[row]):
                points.cost[row] = np.nan
