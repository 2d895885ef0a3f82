"""The heuristics that others are compared with do what their papers say."""

import itertools

import numpy as np
import pytest
from networks import random_case

import tnep
from tnep.search import Budget, Search, checkpoint
from tnep.solvers.recipes import load_recipe

GARVER = {"2-6": 4, "3-5": 1, "4-6": 2}


@pytest.fixture(scope="module")
def garver():
    return tnep.make_problem(tnep.load_case("garver6", {"operation.dispatch": "fixed"}))


@pytest.mark.parametrize("recipe", ["garver", "vgs"])
def test_the_constructive_heuristics_build_the_known_plan(garver, recipe):
    result = tnep.plan(garver, recipe, seed=7)
    assert (result.plan, result.total_cost, result.stopped) == (GARVER, 200, "finished")


def test_garver_ignores_the_voltage_law_and_the_repair_makes_up_for_it():
    """Both routes together carry 100 MW, but the DC flow sends most of it over the weak one."""
    line = {"from_bus": 1, "to_bus": 2, "existing": 1, "cost": 1}
    case = tnep.make_case(
        [{"bus": 1, "load_mw": 0}, {"bus": 2, "load_mw": 100}],
        [{"bus": 1, "p_max_mw": 100}],
        [
            line | {"x_pu": 0.1, "rating_mw": 40, "max_new": 2},
            line | {"x_pu": 0.4, "rating_mw": 60, "max_new": 0},
        ],
    )
    bare = tnep.plan(case, "garver", params={"repair.use": "none"})
    assert (bare.plan, bare.feasible) == ({}, False)
    assert tnep.plan(case, "garver").feasible


@pytest.mark.parametrize("seed", range(1, 6))
@pytest.mark.parametrize("recipe", ["garver", "vgs"])
def test_no_circuit_of_a_constructed_plan_is_spare(recipe, seed):
    problem = tnep.make_problem(random_case(seed, oddities=seed % 2, most_new=4))
    result = tnep.plan(problem, recipe)
    assert result.feasible
    for name, count in result.plan.items():
        fewer = result.plan | {name: count - 1}
        assert not tnep.evaluate(problem, fewer, evaluator="fast").feasible


@pytest.mark.parametrize("name", ["garver", "vgs"])
def test_a_constructive_start_seeds_a_varied_population(garver, name):
    params = {"start.use": name, "start.share": 0.5, "start.noise": 1}
    start = load_recipe("ga", params).build()[0].start
    circuits = start(Search(garver, Budget(), seed=1), 8)
    assert circuits.shape == (8, 15) and len(np.unique(circuits[:4], axis=0)) > 1
    into_6 = ["6" in name for name in garver.case.corridor_names]
    assert (circuits[:4, into_6].sum(axis=1) >= 6).all()  # Bus 6 has 545 MW to send.


@pytest.mark.parametrize("recipe", ["ga", "de", "pso", "chu_beasley", "annealing", "random"])
def test_each_finds_the_brute_force_optimum_of_a_small_case(recipe):
    problem = tnep.make_problem(random_case(4, {"operation.security": "n-1"}, buses=5))
    scores = problem.score(list(itertools.product(range(3), repeat=problem.integers)))
    optimum = scores.cost[scores.violation == 0].min()
    result = tnep.plan(problem, recipe, target=optimum)
    assert (result.total_cost, result.stopped) == (optimum, "target")


@pytest.mark.parametrize("recipe", ["ga", "de", "pso", "chu_beasley", "annealing", "random"])
def test_an_interrupted_run_ends_as_an_unbroken_one(garver, recipe, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "EVERY_SECONDS", 0)
    evaluate, settings = Search.evaluate, {"max_evals": 700, "checkpoint": tmp_path}

    def breaking(search, genomes):
        search.interrupted = search.evaluations > 400 and any(tmp_path.iterdir())
        return evaluate(search, genomes)

    with monkeypatch.context() as patch:
        patch.setattr(Search, "evaluate", breaking)
        assert tnep.plan(garver, recipe, **settings).stopped == "interrupted"
    resumed, unbroken = (tnep.plan(garver, recipe, **settings) for _ in range(2))
    gains = [[(p.evaluations, p.cost) for p in run.trace] for run in (resumed, unbroken)]
    assert gains[0] == gains[1] and resumed.plan == unbroken.plan
