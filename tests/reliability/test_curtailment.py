from dataclasses import replace

import numpy as np
import pytest
from networks import random_case
from reliability_brute import weak_case

from tnep import assess, load_case, make_case
from tnep.reliability.curtailment.engine import Engine
from tnep.reliability.system.components import Variant

RULES = ["mw", "cost", "relative", "fair"]


def some_states(engine, count, seed=0):
    rng = np.random.default_rng(seed)
    share = min(4 / engine.fleet.size.sum(), 0.25)
    return rng.binomial(engine.fleet.size, share, (count, len(engine.fleet))).astype(np.int16)


@pytest.mark.parametrize("network", ["dc", "transport"])
@pytest.mark.parametrize("rule", RULES)
def test_the_compiled_path_equals_highs(rule, network):
    settings = {
        "reliability.curtailment": rule,
        "reliability.network": network,
        "load.curve": "rts79",
    }
    rts = load_case("rts79", settings)
    weak = replace(
        rts, corridors=rts.corridors.replacing("rating_mw", rts.corridors["rating_mw"] / 2)
    )
    for case in (weak, *(random_case(seed, settings, oddities=seed > 1) for seed in (0, 2, 3))):
        fast, plain = (Engine(case, [Variant()], plain=plain) for plain in (False, True))
        down = some_states(fast, 6)
        ours, theirs = (
            engine.composite(engine.systems[0], down).consequences for engine in (fast, plain)
        )
        assert ours.epns.toarray() == pytest.approx(theirs.epns.toarray(), abs=1e-5)
        assert ours.lolp.toarray() == pytest.approx(theirs.lolp.toarray(), abs=1e-9)
        assert case is not weak or fast.solver.doubts == 0


@pytest.mark.parametrize("rule", RULES)
def test_a_few_solves_equal_one_for_every_hour(rule):
    case = load_case("rts79", {"reliability.curtailment": rule})
    case = replace(
        case, corridors=case.corridors.replacing("rating_mw", case.corridors["rating_mw"] / 2)
    )
    engine = Engine(case, [Variant()])
    system, hours = engine.systems[0], np.array(case.curve.load_pu)
    levels, counts = np.unique(hours, return_counts=True)
    down = some_states(engine, 3, seed=1)
    consequences, row = engine.composite(system, down)
    assert engine.solver.solves < 200
    for state in range(len(down)):
        shed = engine.solver.solve(system, down, np.full(len(levels), state), levels).shed_mw
        for found, hourly in ((consequences.epns, shed), (consequences.lolp, shed > 1e-6)):
            by_bus = found.toarray()[row[state], engine.nodes.first_bus :]
            assert by_bus == pytest.approx(counts @ hourly / len(hours), abs=1e-6)


def star(rule, network="dc"):
    """72 MW for loads of 30, 60 and 60, the last behind a line of 12 MW."""
    buses = [
        {"bus": bus, "load_mw": mw, "ens_forced": price}
        for bus, mw, price in (("a", 30, 1000), ("b", 60, 3000), ("c", 60, 5000))
    ]
    units = [
        {"bus": "a", "p_max_mw": 72},
        {"bus": "a", "p_max_mw": 100, "forced_outage_rate": 1},
    ]
    lines = [
        {"from_bus": "a", "to_bus": bus, "existing": 1, "max_new": 0, "x_pu": 0.1, "rating_mw": mw}
        for bus, mw in (("b", 100), ("c", 12))
    ]
    settings = {"reliability.curtailment": rule, "reliability.network": network}
    return make_case(buses, units, lines, settings)


@pytest.mark.parametrize(
    ("rule", "network", "shed"),
    [
        ("mw", "dc", [30, 0, 48]),
        ("cost", "dc", [30, 0, 48]),
        ("relative", "dc", [0, 30, 48]),
        ("fair", "dc", [10, 20, 48]),
        ("fair", "transport", [10, 20, 48]),
        ("mw", "none", [30, 48, 0]),
        ("relative", "none", [0, 60, 18]),
        ("fair", "none", [15.6, 31.2, 31.2]),
    ],
)
def test_each_rule_sheds_where_it_should(rule, network, shed):
    result = assess(star(rule, network))
    assert [bus.epns.value for bus in result.buses.values()] == pytest.approx(shed, abs=1e-6)
    assert result.system.eic.value == pytest.approx(8760 * np.dot(shed, [1000, 3000, 5000]))


def test_transport_never_sheds_more_than_dc_nor_less_than_no_network():
    eens = [
        assess(weak_case(0, {"reliability.network": network})).system.eens.value
        for network in ("none", "transport", "dc")
    ]
    assert eens[0] < eens[1] < eens[2]


def test_a_fixed_injection_is_neither_scaled_nor_counted_as_shed():
    buses = [{"bus": 1, "load_mw": -30}, {"bus": 2, "load_mw": 100}]
    line = {"from_bus": 1, "to_bus": 2, "existing": 1, "max_new": 0, "x_pu": 0.1, "rating_mw": 99}
    unit = {"bus": 2, "p_max_mw": 100, "forced_outage_rate": 0.1}
    curve = {"kind": "steps", "load_pu": [0.1, 0.5], "share": [0.5, 0.5]}
    result = assess(make_case(buses, [unit], [line], curve=curve))
    assert result.buses["1"].eens.value == 0
    for indices in (result.system, result.generation):
        assert indices.epns.value == pytest.approx(0.1 * 0.5 * (50 - 30))
