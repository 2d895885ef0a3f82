import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tnep
from tnep.case import name_plan, parse_plan

CASE, PLAN = tnep.load_case("garver6"), {"3-5": 1, "4-6": 3}


@pytest.mark.parametrize(
    "text",
    ["3-5;4-6:3", "3-5 4-6:3", "3-5:1 ; 6-4 : 3;", "3-5,\n    4-6:3", "3\u20135\u200b, 4 - 6:3"],
)
def test_separators(text):
    assert name_plan(CASE, parse_plan(CASE, text)) == PLAN


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("plan.txt", "3-5:1,4-6:3\n"),
        ("my plan", "#From the board\n3-5 # first\n\xa0\n4-6:3\r\n"),
        ("plan.txt", "3-5 1\n4-6 3\n"),
        ("plan.csv", "3-5,1\n4-6,3\n"),
        ("plan.csv", "from_bus,to_bus,new\n3.0,5.0,1.0\n4.0,6.0,3.0\n"),
        ("plan.csv", '"3-5:1","4-6:3"'),
        ("plan.csv", "3;5;1\n6;4;3\n"),
        ("plan.csv", '"3-5:1,4-6:3"\n'),
        ("plan.csv", "Corridor;Circuits\n3-5;1\n4-6;3\n1-2;0\n"),
        ("plan.csv", "Our plan\nFrom bus,To bus,Existing,New\n3,5,1,1\n4,6,0,3\n"),
    ],
)
def test_files(tmp_path, name, content):
    (tmp_path / name).write_text(content, "utf-16")
    assert name_plan(CASE, parse_plan(CASE, str(tmp_path / name))) == PLAN


@pytest.mark.parametrize("plan", [PLAN, {}])
def test_the_saved_table_is_a_plan(tmp_path, plan):
    from tnep.rendering.sheets import as_csv

    table = tnep.report(tnep.evaluate(CASE, plan)).tables["plan"]
    (tmp_path / "plan.csv").write_bytes(as_csv(table))
    assert name_plan(CASE, parse_plan(CASE, tmp_path / "plan.csv")) == plan


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("3-5\n4-7:3\n", "line 2: no corridor '4-7'"),
        ("3-5\n5-3\n", "line 2: corridor '5-3' appears twice"),
        ("corridor,new\n3-5,\n", "row 2: '3-5:' needs a whole count"),
        ("corridor,shed_mw\n3-5,1\n", "name its columns corridor and new"),
        ("3-5,1,4-6,3\n", "no saved result or corridor '1'"),
    ],
)
def test_a_file_that_is_no_plan(tmp_path, content, cause):
    (tmp_path / "plan.csv").write_text(content)
    with pytest.raises(tnep.InputError, match=cause):
        parse_plan(CASE, tmp_path / "plan.csv")


@given(
    st.permutations(["New Town", "New", "Town", "a;b", "St. Mary's, East"]),
    st.lists(st.integers(0, 2), min_size=4, max_size=4),
    st.sampled_from([",", ";", " ", ", ", "\n"]),
)
def test_names_may_hold_the_separators(buses, counts, between):
    line = {"existing": 1, "max_new": 2, "x_pu": 1, "rating_mw": 1}
    case = tnep.make_case(
        [{"bus": bus, "load_mw": 0} for bus in buses],
        [{"bus": buses[0], "p_max_mw": 1}],
        [line | {"from_bus": buses[n], "to_bus": buses[n + 1]} for n in range(4)],
    )
    text = between.join(f"{name}:{n}" for name, n in name_plan(case, np.array(counts)).items())
    assert parse_plan(case, text).tolist() == counts
