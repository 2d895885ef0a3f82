"""Outages of a network that already sheds load, each solved from the intact optimum.

From cold, every outage would have to find the same binding limits again. An outage adds to each
line's flow a share of the flow that was lost, which changes the solved tableau by rank one.
"""

import numpy as np

from tnep.compiled import lean_kernel
from tnep.network.factors import END, HIGH, LOW, OUT, START, SUSCEPTANCE, Network
from tnep.network.shedding import CUTS, FACTORS, LIMITED, Relief, add_bus_row, relieve
from tnep.network.simplex import (
    BASIC,
    LOWER,
    NONBASIC,
    REDUCED,
    ROW,
    ROWS,
    SIDE,
    UPPER,
    VALUE,
    VARIABLES,
    Simplex,
    move,
)


@lean_kernel
def _copy(source: Simplex, target: Simplex) -> None:
    variables, rows = source.counts[VARIABLES], source.counts[ROWS]
    target.counts[VARIABLES], target.counts[ROWS] = variables, rows
    for kind in (VALUE, LOWER, UPPER, ROW, REDUCED, SIDE):
        for each in range(variables + rows):
            target.numbers[kind, each] = source.numbers[kind, each]
    for kind in (BASIC, NONBASIC):
        for each in range(variables + rows):
            target.basis[kind, each] = source.basis[kind, each]
    for row in range(rows):
        for column in range(variables):
            target.tableau[row, column] = source.tableau[row, column]


@lean_kernel
def keep_optimum(relief: Relief, kept: Simplex) -> None:
    """Store the solved LP with its optimum as the origin, so that an outage moves few variables."""
    _copy(relief.lp, kept)
    for each in range(kept.counts[VARIABLES] + kept.counts[ROWS]):
        value = kept.numbers[VALUE, each]
        for kind in (VALUE, LOWER, UPPER):
            kept.numbers[kind, each] -= value


@lean_kernel
def _follow(row: np.ndarray, lost: np.ndarray, shares: np.ndarray, lp: Simplex, own: float) -> None:
    """Rewrite a row of the tableau, which gains its `own` share of the `lost` flow's row."""
    for column in range(lp.counts[VARIABLES]):
        own -= row[column] * shares[column]
    for column in range(lp.counts[VARIABLES]):
        row[column] += own * lost[column]


@lean_kernel
def _divert(net: Network, relief: Relief, angles: np.ndarray, shares: np.ndarray) -> bool:
    """Turn the intact LP's limits into those after the outage. False if that cannot be done."""
    lp, numbers = relief.lp, relief.lp.numbers
    variables, rows = lp.counts[VARIABLES], lp.counts[ROWS]
    by_variable, by_column = shares[0], shares[1]
    for row in range(rows):
        line, slack = relief.moves[LIMITED, row], variables + row
        by_variable[slack] = 0.0
        if line == net.counts[OUT]:
            return False
        if line >= 0:
            start, end = net.lines[line, START], net.lines[line, END]
            scale, across = abs(net.values[line, SUSCEPTANCE]), angles[start] - angles[end]
            numbers[LOWER, slack] = scale * (net.values[line, LOW] - across)
            numbers[UPPER, slack] = scale * (net.values[line, HIGH] - across)
            by_variable[slack] = scale * net.outage[-1] * (net.outage[start] - net.outage[end])
    for bus in range(len(net.inverse)):
        relief.buses[FACTORS, bus] = net.outage[bus]
    if not add_bus_row(relief, -np.inf, np.inf, np.int64(-1)):
        return False
    if lp.counts[ROWS] == rows:
        return True
    lp.counts[ROWS], lost, pivot = rows, lp.tableau[rows], 1.0
    for column in range(variables):
        variable = lp.basis[NONBASIC, column]
        by_column[column] = by_variable[variable] if variable >= variables else 0.0
        pivot += lost[column] * by_column[column]
    if abs(pivot) < 1e-4:
        return False
    for column in range(variables):
        lost[column] /= pivot
    for row in range(rows):
        variable = lp.basis[BASIC, row]
        own = by_variable[variable] if variable >= variables else 0.0
        _follow(lp.tableau[row], lost, by_column, lp, own)
    _follow(numbers[REDUCED], lost, by_column, lp, 0.0)
    return True


@lean_kernel
def more_shed(
    net: Network, relief: Relief, kept: Simplex, angles: np.ndarray, shares: np.ndarray
) -> float:
    """What the outage adds to the intact shedding, or NaN if it must be solved from cold.

    `angles` are those of the intact optimum's dispatch, after the outage.
    """
    lp, numbers = relief.lp, relief.lp.numbers
    _copy(kept, lp)
    if not _divert(net, relief, angles, shares):
        return np.nan
    # With each nonbasic variable at the bound that its price favours, the dual simplex can go on.
    for column in range(lp.counts[VARIABLES]):
        variable = lp.basis[NONBASIC, column]
        if numbers[REDUCED, column] * numbers[SIDE, column] < -1e-12:
            numbers[SIDE, column] *= -1.0
        step = numbers[LOWER if numbers[SIDE, column] > 0 else UPPER, variable]
        if np.isinf(step):
            return np.nan
        if abs(step) > 1e-11:
            move(lp, column, step)
    if not relieve(net, relief, angles):
        return np.nan
    added = 0.0
    for each in range(lp.counts[VARIABLES]):
        added += abs(relief.moves[CUTS, each]) * numbers[VALUE, each]
    return added
