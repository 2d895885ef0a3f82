import dataclasses
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tnep import InputError, TnepWarning, load_case, make_case
from tnep.case import builtin_cases, format_plan, name_plan, parse_plan


@pytest.mark.parametrize(
    ("name", "buses", "load_mw", "capacity_mw"),
    [("garver6", 6, 760, 1110), ("rbts", 6, 185, 240), ("rts79", 24, 2850, 3405)],
)
def test_published_totals(name, buses, load_mw, capacity_mw):
    case = load_case(name)
    totals = case.buses["load_mw"].sum(), case.generators["p_max_mw"].sum()
    assert (len(case.buses), *totals) == (buses, load_mw, capacity_mw)


@pytest.mark.filterwarnings("error")
def test_every_built_in_case_survives_storage():
    for name in builtin_cases():
        case = load_case(name)
        assert make_case(**case.to_dict()).digest == case.digest
        assert pickle.loads(pickle.dumps(case)).to_dict() == case.to_dict()


def test_a_case_cannot_be_changed():
    case = load_case("garver6")
    with pytest.raises(dataclasses.FrozenInstanceError):
        case.notes = ()
    with pytest.raises(ValueError, match="read-only"):
        case.buses["load_mw"][0] = 1
    with pytest.raises(ValueError, match="frozen"):
        case.settings.horizon.years = 1
    assert load_case(case, ["horizon.years=3"]).settings.horizon.years == 3
    assert case.settings.horizon.years == 0


@pytest.mark.parametrize(
    ("setting", "mend"),
    [
        ("horizon.yeers=1", "did you mean 'horizon.years'"),
        ("horizn.years=1", "did you mean 'horizon.years'"),
        ("security=n-1", "did you mean 'operation.security'"),
        ("operation.dispatch=cheap", "'free', 'fixed' or 'economic'"),
        ("horizon.load_growth=4", "less than or equal to 1"),
        ("horizon.years=nan", "finite"),
        ("horizon=3", "is a section"),
        ("horizon.years", "KEY=VALUE"),
        ("economics.discount_rate=0.1", "needs both"),
        ("defaults.lines.permanent_rat=1", "did you mean 'permanent_rate'"),
        ("defaults.generators.forced_outage_rate=2", "at most 1"),
        ("load.curve=rts97", "did you mean 'rts79'"),
        ("format=3", "upgrade"),
    ],
)
def test_a_bad_setting_is_given_its_mend(setting, mend):
    with pytest.raises(InputError, match=mend):
        load_case("garver6", [setting])


def test_growth_beyond_all_generation_is_refused():
    for source in ("garver6", load_case("garver6")):
        with pytest.raises(InputError, match="at the horizon is 1,520 MW, beyond all generation"):
            load_case(source, {"horizon.years": 1, "horizon.load_growth": 1})


def test_all_problems_are_reported_together(garver, cli):
    (garver / "case.toml").write_text("format = 1\nmodle = 'investment'\n")
    (garver / "buses.csv").write_text("bus,load_mw\n1,900\n2,5\n2,5\n")
    (garver / "generators.csv").write_text("bus,p_max_mw,forced_outage_rate\n1,10,1.5\n9,10,NaN\n")
    (garver / "corridors.csv").write_text(
        "from_bus,to_bus,existing,max_new,x_pu,rating_mw\n\n1,2,1,1,0,-4\n1,1,0.5,1,1,1\n"
    )
    ran = cli("convert", garver, garver.parent / "out")
    assert (ran.status, ran.out) == (2, "")
    assert "10 problems" in ran.err
    for part in (
        "case.toml: unknown key 'modle': did you mean 'model'",
        "buses.csv, row 4, column bus: bus '2' appears twice",
        "generators.csv, row 2, column forced_outage_rate: 1.5 must be at most 1",
        "generators.csv, row 3, column forced_outage_rate: 'NaN' is not a number",
        "generators.csv, row 3, column bus: unknown bus '9'",
        "corridors.csv, row 3, column x_pu: zero reactance",
        "corridors.csv, row 3, column rating_mw: -4 must be above 0",
        "corridors.csv, row 4, column existing",
        "corridors.csv, row 4, column to_bus: both ends",
        "beyond all generation",
    ):
        assert part in ran.err


@pytest.mark.parametrize(
    ("source", "mend"),
    [("rts42", "did you mean 'rts24'"), ("lost.m", "no such file"), (3, "not a case")],
)
def test_what_is_no_case(source, mend):
    with pytest.raises(InputError, match=mend):
        load_case(source)


@pytest.mark.parametrize(
    ("name", "mend"),
    [
        ("a.p", "pickle"),
        ("a.xls", "save it as .xlsx"),
        ("a.xlsx", "not a workbook"),
        ("a.json", "not a pandapower network"),
        ("a.txt", "give a case folder"),
    ],
)
def test_a_file_of_another_kind(name, mend, tmp_path):
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match=mend):
        load_case(tmp_path / name)


def test_defaults_fill_only_blanks_and_can_be_changed_again():
    data = load_case("garver6").to_dict()
    data["corridors"][0]["permanent_rate"] = 3
    data["corridors"][1]["forced_outage_rate"] = 0.01
    case = load_case(make_case(**data), ["defaults.lines.permanent_rate=1"])
    assert case.corridors.get("permanent_rate", -1)[:3].tolist() == [3, -1, 1]
    assert case.notes == ("By setting, permanent_rate is 1 for 13 of the lines.",)
    again = load_case(make_case(**case.to_dict()), ["defaults.lines.permanent_rate=2"])
    assert again.corridors.get("permanent_rate", -1)[:3].tolist() == [3, -1, 2]
    assert len(again.notes) == 1
    with pytest.warns(TnepWarning, match="changes nothing"):
        load_case(case, ["candidates.cost=5"])


def test_the_rts_load_model():
    curve = load_case("rts79").curve
    assert len(curve.load_pu) == 8736
    assert np.mean(curve.load_pu) == pytest.approx(0.6144, abs=5e-5)


@pytest.mark.parametrize(
    ("content", "kind", "share"),
    [
        ("Load PU;Probability\n100%;0,25\n0,5;0,75\n", "steps", (0.25, 0.75)),
        ("duration\tload_pu\n0\t1\n8760\t0.5\n", "polyline", (0, 1)),
        ("Winter\nload_pu\n1\n0,5\n", "hourly", ()),
    ],
)
def test_load_curves(garver, content, kind, share, load_quietly):
    (garver / "mine.csv").write_bytes(content.encode("utf-16"))
    curve = load_quietly(garver, ["load.curve=mine.csv"]).curve
    assert (curve.kind, curve.load_pu, curve.share) == (kind, (1, 0.5), share)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("load_pu,probability\n1,0.5\n0.5,0.4\n", "sum to 0.9"),
        ("load_pu,probability\n1,\n0.5,\n", "'probability' is blank"),
        ("hour,load_pu\n1,1\n3,0.5\n", "row 3, column hour"),
        ("duration,load_pu\n0,0.5\n1,1\n", "not a duration curve"),
        ("load_pu\n2850\n", "at most 10"),
    ],
)
def test_a_bad_curve(garver, content, cause):
    (garver / "mine.csv").write_text(content)
    with pytest.raises(InputError, match=cause):
        load_case(garver, ["load.curve=mine.csv"])


def test_plans_as_people_write_them():
    case = load_case("garver6")
    assert name_plan(case, parse_plan(case, " 5-3, 4-6:3")) == {"3-5": 1, "4-6": 3}
    with pytest.raises(InputError) as error:
        parse_plan(case, "3-7,4-6:9,1-2,2-1")
    assert len(error.value.problems) == 3


@given(
    st.lists(st.text("ab,:-", min_size=1, max_size=3), min_size=3, max_size=3, unique=True),
    st.lists(st.integers(0, 2), min_size=3, max_size=3),
)
def test_a_plan_is_read_as_written_whatever_its_buses_are_called(buses, counts):
    line = {"existing": 1, "max_new": 2, "x_pu": 1, "rating_mw": 1}
    case = make_case(
        [{"bus": bus, "load_mw": 0} for bus in buses],
        [{"bus": buses[0], "p_max_mw": 1}],
        [line | {"from_bus": buses[a], "to_bus": buses[b]} for a, b in ((0, 1), (1, 2), (1, 0))],
    )
    assert parse_plan(case, format_plan(name_plan(case, np.array(counts)))).tolist() == counts
