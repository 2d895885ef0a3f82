"""Growth that differs by place, and what can be wrong with stages."""

import numpy as np
import pytest
from exact_cases import rows_of
from staged_cases import STAGED, YEARS, river, staged_case

import tnep
from tnep import InputError, TnepWarning


def loads(result):
    return [[bus.load_mw for bus in stage.network.buses] for stage in result.stages]


def test_a_years_figure_comes_before_a_buss_growth_and_that_before_the_rate():
    own = {"growth": "5%", "load_12_mw": 70}
    result = tnep.evaluate(river(buses=({"load_mw": 10}, own)))
    expected = [[10 * 1.1**y, 70 if y == 12 else 40 * 1.05**y] for y in YEARS]
    assert np.allclose(loads(result), expected)
    assert "but for the columns" in dict(tnep.report(result).assumptions)["Growth"]


@pytest.mark.filterwarnings("ignore::tnep.TnepWarning")
@pytest.mark.parametrize("kind", ["investment", "maintenance", "reliability", "economic", "hours"])
def test_a_stage_is_the_case_that_has_its_figures_in_the_tables(kind):
    """Buses and units that have nothing today have theirs only from the year's column."""
    source, rng = staged_case(kind, 1), np.random.default_rng(0)
    buses, units, corridors = rows_of(source)
    settings = source.settings.model_dump() | {"horizon": {"years": 6}}
    settings |= {"operation.dispatch": "fixed"} if kind == "investment" else {}
    profiles = source.profiles and source.profiles.to_dict()
    for row in (*buses, *units):
        row |= {name: row[name] * rng.uniform(1.8, 2) for name in row if name.endswith("_mw")}
    expected = tnep.make_case(buses, units, corridors, settings, None, profiles)
    for row in (*buses, *units):
        for name in [name for name in row if name.endswith("_mw")]:
            row |= {f"{name[:-3]}_{y}_mw": row[name] * (1 if y == 6 else 0.9) for y in YEARS}
            row[name] = 0
    settings["horizon"] = {"stages": YEARS, "load_growth": 0.03, "generation_growth": 0.05}
    case = tnep.make_case(buses, units, corridors, settings, None, profiles)
    ours, theirs = tnep.check(case, year=6), tnep.check(expected)
    assert ours.costs == pytest.approx(theirs.costs) and ours.buses == theirs.buses
    assert (ours.violations, ours.overloads) == (theirs.violations, theirs.overloads)
    eens = [
        r.system.eens.value
        for r in (
            tnep.assess(case, year=6, order=1, method="enumeration"),
            tnep.assess(expected, order=1, method="enumeration"),
        )
    ]
    assert eens[0] == pytest.approx(eens[1])


def test_the_peak_hour_follows_the_loads_that_grow():
    case = tnep.make_case(
        [
            {"bus": 1, "load_mw": 50, "profile": "a"},
            {"bus": 2, "load_mw": 40, "profile": "b", "growth": 0.1},
        ],
        [{"bus": 1, "p_max_mw": 500}],
        [{"from_bus": 1, "to_bus": 2, "existing": 1, "max_new": 0, "x_pu": 0.1, "rating_mw": 500}],
        STAGED,
        profiles={"a": [1, 0.5], "b": [0.5, 1], "hours": [4380, 4380]},
    )
    assert [case.at_year(year).peak_row for year in YEARS] == [0, 1, 1]


@pytest.mark.filterwarnings("ignore::tnep.TnepWarning")
@pytest.mark.parametrize("name", ["folder", "book.xlsx", "case.m"])
def test_stages_and_their_columns_survive_saving(name, tmp_path):
    own = {"growth": 0.05, "load_12_mw": 70}
    case = river({"horizon.stage_weights": [1, 0.5, 0.25]}, ({}, own), {"p_max_12_mw": 90})
    tnep.save_case(case, tmp_path / name)
    again = tnep.load_case(tmp_path / name)
    assert again.settings.horizon == case.settings.horizon
    assert (
        tnep.evaluate(again, "1-2@6").stages[2].network.buses == tnep.evaluate(case, "1-2@6").buses
    )


def test_some_of_the_stages_can_be_kept():
    for years in ("[8,12]", "12", "4;8"):
        case = tnep.load_case("ieee24_staged", [f"horizon.stages={years}"])
        assert not case.warnings and not tnep.make_case(**case.to_dict()).warnings
    unstaged = tnep.load_case("ieee24_staged", ["horizon.stages=[]"])
    assert tnep.evaluate(unstaged).buses == tnep.evaluate("ieee24").buses


def test_a_case_without_stages_means_what_it_did():
    """Its digest names the runs of a study, and a schedule may have a number for its name."""
    assert "stages" not in str(tnep.load_case("rts24", {"operation.radials": "exempt"}).to_dict())
    unit = {"p_fixed_mw": 40, "p_fixed_0_mw": 10, "p_fixed_12_mw": 10}
    settings = {"format": 2, "horizon.stages": [], "horizon.load_growth": 0}
    settings |= {"operation.dispatch": "fixed"}
    assert tnep.evaluate(river(settings, unit=unit)).feasible
    with pytest.warns(TnepWarning, match="p_fixed_12_mw is taken for a schedule"):
        assert tnep.evaluate(river(settings | {"horizon.years": 12}, unit=unit)).feasible


NO_RATE = {"economics.discount_rate": None, "economics.life_years": None}


@pytest.mark.parametrize(
    ("given", "plan", "message"),
    [
        ({"settings": {"horizon.stages": [7, 3]}}, "", r"out of order.*\[3, 7\]"),
        ({"settings": {"horizon.stages": [3, 3]}}, "", "out of order"),
        ({"settings": {"horizon.stages": [2030, 2035]}}, "", "counted from today"),
        ({"settings": {"horizon.stages": [2.5]}}, "", "whole years"),
        ({"settings": {"horizon.stages": "soon"}}, "", "not a list of numbers"),
        ({"settings": {"horizon.stage_weights": [1, 0.5]}}, "", "one for each stage"),
        ({"settings": {"horizon.stage_weights": [0.2, 0.5, 1]}}, "", "from the first stage"),
        ({"settings": {"horizon.stage_weights": [1, 0.5, 0]}}, "", "above 0"),
        ({"settings": NO_RATE}, "", "needs a discount rate; set economics.discount_rate"),
        ({"buses": ({}, {"load_7_mw": 50})}, "", r"load_7_mw: year 7 is no stage \(they are 1, 6"),
        ({"unit": {"p_fixed_2030_mw": 50}}, "", "p_fixed_2030_mw: year 2030 is no stage"),
        ({"unit": {"p_max_1_mw": 30}}, "", "demand in year 1 is 44 MW, beyond.*column p_max_1_mw"),
        ({"buses": ({}, {"growth": 4})}, "", "column growth"),
        ({}, "1-2:1@5", "'1-2': year 5 is no stage"),
        ({}, "1-2@", "is no stage"),
        ({}, "1-2@1,1-2", "twice in one stage"),
        ({}, "1-2:2@6,1-2:3@12", "add 5 circuits.*max_new is 3"),
        ({"settings": {"horizon.stages": []}}, "1-2@6", "the case has no stages"),
    ],
)
@pytest.mark.filterwarnings("ignore::tnep.TnepWarning")
def test_bad_input_gets_its_message(given, plan, message):
    with pytest.raises(InputError, match=message):
        tnep.evaluate(river(**given), plan)


def test_yearly_costs_need_a_rate_even_with_weights():
    case = tnep.load_case("rts24_staged", NO_RATE | {"horizon.stage_weights": [1, 0.7, 0.5]})
    with pytest.raises(InputError, match="such as 'losses' need a discount rate"):
        tnep.evaluate(case)


@pytest.mark.parametrize("call", [tnep.evaluate, tnep.check, tnep.assess])
def test_a_year_must_be_a_stage(call):
    with pytest.raises(InputError, match="year 7 is no stage"):
        call(river(), year=7)
    with pytest.raises(InputError, match="the case has no stages"):
        call("garver6", year=7)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"settings": {"horizon.years": 7}}, "horizon.years = 7 is not used"),
        ({"buses": ({}, {"load_6_mw": 90})}, "load_12_mw: blank, so it grows from load_mw"),
        ({"settings": {"horizon.load_growth": 0}}, "horizon.stages changes nothing"),
        ({"settings": {"horizon.stages": []}, "buses": ({}, {"load_6_mw": 9})}, "not its horizon"),
        ({"settings": {"horizon.stage_weights": [100, 73, 48]}}, "for 73 %, write 0.73"),
        ({"buses": ({}, {"Load year 12 (MW)": 9})}, "give it in MW as load_12_mw"),
        ({"buses": ({}, {"load_2030": 9})}, "as load_Y_mw; years count from today"),
        ({"unit": {"pmax_6": 90}}, "as p_max_6_mw"),
        (
            {
                "settings": {"operation.dispatch": "fixed"},
                "unit": {"p_fixed_mw": 200, "p_fixed_12_mw": 600},
            },
            "column p_fixed_12_mw: above p_max_mw",
        ),
    ],
)
def test_what_may_not_be_meant_is_warned_of(given, message):
    with pytest.warns(TnepWarning):
        result = tnep.evaluate(river(**given))
    assert any(message in warning for warning in result.warnings)


def with_a_plant(plant, settings=None):
    """A second unit at the load, which is 90 MW and does not grow."""
    buses, units, corridors = rows_of(river(buses=({}, {"load_mw": 90, "load_mvar": 30})))
    units = [units[0] | {"p_fixed_mw": 0}, {"bus": 2, "v_set_pu": 1.03} | plant]
    return tnep.make_case(buses, units[: 1 + bool(plant)], corridors, STAGED | (settings or {}))


CLOSING = {"p_max_mw": 90, "p_fixed_mw": 90, "p_max_12_mw": 0}
COMING = {"p_max_mw": 0, "p_min_mw": 20, "p_max_12_mw": 90}


@pytest.mark.parametrize("stages", [YEARS, [1, 12], [12], []])
def test_a_plant_that_opens_again_is_warned_of_whichever_stages_are_kept(stages, tmp_path):
    buses, _, corridors = rows_of(river())
    units = [{"bus": 1, "p_max_mw": mw, "p_max_6_mw": then} for mw, then in ((500, 499), (60, 0))]
    with pytest.warns(TnepWarning):
        tnep.save_case(tnep.make_case(buses, units, corridors, STAGED), tmp_path / "case")
        case = tnep.load_case(tmp_path / "case", {"horizon.stages": stages, "horizon.years": 12})
    assert "row 3, column p_max_12_mw: blank, and so in 1 more" in " ".join(case.warnings)


def test_a_closed_plant_keeps_to_no_schedule():
    result = tnep.evaluate(with_a_plant(CLOSING, {"operation.dispatch": "fixed"}))
    assert [stage.network.violation_mw for stage in result.stages] == pytest.approx([0, 0, 90])
    assert not any("above p_max_mw" in warning for warning in result.warnings)


@pytest.mark.filterwarnings("ignore::tnep.TnepWarning")
@pytest.mark.parametrize(("plant", "year"), [(CLOSING, 12), (COMING, 6)])
def test_a_plant_that_is_not_there_holds_no_voltage(plant, year, tmp_path):
    pandapower = pytest.importorskip("pandapower")
    voltages = []
    kept = tnep.load_case(with_a_plant(plant), {"horizon.stages": [year]})
    for case in (with_a_plant({}), with_a_plant(plant), tnep.make_case(**kept.to_dict())):
        tnep.save_case(case, tmp_path / "a.json", year=year, overwrite=True)
        pandapower.runpp(net := pandapower.from_json(str(tmp_path / "a.json")), numba=False)
        voltages.append(net.res_bus["vm_pu"].iloc[1])
    assert voltages == pytest.approx([voltages[0]] * 3) and voltages[0] < 0.98


def test_a_plant_that_is_yet_to_come_may_have_a_least_output():
    least = [with_a_plant(COMING).at_year(y).grown.generators["p_min_mw"][1] for y in YEARS]
    assert least == [0, 0, 20]


def test_a_rate_that_no_row_follows_is_warned_of():
    with pytest.warns(TnepWarning, match="horizon.load_growth changes nothing: the tables give"):
        tnep.evaluate(tnep.load_case("ieee24_staged", {"horizon.load_growth": 0.05}))


def test_a_table_of_circuits_with_no_column_year_is_warned_of(tmp_path):
    (tmp_path / "p.csv").write_text("corridor,new,build_year\n1-2,2,12\n")
    with pytest.warns(TnepWarning, match="no column is named year"):
        tnep.evaluate(river(), tmp_path / "p.csv")


def test_a_column_of_stages_is_read_only_if_it_must_be_of_years(tmp_path):
    (file := tmp_path / "p.csv").write_text("corridor,new,stage\n1-2,1,6\n1-2,1,12\n")
    assert tnep.evaluate(river(), file).feasible
    file.write_text("corridor,new,stage\n1-2,2,3\n")
    with pytest.raises(InputError, match="numbers or their years; name the column year"):
        tnep.evaluate(river({"horizon.stages": [3, 7, 12]}), file)


def test_k_may_be_given_for_one_stage():
    given = {"1-2": 2, "1-2@5": 4}
    result = tnep.evaluate("rts24_staged", k=given, evaluator="fast")
    assert result.given_k == {"1-2@5": 4, "1-2@10": 2, "1-2@15": 2}
    for year, k in ((5, 4), (10, 2)):
        assert tnep.evaluate("rts24_staged", k=given, year=year, evaluator="fast").given_k == {
            "1-2": k
        }
    with pytest.raises(InputError, match="year 7 is no stage"):
        tnep.evaluate("rts24_staged", k={"1-2@7": 4})
