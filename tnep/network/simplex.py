"""A bounded dual simplex for small dense LPs whose rows arrive one at a time.

    minimise c'x    subject to    0 <= x <= most,    low <= a'x <= high for each row a

With c >= 0, x = 0 is optimal until a row is added, and a row takes a pivot or two. At this size,
calling a general solver costs far more than the solve. When `optimise` is in any doubt it says so,
and the caller asks HiGHS.
"""

from typing import Any, NamedTuple

import numpy as np

from tnep.compiled import fields, inner_kernel, record

_SIZE = fields(variables=int, rows=int)
_VARIABLE = fields(value=float, lower=float, upper=float, weight=float)
_COLUMN = fields(variable=np.uint32, side=float)
_CANDIDATE = fields(column=np.uint32, ratio=float)
_FEASIBLE = 1e-8
_PIVOT = 1e-8
ROUNDING = 5e-7
"""A row that no column can bring nearer than this counts as met."""


class Simplex(NamedTuple):
    size: Any
    variables: np.ndarray
    """Those of x, and then each row's a'x. `weight` is its part in the row that is to be added."""
    basic: np.ndarray
    """The variable of each row of the tableau."""
    columns: np.ndarray
    """A nonbasic variable, and its `side`: 1 at its lower bound, -1 at its upper, 0 if fixed."""
    reduced: np.ndarray
    """The cost of each column."""
    tableau: np.ndarray
    """How each basic variable moves with each nonbasic one."""
    candidates: np.ndarray


def new_simplex(variables: int, rows: int) -> Simplex:
    return Simplex(
        size=record(_SIZE),
        variables=np.zeros(variables + rows, _VARIABLE),
        basic=np.zeros(rows, np.uint32),
        columns=np.zeros(variables, _COLUMN),
        reduced=np.zeros(variables),
        tableau=np.zeros((rows, variables)),
        candidates=np.zeros(variables, _CANDIDATE),
    )


@inner_kernel
def add_variable(lp: Simplex, most: float, cost: float) -> int:
    """All of them come before the first row."""
    new = lp.size.variables
    lp.size.variables += 1
    variable, column = lp.variables[new], lp.columns[new]
    variable.value, variable.lower, variable.upper = 0.0, 0.0, most
    column.variable, column.side, lp.reduced[new] = new, 1.0, cost
    return new


@inner_kernel
def add_row(lp: Simplex, low: float, high: float) -> bool:
    """The row whose `weight`s have been written. False if there is no room."""
    variables, tableau, count, new = lp.variables, lp.tableau, lp.size.variables, lp.size.rows
    if new == len(tableau):
        return False
    value = 0.0
    for column in range(count):
        tableau[new, column] = variables[lp.columns[column].variable].weight
        value += variables[column].weight * variables[column].value
    for row in range(new):
        share = variables[lp.basic[row]].weight
        if share != 0.0:
            for column in range(count):
                tableau[new, column] += share * tableau[row, column]
    slack = variables[count + new]
    slack.value, slack.lower, slack.upper, slack.weight = value, low, high, 0.0
    lp.basic[new] = count + new
    lp.size.rows += 1
    return True


@inner_kernel
def move(lp: Simplex, column: int, step: float) -> None:
    lp.variables[lp.columns[column].variable].value += step
    for row in range(lp.size.rows):
        lp.variables[lp.basic[row]].value += step * lp.tableau[row, column]


@inner_kernel
def _entering(lp: Simplex, row: int, sign: float, gap: float) -> int:
    """The column that closes the row's `gap` most cheaply, or -1.

    Cheaper columns that reach their other bound first are left there: the long-step ratio test.
    """
    columns, candidates, count = lp.columns, lp.candidates, 0
    column: Any
    for column in range(lp.size.variables):
        candidates[count].column = column
        count += sign * lp.tableau[row, column] * columns[column].side > _PIVOT
    for each in range(count):
        at = candidates[each].column
        price = max(lp.reduced[at] * columns[at].side, 0.0)
        # The small addend breaks ties for the larger pivot.
        candidates[each].ratio = (price + 1e-13) / abs(lp.tableau[row, at])
    while count:
        best, least = 0, candidates[0].ratio
        for each in range(1, count):
            if candidates[each].ratio < least:
                best, least = each, candidates[each].ratio
        column = np.int64(candidates[best].column)
        variable = lp.variables[columns[column].variable]
        span = variable.upper - variable.lower
        gap -= span * abs(lp.tableau[row, column])
        if gap <= _FEASIBLE:
            return column
        move(lp, column, span * columns[column].side)
        columns[column].side *= -1.0
        count -= 1
        candidates[best] = candidates[count]
    return -1


@inner_kernel
def _pivot(lp: Simplex, row: int, column: int) -> None:
    tableau, reduced, count = lp.tableau, lp.reduced, lp.size.variables
    scale = -1.0 / tableau[row, column]
    tableau[row, column] = -1.0
    for each in range(count):
        tableau[row, each] *= scale
    for other in range(lp.size.rows):
        share = tableau[other, column]
        if other != row and share != 0.0:
            tableau[other, column] = 0.0
            for each in range(count):
                tableau[other, each] += share * tableau[row, each]
    share, reduced[column] = reduced[column], 0.0
    for each in range(count):
        reduced[each] += share * tableau[row, each]
    lp.basic[row], lp.columns[column].variable = lp.columns[column].variable, lp.basic[row]


@inner_kernel
def optimise(lp: Simplex) -> bool:
    """Pivot until every row holds. False if the LP is infeasible, or on any doubt."""
    for _ in range(100 + 20 * lp.size.rows):
        leaving, gap = -1, _FEASIBLE
        for row in range(lp.size.rows):
            variable = lp.variables[lp.basic[row]]
            past = max(variable.lower - variable.value, variable.value - variable.upper)
            if past > gap:
                leaving, gap = row, past
        if leaving < 0:
            return True
        variable = lp.variables[lp.basic[leaving]]
        low, high = variable.lower, variable.upper
        sign, bound = (1.0, low) if variable.value < low else (-1.0, high)
        column = _entering(lp, leaving, sign, gap)
        if column < 0 and abs(variable.value - bound) < ROUNDING:
            variable.lower, variable.upper = min(low, variable.value), max(high, variable.value)
            continue
        if column < 0:
            return False
        move(lp, column, (bound - variable.value) / lp.tableau[leaving, column])
        _pivot(lp, leaving, column)
        variable.value, lp.columns[column].side = bound, sign if low < high else 0.0
    return False
