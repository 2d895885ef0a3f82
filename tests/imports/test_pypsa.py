"""PyPSA networks, against its own `lpf`, `optimize` and `pf`. Any PyPSA from 1.0 on will do."""

import sys

import numpy as np
import pytest
from differential import assert_same_flows, flows, load, mesh, operated, warned

import tnep
from tnep.case.formats.pypsa.components import HARMLESS, READ

pypsa = pytest.importorskip("pypsa")
pypsa.options.general.allow_network_requests = False
SEEDS, TYPE = 1, "Al/St 240/40 4-bundle 380.0"
LATEST = tuple(map(int, pypsa.__version__.split(".")[:2])) >= (1, 4)
latest_only = pytest.mark.skipif(not LATEST, reason="it came with PyPSA 1.4")


def random_network(seed, priced=False):
    """A `priced` one has no set points, and only what the economic model holds exactly."""
    rng, n = np.random.default_rng(seed), pypsa.Network()
    u, hours = rng.uniform, 5
    n.set_snapshots(range(hours))
    weights = dict.fromkeys(n.snapshot_weightings, u(1, 9, hours))
    n.snapshot_weightings = n.snapshot_weightings.assign(**weights)
    high = [f"h{bus}" for bus in range(6)]
    n.add("Bus", [*high, "low", "island"], v_nom=[380] * 6 + [110, 220])
    n.add("Bus", ["d0", "d1", "d2"], carrier="DC", v_nom=400)
    for k, (a, b) in enumerate(mesh(rng, 6, 4)):
        ends = {"bus0": high[a], "bus1": high[b], "s_nom": u(40, 150), "s_max_pu": u(0.7, 1)}
        if rng.random() < 0.3:
            n.add(
                "Line",
                f"l{k}",
                **ends,
                type=TYPE,
                length=u(50, 90),
                num_parallel=rng.choice([1, 2, 1.5]),
            )
        else:
            n.add(
                "Line",
                f"l{k}",
                **ends,
                x=u(10, 40),
                r=2,
                b=1e-4,
                num_parallel=rng.choice([0, 1, 2]),
            )
    if LATEST or not priced:  # An earlier `optimize` keeps it in its loops, with no flow.
        n.add("Line", "old", bus0="h0", bus1="h3", x=3, s_nom=100, active=False)
    n.add(
        "Line",
        ["dc0", "dc1", "dc2"],
        bus0=["d0", "d1", "d2"],
        bus1=["d1", "d2", "d0"],
        r=u(1, 9, 3),
        s_nom=25,
    )
    for k in range(2):
        turns = {
            "tap_ratio": u(0.95, 1.05),
            "tap_side": k,
            "phase_shift": u(-1, 1) * (LATEST or not priced),
        }
        n.add(
            "Transformer",
            f"t{k}",
            bus0=high[rng.integers(6)],
            bus1="low",
            x=0.1,
            r=0.002,
            s_nom=80,
            **turns,
        )
    for k, (start, end) in enumerate(
        [("h1", "island"), ("island", "h4"), ("h2", "d0"), ("d1", "h5")]
    ):
        held = (
            {"p_min_pu": rng.choice([0, -1, -0.5])}
            if priced
            else {"p_set": u(0, 9, hours), "efficiency": 0.9}
        )
        n.add("Link", f"k{k}", bus0=start, bus1=end, p_nom=u(20, 50), **held)
    n.add("Link", "off", bus0="h0", bus1="h5", p_nom=500, active=False)
    for k, bus in enumerate(rng.permutation([*high, "low", "island", "d2"]).tolist()):
        n.add(
            "Load", f"town{k}", bus=bus, p_set=u(5, 60, hours) if k % 3 else u(5, 60), q_set=u(0, 9)
        )
        sign = rng.choice([1, 1e-3])
        unit = {"p_nom": u(30, 160) / sign, "sign": sign, "marginal_cost": u(1, 90) * sign}
        unit |= {"p_max_pu": u(0.1, 1, hours)} if k % 2 else {}
        unit["p_nom"] *= 1 if priced else 200  # For whichever is the slack.
        unit |= (
            {}
            if priced
            else {
                "p_set": u(0, 20, hours) / sign,
                "control": str(rng.choice(["PQ", "PV", "Slack"])),
            }
        )
        n.add("Generator", f"unit{k}", bus=bus, **unit)
    n.add("Load", "roofs", bus="h3", p_set=u(0, 40, hours) * [1, 0, 1, 0.1, 1], sign=1)
    n.add("Load", "closed", bus="h1", p_set=99, active=False)
    n.add("Generator", "retired", bus="h1", p_nom=999, active=False)
    if priced:
        buses = n.buses.index[n.buses.index.isin(n.loads.bus)]
        n.add(
            "Generator",
            buses,
            " load shedding",
            bus=buses,
            carrier="load",
            sign=1e-3,
            p_nom=1e9,
            marginal_cost=3,
        )
    else:
        n.add("ShuntImpedance", "leak", bus="h2", g=1e-5, b=1e-4)
        n.add("StorageUnit", "lake", bus="h4", p_nom=9, p_set=u(-5, 5, hours))
    return n


def their_flows(n, hour, lost=None):
    before = n.lines.copy(), n.transformers.copy()
    for table in (n.lines, n.transformers):
        if lost in table.index and table.type[lost] and table.num_parallel[lost] == 2:
            table.loc[lost, "num_parallel"] = 1
        elif lost in table.index:
            table.loc[lost, "active"] = False
    n.lpf(n.snapshots[hour : hour + 1])
    found = [
        (row.bus0, row.bus1, results.p0[row.Index].iloc[hour])
        for table, results in ((n.lines, n.lines_t), (n.transformers, n.transformers_t))
        for row in table[table.active].itertuples()
    ]
    for table, old in zip((n.lines, n.transformers), before, strict=True):
        table[["active", "num_parallel"]] = old[["active", "num_parallel"]]
    return found


def test_flows_intact_and_after_outages(seed):
    n = random_network(seed)
    case, names = load(n), ["l0", "l1", "l2", "t0", "dc1"]
    assert assert_same_flows(case, lambda lost: their_flows(n, case.peak_row, lost), names) > 1
    assert warned(case, "Storage is held", "'lake' of storage_units")


def objective(n):
    assert n.optimize(log_to_console=False, include_objective_constant=False)[0] == "ok"
    return n.objective


def test_least_cost_there_and_back(seed, tmp_path):
    n = random_network(seed, priced=True)
    ours = operated(n)
    assert [w for w in ours.warnings if "not a year" not in w] == []
    tnep.save_case(load(n, {"model": "economic"}), tmp_path / "back.nc")
    assert ours.total_cost == pytest.approx(objective(n), rel=1e-7)
    assert operated(tmp_path / "back.nc").total_cost == pytest.approx(ours.total_cost, rel=1e-7)
    assert objective(pypsa.Network(tmp_path / "back.nc")) == pytest.approx(
        ours.total_cost, rel=1e-7
    )


def test_ac_data_survives(tmp_path):
    n = random_network(0)
    n.remove("Bus", ["d0", "d1", "d2"])
    for kind, table in (("Line", n.lines), ("Link", n.links)):
        n.remove(kind, table.index[table.bus0.str.startswith("d") | table.bus1.str.startswith("d")])
    for kind, table in (("Load", n.loads), ("Generator", n.generators)):
        n.remove(kind, table.index[table.bus == "d2"])
    n.buses["v_mag_pu_set"], n.links["efficiency"] = 1.02, 1.0
    n.set_snapshots([0])
    n.generators["control"] = ["Slack", "PV"] + ["PQ"] * (len(n.generators) - 2)
    n.remove("StorageUnit", "lake")
    tnep.save_case(n, tmp_path / "case")
    tnep.save_case(tmp_path / "case", tmp_path / "back.nc")
    back = pypsa.Network(tmp_path / "back.nc")
    n.pf()
    back.pf()
    theirs = n.buses_t.v_mag_pu.iloc[0].to_dict()
    assert np.ptp([*theirs.values()]) > 0.005
    assert back.buses_t.v_mag_pu.iloc[0].to_dict() == pytest.approx(theirs, abs=1e-7)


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


def test_files_and_their_versions(tmp_path):
    n = random_network(0)
    n.export_to_netcdf(tmp_path / "n.nc")
    n.export_to_csv_folder(tmp_path / "n")
    for name in ("n.nc", "n"):
        assert flows(load(tmp_path / name)) == pytest.approx(flows(load(n)))
    header = tmp_path / "n" / "network.csv"
    header.write_text(header.read_text().replace(pypsa.__version__, "99.0.0"))
    assert warned(load(tmp_path / "n"), "PyPSA 99.0.0 wrote it")


def test_a_missing_extra_is_named(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pypsa", None)
    (tmp_path / "n.nc").touch()
    with pytest.raises(tnep.InputError, match=r"pip install pypsa"):
        tnep.load_case(tmp_path / "n.nc")
