"""The analysis of made-up runs, whose every figure is worked out here."""

import io
import json
import math
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import tnep
from tnep.studies.analysis import analyse
from tnep.studies.design import Analysis, Budget, Design, Record, StudyProblem, StudyRecipe
from tnep.studies.report.charts import best_so_far
from tnep.studies.report.formats import as_iohprofiler, as_latex, as_markdown
from tnep.studies.result import StudyResult

ERROR = Record(stopped="error", error="  a frame\nValueError: a slip")


def found(cost, at=10, violation=0.0, **more):
    trace = ((1, 0.0, 1.0, 50.0), (at, at / 100, cost, violation))
    facts = {"total_cost": cost, "violation": violation, "evaluations": 100, "seconds": 1.0}
    return Record(stopped="max_evals", feasible=not violation, trace=trace, **facts, **more)


def analysed(runs, best_known=None, target=None, **options):
    """`runs` has, by problem and recipe, a record for each seed; None is not run yet."""
    first = next(iter(runs.values()))
    design = Design(
        "made up",
        "",
        Budget(evaluations=100),
        Analysis(**options),
        tuple(range(len(next(iter(first.values()))))),
        tuple(StudyProblem(name, name, {}, name, "USD", 3, target, best_known) for name in runs),
        tuple(StudyRecipe(name, {}, name) for name in first),
    )
    slots = design.slots()
    return analyse(design, {s.key: runs[s.problem.name][s.recipe.name][s.seed] for s in slots})


MIXED = {
    "p": {
        "a": [found(100, 20, lower_bound=90), found(100, 40), found(110), found(130), found(160)],
        "b": [found(100, 60), found(120), found(150), found(5, violation=3), ERROR],
    }
}


def test_summary():
    a, b = analysed(MIXED).summary
    assert (a.best, a.q1, a.median, a.q3, a.worst, a.mean) == (100, 100, 110, 130, 160, 120)
    assert a.std == approx(math.sqrt((400 + 400 + 100 + 100 + 1600) / 4))
    assert (a.success_rate, a.ert_evaluations) == (0.4, (20 + 40 + 300) / 2)
    assert a.ert_seconds == approx((0.2 + 0.4 + 3) / 2)
    assert (a.median_gap, a.bound_gap) == approx((0.1, 20 / 110))
    assert (b.runs, b.feasible, b.success_rate, b.ert_evaluations) == (5, 3, 0.2, 460)
    assert (b.best, b.median, b.q3, b.worst, b.mean, b.std) == (100, 150, None, None, None, None)


def test_a_cheap_infeasible_run_loses():
    result = analysed(MIXED)
    assert result.problems[0].best_known == 100
    # Runs of a win 4.5, 4.5, 4, 3 and 2 of their five meetings.
    assert result.pairs[-1].a12 == approx(18 / 25)
    assert any("ValueError: a slip" in text for text in result.warnings)


def test_failures_rank_by_violation_and_errors_last():
    runs = {"c": [ERROR], "b": [found(1, violation=9)], "a": [found(2, violation=3)]}
    result = analysed({"p": runs})
    assert result.ranking.mean_ranks == {"a": 1, "b": 2, "c": 3}
    assert result.problems[0].target is None


def test_rounding_is_a_tie():
    result = analysed({"p": {"a": [found(0.1 + 0.2)], "b": [found(0.3)]}})
    assert result.ranking.mean_ranks == {"a": 1.5, "b": 1.5}
    assert [(run.success, run.gap) for run in result.runs] == [(True, 0)] * 2


@pytest.mark.parametrize(
    ("options", "target", "rate"),
    [({"target": 130}, 130, 0.8), ({"tolerance": 0.1}, 110, 0.6), ({"best_known": 95}, 95, 0)],
)
def test_targets(options, target, rate):
    result = analysed(MIXED, **options)
    assert (result.problems[0].target, result.summary[0].success_rate) == approx((target, rate))


def test_beating_the_best_known_is_said():
    result = analysed(MIXED, best_known=110)
    assert (result.problems[0].best_known, result.problems[0].target) == (100, 110)
    assert "beat the best known" in result.notes[0]


def test_tests_over_problems():
    costs = {"a": [1, 2, 3, 4, 5], "b": [6, 7, 8, 9, 10], "c": [11, 12, 13, 14, 15]}
    runs = {
        f"p{n}": {name: [found(cost * 10**n) for cost in own] for name, own in costs.items()}
        for n in range(7)
    }
    result = analysed(runs)
    ranking, overall, on_one = result.ranking, result.pairs[0], result.pairs[3]
    assert (ranking.blocked_by, ranking.mean_ranks) == ("problems", {"a": 1, "b": 2, "c": 3})
    assert (ranking.friedman_statistic, ranking.friedman_p) == approx((14, math.exp(-7)))
    assert (overall.p, overall.p_holm, overall.a12) == approx((2 / 128, 6 / 128, 1))
    assert (on_one.p, on_one.p_holm) == approx((2 / 252, 6 / 252))
    assert overall.better == on_one.better == "a"
    assert "its lead is significant" in tnep.report(result).answer
    assert analysed(runs, blocks="runs").ranking.blocks == 35


def test_too_few_runs_are_flagged():
    few = analysed({"p": {"a": [found(1)] * 3, "b": [found(2)] * 3}})
    assert "at least 4 seeds" in few.warnings[0]
    assert not any(pair.better for pair in few.pairs)
    assert not analysed({"p": {"a": [found(1)] * 10, "b": [found(2)] * 10}}).warnings


def test_unfinished_and_mixed_versions_are_flagged():
    old, new = found(1, versions={"tnep": "1"}), found(1, versions={"tnep": "2"})
    result = analysed({"p": {"a": [old, new], "b": [None, None]}})
    assert (result.missing, result.ranking) == (2, None)
    assert "2 of 4 runs are missing" in result.warnings[0]
    assert "different versions of tnep" in result.warnings[1]


def fronts():
    def front(*points):
        return found(1, objectives=("investment", "eens"), front=points)

    whole, middle = front((0, 20), (5, 10), (10, 0)), front((5, 10))
    return analysed({"p": {"b": [middle, middle, ERROR], "a": [whole] * 3}})


def test_fronts_are_ranked_by_hypervolume():
    result = fronts()
    assert [run.hypervolume for run in result.runs] == approx([0.36, 0.36, 0, 0.46, 0.46, 0.46])
    assert [row.igd_plus for row in result.summary] == approx([1 / 3, 0])
    assert result.ranking.mean_ranks == {"a": 1, "b": 2}
    assert tnep.report(result).frames()["fronts"]["eens"].tolist()[-3:] == [20, 10, 0]


def test_the_median_curve_is_of_feasible_costs():
    result = analysed(MIXED)
    times = np.array([1, 19, 20, 100])
    assert best_so_far(result.runs[0], times, "evaluations").tolist() == [np.inf, np.inf, 100, 100]
    line = tnep.report(result).charts["convergence"].figure().axes[0].lines[0]
    # From evaluation 10 the best three runs are at 110, 130 and 160; from 40, at 100, 100 and 110.
    assert (line.get_ydata()[0], line.get_ydata()[-1]) == approx((60, 10))


@pytest.mark.parametrize(
    "make",
    [
        fronts,
        lambda: analysed({"p": {"a": [ERROR], "b": [found(1, violation=2)]}}),
        lambda: analysed({"p": {"a": [found(0), found(4)], "b": [None, None]}}),
    ],
    ids=["fronts", "nothing feasible", "nothing to build"],
)
def test_odd_studies_are_stored_and_drawn(make):
    result = make()
    assert StudyResult.from_dict(json.loads(result.to_json())) == result
    assert {"convergence", "run_times", "boxes"} <= tnep.report(result).figures().keys()


def test_names_stay_text_in_markdown_and_latex():
    table = tnep.report(analysed({"a|b": {r"\input{x} 5%_": [found(1)]}})).tables["summary"]
    assert r"| a\|b | \\input{x} 5%\_ | 1 | 100% |" in as_markdown(table)
    assert r"a\textbar{}b & \textbackslash{}input\{x\} 5\%\_ & 1 & 100\% &" in as_latex(table)


def test_iohprofiler_traces_start_at_one_and_only_fall():
    archive = zipfile.ZipFile(io.BytesIO(as_iohprofiler(analysed(MIXED))))
    about = json.loads(archive.read("algorithm_2/IOHprofiler_f1.json"))
    (scenario,) = about["scenarios"]
    blocks = archive.read(f"algorithm_2/{scenario['path']}").decode().split("evaluations raw_y\n")
    traces = [pd.read_csv(io.StringIO(text), sep=" ", header=None) for text in blocks[1:]]
    assert about["algorithm"]["name"] == "b"
    assert all(trace[0][0] == 1 and trace[1].is_monotonic_decreasing for trace in traces)
    assert traces[0].to_numpy().tolist() == [[1, 210], [60, 100], [100, 100]]
    assert [run["best"]["y"] for run in scenario["runs"]] == [100, 120, 150, 163, 211]


def test_a_report_says_when_its_searches_have_not_converged():
    def warned(at, cost=100, **more):
        runs = [
            replace(found(cost, at), trace=((1, 0, 3 * cost, 0), (at, 1, cost, 0)), **more)
        ] * 10
        return " ".join(analysed({"p": {"a": runs}}, best_known=100).warnings)

    assert "still falling in the last quarter of the budget for a on p" in warned(90)
    assert warned(70) == warned(90, stopped="target") == ""
    assert "within 10 % of the best known cost on p" in warned(20, cost=150)


def test_success_against_the_studys_own_best_is_called_so():
    runs = {"p": {"a": [found(146), found(150)]}}
    assert "only the best of these runs" in tnep.report(analysed(runs)).answer
    assert "only the best" not in tnep.report(analysed(runs, best_known=66)).answer
