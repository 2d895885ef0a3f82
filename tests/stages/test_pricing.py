"""What a plan in stages costs, why each circuit comes when it does, and what the user sees."""

import numpy as np
import pytest
from networks import random_plans
from staged_cases import KINDS, YEARS, one_year, priced, river, staged_case, total_of

import tnep
from tnep.case import format_plan, name_plan, parse_plan
from tnep.case.plans import name_stages

pytestmark = pytest.mark.filterwarnings("ignore::tnep.TnepWarning")


def drawn(case, seed):
    """Random circuits, each in a random stage."""
    new = random_plans(case, 1, seed, density=0.9)[0]
    return np.random.default_rng(seed).multinomial(new, [0.6, 0.2, 0.2]).T


def written(case, added):
    return {
        f"{c}@{step.year}": n for step in name_stages(case, added) for c, n in step.plan.items()
    }


def rank_of(case, added):
    own = tnep.evaluate(case, written(case, added), evaluator="fast")
    return round(own.violation_mw, 4), own.total_cost


@pytest.mark.parametrize("kind", KINDS)
def test_the_total_is_that_of_the_formula(kind):
    case = staged_case(kind, 2)
    for evaluator, added in (("plain", drawn(case, 0)), ("fast", drawn(case, 1))):
        result = tnep.evaluate(case, written(case, added), evaluator=evaluator)
        assert result.total_cost == pytest.approx(total_of(case, added), rel=1e-6)
        assert result.plan == name_plan(case, added.sum(axis=0))
        for name, cost in result.costs.items():
            assert sum(stage.costs[name] for stage in result.stages) == pytest.approx(cost)
        built = zip(YEARS, added.cumsum(axis=0), strict=True)
        feasible = [priced(case, year, new[None])[2][0] for year, new in built]
        assert [stage.feasible for stage in result.stages] == feasible
        assert result.feasible == all(feasible)


def test_weights_take_the_place_of_the_rate():
    none = {"economics.discount_rate": None, "economics.life_years": None}
    for rate in ({}, none):
        case = river(rate | {"horizon.stage_weights": [1, 0.729, 0.478]})
        assert tnep.evaluate(case, "1-2@6,1-2:2@12").total_cost == pytest.approx(7.29 + 9.56)
    free = tnep.plan(river({"economics.discount_rate": 0}))
    assert (free.total_cost, free.plan) == (pytest.approx(20), {"1-2": 2})
    assert "waiting saves nothing" in tnep.report(free).answer


def test_a_line_is_replaced_once_in_the_first_stage_where_it_is_due():
    case = tnep.load_case("rts24_staged", {"horizon.stages": [10, 12, 14, 15]})
    result, table = tnep.evaluate(case, evaluator="fast"), case.corridors
    old = (table["existing"] > 0) & (table["kind"] != "substation")
    left, cost = (
        (table["life_years"] - table["age_years"])[old],
        table["existing"] * table["replacement_cost"],
    )
    due = np.diff([0, *(cost[old][left < year].sum() for year in (10, 12, 14, 15))])
    assert [stage.spending["replacement"] for stage in result.stages] == pytest.approx(due)
    assert np.count_nonzero(due) == 3
    rows = tnep.report(result).tables["replacements"].rows
    assert [sum(r[-1] for r in rows if r[0] == s.year) for s in result.stages] == pytest.approx(due)


@pytest.mark.parametrize("kind", ["n-1", "maintenance", "economic"])
def test_a_reason_is_the_smaller_plan_and_names_the_first_year_that_is_worse(kind):
    case = staged_case(kind, 1)
    added = drawn(case, 3)
    result = tnep.check(case, written(case, added))
    assert len(result.reasons) == np.count_nonzero(added)
    for reason in result.reasons:
        fewer, built = added.copy(), YEARS.index(reason.year)
        corridor = case.corridor_names.index(reason.corridor)
        fewer[built, corridor] -= 1
        alone = tnep.evaluate(case, written(case, fewer), evaluator="fast")
        assert reason.feasible == alone.feasible and reason.costs == pytest.approx(alone.costs)
        assert reason.violation_mw == pytest.approx(alone.violation_mw, abs=1e-5)
        # Each plan has the circuit from a later stage, and the last not at all.
        ranks = []
        for stage in range(built, 4):
            later = fewer.copy()
            later[stage : stage + 1, corridor] += 1
            ranks.append(rank_of(case, later))
        steps = zip(YEARS[built:], ranks, ranks[1:], strict=False)
        missed = (year for year, now, waiting in steps if now < min(waiting, ranks[-1]))
        # And each of these has it from an earlier stage.
        early = []
        for stage in range(built):
            sooner = fewer.copy()
            sooner[stage, corridor] += 1
            early.append(rank_of(case, sooner))
        steps = zip(YEARS, early, [*early[1:], ranks[0]], strict=False)
        late = (year for year, now, waiting in steps if now < min(waiting, ranks[0]))
        assert reason.needed_from == next(late, next(missed, None))


def test_a_circuit_that_comes_too_early_or_for_nothing_is_told():
    result = tnep.check(river(), "1-2:2")
    assert [(r.year, r.needed_from) for r in result.reasons] == [(1, 12)]
    assert "first missed in year 12, so it could wait" in result.reasons[0].words
    spare = tnep.report(tnep.check(river(), "1-2:3"))
    assert spare.tables["plan"].rows[0][-1] == "never"


def test_a_plan_that_comes_too_late_fails_in_that_year():
    report = tnep.report(tnep.evaluate(river(), "1-2:2@12"))
    assert "The plan is not feasible in year 6 with" in report.answer
    assert "intact. 20.9 MW of load is not served" in report.answer
    assert report.tables["unserved"].title.endswith("year 6")
    late = tnep.check(river(), "1-2:2@12")
    assert [(r.year, r.needed_from) for r in late.reasons] == [(12, 6)] and late.margin is None
    assert "first missed in year 6, so it comes too late" in late.reasons[0].words


def test_a_reason_gives_the_figures_of_its_year_and_names_a_later_year_that_fails():
    rates = {"permanent_rate": 1, "permanent_hours": 10}
    capped = river({"reliability.max_lole": 1, "horizon.load_growth": 0.01}, line=rates)
    (reason,) = tnep.check(capped, "1-2").reasons
    assert f"max_lole by {8760 * 10 / 8770 - 1:.4g}" in reason.words
    priced = {"model": "reliability", "reliability.states": 20}
    dear = river(priced, ({}, {"ens_forced": 1, "load_12_mw": 90}), line=rates)
    (reason,) = tnep.check(dear, "1-2").reasons
    assert (reason.needed_from, reason.feasible) == (1, False)
    assert reason.words.endswith("That year costs more, and year 6 is not feasible.")


def test_the_margin_is_that_of_the_tightest_stage():
    case = river(buses=({}, {"load_1_mw": 40, "load_6_mw": 80, "load_12_mw": 20}))
    checked, compared = tnep.check(case, "1-2"), tnep.compare(case, ["1-2", "1-2:2@6"])
    margins = [checked.margin, *(one.margin for one in compared.standings)]
    assert [(m.year, m.share) for m in margins] == [(6, 0.25), (6, 0.25), (1, 0.25)]
    assert "Margin, least in year 6" in dict(tnep.report(checked).facts)


def test_each_command_takes_a_saved_plan_and_a_year(cli, tmp_path):
    rates = {"permanent_rate": 1, "permanent_hours": 10}
    tnep.save_case(case := river(line=rates), folder := tmp_path / "river")
    out = tmp_path / "best"
    stored = cli("plan", folder, "--out", out, "--json").json
    assert stored["format"] == 2 and stored["plan"] == {"1-2": 2}
    assert [(s["year"], s["plan"]) for s in stored["stages"]] == [
        (1, {}),
        (6, {"1-2": 1}),
        (12, {"1-2": 1}),
    ]
    for name in ("timeline", "spending", "network_1", "network_6", "network_12"):
        assert (out / f"{name}.png").exists()
    assert tnep.load_result(out).to_json() == (out / "result.json").read_text()
    for plan in (out, out / "plan.csv", "2-1@12, 1-2:1@6"):
        again = cli("evaluate", folder, "--plan", plan, "--json").json
        assert (again["total_cost"], again["warnings"]) == (stored["total_cost"], [])

    def sixth(*args):
        ran = cli(args[0], folder, *args[1:], "--year", 6, "--json")
        assert not any("plan was made" in warning for warning in ran.json["warnings"])
        return ran.json

    alone = one_year(case, 6)
    assert sixth("evaluate", "--plan", out)["plan"] == {"1-2": 1}
    assert sixth("check", "--plan", out)["reasons"][0]["violation_mw"] == pytest.approx(
        40 * 1.1**6 - 50
    )
    assert [p["feasible"] for p in sixth("compare", out, "1-2:2@12")["plans"]] == [True, False]
    eens = sixth("reliability", "--plan", out)["system"]["eens"]["value"]
    assert eens == pytest.approx(tnep.assess(alone, "1-2").system.eens.value)
    at_the_end = tnep.assess(one_year(case, 12), "1-2:2").system.eens.value
    assert tnep.assess(case, out).system.eens.value == pytest.approx(at_the_end)
    assert sixth("convert", tmp_path / "built", "--plan", out)["circuits"] == 2
    built = tnep.load_case(tmp_path / "built")
    assert built.buses["load_mw"][1] == pytest.approx(40 * 1.1**6)
    assert tnep.evaluate(built).feasible and not built.settings.horizon.stages
    whole = cli("convert", folder, tmp_path / "all", "--plan", out)
    assert "every stage" in whole.err
    compared = cli("compare", folder, out, "1-2:2").out.replace("\n", " ")
    assert "1 in year 6, 1 in year 12" in compared and "Plan A costs least" in compared


def test_a_map_shows_what_stands_in_its_year():
    charts = tnep.report(tnep.evaluate("ieee24_staged", "1-8@8,6-10")).charts
    scenes = [charts[f"network_{year}"].scene() for year in (4, 8, 12)]
    assert all(np.array_equal(scene.points, scenes[0].points) for scene in scenes)
    kinds = [[s.kind for s in scene.strokes] for scene in scenes]
    counts = [(own.count("New"), own.count("Built in an earlier stage")) for own in kinds]
    assert counts == [(1, 0), (1, 1), (0, 2)]
    aging = tnep.load_case("rts24_staged", {"horizon.stages": [12, 15]})
    result = tnep.evaluate(aging, evaluator="fast")
    first, both = ({c.corridor for c in s.network.corridors if c.replaced} for s in result.stages)
    strokes = tnep.report(result).charts["network_15"].scene().strokes
    assert first and [s.kind for s in strokes].count("Replaced") == len(both - first)


def test_a_result_of_another_kind_is_not_taken_for_a_timetable():
    rates = {"permanent_rate": 1, "permanent_hours": 10}
    risk = tnep.assess(case := river(line=rates), "1-2:2@12")
    assert "all is built in the first" in tnep.evaluate(case, risk).warnings[0]
    result = tnep.plan(case)
    assert parse_plan(case.at_year(6), format_plan(result)).tolist() == [1]


def test_a_circuit_that_does_not_pay_over_all_the_stages_is_never_missed():
    """It saves 30 MW of shedding in the first stage only."""
    buses = {"load_1_mw": 80, "load_6_mw": 40, "load_12_mw": 40, "ens_forced": 11}
    for cost, year in ((1e6, 1), (2e6, None)):
        case = river({"model": "economic"}, ({}, buses), {"cost_c1": 10}, {"cost": cost})
        (reason,) = (result := tnep.check(case, "1-2")).reasons
        assert reason.needed_from == year and (reason.total_cost > result.total_cost) == bool(year)


def test_a_comparison_does_not_round_present_values_to_whole_numbers():
    case = river({"horizon.stages": [0, 5]})
    rows = tnep.report(tnep.compare(case, ["1-2@0", "1-2@5"])).tables["comparison"].rows
    assert ["Total cost (cost units)", "10", "6.806"] in rows
