from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from networks import random_case
from reliability_brute import weak_case

from tnep import assess, make_case
from tnep.case import LoadCurve
from tnep.reliability.system import outage_table as capacity
from tnep.reliability.system.load_levels import Levels
from tnep.reliability.system.outage_table import outage_table

POLYLINE = {"kind": "polyline", "load_pu": [1, 0.8, 0.8, 0.5, 0.3], "share": [0, 0.2, 0.4, 0.4, 1]}


def test_the_outage_table_equals_brute_force():
    rng = np.random.default_rng(0)
    mw, out = np.r_[rng.uniform(5, 50, 6), 20, 20], np.r_[0, rng.uniform(0, 0.2, 7)]
    up = np.array(list(product([0, 1], repeat=8)))
    chance, demand = np.where(up, 1 - out, out).prod(axis=1), np.array([0, 90, 150, mw.sum()])
    short = np.maximum(demand[:, None] - up @ mw, 0)
    lolp, epns = outage_table(mw, out).risk(demand)
    assert lolp == pytest.approx((short > 1e-9) @ chance)
    assert epns == pytest.approx(short @ chance)


def test_too_many_totals_are_rounded_without_biasing_the_composite_indices(monkeypatch):
    case = weak_case(0)
    exact = assess(case)
    monkeypatch.setattr(capacity, "_MOST_ROWS", 4)
    rounded = assess(case)
    assert any("rounded" in note for note in rounded.notes)
    assert rounded.system.eens.value == pytest.approx(exact.system.eens.value, rel=1e-4)


@pytest.mark.parametrize("rule", ["mw", "fair"])
def test_a_polyline_equals_its_fine_sampling(rule):
    hours = np.interp((np.arange(8760) + 0.5) / 8760, POLYLINE["share"], POLYLINE["load_pu"])
    smooth, hourly = (
        assess(weak_case(9, {"reliability.curtailment": rule}, curve))
        for curve in (POLYLINE, {"kind": "hourly", "load_pu": hours.tolist()})
    )
    for bus, indices in hourly.buses.items():
        assert smooth.buses[bus].eens.value == pytest.approx(indices.eens.value, rel=1e-4)
        assert smooth.buses[bus].lole.value == pytest.approx(indices.lole.value, abs=1)
    assert smooth.system.lolf is None and hourly.system.lolf is not None


def test_steps_equal_the_same_hours():
    steps = {
        "kind": "steps",
        "load_pu": [1, 0.85, 0.7, 0.55, 0.4],
        "share": np.array([1, 1, 2, 1, 1]) / 6,
    }
    stepped, hourly = assess(weak_case(9, curve=steps)), assess(weak_case(9))
    assert stepped.system.eens.value == pytest.approx(hourly.system.eens.value)
    assert stepped.system.lole.value == pytest.approx(hourly.system.lole.value)
    drawn = assess(weak_case(9, curve=steps), method="sequential", max_states=30_000).system.eens
    assert abs(drawn.value - hourly.system.eens.value) < 4 * drawn.error


def test_drawn_levels_follow_the_curve():
    levels = Levels(LoadCurve("polyline", tuple(POLYLINE["load_pu"]), tuple(POLYLINE["share"])))
    drawn = levels.draw(np.random.default_rng(0), 100_000)
    shares = [np.mean(drawn > level) for level in (0.9, 0.8, 0.7, 0.4, 0.2)]
    assert shares == pytest.approx([0.1, 0.2, 0.4, 0.7, 1], abs=0.005)


def test_effective_load_by_hand():
    """Loads of 100 and 40 fall straight to half. The first loses 20 MW, or the second all."""
    buses = [{"bus": 1, "load_mw": 100}, {"bus": 2, "load_mw": 40}]
    units = [
        {"bus": 1, "p_max_mw": 80},
        {"bus": 1, "p_max_mw": 30, "forced_outage_rate": 0.1},
        {"bus": 2, "p_max_mw": 40, "forced_outage_rate": 0.02},
    ]
    line = {"from_bus": 1, "to_bus": 2, "existing": 0, "max_new": 1, "x_pu": 0.1, "rating_mw": 9}
    curve = {"kind": "polyline", "load_pu": [1, 0.5], "share": [0, 1]}
    effective = assess(make_case(buses, units, [line], curve=curve)).effective
    lole, elc = np.array([0.1 * 0.4, 0.02]) * 8760, np.array([10, 30])
    assert [bus.elc_lole.value for bus in effective.buses.values()] == pytest.approx(lole)
    assert [bus.elc.value for bus in effective.buses.values()] == pytest.approx(elc)
    assert effective.system.elc_lole.value == pytest.approx(lole @ elc / elc.sum())
    hours = np.interp([1, 1.1, 1.2], effective.load_pu, effective.hours["1"])
    assert hours == pytest.approx([lole[0], lole[0] / 2, 0], abs=1e-3)


@pytest.mark.parametrize("network", ["dc", "transport"])
def test_a_curve_may_reach_0_beside_a_fixed_injection(network):
    case = random_case(3, {"reliability.network": network}, buses=4, oddities=True)
    curve = LoadCurve("polyline", (1.5, 0), (0, 1))
    levels, hours = curve.steps()
    assert hours.sum() == 8760 and hours @ levels == pytest.approx(0.75 * 8760)
    smooth, hourly = (
        assess(replace(case, curve=each), order=1).system.eens.value
        for each in (curve, LoadCurve("hourly", tuple(levels)))
    )
    assert smooth == pytest.approx(hourly, rel=1e-4)
