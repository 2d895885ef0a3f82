"""Circuits that carry today's flows, and ratings at which the horizon can be served."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

_MOST_EXISTING, _PASSES = 3, 12
_RATING_STEP, _OUTAGES_AT_ONCE = 25, 256


def _flows(corridors: list[dict[str, Any]], circuits: np.ndarray) -> Callable[[Any], np.ndarray]:
    """From a column of MW by bus to the MW on one circuit of each corridor. Buses count from 1."""
    ends = np.array([(row["from_bus"] - 1, row["to_bus"] - 1) for row in corridors])
    rows, each = np.arange(len(ends)).repeat(2), [1 / row["x_pu"] for row in corridors]
    joins = sparse.csr_matrix((np.tile([1.0, -1.0], len(ends)), (rows, ends.ravel())))[:, 1:]
    by_angle = sparse.diags(each) @ joins
    solve = splu((joins.T @ sparse.diags(circuits * 1.0) @ by_angle).tocsc()).solve
    return lambda mw: by_angle @ solve(mw[1:])


def _loading(flows: np.ndarray) -> np.ndarray:
    """Rounded, since the last digits of a solver differ between machines."""
    return np.abs(flows).round(4)


def _worst(corridors: list[dict[str, Any]], circuits: np.ndarray, mw: np.ndarray) -> np.ndarray:
    """The most that a circuit carries, intact or after the loss of any one."""
    flows = _flows(corridors, circuits)
    worst = _loading(intact := flows(mw))
    for start in range(0, len(corridors), _OUTAGES_AT_ONCE):
        lost = np.arange(start, min(start + _OUTAGES_AT_ONCE, len(corridors)))
        across = np.zeros((len(mw), len(lost)))
        for column, row in enumerate(corridors[start : start + _OUTAGES_AT_ONCE]):
            across[[row["from_bus"] - 1, row["to_bus"] - 1], column] = 1, -1
        shares = flows(across)
        moved = intact[lost] / (1 - shares[lost, lost - start])
        worst = np.maximum(worst, _loading(intact[:, None] + shares * moved).max(axis=1))
    return worst


def size(corridors: list[dict[str, Any]], mw: np.ndarray, growth: float) -> None:
    """In place. With all candidates built, `mw` times `growth` is then secure against any outage.

    A corridor gets more circuits first, and heavier conductors where those are not enough.
    """
    existing, offered, rating = (
        np.array([row[key] for row in corridors]) for key in ("existing", "max_new", "rating_mw")
    )

    def today() -> np.ndarray:
        return _loading(_flows(corridors, existing)(mw)) * (existing > 0)

    for _ in range(_PASSES):
        existing += (today() > rating) & (existing < _MOST_EXISTING)
    most = np.maximum(today(), _worst(corridors, existing + offered, growth * mw))
    needed = _RATING_STEP * (1 + most // _RATING_STEP)
    for row, count, own in zip(corridors, existing.tolist(), needed.tolist(), strict=True):
        row |= {"existing": count, "rating_mw": max(row["rating_mw"], int(own))}
