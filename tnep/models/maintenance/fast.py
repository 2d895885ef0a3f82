"""The compiled evaluator: one factorisation a plan, and an LP only where an outage overloads.

losses    = sum of circuits x loss_per_mw2 x flow^2
violation = sum of overloads + sum of the islands' imbalances
at_stake  = sum over buses of shed x value, for the loss of one circuit of each group
"""

import numpy as np

from tnep.compiled import fields, inner_kernel, kernel, spread
from tnep.models.maintenance import plain
from tnep.models.maintenance.system import VALUES, Operation, System, blank_operation
from tnep.models.maintenance.upkeep import POINT, price_upkeep
from tnep.network import TOLERANCE_MW, Grid
from tnep.network.factors import (
    Bus,
    Network,
    allow_outages,
    excess_mw,
    factorise,
    find_angles,
    flow_mw,
    take_out,
    worst_line,
)
from tnep.network.plain import Contingencies
from tnep.network.shedding import Dispatch, Relief, Workspaces, lose_link, shed

_ISLAND = fields(giving=float, taking=float)


@inner_kernel
def _balance(net: Network, output: np.ndarray, demand: np.ndarray, islands: np.ndarray) -> float:
    """Change `demand` so that each island's larger side is scaled down. Returns the MW cut."""
    lacking = 0.0
    for place in range(net.size.islands):
        islands[place].giving = islands[place].taking = 0.0
    for bus in range(len(output)):
        island = islands[net.buses[bus].island]
        island.giving += max(output[bus] - demand[bus], 0.0)
        island.taking += max(demand[bus] - output[bus], 0.0)
    for bus in range(len(output)):
        island, surplus = islands[net.buses[bus].island], output[bus] - demand[bus]
        side = island.giving if surplus > 0 else island.taking
        kept = surplus * min(island.giving, island.taking) / side if side > 0 else 0.0
        demand[bus] = output[bus] - kept
        lacking += abs(surplus - kept)
    return lacking


@inner_kernel
def _price_outage(
    net: Network, relief: Relief, start: Dispatch, system: System, lost: Bus, at_stake: np.ndarray
) -> bool:
    (demand, _, most, weights), values = system.limits, system.values
    if np.isnan(shed(net, relief, demand, start.output_mw, most, weights, start.after)):
        return False
    for bus in range(len(demand)):
        mw = relief.buses[bus].shed_mw
        if mw > TOLERANCE_MW:
            for group in (system.old_group[lost], system.new_group[lost]):
                if group >= 0:
                    for value in range(len(VALUES)):
                        at_stake[group, value] += mw * values[bus, value]
                    at_stake[group, len(VALUES)] += mw
    return True


@inner_kernel
def _price_outages(
    net: Network,
    relief: Relief,
    start: Dispatch,
    system: System,
    circuits: np.ndarray,
    at_stake: np.ndarray,
) -> bool:
    demand, dispatch, most, _ = system.limits
    for bus in range(len(demand)):
        start.output_mw[bus] = dispatch[bus]
    allow_outages(net)
    for line in range(net.size.lines):
        lost = np.int64(net.lines[line].corridor)
        if max(system.old_group[lost], system.new_group[lost]) < 0:
            continue
        if not take_out(net, line, start.angles, start.after):
            return False
        overloaded = worst_line(net, start.after) >= 0
        if overloaded and not _price_outage(net, relief, start, system, lost, at_stake):
            return False
    for link in net.links:
        lost = link.corridor
        if circuits[lost] and max(system.old_group[lost], system.new_group[lost]) >= 0:
            sound = lose_link(net, relief, start, circuits, lost, demand, most)
            if not (sound and _price_outage(net, relief, start, system, lost, at_stake)):
                return False
    return True


@kernel
def _operate(
    net: Network,
    relief: Relief,
    start: Dispatch,
    islands: np.ndarray,
    idle: np.ndarray,
    system: System,
    new: np.ndarray,
    circuits: np.ndarray,
    found: Operation,
    first: int,
    stop: int,
) -> None:
    """A plan in doubt gets a violation of NaN."""
    demand, dispatch, _, _ = system.limits
    served = start.after  # Spare until the outages.
    for plan in range(first, stop):
        found.violation_mw[plan] = np.nan
        flows, at_stake = found.flow_mw[plan], found.at_stake[plan]
        if not factorise(net, circuits[plan]):
            continue
        for bus in range(len(demand)):
            served[bus] = demand[bus]
        for link in net.links:
            flows[link.corridor] = system.set_mw[link.corridor] * (link.circuits > 0)
            link.flow_mw = link.circuits * flows[link.corridor]
            served[link.start] += link.flow_mw
            served[link.end] -= link.flow_mw
        violation, losses = _balance(net, dispatch, served, islands), 0.0
        find_angles(net, dispatch, served, start.angles)
        for place in range(net.size.lines):
            line = net.lines[place]
            flow = flows[line.corridor] = flow_mw(line, start.angles)
            losses += line.circuits * system.loss_per_mw2[line.corridor] * flow * flow
            violation += line.circuits * max(excess_mw(line, start.angles), 0.0)
        if violation <= TOLERANCE_MW:
            if not _price_outages(net, relief, start, system, circuits[plan], at_stake):
                continue
            violation = 0.0
        found.violation_mw[plan], found.losses_mw[plan] = violation, losses
        price_upkeep(
            system.fleet, idle, new[plan], flows, at_stake, found.k[plan], found.terms[plan]
        )


class FastEvaluator:
    def __init__(self, grid: Grid, system: System) -> None:
        self._grid, self._system, self._spaces = grid, system, Workspaces(grid)
        self._bare = system._replace(fleet=system.fleet.view(np.ndarray))
        self._more: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def operate(self, new: np.ndarray, k: np.ndarray | None, workers: int = 1) -> Operation:
        grid, system, circuits = self._grid, self._system, self._grid.existing + new
        found = blank_operation(system, len(new), k)

        def work(worker: int, first: int, stop: int) -> None:
            if worker not in self._more:
                islands, idle = np.zeros(grid.nodes, _ISLAND), np.zeros(len(system.fleet), POINT)
                self._more[worker] = islands, idle
            space = (*self._spaces[worker], *self._more[worker])
            _operate(*space, self._bare, new, circuits, found, first, stop)

        spread(work, len(new), workers)
        doubted = np.isnan(found.violation_mw)
        if doubted.any():
            lps, given = Contingencies(grid, system.limits), None if k is None else k[doubted]
            sure = plain.operate(lps, system, new[doubted], given)
            for ours, theirs in zip(found, sure, strict=True):
                ours[doubted] = theirs
        return found
