import copy
from contextlib import suppress
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import differential_evolution

import tnep
from tnep.problems import Scores
from tnep.solvers.scalar import scalar


def agree(scores, values):
    for a, b in combinations(range(len(values)), 2):
        (over, cost), (other_over, other_cost) = scores.rank(a), scores.rank(b)
        level = np.isclose(over, other_over, rtol=1e-8, atol=0)
        ahead = cost - other_cost if level else over - other_over
        assert abs(ahead) < 1e-3 or np.sign(values[a] - values[b]) == np.sign(ahead)


@pytest.mark.parametrize("case", ["garver6", "rts24", "ieee24_staged"])
def test_it_orders_plans_as_tnep_does_and_is_the_cost_of_a_feasible_one(case):
    problem, objective, rng = (
        tnep.make_problem(case),
        tnep.to_scalar(case),
        np.random.default_rng(1),
    )
    shape = (60, len(problem.upper))
    genomes = rng.integers(0, 4, shape) * (rng.random(shape) < np.linspace(0, 1, 60)[:, None] ** 2)
    scores, values = problem.score(genomes), objective(genomes)
    feasible = scores.violation == 0
    assert 0 < feasible.sum() < 60 and np.array_equal(values[feasible], scores.cost[feasible])
    assert objective(list(genomes[7])) == values[7]
    assert objective.bounds == list(zip(problem.lower, problem.upper, strict=True))
    agree(scores, values)


def test_the_order_holds_for_costs_far_from_the_scale():
    costs, violations = np.meshgrid([-1e3, -1, 0, 1, 99, 101, 1e3, 1e4], [0, 1e-6, 0.5, 7, 1e9])
    scores = Scores(costs.ravel(), violations.ravel(), None)
    values = scalar(scores, 100.0)
    assert np.array_equal(np.argsort(values), scores.order()) and len(set(values)) == len(values)


def test_scipy_needs_no_penalty_and_keeps_the_budget():
    def evolution(search):
        own = copy.deepcopy(tnep.to_scalar(search))
        differential_evolution(
            own, own.bounds, integrality=own.integrality, popsize=3, tol=0, seed=2
        )

    result = tnep.plan("garver6", evolution, max_evals=1500, track="black")
    drawn = tnep.plan("garver6", "random", max_evals=1500)
    assert result.feasible and result.total_cost < drawn.total_cost and result.evaluations == 1500


@pytest.mark.parametrize("shape", [(15,), (4, 15)])
def test_ask_and_tell_take_one_plan_or_a_batch(shape):
    told = []

    class Sampler:
        def ask(self):
            return {"x": np.random.uniform(0, 5, shape)}

        def tell(self, asked, value):
            told.append((asked["x"], value))

    def algorithm(search):
        return tnep.to_scalar(search).ask_and_tell(Sampler(), lambda asked: asked["x"])

    assert tnep.plan("garver6", algorithm, max_evals=12, reasons=False).evaluations == 12
    assert len(told) == 12 // np.prod(shape[:-1], dtype=int)
    assert all(np.array_equal(tnep.to_scalar("garver6")(x), value) for x, value in told)


def test_a_library_that_catches_every_error_is_still_stopped():
    def wrapping(search):
        while True:
            with suppress(Exception):
                search.evaluate(search.rng.integers(0, 5, 15))

    assert tnep.plan("garver6", wrapping, max_evals=5, reasons=False).stopped == "max_evals"
