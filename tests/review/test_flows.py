"""The contingency tables against PYPOWER's flows."""

import numpy as np
import pytest
from hourly_cases import ECONOMIC, PREVENTIVE, hourly_case
from networks import random_plans
from pypower.api import case24_ieee_rts, case30, rundcpf
from pypower_cases import QUIET, name, opened, outages, planned, weakened
from ruled_cases import ruled_case

import tnep
from tnep.network.plain import dc_flow
from tnep.problems import Outcome
from tnep.review.screen import Screen
from tnep.review.snapshot import snapshot
from tnep.review.worst import Worst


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


@pytest.mark.parametrize("seed", range(6))
def test_a_feasible_plan_shows_no_overload_that_its_criterion_forbids(seed):
    case = hourly_case(seed, [{}, PREVENTIVE, ECONOMIC | PREVENTIVE][seed % 3])
    found = tnep.plan(case, max_evals=100, reasons=False)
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
