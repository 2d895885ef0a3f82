"""The compiled evaluator against the plain one, and both against brute force."""

import numpy as np
import pytest
from networks import maintenance_batch, random_plans

from tnep import load_case, make_problem
from tnep.case import parse_plan
from tnep.compiled import kernel
from tnep.models.maintenance import curves, plain
from tnep.models.maintenance.choose import cost_slope, slsqp_k
from tnep.models.maintenance.fleet import build_fleet
from tnep.models.maintenance.upkeep import POINT, price_upkeep

BEST = "6-10:1,11-14:1,14-16:1,14-17:1,17-18:1"


def assert_twins_agree(problem, genomes):
    fast, sure = problem.score(genomes), problem.score(genomes, plain=True)
    np.testing.assert_allclose(fast.violation, sure.violation, atol=1e-6)
    np.testing.assert_allclose(fast.cost, sure.cost, rtol=1e-6)


@pytest.mark.parametrize("seed", range(28))
def test_on_generated_networks(seed):
    assert_twins_agree(*maintenance_batch(seed))


def test_the_generated_networks_reach_every_branch():
    found = [
        problem.outcome(genomes).operation for problem, genomes in map(maintenance_batch, range(28))
    ]
    assert sum((each.violation_mw > 0).sum() for each in found) > 15
    assert sum(each.at_stake.any(axis=(1, 2)).sum() for each in found) > 15


def test_on_random_plans_of_the_rts():
    problem = make_problem("rts24")
    near = parse_plan(problem.case, BEST) | random_plans(problem.case, 4, density=0.03)
    plans = np.r_[near, random_plans(problem.case, 4, density=0.1)]
    assert_twins_agree(problem, problem.tidy(problem.encode(plans)))


def test_neither_batches_nor_workers_change_a_score(monkeypatch):
    problem = make_problem("rts24")
    monkeypatch.setattr(plain, "operate", None)
    genomes = problem.encode(random_plans(problem.case, 300, density=0.15))
    together = problem.score(genomes).cost
    assert np.array_equal(together, problem.score(genomes[::-1], workers=3).cost[::-1])
    assert together[:20].tolist() == [problem.score(genome).cost[0] for genome in genomes[:20]]


def test_the_slsqp_setting_reaches_the_same_cost():
    fast, slow = (
        make_problem(load_case("rts24", {"maintenance.solver": name})) for name in ("fast", "slsqp")
    )
    genome = fast.encode(parse_plan(fast.case, BEST))
    assert slow.score(genome).cost == pytest.approx(fast.score(genome).cost, rel=1e-8)


def test_both_solvers_find_the_k_of_a_fine_grid():
    rng, fleet, pieces = np.random.default_rng(0), build_fleet(load_case("rts24")), set()
    for group in rng.choice(np.flatnonzero(fleet.k_high > 1), 80):
        lines = fleet[[group]]
        line, rho = lines[0], rng.random()
        stake = 10 ** rng.uniform(0, 4) * rng.random(4) * [1, 1, 0.1, 1]
        grid = np.r_[1 + np.geomspace(1e-6, line.k_high - 1, 9000), 2, min(4, line.k_high)]
        least = curves.costs(line, grid, rho, stake).sum(axis=1).min()
        k, terms, flows = np.zeros(1), np.zeros(6), np.full(200, rho / line.per_mw)
        new, idle = np.zeros(200, dtype=int), np.zeros(1, POINT)
        kernel(price_upkeep)(lines.view(np.ndarray), idle, new, flows, stake[None], k, terms)
        assert terms.sum() / line.existing == pytest.approx(least, rel=1e-5)
        found = curves.costs(line, slsqp_k(line, rho, stake), rho, stake).sum()
        assert found == pytest.approx(terms.sum() / line.existing, rel=1e-8)
        pieces.add(int(np.searchsorted(curves.KINKS, k[0])))
    assert pieces == {0, 1, 2}


@pytest.mark.parametrize("k", [1.3, 2.7, 5.5])
def test_the_gradient_equals_a_finite_difference(k):
    line, stake = build_fleet(load_case("rts24"))[1], np.array([900.0, 400, 50])
    low, high = (curves.costs(line, k + step, 0.4, stake).sum() for step in (-1e-6, 1e-6))
    assert cost_slope(line, k, 0.4, stake, 2 < k < 4) == pytest.approx(
        (high - low) / 2e-6, rel=1e-6
    )
