"""Who is to be told of the plans that are priced: the searches that are running."""

import json
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple, Protocol

import numpy as np

LOG = "TNEP_RUN_LOG"
"""In the environment of a run's child processes: its process id, and a file for what they price."""


class Priced(Protocol):
    """A problem, or a case with new circuits for genomes."""

    @property
    def digest(self) -> str: ...


class _Watcher(NamedTuple):
    thread: threading.Thread
    problem: Priced
    told: Callable[[str, np.ndarray], None]
    strangers: list[threading.Thread] | None
    """The threads that are not the run's. If None, no other is."""


class _Calls(threading.local):
    count = 0


_watchers: list[_Watcher] = []
_quiet: set[int | None] = set()
calls = _Calls()
"""How often this thread has priced plans, in a run or not."""


@contextmanager
def watching(
    problem: Priced, told: Callable[[str, np.ndarray], None], own_code: bool
) -> Iterator[None]:
    """Of any problem in this thread, and of this `problem` in any thread.

    While a user's `own_code` holds the main thread, any thread that starts is taken for its own.
    """
    thread = threading.current_thread()
    strangers = threading.enumerate() if own_code and thread is threading.main_thread() else None
    _watchers.append(_Watcher(thread, problem, told, strangers))
    try:
        yield
    finally:
        _watchers.pop()


@contextmanager
def unwatched() -> Iterator[None]:
    """What is priced inside is counted by other means, or is no part of a search."""
    before = (thread := threading.get_ident()) in _quiet
    _quiet.add(thread)
    try:
        yield
    finally:
        if not before:
            _quiet.remove(thread)


def in_a_runs_thread() -> bool:
    """Whether a running algorithm has started this thread."""
    others = _watchers[-1].strangers if _watchers else None
    return others is not None and threading.current_thread() not in others


def _log(file: str, problem: Priced, genomes: np.ndarray) -> None:
    with suppress(OSError), open(os.open(file, os.O_WRONLY | os.O_APPEND), "ab", 0) as log:
        log.write(json.dumps([problem.digest, genomes.tolist()]).encode() + b"\n")


def tell(problem: Priced, genomes: Callable[[], np.ndarray]) -> None:
    """Before they are priced. The innermost search may raise its stop."""
    calls.count += 1
    process, _, file = os.environ.get(LOG, "").partition(" ")
    if file and process != str(os.getpid()):
        _log(file, problem, genomes())
    if _watchers and threading.get_ident() not in _quiet:
        thread, own, told, _ = _watchers[-1]
        helping = in_a_runs_thread() and thread.ident not in _quiet
        if problem is own or thread is threading.current_thread() or helping:
            told(problem.digest, genomes())
