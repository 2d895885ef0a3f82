"""Profiles, links, ties, emergency ratings and preventive N-1, where all load must be served."""

import numpy as np
import pytest
from exact_cases import costs_of, every_plan
from hourly_cases import PREVENTIVE, by_row, hourly_case
from networks import random_plans

import tnep
from tnep.problems import Outcome

CORRECTIVE = {"operation.security": "n-1"}
SECURITY = [{}, CORRECTIVE, PREVENTIVE]


@pytest.mark.parametrize("seed", range(30))
def test_the_shedding_in_the_worst_hour_is_that_of_linprog(seed):
    security = SECURITY[seed % 3]
    case = hourly_case(seed, security, rows=3 * (seed % 2))
    facets, plans = tnep.make_problem(case).facets, random_plans(case, 2, seed)
    found = [Outcome(facets, plans, plain=plain).shortfall for plain in (False, True)]
    for plan, new in enumerate(plans):
        intact, outages = by_row(case, new, priced=False).max(), np.zeros(len(new))
        if security is PREVENTIVE:
            outages = by_row(case, new, priced=False, secure=True).max() - intact
        for lost in np.flatnonzero(facets.grid.existing + new) if security is CORRECTIVE else ():
            outages[lost] = by_row(case, new, priced=False, lost=lost).max()
        for intact_mw, outage_mw in found:
            assert intact_mw[plan] == pytest.approx(intact, abs=1e-5)
            summed = outage_mw[plan].sum() if security is PREVENTIVE else outage_mw[plan]
            assert summed == pytest.approx(outages, abs=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_larger_networks_keep_to_the_compiled_path(seed, monkeypatch):
    """From 20 buses the outages start from a dispatch with a margin, and with flow on the links."""
    case = hourly_case(seed, CORRECTIVE, rows=0, buses=24)
    facets, plans = tnep.make_problem(case).facets, random_plans(case, 4, seed, density=0.5)
    plans[0] = facets.grid.max_new
    plain = Outcome(facets, plans, plain=True).shortfall
    monkeypatch.setattr("tnep.network.security.Contingencies", None)
    for ours, theirs in zip(Outcome(facets, plans).shortfall, plain, strict=True):
        assert ours == pytest.approx(theirs, abs=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_the_search_the_milp_and_brute_force_agree(seed):
    rules = SECURITY[seed % 3] | ({"operation.dispatch": "economic"} if seed % 4 == 3 else {})
    case = hourly_case(
        seed, rules, rows=(0, 3, 50, 3)[seed % 4], few_plans=True, oddities=seed > 17
    )
    problem = tnep.make_problem(case)
    best = costs_of(problem, every_plan(problem)).min()
    exact, found = (
        tnep.plan(case, "milp", params={"heuristic": "none"}),
        tnep.plan(case, params={"stop.patience": 15}),
    )
    assert exact.status == ("optimal" if best < np.inf else "infeasible")
    for result in (exact, found):
        assert result.evaluators_agree and tnep.report(result).answer
        assert (result.total_cost if result.feasible else np.inf) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(8))
def test_the_maintenance_model_has_links_at_their_set_flow(seed):
    rules = {"model": "maintenance", "operation.dispatch": "economic", "operation.outages": "all"}
    case = hourly_case(seed, rules | {"losses.price_per_mwh": 10}, rows=3 * (seed % 2))
    problem = tnep.make_problem(case)
    plans = random_plans(case, 6, seed, density=0.9)
    fast, plain = (problem.score(problem.encode(plans), plain=plain) for plain in (False, True))
    assert fast.violation == pytest.approx(plain.violation, abs=1e-6)
    assert fast.cost == pytest.approx(plain.cost, rel=1e-5)
    found = tnep.evaluate(case)
    links = [row for row in found.corridors if row.kind == "link"]
    held = (case.corridors["set_mw"] * case.corridors["existing"])[problem.facets.grid.link]
    assert sum(link.flow_mw for link in links) == held.sum()
    assert any("only that of the highest load" in w for w in found.warnings) == bool(seed % 2)


def triangle(settings=None, **first):
    """90 MW go from A to C, directly and by way of B."""
    buses = [{"bus": "A", "load_mw": 0}, {"bus": "B", "load_mw": 0}, {"bus": "C", "load_mw": 90}]
    line = {"existing": 1, "max_new": 0, "x_pu": 0.1, "rating_mw": 100}
    lines = [line | {"from_bus": a, "to_bus": b} for a, b in ("AB", "BC", "AC")]
    lines[0] |= first
    return tnep.make_case(buses, [{"bus": "A", "p_max_mw": 100}], lines, settings)


@pytest.mark.parametrize("evaluator", ["fast", "plain"])
def test_a_tie_has_equal_angles_and_a_rating(evaluator):
    flows = [row.flow_mw for row in tnep.evaluate(triangle(x_pu=0), evaluator=evaluator).corridors]
    assert flows == pytest.approx([45, 45, 45])
    tight = tnep.evaluate(triangle(x_pu=0, rating_mw=40), evaluator=evaluator)
    assert tight.violation_mw == pytest.approx(10, abs=1e-9)


def test_ties_in_a_loop_share_their_ratings():
    data = triangle().to_dict()
    for line in data["corridors"]:
        line |= {"x_pu": 0, "rating_mw": 40}
    assert tnep.evaluate(tnep.make_case(**data), evaluator="fast").violation_mw == pytest.approx(10)


@pytest.mark.parametrize("security", [CORRECTIVE, PREVENTIVE])
def test_an_emergency_rating_holds_only_after_an_outage(security):
    assert tnep.evaluate(triangle(security, rating_mw=60)).violation_mw == pytest.approx(30)
    assert tnep.evaluate(triangle(security, rating_mw=60, emergency_mw=90)).feasible
    intact = tnep.evaluate(triangle(security, rating_mw=20, emergency_mw=90))
    assert intact.violations["load_shed"] == pytest.approx(30)


def test_preventive_n_1_is_stricter_than_corrective_and_lists_what_it_leaves_out():
    """Each of the two ways into C is secure only if the other side gives all that it can."""
    buses = [{"bus": bus, "load_mw": 100 * (bus == "C")} for bus in "ABCD"]
    units = [{"bus": bus, "p_max_mw": 100} for bus in "AB"]
    line = {"existing": 1, "max_new": 0, "x_pu": 0.1, "rating_mw": 100}
    lines = [line | {"from_bus": a, "to_bus": b} for a, b in ("AC", "BC", "AB", "CD")]
    lines[2]["rating_mw"] = 30
    assert tnep.evaluate(tnep.make_case(buses, units, lines, CORRECTIVE)).feasible
    found = tnep.evaluate(tnep.make_case(buses, units, lines, PREVENTIVE))
    assert found.violation_mw == pytest.approx(40)
    assert found.details["left_out"] == ["C-D"]
    assert "not feasible in year 0 under preventive N-1" in tnep.report(found).answer
    assert any("corridor C-D" in note for note in found.notes)


def test_a_shortage_in_one_hour_is_named_as_beyond_any_line():
    data = triangle().to_dict()
    data["generators"][0]["profile"] = "sun"
    profiles = {"time": ["noon", "night"], "hours": [4380, 4380], "sun": [1, 0.2]}
    found = tnep.evaluate(tnep.make_case(**data, profiles=profiles))
    assert (found.violation_mw, found.unavoidable_mw) == pytest.approx((70, 70))
    assert "row 2 (night)" in found.obstacle


@pytest.mark.parametrize("seed", range(8))
def test_ties_in_a_loop_share_anew_after_an_outage(seed):
    data = hourly_case(seed, PREVENTIVE, few_plans=True).to_dict()
    for line in data["corridors"][::2] + data["corridors"][-2:]:
        line |= {"kind": "line", "x_pu": 0, "set_mw": 0, "existing": 1, "reverse_mw": None}
    case = tnep.make_case(**data)
    new = random_plans(case, 1, seed)[0]
    found = tnep.evaluate(case, dict(zip(case.corridor_names, new.tolist(), strict=True)))
    truth = by_row(case, new, priced=False, secure=True).max()
    assert found.violation_mw == pytest.approx(truth, abs=1e-5)
