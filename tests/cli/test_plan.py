import errno
import io
import subprocess
import sys

import pytest


def test_a_saved_plan_evaluates_to_the_same_cost(cli, tmp_path):
    mixed = ("--set", "maintenance.encoding=mixed")
    ran = cli("plan", "rts24", *mixed, "--max-evals", 600, "--json", "--out", tmp_path)
    assert ran.status == 0
    assert ran.json.keys() >= {"feasible", "total_cost", "costs", "plan", "seconds", "seed"}
    assert ran.json["evaluations"] == 600
    assert "lower_bound" not in ran.json
    again = cli("evaluate", "rts24", "--plan", tmp_path / "result.json", "--json").json
    assert again["total_cost"] == pytest.approx(ran.json["total_cost"], rel=1e-12)
    assert not list(tmp_path.glob("checkpoint*"))


def test_an_infeasible_plan_is_priced_and_its_overloads_named(cli):
    ran = cli("evaluate", "rts24")
    found = cli("evaluate", "rts24", "--json").json
    worst = max(found["corridors"], key=lambda row: row["overload_mw"])
    assert (ran.status, found["feasible"]) == (0, False)
    assert found["violation_mw"] == pytest.approx(sum(r["overload_mw"] for r in found["corridors"]))
    assert worst["corridor"] in ran.out


def test_no_feasible_plan_is_status_1(cli):
    growth = ("horizon.years=20", "horizon.load_growth=0.1", "horizon.generation_growth=0.1")
    ran = cli("plan", "garver6", *(f"--set={key}" for key in growth), "--max-evals=200", "--json")
    assert (ran.status, ran.json["feasible"]) == (1, False)


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["plan", "rts24", "--set", "horizon.yeras=3"], "did you mean 'horizon.years'"),
        (["plan", "garver6", "--set", "model=maintenance"], "voll"),
        (["evaluate", "rts24", "--plan", "1-99"], "no corridor '1-99'"),
        (["evaluate", "rts24", "--k", "1-2"], "as in 1-2:4.5"),
        (["evaluate", "rts24", "--plan", "out/gone"], "no saved result"),
        (["plan", "garver6", "--algorithm", "operator:add"], "called with the search alone"),
        (["plan", "garver6", "--param", "mutation=3"], 'as in mutation.use = "NAME"'),
    ],
)
def test_bad_input_is_status_2(cli, args, words):
    ran = cli(*args)
    assert (ran.status, ran.out) == (2, "")
    assert words in ran.err


def test_a_name_beyond_the_code_page_is_still_printed(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert cli("convert", "garver6", tmp_path / "São").status == 0
    sys.stdout.flush()
    assert b"S?o" in sys.stdout.buffer.getvalue()


def test_a_full_disk_is_a_message(cli, monkeypatch):
    def full(text):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(sys.stdout, "write", full)
    ran = cli("recipes")
    assert ran.status == 2 and "the disk is full" in ran.err


def test_help_loads_no_heavy_library():
    code = "import sys, tnep.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "typer" in loaded
    assert not {"numpy", "numba", "pydantic", "matplotlib"} & set(loaded.split())
