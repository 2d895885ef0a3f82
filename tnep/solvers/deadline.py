"""Keeping a whole run within its time limit, with the plain check that ends it."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Generic, TypeVar

from tnep.compiled import working_seconds
from tnep.errors import keep, listening
from tnep.review.checking import seconds_to_explain
from tnep.search import Search

T = TypeVar("T")

CERTIFYING, ALTERNATIVES, SAMPLING, _REASONS = 0.5, 0.25, 0.15, 0.1
"""The most of a limit that each may take. Sampling is that of fresh outage states."""
_LEAST_SEARCH, _MARGIN = 0.5, 1.2
_LEAST_FOR_REASONS, _MOST_FOR_REASONS = 0.5, 20


def _shorten(search: Search, seconds: float) -> None:
    """Take `seconds` off the search's limit, but leave it a moment."""
    if limit := search.budget.seconds:
        left = max(limit - seconds, min(limit, _LEAST_SEARCH))
        search.budget = replace(search.budget, seconds=left)


class Rehearsal(Generic[T]):
    """No formula knows how long a check takes. So one is timed when half of the limit is gone."""

    def __init__(self, search: Search, check: Callable[[], T]) -> None:
        self._search, self._check = search, check
        self._kept: tuple[tuple, T, list[str]] | None = None

    def _subject(self) -> tuple:
        search = self._search
        return search.trace[-1], search.archive.rows.tobytes()

    def __call__(self) -> None:
        search, began = self._search, working_seconds()
        with search.aside(), listening(apart=True) as heard:
            self._kept = self._subject(), self._check(), heard
        _shorten(search, (1 + _MARGIN) * (working_seconds() - began))

    def result(self) -> T:
        """The check is not made again if the search has gained nothing since."""
        if not self._kept or self._kept[0] != self._subject():
            return self._check()
        keep(self._kept[2])
        return self._kept[1]


class Deadline:
    """Shares out a limit on a whole run, which `began` at a time of `working_seconds`."""

    def __init__(self, search: Search, seconds: float | None, began: float) -> None:
        self._search, self._whole = search, seconds or math.inf
        self._until = began + self._whole
        self._take(working_seconds() - began)

    def _take(self, seconds: float) -> None:
        if self._whole < math.inf:
            _shorten(self._search, seconds)

    def share(self, share: float) -> float:
        return share * self._whole

    def set_aside(self, share: float, most: float = math.inf) -> float:
        """The seconds for something that follows the search."""
        self._take(seconds := min(self.share(share), most))
        return seconds

    def leave_time_for(self, check: Rehearsal, paused: bool, explained: bool) -> None:
        """Of a solver that cannot be `paused`, the check's time is guessed."""
        search, problem = self._search, self._search.problem

        def at_half_time() -> None:
            check()
            if explained and search.best:
                wanted = seconds_to_explain(problem, problem.new_circuits(search.best.genome))
                self.set_aside(_REASONS, min(wanted, _MOST_FOR_REASONS))

        if not paused:
            self.set_aside(0.25, problem.effort().plain_seconds)
        elif self._whole < math.inf:
            search.half_time = at_half_time

    def for_reasons(self) -> tuple[float, float]:
        """The seconds that they may be guessed to take, and when they must end."""
        left = max(self._until - (now := working_seconds()), _LEAST_FOR_REASONS)
        return min(left, _MOST_FOR_REASONS), now + left
