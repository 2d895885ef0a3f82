"""Random PyPSA networks and their files, against its own `lpf`, `optimize` and `pf`."""

import sys

import numpy as np
import pytest
from differential import assert_same_flows, flows, load, mesh, operated, warned
from pypsa_tools import LATEST, TYPE, objective, pypsa

import tnep

SEEDS = 1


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
