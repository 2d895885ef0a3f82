"""PSS/E against the MATPOWER form of the same network, and the rest against pypowsybl's DC flow."""

import zipfile

import numpy as np
import pytest
from differential import assert_same_flows, flows, load, mesh, warned

import tnep

powsybl = pytest.importorskip("pypowsybl")
SEEDS = 2
SECTIONS = [
    "bus",
    "load",
    "shunt",
    "gen",
    "branch",
    "transformer",
    "area",
    "dc",
    "vsc",
    "correction",
]
SECTIONS += ["multi", "section", "zone", "transfer", "owner", "facts", "switched", "gne", "machine"]


def raw(records, version=33):
    names = (
        SECTIONS if version == 33 else ["system", *SECTIONS[:5], "switch", *SECTIONS[5:], "station"]
    )
    body = "".join(
        "".join(f"{line}\n" for line in records.get(name, ())) + "0 / END\n" for name in names
    )
    return f"0, 100.0, {version}, 0, 0, 60.0 / made up\ntitle\n\n{body}Q\n"


def random_forms(seed, version=33):
    """One network as PSS/E records, and as a MATPOWER case."""
    rng = np.random.default_rng(seed)
    u, kv = lambda low, high: round(rng.uniform(low, high), 4), [230] * 5 + [138] * 3
    records, late = {name: [] for name in SECTIONS}, version == 35
    ppc = {"baseMVA": 100, "bus": [], "gen": [], "branch": []}
    for n, kind in enumerate([3, 2, 1, 1, 1, 2, 1, 4], 1):
        mw, mvar, shunt = u(5, 50), u(0, 9), u(0, 2)
        records["bus"].append(
            f"{n},'BUS, {n}',{kv[n - 1]},{kind},{1 + n % 2},1,1,1.0,0.0,1.1,0.9,1.1,0.9"
        )
        records["load"] += [
            f"{n},'{on}',{on},1,1,{mw},{mvar},0,0,0,0,1,1,0" + ",0,0,0,' '" * late for on in (0, 1)
        ]
        records["shunt"].append(f"{n},'1',1,{shunt},5.0")
        ppc["bus"].append([n, kind, mw, mvar, shunt, 5, 1 + n % 2, 1, 0, kv[n - 1]])
        for on in (1, 0) * (kind in (2, 3)):
            head = f"{n},'{on}',{mw},0,99,-99,1.02,0,{'0,' * late}"
            records["gen"].append(f"{head}100,0,1,0,0,1,{on},100,300,0,{'0,' * late}1,1.0")
            ppc["gen"].append([n, mw, 0, 99, -99, 1.02, 100, on, 300, 0])
    pairs = [(*pair, 1) for pair in mesh(rng, 7, 4)] + [(0, 3, 0), (1, 6, 0), (6, 7, 1)]
    for k, (a, b, on) in enumerate(pairs):
        x, rates = u(0.05, 0.2), [u(10, 20), u(20, 30) * (k % 2), 35]
        rated = ",".join(map(str, rates + [0] * 9 * late))
        if kv[a] == kv[b]:
            records["branch"].append(
                f"{a + 1},{b + 1},'{k}',0.01,{x},0.02,{'N,' * late}{rated},0,0,0,0,{on},1,9.0,1,1.0"
            )
            ppc["branch"].append([a + 1, b + 1, 0.01, x, 0.02, *rates, 0, 0, on])
        else:
            tap, shift = u(0.95, 1.05), u(-3, 3)
            records["transformer"] += [
                f"{a + 1},{b + 1},0,'{k}',1,1,1,0,0,2,'T{k}',{on},1,1.0",
                f"0.0,{x},100.0",
            ]
            records["transformer"] += [
                f"{tap},0,{shift},{rated},0,0,{'0,' * late}1.1,0.9,1.1,0.9,33,0,0,0",
                "1.0,0",
            ]
            ppc["branch"].append([a + 1, b + 1, 0, x, 0, *rates, tap, shift, on])
    return records, ppc


@pytest.mark.parametrize("version", [33, 35])
def test_psse_means_what_its_matpower_form_does(seed, version, tmp_path):
    records, ppc = random_forms(seed, version)
    (tmp_path / "c.RAW").write_text(raw(records, version))
    ours, twin = load(tmp_path / "c.RAW"), load(ppc)
    assert flows(ours) == pytest.approx(flows(twin), abs=1e-8)
    assert (ours.buses["name"][0], ours.bus_ids) == ("BUS, 1", twin.bus_ids)
    for column in ("load_mw", "load_mvar", "shunt_mw", "shunt_mvar", "kv"):
        assert ours.buses[column] == pytest.approx(twin.buses[column])
    assert ours.buses["area"].tolist() == twin.buses["area"].tolist()
    for column in ("rating_mw", "emergency_mw", "x_pu", "b_pu", "tap", "shift_deg"):
        assert sorted(ours.corridors.get(column, 0)) == pytest.approx(
            sorted(twin.corridors.get(column, 0))
        )
    secure = {"operation.security": "n-1", "operation.dispatch": "fixed"}
    both = [tnep.evaluate(load(case, secure)).violation_mw for case in (ours, twin)]
    assert both[0] == pytest.approx(both[1]) != 0
    assert len(ours.warnings) == 1
    assert warned(ours, "type 4")


def test_records_that_pypowsybl_drops_are_named(tmp_path):
    records = random_forms(0)[0] | {"correction": ["1,0.9,1.2,1.1,1.5"]}
    records["facts"] = ["'F2',2,3,1,10,0,1.0,50,0,0.9,1.1,1,0,0.05,100,1,0,0,0"]
    (tmp_path / "c.raw").write_text(raw(records))
    assert warned(load(tmp_path / "c.raw"), "impedance correction", "series FACTS")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (raw({}, 30), "version 32, 33 or 35"),
        ("", "version"),
        (raw({"bus": ["1,'A',x"]}), "not a usable"),
    ],
)
def test_a_bad_file_is_refused(text, words, tmp_path):
    (tmp_path / "c.raw").write_text(text)
    with pytest.raises(tnep.InputError, match=words):
        load(tmp_path / "c.raw")


def their_flows(network, case, lost=None):
    """The slack is put where ours is, and the units get our schedule."""
    lines = network.get_lines()
    out = lines.index[lines.name == lost] if lost else []
    for key in out:
        network.disconnect(key)
    options = powsybl.loadflow.Parameters(distributed_slack=False, write_slack_bus=False)
    options.component_mode = powsybl.loadflow.ComponentMode.ALL_CONNECTED
    powsybl.loadflow.run_dc(network, options)
    names = {}
    for key, bus in network.get_bus_breaker_view_buses().iterrows():
        for name in {" ".join(key.split()), bus["name"]} & set(case.bus_ids):
            names[bus.bus_id] = name
    found = [
        (names[row.bus1_id], names[row.bus2_id], row.p1)
        for table in (network.get_lines(), network.get_2_windings_transformers())
        for row in table.dropna(subset="p1").itertuples()
    ]
    for key, row in network.get_3_windings_transformers().iterrows():
        found += [(names[row[f"bus{n}_id"]], f"star {key}", row[f"p{n}"]) for n in "123"]
    for _, halves in network.get_boundary_lines().query("paired").groupby("tie_line_id"):
        found.append((*halves.bus_id.map(names), halves.p.iloc[0]))
    for key in out:
        network.connect(key)
    return found


def scheduled(network, case):
    units, mw = (
        network.get_generators(),
        dict(zip(case.generators["name"], case.generators["p_fixed_mw"], strict=True)),
    )
    outputs = [mw.get(name or key, 0.0) for key, name in units.name.items()]
    network.update_generators(
        id=units.index.tolist(),
        target_p=outputs,
        min_p=[-1e5] * len(units),
        max_p=[1e5] * len(units),
    )
    return network


def test_cgmes_as_an_archive_or_a_folder(tmp_path):
    network = powsybl.network.create_ieee14()
    network.save(tmp_path / "grid.zip", "CGMES")
    zipfile.ZipFile(tmp_path / "grid.zip").extractall(tmp_path / "grid")
    network, case = powsybl.network.load(tmp_path / "grid.zip"), load(tmp_path / "grid.zip")
    scheduled(network, case)
    assert_same_flows(case, lambda lost: their_flows(network, case, lost), tolerance=1e-4)
    assert (len(case.buses), flows(load(tmp_path / "grid"))) == (14, pytest.approx(flows(case)))


def test_two_countries():
    network = powsybl.network.create_micro_grid_be_network()
    assert warned(load(network), "across the border")
    network.merge([powsybl.network.create_micro_grid_nl_network()])
    # Its DC flow does not see a shunt's conductance, which MATPOWER's and ours count as load.
    network.remove_elements(network.get_shunt_compensators().query("g > 0").index.tolist())
    case = load(network)
    names = network.get_lines().name.tolist()
    scheduled(network, case)
    assert assert_same_flows(case, lambda lost: their_flows(network, case, lost), names, 1e-4) > 1
    line = next(row for row in case.corridors.records() if "BE-Line_2" in row.get("name", ""))
    assert (line["rating_mw"], line["emergency_mw"]) == pytest.approx(
        np.sqrt(3) * 0.225 * np.array([1443, 1574])
    )


@pytest.mark.parametrize("name", ["four_substations_node_breaker_network", "ieee57"])
def test_other_networks(name):
    network = getattr(powsybl.network, f"create_{name}")()
    case = load(network)
    scheduled(network, case)
    assert_same_flows(case, lambda lost: their_flows(network, case, lost), tolerance=1e-4)


UCTE = """##C 2007.05.01
made up
##N
##ZFR
FAAAAA11              0 3 400.00 0.00000 0.00000 -150.00 0.00000 0.00000 -900.00 900.000 -900.00
FBBBBB11              0 0        100.000 20.0000 0.00000 0.00000
FCCCCC21              0 0        50.0000 10.0000 0.00000 0.00000
##L
FAAAAA11 FBBBBB11 1 0 1.0000 10.000 50.00000    200
FAAAAA11 FBBBBB11 2 8 1.0000 10.000 50.00000    200
##T
FBBBBB11 FCCCCC21 1 0 400.0 220.0 300.0 0.1000 12.000 0.000000 0.0000   1000
"""


def test_ucte(tmp_path):
    (tmp_path / "c.uct").write_text(UCTE)
    case = load(tmp_path / "c.uct")
    expected = {("FAAAAA11", "FBBBBB11"): 150, ("FBBBBB11", "FCCCCC21"): 50}
    assert flows(case) == pytest.approx(expected)
    assert tnep.evaluate(case).violation_mw == pytest.approx(150 - np.sqrt(3) * 380 * 0.2)


def test_ac_data_survives(tmp_path):
    pandapower = pytest.importorskip("pandapower")
    network = powsybl.network.create_ieee57()
    tnep.save_case(network, tmp_path / "out.json")
    options = powsybl.loadflow.Parameters(distributed_slack=False, use_reactive_limits=False)
    powsybl.loadflow.run_ac(network, options)
    pandapower.runpp(net := pandapower.from_json(tmp_path / "out.json"), numba=False)
    theirs = network.get_bus_breaker_view_buses().v_mag[net.bus.name].to_numpy() / net.bus.vn_kv
    assert net.res_bus.vm_pu.tolist() == pytest.approx(theirs.tolist(), abs=1e-4)


@pytest.mark.parametrize(
    ("section", "record", "words"),
    [
        ("load", "99,'1',1,1,1,5,0,0,0,0,0,1,1,0", "line 28: unknown bus '99'"),
        ("load", "2,'1',1,1,1,5,0,0,0,0,0,1,1,0", "this load is there twice"),
        ("branch", "1,99,'1',0,0.1,0,9,0,0,0,0,0,0,1,1,9.0,1,1.0", "unknown bus '99'"),
    ],
)
def test_a_record_that_would_vanish_is_refused(section, record, words, tmp_path):
    records = random_forms(0)[0]
    records[section].insert(15, record)
    (tmp_path / "c.raw").write_text(raw(records))
    with pytest.raises(tnep.InputError, match=words):
        load(tmp_path / "c.raw")


def test_a_file_as_older_programs_save_it(tmp_path):
    records, ppc = random_forms(0)
    records["branch"] = [line.replace(",", ",-", 1) for line in records["branch"]]
    (tmp_path / "c.raw").write_text(raw(records), "utf-8-sig", newline="\r\n")
    assert flows(load(tmp_path / "c.raw")) == pytest.approx(flows(load(ppc)))
    (tmp_path / "c.raw").write_text(raw(records).partition(records["branch"][2])[0])
    with pytest.raises(tnep.InputError, match="ends in its branch data"):
        load(tmp_path / "c.raw")


@pytest.mark.parametrize(("mw", "ends"), [(50, ["1", "3"]), (-50, ["3", "1"])])
def test_a_vsc_line_runs_the_way_it_is_set(mw, ends, tmp_path):
    rest = "1.0,0,0,0,400,1200,1,100,-100,0,100"
    lines = ["'V1',1,0.0,1,1.0", f"1,1,1,150,{rest}", f"3,2,1,{mw},{rest}"]
    (tmp_path / "c.raw").write_text(raw(random_forms(0)[0] | {"vsc": lines}))
    link = load(tmp_path / "c.raw").corridors.records()[-1]
    assert [link[key] for key in ("from_bus", "to_bus", "set_mw")] == [*ends, 50]
