"""Other libraries' algorithms and users' own operators."""

import copy
import itertools
import pickle
import random
import shutil

import numpy as np
import pytest
from deap import algorithms, tools
from networks import random_case
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import tnep
from tnep.files import shipped
from tnep.search import Budget, Search
from tnep.solvers.recipes import load_recipe

MAINTAINED = {"model": "maintenance", "operation.dispatch": "economic"}


@pytest.fixture(scope="module")
def small():
    """A case and its optimum by brute force."""
    case = random_case(4, buses=5, most_new=1)
    problem = tnep.make_problem(case)
    scores = problem.score(list(itertools.product((0, 1), repeat=problem.integers)))
    optimum = scores.cost[scores.violation == 0].min()
    assert optimum > 0
    return case, optimum


def test_a_pymoo_algorithm_finds_the_optimum_and_repeats(small):
    case, optimum = small
    problem = tnep.to_pymoo(case)
    assert isinstance(problem, Problem)
    one, other = (
        minimize(problem, GA(10, **problem.operators), ("n_gen", 8), seed=1, save_history=True)
        for _ in range(2)
    )
    assert np.array_equal(one.pop.get("X"), other.pop.get("X"))
    assert one.F[0] == tnep.evaluate(case, problem.plan(one.X)).total_cost == optimum


def test_pymoo_sees_each_constraint_and_the_k_genes():
    case = random_case(3, MAINTAINED | {"maintenance.encoding": "mixed"}, buses=5)
    few = tnep.Constraint("few", lambda of: of.new.sum(axis=1) - 30)
    ours = tnep.make_problem(case, few)
    problem = tnep.to_pymoo(ours)
    x = np.random.default_rng(1).uniform(problem.xl, problem.xu)
    cost, limits = problem.evaluate(x)
    priced = tnep.evaluate(ours, problem.plan(x))
    assert list(priced.given_k.values()) == x[ours.integers :].tolist() != []
    assert cost[0] == pytest.approx(priced.total_cost, rel=1e-5)
    assert limits == pytest.approx([priced.violation_mw, sum(priced.plan.values()) - 30])


def test_the_mutations_move_every_empty_plan():
    problem, toolbox = tnep.to_pymoo("garver6"), tnep.to_deap("garver6")
    empty = Population.new(X=np.zeros((200, problem.n_var)))
    moved = problem.operators["mutation"].do(problem, empty, random_state=np.random.default_rng(1))
    assert (moved.get("X").sum(axis=1) == 1).all() and moved.get("X").any(axis=0).all()
    assert all(sum(toolbox.mutate([0] * problem.n_var)[0]) == 1 for _ in range(50))


def test_a_deap_algorithm_finds_the_optimum_and_repeats(small):
    case, optimum = small
    toolbox, runs = tnep.to_deap(case), []
    for _ in range(2):
        random.seed(1)
        best = tools.HallOfFame(1)
        start = toolbox.population(12)
        runs.append(algorithms.eaSimple(start, toolbox, 0.7, 0.7, 10, None, best, False)[0])
    assert runs[0] == runs[1]
    assert best[0].fitness.values == toolbox.evaluate(best[0]) == (0, optimum)
    assert tnep.evaluate(case, toolbox.plan(best[0])).total_cost == optimum
    assert pickle.loads(pickle.dumps(best[0])).fitness == best[0].fitness


def test_both_libraries_take_objectives():
    case, names = random_case(3, MAINTAINED, buses=5), ["investment", "losses"]
    problem, toolbox = tnep.to_pymoo(case, objectives=names), tnep.to_deap(case, objectives=names)
    found = minimize(problem, NSGA2(12, **problem.operators), ("n_gen", 5), seed=1)
    costs = tnep.evaluate(case, problem.plan(found.X[0])).costs
    expected = [costs["lines"] + costs["substations"] + costs["replacement"], costs["losses"]]
    assert found.F[0] == pytest.approx(expected)
    assert toolbox.evaluate(found.X[0]) == pytest.approx([0, *expected])
    dear = toolbox.individual()
    infeasible = copy.deepcopy(dear)
    dear.fitness.values, infeasible.fitness.values = (0, 9, 9), (1, 1, 1)
    assert toolbox.select([infeasible, dear], 1)[0] is dear


def with_pymoo(search):
    minimize(tnep.to_pymoo(search), DE(20), ("n_gen", 1000), seed=search.seed)


def with_deap(search):
    toolbox = tnep.to_deap(search)
    algorithms.eaSimple(toolbox.population(20), toolbox, 0.7, 0.7, 1000, verbose=False)


@pytest.mark.parametrize("algorithm", [with_pymoo, with_deap])
def test_inside_a_run_a_guest_is_counted_and_stopped(algorithm):
    one, other = (tnep.plan("garver6", algorithm, max_evals=111) for _ in range(2))
    assert (one.evaluations, one.stopped) == (111, "max_evals")
    assert [point.cost for point in one.trace] == [point.cost for point in other.trace]


def test_what_is_no_plan_is_refused():
    problem = tnep.to_pymoo("garver6")
    for genome, mend in [(None, "no genome"), ([problem.xl] * 2, "one at a time"), ([1], "genes")]:
        with pytest.raises(tnep.InputError, match=mend):
            problem.plan(genome)
    with pytest.raises(tnep.InputError, match="nothing to choose"):
        tnep.to_deap(random_case(3, most_new=0))


def test_the_example_operator_keeps_one_end_of_the_circuit():
    mutation = load_recipe("reroute", {"mutation.rate": 1}).build()[0].mutation
    search = Search(tnep.make_problem("garver6"), Budget(), seed=1)
    names, one = search.problem.case.corridor_names, np.eye(15)[0]
    reached = set()
    for _ in range(100):
        child = mutation(search, one)
        assert child.sum() == 1
        reached.add(names[child.argmax()])
    assert names[0] == "1-2" and reached == {f"{a}-{b}" for a in "12" for b in "3456"}


def test_the_example_works_as_a_copy_in_another_folder(tmp_path, cli):
    for name in ("reroute.py", "reroute.toml"):
        shutil.copy(shipped("operators") / name, tmp_path)
    command = ("plan", "garver6", "--algorithm", tmp_path / "reroute.toml", "--json")
    ran = cli(*command, "--set", "operation.dispatch=fixed", "--target", 200)
    assert ran.json["total_cost"] == 200
    (tmp_path / "reroute.py").write_text("")
    ran = cli(*command)
    assert ran.status == 2 and "has no 'Reroute'" in ran.err
