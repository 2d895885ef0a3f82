"""Quick trials of a plan that keeps changing: does it serve one state, and if not, what would help?

A state is the intact network or one outage: a corridor's, or past those a unit's. Each trial starts
from a dispatch that suited a recent plan, so it meets few limits.

Trials only steer a search. Redispatch has a price in them, which keeps each LP local.
"""

from typing import Any, NamedTuple

import numpy as np

from tnep.compiled import fields, inner_kernel, record
from tnep.network.dispatch import Limits
from tnep.network.factors import (
    Network,
    allow_outages,
    end_outage,
    factorise,
    find_angles,
    is_covered,
    new_network,
    put_back,
    shift_factors,
    take_out,
    worst_line,
)
from tnep.network.gains import find_gains
from tnep.network.grid import TOLERANCE_MW, Grid
from tnep.network.margin import find_margin
from tnep.network.shedding import (
    Dispatch,
    Relief,
    adopt,
    balance,
    begin,
    new_dispatch,
    new_relief,
    relieve,
    settle,
    share_output,
)
from tnep.network.units import Units, is_spare, shed_without

INTACT, NEVER = -1, -2
_REDISPATCH_A_BUS = 1e-7

CORRIDOR = fields(
    place=int,  # Among the lines in service.
    limit=int,  # The corridor whose limit last made this one's outage fail, or NEVER.
    share=float,  # Of the flow that a change elsewhere moves, the most that this one takes.
    watched=bool,  # Its outage has failed after a move that seemed far from it.
)
_NOW = fields(
    stale=bool,
    sound=bool,
    mode=int,
    balanced=bool,
    work=int,
    name=np.uint64,
    plans=int,
    screened=int,
)
_NAMES = 1 << 16


class Trials(NamedTuple):
    net: Network
    relief: Relief
    limits: Limits
    circuits: np.ndarray
    """The plan, with what exists. Set `now.stale` after changing it."""
    start: Dispatch
    outputs: np.ndarray
    """By bus and then link: the starting dispatch when all is intact, and that for outages."""
    corridors: np.ndarray
    """And a row for each of the `units`."""
    units: Units
    gains: np.ndarray
    by_node: np.ndarray
    names: np.ndarray
    """Those of the `plans` that have been tried."""
    now: Any
    """`mode` says which of the `outputs` is in `start`, if either. A unit of `work` is about one
    pass over the network."""


def new_trials(grid: Grid, limits: Limits, units: Units) -> Trials:
    corridors, relief = np.zeros(len(grid.start) + len(units.bus), CORRIDOR), new_relief(grid)
    relief.rules["redispatch"] = _REDISPATCH_A_BUS * grid.buses
    gains = np.zeros(len(grid.start))
    outputs = np.zeros((2, grid.buses + int(grid.link.sum())))
    plan, start, by_node = grid.existing.copy(), new_dispatch(grid), np.zeros(grid.nodes)
    net, now, names = new_network(grid), record(_NOW), np.zeros(_NAMES, np.uint64)
    rest = outputs, corridors, units, gains, by_node, names, now
    return Trials(net, relief, limits, plan, start, *rest)


def forget(trials: Trials, circuits: np.ndarray, name: int) -> None:
    """Begin again from another plan."""
    trials.circuits[:], trials.corridors["limit"] = circuits, NEVER
    trials.now["name"], trials.now["work"], trials.now["stale"] = name, 0, True


@inner_kernel
def _build(trials: Trials) -> bool:
    net, now = trials.net, trials.now
    if now.stale:
        now.stale, now.mode, now.sound = False, -1, factorise(net, trials.circuits)
        trials.names[now.plans] = now.name
        now.plans, now.work = min(now.plans + 1, _NAMES - 1), now.work + 8
        for place in range(net.size.lines):
            trials.corridors[net.lines[place].corridor].place = place
    return now.sound


@inner_kernel
def _turn_to(trials: Trials, mode: int) -> None:
    """Put in force the limits and the start for the intact network (0) or for outages (1)."""
    net, now, start, demand = trials.net, trials.now, trials.start, trials.limits.demand_mw
    if now.mode == mode:
        return
    if now.mode == 1:
        put_back(net)
    if mode == 1:
        allow_outages(net)
    now.mode, now.balanced, taken, islands = mode, True, start.after, trials.by_node
    for bus in range(len(demand)):
        start.output_mw[bus], taken[bus] = trials.outputs[mode, bus], demand[bus]
    for place in range(len(net.links)):
        link, mw = net.links[place], trials.outputs[mode, len(demand) + place]
        link.flow_mw = min(max(mw, link.least_mw), link.most_mw)
        taken[link.start] += link.flow_mw
        taken[link.end] -= link.flow_mw
    find_angles(net, start.output_mw, taken, start.angles)
    for island in range(net.size.islands):
        islands[island] = 0.0
    for bus in range(len(demand)):
        islands[net.buses[bus].island] += start.output_mw[bus] - taken[bus]
    for island in range(net.size.islands):
        now.balanced &= abs(islands[island]) < TOLERANCE_MW / 10


@inner_kernel
def _shed(trials: Trials, mode: int, angles: np.ndarray) -> float:
    net, relief, (demand, intact, after, weights) = trials.net, trials.relief, trials.limits
    begin(net, relief, demand, trials.start.output_mw, after if mode else intact, weights)
    sure = balance(net, relief) and relieve(net, relief, angles)
    trials.now.work += 2 + 2 * relief.lp.size.rows
    if not sure:
        return np.nan
    return relief.rules.shed_mw if relief.rules.shed_mw > TOLERANCE_MW else 0.0


@inner_kernel
def restart(trials: Trials, outages: bool, afresh: bool) -> None:
    """Find starting dispatches that suit the plan as it is now, from the last ones or `afresh`."""
    net, relief, start, (demand, intact, after, weights) = (
        trials.net,
        trials.relief,
        trials.start,
        trials.limits,
    )
    trials.now.stale = True
    relief.rules.enough_mw = np.inf
    for mode in range((1 + outages) * _build(trials)):
        most, kept = after if mode else intact, trials.outputs[mode]
        if afresh:
            for place in range(len(kept)):
                kept[place] = 0.0
            share_output(net, relief, demand, most, start.output_mw)
            for bus in range(len(demand)):
                kept[bus] = start.output_mw[bus]
        _turn_to(trials, mode)
        ratings = net.emergency if mode else net.corridors
        found = find_margin(net, relief, ratings, demand, most, weights, start)
        trials.now.work += 2 + 4 * relief.lp.size.rows
        if not found and not np.isnan(_shed(trials, mode, start.angles)):
            settle(relief)
            adopt(net, relief, most, start)
        for bus in range(len(demand)):
            kept[bus] = start.output_mw[bus]
        for place in range(len(net.links)):
            kept[len(demand) + place] = net.links[place].flow_mw
    trials.now.stale = True


@inner_kernel
def _without_unit(trials: Trials, state: int, whole: bool) -> float:
    net, relief, start, now = trials.net, trials.relief, trials.start, trials.now
    if not _build(trials):
        return np.nan
    _turn_to(trials, 1)
    end_outage(net)
    unit, (demand, _, _, weights) = state - len(trials.circuits), trials.limits
    if now.balanced and is_spare(trials.units, unit, start) and worst_line(net, start.angles) < 0:
        return 0.0
    relief.rules.enough_mw = np.inf if whole else TOLERANCE_MW
    mw = shed_without(net, relief, start, demand, weights, trials.units, unit)
    now.work += 2 + 2 * relief.lp.size.rows
    if mw > TOLERANCE_MW:
        trials.corridors[state].limit = _dearest_limit(net, relief, state)
    return 0.0 if mw <= TOLERANCE_MW else mw


@inner_kernel
def shortfall(trials: Trials, state: int, whole: bool) -> float:
    """The MW shed, or NaN on doubt. Unless the `whole` of it is wanted, any will do."""
    net, now, start, mode = trials.net, trials.now, trials.start, 1 * (state != INTACT)
    if state >= len(trials.circuits):
        return _without_unit(trials, state, whole)
    if mode and not trials.circuits[state]:
        return 0.0
    is_link = mode and net.corridors[state].susceptance == 0.0
    if is_link:
        trials.circuits[state] -= 1
        now.stale = True
    sound = _build(trials)
    if is_link:
        trials.circuits[state] += 1
        now.stale = True
    if not sound:
        return np.nan
    _turn_to(trials, mode)
    now.work += 1
    if mode and not is_covered(net, state, -1 if is_link else trials.corridors[state].place):
        return 0.0
    angles = start.after if mode and not is_link else start.angles
    if mode and not (is_link or take_out(net, trials.corridors[state].place, start.angles, angles)):
        return np.nan
    if now.balanced and worst_line(net, angles) < 0:
        return 0.0
    trials.relief.rules.enough_mw = np.inf if whole else TOLERANCE_MW
    mw = _shed(trials, mode, angles)
    if mode and mw > 0:
        trials.corridors[state].limit = _dearest_limit(net, trials.relief, state)
    return mw


@inner_kernel
def _dearest_limit(net: Network, relief: Relief, state: int) -> int:
    lp, count, most = relief.lp, relief.lp.size.variables, 0.0
    for column in range(count):
        row = np.int64(lp.columns[column].variable) - count
        if row >= 0 and relief.limited[row] >= 0 and abs(lp.reduced[column]) > most:
            state, most = int(net.lines[relief.limited[row]].corridor), abs(lp.reduced[column])
    return state


@inner_kernel
def rank_circuits(trials: Trials) -> None:
    """Fill `gains` for the last whole `shortfall`."""
    net = trials.net
    ratings = net.emergency if trials.now.mode else net.corridors
    find_gains(net, trials.relief, ratings, trials.by_node, trials.gains)
    trials.now.work += 2


@inner_kernel
def add_shares(trials: Trials, corridor: int) -> None:
    """Raise each line's `share` to what it takes of the flow that a change in `corridor` moves."""
    trials.corridors[corridor].share = 1.0
    if not _build(trials):
        return
    net, h, own, elsewhere = trials.net, trials.by_node, trials.net.corridors[corridor], 1.0
    if trials.now.mode == 1:
        put_back(net)
        trials.now.mode = -1
    shift_factors(net, own, 1.0, h)
    trials.now.work += 2
    if own.end == own.far:
        elsewhere -= trials.circuits[corridor] * own.susceptance * (h[own.start] - h[own.end])
    for place in range(net.size.lines if abs(elsewhere) > 1e-6 else 0):
        line = net.lines[place]
        share = abs(line.circuits * line.susceptance * (h[line.start] - h[line.end]) / elsewhere)
        there = trials.corridors[line.corridor]
        there.share = max(there.share, min(share, 1.0))
