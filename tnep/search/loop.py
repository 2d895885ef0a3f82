"""Running an algorithm until something stops it."""

import random
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from types import FrameType

import numpy as np

from tnep.compiled import compiling
from tnep.console import handling
from tnep.search.checkpoint import Checkpoint, State
from tnep.search.session import Search, Stop

Algorithm = Callable[[Search], Iterable[State] | None]
"""Calls `search.evaluate`, and yields after each generation."""

_one_at_a_time = threading.RLock()


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """DEAP's operators draw from the two global generators, so a run owns both while it lasts."""
    with _one_at_a_time:
        before = random.getstate(), np.random.get_state()
        random.seed(seed)
        np.random.seed(seed % 2**32)
        try:
            yield
        finally:
            random.setstate(before[0])
            np.random.set_state(before[1])


def stopping_on_ctrl_c(search: Search) -> AbstractContextManager[None]:
    """The first Ctrl-C ends the run between two batches. A second one does not wait.

    Nor does the first wait for the compiler while there is no plan to keep.
    """

    def ask_to_stop(number: int, frame: FrameType | None) -> None:
        again, search.interrupted = search.interrupted, True
        if again or (search.best is None and compiling()):
            raise KeyboardInterrupt

    return handling("SIGINT", ask_to_stop)


def generations(search: Search, algorithm: Algorithm, file: Path | None) -> str:
    budget = search.budget
    checkpoint = Checkpoint(file, search) if file else None
    if checkpoint:
        checkpoint.restore()
    for state in algorithm(search) or ():
        search.generation += 1
        search.check()
        if budget.generations and search.generation >= budget.generations:
            return "generations"
        if search.settled():
            return "no_progress"
        if budget.work and search.work >= budget.work:
            return "work"
        if checkpoint:
            checkpoint.after_generation(state)
    return "interrupted" if search.interrupted else "finished"


def run(search: Search, algorithm: Algorithm, checkpoint: Path | None) -> str:
    """Returns why the run ended."""
    with _seeded(search.seed), stopping_on_ctrl_c(search):
        try:
            stopped = generations(search, algorithm, checkpoint)
        except Stop as stop:
            stopped = str(stop)
        except KeyboardInterrupt:
            if search.best is None:
                raise
            stopped = "interrupted"
    if search.best is None:
        search.evaluate(search.problem.lower)
    return stopped
