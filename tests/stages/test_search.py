"""Searches and proofs in stages, beside dynamic programming."""

from collections import Counter

import numpy as np
import pytest
from networks import wide_case
from staged_cases import KINDS, STAGED, optimum, river, staged_case, total_of

import tnep
from tnep.case import format_plan
from tnep.case.plans import parse_stages
from tnep.files import shipped
from tnep.operators.stages import Retime
from tnep.problems import Problem
from tnep.search import Budget, Search, checkpoint
from tnep.solvers import fronts

RECIPES = sorted(path.stem for path in shipped("operators").glob("*.toml"))
pytestmark = pytest.mark.filterwarnings("ignore::tnep.TnepWarning")


def found(result):
    return result.total_cost if result.feasible else np.inf


@pytest.mark.parametrize("kind", KINDS)
def test_the_search_and_the_milp_equal_dynamic_programming(kind):
    timed = 0
    for seed in range(4):
        case = staged_case(kind, seed)
        result = tnep.plan(case, reasons=False)
        assert found(result) == pytest.approx(optimum(case), rel=1e-6) and result.evaluators_agree
        timed += any(stage.plan for stage in result.stages[1:])
        if kind not in ("maintenance", "reliability"):
            exact = tnep.plan(case, "milp", params={"heuristic": "none"}, reasons=False)
            assert found(exact) == pytest.approx(optimum(case), rel=1e-6)
            assert exact.status == ("optimal" if exact.feasible else "infeasible")
    assert timed


@pytest.mark.parametrize("kind", ["n-1", "maintenance", "economic"])
def test_a_poor_plan_gets_a_valid_bound(kind):
    case = next(c for seed in range(9) if optimum(c := staged_case(kind, seed)) < np.inf)
    result = tnep.plan(case, "random", max_evals=3, certify=True, certify_time=1, reasons=False)
    assert 0.5 * optimum(case) < result.lower_bound <= optimum(case) * (1 + 1e-6)


def test_the_shipped_case_beats_planning_backwards():
    result = tnep.plan("ieee24_staged", reasons=False)
    assert result.total_cost == pytest.approx(48 / 1.1**4 + 66 / 1.1**8 + 50 / 1.1**12)
    backwards = result.by_hand["backwards"]
    assert backwards.plan == tnep.plan("ieee24", reasons=False).plan
    assert backwards.total_cost == pytest.approx(
        tnep.evaluate("ieee24_staged", backwards).total_cost
    )
    assert backwards.saving == pytest.approx(backwards.total_cost - result.total_cost)
    assert not backwards.cut_short
    assert "saves 14 % over planning backwards" in tnep.report(result).answer


def test_it_beats_both_plans_that_are_made_by_hand():
    """Forwards takes the small line and regrets it. Backwards needs the large one at once."""
    rows = [(60, 10), (90, 13), (200, 26), (130, 16)]
    link = {"from_bus": 1, "to_bus": 2, "kind": "link", "existing": 0, "max_new": 1}
    case = tnep.make_case(
        [{"bus": 1, "load_mw": 0}, {"bus": 2, "load_mw": 0, "load_0_mw": 50, "load_5_mw": 200}],
        [{"bus": 1, "p_max_mw": 500}],
        [link | {"rating_mw": mw, "cost": cost} for mw, cost in rows],
        {"horizon.stages": [0, 5], "horizon.stage_weights": [1, 0.5]},
    )
    result = tnep.plan(case)
    assert (format_plan(result), result.total_cost) == ("1-2#2:1@0,1-2#4:1@5", 21)
    assert {way: own.saving for way, own in result.by_hand.items()} == {
        "forwards": 10 + 26 / 2 - 21,
        "backwards": 26 - 21,
    }


@pytest.mark.parametrize("kind", ["n-1", "maintenance", "reliability", "economic"])
def test_one_stage_gives_the_unstaged_plan(kind):
    case = tnep.load_case(staged_case(kind, 1), {"horizon.stages": [12]})
    staged, unstaged = (
        tnep.plan(tnep.load_case(case, {"horizon.stages": years}), reasons=False)
        for years in ([12], [])
    )
    assert staged.plan == unstaged.plan == staged.stages[0].plan
    scale = 1.08**-12 / case.settings.economics.annuity
    assert staged.total_cost == pytest.approx(scale * unstaged.total_cost)


@pytest.mark.parametrize("recipe", RECIPES)
def test_every_recipe_keeps_its_budget_and_repeats(recipe, monkeypatch):
    monkeypatch.setattr(fronts, "_CHECK_SECONDS", 0)
    case = tnep.load_case(staged_case("investment", 1), {"reliability.states": 20})
    result, twin = (tnep.plan(case, recipe, max_evals=59, workers=n, reasons=False) for n in (1, 2))
    assert result.feasible and result.evaluators_agree and result.evaluations <= 59
    assert result.total_cost == pytest.approx(total_of(case, parse_stages(case, result)))
    assert (format_plan(twin), twin.evaluations) == (format_plan(result), result.evaluations)
    for one in result.front.plans[:3] if result.front else ():
        assert one.values[0] == pytest.approx(total_of(case, parse_stages(case, one)))
    for most in (1, 2):
        assert (
            tnep.plan(
                river(), recipe if not result.front else "ga", max_evals=most, reasons=False
            ).evaluations
            <= most
        )


def test_a_network_is_priced_once_and_counted(monkeypatch):
    seen, figures = Counter(), Problem.figures

    def spy(problem, outcome):
        if not outcome.plain:
            seen.update((problem.case.settings.horizon.years, *new) for new in outcome.new.tolist())
        return figures(problem, outcome)

    monkeypatch.setattr(Problem, "figures", spy)
    result = tnep.plan(staged_case("maintenance", 1), reasons=False)
    assert set(seen.values()) == {1} and 30 < len(seen) <= 3 * result.evaluations


def test_the_mixed_encoding_has_a_k_for_each_stage():
    inner = staged_case("maintenance", 1)
    case = tnep.load_case(inner, {"maintenance.encoding": "mixed"})
    result = tnep.plan(case, max_evals=3000, reasons=False)
    assert {name.partition("@")[2] for name in result.given_k} == {"1", "6", "12"}
    assert optimum(inner) * (1 - 1e-9) <= result.total_cost <= optimum(inner) * 1.01
    assert tnep.evaluate(case, result).total_cost == pytest.approx(result.total_cost)
    assert tnep.evaluate(case, result, year=6).costs == pytest.approx(
        result.stages[1].network.costs
    )


def test_a_circuit_is_retimed_by_one_stage():
    search = Search(tnep.make_problem(river()), Budget(), 1)
    children = {tuple(Retime()(search, np.array([0.0, 2, 0]))) for _ in range(30)}
    assert children == {(1, 1, 0), (0, 1, 1)}
    assert search.problem.tidy([2, 2, 2]).tolist() == [[2, 1, 0]]


def test_pymoo_and_deap_get_the_stages():
    from deap import algorithms
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.optimize import minimize

    problem = tnep.to_pymoo(river())
    best = minimize(problem, GA(12, **problem.operators), ("n_gen", 6), seed=1)
    assert format_plan(problem.plan(best.X)) == "1-2:1@6,1-2:1@12"
    assert best.F[0] == pytest.approx(tnep.evaluate(river(), problem.plan(best.X)).total_cost)

    def evolve(search):
        toolbox = tnep.to_deap(search)
        algorithms.eaSimple(toolbox.population(12), toolbox, 0.5, 0.8, 15, verbose=False)

    assert format_plan(tnep.plan(river(), evolve)) == "1-2:1@6,1-2:1@12"


def test_a_term_of_your_own_is_paid_each_year_and_a_constraint_holds_in_each():
    early = tnep.Constraint("early", lambda of: 1 - of.new.sum(axis=1))
    problem = tnep.make_problem(river(), tnep.Term("rent", lambda of: of.new.sum(axis=1)), early)
    result = tnep.plan(problem)
    assert format_plan(result) == "1-2:1@1,1-2:1@12"
    rent = sum(1.08**-year * (1 + (year > 12)) for year in range(2, 38))
    assert result.costs["rent"] == pytest.approx(rent)


def test_alternatives_differ_in_what_they_build_and_keep_their_years():
    result = tnep.plan("ieee24_staged", alternatives=3, max_evals=2000, reasons=False)
    compared = tnep.compare("ieee24_staged", [result])
    assert len({str(one.plan) for one in result.alternatives}) == 3
    costs = [one.total_cost for one in result.alternatives]
    assert [one.total_cost for one in compared.plans] == pytest.approx(costs)
    assert all(one.feasible for one in compared.plans)


def test_a_large_network_is_planned_a_stage_at_a_time():
    growth = {"horizon.load_growth": 0.07, "horizon.generation_growth": 0.07}
    case = wide_case(1, 40, STAGED | growth)
    result = tnep.plan(case, params={"regions_from": 10}, reasons=False)
    assert result.feasible and result.evaluators_agree and result.stages[2].plan
    assert all(own.total_cost >= result.total_cost * (1 - 1e-9) for own in result.by_hand.values())


@pytest.mark.parametrize("generations", [2, 7, 9])
def test_a_run_that_dies_ends_as_an_unbroken_one(generations, tmp_path, monkeypatch):
    case = tnep.load_case("ieee24_staged")
    whole = tnep.plan(case, max_evals=3000, reasons=False)
    after = checkpoint.Checkpoint.after_generation

    def dying(self, state):
        self._due = 0
        after(self, state)
        if self._search.generation == generations:
            raise MemoryError

    with monkeypatch.context() as patched, pytest.raises(MemoryError):
        patched.setattr(checkpoint.Checkpoint, "after_generation", dying)
        tnep.plan(case, max_evals=3000, checkpoint=tmp_path, reasons=False)
    resumed = tnep.plan(case, max_evals=3000, checkpoint=tmp_path, reasons=False)
    same = [(r.evaluations, r.screened, r.by_hand, format_plan(r)) for r in (whole, resumed)]
    assert same[0] == same[1]


def test_a_study_keeps_the_years(tmp_path, ran):
    tnep.save_case(river(), tmp_path / "river")
    (tmp_path / "s.toml").write_text(
        'format = 1\nseeds = 2\nrecipes = ["memetic"]\nproblems = ["river"]\n'
        "[budget]\nevaluations = 12"
    )
    result = tnep.run_study(tmp_path / "s.toml", out=tmp_path / "out")
    assert {format_plan(run) for run in result.runs} == {"1-2:1@6,1-2:1@12"}


def test_a_saving_over_a_plan_that_the_budget_cut_short_says_so():
    result = tnep.plan("ieee24_staged", max_evals=300, reasons=False)
    assert result.by_hand["backwards"].cut_short and "The budget cut" in tnep.report(result).answer


def test_a_large_network_uses_its_whole_budget():
    growth = {"horizon.load_growth": 0.07, "horizon.generation_growth": 0.07}
    case, regions = wide_case(1, 40, STAGED | growth), {"regions_from": 10}
    result = tnep.plan(case, params=regions, max_evals=150, reasons=False)
    assert result.feasible and (result.stopped, result.evaluations) == ("max_evals", 150)
