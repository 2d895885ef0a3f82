import random
from functools import cache
from math import comb

import numpy as np
import pytest
from reliability_brute import as_arrays, brute_force, weak_case

from tnep import assess, load_case, make_case
from tnep.reliability.curtailment.engine import Engine
from tnep.reliability.indices.controls import LineOutages
from tnep.reliability.indices.estimator import Estimator
from tnep.reliability.indices.figures import Figures
from tnep.reliability.states import monte_carlo
from tnep.reliability.states.enumeration import enumerate_states
from tnep.reliability.system.components import Fleet, Variant
from tnep.reliability.system.state_space import list_states


@cache
def weak(seed):
    case = weak_case(seed)
    return case, brute_force(case)


@pytest.mark.parametrize("seed", [0, 1, 2, 7, 8, 9])
def test_enumeration_equals_brute_force(seed):
    rules = {
        "reliability.curtailment": ("mw", "cost", "relative")[seed % 3],
        "reliability.network": "transport" if seed % 4 == 0 else "dc",
    }
    case = weak_case(seed, rules, oddities=seed > 6)
    truth, result = brute_force(case), assess(case, order=8)
    assert result.unexplored == 0
    for name, found in as_arrays(result).items():
        assert found == pytest.approx(truth[name], abs=1e-9 * truth[name][0])


def test_lines_cause_the_shedding_in_weak_cases():
    result = assess(weak(0)[0])
    assert result.transmission.eens.value > 0.8 * result.system.eens.value


def test_a_plan_fails_at_its_corridors_rates():
    case = weak(0)[0]
    truth = brute_force(case, np.array([0, 1, 0, 0, 1]))
    plan = {case.corridor_names[1]: 1, case.corridor_names[4]: 1}
    assert as_arrays(assess(case, plan))["epns"] == pytest.approx(truth["epns"], rel=1e-3)


@pytest.mark.parametrize("method", ["monte-carlo", "sequential"])
@pytest.mark.parametrize("seed", [0, 9])
def test_sampling_agrees_with_brute_force(method, seed):
    case, truth = weak(seed)
    result = assess(case, method=method, tolerance=0.02)
    assert result.converged and result.system.eens.error <= 0.02 * result.system.eens.value
    values, errors = as_arrays(result), as_arrays(result, "error")
    for name in truth:
        assert np.all(
            np.abs(values[name] - truth[name]) <= 4 * errors[name] + 1e-4 * truth[name][0]
        )


@pytest.mark.parametrize(
    "options", [{"method": "genetic"}, {"method": "distinct"}, {"order": 2}, {"threshold": 1e-5}]
)
def test_partial_searches_bracket_the_truth(options):
    case, truth = weak(0)
    before = random.getstate()
    result = assess(case, **options)
    values, errors = as_arrays(result), as_arrays(result, "error")
    for name in truth:
        assert np.all(values[name] <= truth[name] * (1 + 1e-9))
        assert np.all(truth[name] <= (values[name] + errors[name]) * (1 + 1e-9))
    assert values["epns"][0] == pytest.approx(truth["epns"][0], rel=0.03)
    assert random.getstate() == before


def test_distinct_states_count_as_often_as_a_sample_meets_them():
    """Each of four like units is a state of its own, met in n draws with odds 1 - (1 - p)^n."""
    line = {"from_bus": 1, "to_bus": 2, "existing": 1, "max_new": 0, "x_pu": 1, "rating_mw": 99}
    units = [{"bus": 1, "p_max_mw": 10, "forced_outage_rate": 0.01}] * 4
    case = make_case([{"bus": 1, "load_mw": 0}, {"bus": 2, "load_mw": 40}], units, [line])
    chances = {out: 0.01**out * 0.99 ** (4 - out) for out in range(1, 5)}
    mean = sum(comb(4, out) * 10 * out * p * (1 - (1 - p) ** 100) for out, p in chances.items())
    runs = (assess(case, method="distinct", max_states=100, seed=seed) for seed in range(150))
    found = [0 if epns.upper_bound else epns.value for epns in (run.system.epns for run in runs)]
    assert np.mean(found) == pytest.approx(mean, abs=3 * np.std(found) / np.sqrt(len(found)))
    assert max(found) < 0.4


def test_genetic_search_needs_few_of_the_states():
    result = assess("rbts", method="genetic")
    assert result.states < 10_000  # of 103,680
    assert result.system.eens.value == pytest.approx(132.6945, rel=1e-3)


def test_intervals_cover_the_truth_95_times_in_100():
    covered = []
    cases = [
        (Engine(case, [Variant()], indices=1), truth) for case, truth in map(weak, (0, 9, 2, 5))
    ]
    for seed in range(120):
        engine, truth = cases[seed % 4]
        found = monte_carlo.sample_states(engine, seed, 2000, lambda _: False).epns(0)
        covered.append(abs(found.value - truth["epns"][0]) <= 1.96 * found.error)
    # 114 is expected, with a standard deviation of 2.4.
    assert 108 <= sum(covered) <= 119


def test_the_line_control_leaves_no_bias():
    """With every state weighed exactly, the controls must cancel exactly."""
    case, truth = weak(9)
    engine = Engine(case, [Variant()])
    fleet, n = engine.fleet, engine.fleet.lines
    alone = Fleet(fleet.size[:n], fleet.place[:n], fleet.mw[:n], n, fleet.unavailability[:n])
    estimator = Estimator(
        engine, sampled=True, control=True, lines=LineOutages(engine, list_states(alone, 6))
    )
    states = list_states(fleet, 1000)
    down = states.down(0, len(states))
    estimator.add(down, states.probability, repairs=monte_carlo.Repairs(*np.nonzero(down), 1.0))
    estimator.draws[0] = 1
    for name, expected in truth.items():
        assert Figures(estimator).by_name[name].value[[0, -4, -3, -2, -1]] == pytest.approx(
            expected
        )


def test_states_are_listed_likeliest_first_even_if_mostly_down():
    fleet = Fleet(
        np.array([3, 1, 40, 2]), np.zeros(4), np.ones(4), 0, np.array([0.1, 0.9, 0.1, 0.3])
    )
    every = list_states(fleet, 10_000)
    assert every.complete and every.probability.sum() == pytest.approx(1)
    some = list_states(fleet, 50)
    assert some.probability == pytest.approx(np.sort(every.probability)[:-51:-1])
    logs = fleet.log_probability(some.down(0, 50), fleet.unavailability).sum(axis=1)
    assert np.exp(logs) == pytest.approx(some.probability)
    assert len(list_states(fleet, 100, order=1)) == 5


def test_enumeration_stops_when_the_rest_is_negligible():
    engine = Engine(load_case("rbts"), [Variant()], indices=1)
    estimator = enumerate_states(engine, list_states(engine.fleet, 200_000), 0.01)
    assert estimator.states < 20_000 and estimator.within(1e-4)


def radial(circuits, rate):
    line = {"from_bus": 1, "to_bus": 2, "existing": circuits, "max_new": 1, "x_pu": 0.1}
    line |= {"rating_mw": 100, "permanent_rate": rate, "permanent_hours": 10}
    buses = [{"bus": 1, "load_mw": 0}, {"bus": 2, "load_mw": 50}]
    return make_case(buses, [{"bus": 1, "p_max_mw": 100}], [line])


@pytest.mark.parametrize("method", ["monte-carlo", "sequential"])
def test_no_failure_found_gives_an_upper_bound(method):
    result = assess(radial(60, 0.01), method=method, max_states=5000)
    assert result.system.eens.upper_bound and result.system.eens.value > 0
    assert any("upper bounds" in note for note in result.notes)


def test_a_rare_failure_is_found_by_sampling():
    share = 0.1 / (0.1 + 876)
    found = assess(radial(3, 0.1), method="monte-carlo").system.lolp
    assert abs(found.value - share**3) < 4 * found.error < 0.05 * share**3


@pytest.mark.parametrize("method", ["auto", "enumeration", "monte-carlo", "genetic", "sequential"])
def test_a_case_with_no_outage_data(method):
    result = assess("garver6", method=method, max_states=2000)
    assert result.system.lolp.value == pytest.approx(1)
    assert result.system.epns.value == pytest.approx(370)
    assert result.never_failing == {"units": 3, "circuits": 6}


def test_yearly_outcomes_of_one_line():
    """Outages arrive nearly as a Poisson process, and one open as a year ends counts."""
    years = assess(radial(1, 2), method="sequential", tolerance=0.02).years
    assert years.share_without_loss == pytest.approx(np.exp(-2), abs=0.03)
    assert years.events[50] == 2
    assert years.energy_mwh[90] == pytest.approx(50 * years.hours[90])


@pytest.mark.parametrize("method", ["monte-carlo", "sequential"])
def test_workers_change_nothing_and_seeds_do(method):
    one, three, other = (
        assess("rts79", method=method, max_states=2000, workers=workers, seed=seed).to_json()
        for workers, seed in ((1, 1), (3, 1), (1, 2))
    )
    assert one == three != other


def supplied(*rates):
    """50 MW, and a unit of 60 MW for each outage rate."""
    units = [{"bus": 1, "p_max_mw": 60, "forced_outage_rate": q, "repair_hours": 50} for q in rates]
    data = radial(1, 0).to_dict()
    return make_case(data["buses"], units, data["corridors"])


@pytest.mark.parametrize("method", ["auto", "monte-carlo", "genetic", "sequential"])
def test_a_unit_that_is_always_out_is_never_repaired(method):
    result = assess(supplied(0.1, 1), method=method, max_states=2000)
    for lolf in (result.system.lolf, result.generation.lolf):
        assert lolf.value == pytest.approx(8760 * 0.1 / 50)


@pytest.mark.parametrize("case", [lambda: supplied(1), lambda: radial(0, 1)])
def test_load_that_is_never_served_has_no_frequency_and_no_duration(case):
    system = assess(case()).system
    assert (str(system.lolf), system.lold) == ("0 /yr", None)


def test_a_sampled_probability_is_at_most_1():
    case = make_case(
        **supplied(0.1, 0.2).to_dict() | {"corridors": radial(0, 1).to_dict()["corridors"]}
    )
    found = [assess(case, method="monte-carlo", max_states=200, seed=n).system for n in range(4)]
    assert max(s.lolp.value for s in found) == 1 and max(s.lole.value for s in found) == 8760


def test_a_search_that_saw_every_state_is_not_called_a_lower_bound():
    assert not any("lower bound" in note for note in assess(radial(2, 1), order=2).notes)
    assert any("lower bound" in note for note in assess(weak(0)[0], order=1).notes)
