import datetime
import re
from pathlib import Path
from zipfile import ZipFile

import openpyxl
import pytest
from networks import random_case

from tnep import InputError, TnepWarning, load_case, make_case, save_case
from tnep.case import Settings, builtin_cases
from tnep.case.columns import COLUMNS
from tnep.case.strict import known_keys

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("target", ["folder", "book.xlsx"])
@pytest.mark.parametrize("name", ["ieee24", "rbts", "rts24"])
def test_a_case_comes_back_the_same(name, target, tmp_path):
    save_case(name, tmp_path / target)
    assert load_case(tmp_path / target).digest == load_case(name).digest


@pytest.mark.parametrize("target", ["folder", "book.xlsx"])
def test_oddities_rules_and_a_curve_come_back(target, tmp_path):
    data = random_case(3, {"defaults.buses.kv": 110}, buses=9, oddities=True).to_dict()
    curve = {"kind": "steps", "load_pu": [1, 0.5], "share": [0.25, 0.75]}
    case = make_case(**data | {"curve": curve})
    save_case(case, tmp_path / target)
    again = load_case(tmp_path / target)
    assert again.curve == case.curve
    for name in ("buses", "generators", "corridors"):
        expected = getattr(case, name).records()
        assert getattr(again, name).records() == [pytest.approx(row) for row in expected]


def test_text_is_never_a_formula(tmp_path):
    names = ["=1+1", "-Zürich"]
    line = {"existing": 1, "max_new": 0, "x_pu": 1, "rating_mw": 1}
    case = make_case(
        [{"bus": name, "load_mw": -1} for name in names],
        [{"bus": names[0], "p_max_mw": 1}],
        [line | {"from_bus": names[0], "to_bus": names[1]}],
    )
    for target in ("folder", "book.xlsx"):
        save_case(case, tmp_path / target)
        assert load_case(tmp_path / target).bus_ids == tuple(names)
    assert "\n'=1+1,-1\n" in (tmp_path / "folder" / "buses.csv").read_text("utf-8")
    assert openpyxl.load_workbook(tmp_path / "book.xlsx")["buses"]["A2"].data_type == "s"


@pytest.fixture
def book(tmp_path):
    save_case("garver6", tmp_path / "book.xlsx")
    return openpyxl.load_workbook(tmp_path / "book.xlsx")


def test_a_workbook_as_people_keep_it(book, tmp_path):
    buses = book["buses"]
    buses["A1"], buses["A2"], buses["B2"] = " Bus", 1, " 80,0"
    for sheet in (buses, book["settings"]):
        sheet.insert_rows(1, 2)
        sheet["A1"] = "Winter peak"
        sheet.insert_cols(1)
    buses.title = "BUSES "
    book.create_sheet("generator")["A1"] = "old"
    book.save(tmp_path / "book.xlsx")
    with pytest.warns(TnepWarning, match="'generator' is ignored; did you mean 'generators'"):
        assert load_case(tmp_path / "book.xlsx").digest == load_case("garver6").digest


@pytest.mark.parametrize(
    ("sheet", "cell", "value", "cause"),
    [
        ("generators", "C2", "=B2/2", "row 2, column C: a formula with no stored result"),
        ("buses", "B3", datetime.date(2030, 5, 1), "sheet buses, row 3, column load_mw.*a date"),
        ("buses", "B3", "#N/A", "sheet buses, row 3, column load_mw"),
        ("settings", "A3", "nmae", "sheet settings: unknown key 'nmae'"),
        ("settings", "A3", "format", "row 3: 'format' is given twice"),
        ("settings", "A1", "key", "name its columns setting and value"),
    ],
)
def test_a_bad_cell(book, sheet, cell, value, cause, tmp_path):
    book[sheet][cell] = value
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match=cause):
        load_case(tmp_path / "book.xlsx")


def test_a_formula_counts_as_its_stored_result(book, tmp_path):
    book["generators"]["B2"], book["generators"]["C2"] = "=100+75", '=""'
    book.save(tmp_path / "typed.xlsx")
    results = {
        rb'<c r="B2"[^>]*><f>100.*?</c>': b'<c r="B2"><f>100+75</f><v>175</v></c>',
        rb'<c r="C2"[^>]*><f>.*?</c>': b'<c r="C2" t="str"><f>""</f><v></v></c>',
    }
    with ZipFile(tmp_path / "typed.xlsx") as typed, ZipFile(tmp_path / "book.xlsx", "w") as saved:
        for name in typed.namelist():
            part = typed.read(name)
            for formula, computed in results.items():
                part = re.sub(formula, computed, part)
            saved.writestr(name, part)
    assert load_case(tmp_path / "book.xlsx").generators.records()[0] == {
        "bus": "1",
        "p_max_mw": 175,
    }


def test_a_missing_sheet(book, tmp_path):
    book["corridors"].title = "lines"
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match=r"no sheet 'corridors' among .*lines"):
        load_case(tmp_path / "book.xlsx")


def test_a_plan_is_built_in(cli, tmp_path):
    ran = cli("convert", "garver6", tmp_path / "built.m", "--plan", "3-5,4-6:3", "--json")
    assert (ran.json["circuits"], ran.json["candidates"]) == (10, 71)
    case = load_case(tmp_path / "built.m")
    rows = [case.corridor_names.index(name) for name in ("3-5", "4-6")]
    assert case.corridors["existing"][rows].tolist() == [2, 3]
    assert case.corridors["max_new"][rows].tolist() == [4, 2]


def test_a_new_circuit_is_not_as_old_as_its_neighbour(tmp_path):
    save_case("rts24", tmp_path / "built", plan="1-2")
    case = load_case(tmp_path / "built")
    rows = [case.corridor_names.index(name) for name in ("1-2", "1-2#2")]
    assert case.corridors["age_years"][rows].tolist() == [10, 0]
    assert case.corridors["existing"][rows].tolist() == [1, 1]


def test_a_built_line_with_no_outage_data_draws_a_warning(tmp_path):
    with pytest.warns(TnepWarning, match="they exist, 14-17 need outage and maintenance data"):
        save_case("rts24", tmp_path, plan="6-10,14-17")
    case = load_case(tmp_path)
    assert case.corridors["age_years"][case.corridor_names.index("14-17")] == 0


def test_convert_lists_its_changes_and_overwrites_only_if_asked(cli, tmp_path):
    command = ("convert", Path(__file__).with_name("oddities.m"), tmp_path / "mine")
    ran = cli(*command)
    assert "buses: 4" in ran.out
    assert "with status 0" in ran.out
    assert "# Isolated buses" in (tmp_path / "mine" / "case.toml").read_text()
    assert cli(*command).status == 2
    assert cli(*command, "--overwrite").status == 0
    assert cli("convert", "garver6", tmp_path / "a.raw").status == 2


def test_the_cases_are_listed_and_documented(cli):
    assert list(cli("cases", "--json").json["cases"]) == list(builtin_cases())
    listing, page = cli("cases").out, (DOCS / "cases.md").read_text("utf-8")
    for name in builtin_cases():
        assert name in listing
        assert f"`{name}`" in page


def test_every_key_and_column_is_documented():
    page = (DOCS / "case-format.md").read_text("utf-8")
    first_cells = " ".join(re.findall(r"(?m)^\|([^|]*)\|", page))
    keys = known_keys(Settings)
    settings = {key for key in keys if not any(other.startswith(f"{key}.") for other in keys)}
    columns = {name for table in COLUMNS.values() for name in table}
    assert (settings | columns) - set(re.findall(r"`([\w.]+?)(?:\.COLUMN)?`", first_cells)) == set()
