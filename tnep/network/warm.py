"""Outages of a network that already sheds load, each solved from the intact optimum.

From cold, every outage would have to find the same binding limits again. But an outage adds to each
limit's row a share s of the lost flow's row g, which changes each row t of the tableau by rank one:

    t' = t + (s[own] - t's) g / (1 + g's)        s by column, and s[own] that of t's basic variable
"""

from typing import NamedTuple

import numpy as np

from tnep.compiled import inner_kernel
from tnep.network.factors import Network, diverted
from tnep.network.grid import Grid
from tnep.network.shedding import Relief, add_bus_row, new_relief, relieve
from tnep.network.simplex import Simplex, move


class Optimum(NamedTuple):
    lp: Simplex
    limited: np.ndarray
    origin: np.ndarray
    """The value of each variable."""
    angles: np.ndarray
    share: np.ndarray
    """The s of each variable."""
    column_share: np.ndarray


def new_optimum(grid: Grid) -> Optimum:
    lp, _, limited, _, angles, *_ = new_relief(grid)
    origin, share = np.zeros((2, len(lp.variables)))
    return Optimum(lp, limited, origin, angles, share, np.zeros(len(lp.columns)))


@inner_kernel
def _copy(source: Simplex, target: Simplex) -> None:
    count, rows = source.size.variables, source.size.rows
    target.size.variables, target.size.rows = count, rows
    for each in range(count + rows):
        target.variables[each] = source.variables[each]
    for column in range(count):
        target.columns[column] = source.columns[column]
        target.reduced[column] = source.reduced[column]
    for row in range(rows):
        target.basic[row] = source.basic[row]
        for column in range(count):
            target.tableau[row, column] = source.tableau[row, column]


@inner_kernel
def keep_optimum(relief: Relief, kept: Optimum) -> None:
    """Store the solved LP with its optimum as the origin, so that an outage moves few variables."""
    _copy(relief.lp, kept.lp)
    for each in range(kept.lp.size.variables + kept.lp.size.rows):
        variable = kept.lp.variables[each]
        variable.lower -= variable.value
        variable.upper -= variable.value
        kept.origin[each], variable.value = variable.value, 0.0
    for row in range(kept.lp.size.rows):
        kept.limited[row] = relief.limited[row]
    for bus in range(len(kept.angles)):
        kept.angles[bus] = relief.angles[bus]


@inner_kernel
def _follow(row: np.ndarray, lost: np.ndarray, shares: np.ndarray, count: int, own: float) -> None:
    for column in range(count):
        own -= row[column] * shares[column]
    for column in range(count):
        row[column] += own * lost[column]


@inner_kernel
def _divert(net: Network, relief: Relief, kept: Optimum, angles: np.ndarray) -> bool:
    """Turn the intact LP's limits into those after the outage. False if that cannot be done."""
    lp, share, column_share = relief.lp, kept.share, kept.column_share
    count, rows = lp.size.variables, lp.size.rows
    for each in range(count + rows):
        share[each] = 0.0
    for row in range(rows):
        relief.limited[row] = kept.limited[row]
        if relief.limited[row] >= 0:
            line, slack = net.lines[relief.limited[row]], lp.variables[count + row]
            scale, across = abs(line.susceptance), angles[line.start] - angles[line.end]
            slack.lower, slack.upper = scale * (line.low - across), scale * (line.high - across)
            share[count + row] = diverted(net, line, scale)
    for bus in range(len(angles)):
        relief.factors[bus] = net.lost_factors[bus]
    if not add_bus_row(relief, -np.inf, np.inf, np.int64(-1)):
        return False
    if lp.size.rows == rows:
        return True
    lp.size.rows, lost, pivot = rows, lp.tableau[rows], 1.0
    for column in range(count):
        column_share[column] = share[lp.columns[column].variable]
        pivot += lost[column] * column_share[column]
    if abs(pivot) < 1e-4:
        return False
    for column in range(count):
        lost[column] /= pivot
    for row in range(rows):
        _follow(lp.tableau[row], lost, column_share, count, share[lp.basic[row]])
    _follow(lp.reduced, lost, column_share, count, 0.0)
    return True


@inner_kernel
def solve_warm(net: Network, relief: Relief, kept: Optimum, angles: np.ndarray) -> bool:
    """Solve the outage's LP, ready to be settled. False if it must be solved from cold.

    `angles` are those of the intact optimum's dispatch, after the outage.
    """
    lp = relief.lp
    _copy(kept.lp, lp)
    if not _divert(net, relief, kept, angles):
        return False
    # With each nonbasic variable at the bound that its price favours, the dual simplex can go on.
    for place in range(lp.size.variables):
        column = lp.columns[place]
        variable = lp.variables[column.variable]
        if lp.reduced[place] * column.side < -1e-12:
            column.side *= -1.0
        step = variable.lower if column.side > 0 else variable.upper
        if np.isinf(step):
            return False
        if abs(step) > 1e-11:
            move(lp, place, step)
    if not relieve(net, relief, angles):
        return False
    for each in range(lp.size.variables):
        lp.variables[each].value += kept.origin[each]
    return True
