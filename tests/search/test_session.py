import os
import signal

import numpy as np
import pytest
from networks import random_plans
from numba.core.compiler_lock import global_compiler_lock

from tnep import InputError, Term, TnepWarning, make_problem, plan
from tnep.problems import cache
from tnep.search import Budget, Search, Stop


@pytest.fixture(scope="module")
def problem():
    return make_problem("ieee24")


def test_a_plan_seen_before_is_not_counted(problem):
    search = Search(problem, Budget(), 1)
    genomes = problem.encode(random_plans(problem.case, 10))
    scores = search.evaluate(np.r_[genomes, genomes[:4]])
    again = search.evaluate(genomes[::-1] + 0.2)
    assert search.evaluations == 10
    assert np.array_equal(scores.cost[:10], problem.score(genomes).cost)
    assert np.array_equal(scores.cost[10:], scores.cost[:4])
    assert np.array_equal(again.violation[::-1], scores.violation[:10])


def test_a_batch_is_cut_at_the_budget(problem):
    search = Search(problem, Budget(7), 1)
    genomes = problem.encode(random_plans(problem.case, 10))
    with pytest.raises(Stop, match="max_evals"):
        search.evaluate(genomes)
    scores = problem.score(genomes[:7])
    assert search.evaluations == 7
    assert search.best[:2] == scores.rank(scores.order()[0])


def test_the_cache_is_bounded_and_never_wrong(problem, monkeypatch):
    monkeypatch.setattr(cache, "CAPACITY", 16)
    search, rng = Search(problem, Budget(), 1), np.random.default_rng(0)
    genomes = problem.encode(random_plans(problem.case, 40))
    truth = problem.score(genomes).cost
    for size in rng.integers(1, 30, 50):
        rows = rng.integers(40, size=size)
        assert np.array_equal(search.evaluate(genomes[rows]).cost, truth[rows])
        assert len(search._cache.rows) <= 16


def test_a_target_stops_at_the_plan_that_reaches_it(problem):
    found = plan(problem, target=200)
    assert (found.stopped, found.evaluations) == ("target", found.trace[-1].evaluations)
    assert found.total_cost <= 200


def test_ctrl_c_keeps_the_best_plan(problem):
    def impatient(search):
        search.evaluate(problem.upper)
        os.kill(os.getpid(), signal.SIGINT)
        search.evaluate(problem.lower)

    found = plan(problem, impatient)
    assert (found.stopped, found.evaluations, found.feasible) == ("interrupted", 1, True)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_does_not_wait_for_the_compiler_with_no_plan_to_keep(problem):
    def compiling(search):
        with global_compiler_lock:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        plan(problem, compiling)


def test_a_disagreement_is_never_silent(problem):
    two_faced = problem.adding(Term("bug", lambda of: 5.0 * of.plain))
    with pytest.warns(TnepWarning, match="evaluators disagree"):
        found = plan(two_faced, max_evals=50)
    assert not found.evaluators_agree
    assert found.costs["bug"] == 5


@pytest.mark.parametrize(
    "bad", [{"seed": -1}, {"max_evals": 0}, {"time_limit": -1}, {"workers": 0}]
)
def test_a_senseless_budget_is_refused(problem, bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        plan(problem, **bad)


def test_a_plan_counts_once_by_whatever_means(problem):
    search = Search(problem, Budget(), 1)
    genomes = problem.encode(random_plans(problem.case, 6))
    search.evaluate(genomes[:2])
    search.charge(genomes[:4])
    search.charge(genomes[:4])
    assert search.evaluations == 4
    search.evaluate(genomes)
    assert search.evaluations == 6
