"""An algorithm's own threads and processes keep to its budget."""

import multiprocessing
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.pool import ThreadPool

import pytest

import tnep
from tnep.watch import LOG

POOLS = """
import multiprocessing
import tnep

objective = None

def shared(genome):
    return objective(genome)

def its_own(genome):
    return tnep.make_problem("garver6").score(genome).cost[0]

def island(genome):
    return tnep.plan("garver6", "random", seed=int(genome @ genome), max_evals=4, reasons=False)

def sampling(search, method="", score="shared"):
    global objective
    objective = tnep.to_scalar(search)
    with multiprocessing.get_context(method).Pool(1) if method else open(__file__) as pool:
        while True:
            plans = search.rng.integers(0, 4, (10, len(objective.upper)))
            list((pool.map if method else map)(globals()[score], plans))
            yield
"""


def run(algorithm, **options):
    return tnep.plan("garver6", algorithm, max_evals=30, reasons=False, **options)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(("method", "score"), [("fork", "shared"), ("spawn", "its_own")])
def test_a_pool_of_processes_ends_as_a_loop_does(method, score, tmp_path):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"no {method} here")
    (tmp_path / "pools.py").write_text(POOLS)
    recipe, path = f"{tmp_path}/pools.py:sampling", sys.path[:]
    alone, pooled = run(recipe), run(recipe, params={"method": method, "score": score})
    assert (pooled.stopped, pooled.evaluations, pooled.plan) == ("max_evals", 30, alone.plan)
    assert LOG not in os.environ and sys.path == path


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_searches_in_a_pool_spend_from_the_budget(tmp_path):
    (tmp_path / "pools.py").write_text(POOLS)
    result = run(f"{tmp_path}/pools.py:sampling", params={"method": "fork", "score": "island"})
    assert (result.stopped, result.evaluations) == ("max_evals", 30)


@pytest.mark.parametrize("source", [lambda search: search, lambda search: "garver6"])
def test_a_pool_of_threads_is_held_to_the_budget(source):
    def sampling(search):
        objective = tnep.to_scalar(source(search))
        with ThreadPool(4) as pool:
            for _ in range(5):
                pool.map(objective, search.rng.integers(0, 4, (16, len(objective.upper))))

    result = run(sampling)
    assert (result.stopped, result.evaluations) == ("max_evals", 30)


def test_a_thread_that_was_there_before_is_no_part_of_the_run():
    def algorithm(search):
        search.evaluate(search.problem.upper)
        pool.submit(tnep.evaluate, "garver6", evaluator="fast").result()

    with ThreadPoolExecutor(1) as pool:
        pool.submit(int).result()
        assert run(algorithm).evaluations == 1


def test_what_cannot_work_is_refused_and_does_not_hang():
    def in_a_thread(search):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(run, "random").result()

    def sent_away(search):
        multiprocessing.reduction.ForkingPickler.dumps(tnep.to_scalar(search))

    with pytest.raises(tnep.InputError, match="call it from the algorithm itself"):
        run(in_a_thread)
    with pytest.raises(tnep.InputError, match="give it many plans at once"):
        run(sent_away)


def test_plans_that_are_priced_before_the_run_are_warned_of(tmp_path):
    text = "import tnep\n{}\ndef own(search):\n    search.evaluate(search.problem.upper)\n"
    (tmp_path / "warm.py").write_text(text.format("tnep.evaluate('garver6', evaluator='fast')"))
    (tmp_path / "cold.py").write_text(text.format("tnep.load_case('garver6')"))
    with pytest.warns(tnep.TnepWarning, match="head start"):
        run(f"{tmp_path}/warm.py:own")
    assert not run(f"{tmp_path}/cold.py:own").warnings
