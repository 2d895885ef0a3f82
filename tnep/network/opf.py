"""The compiled DC optimal flow of many hours, each solved from the optimum of a like one.

    minimise    sum of price x taken                  with 0 <= taken <= offered
    subject to  sum of injections = 0                 in each island
                low <= flow <= high                   for each limit met so far

From hour to hour only bounds change. So the tableau and the prices stay right, and most hours need
no pivot or one. With the dual m of each limit, and its shift factors h:

    price at a bus = the island's price + sum of m h[bus]
    gain of a new circuit = sum of m (h[end] - h[start]) x its flow        to first order
"""

from typing import NamedTuple

import numpy as np

from tnep.compiled import fields, inner_kernel, kernel
from tnep.network.factors import Network, factorise, find_angles, flow_mw, reactance, solve
from tnep.network.offers import Market
from tnep.network.preventive import (
    Flows,
    find_flows,
    limit_factors,
    limited,
    tabulate_outages,
    worst_limit,
)
from tnep.network.shedding import (
    NEARLY_FREE,
    NOWHERE,
    Dispatch,
    Relief,
    add_bus_row,
    add_links,
    add_move,
)
from tnep.network.simplex import move, optimise

HOUR = fields(generation=float, shedding=float, shed_mw=float, overload_mw=float, outage=int)
"""Its costs, and the corridor whose outage costs most, or -1. `overload_mw` is what phase shifters
force whatever is shed. `shed_mw` stays NaN on doubt."""
_AFRESH = 96
"""Rows. Then the tableau is begun again, before its rounding can grow."""


class Detail(NamedTuple):
    """Of one plan, by row. With no rows, nothing is kept."""

    taken_mw: np.ndarray
    """By offer."""
    flow_mw: np.ndarray
    """By corridor, on one circuit."""
    price: np.ndarray
    """By bus."""
    gain: np.ndarray
    """By corridor alone, over all the rows."""


class Space(NamedTuple):
    net: Network
    relief: Relief
    start: Dispatch
    """Its `after` holds the demand."""
    flows: Flows
    counted_mw: np.ndarray
    """By variable: as much of it as the angles have in them."""


@inner_kernel
def _begin(net: Network, relief: Relief, market: Market) -> None:
    lp, offers, nowhere = relief.lp, market.offers, np.int64(NOWHERE)
    lp.size.variables = lp.size.rows = 0
    add_links(net, relief)
    for place in range(len(offers)):
        offer = offers[place]
        price = offer.price / market.price_unit
        price += NEARLY_FREE * (1 + place / len(offers))  # No two tie.
        into, out_of = (offer.bus, nowhere) if offer.sign > 0 else (nowhere, offer.bus)
        add_move(relief, into, out_of, 0.0, price)
    for island in range(net.size.islands):
        for bus in range(len(net.buses)):
            relief.factors[bus] = net.buses[bus].island == island
        add_bus_row(relief, 0.0, 0.0, -1 - island)


@inner_kernel
def _turn_to(space: Space, market: Market, row: int) -> None:
    """Give the LP the bounds of a row, keeping its basis."""
    net, relief, (output, angles, demand), flows, counted = space
    lp, shares, count = relief.lp, market.shares[row], relief.lp.size.variables
    for place in range(len(market.offers)):
        offer = market.offers[place]
        there = offer.mw * shares[offer.profile] - offer.start_mw
        lp.variables[2 * len(net.links) + place].upper = min(max(there, 0.0), offer.width_mw)
    for column in range(count):
        if lp.columns[column].variable < count:
            variable, taken = lp.variables[lp.columns[column].variable], lp.reduced[column] < 0
            variable.value = variable.upper * taken
            lp.columns[column].side = (1.0 - 2.0 * taken) * (variable.upper > 0)
    added = relief.factors
    for bus in range(len(output)):
        demand[bus] = market.load_mw[bus] * shares[market.bus_profile[bus]] + market.fixed_mw[bus]
        added[bus] = 0.0
    for each in range(count):
        counted[each] = lp.variables[each].value
        if counted[each] != 0.0:
            added[relief.moves[each].into] += counted[each]
            added[relief.moves[each].out_of] -= counted[each]
    added[NOWHERE] = 0.0
    for island in range(net.size.islands):
        relief.buses[island].island_surplus_mw = 0.0
    for bus in range(len(output)):
        output[bus] = added[bus]
        relief.buses[net.buses[bus].island].island_surplus_mw += output[bus] - demand[bus]
    find_angles(net, output, demand, angles)
    # Each row's value is read from the network, so no error is carried from hour to hour.
    for each in range(lp.size.rows):
        limit = relief.limited[each]
        if limit < 0:
            lp.variables[count + each].value = relief.buses[-1 - limit].island_surplus_mw
        else:
            for at in (limit % net.size.lines, max(limit // net.size.lines - 1, 0)):
                flows.mw[at] = flow_mw(net.lines[at], angles)
            lp.variables[count + each].value = limited(net, flows, limit)[0]
    for column in range(count):
        if lp.columns[column].variable >= count:
            variable = lp.variables[lp.columns[column].variable]
            bound = variable.upper if lp.columns[column].side < 0 else variable.lower
            move(lp, column, bound - variable.value)


@inner_kernel
def _solve(space: Space) -> bool:
    """Add the worst limit until none is exceeded. False on doubt."""
    net, relief, start, flows, counted = space
    lp, added, count, last = relief.lp, relief.factors, relief.lp.size.variables, -1
    relief.rules.lps += 1
    while optimise(lp):
        for bus in range(len(added)):
            added[bus] = 0.0
        for each in range(count):
            mw = lp.variables[each].value - counted[each]
            if mw != 0.0:
                counted[each] = lp.variables[each].value
                added[relief.moves[each].into] += mw
                added[relief.moves[each].out_of] -= mw
        added[NOWHERE] = 0.0
        for bus in range(len(start.output_mw)):
            if added[bus] != 0.0:
                relief.buses[net.buses[bus].island].island_surplus_mw += added[bus]
        for island in range(net.size.islands):
            if not abs(relief.buses[island].island_surplus_mw) < 1e-6:
                return False
        solve(net, added, start.angles)
        find_flows(net, flows, start.angles)
        worst, rows = worst_limit(net, flows), lp.size.rows
        if worst < 0 or worst == last:
            return worst < 0
        mw, low, high = limited(net, flows, worst)
        limit_factors(net, flows, worst, relief.factors)
        if not add_bus_row(relief, low, high, worst) or lp.size.rows == rows:
            break
        lp.variables[count + rows].value, last = mw, worst
    return False


@inner_kernel
def _sum_up(net: Network, relief: Relief, offers: np.ndarray, hour: np.ndarray, row: int) -> None:
    lp, count, generation, shedding, shed_mw = relief.lp, relief.lp.size.variables, 0.0, 0.0, 0.0
    for place in range(len(offers)):
        mw = lp.variables[2 * len(net.links) + place].value
        if offers[place].unit >= 0:
            generation += mw * offers[place].price
        elif mw > 1e-9:
            shedding, shed_mw = shedding + mw * offers[place].price, shed_mw + mw
    found, most = hour[row], 0.0
    found.generation, found.shedding, found.shed_mw = generation, shedding, shed_mw
    found.overload_mw, found.outage = 0.0, -1
    for column in range(count if shed_mw else 0):
        each = np.int64(lp.columns[column].variable) - count
        if each >= 0 and relief.limited[each] >= net.size.lines and abs(lp.reduced[column]) > most:
            lost = net.lines[relief.limited[each] // net.size.lines - 1]
            found.outage, most = lost.corridor, abs(lp.reduced[column])


@inner_kernel
def _add_gains(space: Space, limit: int, worth: float, gain: np.ndarray) -> None:
    """What a new line in each corridor takes off one limit, whose factors have been written."""
    net, relief, start, flows, _ = space
    out, moved, h = limit // net.size.lines - 1, 0.0, flows.factors
    if out >= 0:  # As much as is sent between the lost circuit's ends, if there is a way round.
        lost = net.lines[out]
        moved = flows.mw[out] / (lost.susceptance * max(1 - h[lost.start] + h[lost.end], 1e-3))
    for corridor in range(len(gain)):
        line = net.corridors[corridor]
        if line.end == line.far and net.buses[line.start].island == net.buses[line.end].island:
            across = start.angles[line.start] - start.angles[line.end] - line.shift
            across += moved * (h[line.start] - h[line.end])
            mw = across * line.susceptance / (1 + line.susceptance * reactance(net, line))
            gain[corridor] += worth * mw * (relief.factors[line.end] - relief.factors[line.start])


@inner_kernel
def _explain(space: Space, market: Market, row: int, detail: Detail) -> None:
    net, relief, _, flows, _ = space
    lp, count, price = relief.lp, relief.lp.size.variables, detail.price[row]
    for place in range(len(market.offers)):
        detail.taken_mw[row, place] = lp.variables[2 * len(net.links) + place].value
    for at in range(net.size.lines):
        detail.flow_mw[row, net.lines[at].corridor] = flows.mw[at]
    for place in range(len(net.links)):
        link, mw = (
            net.links[place],
            lp.variables[2 * place].value - lp.variables[2 * place + 1].value,
        )
        detail.flow_mw[row, link.corridor] = mw / max(link.circuits, 1)
    for column in range(count):
        each = np.int64(lp.columns[column].variable) - count
        dual = lp.reduced[column] * market.price_unit
        if each >= 0 and relief.limited[each] < 0:
            for bus in range(len(price)):
                price[bus] += dual * (net.buses[bus].island == -1 - relief.limited[each])
        elif each >= 0:
            limit_factors(net, flows, relief.limited[each], relief.factors)
            for bus in range(len(price)):
                price[bus] += dual * relief.factors[bus]
            _add_gains(space, relief.limited[each], dual * market.weight[row], detail.gain)
    for corridor in range(len(detail.gain)):  # These may carry all that they are rated for.
        line = net.corridors[corridor]
        apart = net.buses[line.start].island != net.buses[line.end].island
        if apart or line.susceptance == 0.0 or line.end != line.far:
            mw = min(flows.limits[corridor, 1], 1e4)
            detail.gain[corridor] += (
                market.weight[row] * mw * abs(price[line.far] - price[line.start])
            )


@kernel
def operate(
    space: Space,
    market: Market,
    tour: np.ndarray,
    circuits: np.ndarray,
    hours: np.ndarray,
    detail: Detail,
    first: int,
    stop: int,
) -> None:
    """Fill the `hours` of each plan, but for those in doubt."""
    net, relief, start, flows, _ = space
    for plan in range(first, stop):
        if not factorise(net, circuits[plan]):
            continue
        if len(flows.shares) and not tabulate_outages(net, flows, start.angles):
            continue
        sure = False
        for step, row in enumerate(tour):
            warm = sure and step % _AFRESH != 0
            if warm:
                _turn_to(space, market, row)
                sure = _solve(space)
            if not (warm and sure):
                _begin(net, relief, market)
                _turn_to(space, market, row)
                sure = _solve(space)
            if sure:
                _sum_up(net, relief, market.offers, hours[plan], row)
                if len(detail.price):
                    _explain(space, market, row, detail)
