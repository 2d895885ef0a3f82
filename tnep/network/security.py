"""The load that a plan cannot serve, intact and after the loss of any one circuit.

    shortfall = least sum of shed, with each unit in 0..limit and each flow within its rating

An outage that overloads nothing under the intact dispatch sheds nothing, and needs no LP.
"""

from typing import NamedTuple

import numpy as np

from tnep.compiled import lean_kernel, spread
from tnep.network.dispatch import Limits
from tnep.network.factors import (
    Network,
    allow_outages,
    factorise,
    find_angles,
    take_out,
    worst_line,
)
from tnep.network.grid import Grid
from tnep.network.plain import Contingencies
from tnep.network.shedding import Dispatch, Relief, Workspaces, lose_link, share_output, shed
from tnep.network.warm import Optimum, keep_optimum, more_shed, new_optimum

_MARGIN_FROM = 20
"""Buses. Below this the search for a margin costs more than it saves."""


class Shortfall(NamedTuple):
    """The least MW shed, a row for each plan."""

    intact_mw: np.ndarray
    outage_mw: np.ndarray
    """By corridor, with one of its circuits out; all 0 unless outages were asked for."""


@lean_kernel
def _scale_limits(net: Network, share: float) -> None:
    for place in range(net.size.lines):
        line = net.lines[place]
        whole, shift = net.corridors[line.corridor], line.shift
        line.low = whole.low if share == 1 else shift + share * (whole.low - shift)
        line.high = whole.high if share == 1 else shift + share * (whole.high - shift)


@lean_kernel
def start_outages(net: Network, relief: Relief, limits: Limits, start: Dispatch) -> None:
    """From a settled LP that sheds nothing, find the dispatch that the outages `start` from.

    That LP's own dispatch sits on limits, where every outage would call for another LP. So one
    that keeps a margin is preferred.
    """
    demand, most, _, weights = limits
    for share in (1.0, 0.97, 0.85):
        if share < 1:
            _scale_limits(net, share)
            if shed(net, relief, demand, start.output_mw, most, weights, start.angles) != 0:
                break
        for bus in range(len(demand)):
            start.output_mw[bus] = min(relief.buses[bus].output_mw, most[bus])
        for node in range(len(start.angles)):
            start.angles[node] = relief.angles[node]
        moves = relief.lp.variables
        for place in range(len(net.links)):
            net.links[place].flow_mw += moves[2 * place].value - moves[2 * place + 1].value
        if len(demand) < _MARGIN_FROM:
            return
    _scale_limits(net, 1.0)


@lean_kernel
def _shortfalls(
    net: Network,
    relief: Relief,
    start: Dispatch,
    kept: Optimum,
    limits: Limits,
    warm: bool,
    outages: bool,
    circuits: np.ndarray,
    found: Shortfall,
    first: int,
    stop: int,
) -> None:
    """NaN marks a doubt. `warm` says that an outage leaves the moves' ranges as they were."""
    (demand, most, most_after, weights), (output, intact, after) = limits, start
    for plan in range(first, stop):
        found.intact_mw[plan], lost = np.nan, found.outage_mw[plan]
        if not factorise(net, circuits[plan]):
            continue
        share_output(net, relief, demand, most, output)
        find_angles(net, output, demand, intact)
        short = found.intact_mw[plan] = shed(net, relief, demand, output, most, weights, intact)
        if np.isnan(short) or not outages:
            continue
        for line in range(net.size.lines):
            lost[net.lines[line].corridor] = np.nan
        if short == 0:
            start_outages(net, relief, limits, start)
        allow_outages(net)
        if short > 0 and warm:
            keep_optimum(relief, kept)
            for line in range(net.size.lines):
                if take_out(net, line, kept.angles, after):
                    lost[net.lines[line].corridor] = short + more_shed(net, relief, kept, after)
        for line in range(net.size.lines):
            corridor = net.lines[line].corridor
            if np.isnan(lost[corridor]) and take_out(net, line, intact, after):
                lost[corridor] = 0.0
                if short > 0 or worst_line(net, after) >= 0:
                    lost[corridor] = shed(net, relief, demand, output, most_after, weights, after)
            if np.isnan(lost[corridor]):
                found.intact_mw[plan] = np.nan
                break
        for link in net.links:
            corridor = link.corridor
            if circuits[plan, corridor] > 0:
                lost[corridor] = np.nan
                if lose_link(net, relief, start, circuits[plan], corridor, demand, most_after):
                    lost[corridor] = shed(net, relief, demand, output, most_after, weights, after)
                if np.isnan(lost[corridor]):
                    found.intact_mw[plan] = np.nan


class Security:
    """Shortfalls of batches of plans, by the compiled path or by one HiGHS LP for each outage."""

    def __init__(self, grid: Grid, limits: Limits, outages: bool) -> None:
        self._grid, self._limits, self._outages = grid, limits, outages
        self._spaces, self._kept = Workspaces(grid), dict[int, Optimum]()
        self._same_links = np.array_equal(grid.flow_max[grid.link], grid.after_max[grid.link])
        self._own = self._rules(limits)

    def _rules(self, limits: Limits) -> tuple[Limits, bool, bool]:
        warm = self._same_links and np.array_equal(limits.intact_mw, limits.outage_mw)
        return limits, warm, self._outages

    def fast(
        self, circuits: np.ndarray, workers: int = 1, limits: Limits | None = None
    ) -> Shortfall:
        """`limits` are those of another hour."""
        rules = self._rules(limits) if limits else self._own
        found = Shortfall(np.zeros(len(circuits)), np.zeros(circuits.shape))

        def work(worker: int, first: int, stop: int) -> None:
            space = self._spaces[worker]
            if worker not in self._kept:
                self._kept[worker] = new_optimum(self._grid)
            _shortfalls(*space, self._kept[worker], *rules, circuits, found, first, stop)

        spread(work, len(circuits), workers)
        doubted = np.isnan(found.intact_mw)
        if doubted.any():
            sure = self.plain(circuits[doubted], Contingencies(self._grid, rules[0]))
            found.intact_mw[doubted], found.outage_mw[doubted] = sure
        return found

    def plain(self, circuits: np.ndarray, lps: Contingencies | None = None) -> Shortfall:
        lps = lps or Contingencies(self._grid, self._limits)
        found = Shortfall(np.zeros(len(circuits)), np.zeros(circuits.shape))
        for plan, built in enumerate(circuits):
            found.intact_mw[plan] = lps.intact(built).total_mw
            for corridor in np.flatnonzero(built).tolist() if self._outages else ():
                found.outage_mw[plan, corridor] = lps.after(built, corridor).total_mw
        return found
