"""MATPOWER networks with every kind of element, against PYPOWER."""

import copy

import numpy as np
import pytest
from differential import assert_same_flows, load, mesh, operated, warned
from pypower.api import ppoption, rundcopf, rundcpf

import tnep
from tnep.case.formats.matpower.matlab import read_m
from tnep.case.formats.matpower.rows import LAYOUTS

SEEDS, QUIET = 4, ppoption(VERBOSE=0, OUT_ALL=0)


def random_case(seed, priced=False):
    """A `priced` one has only what the economic model holds exactly."""
    rng = np.random.default_rng(seed)
    u, ids = rng.uniform, rng.permutation(40)[:9] + 1
    buses = [[n, 1, u(5, 40), u(0, 9), u(0, 2), 0, 1, 1, 0, 230, 1, 1.1, 0.9] for n in ids]
    buses[8][1] = 4
    units, costs = [], []
    for k, row in enumerate(rng.permutation([0, 1, 2, 2, 3, 4, 5, 8])):
        pump = not priced and k % 3 == 0
        status = row < 3 or rng.random() < 0.7
        output, least = (-u(0, 20), -30) if pump else (u(0, 40), 0)
        units.append([ids[row], output, 0, 99, -99, 1, 100, status, u(150, 250), least, *[0] * 11])
        costs.append([2, 0, 0, 2, u(5, 90), 0])
        buses[row][1] = max(buses[row][1], 2)
    buses[rng.choice([0, 1, 7])][1] = 3  # The last has no unit.
    branches = []
    for a, b, status in [(*pair, 1) for pair in mesh(rng, 8, 6)] + [(0, 5, 0), (3, 8, 1)]:
        turns = [u(0.95, 1.05), u(-2, 2)] if rng.random() < 0.3 else [0, 0]
        rated = [u(90, 150) * (rng.random() < 0.8), 0, 0]
        branches.append(
            [ids[a], ids[b], 0.01, u(0.05, 0.2), 0.02, *rated, *turns, status, -360, 360]
        )
    branches += [branches[0]]
    order = rng.permutation(len(branches))
    tables = {"bus": buses, "gen": units, "gencost": costs, "branch": np.array(branches)[order]}
    ppc = {"version": "2", "baseMVA": u(50, 200)} | {
        k: np.array(v, float) for k, v in tables.items()
    }
    losses = [0, 0] if priced else [1, 0.02]
    links = [[ids[1], ids[6], on, 12, 0, 0, 0, 1, 1, -5, 20, 0, 0, 0, 0, *losses] for on in (1, 0)]
    return ppc | {
        "dcline": np.array(links, float),
        "branch_name": [[f"b{n}"] for n in order * 0 + range(len(order))],
    }


def theirs(ppc):
    return {
        key: copy.deepcopy(ppc[key])
        for key in ("version", "baseMVA", "bus", "gen", "branch", "gencost")
    }


def their_flows(ppc, lost=None):
    plain = theirs(ppc)
    plain["branch"][[name == [lost] for name in ppc["branch_name"]], 10] = 0
    for start, end, on, sent, *_, loss0, loss1 in ppc["dcline"]:
        for bus, mw in ((start, sent), (end, loss0 + loss1 * sent - sent)):
            plain["bus"][plain["bus"][:, 0] == bus, 2] += on * mw
    solved = rundcpf(plain, QUIET)[0]["branch"]
    return [(str(int(a)), str(int(b)), mw) for a, b, mw in solved[:, [0, 1, 13]]]


def test_flows_intact_and_after_outages(seed):
    ppc = random_case(seed)
    case = load(ppc)
    names = [name for names in case.corridors["name"] for name in names.split(" + ") if name]
    assert assert_same_flows(case, lambda lost: their_flows(ppc, lost), names) > 9


def test_several_references_share_by_their_angles(seed):
    ppc = random_case(seed)
    ppc["bus"][:3, 1], ppc["bus"][:3, 8] = 3, [0, 1.5, -1]
    assert_same_flows(case := load(ppc), lambda lost: their_flows(ppc, lost))
    assert warned(case, "Several reference buses")


def test_least_cost(seed):
    """PYPOWER has no DC lines in its DC optimal flow, so this one is left out."""
    ppc = random_case(seed, priced=True)
    ppc["dcline"][:, 2], ppc["bus"][:, 1] = 0, [3, 2, 2, 2, 2, 2, 1, 1, 4]
    solved = rundcopf(theirs(ppc), QUIET)
    assert solved["success"]
    assert operated(ppc).total_cost / 8760 == pytest.approx(solved["f"], rel=1e-5)


def pair(load_mw=150, units=((1, 200, 300, 0),), **more):
    """Two buses and a line of 100 MW. A unit is its bus, set point, most and least."""
    return {
        "baseMVA": 100,
        "bus": [[1, 3, 0, 0, 0, 0, 1, 1, 0, 230], [2, 2, load_mw, 0, 0, 0, 1, 1, 0, 230]],
        "gen": [[bus, mw, 0, 0, 0, 1, 100, 1, most, least] for bus, mw, most, least in units],
        "branch": [[1, 2, 0, 0.1, 0, 100, 0, 0, 0, 0, 1]],
    } | more


def dcline(start, end, sent, least, most, losses=(0, 0)):
    return [[start, end, 1, sent, 0, 0, 0, 1, 1, least, most, 0, 0, 0, 0, *losses]]


@pytest.mark.parametrize(
    ("link", "shed"),
    [
        (dcline(1, 2, 0, 0, 30), 20),
        (dcline(2, 1, 0, 0, 30), 50),
        (dcline(2, 1, 0, -10, 30), 40),
        (dcline(2, 1, 0, -30, 0), 20),
        (dcline(1, 2, 20, 0, 30, (1, 0.05)), 22),
        (dcline(1, 2, 0, -np.inf, np.inf), 0),
    ],
)
def test_a_dc_line_is_a_link_within_its_limits(link, shed):
    case = load(pair(dcline=link))
    for evaluator in ("plain", "fast"):
        assert tnep.evaluate(case, evaluator=evaluator).violation_mw == pytest.approx(shed)
    assert bool(case.warnings) == bool(link[0][-1])


def test_a_link_makes_no_energy():
    case = load(
        pair(90, dcline=dcline(1, 2, 60, 0, 200)), {"defaults.generators.forced_outage_rate": 0.1}
    )
    risk = tnep.assess(case)
    assert risk.system.eens.value == risk.buses["2"].eens.value == pytest.approx(0.1 * 90 * 8760)


def test_a_pump_draws_only_by_its_schedule():
    ppc = pair(50, [(1, 90, 100, 0), (2, -40, 100, -100)])
    case = load(ppc, {"operation.dispatch": "fixed", "defaults.generators.forced_outage_rate": 0.1})
    assert tnep.evaluate(case).corridors[0].flow_mw == pytest.approx(90)
    assert tnep.assess(case).system.eens.value == pytest.approx(0.01 * 50 * 8760)


@pytest.mark.parametrize(("least", "short"), [(100, None), (180, "30.0 MW")])
def test_a_least_output_is_a_warning_where_it_changes_the_answer(least, short):
    found = tnep.plan(load(pair(50, [(1, 0, 300, -200), (2, 0, 300, least)])))
    assert (found.plan, warned(found, "must run"), len(found.warnings)) == (
        {},
        bool(short),
        bool(short),
    )
    assert not short or warned(found, short)


def test_a_unit_that_could_absorb_is_a_warning_where_that_would_help():
    assert warned(tnep.evaluate(load(pair(-50, [(1, 0, 300, -200)]))), "lets no unit draw")
    assert not tnep.evaluate(load(pair(150, [(1, 0, 300, -200)]))).warnings


@pytest.mark.parametrize(
    ("b", "c", "after"), [(0, 0, 0), (100, 100, 0), (120, 140, 120), (0, 140, 140), (100, 140, 140)]
)
def test_the_emergency_rating(b, c, after):
    case = load(pair(branch=[[1, 2, 0, 0.1, 0, 100, b, c, 0, 0, 1]]))
    assert case.corridors.get("emergency_mw", 0) == [after]


@pytest.mark.parametrize(
    ("closed", "status", "rating", "shed"),
    [(1, 1, 500, 0), (1, 1, 20, 30), (0, 1, 500, 50), (1, 0, 500, 50)],
)
def test_a_closed_switch_is_a_tie(closed, status, rating, shed):
    ppc = pair(50, branch=[[1, 2, 0, 0.1, 0, 9, 0, 0, 0, 0, 0], [1, 3, 0, 0, 0, 99, 0, 0, 0, 0, 1]])
    ppc["bus"].append([3, 1, 0, 0, 0, 0, 1, 1, 0, 230])
    found = tnep.evaluate(load(ppc | {"switch": [[3, 2, 0, 0, closed, rating, status]]}))
    assert found.violation_mw == pytest.approx(shed)


@pytest.mark.parametrize("rows", [[], [[1, 2, 0, 0.1, 0, 100, 0, 0, 0, 0, 0, -360, 360, 900]]])
def test_a_file_that_switches_off_its_candidates_gets_none(rows):
    assert not tnep.plan(load(pair(ne_branch=rows))).feasible


@pytest.mark.parametrize("field", ["storage", "dclinecost", "reserves", "A", "busdc"])
def test_a_field_that_is_not_read_is_a_warning(field):
    assert warned(load(pair(**{field: [[1, 2]]})), f"mpc.{field}")
    assert not load(pair(areas=[[1, 1]], gentype=[["ST"]], bus_name=[["a"], ["b"]])).warnings


def test_every_column_is_read_or_known_not_to_matter():
    units = [(1, 200, 300, 0), (2, 0, 300, 0)]
    ppc = pair(units=units, dcline=dcline(1, 2, 5, -9, 30), switch=[[1, 2, 0, 0, 1, 50, 1]])
    ppc["bus"] = [[*row, 1, 1.1, 0.9] for row in ppc["bus"]]
    ppc["bus"][1][3], ppc["branch"][0] = 9, [*ppc["branch"][0], -30, 30]
    before, idle = load(ppc).digest, set()
    for name in ("bus", "gen", "branch", "dcline", "switch"):
        for column, key in enumerate(LAYOUTS[name][0]):
            changed = copy.deepcopy(ppc)
            if not key.endswith(("bus", "bus_i", "type")):
                changed[name][0][column] = 0 if key.endswith(("status", "state")) else 7.5
                idle |= {key} if load(changed).digest == before else set()
    # The reference bus sets pg, and the losses set pt.
    reactive = {"qf", "qt", "vf", "vt", "qminf", "qmaxf", "qmint", "qmaxt", "qsw"}
    assert idle == {"zone", "mbase", "pg", "pt", "psw"} | reactive


M = """function mpc = c
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230; 2 1 150 30 0 5 1 1 0 230];
mpc.gen = [1 0 0 50 -50 1.03 100 1 300 0];
mpc.branch = [1 2 0.01 0.1 0.3 100 0 0 0 0 1];
mpc.bus_name = {'North'; 'South'};
%column_names% f_bus t_bus br_r br_x rate_a construction_cost replace
mpc.ne_branch = [1 2 0.01 0.1 100 5 1; 2 1 0.01 0.1 100 4 1];
"""


@pytest.mark.parametrize(
    "target", ["copy", "copy.xlsx", "copy.m", "copy.mat", "copy.json", "copy.nc"]
)
def test_warnings_stay_with_the_case(target, tmp_path, cli):
    if extra := {"copy.json": "pandapower", "copy.nc": "pypsa"}.get(target):
        pytest.importorskip(extra)
    (tmp_path / "c.m").write_text(M)
    (first,) = load(tmp_path / "c.m").warnings
    assert "would replace a circuit" in first
    assert cli("convert", tmp_path / "c.m", tmp_path / target).status == 0
    assert cli("convert", tmp_path / target, tmp_path / "again").status == 0
    assert first in cli("evaluate", tmp_path / "again", "--json").json["warnings"]
    assert first in tnep.make_case(**load(tmp_path / target).to_dict()).warnings


def test_a_proof_mentions_the_warnings(tmp_path):
    (tmp_path / "c.m").write_text(M)
    answer = tnep.report(tnep.plan(load(tmp_path / "c.m"), algorithm="milp")).answer
    assert answer.endswith("No plan is cheaper, but see 1 warning that may change this.")
    proved = tnep.plan(load(pair(ne_branch=[], storage=[[1]])), algorithm="milp")
    assert "as the solver proved, but see 1 warning" in tnep.report(proved).answer


def test_a_new_circuit_gets_the_charging_of_its_twin_at_the_horizon(tmp_path, cli):
    (tmp_path / "c.m").write_text(M)
    growth = ["--set", "horizon.years=1", "--set", "horizon.load_growth=0.1"]
    ran = cli(
        "convert", tmp_path / "c.m", tmp_path / "o.m", "--plan", "1-2,1-2#2", "--horizon", *growth
    )
    written = read_m(tmp_path / "o.m")
    assert [row[4] for row in written["branch"].rows] == [0.3] * 3
    assert written["bus"].rows[1][2:6] == pytest.approx([165, 33, 0, 5])
    assert written["gen"].rows[0][3:6] == [50, -50, 1.03]
    assert written["bus_name"].rows == [["North"], ["South"]]
    assert "no AC data" not in ran.err
    assert "no AC data" in cli("convert", "garver6", tmp_path / "g.m").err


@pytest.mark.parametrize(("name", "plan"), [("rts24", "6-10,7-8"), ("rts_wind", "16-17")])
def test_a_case_at_its_horizon_costs_the_same(name, plan, tmp_path):
    case = load(
        name, {"horizon.years": 9, "horizon.load_growth": 0.02, "horizon.generation_growth": 0.03}
    )
    tnep.save_case(case, tmp_path / "c", horizon=True)
    before, after = (tnep.evaluate(of, plan, evaluator="fast") for of in (case, tmp_path / "c"))
    assert after.costs == pytest.approx(before.costs, rel=1e-6)
    assert load(tmp_path / "c").settings.horizon.load_scale == 1


def test_a_dc_grid_is_links(tmp_path):
    grid = """
%column_names% busdc_i Pdc
mpc.busdc = [1 0; 2 0];
%column_names% busdc_i busac_i status Pacmax Pacmin
mpc.convdc = [1 1 1 90 -90; 2 2 1 90 -30; 2 2 0 90 -90];
%column_names% fbusdc tbusdc rateA status
mpc.branchdc = [1 2 40 1];
"""
    (tmp_path / "c.m").write_text(M + grid)
    found = tnep.evaluate(load(tmp_path / "c.m"))
    assert found.violation_mw == pytest.approx(150 - 100 - 30)
    assert warned(found, "DC grid")
