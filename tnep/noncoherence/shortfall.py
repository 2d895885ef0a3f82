"""Expected power not supplied as an exact function of the load."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Shortfall:
    """EPNS(L) = sum(weight * max(0, L - capacity_mw)).

    With one load this is a capacity table, and the weights are its probabilities.
    """

    capacity_mw: np.ndarray
    weight: np.ndarray

    def __call__(self, load_mw: np.ndarray | float) -> np.ndarray:
        order = np.argsort(self.capacity_mw)
        capacity, weight = self.capacity_mw[order], self.weight[order]
        short = np.searchsorted(capacity, load_mw)
        slope = np.concatenate([[0], np.cumsum(weight)])
        offset = np.concatenate([[0], np.cumsum(weight * capacity)])
        return slope[short] * load_mw - offset[short]


def noncoherent_ranges(
    present: Shortfall, absent: Shortfall, top_mw: float, unexplored: float = 0.0
) -> tuple[tuple[float, float], ...]:
    """The loads up to `top_mw` at which EPNS is no higher without the component (eq 10).

    The difference is linear between capacities, so its roots are exact. A range is dropped if
    states of probability `unexplored` could overturn all of it.
    """
    loads = np.unique(np.concatenate([[0, top_mw], present.capacity_mw, absent.capacity_mw]))
    loads = loads[loads <= top_mw]
    gain = present(loads) - absent(loads)
    gain[np.abs(gain) <= 1e-12 * present(loads)] = 0  # A tie must not hang on rounding.
    ranges: list[tuple[float, float]] = []
    for i in np.flatnonzero((gain[:-1] >= 0) | (gain[1:] >= 0)):
        low, high = float(loads[i]), float(loads[i + 1])
        if min(gain[i], gain[i + 1]) < 0:
            root = float(low + (high - low) * gain[i] / (gain[i] - gain[i + 1]))
            low, high = (low, root) if gain[i + 1] < 0 else (root, high)
        if ranges and ranges[-1][1] == low:
            low = ranges.pop()[0]
        if high > low:
            ranges.append((low, high))
    sure = loads[(gain >= unexplored * loads) & (loads > 0)]
    return tuple(
        (low, high) for low, high in ranges if not unexplored or any((low <= sure) & (sure <= high))
    )
