"""Ranking all the plans next to a given one, which has a fixed dispatch, by `guesses`."""

from typing import NamedTuple

import numpy as np

from tnep.compiled import inner_kernel, kernel
from tnep.network.grid import Grid
from tnep.network.guesses import (
    Prices,
    Tables,
    intact_with,
    least_risk_with,
    list_pairs,
    new_circuit,
    new_tables,
    no_circuit,
    risk_with,
    survey,
)


@inner_kernel
def _admit(best: np.ndarray, value: float) -> None:
    """Put `value` in its place in the rising list `best`, dropping the last."""
    place = len(best) - 1
    while place and best[place - 1] > value:
        best[place] = best[place - 1]
        place -= 1
    best[place] = value


class _Race(NamedTuple):
    added: np.ndarray
    ceiling: float
    best: np.ndarray
    """The lowest keys so far, rising."""


@inner_kernel
def _add_each(tables: Tables, race: _Race, removed: int, found: np.ndarray) -> None:
    """Turn each construction cost in `found` into the key that `Neighbours.rank` describes."""
    (added, ceiling, best), count = race, tables.net.size.lines
    for place in range(len(added)):
        corridor, cost, found[place] = added[place], found[place], np.inf
        if cost == np.inf or (ceiling < np.inf and cost >= min(ceiling, best[-1])):
            continue
        new = no_circuit(tables) if corridor < 0 else new_circuit(tables, corridor)
        losses, violation = intact_with(tables.lines, tables.factors, count, new)
        cost += losses + tables.prices.per_mw2[corridor] * new.flow_mw**2
        if ceiling == np.inf:
            found[place] = violation
        elif not violation and cost < min(ceiling, best[-1]):
            least = least_risk_with(tables.pairs, tables.pair_factors, tables.size.pairs, new)
            if cost + least < best[-1]:
                cost += risk_with(tables, new, best[-1] - cost)
                if cost < best[-1]:
                    found[place] = cost
                    if corridor != removed:
                        _admit(best, cost)


@kernel
def _screen(
    tables: Tables, circuits: np.ndarray, removed: np.ndarray, race: _Race, found: np.ndarray
) -> None:
    for place, corridor in enumerate(removed):
        circuits[corridor] -= corridor >= 0
        if survey(tables, circuits):
            list_pairs(tables)
            _add_each(tables, race, corridor, found[place])
        circuits[corridor] += corridor >= 0


class Neighbours:
    def __init__(
        self, grid: Grid, output_mw: np.ndarray, demand_mw: np.ndarray, prices: Prices
    ) -> None:
        self.tables = new_tables(grid, output_mw, demand_mw, prices)

    @staticmethod
    def fits(grid: Grid) -> bool:
        """A new link or tie is no change of rank one."""
        return not (grid.link.any() or grid.tie.any())

    def rank(
        self,
        circuits: np.ndarray,
        removed: np.ndarray,
        added: np.ndarray,
        building: np.ndarray,
        ceiling: float,
        count: int,
    ) -> np.ndarray:
        """A key for each corridor `removed` from and each `added` to, where -1 is none.

        With an infinite `ceiling` it is the violation in MW. Otherwise it is the `building` cost,
        the losses and a guess at the outages; or infinity if the neighbour is overloaded, if the
        first two reach the `ceiling`, or if `count` others are known to be better.
        """
        found, race = building.copy(), _Race(added, ceiling, np.full(count, np.inf))
        _screen(self.tables, circuits.copy(), removed, race, found)
        return found
