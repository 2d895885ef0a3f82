import itertools
import math

import numpy as np
import pytest
from networks import random_case
from scipy.optimize import brentq, linprog

from tnep import InputError, assess, find_noncoherence, load_case, make_case
from tnep.noncoherence.network import sure_ranges
from tnep.reports import load_result, save

# From, to, x, MW, outages a year. The short 1-3 line draws two thirds of the flow, and is weak.
LINES = [(1, 2, 0.1, 100, 4), (2, 3, 0.1, 100, 2), (1, 3, 0.1, 40, 3)]
HOURS, UNIT_OUT = 20, 0.01


def triangle(peak_mw=90, settings=None, weak=1):
    corridors = [
        {"from_bus": a, "to_bus": b, "existing": 1, "max_new": 1, "x_pu": x, "rating_mw": mw}
        | {"permanent_rate": rate, "permanent_hours": HOURS}
        for a, b, x, mw, rate in LINES
    ]
    corridors[2]["existing"] = weak
    unit = {"bus": 1, "p_max_mw": 80, "forced_outage_rate": UNIT_OUT, "repair_hours": 50}
    buses = [{"bus": 1, "load_mw": 0}, {"bus": 2, "load_mw": 0}, {"bus": 3, "load_mw": peak_mw}]
    return make_case(buses, [unit, unit], corridors, settings)


def deliverable(lines, capacity_mw):
    """The most that reaches bus 3. Variables: the power, then three angles."""
    balance, limits, ratings = np.zeros((3, 4)), [], []
    balance[:, 0] = -1, 0, 1
    for start, end, x, mw, _ in lines:
        flow = np.zeros(4)
        flow[[start, end]] = 1 / x, -1 / x
        balance[start - 1] += flow
        balance[end - 1] -= flow
        limits += [flow, -flow]
        ratings += [mw, mw]
    bounds = [(0, capacity_mw), *[(None, None)] * 3]
    return linprog([-1, 0, 0, 0], limits or None, ratings or None, balance, [0] * 3, bounds).x[0]


def brute_force(lines):
    """EENS as a function of a constant load, from an LP for every state."""
    outs = [rate / (rate + 8760 / HOURS) for *_, rate in lines] + [UNIT_OUT] * 2
    table = []
    for up in itertools.product([0, 1], repeat=len(outs)):
        chance = math.prod(1 - out if on else out for on, out in zip(up, outs, strict=True))
        table.append((chance, deliverable(list(itertools.compress(lines, up)), 80 * sum(up[-2:]))))
    return lambda load: 8760 * sum(chance * max(load - mw, 0) for chance, mw in table)


def test_a_weak_parallel_path_is_found_and_brute_force_agrees():
    result = find_noncoherence(triangle())
    whole = brute_force(LINES)
    assert result.noncoherent == ("1-3",)
    # Between grid points, 0.09 MW apart, a kink is rounded off by up to 8760 * 0.09 / 4 MWh.
    assert result.curve.eens == pytest.approx(
        [*map(whole, result.curve.load_mw)], rel=1e-3, abs=200
    )
    assert result.eens == pytest.approx(whole(90), rel=1e-9)
    for n, name in enumerate(("1-2", "2-3", "1-3")):
        without = brute_force(LINES[:n] + LINES[n + 1 :])
        assert result.components[name].eens_without == pytest.approx(without(90), rel=1e-9)
        harms = any(whole(load) > without(load) + 1e-6 for load in range(160))
        assert harms == (name in result.noncoherent)
    onset = brentq(lambda load: whole(load) - without(load), 50, 90)
    weak = result.components["1-3"]
    assert np.ravel(weak.ranges_mw) == pytest.approx([onset, 160], abs=0.09)
    assert weak.rne == pytest.approx(whole(90) - without(90))


def test_the_state_with_the_circuit_alone_out():
    weak = find_noncoherence(triangle()).components["1-3"]
    outs = [rate / (rate + 8760 / HOURS) for *_, rate in LINES]
    alone = (1 - outs[0]) * (1 - outs[1]) * outs[2] * (1 - UNIT_OUT) ** 2
    leaving = 4 + 2 + 8760 / HOURS + 2 * 8760 / 50 * UNIT_OUT / (1 - UNIT_OUT)
    assert (weak.rnp, weak.rnf, weak.rnh) == pytest.approx((alone, alone * leaving, 8760 * alone))
    below = find_noncoherence(triangle(50)).components["1-3"]
    assert (below.rnp, below.rne) == (0, 0)
    assert below.gain < 0 < below.ranges_mw[0][0] - 50


def test_a_unit_that_is_always_out_changes_no_index():
    data = triangle().to_dict()
    data["generators"].append({"bus": 1, "p_max_mw": 10, "forced_outage_rate": 1})
    ours, usual = (find_noncoherence(c).components["1-3"] for c in (make_case(**data), triangle()))
    assert (ours.rnp, ours.rnf, ours.rne) == pytest.approx((usual.rnp, usual.rnf, usual.rne))


def test_a_planned_circuit_is_examined_too():
    assert find_noncoherence(triangle(weak=0)).noncoherent == ()
    built = find_noncoherence(triangle(weak=0), "1-3")
    assert (built.noncoherent, built.plan) == (("1-3",), {"1-3": 1})
    assert built.eens == pytest.approx(find_noncoherence(triangle()).eens)


@pytest.mark.parametrize("method", ["enumeration", "monte-carlo"])
@pytest.mark.parametrize("network", ["transport", "none"])
def test_nothing_is_found_without_the_voltage_law(method, network):
    case = load_case("garver6_reliability", {"reliability.network": network})
    case = load_case(case, {"reliability.curtailment": "mw"})
    assert find_noncoherence(case, method=method, max_states=500).noncoherent == ()


def test_a_sample_agrees_within_its_error_and_ignores_workers():
    case = triangle(settings={"load.curve": "rts79"})
    exact = find_noncoherence(case)
    assert exact.eens == pytest.approx(assess(case).system.eens.value, rel=1e-4)
    one, two = (
        find_noncoherence(case, method="monte-carlo", max_states=3000, workers=n) for n in (1, 2)
    )
    assert one == two
    assert one.noncoherent == ("1-3",)
    assert 0 < abs(one.eens - exact.eens) < 4 * one.error < 0.3 * exact.eens
    for name, part in one.components.items():
        assert abs(part.gain - exact.components[name].gain) < 4 * part.error


@pytest.mark.parametrize("seed", range(6))
def test_islands_injections_and_phase_shifters_against_a_case_without_the_circuit(seed):
    rules = {"reliability.curtailment": ["mw", "fair", "cost"][seed % 3]}
    case = random_case(seed, rules, buses=4, oddities=seed % 2)
    result, data = find_noncoherence(case), case.to_dict()
    row = int(np.argmax(case.corridors["existing"]))
    data["corridors"][row]["existing"] -= 1
    ours = result.eens, result.components[case.corridor_names[row]].eens_without
    plain = [assess(c, tolerance=1e-4).system.eens.value for c in (case, make_case(**data))]
    assert ours == pytest.approx(plain, rel=1e-5, abs=0.01)


def test_a_gain_inside_the_error_is_no_finding():
    load, gain = np.arange(8.0), np.array([0, 1, 0, 0, 2, 4, 2, -1.0])
    assert sure_ranges(load, gain, np.full(8, 3.0)) == ((4.5, 5.5),)
    assert sure_ranges(load, gain, np.full(8, 4.0)) == ()


def test_the_command_and_its_saved_result(cli, tmp_path):
    ran = cli("noncoherence", "garver6_reliability", "--max-states", 600, "--json")
    assert ran.json["noncoherent"][0] == "2-3"  # Its row of Li et al.'s eq 21 is negative too.
    result = find_noncoherence(triangle())
    assert load_result(save(result, tmp_path)) == result


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("rbts", {"first_order": True}, "for parallel lines"),
        ("three_lines", {"plan": "1-2"}, "is for a case"),
        ("rbts", {"method": "genetic"}, "no 'genetic' here"),
        ("three_line", {}, "did you mean 'three_lines'"),
    ],
)
def test_bad_input(source, options, message):
    with pytest.raises(InputError, match=message):
        find_noncoherence(source, **options)
