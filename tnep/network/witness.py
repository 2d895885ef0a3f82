"""The compiled solver's whole answer to one outage at a time, for the plain path to prove."""

from typing import NamedTuple

import numpy as np

from tnep.compiled import kernel
from tnep.network.dispatch import Limits
from tnep.network.grid import Grid
from tnep.network.security import (
    alike_after,
    new_space,
    shed_after,
    shed_intact,
    start_outages,
)
from tnep.network.shedding import find_prices

_shed_intact, _start_outages = kernel(shed_intact), kernel(start_outages)
_shed_after, _find_prices = kernel(shed_after), kernel(find_prices)


class Witness(NamedTuple):
    output_mw: np.ndarray
    shed_mw: np.ndarray
    angles: np.ndarray
    price: np.ndarray
    """These four go by bus. The prices are left at 0 if nothing is shed."""
    steered_mw: np.ndarray
    """By corridor: the flow on all the circuits of a link or a tie."""
    limit_price: np.ndarray
    """What a MW more of flow on each circuit would cost, where it is at a limit."""


class Witnesses:
    def __init__(self, grid: Grid, limits: Limits) -> None:
        self._grid, self._space, self._places = grid, new_space(grid), np.zeros(0, int)
        self._intact_mw = np.nan
        self._anyway_mw: float | None = None
        self.change(limits)

    def change(self, limits: Limits) -> None:
        self._limits, self._alike, self._plan = limits, alike_after(self._grid, limits), np.zeros(0)

    def _read(self, circuits: np.ndarray, shed_mw: float) -> Witness | None:
        if np.isnan(shed_mw):
            return None
        grid, (net, relief, start, _) = self._grid, self._space
        count, (steered, limit_price) = relief.lp.size["variables"], np.zeros((2, len(circuits)))
        output, shed, angles = start.output_mw, np.zeros(grid.buses), start.after
        link_mw, price = net.links["flow_mw"], np.zeros(grid.nodes)
        if count:
            output, shed = (relief.buses[name][: grid.buses] for name in ("output_mw", "shed_mw"))
            moved, angles = relief.lp.variables["value"][: 2 * len(link_mw)], relief.angles
            link_mw = link_mw + moved[::2] - moved[1::2]
        if shed_mw > 0:
            _find_prices(net, relief, price)
            row = relief.lp.columns["variable"][:count].astype(int) - count
            binding = np.flatnonzero((row >= 0) & (relief.limited[row.clip(0)] >= 0))
            corridor = net.lines["corridor"][relief.limited[row[binding]]]
            limit_price[corridor] = relief.lp.reduced[binding] * np.sign(grid.susceptance[corridor])
        ties = net.corridors[net.ties["corridor"]]
        across = angles[ties["start"]] - angles[ties["end"]]
        steered[ties["corridor"]] = circuits[ties["corridor"]] * ties["susceptance"] * across
        steered[net.links["corridor"]] = link_mw
        by_bus = (mw[: grid.buses].copy() for mw in (output, shed, angles, price))
        return Witness._make([*by_bus, steered, limit_price])

    def offer(self, circuits: np.ndarray, lost: int | None, emergency: bool) -> Witness | None:
        """None if the solver is in doubt."""
        space, limits = self._space, self._limits
        if emergency and (lost is None or self._grid.link[lost]):
            # As the intact state of another network.
            left = circuits - (np.arange(len(circuits)) == lost)
            after = limits._replace(intact_mw=limits.outage_mw)
            return Witnesses(self._grid.after_outage, after).offer(left, None, False)
        if not (np.array_equal(circuits, self._plan) and emergency):
            self._plan, self._anyway_mw = circuits.copy(), None
            self._intact_mw = _shed_intact(*space[:3], limits, circuits)
        if lost is None:
            return self._read(circuits, self._intact_mw)
        if self._anyway_mw is None:
            self._anyway_mw = _start_outages(*space, limits, self._alike, self._intact_mw)
            self._places = np.cumsum((circuits > 0) & ~self._grid.link) - 1
        if np.isnan(self._anyway_mw):
            return None
        return self._read(
            circuits, _shed_after(*space, limits, self._anyway_mw, self._places[lost])
        )
