import numpy as np
import pytest
from exact_cases import costs_of, every_plan, rows_of
from hourly_cases import ECONOMIC, PREVENTIVE, hourly_case, running_cost
from networks import random_plans
from scipy.optimize import minimize_scalar
from study_tools import write_study

import tnep
from tnep.case import name_plan, parse_plan
from tnep.files import shipped

SECURITY = [{}, PREVENTIVE]


def two_buses(settings=None, profiles=None, **changes):
    """Cheap power in the west, and 100 MW of load behind a line of 60."""
    buses = [{"bus": "W", "load_mw": 0}, {"bus": "E", "load_mw": 100, "ens_forced": 1000}]
    units = [
        {"bus": "W", "p_max_mw": 200, "cost_c1": 10} | changes.get("west", {}),
        {"bus": "E", "p_max_mw": 30, "cost_c1": 50} | changes.get("east", {}),
    ]
    line = {"from_bus": "W", "to_bus": "E", "existing": 1, "max_new": 1, "x_pu": 0.1, "cost": 1e6}
    line |= {"rating_mw": 60} | changes.get("line", {})
    return tnep.make_case(
        buses, units, [line], {"model": "economic"} | (settings or {}), None, profiles
    )


@pytest.mark.parametrize("evaluator", ["fast", "plain"])
def test_a_year_worked_by_hand(evaluator):
    """With wind, 60 MW come from the west. Without, 20; the east gives 30, and the rest is shed."""
    west = {"profile": "wind", "carrier": "wind"}
    case = two_buses(profiles={"hours": [8000, 760], "wind": [1, 0.1]}, west=west)
    found = tnep.evaluate(case, evaluator=evaluator)
    generation, shed_mwh = 8000 * (600 + 1500) + 760 * (200 + 1500), 8000 * 10 + 760 * 50
    assert found.feasible
    assert found.costs == pytest.approx(
        {"lines": 0, "substations": 0, "generation": generation, "shedding": 1000 * shed_mwh}
    )
    details = found.details
    assert (details["shed_mwh"], details["shed_hours"]) == pytest.approx((shed_mwh, 8760))
    assert details["congestion"] == [
        pytest.approx(
            {"corridor": "W-E", "hours_at_limit": 8000, "rent": 8000 * 60 * 990, "most_mw": 60}
        )
    ]
    wind = details["carriers"][0]
    assert (wind["carrier"], wind["spilled_mwh"]) == ("wind", pytest.approx(8000 * 140))
    prices = [bus["mean_price"] for bus in details["prices"]]
    assert prices == pytest.approx([(8000 * 10 + 760 * 1000) / 8760, 1000])
    curve = details["flow_durations"]["W-E"]
    assert curve.count(20) / len(curve) == pytest.approx(760 / 8760, abs=0.006)
    built = tnep.evaluate(case, "W-E", evaluator=evaluator)
    assert built.details["before"] == pytest.approx(
        {"generation": generation, "shedding": 1000 * shed_mwh}
    )


@pytest.mark.parametrize("seed", range(24))
def test_both_evaluators_agree_with_linprog(seed):
    rows = (0, 3, 5)[seed % 3]
    case = hourly_case(seed, ECONOMIC | SECURITY[seed // 2 % 2], rows=rows, oddities=seed % 2)
    problem, plans = tnep.make_problem(case), random_plans(case, 3, seed)
    truth = [running_cost(case, new) for new in plans] + plans @ problem.per_circuit
    for plain in (False, True):
        scores = problem.score(problem.encode(plans), plain=plain)
        assert np.where(scores.violation > 0, np.inf, scores.cost) == pytest.approx(truth, rel=1e-7)


@pytest.mark.parametrize("security", SECURITY)
def test_many_hours_need_no_help_from_highs_and_no_worker_changes_them(security):
    case = hourly_case(7, ECONOMIC | security, rows=300, buses=14)
    problem = tnep.make_problem(case)
    genomes = problem.encode(random_plans(case, 6))
    costs = problem.score(genomes).cost
    assert problem.model.flow.doubts == 0
    assert np.array_equal(costs, problem.score(genomes, workers=3).cost)
    assert np.array_equal(costs[::-1], problem.score(genomes[::-1]).cost)
    assert costs[:2] == pytest.approx(problem.score(genomes[:2], plain=True).cost, rel=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_the_rents_are_what_load_pays_beyond_what_units_get(seed):
    case = hourly_case(seed, ECONOMIC | SECURITY[seed % 2])
    flow = tnep.make_problem(case).model.flow
    detail, market = flow.explain(flow.grid.existing)[1], flow.market
    detail.price[:] = detail.price.clip(
        max=np.where(case.buses["load_mw"] > 0, case.buses["ens_forced"], np.inf)
    )
    paid = (detail.price * market.demand_mw(slice(None))).sum(axis=1)
    earned = (detail.price[:, market.offers["bus"]] * market.offers["sign"] * detail.taken_mw).sum(
        1
    )
    rents = [row["rent"] for row in tnep.evaluate(case, evaluator="fast").details["congestion"]]
    assert sum(rents) == pytest.approx(market.weight @ (paid - earned), abs=1)


@pytest.mark.parametrize("seed", range(8))
def test_a_price_is_the_cost_of_a_little_more_load(seed):
    """Between that of a little less and that of a little more, where the two differ."""
    case = hourly_case(seed, ECONOMIC | SECURITY[seed % 2], rows=0)
    data, found = case.to_dict(), tnep.evaluate(case, evaluator="fast")
    bus, load, costs = data["buses"][-1], data["buses"][-1]["load_mw"], []
    for step in (-1e-3, 1e-3):
        bus["load_mw"] = load + step
        costs.append((running_cost(tnep.make_case(**data), 0) - found.total_cost) / step / 8760)
    assert costs[0] - 0.01 <= found.details["prices"][-1]["mean_price"] <= costs[1] + 0.01


def test_a_quadratic_cost_is_within_a_ten_thousandth():
    units = {"west": {"cost_c2": 0.3}, "east": {"p_max_mw": 100, "cost_c1": 20, "cost_c2": 0.17}}
    case = two_buses({"horizon.years": 1, "horizon.generation_growth": 0.5}, **units)

    def cost(west):
        return 10 * west + 0.3 / 1.5 * west**2 + 20 * (100 - west) + 0.17 / 1.5 * (100 - west) ** 2

    truth = 8760 * minimize_scalar(cost, bounds=(0, 60)).fun
    assert truth * (1 - 1e-9) <= tnep.evaluate(case).total_cost <= truth * (1 + 1e-4)


def test_a_cost_curve_is_taken_piece_by_piece_and_a_negative_price_is_run():
    west = {"cost_c1": None, "cost_curve": "0:500 20:700 50:1600 70:3000"}
    found = tnep.evaluate(two_buses(west=west, east={"p_max_mw": 45, "cost_c1": -5}))
    assert found.total_cost == pytest.approx(8760 * (200 + 900 + 5 * 70 - 45 * 5))


def test_without_profiles_the_load_curve_gives_the_rows():
    case = two_buses({"load.curve": "rts79"})
    load = 100 * np.array(case.curve.load_pu)
    truth = 10 * load.clip(max=60) + 50 * (load - 60).clip(0, 30) + 1000 * (load - 90).clip(0)
    assert tnep.evaluate(case, evaluator="fast").total_cost == pytest.approx(truth.sum())


def test_demand_beyond_all_generation_is_shed_and_no_error():
    found = tnep.evaluate(two_buses(west={"p_max_mw": 10}))
    assert found.feasible and not found.warnings
    assert found.costs["shedding"] == pytest.approx(8760 * 60 * 1000)


def test_missing_prices_are_named():
    with pytest.raises(tnep.InputError, match=r"(?s)row 1, column cost_c1: blank.*may be 0"):
        tnep.evaluate(two_buses(west={"cost_c1": None}))
    with pytest.raises(tnep.InputError, match="ens_forced' is missing"):
        tnep.evaluate(tnep.load_case("garver6", {"model": "economic"}))


@pytest.mark.parametrize("seed", range(12))
def test_the_search_the_milp_and_brute_force_agree(seed):
    settings = ECONOMIC | SECURITY[seed % 2]
    case = hourly_case(seed, settings, few_plans=True, oddities=seed % 3 == 0)
    problem = tnep.make_problem(case)
    best = costs_of(problem, every_plan(problem)).min()
    exact = tnep.plan(case, "milp", params={"heuristic": "none"})
    assert (exact.status, exact.total_cost) == ("optimal", pytest.approx(best, rel=1e-7))
    assert exact.evaluations < len(every_plan(problem)) / 2
    assert tnep.plan(case, params={"stop.patience": 15}).total_cost == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize("seed", range(2))
def test_the_bound_of_many_hours_is_valid(seed):
    case = hourly_case(seed, ECONOMIC | SECURITY[seed % 2], rows=700, few_plans=True)
    problem = tnep.make_problem(case)
    best = costs_of(problem, every_plan(problem)).min()
    found = tnep.plan(case, "random", max_evals=2, certify=True, certify_time=3)
    assert 0 < found.lower_bound <= best * (1 + 1e-9)
    assert tnep.plan(case, params={"stop.patience": 15}).total_cost == pytest.approx(best)
    with pytest.raises(tnep.InputError, match=r"at most 200 rows.*--certify"):
        tnep.plan(case, "milp")


def test_a_front_trades_investment_against_operation():
    case = hourly_case(4, ECONOMIC, few_plans=True)
    problem = tnep.make_problem(case)
    plans = every_plan(problem)
    points = np.c_[
        plans @ problem.per_circuit, costs_of(problem, plans) - plans @ problem.per_circuit
    ]
    front = np.array(
        [one.values for one in tnep.plan(case, objectives="investment,operating").front.plans]
    )
    assert len(front) > 2
    assert all((front <= point * (1 + 1e-9)).all(axis=1).any() for point in points)


def test_every_recipe_takes_it(monkeypatch):
    monkeypatch.setattr("tnep.solvers.fronts._CHECK_SECONDS", 0)
    case = hourly_case(4, ECONOMIC, few_plans=True)
    for recipe in sorted(path.stem for path in shipped("operators").glob("*.toml")):
        found = tnep.plan(case, recipe, max_evals=30, reasons=False)
        assert found.feasible and found.evaluators_agree and found.plan, recipe


def test_a_study_carries_the_profiles_to_its_workers(tmp_path, ran):
    case = hourly_case(4, ECONOMIC, few_plans=True)
    tnep.save_case(case, tmp_path / "year")
    runs = tnep.run_study(write_study(tmp_path, problems=["year"]), out=tmp_path / "out").runs
    for run in runs:
        assert run.total_cost == pytest.approx(tnep.evaluate(case, run.plan).total_cost)


def test_the_report_survives_being_stored(tmp_path):
    buses, units, corridors = rows_of(case := hourly_case(1, ECONOMIC | PREVENTIVE))
    buses[0]["name"], corridors[0]["name"] = "=North", "<b>Valley"
    case = tnep.make_case(
        buses, units, corridors, case.settings.model_dump(), None, case.profiles.to_dict()
    )
    found = tnep.evaluate(case, name_plan(case, np.eye(len(corridors), dtype=int)[0]))
    tnep.save(found, tmp_path)
    assert tnep.load_result(tmp_path) == found and found.to_dict()["format"] == 2
    report = tnep.report(found)
    assert {"before_after", "energy", "congestion", "prices"} <= report.tables.keys()
    assert {"prices", "flow_durations"} <= report.charts.keys()
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;Valley" in page and "=North" in page


@pytest.mark.filterwarnings("ignore")
def test_preventive_n_1_agrees_with_pypsas_security_constrained_flow():
    pytest.importorskip("pypsa")
    from pypsa_twin import pypsa_cost

    data = tnep.load_case("rts_wind", PREVENTIVE).to_dict()
    data["profiles"] = {name: shares[5::1100] for name, shares in data["profiles"].items()}
    for row in (*data["corridors"], *data["generators"]):
        row.pop("emergency_mw", None), row.pop("cost_c2", None)
    case = tnep.make_case(**data)
    new = parse_plan(case, plan := "22-9,14-16")
    found = tnep.evaluate(case, plan, evaluator="fast")
    assert found.details["left_out"] == ["7-8", "22-9"]
    lost = [c for c, name in enumerate(case.corridor_names) if name not in ("7-8", "22-9")]
    secure, intact = (pypsa_cost(case, new, range(8), outages) for outages in (lost, ()))
    assert found.costs["generation"] + found.costs["shedding"] == pytest.approx(secure, rel=1e-7)
    assert secure > 1.01 * intact


@pytest.mark.parametrize("evaluator", ["fast", "plain"])
@pytest.mark.parametrize(("money", "lost_load"), [(1e-9, 1), (1e-6, 1), (1e6, 1), (1, 1e9)])
def test_neither_the_unit_of_money_nor_a_huge_price_of_shedding_matters(
    evaluator, money, lost_load
):
    data = two_buses(west={"cost_c1": 49.99}, east={"p_max_mw": 100}).to_dict()
    data["buses"][1]["ens_forced"] *= money * lost_load
    for unit in data["generators"]:
        unit["cost_c1"] *= money
    found = tnep.evaluate(tnep.make_case(**data), evaluator=evaluator)
    assert found.total_cost / money == pytest.approx(8760 * (60 * 49.99 + 40 * 50), rel=1e-9)
    (line,) = found.details["congestion"]
    assert (line["hours_at_limit"], line["rent"] / money) == pytest.approx((8760, 5256), rel=1e-4)
    assert found.details["prices"][0]["mean_price"] / money == pytest.approx(49.99)


def test_a_row_of_no_hours_sets_no_figure_of_the_year():
    case = two_buses(profiles={"hours": [8760, 0], "wind": [0.2, 1]}, west={"profile": "wind"})
    details = tnep.evaluate(case).details
    assert details["congestion"][0]["most_mw"] == pytest.approx(40)
    assert details["prices"][0]["lowest_price"] == 1000


def test_an_injection_that_is_cut_is_no_load_shed():
    data = two_buses(east={"p_max_mw": 100}).to_dict()
    data["buses"][0]["load_mw"] = -80
    found = tnep.evaluate(tnep.make_case(**data))
    assert (found.details["shed_mwh"], found.details["cut_mwh"]) == pytest.approx((0, 8760 * 20))
    assert "No load is shed. 175,200 MWh of fixed injections" in tnep.report(found).answer


def test_a_shunt_is_not_shed_for_nothing():
    data = two_buses().to_dict()
    data["buses"][1] = {"bus": "E", "load_mw": 0, "shunt_mw": 50}
    with pytest.raises(tnep.InputError, match="ens_forced"):
        tnep.evaluate(tnep.make_case(**data))


def test_a_load_curve_of_a_day_is_warned_of():
    data = two_buses().to_dict() | {"curve": {"kind": "hourly", "load_pu": [0.5] * 24}}
    assert "24 hours count as a year's" in tnep.evaluate(tnep.make_case(**data)).warnings[-1]
