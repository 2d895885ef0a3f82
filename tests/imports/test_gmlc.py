"""A small folder in the form of RTS-GMLC's tables, against figures worked out by hand."""

import pytest
from differential import load, operated, warned

import tnep

FILES = {
    "SourceData/bus.csv": """Bus ID,Bus Name,BaseKV,Bus Type,MW Load,MVAR Load,Area,lat,lng
1,Dam,230.0,Ref,0,0,1,33.1,-113.5
2,Mill,230.0,PQ,30,6,1,33.2,-113.6
3,Town,138.0,PV,90,18,1,33.3,-113.7
""",
    "SourceData/gen.csv": """\
GEN UID,Bus ID,Unit Type,Category,MW Inj,V Setpoint p.u.,PMax MW,PMin MW,FOR,MTTR Hr,\
Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,HR_incr_2,VOM
1_WIND_1,1,WIND,Wind,0,1.02,200,0,0,0,0,0,0,NA,0,0,NA,0
3_CT_1,3,CT,Gas CT,50,1.01,150,0,0.1,50,4,0.4,1,NA,10000,10000,NA,2
3_STORAGE_1,3,STORAGE,Storage,0,1,50,0,0,0,0,0,0,NA,0,0,NA,0
""",
    "SourceData/branch.csv": """\
UID,From Bus,To Bus,R,X,B,Cont Rating,LTE Rating,STE Rating,Perm OutRate,Duration,Tr Ratio,Length
A1,1,2,0.003,0.014,0.4,60,70,80,0.24,16,0,10
A2,2,3,0.002,0.084,0,400,510,600,0.02,768,1.015,0
""",
    "SourceData/dc_branch.csv": "UID,From Bus,To Bus,MW Load,Line FOR Perm,MTTR Line Hours\n"
    "DC1,3,1,20,0.22,10\n",
    "SourceData/simulation_objects.csv": "Simulation_Parameters,Description,DAY_AHEAD,REAL_TIME\n"
    f"Period_Resolution,in seconds,{4380 * 3600},300\n",
    "SourceData/timeseries_pointers.csv": """\
Simulation,Category,Object,Parameter,Scaling Factor,Data File
DAY_AHEAD,Generator,1_WIND_1,PMax MW,200,../series/WIND/wind.csv
DAY_AHEAD,Area,1,MW Load,120,../series/load.csv
REAL_TIME,Area,1,MW Load,120,../series/absent.csv
""",
    "series/Wind/wind.csv": "Year,Month,Day,Period,1_WIND_1\n2020,1,1,1,150\n2020,1,1,2,10\n",
    "series/load.csv": "Year,Month,Day,Period,1\n2020,1,1,1,100\n2020,1,1,2,60\n",
}


def write(folder, name="", old="", new=""):
    for file, text in FILES.items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_text(text.replace(old, new) if file.endswith(name) else text)
    return folder


def test_the_tables_and_their_series(tmp_path, cli):
    case = load(write(tmp_path))
    assert case.digest == load(tmp_path / "SourceData", {"name": case.name}).digest
    assert (case.settings.model, case.buses["name"][2], case.buses["x"][0]) == (
        "investment",
        "Town",
        -113.5,
    )
    line, transformer, link = case.corridors.records()
    assert (line["emergency_mw"], line["length_km"], line["b_pu"]) == pytest.approx(
        (70, 16.09344, 0.4)
    )
    assert (transformer["kind"], transformer["tap"], link["kind"]) == ("substation", 1.015, "link")
    assert warned(case, "Storage is left out: 3_STORAGE_1")
    # The line and the link bring 80 MW of wind, and then there are only 10. Gas costs 42.
    assert operated(tmp_path).total_cost == pytest.approx(4380 * 42 * ((100 - 80) + (60 - 10)))
    # With the gas plant out, the line may carry 70 MW.
    risk = tnep.assess(case, method="enumeration").system.eens.value
    assert risk == pytest.approx(0.1 * 4380 * (10 + 50), rel=0.01)
    assert cli("plan", tmp_path, "--json").json["plan"] == {}


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("gen.csv", "1.01,150", "1.01,big", "gen.csv, row 3, column pmax_mw"),
        ("branch.csv", "A1,1,2", "A1,1,9", "unknown bus '9'"),
        ("bus.csv", "MW Load,MVAR", "Load,MVAR", "column 'mw_load' is missing"),
        ("load.csv", "1,2,60", "1,3,60", "its hours are not those"),
        ("load.csv", ",60", ",", "load.csv, row 3, column 1: blank"),
        ("pointers.csv", "Generator,1_WIND_1", "Generator,1_SUN_1", "unknown unit '1_SUN_1'"),
        ("pointers.csv", "load.csv", "gone.csv", "gone.csv"),
    ],
)
def test_bad_tables_are_refused(name, old, new, words, tmp_path):
    with pytest.raises(tnep.InputError, match=words):
        load(write(tmp_path, name, old, new))


@pytest.mark.parametrize(
    ("rates", "cost"),
    [("15000,5000", {"cost_c1": 38}), ("5000,15000", {"cost_curve": "0:0 60:1320 150:6900"})],
)
def test_a_unit_pays_for_its_fuel_from_0_mw(rates, cost, tmp_path):
    unit = load(write(tmp_path, "gen.csv", "10000,10000", rates)).generators.records()[1]
    assert {key: unit[key] for key in unit if key.startswith("cost")} == cost
