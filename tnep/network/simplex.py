"""A bounded dual simplex for small dense LPs whose rows arrive one at a time.

Every variable starts at 0, its lower bound, with a cost of at least 0. That start is optimal until
a row is added, and a row takes a pivot or two. At this size, calling a general solver costs far
more than the solve. When `solve` is in any doubt it says so, and the caller asks HiGHS.
"""

from typing import Any, NamedTuple

import numpy as np

from tnep.compiled import lean_kernel

VARIABLES, ROWS = range(2)
"""Places in `Simplex.counts`."""
VALUE, LOWER, UPPER, ROW, REDUCED, SIDE, _RATIO = range(7)
"""Rows of `Simplex.numbers`. The first four go by variable, and row `r` is the variable
`counts[VARIABLES] + r`. The rest go by column of the tableau."""
BASIC, NONBASIC, _CANDIDATE = range(3)
"""Rows of `Simplex.basis`: the variable of each row and of each column of the tableau."""

_FEASIBLE = 1e-8
_PIVOT = 1e-8


class Simplex(NamedTuple):
    counts: np.ndarray
    numbers: np.ndarray
    basis: np.ndarray
    tableau: np.ndarray
    """How each basic variable moves with each nonbasic one."""


def new_simplex(variables: int, rows: int) -> Simplex:
    return Simplex(
        counts=np.zeros(16, dtype=np.int64),
        numbers=np.zeros((7, variables + rows)),
        basis=np.zeros((3, variables + rows), dtype=np.uint32),
        tableau=np.zeros((rows, variables)),
    )


@lean_kernel
def clear(lp: Simplex) -> None:
    lp.counts[VARIABLES] = lp.counts[ROWS] = 0


@lean_kernel
def add_variable(lp: Simplex, most: float, cost: float) -> int:
    """A variable in `0..most`. All of them come before the first row."""
    new = lp.counts[VARIABLES]
    lp.counts[VARIABLES] += 1
    lp.numbers[VALUE, new] = lp.numbers[LOWER, new] = 0.0
    lp.numbers[UPPER, new], lp.numbers[REDUCED, new], lp.numbers[SIDE, new] = most, cost, 1.0
    lp.basis[NONBASIC, new] = new
    return new


@lean_kernel
def add_row(lp: Simplex, low: float, high: float) -> bool:
    """Keep the row written in `numbers[ROW]` within `low..high`. False if there is no room."""
    numbers, tableau = lp.numbers, lp.tableau
    variables, new = lp.counts[VARIABLES], lp.counts[ROWS]
    if new == len(tableau):
        return False
    value = 0.0
    for column in range(variables):
        variable = lp.basis[NONBASIC, column]
        tableau[new, column] = numbers[ROW, variable]
        value += numbers[ROW, column] * numbers[VALUE, column]
    for row in range(new):
        share = numbers[ROW, lp.basis[BASIC, row]]
        if share != 0.0:
            for column in range(variables):
                tableau[new, column] += share * tableau[row, column]
    slack = variables + new
    numbers[VALUE, slack], numbers[LOWER, slack], numbers[UPPER, slack] = value, low, high
    numbers[ROW, slack] = 0.0
    lp.basis[BASIC, new] = slack
    lp.counts[ROWS] += 1
    return True


@lean_kernel
def move(lp: Simplex, column: int, step: float) -> None:
    lp.numbers[VALUE, lp.basis[NONBASIC, column]] += step
    for row in range(lp.counts[ROWS]):
        lp.numbers[VALUE, lp.basis[BASIC, row]] += step * lp.tableau[row, column]


@lean_kernel
def _entering(lp: Simplex, row: int, sign: float, gap: float) -> int:
    """The column that closes the row's `gap` most cheaply, or -1.

    Cheaper columns that reach their other bound first are left there: the long-step ratio test.
    """
    numbers, basis, count = lp.numbers, lp.basis, 0
    column: Any
    for column in range(lp.counts[VARIABLES]):
        basis[_CANDIDATE, count] = column
        count += sign * lp.tableau[row, column] * numbers[SIDE, column] > _PIVOT
    for each in range(count):
        at = basis[_CANDIDATE, each]
        price = max(numbers[REDUCED, at] * numbers[SIDE, at], 0.0)
        # The small addend breaks ties for the larger pivot.
        numbers[_RATIO, each] = (price + 1e-13) / abs(lp.tableau[row, at])
    while count:
        best, least = 0, numbers[_RATIO, 0]
        for each in range(1, count):
            if numbers[_RATIO, each] < least:
                best, least = each, numbers[_RATIO, each]
        column = np.int64(basis[_CANDIDATE, best])
        variable = basis[NONBASIC, column]
        span = numbers[UPPER, variable] - numbers[LOWER, variable]
        gap -= span * abs(lp.tableau[row, column])
        if gap <= _FEASIBLE:
            return column
        move(lp, column, span * numbers[SIDE, column])
        numbers[SIDE, column] *= -1.0
        count -= 1
        basis[_CANDIDATE, best], numbers[_RATIO, best] = (
            basis[_CANDIDATE, count],
            numbers[_RATIO, count],
        )
    return -1


@lean_kernel
def _pivot(lp: Simplex, row: int, column: int) -> None:
    tableau, reduced, variables = lp.tableau, lp.numbers[REDUCED], lp.counts[VARIABLES]
    scale = -1.0 / tableau[row, column]
    tableau[row, column] = -1.0
    for each in range(variables):
        tableau[row, each] *= scale
    for other in range(lp.counts[ROWS]):
        share = tableau[other, column]
        if other != row and share != 0.0:
            tableau[other, column] = 0.0
            for each in range(variables):
                tableau[other, each] += share * tableau[row, each]
    share, reduced[column] = reduced[column], 0.0
    for each in range(variables):
        reduced[each] += share * tableau[row, each]
    basis = lp.basis
    basis[BASIC, row], basis[NONBASIC, column] = basis[NONBASIC, column], basis[BASIC, row]


@lean_kernel
def solve(lp: Simplex) -> bool:
    """Pivot until every row holds. False if the LP is infeasible, or on any doubt."""
    numbers = lp.numbers
    for _ in range(100 + 20 * lp.counts[ROWS]):
        leaving, gap = -1, _FEASIBLE
        for row in range(lp.counts[ROWS]):
            variable = lp.basis[BASIC, row]
            value = numbers[VALUE, variable]
            past = max(numbers[LOWER, variable] - value, value - numbers[UPPER, variable])
            if past > gap:
                leaving, gap = row, past
        if leaving < 0:
            return True
        variable = lp.basis[BASIC, leaving]
        low, high = numbers[LOWER, variable], numbers[UPPER, variable]
        sign, bound = (1.0, low) if numbers[VALUE, variable] < low else (-1.0, high)
        column = _entering(lp, leaving, sign, gap)
        if column < 0:
            return False
        move(lp, column, (bound - numbers[VALUE, variable]) / lp.tableau[leaving, column])
        _pivot(lp, leaving, column)
        numbers[VALUE, variable], numbers[SIDE, column] = bound, sign if low < high else 0.0
    return False
