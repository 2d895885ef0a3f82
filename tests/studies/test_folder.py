"""What a study's folder keeps, and what the same command then does."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from study_tools import saved, timeless, write_study

import tnep
from tnep.studies import jobs, running, store

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format1" / "study"


def test_a_run_is_the_plan_of_its_seed(tmp_path, ran):
    result = tnep.run_study(write_study(tmp_path), tmp_path / "out")
    assert len(result.runs) == 4
    for run in result.runs:
        alone = tnep.plan("garver6", run.algorithm, seed=run.seed, max_evals=60)
        assert (run.plan, run.total_cost, run.evaluations) == (alone.plan, alone.total_cost, 60)
        assert [point[0] for point in run.trace] == [point.evaluations for point in alone.trace]
    assert result.problems[0].case_hash == tnep.load_case("garver6").digest
    assert result.runs[0].versions["tnep"] == tnep.__version__


def test_only_what_is_new_is_run(tmp_path, ran):
    out, told = tmp_path / "out", []
    first = tnep.run_study(write_study(tmp_path), out)
    ran.clear()
    assert tnep.run_study(write_study(tmp_path), out) == first
    renamed = [{"recipe": "dcga", "name": "paper"}, "random"]
    problems = [{"case": "garver6", "target": 1e6}]
    judged = tnep.run_study(write_study(tmp_path, recipes=renamed, problems=problems), out)
    assert judged.summary[0].success_rate == 1
    assert ran == []
    file = write_study(tmp_path, seeds=3, recipes=["dcga", "random", "own.py:walk"])
    tnep.run_study(file, out, progress=lambda *counts: told.append(counts))
    assert sorted(ran) == [("dcga", 3), ("random", 3), ("walk", 1), ("walk", 2), ("walk", 3)]
    assert told == [(done, 9) for done in range(4, 10)]


@pytest.mark.parametrize(
    ("changes", "cause", "again"),
    [
        ({"budget": {"evaluations": 40}}, "the budget", 4),
        (
            {"problems": [{"case": "garver6", "name": "garver6", "set": {"base_mva": 50}}]},
            "the case of garver6",
            4,
        ),
        (
            {"recipes": [{"recipe": "dcga", "name": "dcga", "params": {"elite": 0}}, "random"]},
            "the recipe dcga",
            2,
        ),
    ],
)
def test_a_changed_definition_is_never_mixed(tmp_path, ran, changes, cause, again):
    out = tmp_path / "out"
    first = tnep.run_study(write_study(tmp_path), out)
    with pytest.warns(tnep.TnepWarning, match=f"{again} runs of an earlier definition.*{cause}"):
        changed = tnep.run_study(write_study(tmp_path, **changes), out)
    with pytest.warns(tnep.TnepWarning):
        assert tnep.run_study(write_study(tmp_path), out) == first
    assert len(ran) == 4 + again
    assert timeless(changed) == timeless(
        tnep.run_study(write_study(tmp_path, **changes), out / "2")
    )


def test_an_edited_operator_is_a_changed_recipe(tmp_path, ran):
    file = write_study(tmp_path, recipes=["own.py:walk"])
    tnep.run_study(file, tmp_path / "out")
    (tmp_path / "own.py").write_text((tmp_path / "own.py").read_text().replace("(5,", "(4,"))
    with pytest.warns(tnep.TnepWarning, match="the recipe walk"):
        tnep.run_study(file, tmp_path / "out")
    assert len(ran) == 4


def test_an_error_is_recorded_and_tried_again(tmp_path, ran):
    recipes = [{"recipe": "own.py:walk", "name": "walk", "params": {"fail_on": 1}}]
    file = write_study(tmp_path, recipes=recipes)
    failed, sound = tnep.run_study(file, tmp_path / "out").runs
    assert (failed.stopped, failed.feasible, sound.feasible) == ("error", False, True)
    assert "own.py" in failed.error
    assert failed.error.endswith("ZeroDivisionError: a slip")
    assert saved(tmp_path / "out").runs == (failed, sound)
    tnep.run_study(file, tmp_path / "out")
    assert ran[2:] == [("walk", 1)]


def test_a_damaged_run_is_done_again(tmp_path, ran):
    file, out = write_study(tmp_path), tmp_path / "out"
    first = tnep.run_study(file, out)
    (out / "runs" / f"{first.runs[0].key}.json").write_text('{"format": 1, "stop')
    with pytest.warns(tnep.TnepWarning, match="damaged"):
        assert timeless(tnep.run_study(file, out)) == timeless(first)
    assert ran[4:] == [("dcga", 1)]


def test_a_file_of_the_users_is_not_overwritten(tmp_path, ran):
    (tmp_path / "study.json").write_text("[1]")
    with pytest.raises(tnep.InputError, match="not written by tnep"):
        tnep.run_study(write_study(tmp_path), tmp_path)
    assert (tmp_path / "study.json").read_text() == "[1]"


def test_budgets(tmp_path, ran):
    def runs(**changes):
        return tnep.run_study(write_study(tmp_path, **changes), tmp_path / str(len(ran))).runs

    assert runs(budget={"generations": 3})[0].stopped == "generations"
    assert runs(budget={"seconds": 0.02}, seeds=1)[0].stopped == "time_limit"
    problems = [{"case": "garver6", "target": 1000}]
    early = runs(budget={"evaluations": 5000, "stop_at_target": True}, problems=problems)[0]
    assert (early.stopped, early.evaluations) == ("target", early.evaluations_to_target)


def test_a_deterministic_recipe_is_run_once(tmp_path, ran):
    file = write_study(tmp_path, recipes=[{"recipe": "vgs", "deterministic": True}], seeds=3)
    assert [run.seed for run in tnep.run_study(file, tmp_path / "out").runs] == [1, 2, 3]
    assert ran == [("vgs", 1)]


def test_objectives_give_every_recipe_a_front(tmp_path, ran):
    problems = [{"case": "garver6", "objectives": ["lines", "substations"]}]
    changes = {"recipes": ["nsga2", "random"], "seeds": 1, "budget": {"evaluations": 300}}
    file = write_study(tmp_path, problems=problems, **changes)
    result = tnep.run_study(file, tmp_path / "out")
    alone = tnep.plan("garver6", "nsga2", objectives="lines,substations", max_evals=300)
    assert result.runs[0].front == tuple(plan.values for plan in alone.front.plans) != ()
    assert result.problems[0].ranked_by == "hypervolume"


def test_a_job_needs_none_of_the_users_files(tmp_path, ran, monkeypatch):
    home = tmp_path / "home"
    tnep.save_case(tnep.load_case("garver6"), home / "grid")
    file = write_study(home, problems=["grid"], recipes=["own.py:walk"])
    expected = tnep.run_study(file, tmp_path / "near")

    def far_away(listed, count):
        shutil.rmtree(home)
        yield from ((key, jobs.execute(job)) for key, job in listed.items())

    monkeypatch.setattr(running, "run_locally", far_away)
    assert timeless(tnep.run_study(file, tmp_path / "far")) == timeless(expected)
    assert all(run.feasible for run in expected.runs)


def test_a_folder_of_format_1_is_analysed_again_without_running(tmp_path, cli, monkeypatch):
    monkeypatch.setattr(running, "run_locally", None)
    then = tnep.load_result(FORMAT_1)
    ran = cli("study", FORMAT_1, "--out", tmp_path, "--json")
    now = tnep.load_result(tmp_path)
    assert (ran.status, ran.json["kind"], now.missing) == (0, "study", 0)
    for part in ("runs", "summary", "pairs", "problems"):
        before, after = (pd.DataFrame(getattr(result, part)) for result in (then, now))
        stored = list(json.loads((FORMAT_1 / "result.json").read_text())[part][0])
        if part == "pairs":  # That format took a deterministic run for one observation a seed.
            once = before[["first", "second"]].isin(["milp", "crash"]).any(axis=1)
            assert (after.p >= before.p)[once].all() and (after.p > before.p).any()
            assert after.p[~once].equals(before.p[~once]) and not once.all()
            stored = [key for key in stored if key not in ("p", "p_holm")]
        pd.testing.assert_frame_equal(after[stored], before[stored])
    kept, runs = pd.read_csv(FORMAT_1 / "runs.csv"), pd.read_csv(tmp_path / "runs.csv")
    pd.testing.assert_frame_equal(runs[kept.columns], kept)
    promised = "problem algorithm seed total_cost feasible evaluations seconds"
    assert list(runs.columns[:7]) == promised.split()
    names = "convergence.png run_times.svg boxes.png critical_difference.svg traces.csv"
    for name in (*names.split(), "tables/summary.tex", "tables/pairs.md", "iohprofiler.zip"):
        assert (tmp_path / name).stat().st_size > 100


def test_format_1_keeps_its_keys_and_its_design():
    design = store.read_design(FORMAT_1)
    assert {slot.key for slot in design.slots()} == {f.stem for f in FORMAT_1.glob("runs/*")}
    assert (design.budget.evaluations, design.problems[0].best_known) == (12, 110)
    assert design.recipes[0].data["population"] == 4


def test_a_folder_that_is_no_study(tmp_path, cli):
    ran = cli("study", tmp_path)
    assert (ran.status, "no study.json" in ran.err) == (2, True)
