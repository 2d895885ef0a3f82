"""The compiled limits of an optimal flow: on each line, and on each line after the loss of another.

    flow after = flow + share x the lost circuit's flow        a line outage distribution factor

Nothing moves after the outage, so one that splits the network is left out. A limit has a number:
its line's, plus the count of lines times 1 more than that of the lost line.
"""

from typing import NamedTuple

import numpy as np

from tnep.compiled import inline_kernel, inner_kernel, loose_kernel
from tnep.memory import check_memory
from tnep.network.factors import (
    Network,
    allow_outages,
    diverted,
    flow_mw,
    put_back,
    shift_factors,
    take_out,
)
from tnep.network.grid import Grid

_ROUNDING_MW, _NO_LIMIT_MW = 1e-7, 1e30


class Flows(NamedTuple):
    """By line in service, for one circuit."""

    mw: np.ndarray
    limits: np.ndarray
    """By corridor: the lowest and the highest flow, and the same after an outage."""
    shares: np.ndarray
    """By line and lost line. It is empty unless outages count."""
    reach_mw: np.ndarray
    """The most that any outage can add to a line, while every line is within its limits."""
    factors: np.ndarray
    """By bus: those of the lost line."""


def new_flows(grid: Grid, secure: bool) -> Flows:
    count = len(grid.start)
    mend = "reduce the network to the area that you study"
    check_memory(8 * secure * count**2, f"preventive N-1 on {count:,} corridors", mend)
    limits = np.c_[grid.flow_min, grid.flow_max, grid.after_min, grid.after_max]
    limits, shares = limits.clip(-_NO_LIMIT_MW, _NO_LIMIT_MW), np.zeros((count * secure,) * 2)
    return Flows(np.zeros(count), limits, shares, np.zeros(count), np.zeros(grid.nodes))


@inner_kernel
def tabulate_outages(net: Network, flows: Flows, angles: np.ndarray) -> bool:
    """Fill `shares` and `reach_mw`; `angles` are scratch. False if reactances cancel."""
    allow_outages(net)
    for at in range(net.size.lines):
        flows.reach_mw[at] = 0.0
    for out in range(net.size.lines):
        lost = net.lines[out]
        if not take_out(net, out, angles, flows.factors):
            return False
        most = max(-flows.limits[lost.corridor, 0], flows.limits[lost.corridor, 1])
        for at in range(net.size.lines):
            line = net.lines[at]
            share = diverted(net, line, line.susceptance / lost.susceptance)
            if at == out and lost.circuits == 1:
                share = 0.0 if lost.bridge else -1.0
            elif at == out and lost.end != lost.far:
                share = 1 / (lost.circuits - 1)
            share *= lost.secured
            flows.shares[at, out] = share
            if share != -1.0 or at != out:
                flows.reach_mw[at] = max(flows.reach_mw[at], abs(share) * most)
    put_back(net)
    return True


@inline_kernel
def limited(net: Network, flows: Flows, limit: int) -> tuple[float, float, float]:
    """The flow that a limit holds, and its lowest and highest."""
    at, out = limit % net.size.lines, limit // net.size.lines - 1
    limits = flows.limits[net.lines[at].corridor]
    if out < 0:
        return flows.mw[at], limits[0], limits[1]
    return flows.mw[at] + flows.shares[at, out] * flows.mw[out], limits[2], limits[3]


@inner_kernel
def limit_factors(net: Network, flows: Flows, limit: int, factors: np.ndarray) -> None:
    """Write what a MW at each bus adds to the flow that a limit holds."""
    at, out = limit % net.size.lines, limit // net.size.lines - 1
    shift_factors(net, net.lines[at], net.lines[at].susceptance, factors)
    if out >= 0:
        shift_factors(net, net.lines[out], net.lines[out].susceptance, flows.factors)
        for bus in range(len(flows.factors)):
            factors[bus] += flows.shares[at, out] * flows.factors[bus]


@loose_kernel
def _overloading(shares: np.ndarray, mw: np.ndarray, count: int, low: float, high: float) -> int:
    """How many outages add less than `low` or more than `high`."""
    found = 0
    for out in range(count):
        found += (shares[out] * mw[out] < low) | (shares[out] * mw[out] > high)
    return found


@inner_kernel
def find_flows(net: Network, flows: Flows, angles: np.ndarray) -> None:
    for at in range(net.size.lines):
        flows.mw[at] = flow_mw(net.lines[at], angles)


@inner_kernel
def worst_limit(net: Network, flows: Flows) -> int:
    """The most exceeded, or -1. Those of the intact network come first."""
    count, mw, worst, most = net.size.lines, flows.mw, -1, _ROUNDING_MW
    for at in range(count):
        limits = flows.limits[net.lines[at].corridor]
        excess = max(limits[0] - mw[at], mw[at] - limits[1])
        if excess > most:
            worst, most = at, excess
    for at in range(count if len(flows.shares) and worst < 0 else 0):
        limits, shares = flows.limits[net.lines[at].corridor], flows.shares[at]
        low, high = limits[2] - mw[at], limits[3] - mw[at]
        near = min(-low, high) < flows.reach_mw[at]
        if near and _overloading(shares, mw, count, low - most, high + most):
            for out in range(count):
                excess = max(low - shares[out] * mw[out], shares[out] * mw[out] - high)
                lost = net.lines[out]
                counts = lost.secured and not lost.bridge and (out != at or lost.circuits > 1)
                if counts and excess > most:
                    worst, most = at + count * (out + 1), excess
    return worst
