"""Other programs' generator costs, as our cost columns."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from tnep.case.cells import plain
from tnep.case.formats.draft import Draft, Row

_PIECES = 10


def piecewise_cost(corners: Iterable[tuple[float, float]], place: str, draft: Draft) -> Row:
    """From (MW, cost) points."""
    points = list(dict.fromkeys(corners))
    if len(points) < 2:
        return {"cost_c1": 0.0, "cost_c0": points[0][1] if points else 0.0}
    slopes = [(d - b) / (c - a) for (a, b), (c, d) in pairwise(points) if c > a]
    if any(later < slope - 1e-9 * abs(slope) for slope, later in pairwise(slopes)):
        draft.change("Where a cost curve's slope falls, dispatch keeps the slope before", place)
    return {"cost_curve": " ".join(f"{plain(mw)}:{plain(cost)}" for mw, cost in points)}


def polynomial_cost(terms: Sequence[float], most_mw: float, place: str, draft: Draft) -> Row:
    """From coefficients, the highest power first."""
    *higher, c2, c1, c0 = 0.0, 0.0, 0.0, *terms
    if not any(higher) and not c2 < 0:
        return {"cost_c2": c2, "cost_c1": c1, "cost_c0": c0}
    draft.change(f"Costs that are concave, or above quadratic, become {_PIECES} pieces", place)
    outputs = np.linspace(0, np.clip(most_mw, 0, 1e6), _PIECES + 1)
    costs = np.polyval(terms, outputs)
    return piecewise_cost(zip(outputs.tolist(), costs.tolist(), strict=True), place, draft)
