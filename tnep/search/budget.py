"""What ends a run, and what it has found."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tnep.errors import InputError

SCREENED_FOR_ONE = 100
"""So many screened plans are as much work as an evaluation, or as an LP."""


def work_of(evaluations: int, lps: int, screened: int) -> float:
    """Unlike seconds, it is the same on any machine."""
    return evaluations + lps + screened / SCREENED_FOR_ONE


def allowance(cost: float) -> float:
    """How far a figure may lie from the cost that it stands for, if it is one as tnep prints it.

    Reports round to whole units, to two decimals or to four digits, and tables to nine digits.
    """
    size = abs(cost)
    digits = math.floor(math.log10(size)) + 1 if size else 0
    shown = 0 if size >= 1e5 else 2 if size >= 10 else 4 - digits
    halves = (0.5 * 10.0**-n for n in (shown, 9 - digits) if size and round(cost, n) == cost)
    return max([1e-9 * size, *halves])


class Stop(BaseException):
    """Ends a run from inside `Search.evaluate`. `except Exception` does not catch it."""


@dataclass(frozen=True)
class Budget:
    evaluations: int | None = None
    seconds: float | None = None
    target: float | None = None
    work: float | None = None
    generations: int | None = None
    patience: int | None = None
    stall: int | None = None
    """Generations, and evaluations, without a better plan."""
    agreed: int | None = None
    """Points of `Search.agree`."""
    lp_work: float | None = None
    """That of `Search.lp_work`, which is about LPs times buses."""
    priced: int | None = None
    """Plans that have been scored, and not just charged."""
    fresh_share: float = 0.0
    """A run ends if less than this share of the plans that it proposes are new."""
    least: float | None = None
    """No plan costs less, so a feasible one that costs this ends the run."""

    def __post_init__(self) -> None:
        if (most := self.evaluations) is not None and not (most >= 1 and most % 1 == 0):
            raise InputError(f"max_evals = {most}: give a whole number from 1")
        if self.seconds is not None and not 0 < self.seconds < math.inf:
            raise InputError(f"time_limit = {self.seconds}: give a number of seconds above 0")
        if self.work is not None and not 1 <= self.work < math.inf:
            raise InputError(f"max_work = {self.work}: give a number from 1")
        if self.target is not None and not math.isfinite(self.target):
            raise InputError(f"target = {self.target}: give a finite cost")

    @property
    def given(self) -> bool:
        """Whether it has a limit that takes the place of a recipe's own stop."""
        return bool(self.evaluations or self.seconds or self.work)

    def reached_by(self, best: "Best") -> bool:
        if self.target is None or best.violation:
            return False
        return best.cost <= self.target + allowance(self.target)


class Bound(NamedTuple):
    value: float | None
    """No feasible plan costs less."""
    status: str
    method: str


class Best(NamedTuple):
    violation: float
    cost: float
    evaluations: int
    seconds: float
    genes: np.ndarray

    @property
    def genome(self) -> np.ndarray:
        """A copy, which an algorithm may change."""
        return self.genes.copy()

    def meets(self, bound: float | None) -> bool:
        return bound is not None and not self.violation and math.isclose(self.cost, bound)
