"""What N-1 covers: `secured`, `monitored`, radial exemption and the outages of units."""

import numpy as np
import pytest
from exact_cases import costs_of, every_plan
from hourly_cases import ECONOMIC, PREVENTIVE, hourly_case
from networks import random_plans, wide_case
from ruled_cases import least_shed, parts, ruled_case

import tnep
from tnep.network.coverage import splitting
from tnep.problems import Outcome

N_1 = {"operation.security": "n-1"}
EXEMPT, UNITS = {"operation.radials": "exempt"}, {"operation.unit_outages": True}
RULES = [N_1, N_1 | EXEMPT, N_1 | UNITS, N_1 | EXEMPT | UNITS, PREVENTIVE, PREVENTIVE | UNITS]


def edited(case, table, **columns):
    data = case.to_dict()
    for name, values in columns.items():
        for row, value in zip(data[table], values, strict=False):
            row[name] = value
    return tnep.make_case(**data)


def spur(settings, **columns):
    """A ring of 1, 2 and 3, with bus 4 on a spur."""
    line = {"existing": 1, "max_new": 2, "x_pu": 0.1, "rating_mw": 100, "cost": 10}
    case = tnep.make_case(
        [{"bus": bus, "load_mw": mw} for bus, mw in enumerate([0, 20, 20, 30], 1)],
        [{"bus": 1, "p_max_mw": 100, "name": "Big"}, {"bus": 4, "p_max_mw": 10}],
        [{"from_bus": a, "to_bus": b, **line} for a, b in ((1, 2), (1, 3), (2, 3), (3, 4))],
        settings,
    )
    return edited(case, "corridors", **columns)


@pytest.mark.parametrize("seed", range(10))
def test_the_outages_that_split_are_those_that_add_a_part(seed):
    case = hourly_case(seed, buses=12)
    grid = tnep.make_problem(case).facets.grid
    for circuits in grid.existing + random_plans(case, 3, seed, density=0.2):
        left = (circuits - lost for lost in np.eye(len(circuits), dtype=int))
        expected = [parts(case, each) > parts(case, circuits) for each in left]
        assert splitting(grid, circuits).tolist() == expected


@pytest.mark.parametrize("seed", range(18))
def test_both_evaluators_shed_what_linprog_does(seed):
    case = ruled_case(seed, RULES[seed % 6], rows=2 * (seed % 4 == 3))
    facets, plans = tnep.make_problem(case).facets, random_plans(case, 2, seed, density=0.25)
    found = [Outcome(facets, plans, plain=plain).shortfall.outage_mw for plain in (False, True)]
    for plan, new in enumerate(plans):
        by_corridor, by_unit = least_shed(case, new)
        for lines, units in (np.split(mw[plan], [len(new)]) for mw in found):
            summed = lines.sum() if facets.security == "preventive" else lines
            assert summed == pytest.approx(by_corridor, abs=1e-5)
            assert units == pytest.approx(by_unit[: len(units)], abs=1e-5)
            assert len(units) == len(by_unit) * case.settings.operation.unit_outages


@pytest.mark.parametrize("seed", range(12))
def test_the_search_the_milp_and_brute_force_agree(seed):
    case = ruled_case(seed + 20, RULES[seed % 6], rows=3 * (seed % 4 == 3), few_plans=True)
    problem = tnep.make_problem(case)
    best = costs_of(problem, every_plan(problem)).min()
    exact = tnep.plan(case, "milp", params={"heuristic": "none"})
    assert exact.status == ("optimal" if best < np.inf else "infeasible")
    for result in (exact, tnep.plan(case, params={"stop.patience": 15})):
        assert result.evaluators_agree and tnep.report(result).answer
        assert (result.total_cost if result.feasible else np.inf) == pytest.approx(best)


def test_a_large_network_is_planned_by_the_rules():
    strict = tnep.plan(wide_case(1, 200, N_1), reasons=False)
    for rules, dearer in ((EXEMPT, False), (UNITS, True)):
        found = tnep.plan(case := wide_case(1, 200, N_1 | rules), reasons=False)
        assert found.feasible and found.evaluators_agree
        assert dearer or found.total_cost < strict.total_cost
        bare = [tnep.evaluate(case, evaluator=way).violation_mw for way in ("fast", "plain")]
        assert bare[0] == pytest.approx(bare[1])
        assert (bare[0] > tnep.evaluate(wide_case(1, 200, N_1)).violation_mw + 1) == dearer


def test_a_plan_that_only_doubles_a_spur_says_so_and_the_setting_spares_it():
    secured = tnep.plan(spur(N_1))
    assert secured.plan == {"3-4": 1}
    assert "only doubles a radial spur" in tnep.report(secured).answer
    assert "operation.radials = exempt" in tnep.report(secured).answer
    spared = tnep.plan(spur(N_1 | EXEMPT))
    assert spared.plan == {} and spared.details["exempt"] == ["3-4"]
    assert "split the network: corridor 3-4." in " ".join(spared.notes)
    assert tnep.plan(spur(N_1, secured=["", "", "", "no"])).details["unsecured"] == ["3-4"]


def test_a_unit_that_nothing_can_replace_is_named():
    found = tnep.plan(spur(N_1 | UNITS), max_evals=20)
    assert not found.feasible and found.outages[0].corridor == "unit Big at bus 1"
    assert found.outages[0].shed_mw == pytest.approx(60)
    assert "without unit Big at bus 1, the others can give 10.0 MW" in found.obstacle


def test_after_a_unit_is_lost_the_others_rise_above_a_fixed_schedule():
    case = edited(spur({}), "generators", p_fixed_mw=[70, 0], p_max_mw=[100, 100])
    rules = N_1 | EXEMPT | UNITS | {"operation.dispatch": "fixed"}
    assert tnep.evaluate(tnep.load_case(case, rules)).feasible


def test_the_rules_leave_prices_and_indices_of_outages_alone():
    case, plan = tnep.load_case("rts24"), "6-10,11-14,14-16,14-17,17-18"
    loose = edited(case, "corridors", secured=["no"] * 99, monitored=["no"] * 99)
    for way in ("fast", "plain"):
        usual, ruled = (tnep.evaluate(each, plan, evaluator=way) for each in (case, loose))
        assert usual.costs == ruled.costs and usual.costs["forced_ens"] > 0
    usual, ruled = (tnep.assess(each, max_states=2000).system for each in (case, loose))
    assert usual == ruled


@pytest.mark.parametrize("form", ["case", "case.xlsx", "case.m"])
def test_the_rules_are_saved_with_a_case(form, tmp_path):
    case = spur(N_1 | EXEMPT | UNITS, secured=["No", True, 0, ""], monitored=["y", "FALSE"])
    tnep.save_case(case, tmp_path / form)
    again = tnep.load_case(tmp_path / form)
    assert again.corridors["secured"].tolist() == ["no", "yes", "no", ""]
    assert again.corridors["monitored"].tolist() == ["yes", "no", "", ""]
    assert again.settings.operation == case.settings.operation and again.settings.format == 2


def test_rules_that_cannot_hold_are_refused_or_warned_of():
    with pytest.raises(tnep.InputError, match="row 2, column secured: 'maybe'"):
        spur(N_1, secured=["yes", "maybe"])
    with pytest.raises(tnep.InputError, match="column monitored: a link is held"):
        spur(N_1, kind=["link"], monitored=["no"])
    with pytest.raises(tnep.InputError, match=r"operation\.unit_outages: the economic model"):
        tnep.evaluate(hourly_case(0, ECONOMIC | N_1 | UNITS))
    for rules in (EXEMPT, UNITS, PREVENTIVE | EXEMPT):
        (key,) = rules.keys() - PREVENTIVE.keys()
        assert f"{key} changes nothing" in " ".join(tnep.evaluate(spur(rules)).warnings)


def test_a_spur_that_another_hour_needs_is_not_called_only_doubled():
    data = spur(N_1, rating_mw=[100, 100, 100, 15], emergency_mw=[100] * 4).to_dict()
    for bus, profile in zip(data["buses"], ["", "day", "day", "night"], strict=True):
        bus["profile"] = profile
    found = tnep.plan(tnep.make_case(**data, profiles={"day": [1, 0], "night": [0.2, 1]}))
    assert found.plan == {"3-4": 1} and "doubled_spurs" not in found.details
