from functools import cache
from itertools import product

import numpy as np
import pytest
from networks import random_case
from reliability_brute import brute_force, weak_case

from tnep import (
    Constraint,
    InputError,
    Term,
    assess,
    evaluate,
    load_case,
    load_result,
    make_case,
    make_problem,
    plan,
    rank_reinforcements,
    report,
)
from tnep.case import name_plan
from tnep.operators.guided import SiMutation
from tnep.reliability.compare import Variant, compare
from tnep.search import Budget, Search

PRICED = {"model": "reliability", "economics.discount_rate": 0.1, "economics.life_years": 30}
PRICED |= {"reliability.states": 800}
PLANS = np.array(list(product([0, 1], repeat=5)))


@cache
def every_plan(seed):
    """Each plan's yearly investment and its indices, by an enumeration of its own."""
    case = weak_case(seed, PRICED)
    found = compare(case, [Variant(added=new) for new in PLANS], tolerance=0.001)
    indices = {
        name: np.array([found.by_bus(name, v).value for v in range(32)])
        for name in ("eens", "lole", "eic")
    }
    indices["system_lole"] = np.array([found.indices(v).lole.value for v in range(32)])
    served = ~make_problem(weak_case(seed)).score(PLANS).violation.astype(bool)
    return PLANS @ case.corridors["cost"] * case.settings.economics.annuity, served, indices


def test_rbts_builds_a_second_5_6_and_nothing_else(cli, tmp_path):
    ran = cli("plan", "rbts", "--max-evals", 150, "--json")
    stored, exact = ran.json, assess("rbts", "5-6").system.eic.value
    assert stored["plan"] == {"5-6": 1} and stored["evaluators_agree"]
    assert stored["costs"]["lines"] == pytest.approx(281_110, abs=1)
    assert stored["total_cost"] == pytest.approx(281_110 + exact, rel=1e-3)
    assert stored["reliability"]["system"]["eic"]["value"] == exact
    # Brute force: only plans that cost less to build than this one's total could beat it.
    case = load_case("rbts")
    yearly = dict(
        zip(
            case.corridor_names,
            case.corridors["cost"] * case.settings.economics.annuity,
            strict=True,
        )
    )
    assert 2 * min(yearly.values()) > stored["total_cost"]
    for name, cost in {"": 0, **yearly}.items():
        if cost < stored["total_cost"] and name != "5-6":
            assert cost + assess(case, name, order=1).system.eic.value > stored["total_cost"]
    (tmp_path / "result.json").write_text(ran.out)
    assert {"reliability", "buses"} <= report(load_result(tmp_path)).tables.keys()


def test_components_equal_brute_force():
    case, new = weak_case(0, PRICED), np.array([0, 1, 0, 0, 1])
    truth, found = brute_force(case, new), make_problem(case).outcome(new[None]).reliability
    assert found.eens[0] == pytest.approx(8760 * truth["epns"][0], rel=1e-3)
    assert found.lole[0] == pytest.approx(8760 * truth["lolp"][0], rel=1e-3)
    assert found.bus_lole[0] == pytest.approx(8760 * truth["lolp"][1:], rel=1e-3, abs=1e-4)
    assert found.eic[0] == pytest.approx(
        8760 * truth["epns"][1:] @ case.buses["ens_forced"], rel=1e-3
    )
    assert found.si[0] == pytest.approx(
        rank_reinforcements(case, name_plan(case, new)).si.value, rel=1e-2
    )


def test_the_search_equals_brute_force():
    yearly, served, indices = every_plan(0)
    totals = np.where(served, yearly + indices["eic"].sum(axis=1), np.inf)
    case = weak_case(0, PRICED)
    result = plan(case, params={"stop.patience": 10})
    assert result.plan == name_plan(case, PLANS[totals.argmin()])
    assert result.total_cost == pytest.approx(totals.min(), rel=1e-3)


@pytest.mark.parametrize("cap", ["lole", "eens", "bus_lole", "bus_eens"])
def test_caps_on_the_investment_model(cap):
    yearly, served, indices = every_plan(0)
    values = {
        "lole": indices["system_lole"],
        "eens": indices["eens"].sum(axis=1),
        "bus_lole": indices["lole"].max(axis=1),
        "bus_eens": indices["eens"].max(axis=1),
    }[cap]
    most = float(np.sqrt(values[0] * values.min()))
    case = weak_case(
        0,
        PRICED | {"model": "investment", "reliability.states": 200, f"reliability.max_{cap}": most},
    )
    problem = make_problem(case)
    assert (problem.score(PLANS).violation == 0).tolist() == (served & (values <= most)).tolist()
    built = plan(problem, "si")
    assert built.feasible and built.costs.keys() == {"lines", "substations"}
    assert built.total_cost >= yearly[served & (values <= most)].min() * (1 - 1e-9)


def test_a_cap_that_generation_alone_breaks_is_explained():
    result = evaluate(weak_case(0, {"reliability.max_lole": 0.001}), evaluator="fast")
    assert not result.feasible and result.violation_mw == 0
    assert any("generation alone" in note for note in result.notes)


def test_weights_from_the_case_equal_terms_from_python():
    weights = {"eens_weight": 3000, "lole_weight": 50, "si_weight": 1e5, "eic_weight": 0.5}
    filed = make_problem(weak_case(9, {"reliability": weights | {"max_si": 0.01}}))
    coded = make_problem(
        weak_case(9),
        Term("energy", lambda of: 3000 * of.reliability.eens + 0.5 * of.reliability.eic),
        Term("rest", lambda of: 50 * of.reliability.lole + 1e5 * of.reliability.si),
        Constraint("gain", lambda of: of.reliability.si - 0.01),
    )
    for ours, theirs in zip(filed.score(PLANS[:8]), coded.score(PLANS[:8]), strict=True):
        assert ours == pytest.approx(theirs)
    plain, fast = evaluate(filed), evaluate(filed, evaluator="fast")
    assert plain.costs == pytest.approx(fast.costs, rel=1e-7)
    assert plain.si.value == pytest.approx(plain.judged["si"], rel=0.02)
    assert "reliability" in report(plain).tables


def test_a_score_hangs_on_neither_batch_nor_workers_and_is_close_to_a_fresh_one():
    problem = make_problem("rts79")
    plans = np.random.default_rng(0).random((4, 34)) < 0.1
    together = problem.score(plans).cost
    assert together.tolist() == [problem.score(one, workers=2).cost[0] for one in plans]
    result = evaluate(problem, "7-8", evaluator="fast")
    fresh = result.reliability.system.eic
    assert result.reliability.method == "monte-carlo" and 0 < fresh.error < 0.01 * fresh.value
    assert (
        result.costs["eic"] == pytest.approx(fresh.value, rel=0.01)
        and result.costs["eic"] != fresh.value
    )


def test_thinning_has_no_bias():
    new = np.array([1, 0, 1, 0, 0])
    truth = 8760 * brute_force(weak_case(9), new)["epns"][0]
    cases = (weak_case(9, {"reliability": {"states": 10, "seed": seed}}) for seed in range(8))
    found = [make_problem(case).outcome(new[None]).reliability.eens[0] for case in cases]
    assert np.std(found) > 0 and abs(np.mean(found) - truth) < 3.5 * np.std(found) / np.sqrt(8)


@pytest.mark.parametrize("outages", ["existing", "all"])
def test_maintained_rates_feed_the_components(outages):
    settings = {"model": "maintenance", "operation.dispatch": "fixed", "operation.outages": outages}
    case = random_case(
        3, settings | {"reliability": {"eens_weight": 1, "states": 300}}, buses=4, most_new=1
    )
    built = plan(case, max_evals=30)
    assert built.feasible and built.evaluators_agree and built.maintenance
    assert built.judged["eens"] == pytest.approx(built.reliability.system.eens.value, rel=0.01)
    if outages == "existing":
        # The same network, with each maintained line as a corridor of its own at its printed rates.
        data, rates = case.to_dict(), {line.corridor: line for line in built.maintenance}
        rows = []
        for name, row in zip(case.corridor_names, data["corridors"], strict=True):
            rows.append(row | {"existing": built.plan.get(name, 0)})
            if line := rates.get(name):
                row |= {
                    "permanent_rate": line.permanent_rate,
                    "permanent_hours": line.permanent_hours,
                }
        twin = assess(make_case(**data | {"corridors": data["corridors"] + rows}))
        assert built.reliability.transmission.eens.value == pytest.approx(
            twin.transmission.eens.value, rel=0.01
        )
        assert twin.transmission.eens.value < 0.9 * assess(case, built).transmission.eens.value


def test_eic_needs_prices():
    with pytest.raises(InputError, match="ens_forced"):
        plan(load_case("garver6_reliability", {"model": "reliability"}))


def test_the_si_recipe_follows_li_et_al():
    """3-5 is their first choice, for the system and for its cost."""
    result = plan(load_case("garver6_reliability", {"reliability.max_eens": 6000}), "si")
    assert result.plan == {"3-5": 1} and result.feasible


def test_si_guides_a_model_with_no_outage_data():
    built = plan("garver6", "si")
    assert built.feasible and built.reliability is None
    search = Search(make_problem("garver6"), Budget(), seed=1)
    search.evaluate(search.problem.lower)
    child = SiMutation(tries=15)(search, search.problem.lower)
    ranked = rank_reinforcements("garver6")
    worth = {name: gain.value / ranked.costs[name] for name, gain in ranked.gains.items()}
    best = [{name: 1} for name in worth if worth[name] == pytest.approx(max(worth.values()))]
    assert name_plan(search.problem.case, child) in best == [{"2-3": 1}, {"3-5": 1}]
    assert search.evaluations == 1 + 15


def test_the_si_mutation_fits_any_recipe_and_repeats():
    case = weak_case(0, PRICED | {"reliability.states": 30})
    params = {"mutation": {"use": "si", "rate": 0.5, "load": "year"}, "stop.generations": 12}
    one, two = (plan(case, "dcga", params=params, workers=w, reasons=False) for w in (1, 2))
    assert (one.plan, one.total_cost, one.evaluations) == (
        two.plan,
        two.total_cost,
        two.evaluations,
    )


def test_the_plain_evaluator_remembers_nothing():
    problem = make_problem(load_case("rts79", {"reliability.states": 30}))
    assert len({problem.score(problem.lower, plain=True).cost[0] for _ in range(3)}) == 1


def test_base_rates_are_owned_up_to_in_the_maintenance_model():
    settings = {"model": "maintenance", "operation.dispatch": "fixed"}
    case = random_case(3, settings, buses=4, most_new=1)
    for result in (assess(case, order=1), rank_reinforcements(case, order=1)):
        assert any("base rates" in note for note in result.notes)
    weighed = load_case(case, {"reliability": {"eens_weight": 1, "states": 10}})
    assert not any("base rates" in n for n in evaluate(weighed, evaluator="fast").reliability.notes)
