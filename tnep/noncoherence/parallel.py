"""Parallel lines between two buses, with a breaker at each end of each (Xie and Ji, Fig. 3)."""

from collections.abc import Sequence
from math import prod

import numpy as np

from tnep.noncoherence.layout import Line, ThreeState
from tnep.noncoherence.result import ClosedForm
from tnep.noncoherence.shortfall import Shortfall


def capacity_table(lines: Sequence[Line], breaker: ThreeState) -> Shortfall:
    """Every state. One switching breaker takes out a bus, and with it all the lines; given that
    none is switching, the circuits are independent and have two states."""
    states = breaker.markov
    closed = (states.up / (states.up + states.repair)) ** 2
    capacity: np.ndarray = np.zeros(1)
    probability: np.ndarray = np.ones(1)
    for line in lines:
        up = line.markov.up * closed
        either = np.concatenate([capacity, capacity + line.rating_mw])
        capacity, same = np.unique(either.round(6), return_inverse=True)
        probability = np.bincount(same, np.concatenate([probability * (1 - up), probability * up]))
    switching = -np.expm1(2 * len(lines) * np.log1p(-states.switching))
    probability *= 1 - switching
    probability[0] += switching
    return Shortfall(capacity, probability)


def first_order_table(lines: Sequence[Line], breaker: ThreeState) -> Shortfall:
    """The model behind eq 11 and Tables 6 and 7: two failures, or one switching, lose all."""
    states = breaker.markov
    intact = prod(line.markov.up * states.up**2 for line in lines)
    total = sum(line.rating_mw for line in lines)
    alone = [
        intact * (line.markov.repair / line.markov.up + 2 * states.repair / states.up)
        for line in lines
    ]
    return Shortfall(
        np.array([total, *(total - line.rating_mw for line in lines), 0]),
        np.array([intact, *alone, 1 - intact - sum(alone)]),
    )


def closed_form(lines: Sequence[Line], breaker: ThreeState, removed: int) -> ClosedForm | None:
    """Eqs 11 and 12, which the paper derives for three lines of one rating C.

    Eq 11: for C < load <= 2C the line is non-coherent up to C * D_L3 * D_B^2 * E / L.
    Eq 12: for load <= C it is non-coherent if A_B^2 * A_L3 >= 2/3.
    """
    if len(lines) != 3 or len({line.rating_mw for line in lines}) != 1:
        return None
    third = lines[removed].markov
    (l1, m1), (l2, m2) = (line.markov[3:] for n, line in enumerate(lines) if n != removed)
    l3, m3 = third[3:]
    lb, mb, m0 = breaker.failure_rate, breaker.repair_rate, breaker.switching_rate
    d = (l3 + m3) * (lb * m0 + mb * m0 + mb * lb) ** 2
    e = (m1 * l2 + l1 * m2) * m0 * mb + 4 * m1 * m2 * m0 * lb
    divisor = (
        m1 * m2 * m3 * mb**2 * m0**3 * (mb + 6 * lb)
        - d * m1 * m2 * m0 * mb
        + (m1 * m2 * l3 + m1 * l2 * m3 + l1 * m2 * m3) * m0**3 * mb**3
    )
    availability = breaker.markov.up**2 * third.up
    return ClosedForm(
        threshold_mw=lines[0].rating_mw * d * e / divisor if divisor > 0 else None,
        availability=availability,
        noncoherent_at_low_load=availability >= 2 / 3,
    )
