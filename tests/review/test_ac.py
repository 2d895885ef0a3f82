"""The AC flows against PYPOWER's."""

import copy

import numpy as np
import pytest
from pypower.api import case24_ieee_rts, runpf
from pypower_cases import QUIET, name, opened, outages, planned, weakened

import tnep

pytest.importorskip("pandapower")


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
