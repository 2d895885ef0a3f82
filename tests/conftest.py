import gc
import json
import os
import signal
from dataclasses import dataclass

import pytest

from tnep.cli import main


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def pytest_configure():
    """The test libraries and numba make millions of objects, which need not be swept so often."""
    gc.set_threshold(100_000, 20, 20)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The workers have a core each.


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_is_heard():
    """A shell starts its background jobs deaf to it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def cli(capsys):
    """Run the `tnep` command in this process."""

    def run(*args):
        with pytest.raises(SystemExit) as stop:
            main([str(arg) for arg in args])
        return Ran(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def undrawn(monkeypatch):
    """Skips the report, whose figures take longer than these small studies."""
    monkeypatch.setattr("tnep.studies.running._publish", lambda result, source, folder: result)


@pytest.fixture
def ran(monkeypatch, undrawn):
    """Does runs in this process, and lists their recipes and seeds."""
    from tnep.studies import jobs

    done = []

    def run_here(listed, count):
        for key, job in listed.items():
            done.append((job["recipe"]["name"], job["limits"]["seed"]))
            yield key, jobs.execute(json.loads(json.dumps(job)))

    monkeypatch.setattr("tnep.studies.running.run_locally", run_here)
    return done
