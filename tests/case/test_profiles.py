"""Reading and writing format 2."""

import datetime
import runpy
import warnings

import numpy as np
import openpyxl
import pytest
from hourly_cases import ECONOMIC, hourly_case

import tnep
from tnep.case import builtin_cases

BUSES = "bus,load_mw,profile\n1,50,Town\n2,0,\n"
UNITS = "bus,p_max_mw,profile\n2,100,Wind North\n2,100,\n"
LINES = "from_bus,to_bus,kind,existing,max_new,x_pu,rating_mw\n1,2,line,1,0,0.1,100\n"
HOURS = "hours,town,wind_north\n8000,0.5,0.25\n760,1,0.125\n"


@pytest.fixture
def opened(tmp_path):
    def load(profiles=HOURS, *overrides, corridors=LINES, version=2):
        files = {"buses.csv": BUSES, "generators.csv": UNITS, "corridors.csv": corridors}
        files |= {"case.toml": f"format = {version}", "profiles.csv": profiles}
        for name, text in files.items():
            if text is not None:
                (tmp_path / name).write_text(text, "utf-8")
        with warnings.catch_warnings(action="ignore"):
            return tnep.load_case(tmp_path, overrides)

    return load


@pytest.mark.parametrize(
    "text",
    [
        "Hours (h),town (p.u.),wind_north [share]\n8000,0.5,0.25\n760,1,0.125\n",
        "Hours;Town;Wind North\n8000;0,5;0,25\n760;1;0,125\n",
        "Our year\n\nhours,town,wind_north\n8000,0.5,0.25\n760,1,0.125\n\nSource: us\n",
        "hours\ttown (%)\twind north\n8000\t50\t25%\n760\t100\t12.5 %\n",
        "time,hours,town,wind_north\n2030-01-01 0:00,8000,0.5,0.25\n2030-07-01 9:00,760,1,0.125\n",
        "Year,Month,Day,Period,hours,town,wind_north\n2030,1,1,1,8000,.5,.25\n2030,1,1,2,760,1,.125",
        "\ufeffTimestamp;hours;town;wind-north\r\n1.1.2030 0:00;8000;0,5;0,25\r\nlater;760;1;0,125",
    ],
)
def test_profiles_are_read_as_the_other_tables_are(opened, text):
    case = opened(text)
    assert case.profiles.shares.tolist() == [[0.5, 0.25], [1, 0.125]]
    assert case.profiles.hours.tolist() == [8000, 760]
    assert not [warning for warning in case.warnings if "as a note" not in warning]


def test_an_index_with_no_name_is_no_header(opened):
    case = opened(",hours,town,wind_north\n0,8000,0.5,0.25\n1,760,1,0.125\n")
    assert case.profiles.shares.tolist() == [[0.5, 0.25], [1, 0.125]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HOURS.replace("town", "towns"), "row 2, column profile: 'Town' is not.*mean 'towns'"),
        (None, "'Town' has no table; add profiles.csv"),
        (HOURS.replace("0.125", ""), "row 3, column wind_north: blank; fill it in"),
        (HOURS.replace("0.25", "calm"), "row 2, column wind_north: 'calm' is not a number"),
        (HOURS.replace("0.25", "NaN"), "row 2, column wind_north: 'NaN' is not a number"),
        (HOURS.replace("0.5", "-0.5"), "row 2, column town: -0.5 must be at least 0"),
        (HOURS.replace("760", "-760"), "row 3, column hours: -760 must be at least 0"),
        (HOURS.replace("760", "0").replace("8000", "0"), "column hours: all 0"),
        ("town,wind_north\n" + "x,1\n" * 500, r"row 2, column town.*\(499 more cells"),
        ("town,town,wind_north\n1,1,1\n", "'town' appears twice"),
        ("town,wind_north\n", "no rows"),
        (HOURS + "8760,1.5,0.375\n", "row 4: looks like a row of totals"),
        ("time,town,wind_north\nday,1,1\nTotal,1,1\n", "row 3: looks like a row of totals"),
        ("hours,town,wind_north\n" + "".join(f"{n},1,1\n" for n in range(48)), "call it time"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_bad_profile_is_given_its_place_and_mend(opened, text, message):
    with pytest.raises(tnep.InputError, match=message):
        opened(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("town,wind_north\n" + "1,1\n" * 24, "add a column hours, as with 365 in each row"),
        (HOURS.replace("8000", "3620"), "multiply the column hours by 2"),
        (HOURS.replace("0.25", "25"), "column wind_north: it multiplies the MW by up to 25"),
        ("hours,town,wind_north,sun\n8760,1,1,1\n", "no bus or unit has the profile sun"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_doubtful_profile_is_warned_of(opened, text, message):
    assert [warning for warning in opened(text).warnings if message in warning]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,2,line,1,0,,100,,", "row 3, column x_pu: blank"),
        ("1,2,link,1,0,,inf,,", "a link needs a limit"),
        ("1,2,link,1,0,,100,90,", "below a link's rating_mw"),
        ("1,2,link,1,0,,100,,-101", "set_mw: beyond rating_mw"),
        ("1,2,line,1,0,0.1,100,,10", "only a link has a set flow"),
    ],
)
def test_a_bad_link_is_refused(opened, row, message):
    top = LINES.splitlines()[0] + ",emergency_mw,set_mw\n1,2,link,1,0,,100,,\n"
    with pytest.raises(tnep.InputError, match=message):
        opened(corridors=top + row)


def test_a_file_of_format_1_means_what_it_meant(opened):
    lines = LINES.replace("rating_mw", "rating_mw,emergency_mw").replace("100", "100,n/a")
    case = opened("junk", corridors=lines, version=1)
    assert (case.profiles, case.settings.format, "profile" in case.buses) == (None, 1, False)
    assert sum("write format = 2" in warning for warning in case.warnings) == 4
    assert opened(HOURS, "format=2", version=1).profiles
    with pytest.raises(tnep.InputError, match=r"zero reactance.*format = 2 to make it a tie"):
        opened(corridors=LINES.replace("0.1", "0"), version=1)


def test_a_case_has_the_later_format_only_if_it_needs_it():
    assert tnep.evaluate("garver6").to_dict()["format"] == 1
    assert tnep.load_case("garver6", {"operation.recourse": "none"}).settings.format == 2
    assert hourly_case(0, rows=0).settings.format == 2


@pytest.mark.filterwarnings("ignore::tnep.TnepWarning")
@pytest.mark.parametrize("name", ["folder", "book.xlsx", "case.m", "case.mat"])
@pytest.mark.parametrize("seed", [2, 4])
def test_every_export_gives_the_case_back(tmp_path, name, seed):
    data = hourly_case(seed, ECONOMIC).to_dict()
    data["profiles"]["time"] = ["=night", "2030-01-01 00:00", "3"]
    data["buses"][0]["name"], data["corridors"][0]["name"] = "Nørd", "Valley 1"
    case = tnep.make_case(**data)
    assert "link" in case.corridors["kind"] and 0 in case.corridors["x_pu"]
    tnep.save_case(case, tmp_path / name)
    back = tnep.load_case(tmp_path / name)
    assert back.profiles.time == case.profiles.time
    assert back.profiles.shares == pytest.approx(case.profiles.shares, rel=1e-14)
    assert (back.buses["name"][0], back.corridors["name"][0]) == ("Nørd", "Valley 1")
    for column in ("existing", "max_new", "emergency_mw", "cost", "x_pu"):
        assert back.corridors[column] == pytest.approx(case.corridors[column], nan_ok=True)
    assert np.array_equal(back.corridors.get("set_mw", 0), case.corridors.get("set_mw", 0))
    assert tnep.evaluate(back).costs == pytest.approx(tnep.evaluate(case).costs)


def test_a_workbooks_dates_are_labels(tmp_path, opened):
    tnep.save_case(opened("time," + HOURS.replace("\n", "\na,", 2)), tmp_path / "book.xlsx")
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    book["profiles"]["A2"] = datetime.datetime(2030, 1, 1, 6)
    book.save(tmp_path / "book.xlsx")
    assert tnep.load_case(tmp_path / "book.xlsx").profiles.time == ("2030-01-01 06:00", "a")


def test_the_synthetic_weather_is_what_its_formula_gives():
    folder = builtin_cases()["rts_wind"]
    made, case = runpy.run_path(folder / "synthesise.py")["profiles"](), tnep.load_case(folder)
    assert case.profiles.shares == pytest.approx(np.column_stack([*made.values()]), abs=1.01e-3)
    assert "synthetic" in case.settings.description and not case.warnings
    assert not made["solar"][::24].any()
