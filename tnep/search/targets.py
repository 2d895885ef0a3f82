"""When a cost counts as reached."""

import math


def allowance(cost: float) -> float:
    """How far a figure may lie from the cost that it stands for, if it is one as tnep prints it.

    Reports round to whole units, to two decimals or to four digits, and tables to nine digits.
    """
    size = abs(cost)
    digits = math.floor(math.log10(size)) + 1 if size else 0
    shown = 0 if size >= 1e5 else 2 if size >= 10 else 4 - digits
    halves = (0.5 * 10.0**-n for n in (shown, 9 - digits) if size and round(cost, n) == cost)
    return max([1e-9 * size, *halves])
