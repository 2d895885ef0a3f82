"""What the tests of studies share: small study files, and processes to watch."""

import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import replace

import psutil
import tomli_w

from tnep.studies import store
from tnep.studies.analysis import analyse

OPERATORS = '''
import os
import time
from pathlib import Path


def walk(search, gate="", fail_on=None, crash_on=None):
    """A random walk. While the file `gate` exists, seed 2 saves a checkpoint and then hangs."""
    if search.seed == fail_on:
        raise ZeroDivisionError("a slip")
    if search.seed == crash_on:
        os._exit(7)
    print("an operator's own output")
    upper = search.problem.upper
    genome = search.resumed.get("genome", upper)
    while True:
        if gate:
            with open(gate + ".log", "a") as log:
                print(search.seed, search.generation, file=log)
        genomes = genome + search.rng.integers(-1, 2, (5, len(upper)))
        genome = search.problem.tidy(genomes)[search.evaluate(genomes).order()[0]]
        if gate and search.seed == 2 and Path(gate).exists() and not search.resumed:
            if search.generation == 5:
                time.sleep(2.05)
            if search.generation == 7:
                Path(gate + ".tmp").write_text(str(os.getpid()))
                os.replace(gate + ".tmp", gate + ".pid")
                time.sleep(120)
        yield {"genome": genome}
'''


def write_study(folder, **changes):
    folder.mkdir(exist_ok=True)
    (folder / "own.py").write_text(OPERATORS)
    study = {
        "format": 1,
        "seeds": 2,
        "budget": {"evaluations": 60},
        "problems": ["garver6"],
        "recipes": ["dcga", "random"],
    }
    (folder / "trial.toml").write_text(tomli_w.dumps(study | changes))
    return folder / "trial.toml"


def saved(folder):
    design = store.read_design(folder)
    return analyse(design, store.read_records(folder, design))


def timeless(result):
    """All that must repeat: every run, without its clock readings."""
    return [
        replace(run, seconds=0, seconds_to_target=0, trace=[(n, c, v) for n, _, c, v in run.trace])
        for run in result.runs
    ]


def until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def started(module, *args, **options):
    """`python -m module`, which is ended with all its children when the block is left."""
    process = psutil.Popen([sys.executable, "-m", module, *map(str, args)], **options)
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for one in (*process.children(recursive=True), process):
                with suppress(psutil.NoSuchProcess):
                    one.kill()
        with suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=10)
