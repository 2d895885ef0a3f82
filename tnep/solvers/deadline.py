"""Keeping a whole run within its time limit, with the plain check that ends it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Generic, TypeVar

from tnep.compiled import working_seconds
from tnep.errors import keep, listening
from tnep.search import Search

T = TypeVar("T")

_LEAST_SEARCH, _MARGIN = 0.5, 1.2


def shorten(search: Search, seconds: float) -> None:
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
        shorten(search, (1 + _MARGIN) * (working_seconds() - began))

    def result(self) -> T:
        """The check is not made again if the search has gained nothing since."""
        if not self._kept or self._kept[0] != self._subject():
            return self._check()
        keep(self._kept[2])
        return self._kept[1]
