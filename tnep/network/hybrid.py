"""Where a plan lacks capacity: the hybrid LP of Villasana, Garver and Salon (1985).

    minimise  sum of shed + sum of price x |link flow|      with |link flow| <= the room left

Built circuits obey both of Kirchhoff's laws. Unbuilt ones are links that obey only the first. The
flow that the LP sends over the links says what to build next.
"""

import numpy as np

from tnep.compiled import fields, inner_kernel, kernel, spread
from tnep.network.dispatch import Limits
from tnep.network.factors import (
    Network,
    factorise,
    find_angles,
    is_covered,
    take_out,
    worst_line,
)
from tnep.network.grid import Grid
from tnep.network.security import clear_of_limits
from tnep.network.shedding import (
    Dispatch,
    Relief,
    Workspaces,
    add_move,
    adopt,
    balance,
    begin,
    lose_link,
    relieve,
    settle,
    share_output,
)

_LINK = fields(room_mw=float, price=float, wanted_mw=float)
_DEAREST_LINK = 1e-2
"""Beside 1 for a MW shed."""


@inner_kernel
def _use_links(net: Network, relief: Relief, angles: np.ndarray, links: np.ndarray) -> bool:
    """Finish the LP that was begun, and add its flows to the links. True if it needs none."""
    flows, move, enough = relief.lp.variables, relief.lp.size.variables, True
    for corridor in range(len(links)):
        link, ends = links[corridor], net.corridors[corridor]
        if link.room_mw > 0:
            start, end = np.int64(ends.start), np.int64(ends.far)
            add_move(relief, end, start, link.room_mw, link.price)
            add_move(relief, start, end, link.room_mw, link.price)
    if not (balance(net, relief) and relieve(net, relief, angles)):
        return False
    for corridor in range(len(links)):
        if links[corridor].room_mw > 0:
            mw = flows[move].value + flows[move + 1].value
            move += 2
            if mw > 1e-7:
                links[corridor].wanted_mw += mw
                enough = False
    return enough


@kernel
def _advise(
    net: Network,
    relief: Relief,
    start: Dispatch,
    limits: Limits,
    outages: bool,
    circuits: np.ndarray,
    links: np.ndarray,
    first: int,
    stop: int,
) -> None:
    (demand, most, most_after, weights), (output, intact, after) = limits, start
    for plan in range(first, stop):
        if not factorise(net, circuits[plan]):
            continue
        share_output(net, relief, demand, most, output)
        find_angles(net, output, demand, intact)
        begin(net, relief, demand, output, most, weights)
        if not (_use_links(net, relief, intact, links[plan]) and outages):
            continue
        settle(relief)
        adopt(net, relief, most, start)
        clear_of_limits(net, relief, start, limits)
        for line in range(net.size.lines):
            counts = is_covered(net, np.int64(net.lines[line].corridor), line)
            if counts and take_out(net, line, intact, after) and worst_line(net, after) >= 0:
                begin(net, relief, demand, output, most_after, weights)
                _use_links(net, relief, after, links[plan])
        for link in net.links:
            built, lost = circuits[plan], link.corridor
            out = built[lost] and lose_link(net, relief, start, built, lost, demand, most_after)
            if out and is_covered(net, lost, np.int64(-1)):
                begin(net, relief, demand, output, most_after, weights)
                _use_links(net, relief, after, links[plan])


def link_prices(grid: Grid, cost: np.ndarray, circuit_mw: np.ndarray) -> np.ndarray:
    """For a MW on each unbuilt circuit, beside 1 on the dearest."""
    price = (cost / circuit_mw) * (grid.max_new > 0)
    # A limit on the spread keeps one absurd price from making all the others look free.
    price = np.minimum(price, 100 * np.median(price[price > 0])) if price.any() else price + 1
    return np.maximum(price / price.max(), 1e-4)


class Hybrid:
    def __init__(self, grid: Grid, limits: Limits, cost: np.ndarray, outages: bool) -> None:
        self._grid, self._limits, self._outages = grid, limits, outages
        self._spaces = Workspaces(grid, more_moves=2 * len(cost))
        everything = np.abs(limits.demand_mw).sum() + 1
        self._circuit_mw = np.minimum(np.maximum(grid.flow_max, -grid.flow_min), everything)
        self._price = _DEAREST_LINK * link_prices(grid, cost, self._circuit_mw)

    def wanted_mw(
        self, new: np.ndarray, markup: np.ndarray, workers: int = 1, limits: Limits | None = None
    ) -> np.ndarray:
        """The link flows of each plan, with the prices times `markup`; all 0 if it lacks nothing.

        Under N-1 a plan that serves its load intact gets the sum over its outages.
        `limits` are those of another hour.
        """
        circuits, links = self._grid.existing + new, np.zeros(new.shape, _LINK)
        links["room_mw"] = (self._grid.max_new - new) * self._circuit_mw
        links["price"] = self._price * markup

        def work(worker: int, first: int, stop: int) -> None:
            space = self._spaces[worker]
            _advise(*space, limits or self._limits, self._outages, circuits, links, first, stop)

        spread(work, len(new), workers)
        return links["wanted_mw"]
