"""The search of a large network, and the compiled moves that small ones share with it."""

import itertools

import numpy as np
import pytest
from exact_cases import rows_of
from hourly_cases import ECONOMIC
from networks import random_case, wide_case

import tnep
from tnep.network.grid import LARGE_FROM
from tnep.problems.guide import Guide
from tnep.search import Stop, checkpoint
from tnep.solvers.regions import _region

N_1 = {"operation.security": "n-1"}
REGIONS = {"regions_from": 1}


def outcome_of(found):
    return found.plan, found.total_cost, found.evaluations, found.screened, found.lps


@pytest.mark.parametrize("seed", range(8))
def test_it_equals_brute_force_on_small_cases(seed):
    problem = tnep.make_problem(random_case(seed, N_1 if seed % 2 else {}, buses=5))
    every = problem.score(list(itertools.product(range(3), repeat=problem.integers)))
    violation, cost = every.rank(every.order()[0])
    found = tnep.plan(problem, params=REGIONS)
    assert found.evaluators_agree and found.feasible == (violation == 0)
    assert violation or found.total_cost == pytest.approx(cost)


@pytest.mark.parametrize("seed", range(2))
def test_it_comes_near_the_milps_optimum(seed):
    case = wide_case(seed, 40, {"horizon": {"years": 10, "load_growth": 0.04}})
    exact = tnep.plan(case, "milp", params={"heuristic": "none"})
    assert exact.status == "optimal" and exact.plan
    assert exact.total_cost <= tnep.plan(case, params=REGIONS).total_cost <= 1.02 * exact.total_cost


@pytest.fixture(scope="module")
def large():
    return tnep.make_problem(wide_case(3, LARGE_FROM, N_1))


def test_a_large_network_ends_by_itself_with_no_needless_circuit(large):
    found = tnep.plan(large)
    assert (found.stopped, found.feasible, found.evaluators_agree) == ("no_progress", True, True)
    assert found.screened > found.evaluations and found.lps > 0
    genome = large.encode(tnep.case.parse_plan(large.case, found))
    assert large.score(genome - np.eye(len(genome))[genome > 0]).violation.all()
    assert outcome_of(tnep.plan(large, workers=2)) == outcome_of(found)


@pytest.mark.parametrize("most", [1, 2, 30, 500])
def test_the_trial_plans_count_against_the_budget(large, most):
    found = tnep.plan(large, max_evals=most)
    assert (found.stopped, found.evaluators_agree) == ("max_evals", True)
    assert most / 2 <= found.evaluations <= most


def test_the_limit_on_work_ends_a_run(large):
    assert tnep.plan(large, params={"stop.work": 1000}).stopped == "work"


def test_a_killed_run_ends_as_an_unbroken_one(large, tmp_path, monkeypatch):
    params, after = {"stop.generations": 5}, checkpoint.Checkpoint.after_generation

    def dying(self, state):
        after(self, state)
        if self._search.generation == 3:
            raise Stop("interrupted")

    with monkeypatch.context() as patched:
        patched.setattr(checkpoint, "EVERY_SECONDS", 0)
        patched.setattr(checkpoint.Checkpoint, "after_generation", dying)
        tnep.plan(large, params=params, checkpoint=tmp_path)
    assert list(tmp_path.glob("checkpoint*"))
    resumed = tnep.plan(large, params=params, checkpoint=tmp_path)
    assert outcome_of(resumed)[:3] == outcome_of(tnep.plan(large, params=params))[:3]


def test_every_detour_keeps_the_ends_joined():
    problem = tnep.make_problem("rts24")
    genome, grid = problem.encode(tnep.case.parse_plan(problem.case, "11-16")), problem.facets.grid
    assert len(Guide(problem).detours(genome))
    for other in Guide(problem).detours(genome):
        ends = np.array([grid.start, grid.end])[:, problem.candidates[other != genome]]
        assert (np.unique(ends, return_counts=True)[1] == [2, 2, 2]).all()
        assert (Guide(problem).detours(other) == genome).all(axis=1).any()


def test_parts_that_are_changed_in_vain_are_warned_of(large):
    usual = tnep.plan(large, max_evals=50, params={"stop.agreed": 3})
    assert "a region at a time" in usual.notes[-1] and not usual.warnings
    with pytest.warns(tnep.TnepWarning, match="parts are not used"):
        tnep.plan(large, max_evals=50, params={"population": 4})
    kept = tnep.plan(large, max_evals=50, params=["population=4", "regions_from=none"])
    assert not any("a region at a time" in note for note in kept.notes)


def test_a_cap_that_cannot_bind_does_not_bar_circuits_that_pay_otherwise():
    buses, units, corridors = rows_of(wide_case(3, 30))
    units = [row | {"cost_c1": 10 + 50 * (n % 2), "p_max_mw": 300} for n, row in enumerate(units)]
    costs = [
        tnep.plan(
            tnep.make_case(buses, units, corridors, ECONOMIC | cap),
            params=REGIONS,
            max_evals=150,
            reasons=False,
        ).total_cost
        for cap in ({}, {"reliability": {"max_eens": 1e9, "states": 20}})
    ]
    assert costs[1] == pytest.approx(costs[0], rel=0.05)


@pytest.mark.parametrize("size", [1, 4, 300])
def test_a_region_holds_its_centre_so_that_every_corridor_has_its_turn(large, size):
    every = np.ones(large.integers, dtype=bool)
    for centre in range(0, large.integers, 7):
        region = _region(large, every, centre, size)
        assert region[centre] and region.sum() == min(size, large.integers)


def test_a_budget_that_ends_before_the_first_plan_keeps_what_is_built(large):
    found = tnep.plan(large, max_evals=10)
    assert found.plan and found.violation_mw < large.score(large.lower).violation[0]
