"""How the threads and processes that an algorithm starts share its one counter."""

import json
import os
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tnep.output import scratch_folder
from tnep.search.budget import Stop
from tnep.watch import LOG

_NAME = f"tnep-run-{uuid.uuid4().hex}"
"""The same for every run of a process, since a pool's workers may outlive one."""


class StopInPool(Stop, Exception):
    """A pool hands on only an `Exception`, and waits for ever on a worker that another ends."""


class Turn:
    """Held while plans are counted. The run's own thread first counts what its processes priced."""

    def __init__(self) -> None:
        self._lock, self._home = threading.RLock(), (threading.get_ident(), os.getpid())
        self.unread: Callable[[], None] | None = None

    def _at_home(self) -> bool:
        return (threading.get_ident(), os.getpid()) == self._home

    def catch_up(self) -> None:
        if self.unread and self._at_home():
            self.unread()

    def __enter__(self) -> None:
        self.catch_up()
        self._lock.acquire()

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        self._lock.release()
        if kind is Stop and not self._at_home():
            raise StopInPool(str(error)) from None


class OwnCode(NamedTuple):
    """What a new process needs to import a user's algorithm."""

    modules: dict[str, str]
    """The text of each, by name."""
    folders: list[str]


@contextmanager
def other_processes(
    turn: Turn, count: Callable[[str, np.ndarray], None], code: OwnCode
) -> Iterator[None]:
    """Child processes log what they price, for the `turn` to `count`."""
    files = {"priced": ""} | {f"{name}.py": text for name, text in code.modules.items()}
    with (
        scratch_folder(Path(tempfile.gettempdir(), f"{_NAME}-{os.getpid()}"), files) as folder,
        (folder / "priced").open("rb") as log,
    ):

        def read() -> None:
            *lines, unfinished = log.read().split(b"\n")
            log.seek(-len(unfinished), os.SEEK_CUR)
            for digest, genomes in map(json.loads, sorted(lines)):  # Whichever worker was first.
                count(digest, np.array(genomes))

        os.environ[LOG], turn.unread = f"{os.getpid()} {log.name}", read
        sys.path += (added := [f for f in (str(folder), *code.folders) if f not in sys.path])
        try:
            yield
        finally:
            turn.unread, sys.path[:] = None, [f for f in sys.path if f not in added]
            del os.environ[LOG]
