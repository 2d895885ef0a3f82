"""Running an algorithm until something stops it."""

import random
import threading
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from tnep.compiled import compiling
from tnep.console import handling
from tnep.errors import InputError
from tnep.problems import Problem
from tnep.problems.watch import watching
from tnep.search.blackbox import Refused, veiled
from tnep.search.budget import Stop
from tnep.search.checkpoint import Checkpoint
from tnep.search.session import Search

Algorithm = Callable[[Search], object]
"""Calls `search.evaluate`, and yields after each generation."""

_one_at_a_time = threading.RLock()
_running: list[Search] = []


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
    steps = algorithm(veiled(search) if search.black_box else search)
    # What a plain function returns, such as its best plan, is no series of generations.
    for state in steps if isinstance(steps, Iterable) and not isinstance(steps, Sized) else ():
        search.generation += 1
        search.check()
        if budget.generations and search.generation >= budget.generations:
            return "generations"
        if search.settled():
            return "no_progress"
        if budget.lp_work and search.lp_work >= budget.lp_work:
            return "work"
        if checkpoint:
            checkpoint.after_generation(state)
    return "interrupted" if search.interrupted else "finished"


def _count(search: Search, problem: Problem, genomes: np.ndarray) -> None:
    """Of plans that the algorithm prices by itself. Those of its own case may be its best."""
    own = search.problem
    if problem is own or (
        problem.case.digest == own.case.digest
        and np.array_equal(problem.candidates, own.candidates)
    ):
        search.evaluate(genomes)
    else:
        named = (hash((problem.case.digest, row.tobytes())) % 2**64 for row in genomes)
        search._charge([*named], lambda: own.lower)


def _within(search: Search, outer: Search) -> None:
    """Cut the budget of `search` to what is left of the `outer` one."""
    if outer.best is None:  # It must end with a plan to report.
        outer.evaluate(outer.problem.lower)
    outer.check()
    for unit in ("evaluations", "seconds", "work"):
        if most := getattr(outer.budget, unit):
            left = max(most - getattr(outer, unit), 1e-9 if unit == "seconds" else 1)
            limit: Any = {unit: min(left, getattr(search.budget, unit) or left)}
            search.budget = replace(search.budget, **limit)
    search._even |= outer._even


@contextmanager
def _counting(search: Search) -> Iterator[None]:
    """A search that an algorithm starts spends from that algorithm's budget."""
    outer = _running[-1] if _running and search not in _running else None
    if outer and outer.black_box:
        raise Refused.at("A search of its own")
    if outer:
        _within(search, outer)
    lock = threading.RLock()

    def told(problem: Problem, genomes: np.ndarray) -> None:
        if search.black_box:
            raise Refused.at("Pricing a plan by another route")
        with lock:
            _count(search, problem, genomes)

    _running.append(search)
    try:
        with watching(search.problem, told):
            yield
    finally:
        _running.pop()
        if outer:
            outer.evaluations += search.evaluations
            outer.screened += search.screened
            if search.best and search.problem.case.digest == outer.problem.case.digest:
                with suppress(InputError):  # Its genes may be others.
                    outer.adopt(search.best.genome)


@contextmanager
def _unwrapped() -> Iterator[None]:
    """A library may turn what its objective function raises into an error of its own."""
    try:
        yield
    except Exception as error:
        cause: BaseException | None = error
        while cause and not isinstance(cause, Stop | Refused):
            cause = cause.__cause__
        if cause is None or cause is error:
            raise
        raise cause from None


def run(search: Search, algorithm: Algorithm, checkpoint: Path | None) -> str:
    """Returns why the run ended."""
    with _seeded(search.seed), _counting(search), stopping_on_ctrl_c(search):
        try:
            with _unwrapped():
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
