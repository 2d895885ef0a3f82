"""Where a plan lacks capacity: the hybrid LP of Villasana, Garver and Salon (1985).

Built circuits obey both of Kirchhoff's laws. Unbuilt ones are links that obey only the first, and
cost by the MW. The flow that the LP sends over the links says what to build next.
"""

import numpy as np

from tnep.compiled import lean_kernel, spread
from tnep.network.factors import (
    END,
    LINES,
    START,
    Network,
    factorise,
    find_angles,
    find_bridges,
    take_out,
    worst_line,
)
from tnep.network.grid import Grid
from tnep.network.security import Limits, Workspaces, start_outages
from tnep.network.shedding import (
    Relief,
    add_move,
    balance,
    begin,
    relieve,
    settle,
    share_output,
)
from tnep.network.simplex import VALUE, VARIABLES

_DEAREST_LINK = 1e-2
"""Beside 1 for a MW shed."""


@lean_kernel
def _use_links(
    net: Network, relief: Relief, angles: np.ndarray, links: np.ndarray, wanted: np.ndarray
) -> bool:
    """Finish the LP that was begun, and add its links' flows to `wanted`. True if it needs none.

    `links` holds each corridor's room in MW, and its price.
    """
    move, enough = relief.lp.counts[VARIABLES], True
    for corridor in range(len(wanted)):
        if links[0, corridor] > 0:
            start = np.int64(net.corridors[corridor, START])
            end = np.int64(net.corridors[corridor, END])
            add_move(relief, end, start, links[0, corridor], links[1, corridor])
            add_move(relief, start, end, links[0, corridor], links[1, corridor])
    if not (balance(net, relief) and relieve(net, relief, angles)):
        return False
    for corridor in range(len(wanted)):
        if links[0, corridor] > 0:
            mw = relief.lp.numbers[VALUE, move] + relief.lp.numbers[VALUE, move + 1]
            move += 2
            if mw > 1e-7:
                wanted[corridor] += mw
                enough = False
    return enough


@lean_kernel
def _advise(
    net: Network,
    relief: Relief,
    work: np.ndarray,
    limits: Limits,
    outages: bool,
    circuits: np.ndarray,
    links: np.ndarray,
    wanted: np.ndarray,
    start: int,
    stop: int,
) -> None:
    demand, most, most_after, weights = limits
    output, intact, angles = work[0], work[1], work[2]
    for plan in range(start, stop):
        if not factorise(net, circuits[plan]):
            continue
        share_output(net, relief, demand, most, output)
        find_angles(net, output, demand, intact)
        begin(net, relief, demand, output, most, weights)
        if not (_use_links(net, relief, intact, links[plan], wanted[plan]) and outages):
            continue
        settle(relief)
        start_outages(net, relief, limits, work)
        find_bridges(net)
        for line in range(net.counts[LINES]):
            if take_out(net, line, intact, angles) and worst_line(net, angles) >= 0:
                begin(net, relief, demand, output, most_after, weights)
                _use_links(net, relief, angles, links[plan], wanted[plan])


class Hybrid:
    def __init__(self, grid: Grid, limits: Limits, cost: np.ndarray, outages: bool) -> None:
        self._grid, self._limits, self._outages = grid, limits, outages
        self._spaces = Workspaces(grid, more_moves=2 * len(cost))
        everything = np.abs(limits.demand_mw).sum() + 1
        self._circuit_mw = np.minimum(np.maximum(grid.flow_max, -grid.flow_min), everything)
        price = (cost / self._circuit_mw) * (grid.max_new > 0)
        # A limit on the spread keeps one absurd price from making all the others look free.
        price = np.minimum(price, 100 * np.median(price[price > 0])) if price.any() else price + 1
        self._price = _DEAREST_LINK * np.maximum(price / price.max(), 1e-4)

    def wanted_mw(self, new: np.ndarray, markup: np.ndarray, workers: int = 1) -> np.ndarray:
        """The link flows of each plan, with the prices times `markup`; all 0 if it lacks nothing.

        Under N-1 a plan that serves its load intact gets the sum over its outages.
        """
        circuits, wanted = self._grid.existing + new, np.zeros(new.shape)
        links = np.empty((len(new), 2, new.shape[1]))
        links[:, 0] = (self._grid.max_new - new) * self._circuit_mw
        links[:, 1] = self._price * markup

        def work(worker: int, start: int, stop: int) -> None:
            space = self._spaces[worker]
            _advise(*space, self._limits, self._outages, circuits, links, wanted, start, stop)

        spread(work, len(new), workers)
        return wanted
