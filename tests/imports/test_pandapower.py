"""pandapower networks, against its own DC flow, DC optimal flow and AC flow."""

import copy
import json

import numpy as np
import pytest
from differential import assert_same_flows, flows, load, mesh, operated, warned

import tnep

pp = pytest.importorskip("pandapower")
SEEDS, TYPE, EMPTY = 1, "149-AL1/24-ST1A 110.0", pp.create_empty_network()


def random_net(seed, priced=False):
    """Every kind of element, in and out of service, with gaps in the indices and in any order.

    A `priced` one has only what the economic model holds exactly.
    """
    rng, net = np.random.default_rng(seed), copy.deepcopy(EMPTY)
    net.sn_mva = 7 + seed
    u, count = rng.uniform, iter(range(1000))
    ids = iter(rng.permutation(1000).tolist())

    def add(kind, *args, live=0.75, **more):
        more |= {} if kind == "switch" else {"in_service": bool(rng.random() < live)}
        name = f"{kind[0]}{next(count)}"
        return getattr(pp, f"create_{kind}")(net, *args, index=next(ids), name=name, **more)

    def line(start, end, live):
        rated = {"max_loading_percent": u(60, 100), "parallel": rng.choice([1, 1, 2]), "live": live}
        return add(
            "line_from_parameters", start, end, u(5, 60), 0.1, u(0.3, 0.4), 9, u(0.3, 0.5), **rated
        )

    high = [add("bus", 110, live=1) for _ in range(7)]
    low, third, dead = add("bus", 20, live=1), add("bus", 10, live=1), add("bus", 110, live=0)
    coupled, far, _spare = (add("bus", 110, live=1) for _ in range(3))
    for a, b in mesh(rng, 7, 4):
        line(*rng.choice(high, 2, replace=False), live=0)
        line(high[a], high[b], live=1)
    line(high[2], dead, live=1)
    line(coupled, high[4], live=1)
    line(far, high[5], live=1)
    add("switch", high[1], coupled, "b")
    add("switch", high[3], far, "b", closed=bool(rng.random() < 0.5), z_ohm=0 if priced else 3)
    add("switch", high[3], dead, "b")
    add("switch", high[0], line(high[0], high[6], live=1), "l", closed=False)
    for live in (0, 1, 0.5, 1):
        tap = {"tap_side": rng.choice(["hv", "lv"]), "tap_neutral": 0, "tap_step_percent": 1.5}
        tap |= {"tap_pos": rng.integers(-3, 4), "tap_changer_type": "Ratio", "live": live}
        tap |= {"shift_degree": 0 if priced else u(-2, 2), "max_loading_percent": 90}
        last = add(
            "transformer_from_parameters",
            rng.choice(high),
            low,
            60,
            110,
            21,
            0.3,
            12,
            0,
            0.1,
            **tap,
        )
    add("switch", low, last, "t", closed=bool(rng.random() < 0.5))
    for live in (0.5, 1):
        ends = rng.choice(high), low, third
        last = add(
            "transformer3w", *ends, "63/25/38 MVA 110/20/10 kV", live=live, max_loading_percent=100
        )
    add("switch", low, last, "t3", closed=bool(rng.random() < 0.5))
    add("impedance", high[0], high[5], 0.01, 0.1, 100)
    for bus in (*high, low, third, coupled, far, dead):
        add("load", bus, u(3, 20), u(0, 3), scaling=u(0.5, 1))
    add("shunt", high[2], -3, p_mw=1)
    add("ward", high[3], 2, 1, 1, 0)
    add("motor", low, 2, 0.9)
    add("storage", third, 2, 10)
    grid = add("ext_grid", high[0], 1.01, live=1, min_p_mw=0, max_p_mw=500)
    add("ext_grid", high[6], live=0)
    pp.create_poly_cost(net, grid, "ext_grid", 90)
    for bus in high[1:]:
        limits = {"min_p_mw": 0, "max_p_mw": u(40, 150), "controllable": True}
        kind, voltage = ("gen", {"vm_pu": 1.01}) if rng.random() < 0.5 else ("sgen", {})
        pp.create_poly_cost(net, add(kind, bus, u(0, 30), **limits, **voltage), kind, u(5, 80))
    add("sgen", low, 4, scaling=0.5, max_p_mw=50, controllable=False)
    losses = (0, 0) if priced else (2, 0.1)
    add("dcline", high[1], high[6], u(-9, 9), *losses, 1.01, 1.01, max_p_mw=20)
    if not priced:
        add("xward", high[4], 2, 1, 1, 0, 1, 5, 1.0)
        add("asymmetric_load", low, 1, 2, 0.5, live=0)
    return net


def their_flows(net, case, lost=None):
    net, names = copy.deepcopy(net), dict(net.bus.name)
    for table in (net.line, net.trafo, net.impedance):
        for index in table.index[table.name == lost]:
            if table.get("parallel", {}).get(index, 1) > 1:
                table.loc[index, "parallel"] -= 1
            else:
                table.loc[index, "in_service"] = False
    pp.rundcpp(net)
    couplers = net.switch[(net.switch.et == "b") & net.switch.closed]
    for switch in couplers[couplers.z_ohm == 0].itertuples():
        if names[switch.bus] in case.bus_ids and net.bus.in_service[switch.element]:
            names[switch.element] = names[switch.bus]
    found = []
    for table, start, end in (
        ("line", "from", "to"),
        ("trafo", "hv", "lv"),
        ("impedance", "from", "to"),
    ):
        ends = (net[table][f"{side}_bus"].map(names) for side in (start, end))
        found += zip(*ends, net[f"res_{table}"][f"p_{start}_mw"].fillna(0), strict=True)
    for index, switch in couplers[couplers.z_ohm > 0].iterrows():
        found.append((names[switch.bus], names[switch.element], net.res_switch.p_from_mw[index]))
    for index, three in net.trafo3w.iterrows():
        for side in ("hv", "mv", "lv"):
            mw = np.nan_to_num(net.res_trafo3w[f"p_{side}_mw"][index])
            found.append((names[three[f"{side}_bus"]], f"star {index}", mw))
    return found


def test_flows_intact_and_after_outages(seed):
    net = random_net(seed)
    case = load(net)
    names = [name for names in case.corridors["name"] for name in names.split(" + ")]
    names = [
        name for name in names if name in {*net.line.name, *net.trafo.name, *net.impedance.name}
    ]
    assert assert_same_flows(case, lambda lost: their_flows(net, case, lost), names) > 8
    rows = {row["name"]: row for row in case.corridors.records()}
    for line in net.line[net.line.name.isin(names)].itertuples():
        row, mva = (
            rows[line.name],
            np.sqrt(3) * 110 * line.max_i_ka * line.max_loading_percent / 100,
        )
        assert (row["kind"], row["existing"], row["length_km"]) == (
            "line",
            line.parallel,
            line.length_km,
        )
        assert row["rating_mw"] == pytest.approx(mva)


def test_least_cost(seed):
    net = random_net(seed, priced=True)
    ours = operated(net)
    net.ext_grid = net.ext_grid.drop(columns="controllable")  # Its OPF trips over those indices.
    # It would give the cost of a unit that is out of service to another.
    net.poly_cost = net.poly_cost[
        [net[c.et].in_service[c.element] for c in net.poly_cost.itertuples()]
    ]
    pp.rundcopp(net)
    assert ours.total_cost / 8760 == pytest.approx(net.res_cost, rel=1e-5)


def test_several_slacks_share_by_their_angles(seed, tmp_path):
    net = random_net(seed)
    net.ext_grid["in_service"], net.ext_grid["va_degree"] = True, [0, seed - 2.0]
    case = load(net)
    assert_same_flows(case, lambda lost: their_flows(net, case, lost))
    assert warned(case, "Several reference buses")
    tnep.save_case(case, tmp_path / "out.json")
    assert flows(load(tmp_path / "out.json")) == pytest.approx(flows(case))


def test_a_change_to_any_figure_is_followed():
    """So every attribute is read, or does not change a DC flow."""
    net, rng = random_net(0), np.random.default_rng(0)
    tables = [name for name, table in net.items() if "in_service" in getattr(table, "columns", ())]
    for table in (net[name] for name in (*tables[1:], "switch") if len(net[name])):
        for column in table.select_dtypes(float).columns.difference(["max_p_mw", "vm_pu"]):
            table[column] = table[column] * rng.uniform(0.97, 1.03, len(table))
    case = load(net)
    assert_same_flows(case, lambda lost: their_flows(net, case, lost))


@pytest.mark.parametrize("suffix", [".json", ".m"])
def test_ac_data_survives(suffix, tmp_path):
    """Through a case folder, to the voltages of the network that it came from."""
    from pypower.api import ppoption, runpf

    from tnep.case.formats.matpower.matlab import read_m

    net = random_net(1, priced=True)
    for table in ("dcline", "trafo3w", "switch"):
        net[table] = net[table].iloc[:0]
    net.bus.loc[net.bus.vn_kv == 10, "in_service"] = False
    net.line["in_service"] &= net.line.to_bus.map(net.bus.in_service)
    tnep.save_case(net, tmp_path / "case")
    tnep.save_case(tmp_path / "case", tmp_path / f"out{suffix}", plan={})
    pp.runpp(net, numba=False)
    if suffix == ".json":
        pp.runpp(back := pp.from_json(tmp_path / "out.json"), numba=False)
        ours = dict(zip(back.bus.name, back.res_bus.vm_pu, strict=True))
    else:
        fields = read_m(tmp_path / "out.m")
        ppc = {key: np.array(fields[key].rows) for key in ("bus", "gen", "branch")}
        solved = runpf(ppc | {"baseMVA": 100.0, "version": "2"}, ppoption(VERBOSE=0, OUT_ALL=0))[0]
        ours = dict(zip(np.ravel(fields["bus_name"].rows), solved["bus"][:, 7], strict=True))
    theirs = dict(zip(net.bus.name[net.res_bus.vm_pu > 0], net.res_bus.vm_pu.dropna(), strict=True))
    assert np.ptp([*theirs.values()]) > 0.005
    assert {bus: ours[bus] for bus in theirs} == pytest.approx(theirs, abs=1e-6)


def test_what_we_write_flows_and_costs_the_same(seed, tmp_path):
    case = load(random_net(seed, priced=True))
    tnep.save_case(case, tmp_path / "out.json")
    net, back = pp.from_json(tmp_path / "out.json"), load(tmp_path / "out.json")
    assert_same_flows(case, lambda lost: their_flows(net, case, lost))
    assert flows(back) == pytest.approx(flows(case))
    assert operated(tmp_path / "out.json").total_cost == pytest.approx(
        operated(random_net(seed, True)).total_cost
    )
    assert set(case.warnings) < set(back.warnings)


def pair(**grid):
    """Two buses, one line of 89.5 MW, and an external grid at the first."""
    net = copy.deepcopy(EMPTY)
    pp.create_buses(net, 2, 110, name=["A", "B"])
    pp.create_line(net, 0, 1, 10, TYPE)
    pp.create_ext_grid(net, 0, **grid)
    return net


def test_an_external_grid_absorbs():
    net = pair()
    pp.create_load(net, 1, 10)
    pp.create_sgen(net, 1, 160)
    built = tnep.plan(load(net, {"operation.dispatch": "fixed"}))
    assert (built.plan, built.corridors[0].flow_mw) == ({"A-B": 1}, pytest.approx(-150))
    assert warned(tnep.plan(load(net)), "must run", "60.5 MW")


@pytest.mark.parametrize(
    ("kind", "controllable", "most"),
    [
        ("sgen", None, 10),
        ("sgen", False, 10),
        ("sgen", True, 80),
        ("gen", None, 80),
        ("gen", False, 10),
    ],
)
def test_a_unit_that_is_not_controllable_gives_its_set_point(kind, controllable, most):
    net = pair()
    getattr(pp, f"create_{kind}")(net, 1, 10, max_p_mw=80, controllable=controllable)
    assert load(net).generators["p_max_mw"][1] == most


@pytest.mark.parametrize("mw", [0, 30])
def test_a_bus_with_no_live_branch_keeps_its_load(mw):
    net = pair()
    pp.create_load(net, pp.create_bus(net, 110, "C"), mw)
    pp.create_line(net, 1, 2, 10, TYPE, in_service=False)
    assert tnep.evaluate(load(net)).violation_mw == pytest.approx(mw)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda net: net.line.update({"max_i_ka": {0: 0.0}}), "rating of 0"),
        (lambda net: pp.create_storage(net, 1, 2, 10), "row 0 of net.storage"),
        (lambda net: pp.create_load(net, 1, 2, controllable=True), "row 0 of net.load"),
        (lambda net: pp.create_tcsc(net, 0, 1, 1, -10, 5, 140), "net.tcsc"),
        (lambda net: pp.create_svc(net, 1, 1, -10, 1, 140), "net.svc"),
        (lambda net: pp.create_gen(net, 1, 5), "no max_p_mw"),
        (lambda net: pp.create_gen(net, pp.create_bus(net, 110), 5, max_p_mw=9), "no path"),
        (lambda net: pp.create_dcline(net, 0, 1, 5, 2, 0, 1, 1), "lossless"),
        (lambda net: pp.create_switch(net, 1, pp.create_bus(net, 110), "b", in_ka=1), "rating"),
        (lambda net: pp.set_user_pf_options(net, distributed_slack=True), "distributed_slack"),
    ],
)
def test_what_is_not_carried_is_a_warning(change, words, tmp_path):
    net = pair()
    assert not load(net).warnings
    change(net)
    pp.to_json(net, tmp_path / "net.json")
    assert warned(tnep.evaluate(load(tmp_path / "net.json")), words)


def test_placeholder_lengths_are_no_price():
    net = pair()
    net.line.loc[0, ["length_km", "std_type", "x_ohm_per_km"]] = 1, None, 0.4
    with pytest.raises(tnep.InputError, match="length_km"):
        load(net, {"candidates.cost_per_km": 5})
    net.line.loc[0, "std_type"] = TYPE
    assert load(net, {"candidates.cost_per_km": 5}).corridors["cost"][0] == 5


def test_a_file_is_read_as_data(tmp_path):
    net = random_net(0)
    pp.create_pwl_cost(net, pp.create_gen(net, net.bus.index[0], 2), "gen", [[0, 1, 5], [1, 2, 8]])
    stored = json.loads(pp.to_json(net))
    stored["_object"]["extra"] = {"_module": "no_such_module", "_class": "X", "_object": "1"}
    (tmp_path / "net.json").write_text(json.dumps(stored))
    case = load(tmp_path / "net.json")
    assert flows(case) == pytest.approx(flows(load(net)))
    assert "0:0 1:5 2:13" in case.generators["cost_curve"]
    del stored["_object"]["bus"]
    (tmp_path / "net.json").write_text(json.dumps(stored))
    with pytest.raises(tnep.InputError, match=r"not a usable pandapower network|unknown bus"):
        load(tmp_path / "net.json")
