import itertools

import numpy as np
import pytest
from networks import random_case, random_plans

from tnep import Constraint, InputError, Term, evaluate, load_case, make_problem, plan
from tnep.network import Grid
from tnep.network.neighbours import Neighbours, Prices
from tnep.network.plain import dc_flow, islands, overload_mw
from tnep.problems.guide import Guide


def test_a_users_term_and_constraint_steer_the_search():
    case = load_case("garver6", {"operation.dispatch": "free"})
    row = case.corridor_names.index("4-6")
    problem = make_problem(
        case,
        Term("permits", lambda of: 3 * (of.new > 0).sum(axis=1), least=0),
        Constraint("park", lambda of: of.new[:, row] - 1),
    )
    found = plan(problem, max_evals=3000)
    assert found.feasible
    assert found.plan.get("4-6", 0) <= 1
    assert found.costs["permits"] == 3 * len(found.plan)
    assert evaluate(problem, "3-5:1,4-6:3").violations == {"load_shed": 0, "park": 2}


@pytest.mark.parametrize("cost", [lambda of: np.full(len(of), np.nan), lambda of: of.new])
def test_a_term_that_gives_nonsense_is_named(cost):
    with pytest.raises(InputError, match="'mine' gave"):
        plan(make_problem("garver6", Term("mine", cost)))


def test_names_do_not_clash():
    with pytest.raises(InputError, match="already has 'lines'"):
        make_problem("garver6", Term("lines", lambda of: 0))


@pytest.mark.parametrize("seed", range(10))
def test_the_screen_equals_a_fresh_flow_for_each_neighbour(seed):
    case = random_case(seed, {"operation.dispatch": "fixed"}, oddities=seed % 2 == 1)
    grid, limits = Grid.from_case(case), make_problem(case).facets.limits
    circuits = np.maximum(grid.existing + random_plans(case, 1, seed)[0], 1)
    genes, ones = np.arange(-1, len(circuits)), np.ones(len(circuits))
    screen = Neighbours(grid, limits.intact_mw, limits.demand_mw, Prices(ones, 0 * ones))
    overload, losses = (
        screen.rank(circuits, genes, genes, np.zeros((len(genes),) * 2), ceiling, 999)
        for ceiling in (np.inf, 1e99)
    )
    for removed, added in itertools.islice(itertools.product(genes, genes), 0, None, 5):
        state = circuits - (genes[1:] == removed) + (genes[1:] == added)
        if islands(grid, state).max() == 0:
            flow = dc_flow(grid, state, limits.intact_mw - limits.demand_mw)
            excess, at = overload_mw(grid, state, flow).sum(), (removed + 1, added + 1)
            assert overload[at] == pytest.approx(excess, abs=1e-6)
            assert losses[at] == pytest.approx(state @ flow**2 if excess < 1e-6 else np.inf)


@pytest.mark.parametrize("security", ["none", "n-1"])
def test_the_hybrid_lp_wants_links_exactly_when_a_plan_lacks_capacity(security):
    problem = make_problem(load_case("garver6", {"operation.security": security}))
    genomes = problem.encode(random_plans(problem.case, 200, density=0.6).clip(0, 2))
    wanted = Guide(problem).wanted_mw(genomes, np.ones(genomes.shape))
    lacking = problem.score(genomes).violation > 0
    assert 10 < lacking.sum() < 195
    assert np.array_equal(wanted.any(axis=1), lacking)
