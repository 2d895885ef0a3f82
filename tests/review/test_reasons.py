import numpy as np
import pytest
from hourly_cases import ECONOMIC, PREVENTIVE, hourly_case
from networks import random_case, random_plans, wide_case
from ruled_cases import ruled_case

import tnep
from tnep.case import name_plan
from tnep.review import checking

N_1 = {"operation.security": "n-1"}
MAINTENANCE = {"model": "maintenance", "operation.dispatch": "economic"}
RELIABILITY = {"model": "reliability", "reliability.states": 30}
CASES = [
    lambda seed: random_case(seed, oddities=True),
    lambda seed: random_case(seed, N_1 | {"operation.dispatch": "fixed"}),
    lambda seed: random_case(seed, MAINTENANCE),
    lambda seed: random_case(seed, RELIABILITY, buses=4),
    lambda seed: hourly_case(seed, N_1),
    lambda seed: hourly_case(seed, PREVENTIVE),
    lambda seed: hourly_case(seed, ECONOMIC | (N_1 if seed % 2 else {})),
    lambda seed: ruled_case(seed, N_1 | {"operation.unit_outages": True}),
]


def fewer(plan, corridor):
    return plan | {corridor: plan[corridor] - 1}


@pytest.mark.parametrize("seed", range(16))
def test_a_reason_is_the_evaluation_of_the_smaller_plan(seed):
    """For the best plan, and for one at random, which may be infeasible or wasteful."""
    problem = tnep.make_problem(CASES[seed % 8](seed))
    if seed < 8:
        found = tnep.plan(problem, max_evals=80)
    else:
        found = tnep.check(problem, name_plan(problem.case, random_plans(problem.case, 1, seed)[0]))
    assert [reason.corridor for reason in found.reasons] == list(found.plan)
    for reason in found.reasons:
        smaller = tnep.evaluate(problem, fewer(found.plan, reason.corridor))
        assert reason.feasible == smaller.feasible
        assert reason.total_cost == pytest.approx(smaller.total_cost, rel=1e-6)
        assert reason.violation_mw == pytest.approx(smaller.violation_mw, abs=1e-5)
        assert all(loading > 1 for loading in reason.loadings) and reason.corridor in reason.words
        if found.feasible and not smaller.feasible:
            assert reason.limits or reason.cut_off
        if found.feasible and smaller.violations.get("n-1") == smaller.violation_mw > 0:
            shed = {row.corridor: row.shed_mw for row in smaller.outages}
            assert shed[reason.outage] == pytest.approx(max(shed.values()), abs=1e-5)
            assert reason.shed_mw == pytest.approx(shed[reason.outage], abs=1e-5)
    assert "nan" not in str(tnep.report(found)).split()


def two_towns(settings, names=("", "", "")):
    """Bus 207 hangs on 208, which the plant feeds over two lines of 60 MW."""
    line = {"max_new": 2, "x_pu": 0.1, "cost": 10}
    loads = zip((1, 208, 207), (0, 50, 30), names, strict=True)
    return tnep.make_case(
        [{"bus": bus, "load_mw": mw, "name": name, "ens_forced": 900} for bus, mw, name in loads],
        [{"bus": 1, "p_max_mw": 200, "cost_c1": 10}],
        [
            {"from_bus": 1, "to_bus": 208, "existing": 2, "rating_mw": 60, **line},
            {"from_bus": 207, "to_bus": 208, "existing": 1, "rating_mw": 100, **line},
        ],
        settings,
    )


def test_the_reasons_in_words():
    first, second = tnep.plan(two_towns(N_1)).reasons
    assert first.words == (
        "Without a third 1-208, the loss of another loads what is left of 1-208 to 133 %, 20.0 MW "
        "too much. That sheds 20.0 MW."
    )
    assert (first.outage, first.limits, first.overload_mw) == (
        "1-208",
        ("1-208",),
        pytest.approx(20),
    )
    assert second.words == (
        "Without a second 207-208, the loss of the first cuts off bus 207. That sheds 30.0 MW."
    )
    named = tnep.check(two_towns(N_1, ("Plant", "Bardeen", "Baker")), "1-208,207-208").reasons[1]
    assert (
        "207-208 (Baker to Bardeen), the loss of the first cuts off bus 207 (Baker)" in named.words
    )


def test_a_needless_circuit_is_called_so():
    (reason,) = tnep.check(two_towns({}), "207-208").reasons
    assert reason.feasible and not reason.limits and reason.outage is None
    assert reason.words.endswith("207-208, the plan is still feasible, and 10 cost units cheaper.")


def test_a_circuit_that_pays_gives_its_money_and_its_outage():
    reason = tnep.check(
        two_towns({"model": "economic", "horizon.years": 1, "horizon.load_growth": 1}), "1-208"
    ).reasons[0]
    assert reason.limits == ("1-208",) and reason.loadings == pytest.approx([160 / 120])
    assert (
        f"rises by {40 * 8760 * (900 - 10) - 10:,} cost units, most under 'Load shed'"
        in reason.words
    )
    (reason,) = tnep.check("rbts", "5-6").reasons
    assert (reason.outage, reason.cut_off, reason.shed_mw) == ("5-6", ("6",), pytest.approx(20))


def test_a_plan_has_what_check_gives_and_keeps_it_when_saved(tmp_path):
    case = tnep.load_case("garver6", N_1)
    found = tnep.plan(case)
    checked = tnep.check(case, found)
    for name in ("reasons", "overloads", "relieved", "splits", "basis", "margin"):
        assert getattr(found, name) == getattr(checked, name)
    page = (tnep.save(found, tmp_path) / "report.html").read_text("utf-8")
    assert all(reason.words in page for reason in found.reasons)
    assert tnep.load_result(tmp_path) == found
    assert tnep.load_result(tnep.save(checked, tmp_path)) == checked
    assert "reasons" not in tnep.plan(case, reasons=False).to_dict()


def test_a_short_limit_leaves_out_the_cheapest_reasons_and_says_so(monkeypatch):
    monkeypatch.setattr(checking, "_guess", lambda *_: checking._Guess(0, 0, 9.9))
    found = tnep.plan(wide_case(0, 30, N_1), max_evals=300)
    costs = {row.corridor: row.cost for row in found.corridors if row.new}
    assert sorted(costs[r.corridor] for r in found.reasons) == sorted(costs.values())[-2:]
    assert f"reasons for the {len(costs) - 2} cheapest corridors" in " ".join(found.notes)


@pytest.mark.parametrize("seed", range(16))
def test_the_margin_is_where_evaluating_more_load_begins_to_fail(seed):
    case = CASES[(0, 1, 2, 4, 5, 6, 7, 4)[seed % 8]](seed + 30)
    plan = name_plan(case, np.minimum(case.corridors["max_new"], 1 + seed % 2).astype(int))
    margin = tnep.check(case, plan).margin

    def holds(share):
        data, yearly = case.to_dict(), (1 + share) ** (1 / 15) - 1
        units = yearly * bool(margin and margin.dispatch_grows)
        data["settings"]["horizon"] = {
            "years": 15,
            "load_growth": yearly,
            "generation_growth": units,
        }
        for row in data["buses"]:
            row["shunt_mw"] = row.get("shunt_mw", 0) * (1 + share)
        try:
            found = tnep.evaluate(tnep.make_case(**data), plan, evaluator="fast")
        except tnep.InputError as error:
            assert "beyond all generation" in str(error) and margin.cause == "generation"
            return False
        return found.feasible and not found.costs.get("shedding")

    assert holds(margin.share if margin else 0) == bool(margin)
    assert not margin or margin.cause == "none" or not holds(margin.share + 0.001)


def test_the_margin_names_what_ends_it():
    margin = tnep.check(two_towns(N_1), "1-208,207-208").margin
    assert (margin.share, margin.mw, margin.cause, margin.outage) == (0.5, 40, "network", "1-208")
    margin = tnep.check(two_towns({}), "1-208:2").margin
    assert (margin.share, margin.cause) == (1.5, "generation")


def test_a_reason_gives_only_what_the_circuit_changes():
    grown = {"horizon.years": 1, "horizon.load_growth": 0.75}
    first, second = tnep.check(two_towns(N_1 | grown), "1-208,207-208:2").reasons
    assert first.words.endswith("That sheds 20.0 MW.") and first.outage is None
    assert second.words.endswith("the plan fails no worse than it does now.") and not second.outage
    grown["horizon.years"], grown["horizon.load_growth"] = 2, 0.55
    (reason,) = tnep.check(two_towns(grown), "1-208").reasons
    assert reason.words.endswith("That sheds 72.2 MW, against 12.2 MW with the circuit.")
    capped = tnep.load_case("rbts", {"reliability.max_eens": 10.4})
    assert "misses the constraint max_eens by 0.0" in tnep.check(capped, "5-6,1-3").reasons[0].words


def test_a_margin_that_needs_more_units_says_so():
    result = tnep.check(two_towns({"operation.dispatch": "economic"}), "1-208:2")
    assert (result.margin.share, result.margin.reserve) == pytest.approx((2, 1.5))
    assert (
        "Without growth the units run out at 150.0 %" in dict(tnep.report(result).facts)["Margin"]
    )


def test_a_plan_survives_a_network_without_it_that_has_no_flow():
    data = two_towns({}).to_dict()
    data["corridors"].append(data["corridors"][1] | {"x_pu": -0.1, "max_new": 0})
    found = tnep.plan(tnep.make_case(**data), lambda search: search.evaluate([0, 1]) and None)
    assert found.feasible and found.reasons is None
    assert "reactances cancel" in " ".join(found.notes)
