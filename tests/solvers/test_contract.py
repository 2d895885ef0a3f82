"""What every recipe in operators/ promises, on every model and encoding."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from networks import random_case

import tnep
from tnep.files import shipped
from tnep.problems import Problem
from tnep.solvers import fronts
from tnep.solvers.recipes import load_recipe

RECIPES = sorted(path.stem for path in shipped("operators").glob("*.toml"))
MAINTAINED = {"model": "maintenance", "operation.dispatch": "economic"}
MODELS = {
    "investment": {},
    "n-1": {"operation.dispatch": "fixed", "operation.security": "n-1"},
    "maintenance": MAINTAINED,
    "mixed": MAINTAINED | {"maintenance.encoding": "mixed"},
    "reliability": {"model": "reliability"},
}
FEW_STATES = {"reliability.states": 20}
REFUSED = {
    "milp": {"maintenance", "mixed", "reliability"},
    "garver": {"mixed"},
    "vgs": {"mixed"},
    "si": {"mixed"},
}
BUDGET = 113  # A prime, so that it ends no generation evenly.

every_recipe = pytest.mark.parametrize("recipe", RECIPES)


@cache
def case_of(model):
    return random_case(4, MODELS[model] | FEW_STATES, buses=4)


def two_buses(load_mw, max_new):
    """One circuit of 50 MW stands, and each new one costs 10."""
    rates = {"permanent_rate": 1, "permanent_hours": 10}
    line = {"from_bus": 1, "to_bus": 2, "existing": 1, "x_pu": 0.1, "rating_mw": 50, "cost": 10}
    return tnep.make_case(
        [{"bus": 1, "load_mw": 0}, {"bus": 2, "load_mw": load_mw, "ens_forced": 1000}],
        [{"bus": 1, "p_max_mw": 500, "forced_outage_rate": 0.01, "repair_hours": 50}],
        [line | rates | {"max_new": max_new}],
        FEW_STATES,
    )


def repeatable(stored):
    if isinstance(stored, dict):
        return {key: repeatable(value) for key, value in stored.items() if key != "seconds"}
    return [repeatable(one) for one in stored] if isinstance(stored, list | tuple) else stored


@pytest.fixture(autouse=True)
def check_the_knee_alone(monkeypatch):
    monkeypatch.setattr(fronts, "_CHECK_SECONDS", 0)


@pytest.fixture
def priced(monkeypatch):
    """Every batch that the fast evaluator is given."""
    outcomes, table = [], Problem.table

    def spy(problem, outcome):
        outcomes.extend([] if outcome.plain else [outcome])
        return table(problem, outcome)

    monkeypatch.setattr(Problem, "table", spy)
    return outcomes


@every_recipe
@pytest.mark.parametrize("model", MODELS)
def test_a_run_keeps_the_contract_or_is_refused_before_it_starts(recipe, model, priced):
    problem, started = tnep.make_problem(case_of(model)), []
    if model in REFUSED.get(recipe, ()):
        with pytest.raises(tnep.InputError):
            tnep.plan(problem, recipe, on_start=started.append)
        assert not started and not priced
        return
    result = tnep.plan(problem, recipe, max_evals=BUDGET, seed=5)

    assert 0 < sum(map(len, priced)) <= result.evaluations <= BUDGET
    assert result.evaluations == BUDGET or result.stopped != "max_evals"
    for outcome in priced:
        assert (outcome.new >= 0).all() and (outcome.new <= problem.case.corridors["max_new"]).all()
        assert (outcome.k is not None) == (model == "mixed")
        if outcome.k is not None:
            k = outcome.k[:, outcome.k.any(axis=0)]
            assert (k >= 1).all() and (k <= problem.upper[problem.integers :]).all()

    for before, after in pairwise(result.trace):
        assert before.evaluations < after.evaluations and before.seconds <= after.seconds
        assert (after.violation, after.cost) < (before.violation, before.cost)
    last = result.trace[-1]
    assert last.evaluations <= result.evaluations and result.evaluators_agree
    assert result.feasible == (last.violation == 0)
    again = tnep.evaluate(problem, result, evaluator="fast")
    assert again.feasible == result.feasible
    assert [last.cost, again.total_cost] == pytest.approx([result.total_cost] * 2, rel=1e-5)

    # Every recipe repeats on each encoding, and one of each library on every model.
    if model not in ("investment", "mixed") and recipe not in ("memetic", "nsga3", "milp"):
        return
    np.random.seed(0)  # The caller's generators have no say.
    twin = tnep.plan(case_of(model), recipe, max_evals=BUDGET, seed=5, workers=2)
    assert repeatable(twin.to_dict()) == repeatable(result.to_dict())


@every_recipe
@pytest.mark.parametrize("budget", [1, 2])
def test_the_smallest_budgets_hold(recipe, budget):
    assert tnep.plan(two_buses(180, 5), recipe, max_evals=budget).evaluations <= budget


@every_recipe
def test_a_case_with_no_feasible_plan_is_reported_as_such(recipe):
    result = tnep.plan(two_buses(180, 2), recipe)
    assert not result.feasible and result.violation_mw >= 30 - 1e-6
    assert all(point.violation > 0 for point in result.trace)
    assert not (result.front and result.front.plans)
    assert "Build" not in tnep.report(result).answer


@every_recipe
@pytest.mark.parametrize(
    ("load_mw", "max_new", "plan", "feasible"),
    [(40, 0, {}, True), (80, 0, {}, False), (40, 1, {}, True), (80, 1, {"1-2": 1}, True)],
)
def test_no_candidate_or_one(recipe, load_mw, max_new, plan, feasible):
    result = tnep.plan(two_buses(load_mw, max_new), recipe)
    assert (result.plan, result.feasible) == (plan, feasible)


@every_recipe
def test_a_recipe_ends_without_a_clock(recipe):
    algorithm, rule = load_recipe(recipe).build()
    assert algorithm.finishes or rule.evaluations or rule.generations or rule.patience


@every_recipe
def test_an_unknown_setting_is_refused(recipe):
    with pytest.raises(tnep.InputError, match="unknown key 'colour'"):
        tnep.plan(two_buses(80, 1), recipe, params={"colour": 1})
