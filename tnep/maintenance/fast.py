"""The compiled evaluator: one inverse a plan, and an LP only where an outage overloads a line."""

import numpy as np

from tnep.compiled import lean_kernel, spread
from tnep.maintenance.system import Operation, System, blank_operation
from tnep.maintenance.upkeep import price_upkeep
from tnep.network import TOLERANCE_MW, Grid
from tnep.network.factors import (
    CIRCUITS,
    CORRIDOR,
    ISLAND,
    ISLANDS,
    LINES,
    Network,
    excess_mw,
    factorise,
    find_angles,
    find_bridges,
    line_flow,
    take_out,
    worst_line,
)
from tnep.network.security import Workspaces
from tnep.network.shedding import SHED, Relief, shed


@lean_kernel
def _balanced_angles(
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


@lean_kernel
def _price_outages(
    net: Network, relief: Relief, work: np.ndarray, system: System, at_stake: np.ndarray
) -> bool:
    demand, dispatch, most, weights = system.limits
    intact, angles = work[0], work[1]
    find_bridges(net)
    for line in range(net.counts[LINES]):
        corridor = net.lines[line, CORRIDOR]
        old, new = system.groups[corridor, 0], system.groups[corridor, 1]
        if old < 0 and new < 0:
            continue
        if not take_out(net, line, intact, angles):
            return False
        if worst_line(net, angles) < 0:
            continue
        if not shed(net, relief, demand, dispatch, most, weights, angles):
            return False
        for bus in range(len(demand)):
            mw = relief.buses[SHED, bus]
            if mw > TOLERANCE_MW:
                for group in (old, new):
                    if group >= 0:
                        at_stake[group, 3] += mw
                        for value in range(3):
                            at_stake[group, value] += mw * system.values[bus, value]
    return True


@lean_kernel
def _operate(
    net: Network,
    relief: Relief,
    work: np.ndarray,
    idle: np.ndarray,
    system: System,
    new: np.ndarray,
    circuits: np.ndarray,
    found: Operation,
    start: int,
    stop: int,
) -> None:
    """A plan in doubt gets a violation of NaN."""
    for plan in range(start, stop):
        found.violation_mw[plan] = np.nan
        if not factorise(net, circuits[plan]):
            continue
        angles, losses = work[0], 0.0
        violation = _balanced_angles(net, system.limits.intact_mw, system.limits.demand_mw, work)
        for line in range(net.counts[LINES]):
            corridor, count = net.lines[line, CORRIDOR], net.lines[line, CIRCUITS]
            flow = found.flow_mw[plan, corridor] = line_flow(net, line, angles)
            losses += count * system.loss_per_mw2[corridor] * flow * flow
            violation += count * max(excess_mw(net, line, angles), 0.0)
        if violation <= TOLERANCE_MW:
            if not _price_outages(net, relief, work, system, found.at_stake[plan]):
                continue
            violation = 0.0
        found.violation_mw[plan], found.losses_mw[plan] = violation, losses
        flows, at_stake = found.flow_mw[plan], found.at_stake[plan]
        price_upkeep(
            system.fleet, idle, new[plan], flows, at_stake, found.k[plan], found.terms[plan]
        )


class FastEvaluator:
    def __init__(self, grid: Grid, system: System) -> None:
        self._grid, self._spaces = grid, Workspaces(grid)
        self._system = system._replace(fleet=system.fleet.view(np.ndarray))
        self._idle: dict[int, np.ndarray] = {}

    def operate(self, new: np.ndarray, k: np.ndarray | None, workers: int = 1) -> Operation:
        system, circuits = self._system, self._grid.existing + new
        found = blank_operation(system, len(new), k)

        def work(worker: int, start: int, stop: int) -> None:
            if worker not in self._idle:
                self._idle[worker] = np.zeros((len(system.fleet), 5))
            space = (*self._spaces[worker], self._idle[worker])
            _operate(*space, system, new, circuits, found, start, stop)

        spread(work, len(new), workers)
        doubted = np.isnan(found.violation_mw)
        if doubted.any():
            from tnep.maintenance.plain import operate

            sure = operate(self._grid, system, new[doubted], None if k is None else k[doubted])
            for ours, theirs in zip(found, sure, strict=True):
                ours[doubted] = theirs
        return found
