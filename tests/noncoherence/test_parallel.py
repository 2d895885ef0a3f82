import csv
import itertools
from importlib.resources import files

import numpy as np
import pytest
from scipy.optimize import brentq

from tnep import find_noncoherence
from tnep.noncoherence.layout import Line, ThreeState
from tnep.noncoherence.parallel import capacity_table, closed_form, first_order_table
from tnep.noncoherence.shortfall import Shortfall, noncoherent_ranges


def printed(name, table):
    text = (files("tnep") / "reproduce" / "data" / f"noncoherence_{name}.csv").read_text()
    rows = [row for row in csv.DictReader(text.splitlines()) if row["table"] == str(table)]
    assert rows
    return [{key: float(cell) for key, cell in row.items() if key != "layout"} for row in rows]


def unlike(seed, ratings):
    rng = np.random.default_rng(seed)
    lines = [
        Line(
            name=n,
            rating_mw=mw,
            failure_rate=rng.uniform(0.2, 3),
            repair_rate=rng.uniform(200, 900),
        )
        for n, mw in enumerate(ratings)
    ]
    rates = rng.uniform([0.01, 50, 500], [0.3, 200, 9000])
    return lines, ThreeState(**dict(zip(ThreeState.model_fields, rates, strict=True)))


def test_table_6():
    result = find_noncoherence("three_lines", first_order=True)
    for row in printed("constant_load", 6):
        at = result.levels.load_mw.index(row["load_mw"])
        assert result.levels.eens[at] == pytest.approx(row["eens"], abs=0.1)
        assert result.levels.eens_without["L3"][at] == pytest.approx(
            row["eens_without_L3"], abs=0.1
        )


@pytest.mark.parametrize("row", printed("stepped_load", 7))
def test_table_7(row):
    peak = {"load.peak_mw": row["peak_mw"]}
    result = find_noncoherence("three_lines", first_order=True, overrides=peak)
    line = result.components["L3"]
    assert (result.eens, line.eens_without, line.rne) == pytest.approx(
        (row["eens"], row["eens_without_L3"], row["rne"]), rel=0.002
    )
    assert (line.rnp, line.rnf, line.rnh) == pytest.approx(
        (row["rnp"], row["rnf"], row["rnh"]), rel=0.04
    )


def test_thresholds(cli):
    exact = cli("noncoherence", "three_lines", "--json").json
    first = cli("noncoherence", "three_lines", "--first-order", "--json").json
    assert exact["threshold_mw"] == pytest.approx(1200.84, abs=0.005)
    assert exact["levels"]["eens"][-1] == pytest.approx(473.7, abs=0.05)
    assert first["threshold_mw"] == pytest.approx(1204.77, abs=0.005)


@pytest.mark.parametrize("seed", range(9))
def test_closed_form_is_the_numerical_root(seed):
    lines, breaker = unlike(seed, [700] * 3)
    removed = seed % 3
    present = first_order_table(lines, breaker)
    absent = first_order_table(lines[:removed] + lines[removed + 1 :], breaker)
    root = brentq(lambda load: present(load) - absent(load), 700, 1400, xtol=1e-10)
    assert closed_form(lines, breaker, removed).threshold_mw == pytest.approx(root, rel=1e-9)
    assert noncoherent_ranges(present, absent, 2100) == ((0, pytest.approx(root, rel=1e-9)),)


@pytest.mark.parametrize("failure_rate", [1, 150, 170, 500])
def test_eq_12_compares_the_single_switching_states(failure_rate):
    line = Line(name="L", rating_mw=1, failure_rate=failure_rate, repair_rate=325)
    breaker = ThreeState(failure_rate=0.03, repair_rate=95, switching_rate=8760)
    two, three = (
        2 * n * breaker.markov.switching * breaker.markov.up ** (2 * n - 1) * line.markov.up**n
        for n in (2, 3)
    )
    assert closed_form([line] * 3, breaker, 2).noncoherent_at_low_load == (two <= three)


def test_breaker_states_solve_the_markov_chain():
    states = ThreeState(failure_rate=2, repair_rate=5, switching_rate=11).markov
    rates = np.array([[-2, 0, 2], [5, -5, 0], [0, 11, -11]])
    assert sum(states[:3]) == pytest.approx(1)
    assert states[:3] @ rates == pytest.approx(0, abs=1e-14)


@pytest.mark.parametrize("ratings", [[50], [50, 80.5], [50, 80.5, 130.5]])
def test_capacity_table_of_unlike_lines_by_brute_force(ratings):
    lines, breaker = unlike(len(ratings), ratings)
    loads, expected = np.linspace(0, 300, 13), 0
    circuit = list(itertools.product(range(2), range(3), range(3)))
    for states in itertools.product(circuit, repeat=len(lines)):
        probability, capacity = 1, 0
        for line, (own, near, far) in zip(lines, states, strict=True):
            probability *= line.markov[own] * breaker.markov[near] * breaker.markov[far]
            capacity += line.rating_mw * (own == near == far == 0)
        capacity *= not any(2 in state for state in states)
        expected += probability * np.maximum(loads - capacity, 0)
    assert capacity_table(lines, breaker)(loads) == pytest.approx(expected, rel=1e-9)


def test_separate_ranges_and_the_error_bound():
    present = Shortfall(np.array([0.0, 20]), np.array([0.1, 0.4]))
    absent = Shortfall(np.array([10.0]), np.array([0.3]))
    assert np.ravel(noncoherent_ranges(present, absent, 40)) == pytest.approx([0, 15, 25, 40])
    assert np.ravel(noncoherent_ranges(present, absent, 40, 0.09)) == pytest.approx([0, 15])


def test_a_polyline_is_integrated(tmp_path):
    (tmp_path / "curve.csv").write_text("duration,load_pu\n0,1\n1,0.2\n")
    flat = {"load.peak_mw": 1000, "load.curve": str(tmp_path / "curve.csv")}
    mean = {"load.peak_mw": 600, "load.curve": "peak"}
    sloped, constant = (find_noncoherence("three_lines", overrides=o) for o in (flat, mean))
    assert sloped.eens == pytest.approx(constant.eens)
    assert constant.components["L1"].rne == pytest.approx(constant.components["L1"].gain)
