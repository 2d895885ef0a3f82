import json

import pytest

from tnep.studies import jobs, running


@pytest.fixture
def undrawn(monkeypatch):
    """Skips the report, whose figures take longer than these small studies."""
    monkeypatch.setattr(running, "_publish", lambda result, source, folder: result)


@pytest.fixture
def ran(monkeypatch, undrawn):
    """Does runs in this process, and lists their recipes and seeds."""
    done = []

    def run_here(listed, count):
        for key, job in listed.items():
            done.append((job["recipe"]["name"], job["limits"]["seed"]))
            yield key, jobs.execute(json.loads(json.dumps(job)))

    monkeypatch.setattr(running, "run_locally", run_here)
    return done
