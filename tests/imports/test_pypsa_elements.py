"""What each element and attribute of a PyPSA network becomes, on two buses."""

import numpy as np
import pytest
from differential import flows, load, operated, warned
from pypsa_tools import LATEST, TYPE, objective, pypsa

import tnep
from tnep.case.formats.pypsa.components import HARMLESS, READ

latest_only = pytest.mark.skipif(not LATEST, reason="it came with PyPSA 1.4")


def pair(load_mw=150, carrier="AC", hours=8760, **line):
    n = pypsa.Network()
    n.set_snapshots(range(np.size(load_mw)))
    n.snapshot_weightings.loc[:, :] = hours
    n.add("Bus", ["A", "B"], v_nom=220, carrier=carrier)
    n.add("Line", "l", **{"bus0": "A", "bus1": "B", "x": 20, "r": 1, "s_nom": 100} | line)
    n.add("Generator", "g", bus="A", p_nom=400, marginal_cost=10)
    n.add("Load", "d", bus="B", p_set=load_mw if np.ndim(load_mw) else float(load_mw))
    return n


def test_every_attribute_is_read_warned_of_or_harmless():
    n = pair(80)
    n.add("Transformer", "t", bus0="A", bus1="B", x=0.1, s_nom=50)
    n.add("Link", "k", bus0="A", bus1="B", p_nom=50)
    n.add("ShuntImpedance", "s", bus="B")
    assert not load(n).warnings
    unread = []
    for table, read in READ.items():
        component = n.components[table]
        defaults = component.defaults[component.defaults.status.str.startswith("Input")].default
        for key in defaults.index.difference([*read.split(), *HARMLESS, "active"]):
            usual = component.static[key].dtype
            component.static[key] = not defaults[key] if usual == "bool" else 0.37
            unread.append((f"{key} is not read", f"of {table}"))
    case = load(n)
    assert len(unread) > 20
    assert [words for words in unread if not warned(case, *words)] == []


def test_harmless_attributes_change_no_cost():
    n = pair(80)
    for table in (n.lines, n.generators):
        for key in table.select_dtypes("number").columns.intersection([*HARMLESS]):
            table[key] = 3
    assert objective(n) == pytest.approx(operated(n).total_cost) == 80 * 10 * 8760


@pytest.mark.parametrize(
    "unit",
    [
        {"name": "B load shedding", "sign": 1e-3, "marginal_cost": 5, "p_nom": 1e9},
        {"name": "x", "carrier": "VOLL", "marginal_cost": 5000, "p_nom": 150},
        {"name": "backstop", "marginal_cost": 5000, "p_nom": 1e5},
    ],
)
def test_load_shedding_is_no_plant(unit):
    n = pair()
    n.add("Generator", bus="B", **unit)
    case = load(n)
    assert (len(case.generators), case.buses["ens_forced"][1]) == (1, 5000)
    assert tnep.plan(case).plan == {"A-B": 1}
    assert operated(n).costs["shedding"] == pytest.approx(50 * 5000 * 8760)


@pytest.mark.parametrize(
    ("name", "price"), [("Sheddon Jensen peaker", 5000), ("peak load", 80), ("Ens CCGT", 80)]
)
def test_a_plant_with_such_a_name_is_a_plant(name, price):
    n = pair()
    n.add("Generator", name, bus="B", marginal_cost=price, p_nom=60)
    assert len(load(n).generators) == 2


def test_extendable_parts_with_no_price_or_size_do_not_stop_an_import():
    n = pair(s_nom_extendable=True)
    n.add("Link", "k", bus0="A", bus1="B", p_nom_extendable=True)
    assert tnep.plan(load(n, {"candidates.cost": 7})).total_cost == 7
    assert warned(tnep.evaluate(load(n)), "all are free")
    assert warned(load(n), "left out", "'k' of links")


def test_what_only_some_runs_would_get_wrong():
    n = pair([-50, 20], hours=4380)
    assert not load(n).warnings
    assert warned(load(n, {"horizon.years": 1, "horizon.load_growth": 1}), "does not grow")
    assert warned(tnep.evaluate(load(n, {"operation.dispatch": "fixed"})), "the one schedule")
    assert warned(operated(n), "219,000 MWh are shed or cut")


@pytest.mark.parametrize(
    ("line", "rows"),
    [
        ({"s_nom_max": 150}, [(1, 0, 100)]),
        ({"s_nom_max": 420, "s_max_pu": 0.7}, [(1, 3, 70)]),
        ({"s_nom_min": 130, "s_nom_max": 130}, [(1, 0, 130)]),
        ({"s_nom_max": 60}, [(1, 0, 60)]),
        ({"s_nom_mod": 50, "s_nom_max": 200}, [(2, 2, 50)]),
        ({"s_nom_mod": 70, "s_nom_max": 250}, [(1, 0, 100), (0, 2, 70)]),
        ({"s_nom": 0, "s_nom_mod": 150}, [(0, 2, 150)]),
        ({"s_nom": 0, "s_nom_max": 90}, [(0, 1, 90)]),
    ],
)
def test_what_may_be_built(line, rows):
    case = load(pair(s_nom_extendable=True, capital_cost=5, **line))
    table = case.corridors
    assert list(zip(table["existing"], table["max_new"], table["rating_mw"], strict=True)) == rows
    assert table["x_pu"][0] / max(rows[0][0], 1) == pytest.approx(20 * 100 / 220**2)


@pytest.mark.parametrize(
    ("costs", "each"),
    [
        ({"capital_cost": 100, "fom_cost": 50}, 150),
        ({"overnight_cost": 1000, "discount_rate": 0.07, "lifetime": 40}, 70 / (1 - 1.07**-40)),
    ],
)
def test_a_circuit_costs_what_optimize_pays(costs, each):
    if not set(costs) <= set(pypsa.Network().lines.columns):
        pytest.skip("it came with PyPSA 1.1")
    n = pair(s_nom=0, s_nom_mod=150, s_nom_extendable=True, **costs)
    assert tnep.plan(load(n)).total_cost == pytest.approx(150 * each)


def test_a_solved_size_of_0_is_0():
    n = pair(80)
    n.add("Generator", "dear", bus="B", p_nom=50, p_nom_extendable=True, capital_cost=1e9)
    assert load(n).generators["p_max_mw"].tolist() == [400, 50]
    objective(n)
    assert load(n).generators["p_max_mw"].tolist() == [400, 0]


def test_each_load_has_its_own_hours_and_they_are_scaled_to_a_year():
    n = pair([150, 120], hours=1)
    n.add("Load", "infeed", bus="A", p_set=100, sign=1)
    risk = tnep.assess(load(n))
    assert risk.system.eens.value == pytest.approx((50 + 20) / 2 * 8760)
    assert warned(risk, "2 h, which is not a year")


def test_load_that_the_source_must_serve_is_not_shed_in_silence():
    assert not operated(pair(80)).warnings
    assert warned(operated(pair(150)), "438,000 MWh are shed or cut at buses with no price")
    assert tnep.plan(load(pair(150), {"model": "economic"})).plan == {}


@pytest.mark.parametrize("carrier", ["electricity", "Strom", ""])
def test_the_electric_carrier_has_any_name(carrier):
    n = pair(80, carrier)
    n.add("Bus", "warm", carrier="heat")
    n.add("Line", "planned", bus0="A", bus1="B", type=TYPE, length=50, num_parallel=0)
    n.add("Line", "switched off", bus0="A", bus1="B", x=1, s_nom=100, s_max_pu=0)
    case = load(n)
    assert (case.corridor_names, flows(case)) == (("A-B",), {("A", "B"): pytest.approx(80)})
    assert warned(case, "'warm' of buses")
    assert warned(case, "'switched off' of lines")


def test_further_ports_are_held_and_named():
    n = pair(90)
    n.add("Bus", "C", v_nom=220)
    n.add("Line", "bc", bus0="B", bus1="C", x=20, s_nom=100)
    n.add(
        "Link",
        "hub",
        bus0="A",
        bus1="B",
        bus2="C",
        efficiency=0.5,
        efficiency2=0.5,
        p_nom=100,
        p_set=60,
    )
    found = tnep.evaluate(load(n, {"operation.dispatch": "fixed"}))
    assert [row.flow_mw for row in found.corridors] == pytest.approx([30, -30, 60])
    assert warned(found, "bus2 of 'hub' of links")


def test_a_link_that_burns_a_fuel_is_a_unit():
    n = pair([150, 150], hours=4380)
    n.add("Bus", "gas", carrier="gas")
    n.add("Generator", "well", bus="gas", p_nom=1e4, marginal_cost=[15, 25])
    n.add("Link", "turbine", bus0="gas", bus1="B", p_nom=200, efficiency=0.4, marginal_cost=2)
    assert operated(n).total_cost == pytest.approx((100 * 10 + 50 * 22 / 0.4) * 8760)


@pytest.mark.parametrize(
    ("unit", "words"),
    [
        ({"committable": True, "p_min_pu": 0.5}, "Committable"),
        ({"p_min_pu": 0.5}, "p_min_mw"),
        ({"p_min_pu": 0.9, "marginal_cost": 5, "p_nom": 90}, "p_min_mw"),
        ({"p_min_pu": -0.5}, "p_min_mw"),
        ({"marginal_cost": [5, 50]}, "marginal_cost cannot vary"),
        ({"p_set": 20}, "p_set"),
        ({"sign": -1}, "only draw"),
        ({"p_nom_extendable": True}, "No units are built"),
    ],
)
def test_what_is_not_carried_is_a_warning(unit, words):
    n = pair([80, 60], hours=4380)
    n.add("Generator", "other", **{"bus": "B", "p_nom": 40, "marginal_cost": 30} | unit)
    assert warned(operated(n), words)


def test_an_angle_limit_holds_both_ways():
    n = pair(80, bus0="B", bus1="A", v_ang_max=1)
    n.add("Generator", "local", bus="B", p_nom=99, marginal_cost=50)
    sent = np.radians(1) * 220**2 / 20
    ours = operated(n)
    assert ours.total_cost == pytest.approx((10 * sent + 50 * (80 - sent)) * 8760)
    assert ours.total_cost == pytest.approx(objective(n)) if LATEST else warned(ours, "v_ang_max")


@latest_only
def test_piecewise_costs_and_optimised_shifts(tmp_path):
    n = pair([90, 240], hours=4380, s_nom=300)
    n.add("Generator", "steps", bus="B", p_nom=200, marginal_cost={0: 0, 0.3: 4, 0.6: 8, 1: 30})
    n.generators.loc["g", "p_nom"] = 100
    n.export_to_netcdf(tmp_path / "n.nc")
    assert operated(tmp_path / "n.nc").total_cost == pytest.approx(objective(n))
    n.add(
        "Transformer",
        "t",
        bus0="A",
        bus1="B",
        x=0.1,
        s_nom=50,
        phase_shift_min=-9,
        phase_shift_max=9,
    )
    assert warned(load(n), "Phase shifts that PyPSA optimises")
