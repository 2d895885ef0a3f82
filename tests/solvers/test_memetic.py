import itertools

import numpy as np
import pytest
from networks import random_case

from tnep import load_case, make_problem, plan


@pytest.mark.parametrize("seed", range(8))
def test_it_equals_brute_force_on_generated_cases(seed):
    settings = [
        {"model": "maintenance", "operation.dispatch": "economic"},
        {"operation.security": "n-1"},
    ][seed % 2]
    problem = make_problem(random_case(seed, settings, buses=5, oddities=seed > 3))
    every = problem.score(list(itertools.product(range(3), repeat=problem.integers)))
    best = every.order()[0]
    found = plan(problem, params={"stop.patience": 15})
    assert found.feasible == (every.violation[best] == 0)
    assert found.violation_mw == pytest.approx(every.violation[best], abs=1e-5)
    assert not found.feasible or found.total_cost == pytest.approx(every.cost[best])


def test_it_reaches_the_best_known_plan_of_the_rts():
    found = plan("rts24", max_evals=20_000, target=23_326_931)
    assert found.plan == dict.fromkeys(["6-10", "11-14", "14-16", "14-17", "17-18"], 1)
    assert found.evaluators_agree


def test_the_mixed_encoding_comes_close_to_the_inner_optimum():
    found = plan(load_case("rts24", {"maintenance.encoding": "mixed"}), max_evals=20_000)
    inner = make_problem("rts24")
    new = np.array([found.plan.get(name, 0) for name in inner.case.corridor_names])
    assert found.total_cost == pytest.approx(inner.score(inner.encode(new)).cost[0], rel=1e-3)
    assert found.given_k == {row.corridor: row.k for row in found.maintenance if not row.replaced}
