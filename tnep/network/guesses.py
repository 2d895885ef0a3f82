"""What one more circuit does to the flow of a fixed dispatch, and a guess at the outages' cost.

A new circuit of susceptance b changes the network by rank one:

    its flow = taking x the angle across its ends        taking = b / (1 + b x their reactance)
    the angle across each line falls by flow x pull      pull = h[start] - h[end], of that line's h

So its losses and overloads cost one pass over the lines, and each outage one more. The outages and
lines that were overloaded before give a lower bound on the guess, in a single pass.
"""

from typing import Any, NamedTuple

import numpy as np

from tnep.compiled import fields, inline_kernel, inner_kernel, loose_kernel, record
from tnep.network.factors import (
    Bus,
    Network,
    factorise,
    find_angles,
    new_network,
    reactance,
    shift_factors,
)
from tnep.network.grid import TOLERANCE_MW, Grid

ROUNDING_MW = 10 * TOLERANCE_MW
TABULATED_UP_TO, OUTAGES_UP_TO = 300, 250
"""Buses, and corridors in service. Past these, tables and guesses cost more than they save."""
_MOST_PAIRS, _NO_WAY_ROUND = 96, 1e-6

ACROSS, MIDDLE, HALF, MW_A_RADIAN, LOSS_PRICE, SHED_A_RADIAN, PULL, NOW = range(8)
"""The rows of `Tables.lines`. Angles are past the shift, and a limit is its middle give or take a
half. The loss price is of a radian squared. The shed clears an overload from right beside it. The
last two are with the new circuit."""
_B, _ELSEWHERE, _TRANSFER, _LOST, _EXCESS, _SIDE, _PRICE = range(7)
_SIZE = fields(pairs=int, lacking_mw=float, screened=int)


class Prices(NamedTuple):
    """By corridor."""

    per_mw2: np.ndarray
    """Of the losses of one circuit."""
    per_mw_shed: np.ndarray
    """Of the load that its outages shed."""


class Tables(NamedTuple):
    """Of one plan. Rows of plain numbers, so that their sums run in vector registers."""

    net: Network
    prices: Prices
    dispatch: np.ndarray
    """By bus: output, demand, angles, scratch; and by island, its surplus."""
    lines: np.ndarray
    factors: np.ndarray
    """By bus and line: each line's h. A large network has two rows: one pull, and zeros."""
    transfers: np.ndarray
    """Radians across each line for a MW sent between the ends of another."""
    pairs: np.ndarray
    """A column for each outage and line that it overloads."""
    pair_factors: np.ndarray
    """By bus: the h of each pair's lost line, and that of its overloaded one."""
    size: Any


class Circuit(NamedTuple):
    """A new one. `start` and `end` are the rows of `factors` that give its pull."""

    start: Bus
    end: Bus
    flow_mw: float
    limit_mw: float
    taking: float
    lacking_mw: float
    """What the islands then lack, or have to spare."""


def new_tables(grid: Grid, output_mw: np.ndarray, demand_mw: np.ndarray, prices: Prices) -> Tables:
    count, whole = len(grid.start), grid.buses <= TABULATED_UP_TO
    outages = min(count, OUTAGES_UP_TO) * bool(whole and prices.per_mw_shed.any())
    return Tables(
        net=new_network(grid),
        prices=prices,
        dispatch=np.vstack([output_mw, demand_mw, np.zeros((3, grid.buses))]),
        lines=np.zeros((NOW + 1, count)),
        factors=np.zeros((grid.buses if whole else 2, count)),
        transfers=np.zeros((outages, outages)),
        pairs=np.zeros((_PRICE + 1, _MOST_PAIRS)),
        pair_factors=np.zeros((grid.buses * whole, 2, _MOST_PAIRS)),
        size=record(_SIZE),
    )


@inline_kernel
def guesses_outages(tables: Tables) -> bool:
    return tables.net.size.lines <= len(tables.transfers)


@inner_kernel
def survey(tables: Tables, circuits: np.ndarray) -> bool:
    """Fill the tables for a plan, but for its pairs. False if reactances cancel."""
    net, lines, factors, dispatch = tables.net, tables.lines, tables.factors, tables.dispatch
    output, demand, angles, h, surplus = (
        dispatch[0],
        dispatch[1],
        dispatch[2],
        dispatch[3],
        dispatch[4],
    )
    if not factorise(net, circuits):
        return False
    find_angles(net, output, demand, angles)
    count, tables.size.lacking_mw = net.size.lines, 0.0
    for island in range(net.size.islands):
        surplus[island] = 0.0
    for bus in range(len(demand)):
        surplus[net.buses[bus].island] += output[bus] - demand[bus]
    for island in range(net.size.islands):
        tables.size.lacking_mw += abs(surplus[island])
    for at in range(count):
        line = net.lines[at]
        b, low, high = abs(line.susceptance), max(line.low, -1e3), min(line.high, 1e3)
        lines[ACROSS, at] = angles[line.start] - angles[line.end] - line.shift
        lines[MIDDLE, at], lines[HALF, at] = (low + high) / 2 - line.shift, (high - low) / 2
        lines[MW_A_RADIAN, at] = line.circuits * b
        lines[LOSS_PRICE, at] = line.circuits * b * b * tables.prices.per_mw2[line.corridor]
        if len(factors) == len(h):
            shift_factors(net, line, 1.0, h)
            lines[SHED_A_RADIAN, at] = 1 / (abs(h[line.start] - h[line.end]) + 1e-12)
            for bus in range(len(h)):
                factors[bus, at] = h[bus]
    for out in range(count if guesses_outages(tables) else 0):
        start, end = net.lines[out].start, net.lines[out].end
        for at in range(count):
            tables.transfers[out, at] = factors[start, at] - factors[end, at]
    return True


@inline_kernel
def no_circuit(tables: Tables) -> Circuit:
    return Circuit(0, 0, 0.0, 1.0, 0.0, tables.size.lacking_mw)


@inner_kernel
def _find_pull(tables: Tables, line: Any) -> None:
    net, h = tables.net, tables.dispatch[3]
    shift_factors(net, line, 1.0, h)
    for at in range(net.size.lines):
        tables.factors[0, at] = h[net.lines[at].start] - h[net.lines[at].end]


@inline_kernel
def new_circuit(tables: Tables, corridor: int) -> Circuit:
    net, dispatch, lacking = tables.net, tables.dispatch, tables.size.lacking_mw
    line = net.corridors[corridor]
    b, one, other = line.susceptance, net.buses[line.start].island, net.buses[line.end].island
    if one == other:
        taking = b / (1 + b * reactance(net, line))
        flow = taking * (dispatch[2, line.start] - dispatch[2, line.end] - line.shift)
    else:
        here, there = dispatch[4, one], dispatch[4, other]
        taking, lacking = 0.0, lacking + abs(here + there) - abs(here) - abs(there)
        flow = here if abs(here) < abs(there) else -there
    limit = abs(b * ((line.high if flow * b > 0 else line.low) - line.shift))
    if len(tables.factors) == len(net.buses):
        return Circuit(np.int64(line.start), np.int64(line.end), flow, limit, taking, lacking)
    _find_pull(tables, line)
    return Circuit(0, 1, flow, limit, taking, lacking)


@loose_kernel
def intact_with(
    lines: np.ndarray, factors: np.ndarray, count: int, new: Circuit
) -> tuple[float, float]:
    """The cost of the other lines' losses, and all the violation in MW."""
    start, end, losses = np.uint32(new.start), np.uint32(new.end), 0.0
    violation = new.lacking_mw + max(abs(new.flow_mw) - new.limit_mw, 0.0)
    for at in range(count):
        across = lines[ACROSS, at] - new.flow_mw * (factors[start, at] - factors[end, at])
        past = abs(across - lines[MIDDLE, at]) - lines[HALF, at]
        losses += lines[LOSS_PRICE, at] * across * across
        violation += lines[MW_A_RADIAN, at] * (past + abs(past)) / 2
    return losses, violation if violation > ROUNDING_MW else 0.0


@loose_kernel
def risk_with(tables: Tables, new: Circuit, enough: float) -> float:
    """A guess: each outage sheds what would clear its overloads if shed right beside them.

    The sum stops once it is past `enough`.
    """
    net, lines, transfers, factors = tables.net, tables.lines, tables.transfers, tables.factors
    count, cost = net.size.lines * guesses_outages(tables), 0.0
    start, end = np.uint32(new.start), np.uint32(new.end)
    for at in range(count):
        lines[PULL, at] = factors[start, at] - factors[end, at]
        lines[NOW, at] = lines[ACROSS, at] - new.flow_mw * lines[PULL, at]
    for out in range(count):
        line = net.lines[out]
        price = tables.prices.per_mw_shed[line.corridor]
        if price == 0 or cost > enough:
            continue
        taken = new.taking * lines[PULL, out]
        elsewhere = 1 - line.susceptance * (transfers[out, out] - taken * lines[PULL, out])
        lost = line.susceptance * lines[NOW, out]
        if elsewhere < _NO_WAY_ROUND:
            cost += price * abs(lost)
            continue
        moved, half = lost / elsewhere, lines[HALF, out]
        lines[HALF, out] += 1e3 * (line.circuits == 1)
        shed = max(abs(new.flow_mw + moved * taken) - new.limit_mw, 0.0)
        for at in range(count):
            share = transfers[out, at] - taken * lines[PULL, at]
            past = abs(lines[NOW, at] + moved * share - lines[MIDDLE, at]) - lines[HALF, at]
            shed += (past + abs(past)) / 2 * lines[SHED_A_RADIAN, at]
        lines[HALF, out] = half
        cost += price * shed
    return cost


@inner_kernel
def list_pairs(tables: Tables) -> None:
    """After `survey`, for `least_risk_with`. A bridge is paired with itself."""
    net, lines, pairs, found = tables.net, tables.lines, tables.pairs, 0
    count = net.size.lines * guesses_outages(tables)
    for out in range(count):
        line = net.lines[out]
        price = tables.prices.per_mw_shed[line.corridor]
        elsewhere = 1 - line.susceptance * tables.transfers[out, out]
        bridge, lost = elsewhere < _NO_WAY_ROUND, line.susceptance * lines[ACROSS, out]
        moved = 0.0 if bridge else lost / elsewhere
        for at in range(count if price else 0):
            off = lines[ACROSS, at] - lines[MIDDLE, at]
            after = off + moved * tables.transfers[out, at]
            if (abs(after) <= lines[HALF, at] and at != out) or found == _MOST_PAIRS:
                continue
            if at == out and not bridge and (line.circuits == 1 or abs(after) <= lines[HALF, at]):
                continue
            if bridge and at != out:
                continue
            side = 0.0 if bridge else np.sign(after)
            pairs[_B, found], pairs[_ELSEWHERE, found] = line.susceptance, elsewhere
            pairs[_TRANSFER, found], pairs[_LOST, found] = tables.transfers[out, at], lost
            pairs[_EXCESS, found], pairs[_SIDE, found] = side * off - lines[HALF, at], side
            pairs[_PRICE, found] = price * (abs(lost) if bridge else lines[SHED_A_RADIAN, at])
            for bus in range(len(tables.factors)):
                tables.pair_factors[bus, 0, found] = tables.factors[bus, out]
                tables.pair_factors[bus, 1, found] = tables.factors[bus, at]
            found += 1
    tables.size.pairs = found


@loose_kernel
def least_risk_with(pairs: np.ndarray, factors: np.ndarray, count: int, new: Circuit) -> float:
    """The part of `risk_with` that comes from the listed pairs."""
    start, end, risk = np.uint32(new.start), np.uint32(new.end), 0.0
    for at in range(count):
        out, pull = (
            factors[start, 0, at] - factors[end, 0, at],
            factors[start, 1, at] - factors[end, 1, at],
        )
        elsewhere = pairs[_ELSEWHERE, at] + pairs[_B, at] * new.taking * out * out
        lost = pairs[_LOST, at] - pairs[_B, at] * new.flow_mw * out
        change = lost / (abs(elsewhere) + 1e-12) * (pairs[_TRANSFER, at] - new.taking * out * pull)
        past = pairs[_EXCESS, at] + pairs[_SIDE, at] * (change - new.flow_mw * pull)
        risk += pairs[_PRICE, at] * ((past + abs(past)) / 2 + (elsewhere < _NO_WAY_ROUND))
    return risk
