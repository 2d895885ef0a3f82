"""Drawing a few of many things, each with a chance of its own."""

import numpy as np


def chances(odds: np.ndarray, count: int) -> np.ndarray:
    """In proportion to `odds` but at most 1, and `count` in all."""
    if count >= np.count_nonzero(odds):
        return 1.0 * (odds > 0)
    rising = np.sort(odds[odds > 0])
    scales = (count - np.arange(len(rising))[::-1]) / np.cumsum(rising)
    return np.minimum(odds * scales[scales * rising <= 1][-1], 1)


def evenly(chance: np.ndarray, order: np.ndarray, start: float) -> np.ndarray:
    """A systematic sample along `order`, so that each kind gets its due. `start` is from 0 to 1."""
    return order[np.diff(np.floor(start + np.r_[0, np.cumsum(chance[order])])) > 0]
