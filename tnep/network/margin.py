"""A dispatch that keeps clear of the limits, so that most outages overload nothing under it.

An LP's own dispatch sits on limits, where every outage would call for another LP. So the limits are
drawn in, and only those that then cause shedding are let out again.
"""

import numpy as np

from tnep.compiled import inner_kernel
from tnep.network.factors import Network
from tnep.network.shedding import (
    Dispatch,
    Relief,
    adopt,
    balance,
    begin,
    relieve,
    settle,
)
from tnep.network.simplex import move

_SHARE, _LEAST_GAP = 0.8, 0.02
_REDISPATCH, _DEAR = 1e-3, 2e-2
"""Prices beside 1 for a MW shed: of a MW moved, and of a limit that counts as a cause."""


@inner_kernel
def _draw_in(net: Network, ratings: np.ndarray, share: float) -> None:
    for place in range(net.size.lines):
        line = net.lines[place]
        whole, shift = ratings[line.corridor], line.shift
        line.low = whole.low if share == 1 else shift + share * (whole.low - shift)
        line.high = whole.high if share == 1 else shift + share * (whole.high - shift)


@inner_kernel
def _let_out(net: Network, relief: Relief, ratings: np.ndarray) -> bool:
    """Halve the margin of each limit that causes shedding. False if none has any left."""
    lp, count, moved = relief.lp, relief.lp.size.variables, False
    for place in range(count):
        column = lp.columns[place]
        row = np.int64(column.variable) - count
        if row < 0 or relief.limited[row] < 0 or abs(lp.reduced[place]) < _DEAR:
            continue
        line, slack = net.lines[relief.limited[row]], lp.variables[column.variable]
        whole = ratings[line.corridor].low if column.side > 0 else ratings[line.corridor].high
        gap = whole - (line.low if column.side > 0 else line.high)
        step = gap / 2 if abs(gap) > _LEAST_GAP * abs(whole - line.shift) else gap
        if column.side > 0:
            line.low, slack.lower = line.low + step, slack.lower + step * abs(line.susceptance)
        else:
            line.high, slack.upper = line.high + step, slack.upper + step * abs(line.susceptance)
        move(lp, place, step * abs(line.susceptance))
        moved |= abs(step) > 1e-12
    return moved


@inner_kernel
def find_margin(
    net: Network,
    relief: Relief,
    ratings: np.ndarray,
    demand: np.ndarray,
    capacity: np.ndarray,
    weights: np.ndarray,
    start: Dispatch,
) -> bool:
    """Make `start` such a dispatch, within `ratings`. False leaves it as it was."""
    _draw_in(net, ratings, _SHARE)
    usual = relief.rules.redispatch
    relief.rules.redispatch = max(usual, _REDISPATCH)
    begin(net, relief, demand, start.output_mw, capacity, weights)
    relief.rules.redispatch, found, going = usual, False, balance(net, relief)
    for _ in range(len(demand) // 10):
        going = going and relieve(net, relief, start.angles)
        found = going and relief.rules.shed_mw == 0
        if found or not (going and _let_out(net, relief, ratings)):
            break
    if found:
        settle(relief)
        adopt(net, relief, capacity, start)
    _draw_in(net, ratings, 1.0)
    return found
