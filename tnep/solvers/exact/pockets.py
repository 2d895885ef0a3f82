"""Pockets: a few neighbouring buses, whose surplus or deficit must cross the lines around them."""

from collections.abc import Iterator

import numpy as np

from tnep.network import TOLERANCE_MW, Grid
from tnep.network.coverage import covered
from tnep.network.dispatch import Limits

_MOST_BUSES = 5
_MOST_OF_A_SIZE = 3_000


def pockets(grid: Grid, flow_mw: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Which buses are in each, and by corridor what one circuit can carry across its edge."""
    near: list[set[int]] = [set() for _ in range(grid.buses)]
    for row in np.flatnonzero(grid.existing):
        near[grid.start[row]].add(int(grid.end[row]))
        near[grid.end[row]].add(int(grid.start[row]))
    sets = [frozenset([bus]) for bus in range(grid.buses)]
    for _ in range(_MOST_BUSES):
        sets = sorted(sets, key=sorted)[:_MOST_OF_A_SIZE]
        for buses in sets:
            inside = np.zeros(grid.buses, dtype=bool)
            inside[list(buses)] = True
            yield inside, np.where(inside[grid.start] != inside[grid.end], flow_mw, 0.0)
        sets = list({s | {other} for s in sets for bus in s for other in near[bus] - s})


def deficit_mw(limits: Limits, output_mw: np.ndarray, side: np.ndarray) -> float:
    """What must reach the buses of `side`, less what the evaluator would take for rounding."""
    return float((limits.demand_mw - output_mw - TOLERANCE_MW)[side].sum())


def needs(
    grid: Grid, limits: Limits, flow_mw: np.ndarray, secure: bool
) -> Iterator[tuple[dict[int, float], float]]:
    """For each pocket that lacks capacity: what a new circuit adds, by corridor, and the lack."""
    # A circuit whose outage is covered today stays so, whatever is built.
    old, any_new = covered(grid, grid.existing), grid.secured & (not grid.exempt)
    for inside, across in pockets(grid, flow_mw):
        intact, outage = (
            max(deficit_mw(limits, output, side) for side in (inside, ~inside))
            for output in (limits.intact_mw, limits.outage_mw)
        )
        if secure and outage > 0 and across.any():
            lost = across[old].max(initial=0) or (across * any_new)[across > 0].min()
            intact = max(intact, outage + lost) if lost else intact
        if (lack := intact - grid.existing @ across) > 0:
            yield {int(c): float(across[c]) for c in np.flatnonzero(across)}, float(lack)
