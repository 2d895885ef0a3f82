"""Arrays that carry their errors through sums, differences and ratios."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Uncertain:
    value: np.ndarray
    others: np.ndarray
    """The value with each replicate of a sample left out in turn (the jackknife), on axis 0."""
    bound: np.ndarray
    """How far the states that were never looked at could move it."""

    @property
    def error(self) -> np.ndarray:
        count = len(self.others)
        return self.bound + (np.sqrt((count - 1) * self.others.var(axis=0)) if count else 0)

    def linear(self, function: Callable[[np.ndarray], np.ndarray]) -> "Uncertain":
        """Apply a linear map of the last axes, with no negative coefficient."""
        return Uncertain(function(self.value), function(self.others), function(self.bound))

    def __getitem__(self, key: Any) -> "Uncertain":
        return self.linear(lambda array: array[(..., *np.index_exp[key])])

    def __mul__(self, factor: float | np.ndarray) -> "Uncertain":
        return self.linear(lambda array: array * factor)

    def __sub__(self, other: "Uncertain") -> "Uncertain":
        return Uncertain(
            self.value - other.value, self.others - other.others, self.bound + other.bound
        )

    def __truediv__(self, other: "Uncertain") -> "Uncertain":
        """0 where the divisor is not positive."""
        value = _ratio(self.value, other.value)
        others = _ratio(self.others, other.others) * (other.value > 0)
        return Uncertain(value, others, _ratio(self.bound + abs(value) * other.bound, other.value))

    def less_exact(self, known: np.ndarray | float) -> "Uncertain":
        return Uncertain(self.value - known, self.others - known, self.bound)


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return np.where(below > 0, above / np.where(below > 0, below, 1), 0.0)
