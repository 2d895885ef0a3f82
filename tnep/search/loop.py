"""Running an algorithm until something stops it."""

import os
import random
import threading
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from tnep.compiled import compiling
from tnep.console import handling
from tnep.errors import InputError, warn
from tnep.search.blackbox import Refused, veiled
from tnep.search.budget import Best, Stop
from tnep.search.checkpoint import Checkpoint
from tnep.search.session import FEWEST, Search
from tnep.search.turns import OwnCode, other_processes
from tnep.watch import LOG, in_a_runs_thread, watching

Algorithm = Callable[[Search], object]
"""Calls `search.evaluate`, and yields after each generation."""

UNCOUNTED = "the work of an exact solver cannot be counted; give a budget of time"
_IDLE_GENERATIONS = 10_000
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
    before = search.evaluations, search._barren
    steps = algorithm(veiled(search) if search.black_box else search)
    # What a plain function returns, such as its best plan, is no series of generations.
    for state in steps if isinstance(steps, Iterable) and not isinstance(steps, Sized) else ():
        with search.turn:
            search.generation += 1
            # One that proposes nothing counts as one that proposes nothing new.
            search._barren += FEWEST * (before == (search.evaluations, search._barren))
            before = search.evaluations, search._barren
            search.check()
        if not search.evaluations and search.generation >= _IDLE_GENERATIONS:
            return "exhausted"
        if budget.generations and search.generation >= budget.generations:
            return "generations"
        if search.settled():
            return "no_progress"
        if budget.lp_work and search.lp_work >= budget.lp_work:
            return "work"
        if checkpoint:
            checkpoint.after_generation(state)
    return "interrupted" if search.interrupted else "finished"


def _count(search: Search, digest: str, genomes: np.ndarray) -> None:
    """Of plans that the algorithm prices by itself. Those of its own problem may be its best."""
    if digest == search.problem.digest:
        search.evaluate(genomes)
    else:
        named = (hash((digest, row.tobytes())) % 2**64 for row in genomes)
        search._charge([*named], lambda: search.problem.lower)


@contextmanager
def _within(search: Search, outer: Search) -> Iterator[None]:
    """`search` spends from what is left of the `outer` budget, and its plans are the outer's."""
    if outer.black_box:
        raise Refused.at("A search of its own", outer)
    with outer.turn:
        if outer.best is None:  # It must end with a plan to report.
            outer.evaluate(outer.problem.lower)
        outer.check()
    for unit in ("evaluations", "seconds", "work"):
        if most := getattr(outer.budget, unit):
            left = max(most - getattr(outer, unit), 1e-9 if unit == "seconds" else 1)
            limit: Any = {unit: min(left, getattr(search.budget, unit) or left)}
            search.budget = replace(search.budget, **limit)
    search._even |= outer._even
    evaluations, screened = outer.evaluations, outer.screened

    def report(best: Best | None = None) -> None:
        outer.evaluations = evaluations + search.evaluations
        outer.screened = screened + search.screened
        if best:
            outer.adopt(best.genome)
            if outer.best and outer.budget.reached_by(outer.best):
                raise Stop("target")

    search.on_best = report if outer.problem.digest == search.problem.digest else None
    try:
        yield
    finally:
        search.on_best = None
        report()


@contextmanager
def _counting(search: Search, own: OwnCode | None) -> Iterator[None]:
    outer = _running[-1] if _running and search not in _running else None

    def told(digest: str, genomes: np.ndarray) -> None:
        if search.black_box:
            raise Refused.at("Pricing a plan by another route", search)
        _count(search, digest, genomes)

    with ExitStack() as stack:
        if outer:
            stack.enter_context(_within(search, outer))
        if own and LOG not in os.environ:
            with suppress(OSError):  # Where nothing can be written, the run must still go on.
                stack.enter_context(other_processes(search.turn, partial(_count, search), own))
        _running.append(search)
        stack.callback(_running.pop)
        with watching(search.problem, told, own is not None):
            yield


def run(
    search: Search, algorithm: Algorithm, checkpoint: Path | None, own: OwnCode | None = None
) -> str:
    """Returns why the run ended. A user's `own` code may price plans by any route."""
    if in_a_runs_thread():
        raise InputError(
            "tnep.plan would wait for ever for the run that started this thread; call it from the "
            "algorithm itself"
        )
    with _seeded(search.seed), _counting(search, own), stopping_on_ctrl_c(search):
        if search.budget.work and getattr(algorithm, "uncounted", False):
            raise InputError(UNCOUNTED)
        try:
            stopped = generations(search, algorithm, checkpoint)
        except Stop as stop:
            stopped = str(stop)
        except KeyboardInterrupt:
            if search.best is None:
                raise
            stopped = "interrupted"
        finally:
            if search.refusal:
                raise search.refusal
        try:
            search.turn.catch_up()
        except Stop as stop:
            stopped = str(stop)
    if search.best is None:
        if not search.evaluations:
            warn("The algorithm evaluated no plan, so the one that builds nothing is reported")
        search.evaluate(search.problem.lower)
    return stopped
