import re
from dataclasses import fields, replace

import pytest
from networks import random_case

import tnep
from tnep.rendering.style import images
from tnep.solvers.result import PlanResult, TracePoint


def searched(evaluation, **changes):
    cost = evaluation.total_cost
    trace = (TracePoint(1, 0.0, 0, 50), TracePoint(9, 0.1, 2 * cost, 0), TracePoint(80, 1, cost, 0))
    run = {"algorithm": "memetic", "seed": 1, "evaluations": 500, "seconds": 2.0, "trace": trace}
    priced = {field.name: getattr(evaluation, field.name) for field in fields(evaluation)}
    return PlanResult(**priced | run | {"stopped": "no_progress"} | changes)


def test_the_tables_add_up_to_the_costs(rts):
    report = tnep.report(searched(rts))
    assert report.answer.startswith("Build 5 lines and replace 6 old lines, at a total cost of 23,")
    frames = report.frames()
    assert dict(zip(frames["plan"].corridor, frames["plan"].new, strict=True)) == rts.plan
    assert frames["plan"].cost.sum() == pytest.approx(rts.costs["lines"])
    assert frames["replacements"].cost.sum() == pytest.approx(rts.costs["replacement"])
    upkeep = sum(rts.costs[n] for n in ("maintenance", "preventive_repair", "corrective_repair"))
    assert frames["maintenance"].eval("cost * circuits").sum() == pytest.approx(upkeep)
    outages = sum(rts.costs[n] for n in ("transient_shedding", "forced_ens", "planned_ens"))
    assert frames["outages"].cost.sum() == pytest.approx(outages)


def test_a_line_and_its_maintenance_fit_80_columns(rts):
    lines = str(tnep.report(rts)).splitlines()
    assert max(map(len, lines)) <= 80
    assert [len(line.split()) for line in lines if line.startswith("13-23")][-1] == 12


def test_overloads_are_named():
    report = tnep.report(searched(tnep.evaluate("rts24"), trace=(TracePoint(1, 0, 1, 236),)))
    assert report.answer.startswith("No feasible plan was found")
    assert "Corridors 14-16 and 16-17 are overloaded, by 236.0 MW" in report.answer
    assert report.frames()["overloads"].corridor.tolist() == ["14-16", "16-17"]
    assert report.charts["convergence"].figure().axes[0].get_ylabel() == "Violation"


def test_shed_load_and_cut_off_buses_are_named():
    answer = tnep.report(tnep.evaluate("garver6")).answer
    assert "MW of load is not served" in answer and "No circuit joins bus 6" in answer


def test_a_failed_outage_and_a_users_constraint_are_named(garver):
    case = tnep.load_case("garver6", ["operation.dispatch=free", "operation.security=n-1"])
    few = tnep.Constraint("few circuits", lambda of: of.new.sum(axis=1) - 1)
    answer = tnep.report(tnep.evaluate(tnep.make_problem(case, few), garver.plan)).answer
    assert "It fails N-1" in answer and "The constraint few circuits is missed by 3" in answer


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "not a proven optimum"),
        ({"lower_bound": 110.0, "gap": 0.0, "status": "optimal"}, "No plan is cheaper"),
        ({"lower_bound": 99.0, "gap": 0.1}, "No plan can be more than 10 % cheaper"),
        ({"lower_bound": 99.0, "gap": 0.1, "bound_method": "relaxing X"}, "relaxing X"),
        ({"stopped": "interrupted"}, "when interrupted"),
        ({"evaluators_agree": False}, "WARNING: The fast and the plain evaluator disagree"),
    ],
)
def test_how_far_to_trust_the_plan(garver, changes, words):
    assert words in " ".join(str(tnep.report(searched(garver, **changes))).split())


def test_convergence_shows_feasible_plans_to_the_end_and_the_bound(garver):
    chart = tnep.report(searched(garver, lower_bound=99.0, gap=0.1)).charts["convergence"]
    lines = {line.get_label(): line.get_xydata() for line in chart.figure().axes[0].lines}
    assert lines["Best feasible plan"].tolist() == [[9, 220], [80, 110], [500, 110]]
    assert lines["Lower bound"][0, 1] == 99


def test_an_annuity_makes_the_total_yearly_and_not_the_circuits():
    case = tnep.load_case("garver6", ["economics.discount_rate=0", "economics.life_years=10"])
    report = tnep.report(tnep.evaluate(case, "2-6:4,3-5,4-6:2"))
    assert report.answer.endswith("20 cost units/yr.")
    assert report.frames()["plan"].cost.sum() == 200


def test_a_large_unit_of_money_keeps_its_decimals(garver):
    small = replace(garver, total_cost=0.1234, costs={"lines": 0.1234})
    assert "0.1234" in tnep.report(small).answer


@pytest.mark.parametrize("seed", range(4))
def test_any_network_gets_a_report(seed):
    model = {"model": "maintenance", "operation.dispatch": "economic"} if seed % 2 else {}
    result = tnep.evaluate(random_case(seed, model))
    report = tnep.report(result)
    assert ("not feasible" in report.answer) != result.feasible
    pictures = [images(figure, dpi=20)[1].decode() for figure in report.figures().values()]
    assert not re.search(r"\bnan\b", " ".join([str(report), *pictures]))
