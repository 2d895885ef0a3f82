"""Lower bounds against pricing every plan."""

import numpy as np
import pytest
from exact_cases import brute_force, costs_of, every_plan, small_case

from tnep import InputError, load_case
from tnep.models.maintenance import tree
from tnep.problems import Constraint, Term, make_problem
from tnep.search import Budget, Search
from tnep.solvers.exact.engines import Highs
from tnep.solvers.exact.milp import Milp
from tnep.solvers.exact.proof import Proof
from tnep.solvers.exact.scope import Scope
from tnep.solvers.planning import plan


def maintained(seed, **more):
    settings = {
        "model": "maintenance",
        "operation.dispatch": "fixed",
        "operation.recourse": ("runback", "redispatch")[seed % 2],
        "operation.outages": ("existing", "existing", "all")[seed % 3],
        "maintenance.optimise": seed % 5 > 0,
        "losses.price_per_mwh": (10, 100, 0, 40)[seed % 4],
    }
    scale = (1, 0.1, 0.3)[seed % 3]
    return make_problem(small_case(seed, settings | more, oddities=seed % 7 > 4, scale_cost=scale))


def new_proof(problem):
    return Proof(Search(problem, Budget(), 1), Scope(problem), Highs({}))


def build_everything(search):
    search.evaluate(search.problem.upper)


@pytest.fixture
def no_heuristic(monkeypatch):
    """On cases this small it would find the optimum, and so hide a bound that is too high."""
    monkeypatch.setattr(Milp, "start", lambda *_: None)


def test_no_plan_costs_less_than_its_own_bound():
    pockets = feasible = 0
    for seed in range(30):
        problem = maintained(seed)
        proof, plans = new_proof(problem), every_plan(problem)
        costs, outages = costs_of(problem, plans), proof.scope.relaxation.outages.cost(plans)
        own, step = tree._Dual(proof)(plans)
        assert (own + outages.sum(axis=1) <= costs * (1 + 1e-9)).all()
        assert (own[0] + plans @ step[0] <= costs * (1 + 1e-9)).all()
        pockets += outages[costs < np.inf].any()
        feasible += costs.min() < np.inf
    assert pockets >= 5
    assert feasible >= 15


@pytest.mark.parametrize("seed", range(21))
def test_the_relaxation_and_the_tree_never_exceed_brute_force(seed):
    problem = maintained(seed)
    least, relaxed, branched = brute_force(problem), new_proof(problem), new_proof(problem)
    assert relaxed._solve(problem.facets.grid.max_new).bound <= least * (1 + 1e-9)
    tree.Tree(branched).run()
    assert branched.bound == pytest.approx(least)


def test_a_tree_that_outgrows_its_memory_still_gives_a_bound(monkeypatch):
    monkeypatch.setattr(tree, "_MOST_WAITING", 4)
    bounds = []
    for seed in range(1, 8):
        proof = new_proof(maintained(seed))
        tree.Tree(proof).run()
        bounds.append((proof.bound, brute_force(proof.scope.problem)))
    assert all(bound <= least * (1 + 1e-9) for bound, least in bounds)
    assert any(bound < 0.999 * least for bound, least in bounds)


@pytest.mark.parametrize(
    "more", [{}, {"maintenance.encoding": "mixed"}, {"operation.security": "n-1"}]
)
def test_certify_closes_on_small_maintenance_cases(no_heuristic, more):
    for seed in range(1, 5):
        problem = maintained(seed, **more)
        least, found = brute_force(problem), plan(problem, build_everything, certify=True)
        assert found.lower_bound == (pytest.approx(least) if least < np.inf else None)


def test_rts24_is_bounded_in_a_moment():
    found = plan("rts24", max_evals=3000, certify=True, certify_time=2)
    assert found.status == "time_limit"
    assert found.costs["replacement"] < found.lower_bound < found.total_cost
    assert "least upkeep" in found.bound_method


def test_a_poor_plan_is_kept_and_the_cheaper_one_is_named():
    case = load_case("garver6", {"operation.dispatch": "fixed"})
    alone, found = (plan(case, "dcga", max_evals=50, certify=flag) for flag in (False, True))
    assert (found.plan, found.evaluations) == (alone.plan, 50)
    assert (found.status, found.lower_bound) == ("bounded", 200)
    assert found.gap == pytest.approx(1 - 200 / found.total_cost)
    assert "cheaper plan, at 200: 2-6:4,3-5" in found.notes[-1]


def test_the_command_proves_a_heuristic_optimum(cli):
    found = cli("plan", "garver6", "--set=operation.dispatch=free", "--certify", "--json").json
    assert (found["status"], found["lower_bound"], found["gap"]) == ("optimal", 110, 0)


def test_a_users_parts_are_relaxed(no_heuristic):
    crowding = Term("crowding", lambda of: 1e4 * of.new.sum(axis=1) ** 2, least=0)
    even = Constraint("even", lambda of: of.new.sum(axis=1) % 2)
    for seed in range(4):
        problem = make_problem(small_case(seed), crowding, even)
        least, found = brute_force(problem), plan(problem, build_everything, certify=True)
        assert found.lower_bound == (pytest.approx(least) if least < np.inf else None)
        assert "crowding at the least" in found.bound_method
        assert "even left out" in found.bound_method


def test_a_term_without_a_least_value_has_no_bound():
    problem = make_problem("garver6", Term("mine", lambda of: -of.new.sum(axis=1)))
    found = plan(problem, max_evals=50, certify=True)
    assert found.lower_bound is None
    assert "No lower bound is known: the term 'mine'" in found.notes[-1]


def test_the_time_must_be_positive():
    with pytest.raises(InputError, match="certify_time"):
        plan("garver6", certify=True, certify_time=0)
