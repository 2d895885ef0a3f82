"""Alternatives, and plans side by side."""

from itertools import permutations

import numpy as np
import pytest
from exact_cases import costs_of, every_plan, small_case
from hourly_cases import ECONOMIC, hourly_case
from networks import wide_case

import tnep
from tnep.case import parse_plan

N_1 = {"operation.security": "n-1"}


def cheapest_that_differ(problem, count):
    """By brute force, of the plans that no single removal improves."""
    plans = every_plan(problem)
    cost, found = dict(zip(map(tuple, plans), costs_of(problem, plans), strict=True)), []
    for plan in sorted(filter(lambda plan: cost[plan] < np.inf, cost), key=cost.get):
        fewer = (tuple(row) for row in plan - np.eye(len(plan), dtype=int) if row.min() >= 0)
        held = any(min(np.subtract(plan, o)) >= 0 or max(np.subtract(plan, o)) <= 0 for o in found)
        if not held and all(cost[other] >= cost[plan] for other in fewer):
            found.append(plan)
    return [cost[plan] for plan in found[:count]]


def assert_they_differ(case, result):
    plans = [parse_plan(case, one.plan) for one in result.alternatives]
    assert not any((one >= other).all() for one, other in permutations(plans, 2))
    assert parse_plan(case, result.shared).tolist() == np.min(plans, axis=0).tolist()
    assert result.alternatives[0].total_cost == pytest.approx(result.total_cost)
    for one in result.alternatives:
        priced = tnep.evaluate(case, one)
        assert priced.feasible and priced.total_cost == pytest.approx(one.total_cost)


@pytest.mark.parametrize("seed", range(12))
def test_the_alternatives_are_those_of_brute_force(seed):
    case = (
        small_case(seed, N_1 if seed % 2 else {})
        if seed < 9
        else hourly_case(seed, ECONOMIC, few_plans=True)
    )
    expected, found = (
        cheapest_that_differ(tnep.make_problem(case), 4),
        tnep.plan(case, alternatives=4),
    )
    assert [one.total_cost for one in found.alternatives] == pytest.approx(expected)
    assert ("could be found" in " ".join(found.warnings)) == (0 < len(expected) < 4)
    if expected:
        assert_they_differ(case, found)


@pytest.mark.parametrize(
    ("case", "algorithm"),
    [("garver6", "milp"), ("rts24", "memetic"), (wide_case(1, 200, N_1), "memetic")],
)
def test_any_search_gives_as_many_as_are_asked_for(case, algorithm):
    case = tnep.load_case(case)
    found, again = (
        tnep.plan(case, algorithm, alternatives=3, reasons=False, workers=n) for n in (1, 2)
    )
    assert len(found.alternatives) == 3 and found.alternatives == again.alternatives
    assert_they_differ(case, found)


def test_an_alternative_that_is_cheaper_becomes_the_plan():
    def wasteful(search):
        search.evaluate(search.problem.upper)

    found = tnep.plan("garver6", wasteful, alternatives=2)
    assert found.plan == found.alternatives[0].plan and found.total_cost <= 200
    found = tnep.plan("ieee24", "random", max_evals=5, alternatives=2)
    assert found.plan == found.alternatives[0].plan and found.evaluations == 5
    assert "found among the alternatives" in " ".join(found.notes)


def test_each_compared_plan_is_as_evaluate_gives_it(cli, tmp_path):
    plans = ["3-5,4-6:3", "2-6:4,3-5,4-6:2", ""]
    found = cli("compare", "garver6", *plans, "--json", "--out", tmp_path).json
    assert found["plans"] == [cli("evaluate", "garver6", "--plan", p, "--json").json for p in plans]
    assert found["shared"] == {} and "no outage data" in " ".join(found["notes"])
    secure = tnep.evaluate(tnep.load_case("garver6", N_1), plans[0])
    first = found["standings"][0]
    assert first["failing_outages"] == len(secure.outages)
    assert first["worst_shed_mw"] == pytest.approx(secure.outages[0].shed_mw)
    report = tnep.report(tnep.load_result(tmp_path))
    assert report.answer.endswith("Plan A costs least, 110 cost units.")
    assert report.frames()["circuits"].set_index("corridor").loc[
        "4-6", ["A", "B", "C"]
    ].tolist() == [3, 2, 0]


def test_reliability_is_compared_on_the_same_states():
    plans = ["", "5-6"]
    found = tnep.compare("rbts", plans)
    alone = [tnep.assess("rbts", plan).system.eens for plan in plans]
    for one, eens in zip(found.standings, alone, strict=True):
        assert abs(one.eens.value - eens.value) <= one.eens.error + eens.error
    change = found.standings[1].eens_change
    assert change.value == pytest.approx(
        found.standings[1].eens.value - found.standings[0].eens.value
    )
    assert "EENS beside A" in str(tnep.report(found))


def test_a_saved_result_stands_for_its_alternatives(cli, tmp_path):
    made = cli(
        "plan",
        "garver6",
        "--set",
        "operation.security=n-1",
        "--alternatives",
        3,
        "--json",
        "--out",
        tmp_path,
    ).json
    found = cli(
        "compare", "garver6", tmp_path, "--adopt-settings", "--json", "--out", tmp_path
    ).json
    assert [one["plan"] for one in found["plans"]] == [one["plan"] for one in made["alternatives"]]
    assert all(one["feasible"] for one in found["plans"]) and not found["warnings"]
    assert tnep.load_result(tmp_path / "earlier-result-1.json").plan == made["plan"]
    assert "two plans or more" in cli("compare", "garver6", "3-5").err
