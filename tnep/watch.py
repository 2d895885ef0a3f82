"""Who is to be told of the plans that are priced: the searches that are running."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np


class _Watcher(NamedTuple):
    thread: int
    problem: Any
    told: Callable[[Any, np.ndarray], None]


_watchers: list[_Watcher] = []
_own = threading.local()


@contextmanager
def watching(problem: Any, told: Callable[[Any, np.ndarray], None]) -> Iterator[None]:
    """Of any problem in this thread, and of this `problem` in any thread."""
    _watchers.append(_Watcher(threading.get_ident(), problem, told))
    try:
        yield
    finally:
        _watchers.pop()


@contextmanager
def unwatched() -> Iterator[None]:
    """What is priced inside is counted by other means, or is no part of a search."""
    before, _own.quiet = getattr(_own, "quiet", False), True
    try:
        yield
    finally:
        _own.quiet = before


def tell(problem: Any, genomes: Callable[[], np.ndarray]) -> None:
    """Before they are priced. A case stands for a problem, with its new circuits as genomes.

    The innermost search may raise its stop.
    """
    if _watchers and not getattr(_own, "quiet", False):
        thread, own, told = _watchers[-1]
        if problem is own or thread == threading.get_ident():
            told(problem, genomes())
