"""A child process that does runs, one at a time, and the pool of them on this machine.

A run has a process to itself, on a cluster too: it owns the global random generators, and its
crash takes nothing else down. The child reads jobs from a pipe and ends when that pipe closes,
however its parent ended. `multiprocessing` offers neither, and runs the user's script again.
"""

import json
import os
import platform
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from functools import cache
from importlib import metadata
from queue import Empty, SimpleQueue
from typing import Any

from tnep._version import __version__

Job = dict[str, Any]
Fields = dict[str, Any]
"""Those of a `Record`."""
Done = Generator[tuple[str, Fields], None, None]

TRIES = 3
_LIBRARIES = ("numpy", "scipy", "numba", "deap", "pymoo", "pyomo", "highspy")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@cache
def versions(*more: str) -> dict[str, str]:
    found = {"tnep": __version__, "python": platform.python_version()}
    for name in (*_LIBRARIES, *more):
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def failure(cause: str) -> Fields:
    return {"stopped": "error", "error": cause}


def pass_lines(lines: Iterable[bytes], queue: SimpleQueue, at_end: Callable[[], object]) -> None:
    def work() -> None:
        for line in lines:
            if line.endswith(b"\n"):
                queue.put(json.loads(line))
        at_end()

    threading.Thread(target=work, daemon=True).start()


class Worker:
    """Its process starts when first needed, and again after a crash."""

    def __init__(self) -> None:
        self._child: subprocess.Popen | None = None

    def _start(self) -> subprocess.Popen:
        path = os.pathsep.join(entry or os.getcwd() for entry in sys.path)
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", "tnep.studies.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_ONE_THREAD | dict(os.environ) | {"PYTHONPATH": path},
        )
        replies: SimpleQueue = SimpleQueue()
        output = child.stdout
        assert output

        def ended() -> None:
            output.close()
            replies.put(None)

        pass_lines(output, replies, ended)
        self._replies = replies
        return child

    def _attempt(self, job: Job, wanted: Callable[[], bool]) -> Fields | None:
        child = self._child = self._child or self._start()
        assert child.stdin
        with suppress(OSError):  # A dead child shows below.
            child.stdin.write(json.dumps(job, default=str).encode() + b"\n")
            child.stdin.flush()
        # A crashed child's own children may hold its pipe open, hence the poll.
        while wanted() and (child.poll() is None or not self._replies.empty()):
            with suppress(Empty):
                return self._replies.get(timeout=0.2)
        return None

    def run(self, job: Job, wanted: Callable[[], bool]) -> Fields:
        """After a crash the run goes on from its checkpoint. It is left once it is not `wanted`."""
        for _ in range(TRIES):
            if fields := self._attempt(job, wanted):
                return fields
            status = self.close()
            if not wanted():
                break
        return failure(f"The run's process ended {TRIES} times, last with status {status}")

    def close(self) -> int | None:
        child, self._child = self._child, None
        if child is None or child.stdin is None:
            return None
        with suppress(OSError):
            child.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            return child.wait(1)
        child.kill()
        return child.wait()


def run_locally(jobs: dict[str, Job], count: int) -> Done:
    """Each job's key and outcome, as it finishes."""
    workers = [Worker() for _ in range(min(count, len(jobs)))]
    idle, over = list(workers), threading.Event()

    def run(key: str) -> tuple[str, Fields]:
        worker = idle.pop()
        try:
            return key, worker.run(jobs[key], lambda: not over.is_set())
        finally:
            idle.append(worker)

    threads = ThreadPoolExecutor(len(workers))
    try:
        for future in as_completed([threads.submit(run, key) for key in jobs]):
            yield future.result()
    finally:
        over.set()
        threads.shutdown(cancel_futures=True)
        for worker in workers:
            worker.close()
