"""Trouble with the terminal, the machine or the command line loses nothing."""

import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import valley
from study_tools import write_study

import tnep
from tnep import memory
from tnep.reports import folder

posix = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals and descriptors")
HANGS_UP = """
import os, signal
def search(search):
    os.kill(os.getpid(), signal.SIGHUP)
    print("an algorithm's own output", flush=True)
    search.evaluate(search.problem.upper)
"""


def unheard(*args, closed=False):
    """Run tnep with both its outputs on a pipe that nobody reads, or with them closed."""
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "tnep", *map(str, args)]
    if closed:
        command = ["sh", "-c", '"$@" >&- 2>&-', "sh", *command]
    with open(writing, "wb") as pipe:
        return subprocess.run(command, stdout=pipe, stderr=pipe).returncode


@posix
@pytest.mark.parametrize("closed", [False, True])
def test_a_plan_that_warns_is_saved_with_the_terminal_gone(tmp_path, closed):
    (tmp_path / "own.py").write_text(HANGS_UP)
    options = (f"--algorithm={tmp_path}/own.py:search", "--set=losses.factor=0.5")
    assert unheard("plan", "garver6", *options, "--out", tmp_path, closed=closed) == 0
    assert tnep.load_result(tmp_path).warnings and (tmp_path / "report.html").is_file()


@posix
def test_a_study_whose_algorithm_prints_is_saved_with_the_terminal_gone(tmp_path):
    file = write_study(tmp_path, recipes=["own.py:walk"])
    assert unheard("study", file, "--out", tmp_path / "out", "--workers=1") == 0
    assert [run.error for run in tnep.load_result(tmp_path / "out").runs] == [None, None]
    assert unheard("evaluate", "nonesuch") == 2


@pytest.mark.parametrize(("presses", "whole"), [(1, True), (2, False)])
def test_ctrl_c_while_saving(cli, tmp_path, monkeypatch, presses, whole):
    def images(figure, left=iter(range(presses))):  # noqa: B008
        try:
            for _ in left:
                signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt as error:  # As an extension module does while it is imported.
            raise ImportError("initialization failed") from error
        return b"png", b"svg"

    monkeypatch.setattr(folder, "images", images)
    assert cli("evaluate", "garver6", "--out", tmp_path).status == 130
    assert tnep.load_result(tmp_path).case == "garver6"
    assert (tmp_path / "report.html").exists() == whole


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (
            "evaluate garver6 --plan 3-5 --plan=4-6",
            "--plan is given twice; give it once, with commas",
        ),
        ("plan garver6 --seed 1 --seed 2", "--seed is given twice"),
        ("sensitivity rbts --candidates 1-2 --candidates 5-6", "--candidates is given twice"),
        ("plan garver6 --set horizon.years=1 --set Horizon.Years=2", "given twice"),
        ("plan garver6 --param population=4 --param population=6", "given twice"),
        ("evaluate rts24 --k 1-2:2,1-2:3", "appears twice"),
        ("evaluate rts24 --k 1-2:2;2-1:3", "appears twice"),
        ("plan garver6 --param " + "a." * 3000 + "b=1", "over 32 sections"),
        ("evaluate " + "x" * 5000, "is not a case"),
        ("evaluate garver6 --plan gone.txt", "gone.txt: No such file"),
        ("evaluate garver6 --plan 3-5 --adopt-settings", "only a saved result"),
    ],
    ids=lambda text: text[:30],
)
def test_one_message(cli, args, words):
    ran = cli(*args.split())
    assert (ran.status, ran.out) == (2, "") and words in ran.err


def test_a_folder_that_may_not_be_read(cli, tmp_path, monkeypatch):
    def refuse(path):
        raise PermissionError(errno.EACCES, "Permission denied", str(path))

    case = valley.folder(tmp_path)
    monkeypatch.setattr(Path, "iterdir", refuse)
    with pytest.raises(tnep.InputError, match="Permission denied; check"):
        tnep.load_case(case)
    ran = cli("study", "quick")
    assert ran.status == 2 and "Permission denied" in ran.err


def test_json_is_all_that_is_printed():
    """In a process of its own, since a library may write to the descriptor itself."""
    command = [sys.executable, "-m", "tnep", "plan", "garver6", "--algorithm=milp", "--json"]
    assert json.loads(subprocess.run(command, capture_output=True).stdout)["total_cost"] == 110


def test_running_out_of_memory(cli, tmp_path):
    (tmp_path / "own.py").write_text("def search(search):\n    bytearray(1 << 60)")
    ran = cli("plan", "garver6", f"--algorithm={tmp_path}/own.py:search")
    assert ran.status == 2 and "out of memory" in ran.err


def chain(buses):
    line = {"existing": 1, "max_new": 1, "x_pu": 0.1, "rating_mw": 1e6, "cost": 1}
    return tnep.make_case(
        [{"bus": bus, "load_mw": 1} for bus in range(buses)],
        [{"bus": 0, "p_max_mw": 1e6, "forced_outage_rate": 0.1}],
        [line | {"from_bus": bus - 1, "to_bus": bus} for bus in range(1, buses)],
    )


@pytest.mark.parametrize(
    ("buses", "calls", "words"),
    [
        (15_129, [tnep.find_noncoherence, tnep.rank_reinforcements], "at most 15,000"),
        (
            6_000,
            [tnep.find_noncoherence, tnep.rank_reinforcements, tnep.plan],
            "GB of",
        ),
    ],
)
def test_size_is_checked_before_anything_is_allocated(buses, calls, words, monkeypatch):
    case = chain(buses)
    monkeypatch.setattr(memory, "most_bytes", lambda: 1e8)
    monkeypatch.setattr("tnep.noncoherence.network.Variant", None)
    for call in calls:
        with pytest.raises(tnep.InputError, match=words):
            call(case)
