import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

from tnep import InputError, find_noncoherence
from tnep.case.text import read_toml
from tnep.files import shipped
from tnep.noncoherence.layout import Layout
from tnep.noncoherence.schemes import build_scheme
from tnep.noncoherence.substation import Substations


def example(name):
    return read_toml(shipped("problems") / "noncoherence" / f"{name}.toml")


def figure_3(ratings):
    """The parallel lines, and the same written as buses and breakers."""
    parallel = example("three_lines")
    parallel["lines"] = [
        {"name": f"L{n}", "rating_mw": mw, "failure_rate": 0.45 + n, "repair_rate": 325}
        for n, mw in enumerate(ratings)
    ]
    names = [line["name"] for line in parallel["lines"]]
    return parallel, parallel | {
        "buses": [{"name": side + name} for side in "ab" for name in ["", *names]],
        "lines": [
            line | {"from_bus": "a" + line["name"], "to_bus": "b" + line["name"]}
            for line in parallel["lines"]
        ],
        "breakers": [
            {"name": f"B{side}{name}", "from_bus": side, "to_bus": side + name}
            for side in "ab"
            for name in names
        ],
        "sources": [{"name": "grid", "bus": "a"}],
        "loads": [{"name": "town", "bus": "b"}],
    }


@pytest.mark.parametrize("ratings", [[900], [1200, 500], [1200] * 3, [300, 700, 800, 1100]])
def test_equals_the_capacity_table(ratings):
    table, states = map(find_noncoherence, figure_3(ratings))
    assert states.model == "substations"
    bound = 8760 * 2100 * states.unexplored + 1e-6
    assert bound < 1e-3
    assert states.levels.eens == pytest.approx(table.levels.eens, abs=bound)
    assert states.noncoherent == table.noncoherent
    for name, line in table.components.items():
        same = states.components[name]
        assert (same.eens_without, same.rne) == pytest.approx(
            (line.eens_without, line.rne), abs=bound
        )
        assert np.ravel(same.ranges_mw) == pytest.approx(np.ravel(line.ranges_mw), rel=1e-5)
        assert (same.rnp, same.rnf) == pytest.approx((line.rnp, line.rnf), rel=1e-5)


def test_single_bus_is_noncoherent_up_to_about_one_rating():
    """That the other schemes are coherent is checked in tests/reproduce."""
    result = find_noncoherence("single_bus")
    assert result.components["L3"].ranges_mw == ((0, pytest.approx(1200.5, abs=0.5)),)


@pytest.mark.parametrize(
    ("scheme", "breakers"),
    [
        ("single_bus", 6),
        ("breaker_and_a_third", 8),
        ("breaker_and_a_half", 9),
        ("double_breaker", 12),
    ],
)
def test_breakers_for_six_feeders(scheme, breakers):
    assert len(set(build_scheme("s", scheme, "abcdef"))) == breakers


def random_layout(seed):
    rng = np.random.default_rng(seed)

    def ends():
        return dict(zip(("from_bus", "to_bus"), map(str, rng.choice(4, 2, False)), strict=True))

    def bus():
        return str(rng.integers(4))

    rates = {"failure_rate": 1, "repair_rate": 4}
    return Layout(
        load={"peak_mw": 100},
        breaker=rates | {"switching_rate": 7},
        buses=[{"name": 0} | rates, *({"name": n} for n in (1, 2, 3))],
        lines=[{"name": f"L{n}", "rating_mw": rng.uniform(10, 50)} | ends() | rates for n in "12"],
        breakers=[{"name": "B1"} | ends(), {"name": "B2", "switching_rate": 3} | ends()],
        sources=[
            {"name": "G1", "bus": bus(), "p_max_mw": 45} | rates,
            {"name": "G2", "bus": bus()},
        ],
        loads=[{"name": f"D{n}", "bus": bus(), "share": n} for n in (1, 2, 3)],
    )


def plain_shedding(layout, state, loads_mw):
    """Zones by flooding, and one LP with a block for each load."""
    dead = set()
    for breaker in layout.breakers:
        if state[breaker.name] == 2:
            dead |= {breaker.from_bus, breaker.to_bus}
    for line in layout.lines * len(layout.lines):
        if dead & {line.from_bus, line.to_bus}:
            dead |= {line.from_bus, line.to_bus}
    dead |= {bus.name for bus in layout.buses if state[bus.name]}
    columns, bounds = [], []
    for part in (*layout.lines, *layout.breakers):
        columns.append(np.eye(4)[int(part.to_bus)] - np.eye(4)[int(part.from_bus)])
        out = state[part.name] or dead & {part.from_bus, part.to_bus}
        limit = 0 if out else getattr(part, "rating_mw", np.inf)
        bounds.append((-limit, limit))
    for source in layout.sources:
        columns.append(np.eye(4)[int(source.bus)])
        bounds.append((0, 0 if state[source.name] or source.bus in dead else source.p_max_mw))
    columns += [-np.eye(4)[int(load.bus)] for load in layout.loads]
    served = np.r_[np.zeros(len(bounds)), 1, 1, 1]
    solved = linprog(
        -np.tile(served, len(loads_mw)),
        A_eq=np.kron(np.eye(len(loads_mw)), np.transpose(columns)),
        b_eq=np.zeros(4 * len(loads_mw)),
        bounds=[
            bound
            for mw in loads_mw
            for bound in (*bounds, *((0, mw * load.share / 6) for load in layout.loads))
        ],
    )
    return loads_mw - solved.x.reshape(len(loads_mw), -1) @ served


@pytest.mark.parametrize("seed", range(4))
def test_several_loads_against_an_lp_for_every_state(seed):
    layout, loads = random_layout(seed), np.array([15, 40, 70, 110, 300])
    models = {
        part.name: part.markov[:3] for part in (*layout.lines, *layout.sources, *layout.buses)
    }
    models |= {part.name: layout.rates_of(part).markov[:3] for part in layout.breakers}
    expected = 0
    for states in itertools.product(*map(np.flatnonzero, models.values())):
        state = dict(zip(models, states, strict=True))
        probability = math.prod(models[name][state[name]] for name in models)
        expected += probability * plain_shedding(layout, state, loads)
    assert Substations(layout).shortfall()(loads) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"loads": [{"name": "x", "bus": "cty"}]}, "did you mean 'city'"),
        ({"loads": [{"name": "L1", "bus": "city"}]}, "'L1' is used 2 times"),
        ({"loads": [{"name": "x", "bus": "plant"}]}, "order must name each of its feeders"),
        ({"loads": []}, "need sources, loads"),
        ({"lines": [{"name": "x", "rating_mw": 1}]}, "from_bus is missing"),
        ({"lines": [{"name": "x", "rating_mw": 1, "failure_rate": 1}]}, "needs a repair_rate"),
        ({"breakers": [{"name": "x", "from_bus": "city", "to_bus": "plant"}]}, "its own breakers"),
        ({"breaker": {"failure_rate": 1, "repair_rate": 0, "switching_rate": 1}}, "repair_rate"),
    ],
)
def test_bad_layouts(change, message):
    with pytest.raises(InputError, match=message):
        find_noncoherence(example("single_bus") | change)


def test_first_order_is_refused(cli):
    ran = cli("noncoherence", "single_bus", "--first-order")
    assert (ran.status, ran.out) == (2, "")
    assert "parallel lines" in ran.err
