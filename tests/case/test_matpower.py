import importlib
import math
from pathlib import Path

import numpy as np
import pytest
from networks import random_case, random_plans
from pypower.api import loadcase, ppoption, rundcpf
from scipy.io import savemat

from tnep import InputError, TnepWarning, evaluate, load_case, make_case, save_case
from tnep.case import builtin_cases, name_plan
from tnep.compiled import kernel
from tnep.network import factors
from tnep.network.dispatch import economic_dispatch
from tnep.network.grid import Grid
from tnep.network.plain import SheddingLp, dc_flow

ODDITIES = Path(__file__).with_name("oddities.m")
pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")


def pypower_case(name):
    return getattr(importlib.import_module(f"pypower.{name}"), name)()


def write_m(path, ppc):
    matrices = (
        f"mpc.{key} = [\n" + "".join(" ".join(map(str, row)) + ";\n" for row in ppc[key]) + "];\n"
        for key in ("bus", "gen", "branch", "gencost")
    )
    path.write_text(f"function mpc = c\nmpc.baseMVA = {ppc['baseMVA']};\n" + "".join(matrices))
    return path


def pypower_flows(ppc):
    """Each branch's MW, from its lower-numbered bus."""
    floats = {key: np.array(ppc[key], float) for key in ("bus", "gen", "branch")}
    solved, done = rundcpf(
        {"version": "2", "baseMVA": float(np.ravel(ppc["baseMVA"])[0]), **floats},
        ppoption(VERBOSE=0, OUT_ALL=0),
    )
    assert done
    return ordered(solved["branch"][:, [0, 1, 13]])


def ordered(flows):
    return np.array(sorted((a, b, mw) if a < b else (b, a, -mw) for a, b, mw in flows))


def our_flows(case, compiled=False, new=0):
    grid = Grid.from_case(case)
    circuits, output = grid.existing + new, grid.by_bus(case.generators["p_fixed_mw"])
    if compiled:
        net, angles = factors.new_network(grid), np.zeros(grid.buses)
        assert kernel(factors.factorise)(net, circuits)
        kernel(factors.find_angles)(net, output, grid.demand_mw, angles)
        flow_mw = kernel(factors.flow_mw)
        flows = [flow_mw(line, angles) for line in net.lines]
    else:
        flows = dc_flow(grid, circuits, output - grid.demand_mw)
    ends = (case.corridors[end].astype(int) for end in ("from_bus", "to_bus"))
    return ordered(np.repeat(np.c_[*ends, flows], circuits, axis=0))


@pytest.mark.parametrize(
    "name", ["9", "14", "24_ieee_rts", "30", "30pwl", "39", "57", "118", "300"]
)
def test_flows_equal_pypower(name, tmp_path):
    ppc = pypower_case(f"case{name}")
    case = load_case(write_m(tmp_path / "case.m", ppc))
    expected = pypower_flows(ppc)
    assert our_flows(case) == pytest.approx(expected, abs=1e-7)
    assert our_flows(case, compiled=True) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_flows_equal_pypower_with_shifts_shunts_and_pumps(seed, load_quietly):
    rng, ppc = np.random.default_rng(seed), pypower_case("case30")
    ppc["branch"][rng.choice(41, 6), 8] = rng.uniform(0.9, 1.1, 6)
    ppc["branch"][rng.choice(41, 6), 9] = rng.uniform(-5, 5, 6)
    ppc["bus"][rng.choice(30, 3), 4] = rng.uniform(0, 3, 3)
    ppc["gen"][0, 8] = 300
    ppc["gen"][1, [1, 9]] = -10, -20
    ppc["gen"][2, [1, 8, 9]] = -5, 0, -8
    case = load_quietly(ppc)
    for compiled in (False, True):
        assert our_flows(case, compiled) == pytest.approx(pypower_flows(ppc), abs=1e-8)


def test_every_convention_of_the_format():
    with pytest.warns(TnepWarning) as caught:
        case = load_case(ODDITIES)
    assert case.settings.base_mva == 50
    assert case.bus_ids == ("10", "25", "7", "300")
    assert case.buses["name"].tolist() == ["it's 100% north; ]", "b", "c", "d"]
    assert Grid.from_case(case).demand_mw.tolist() == [0, 94, 60, -14]
    assert case.generators["p_fixed_mw"].tolist() == [110, 30]
    assert case.generators["p_min_mw"].tolist() == [10, -5]
    assert case.generators["cost_curve"].tolist() == ["", "0:0 20:601 40:1200"]
    assert case.corridor_names == ("10-25", "10-7", "7-300", "300-25", "10-25#2")
    twins, shifter, capacitor, _, dearer = case.corridors.records()
    assert (twins["existing"], twins["max_new"], twins["cost"]) == (2, 2, 7)
    assert (dearer["existing"], dearer["max_new"], dearer["cost"]) == (0, 1, 9)
    assert not twins.keys() & {"tap", "angle_min_deg", "angle_max_deg"}
    assert (shifter["tap"], shifter["shift_deg"], shifter["angle_max_deg"]) == (0.95, -2, 30)
    assert (shifter["kind"], shifter["rating_mw"]) == ("substation", math.inf)
    assert capacitor["x_pu"] == -0.05
    warned, notes = "\n".join(str(w.message) for w in caught), "\n".join(case.notes)
    for change in ("41 (33 MW)", "row 4 of mpc.gen, row 7 of mpc.branch", "slope falls"):
        assert change in warned
        assert change in notes
    for listed in ("row 3 of mpc.gen, row 6 of mpc.branch, row 4 of mpc.ne_branch", "colour"):
        assert listed in notes


def test_an_angle_limit_binds():
    ppc = {
        "baseMVA": 100,
        "bus": [[1, 3, 0, 0, 0, 0, 1, 1, 0, 1], [2, 1, 100, 0, 0, 0, 1, 1, 0, 1]],
        "gen": [[1, 0, 0, 0, 0, 1, 100, 1, 200, 0]],
        "branch": [[1, 2, 0, 0.5, 0, 0, 0, 0, 0, 0, 1, -10, 10]],
    }
    grid = Grid.from_case(load_case(ppc))
    shed = SheddingLp(grid).solve(grid.existing, grid.demand_mw, grid.capacity_mw, np.ones(2))
    assert shed.shed_mw.sum() == pytest.approx(100 - 100 * math.radians(10) / 0.5)


def test_a_cubic_cost_is_followed_in_pieces():
    ppc = pypower_case("case9")
    ppc["gencost"] = np.array([[2, 0, 0, 4, 1e-3, 0, 0, 0]] * 3)
    with pytest.warns(TnepWarning, match="10 pieces"):
        case = load_case(ppc)
    assert economic_dispatch(case, Grid.from_case(case)) == pytest.approx([105] * 3, abs=15)


def test_a_dc_line_with_no_limits_keeps_its_flow_and_losses():
    ppc = pypower_case("case9") | {"dcline": [[4, 9, 1, 10, 9], [4, 5, 0, 10, 9]]}
    with pytest.warns(TnepWarning, match="Links"):
        case = load_case(ppc)
    assert case.buses.get("shunt_mw", 0).tolist() == [0, 0, 0, 0, 0, 0, 0, 0, 1]
    link = case.corridors.records()[-1]
    assert [link[key] for key in ("kind", "set_mw", "rating_mw", "reverse_mw")] == [
        "link",
        10,
        10,
        0,
    ]


def test_a_file_without_candidates_gets_them_by_rule():
    case = load_case(pypower_case("case9"))
    assert set(case.corridors["max_new"]) == {2}
    assert set(case.corridors["cost"]) == {1}
    assert "counts circuits" in case.notes[-1]
    rule = {"candidates": {"max_new": 1, "cost_per_km": 2}, "defaults.km_per_x_pu": 1000}
    priced = load_case(case, rule)
    assert priced.corridors["cost"] == pytest.approx(2000 * case.corridors["x_pu"])
    assert priced.digest == load_case(pypower_case("case9"), rule).digest


def test_a_plant_that_only_candidates_reach_keeps_its_schedule(tmp_path):
    save_case("garver6", tmp_path / "c.m")
    text = (tmp_path / "c.m").read_text()
    (tmp_path / "c.m").write_text(text.replace("tnep_settings", "unread"))
    assert load_case(tmp_path / "c.m").generators["p_fixed_mw"].tolist() == [50, 165, 545]


@pytest.mark.parametrize("struct", [True, False])
def test_mat_files_read_as_m_files_do(struct, tmp_path):
    ppc = pypower_case("case14")
    ppc["gen"], ppc["gencost"] = ppc["gen"][:1], ppc["gencost"][:1]
    savemat(tmp_path / "c.mat", {"mpc": ppc} if struct else ppc)
    assert load_case(tmp_path / "c.mat").digest == load_case(write_m(tmp_path / "c.m", ppc)).digest


def test_all_problems_come_together(tmp_path):
    ppc = pypower_case("case9")
    ppc["branch"][[0, 1, 2, 3], [3, 5, 1, 8]] = 0, -5, 77, np.nan
    ppc["bus"][4, 2] = 9000
    with pytest.raises(InputError) as error:
        load_case(write_m(tmp_path / "c.m", ppc), {"format": 1})
    assert len(error.value.problems) == 5
    for part in (
        "row 1 of mpc.branch, column x_pu: zero reactance",
        "row 2 of mpc.branch, column rating_mw",
        "row 3 of mpc.branch, column to_bus: unknown bus '77'",
        "row 4 of mpc.branch, column tap: 'nan'",
        "beyond all generation",
    ):
        assert part in str(error.value)


def assert_same(case, again):
    """Every cell comes back. MATPOWER has no blanks, so more may."""
    assert again.curve == case.curve
    kept = {"exclude": {"load", "candidates", "defaults"}}
    assert again.settings.model_dump(**kept) == case.settings.model_dump(**kept)
    for name in ("buses", "generators", "corridors"):
        for row, back in zip(*(getattr(c, name).records() for c in (case, again)), strict=True):
            assert {key: back.get(key, 0) for key in row} == row


@pytest.mark.filterwarnings("ignore:.*year 0")
@pytest.mark.parametrize("suffix", [".m", ".mat"])
def test_a_round_trip_changes_nothing(suffix, tmp_path, load_quietly):
    cases = [load_case(name) for name in builtin_cases() if name not in ("ieee30", "south46")]
    cases += [random_case(seed, oddities=True) for seed in range(4)]
    cases += [load_quietly(ODDITIES), load_case(pypower_case("case30pwl"))]
    for case in cases:
        save_case(case, tmp_path / f"c{suffix}", overwrite=True)
        assert_same(case, load_quietly(tmp_path / f"c{suffix}"))


@pytest.mark.filterwarnings("ignore:.*year 0")
@pytest.mark.parametrize(("name", "plan"), [("rts24", "6-10,7-8"), ("garver6", "3-5,4-6:2")])
def test_a_round_trip_changes_no_cost(name, plan, tmp_path):
    save_case(name, tmp_path / "c.m")
    before, after = (evaluate(case, plan, evaluator="fast") for case in (name, tmp_path / "c.m"))
    assert (after.costs, after.violation_mw) == (before.costs, before.violation_mw)


@pytest.mark.parametrize("suffix", [".m", ".mat"])
def test_names_and_curves_survive(suffix, tmp_path):
    names = ["São Paulo's 5%", "=1+1; ]"]
    line = {"from_bus": names[0], "to_bus": names[1], "x_pu": 0.1, "rating_mw": 9}
    case = make_case(
        [{"bus": name, "load_mw": 1, "area": "N" + name} for name in names],
        [{"bus": names[0], "p_max_mw": 5, "owner": "007"}],
        [line | {"existing": 1, "max_new": 1}],
        {"maintenance.optimise": False, "name": "2030"},
        {"kind": "hourly", "load_pu": [0.5, 1, 0.7]},
    )
    save_case(case, tmp_path / f"c{suffix}")
    assert_same(case, load_case(tmp_path / f"c{suffix}"))


@pytest.mark.parametrize("name", ["garver6", "ieee24"])
def test_pypower_finds_our_flows_in_a_built_plan(name, tmp_path):
    case = load_case(name)
    new = random_plans(case, 1, density=1)[0]
    save_case(case, tmp_path / "built.mat", plan=name_plan(case, new))
    expected = our_flows(case, new=new)
    assert pypower_flows(loadcase(str(tmp_path / "built.mat"))) == pytest.approx(expected, abs=1e-8)


def test_buses_that_a_plan_leaves_unconnected_do_not_stop_a_power_flow(tmp_path):
    save_case("south46", tmp_path / "built.mat", plan="46-6:2")
    assert np.isfinite(pypower_flows(loadcase(str(tmp_path / "built.mat")))).all()
    assert len(load_case(tmp_path / "built.mat").buses) == 46
