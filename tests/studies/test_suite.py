import hashlib
import json
from dataclasses import asdict, replace

import pytest
from pytest import approx

import tnep
from tnep.case.load import BuiltIn
from tnep.studies import definition
from tnep.studies.definition import load_study
from tnep.studies.suite import SEEDS, UNITS, reference, suite

PROBLEMS = suite(1)
OWN = "def own(search):\n    search.evaluate(search.problem.upper)\n"


def study(folder, more, track="black"):
    (folder / "own.py").write_text(OWN)
    (folder / "s.toml").write_text(f'suite = 1\ntrack = "{track}"\n{more}')
    return folder / "s.toml"


@pytest.mark.parametrize("name", PROBLEMS)
def test_each_plan_attains_its_best_known_cost(name):
    known = PROBLEMS[name]
    case = tnep.load_case(known.case, known.settings)
    problem = tnep.make_problem(case)
    score = problem.score(problem.from_additions(tnep.case.plans.parse_stages(case, known.plan)))
    assert (score.violation[0], score.cost[0]) == (0, approx(known.best_known, rel=1e-9))
    assert (known.lower_bound or 0) <= known.best_known
    assert (known.model, known.buses) == (case.settings.model, len(case.buses))


def test_the_suite_and_its_synthetic_networks_are_frozen():
    listed = json.dumps([*map(asdict, PROBLEMS.values())], sort_keys=True)
    cases = sorted({known.case for known in PROBLEMS.values() if "synthetic" in known.case})
    digests = "".join(tnep.load_case(BuiltIn(name)).digest for name in cases)
    found = [hashlib.sha256(text.encode()).hexdigest()[:12] for text in (listed, digests)]
    assert found == ["33ba97f2dbdc", "4c447ec0a71a"]


def test_what_the_command_lists_can_be_given_to_evaluate(cli):
    listed = cli("suite", "--json").json
    assert listed["version"] == 1 and 3 * sum(p["hard"] for p in listed["problems"]) >= len(
        PROBLEMS
    )
    (known,) = (one for one in listed["problems"] if one["name"] == "south46_staged")
    settings = [
        word for item in known["settings"].items() for word in ("--set", "{}={}".format(*item))
    ]
    plan = ",".join(f"{name}:{count}" for name, count in known["plan"].items())
    found = cli("evaluate", known["case"], *settings, "--plan", plan, "--json").json
    assert found["feasible"] and found["total_cost"] == approx(known["best_known"], rel=1e-9)
    assert "synthetic1000_fixed" in cli("suite").out


@pytest.mark.parametrize("track", UNITS)
def test_the_reference_runs_are_whole_keep_their_budgets_and_beat_no_record(track):
    for own in reference(1, track)["runs"].values():
        assert list(own) == list(PROBLEMS)
        for known, runs in zip(PROBLEMS.values(), own.values(), strict=True):
            assert len(runs) in (1, SEEDS)
            for run in runs:
                last = run["worked"][-1] if track == "grey" else run["evaluations"]
                assert last <= getattr(known, UNITS[track])
                assert not run["feasible"] or run["total_cost"] >= known.best_known * (1 - 1e-9)


@pytest.mark.parametrize(("track", "theirs"), [("black", "annealing"), ("grey", "memetic")])
def test_a_newcomer_runs_only_their_own_algorithm(track, theirs, tmp_path, ran):
    more = 'problems = ["garver6_fixed"]\nrecipes = ["own.py:own"]\nseeds = [2, 11]'
    result = tnep.run_study(study(tmp_path, more, track), tmp_path / "out")
    assert ran == [("own", 2), ("own", 11)] and not result.missing
    assert result.algorithms[0] == "own" and theirs in result.ranking.mean_ranks
    assert [run.seed for run in result.runs if run.algorithm == theirs] == [2]
    assert tnep.run_study(tmp_path / "out").runs == result.runs


def test_a_built_in_recipe_that_is_named_is_run_and_gives_its_reference_run(tmp_path, ran):
    file = study(tmp_path, 'problems = ["ieee24_fixed"]\nrecipes = ["vgs"]\nseeds = 1', "grey")
    own, *_ = tnep.run_study(file, tmp_path / "out").runs
    (stored,) = reference(1, "grey")["runs"]["vgs"]["ieee24_fixed"]
    assert ran == [("vgs", 1)]
    assert [getattr(own, key) for key in ("total_cost", "evaluations", "lps")] == [
        stored[key] for key in ("total_cost", "evaluations", "lps")
    ]


@pytest.mark.parametrize(("bound", "impossible"), [(None, False), (200, False), (231, True)])
def test_a_run_that_beats_a_record_says_so(tmp_path, ran, monkeypatch, bound, impossible):
    weak = {"garver6_fixed": replace(PROBLEMS["garver6_fixed"], best_known=231, lower_bound=bound)}
    monkeypatch.setattr(definition, "suite", lambda version: weak)
    file = study(
        tmp_path,
        'problems = ["garver6_fixed"]\nrecipes = ["vgs"]\nseeds = 1\nbudget.work = 500',
        "grey",
    )
    result = tnep.run_study(file, tmp_path / "out")
    answer = tnep.report(result).answer
    assert "231: vgs with seed 1 found a plan that the plain evaluator confirms at 200" in answer
    assert ("below a proved bound" in answer) == impossible
    assert result.algorithms == ("vgs",) and "reference runs are left out" in " ".join(
        result.warnings
    )


def test_the_reference_runs_are_not_timed_to_another_target_in_silence(tmp_path, ran):
    file = study(tmp_path, 'problems = ["garver6_fixed"]\nseeds = 1\nanalysis.tolerance = 0.9')
    assert "ERT to this study's" in " ".join(tnep.run_study(file, tmp_path / "out").warnings)


def test_a_folder_does_not_stand_in_for_a_case_of_the_suite(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tnep.save_case("rbts", "garver6")
    (problem,) = load_study(study(tmp_path, 'problems = ["garver6_n1"]')).design.problems
    assert problem.genes == 15


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ('problems = ["garver6"]', "the suite has no problem 'garver6'; did you mean"),
        ('problems = [{ case = "rts24", set = { horizon.years = 3 } }]', "frozen; remove its set"),
        ('problems = ["rts24"]\nanalysis.control = "gaa"', "did you mean 'ga'"),
        ('problems = ["rts24"]\nbudget.seconds = 1', "recipes: name one"),
    ],
)
def test_slips_are_refused(more, said, tmp_path):
    with pytest.raises(tnep.InputError, match=said):
        load_study(study(tmp_path, more))
