"""The load that a plan cannot serve, intact and after the loss of any one circuit.

    shortfall = least sum of shed, with each unit in 0..limit and each flow within its rating

An outage that overloads nothing under a dispatch that serves all load needs no LP.
"""

from typing import NamedTuple

import numpy as np

from tnep.compiled import inline_kernel, inner_kernel, kernel, spread
from tnep.network.coverage import covered
from tnep.network.dispatch import Limits
from tnep.network.factors import (
    Network,
    allow_outages,
    factorise,
    find_angles,
    is_covered,
    take_out,
    worst_line,
)
from tnep.network.grid import Grid
from tnep.network.margin import find_margin
from tnep.network.plain import Contingencies
from tnep.network.shedding import (
    Dispatch,
    Relief,
    Workspaces,
    adopt,
    lose_link,
    settle,
    share_output,
    shed,
)
from tnep.network.warm import Optimum, keep_optimum, new_optimum, solve_warm
from tnep.underway import one_by_one

_MARGIN_FROM = 20
"""Buses. Below this the search for a margin costs more than it saves."""


class Shortfall(NamedTuple):
    """The least MW shed, a row for each plan."""

    intact_mw: np.ndarray
    outage_mw: np.ndarray
    """By corridor, with one of its circuits out; all 0 unless outages were asked for. If those
    of units count too, a column for each unit follows."""


def new_space(grid: Grid) -> tuple[Network, Relief, Dispatch, Optimum]:
    return *Workspaces(grid)[0], new_optimum(grid)


def alike_after(grid: Grid, limits: Limits) -> bool:
    """Whether an outage leaves the ratings and the units' ranges as they were."""
    before = grid.flow_min, grid.flow_max, limits.intact_mw
    return all(map(np.array_equal, before, (grid.after_min, grid.after_max, limits.outage_mw)))


@inner_kernel
def shed_intact(
    net: Network, relief: Relief, start: Dispatch, limits: Limits, circuits: np.ndarray
) -> float:
    """Here and below, NaN marks a doubt."""
    demand, most, _, weights = limits
    if not factorise(net, circuits):
        return np.nan
    share_output(net, relief, demand, most, start.output_mw)
    find_angles(net, start.output_mw, demand, start.angles)
    return shed(net, relief, demand, start.output_mw, most, weights, start.angles)


@inner_kernel
def clear_of_limits(net: Network, relief: Relief, start: Dispatch, limits: Limits) -> bool:
    """Allow outages, and move `start` away from the limits that then hold, if that can be done."""
    demand, _, most, weights = limits
    allow_outages(net)
    worth_it = len(demand) >= _MARGIN_FROM
    return worth_it and find_margin(net, relief, net.emergency, demand, most, weights, start)


@inner_kernel
def start_outages(
    net: Network,
    relief: Relief,
    start: Dispatch,
    kept: Optimum,
    limits: Limits,
    alike: bool,
    short: float,
) -> float:
    """Follows `shed_intact`. Returns what is shed with no outage, by the rules after one."""
    demand, _, most, weights = limits
    if np.isnan(short):
        return short
    if short == 0:
        adopt(net, relief, most, start)
    if short > 0 and alike:
        allow_outages(net)
    elif clear_of_limits(net, relief, start, limits):
        return 0.0
    elif not alike:
        short = shed(net, relief, demand, start.output_mw, most, weights, start.angles)
        if short == 0:
            adopt(net, relief, most, start)
    if short > 0:
        keep_optimum(relief, kept)
    return short


@inline_kernel
def shed_after(
    net: Network,
    relief: Relief,
    start: Dispatch,
    kept: Optimum,
    limits: Limits,
    anyway_mw: float,
    line: int,
) -> float:
    """Follows `start_outages`. If no LP was needed, `relief` is left with no variables."""
    (demand, _, most, weights), (output, intact, after) = limits, start
    warm = anyway_mw > 0 and take_out(net, line, kept.angles, after)
    if warm and solve_warm(net, relief, kept, after):
        for bus in range(len(demand)):
            relief.buses[bus].output_mw, relief.buses[bus].shed_mw = output[bus], 0.0
        return settle(relief)
    if not take_out(net, line, intact, after):
        return np.nan
    if anyway_mw > 0 or worst_line(net, after) >= 0:
        return shed(net, relief, demand, output, most, weights, after)
    relief.lp.size.variables = 0
    return 0.0


@kernel
def _shortfalls(
    net: Network,
    relief: Relief,
    start: Dispatch,
    kept: Optimum,
    limits: Limits,
    alike: bool,
    outages: bool,
    circuits: np.ndarray,
    found: Shortfall,
    first: int,
    stop: int,
) -> None:
    demand, _, most, weights = limits
    for plan in range(first, stop):
        built, lost = circuits[plan], found.outage_mw[plan]
        short = found.intact_mw[plan] = shed_intact(net, relief, start, limits, built)
        if not outages:
            continue
        anyway = start_outages(net, relief, start, kept, limits, alike, short)
        for corridor in range(len(built)):
            lost[corridor] = np.nan if built[corridor] else 0.0
        if np.isnan(anyway):
            continue
        for line in range(net.size.lines):
            out, mw = np.int64(net.lines[line].corridor), 0.0
            if is_covered(net, out, line):
                mw = shed_after(net, relief, start, kept, limits, anyway, line)
            lost[out] = mw
        for link in net.links:
            out = link.corridor
            if built[out] and lose_link(net, relief, start, built, out, demand, most):
                output, lost[out] = start.output_mw, 0.0
                if is_covered(net, out, np.int64(-1)):
                    lost[out] = shed(net, relief, demand, output, most, weights, start.after)


class Security:
    """Shortfalls of batches of plans, by the compiled path or by the plain one."""

    def __init__(self, grid: Grid, limits: Limits, outages: bool) -> None:
        self._grid, self._limits, self._outages = grid, limits, outages
        self._spaces: dict[int, tuple[Network, Relief, Dispatch, Optimum]] = {}
        self._alike = alike_after(grid, limits)

    def fast(
        self, circuits: np.ndarray, workers: int = 1, limits: Limits | None = None
    ) -> Shortfall:
        """`limits` are those of another hour."""
        alike = alike_after(self._grid, limits) if limits else self._alike
        rules = limits or self._limits, alike, self._outages
        found = Shortfall(np.zeros(len(circuits)), np.zeros(circuits.shape))

        def work(worker: int, first: int, stop: int) -> None:
            if worker not in self._spaces:
                self._spaces[worker] = new_space(self._grid)
            _shortfalls(*self._spaces[worker], *rules, circuits, found, first, stop)

        spread(work, len(circuits), workers)
        for plan in np.flatnonzero(np.isnan(found.intact_mw + found.outage_mw.sum(axis=1))):
            lps, built, lost = (
                Contingencies(self._grid, rules[0]),
                circuits[plan],
                found.outage_mw[plan],
            )
            if np.isnan(found.intact_mw[plan]):
                found.intact_mw[plan] = lps.intact(built).total_mw
            lost[~covered(self._grid, built)] = 0
            for corridor in np.flatnonzero(np.isnan(lost)).tolist():
                lost[corridor] = lps.after(built, corridor).total_mw
        return found

    def plain(self, circuits: np.ndarray, lps: Contingencies | None = None) -> Shortfall:
        lps = lps or Contingencies(self._grid, self._limits)
        found = Shortfall(np.zeros(len(circuits)), np.zeros(circuits.shape))
        for plan, built in enumerate(circuits):
            found.intact_mw[plan] = lps.intact(built).total_mw
            lost = np.flatnonzero(covered(self._grid, built)).tolist() if self._outages else []
            for corridor in one_by_one(lost, "outages"):
                found.outage_mw[plan, corridor] = lps.after(built, corridor).total_mw
        return found
