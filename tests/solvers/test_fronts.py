import itertools
import warnings

import numpy as np
import pytest
from networks import random_case

import tnep
from tnep.problems import Problem
from tnep.problems.model import Effort
from tnep.search import Search, checkpoint
from tnep.solvers import fronts

MAINTAINED = {"model": "maintenance", "operation.dispatch": "economic"}
TWO, THREE = ("investment", "losses"), ("investment", "losses", "corrective_repair")


@pytest.fixture(autouse=True)
def short_checks(monkeypatch):
    monkeypatch.setattr(fronts, "_CHECK_SECONDS", 0.3)


@pytest.fixture(scope="module")
def case():
    return random_case(3, MAINTAINED, buses=4)


@pytest.fixture(scope="module")
def result(case):
    return tnep.plan(case, "nsga2", objectives=TWO, max_evals=150)


def unbeaten(points):
    """By the definition, to nine digits."""
    points = np.unique([[float(f"{value:.9g}") for value in point] for point in points], axis=0)
    return np.array([point for point in points if (points <= point).all(axis=1).sum() == 1])


def values_of(front):
    return np.array([one.values for one in front.plans])


def every_plan(problem):
    return problem.outcome(np.array(list(np.ndindex(*problem.upper.astype(int) + 1)), dtype=float))


@pytest.mark.parametrize(
    ("recipe", "objectives", "seed", "budget"),
    [("nsga2", THREE, 1, 2000), ("nsga3", TWO, 4, 2000), ("nsga2", THREE, 4, 10_000)],
)
def test_the_front_equals_brute_force(recipe, objectives, seed, budget):
    """There are 2,187 plans. Two of the last front are far from the rest, and need them all."""
    problem = tnep.make_problem(random_case(seed, MAINTAINED, buses=5))
    plans = every_plan(problem)
    costs = {term.name: term.cost(plans) for term in problem.terms}
    costs["investment"] = sum(costs[name] for name in ("lines", "substations", "replacement"))
    expected = unbeaten(
        np.array([costs[n] for n in objectives]).T[plans.operation.violation_mw == 0]
    )
    stop = {"stop.evaluations": budget, "stop.patience": 12}
    result = tnep.plan(problem, recipe, objectives=objectives, params=stop)
    assert result.front.objectives == objectives
    assert (result.stopped == "exhausted") == (budget > len(plans))
    assert len(result.front.plans) == len(expected) > 5
    assert unbeaten(values_of(result.front)) == pytest.approx(expected)


@pytest.mark.parametrize("recipe", ["nsga2", "nsga3"])
def test_investment_against_eens_equals_brute_force(recipe):
    problem = tnep.make_problem(tnep.load_case("rbts", {"reliability.states": 100}))
    plans = every_plan(problem)
    points = np.c_[plans.new @ problem.per_circuit, plans.reliability.eens]
    expected = unbeaten(points[plans.shortfall.intact_mw < 1e-6])
    front = tnep.plan(problem, recipe).front
    assert front.objectives == ("investment", "eens") and len(expected) > 2
    assert values_of(front) == pytest.approx(expected)
    assert front.plans[front.knee].plan == {"5-6": 1}


def test_a_case_where_nothing_fails_is_refused(cli):
    ran = cli("plan", "garver6", "--algorithm", "nsga2")
    assert ran.status == 2 and "eens needs outage data" in ran.err


def test_objectives_leave_the_callers_problem_as_it_was(case):
    problem = tnep.make_problem(case)
    tnep.to_pymoo(problem, objectives=["investment", "eens"])
    assert tnep.evaluate(problem, evaluator="fast").reliability is None


def test_the_hypervolume_is_the_area_under_the_staircase(result):
    values, trace = values_of(result.front), result.front.trace
    x, y = ((values - values.min(axis=0)) / np.ptp(values, axis=0)).T
    area = np.diff([*x, 1.1]) @ (1.1 - y)
    assert [result.front.hypervolume, trace[-1].hypervolume] == pytest.approx([area, area])
    for before, after in itertools.pairwise(trace):
        assert before.evaluations < after.evaluations and before.hypervolume < after.hypervolume


@pytest.mark.parametrize(
    ("points", "knee"),
    [
        ([(0, 100), (1, 50), (2, 10), (6, 5), (10, 0)], 2),
        ([(0, 100), (4, 95), (6, 60), (9.5, 40), (10, 0)], 2),
        ([(0, 9, 9), (2, 2, 2), (9, 0, 9), (9, 9, 0)], 1),
        ([(0, 1), (1, 0)], None),
    ],
)
def test_the_knee_does_not_depend_on_units(points, knee):
    values = np.array(points, dtype=float)
    assert fronts.knee(values) == knee
    values[:, 0] = 1e6 * values[:, 0] + 5
    assert fronts.knee(values) == knee


def test_a_plan_of_a_mixed_front_carries_its_k():
    case = random_case(3, MAINTAINED | {"maintenance.encoding": "mixed"}, buses=4)
    front = tnep.plan(case, "nsga3", objectives="maintenance, total", max_evals=100).front
    priced = tnep.evaluate(case, front.plans[-1])
    assert priced.given_k
    assert front.plans[-1].values == pytest.approx((priced.costs["maintenance"], priced.total_cost))


@pytest.mark.parametrize("recipe", ["nsga2", "dcga"])  # One is replayed, the other restored.
def test_a_front_survives_a_checkpoint(recipe, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "EVERY_SECONDS", 0)
    circuits = tnep.Term("fewest", lambda of: -of.new.sum(axis=1))
    settings = {"objectives": ["investment", circuits], "max_evals": 500, "checkpoint": tmp_path}
    evaluate = Search.evaluate

    def breaking(search, genomes):
        search.interrupted = search.evaluations > 300
        return evaluate(search, genomes)

    with monkeypatch.context() as patch:
        patch.setattr(Search, "evaluate", breaking)
        broken = tnep.plan("garver6", recipe, **settings)
    assert broken.stopped == "interrupted" and broken.front.plans and any(tmp_path.iterdir())
    resumed, unbroken = (tnep.plan("garver6", recipe, **settings).front for _ in range(2))
    assert resumed.plans == unbroken.plans
    traces = [[(p.evaluations, p.hypervolume) for p in run.trace] for run in (resumed, unbroken)]
    assert traces[0] == traces[1]


def test_the_plain_evaluator_has_the_last_word(case, monkeypatch):
    monkeypatch.setattr(fronts, "_CHECK_SECONDS", 100)
    biased = tnep.Term("biased", lambda of: of.operation.losses_mw * (1 if of.plain else 0.5))
    with pytest.warns(tnep.TnepWarning, match="disagree"):
        result = tnep.plan(case, "nsga2", objectives=["investment", biased], max_evals=60)
    for one in result.front.plans:
        losses = tnep.evaluate(case, one, evaluator="fast").costs["losses"]
        assert one.checked and one.values[1] * 8760 * 10 == pytest.approx(losses)


def test_a_front_too_long_to_check_says_so(case, monkeypatch):
    monkeypatch.setattr(Problem, "effort", lambda _: Effort(fronts._CHECK_SECONDS / 3.5))
    result = tnep.plan(case, "nsga2", objectives=TWO, max_evals=150)
    checked = [place for place, one in enumerate(result.front.plans) if one.checked]
    assert checked == [0, result.front.knee, len(result.front.plans) - 1]
    assert "re-priced 3 of" in result.notes[-1]


def test_nsga3_leaves_warnings_on(case):
    before = list(warnings.filters)
    tnep.plan(case, "nsga3", objectives=TWO, max_evals=100)
    assert ("ignore", None, Warning, None, 0) not in [
        f for f in warnings.filters if f not in before
    ]


@pytest.mark.parametrize(
    ("objectives", "mend"),
    [
        ("investment", "two or three"),
        ("losses,losses", "two or three"),
        ("lines,losses,total,maintenance", "two or three"),
        ("investment,loses", "did you mean 'losses'"),
    ],
)
def test_bad_objectives_are_refused(cli, objectives, mend):
    ran = cli("plan", "rts24", "--algorithm", "nsga2", "--objectives", objectives)
    assert ran.status == 2 and mend in ran.err


def test_the_report_and_the_stored_result_hold_the_front(result, tmp_path):
    (tmp_path / "result.json").write_text(result.to_json())
    assert tnep.load_result(tmp_path).front == result.front
    report = tnep.report(result)
    table = report.frames()["front"]
    assert table[list(TWO)].to_numpy().tolist() == values_of(result.front).tolist()
    assert table.index[table["knee"] == "knee"].tolist() == [result.front.knee]
    drawn = {line.get_label(): line for line in report.charts["front"].figure().axes[0].lines}
    knee = drawn[f"Knee (no. {result.front.knee + 1})"].get_xydata()[0]
    assert tuple(knee) == result.front.plans[result.front.knee].values
    volume = report.charts["hypervolume"].figure().axes[0].lines[0].get_ydata()[-1]
    assert volume == pytest.approx(result.front.hypervolume)


def test_other_results_have_no_front():
    assert "front" not in tnep.plan("garver6", "vgs").to_dict()


@pytest.mark.parametrize("recipe", ["ga", "de", "pso"])
def test_a_recipe_of_one_objective_goes_by_the_cost_and_reports_the_front_that_it_saw(recipe):
    problem = tnep.make_problem("garver6", tnep.Term("count", lambda of: of.new.sum(axis=1)))
    plain, traded = (
        tnep.plan(problem, recipe, objectives=own, max_evals=400, reasons=False)
        for own in ((), ("lines", "count"))
    )
    assert traded.plan == plain.plan and traded.front.plans
