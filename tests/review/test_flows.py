"""The contingency tables against PYPOWER's flows."""

import copy

import numpy as np
import pytest
from differential import load
from hourly_cases import ECONOMIC, PREVENTIVE, hourly_case
from networks import random_plans
from pypower.api import case24_ieee_rts, case30, ppoption, rundcpf, runpf
from ruled_cases import ruled_case
from scipy.io import savemat

import tnep
from tnep.network.plain import dc_flow
from tnep.problems import Outcome
from tnep.review.screen import Screen
from tnep.review.snapshot import snapshot
from tnep.review.worst import Worst

QUIET = ppoption(VERBOSE=0, OUT_ALL=0)
OPEN = {"candidates.max_new": 2, "candidates.cost": 1, "operation.dispatch": "fixed"}


def opened(ppc, tmp_path, settings):
    savemat(tmp_path / "net.mat", {"mpc": ppc})
    return load(tmp_path / "net.mat", OPEN | settings)


def planned(ppc, plan, result, scale):
    """With the plan's circuits, the horizon's loads and the result's dispatch."""
    ppc, rows = copy.deepcopy(ppc), {name(row): row for row in ppc["branch"]}
    ppc["branch"] = np.vstack(
        [ppc["branch"], *(rows[c] for c, n in plan.items() for _ in range(n))]
    )
    ppc["bus"][:, 2:4] *= scale
    ppc["gen"][:, 3:5] *= scale
    for bus in np.unique(ppc["gen"][:, 0]):
        here = ppc["gen"][:, 0] == bus
        ppc["gen"][here, 1] = result.basis.output_mw.get(f"{bus:g}", 0) / here.sum()
    return ppc


def name(branch):
    return f"{branch[0]:g}-{branch[1]:g}"


def outages(ppc, skipped):
    """Each with one circuit of a corridor out, and the column of the rating in force."""
    yield None, ppc, 5
    for corridor, row in {name(b): row for row, b in enumerate(ppc["branch"])}.items():
        if corridor not in skipped:
            yield corridor, ppc | {"branch": np.delete(ppc["branch"], row, axis=0)}, 6


def weakened(ppc, share):
    ppc["branch"][:, 5:8] = ppc["branch"][:, [5]] * share * np.array([1, 1.1, 1.1])
    return ppc


@pytest.mark.parametrize(
    ("ppc", "plan"),
    [
        (weakened(case24_ieee_rts(), 0.6), {"14-16": 1, "7-8": 1}),
        (weakened(case30(), 0.8), {"6-8": 2}),
    ],
)
def test_the_dc_table_is_that_of_pypower(ppc, plan, tmp_path):
    ppc["branch"][6, 9] = 3  # A phase shifter.
    grown = {"horizon.years": 1, "horizon.load_growth": 0.1, "horizon.generation_growth": 0.1}
    result = tnep.check(opened(ppc, tmp_path, grown), plan)
    assert result.basis.dispatch.startswith("the case's schedule") and result.relieved
    for built, key in ((plan, "loading"), ({}, "without_plan")):
        split = [s.outage for s in result.splits if (s.with_plan if built else s.without_plan)]
        theirs = {}
        for outage, state, rating in outages(planned(ppc, built, result, 1.1), split):
            for branch in rundcpf(state, QUIET)[0]["branch"]:
                theirs[outage, name(branch)] = abs(branch[13]) / branch[rating]
        ours = {
            (o.outage, o.corridor): getattr(o, key) for o in (*result.overloads, *result.relieved)
        }
        ours = {pair: loading for pair, loading in ours.items() if loading is not None}
        assert ours == pytest.approx({pair: theirs[pair] for pair in ours}, abs=1e-9)
        over = {pair for pair, loading in theirs.items() if loading > 1 + 1e-6}
        assert len(over) > 3 and over <= ours.keys()
        assert not built or over == {(o.outage, o.corridor) for o in result.overloads}


def test_the_schedule_is_the_dispatch_of_the_table(tmp_path):
    result = tnep.check(
        tnep.load_case("garver6", {"operation.dispatch": "fixed"}), "2-6:4,3-5,4-6:2"
    )
    assert result.basis.output_mw == pytest.approx({"1": 50, "3": 165, "6": 545})
    assert result.basis.unserved_without_plan_mw == pytest.approx(545)
    assert (
        "545.0 MW of load is left out without the plan"
        in tnep.report(result).tables["contingencies"].caption
    )


@pytest.mark.parametrize("seed", range(12))
def test_links_ties_and_units_give_the_flows_of_a_fresh_solve(seed):
    case = ruled_case(
        seed, {"operation.unit_outages": True, "operation.security": "n-1"}, oddities=True
    )
    outcome = Outcome(tnep.make_problem(case).facets, random_plans(case, 1, seed, density=0.8))
    grid, circuits, hour = outcome.facets.grid, outcome.circuits[0], snapshot(outcome, 1)
    screen = Screen(grid, circuits, hour)
    for lost in np.flatnonzero(screen.outages(preventive=False, units=True)):
        if (ours := screen.flows(lost)) is not None:
            left, unit = circuits - (np.arange(len(circuits)) == lost), lost - len(circuits)
            injection, _ = (hour.without_unit(unit) if unit >= 0 else hour).injections(grid, left)
            assert ours == pytest.approx(
                dc_flow(grid, left, injection) + hour.link_mw * (left > 0), abs=1e-6
            )


@pytest.mark.parametrize("seed", range(12))
def test_a_feasible_plan_shows_no_overload_that_its_criterion_forbids(seed):
    case = hourly_case(seed, [{}, PREVENTIVE, ECONOMIC | PREVENTIVE][seed % 3])
    found = tnep.plan(case, max_evals=200)
    for hour in (1, 2, 3) if found.feasible and not found.costs.get("shedding") else ():
        checked = tnep.check(case, found, hour=hour)
        assert checked.basis.hour == f"row {hour} of the profiles" and not checked.basis.unserved_mw
        assert not [o for o in checked.overloads if seed % 3 or o.outage is None]
    with pytest.raises(tnep.InputError, match="from 1 to 3"):
        tnep.check(case, hour=4)


def test_too_many_rows_keep_each_elements_worst():
    worst, severity = Worst(5, 0), np.random.default_rng(0).random((200, 3)) + 10 * np.arange(3)
    for outage, row in enumerate(severity):
        worst.add(outage, row > 0, row)
    expected = [*np.sort(severity[:, 2])[:-4:-1], severity[:, 1].max(), severity[:, 0].max()]
    assert worst.rows()[:, 2].tolist() == expected and worst.omitted == 595


def limited_flow(ppc):
    """PYPOWER's flow, with each bus that passes its reactive limits then held to them."""
    ppc = copy.deepcopy(ppc)
    while True:
        solved, converged = runpf(ppc, QUIET)
        gen, passed = solved["gen"], False
        for row, bus in enumerate(ppc["bus"] if converged else ()):
            here = gen[:, 0] == bus[0]
            mvar, most, least = gen[here, 2:5].sum(axis=0)
            if bus[1] == 2 and not least - 1e-6 <= mvar <= most + 1e-6:
                ppc["gen"][here, 2], ppc["bus"][row, 1] = gen[here, 3 if mvar > most else 4], 1
                passed = True
        if not passed:
            return solved if converged else None


@pytest.mark.parametrize(("growth", "plan"), [(0, {}), (0.08, {"14-16": 1, "7-8": 1})])
def test_the_ac_flows_are_those_of_pypower(growth, plan, tmp_path):
    ppc = weakened(case24_ieee_rts(), 0.7)
    ppc["bus"][:, 12] = 0.98
    grown = {"horizon.years": 1, "horizon.load_growth": growth, "horizon.generation_growth": growth}
    result = tnep.check(opened(ppc, tmp_path, grown), plan, ac=True)
    split, voltages, loadings, unsolved = (
        [s.outage for s in result.splits if s.with_plan],
        {},
        {},
        [],
    )
    for outage, state, rating in outages(planned(ppc, plan, result, 1 + growth), split):
        if not (solved := limited_flow(state)):
            unsolved.append(outage)
            solved, converged = runpf(state, QUIET)
            if not converged:
                continue
        for bus in solved["bus"]:
            if not bus[12] - 1e-6 <= bus[7] <= bus[11] + 1e-6:
                voltages[outage, f"{bus[0]:g}"] = bus[7]
        for branch in solved["branch"]:
            if (mva := np.hypot(branch[[13, 15]], branch[[14, 16]]).max()) > branch[rating]:
                loadings[outage, name(branch)] = mva / branch[rating]
    ours = {(v.outage, v.bus): v.pu for v in result.voltages if v.outage not in split}
    assert ours == pytest.approx(voltages, abs=1e-5) and len(ours) > 10
    ours = {(o.outage, o.corridor): o.loading for o in result.ac_overloads if o.outage not in split}
    assert ours == pytest.approx(loadings, abs=1e-5) and len(ours) > 10
    assert list(result.unsolved) == unsolved
    # Without its cable, bus 6 is left with its reactor, and collapses.
    assert growth or voltages["6-10", "6"] < 0.7
    assert "6-10" in tnep.report(result).answer


def test_ac_flows_take_links_units_and_a_lost_slack(tmp_path):
    line = {"existing": 1, "max_new": 0, "r_pu": 0.01, "x_pu": 0.2, "rating_mw": 60}
    link = {"from_bus": 2, "to_bus": 3, "kind": "link", "set_mw": 40, "x_pu": None}
    buses = [{"bus": 1, "load_mw": 0, "reference": 1}, {"bus": 2, "load_mw": 0}]
    case = tnep.make_case(
        [*buses, {"bus": 3, "load_mw": 80, "load_mvar": 10}],
        [{"bus": bus, "p_max_mw": 100, "v_set_pu": 1.02} for bus in (1, 2)],
        [line | {"from_bus": 1, "to_bus": 2}, line | {"from_bus": 2, "to_bus": 3}, line | link],
        {"operation.unit_outages": True},
    )
    result = tnep.check(case, ac=True)
    found = {(o.outage, o.corridor): o.loading for o in result.ac_overloads}
    assert found.keys() == {("2-3#2", "2-3"), ("unit 2 at bus 2", "1-2")}
    assert all(80 / 60 < loading < 86 / 60 for loading in found.values()) and not result.unsolved


def test_a_case_with_no_ac_data_is_told_what_to_add(cli):
    ran = cli("check", "garver6", "--ac")
    assert ran.status == 2 and "load_mvar" in ran.err and "v_set_pu" in ran.err


def test_the_command_gives_the_promised_keys(cli):
    found = cli("check", "garver6", "--plan", "3-5,4-6:3", "--json").json
    assert found["reasons"][0].keys() >= {
        "corridor",
        "feasible",
        "violation_mw",
        "total_cost",
        "outage",
        "limits",
    }
    assert (
        found["overloads"][0].keys() >= {"outage", "corridor", "loading"}
        and "voltages" not in found
    )


def ac_case(loads, units, corridors, kv=(230, 230, 230)):
    line = {"max_new": 0, "r_pu": 0.01, "x_pu": 0.1, "rating_mw": 100}
    buses = [
        {"bus": n, "load_mw": mw, "load_mvar": mw / 2, "kv": kv[n], "v_min_pu": 0.99}
        for n, mw in enumerate(loads)
    ]
    units = [{"bus": bus, "p_max_mw": mw, "v_set_pu": 1} for bus, mw in units.items()]
    return tnep.make_case(buses, units, [line | row for row in corridors])


def test_charging_leaves_with_its_circuit_whatever_pandapower_calls_it():
    pair = [{"from_bus": 0, "to_bus": 1, "existing": 2, "b_pu": 0.4}]
    line, trafo = (
        tnep.check(ac_case([0, 110], {0: 300}, pair, (230, kv)), ac=True) for kv in (230, 220)
    )
    assert [v.pu for v in trafo.voltages] == pytest.approx([v.pu for v in line.voltages])
    assert trafo.ac_overloads[0].loading == pytest.approx(line.ac_overloads[0].loading)


@pytest.mark.parametrize("units", [{0: 300}, {0: 300, 2: 20}])
def test_no_slack_makes_up_for_units_that_are_cut_off(units):
    chain = [{"from_bus": n, "to_bus": n + 1, "existing": n + 1} for n in (0, 1)]
    result = tnep.check(ac_case([0, 50, 30], units, chain), ac=True)
    assert result.short_of_output == ("0-1",) and not result.unsolved
    assert "too little output is left" in tnep.report(result).answer
