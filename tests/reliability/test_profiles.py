"""Reliability with profiles, links, ties and emergency ratings, against brute force."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from exact_cases import rows_of
from hourly_cases import mw_in, optimal_flow
from reliability_brute import as_arrays, weak_case

import tnep
from tnep.network import Grid
from tnep.reliability.curtailment.solver import shedding_weights

DAY = {"homes": [0.5, 1, 0.8, 0.5], "works": [0.9, 0.7, 1, 0.6], "sun": [0, 0.4, 1, 0]}


def solar_case(seed, days=1, settings=None, **columns):
    """Seven components can fail, the solar plant among them."""
    buses, units, corridors = rows_of(weak_case(seed))
    for bus, name in zip(buses, ["homes", "works", "", "homes"], strict=True):
        bus["profile"] = name
    units[0]["p_max_mw"], units[1] = 170, units[1] | {"p_max_mw": 25, "forced_outage_rate": 0}
    units[2] |= {"p_max_mw": 60, "profile": "sun"}
    corridors[0]["emergency_mw"] = 1.3 * corridors[0]["rating_mw"]
    corridors[2 + seed % 2] |= [{"kind": "link", "x_pu": None}, {"x_pu": 0}][seed % 2]
    profiles = {name: np.tile(shares, days) for name, shares in DAY.items()} | columns
    return tnep.make_case(buses, units, corridors, settings, None, profiles)


@cache
def truth(seed, network="dc"):
    """LOLP, EPNS and LOLF an hour, for the system and each bus."""
    case = solar_case(seed)
    weights, table, units = (
        shedding_weights(case, Grid.from_case(case)),
        case.corridors,
        case.generators,
    )
    lines, failing = np.repeat(np.arange(len(table)), table["existing"].astype(int)), [0, 2]
    repair = 1 / np.r_[table["permanent_hours"][lines], units["repair_hours"][failing]]
    out = units["forced_outage_rate"][failing]
    failure = np.r_[table["permanent_rate"][lines] / 8760, out / (1 - out) * repair[len(lines) :]]

    @cache
    def shed(circuits, up, emergency, row):
        demand, available = mw_in(case, row)
        available[failing] *= up
        if network == "none":
            order = np.argsort(weights)
            lack = demand.sum() - available.sum() - (demand[order].cumsum() - demand[order])
            return lack.clip(0, demand[order])[np.argsort(order)]
        states = [(np.array(circuits), emergency)]
        return optimal_flow(case, demand, available, [0] * 3, weights, states).x[3:7]

    mw = {}
    for state in product([0, 1], repeat=len(repair)):
        circuits = tuple(np.bincount(lines, state[: len(lines)], len(table)).astype(int))
        by_bus = np.array([shed(circuits, state[-2:], not all(state), row) for row in range(4)])
        mw[state] = np.c_[by_bus.sum(axis=1), by_bus]
    lolp, epns, lolf = np.zeros((3, 5))
    for state, dark in ((state, mw[state] > 1e-6) for state in mw):
        chance = np.prod(np.where(state, repair, failure) / (repair + failure))
        lolp, epns = lolp + chance * dark.mean(axis=0), epns + chance * mw[state].mean(axis=0)
        lolf += chance * (dark & ~np.roll(dark, 1, axis=0)).mean(axis=0)
        for n, up in enumerate(state):
            after = mw[(*state[:n], 1 - up, *state[n + 1 :])] > 1e-6
            lolf += chance * (failure[n] if up else repair[n]) * (after & ~dark).mean(axis=0)
    return {"lolp": lolp, "epns": epns, "lolf": lolf}


def errors_off(result, known):
    """How many of its errors each index is from the truth."""
    values, errors = as_arrays(result), as_arrays(result, "error")
    known = known | {"lolf": known["lolf"] * result.hours}
    off = (np.abs(values[n] - known[n]) / (errors[n] + 1e-7 * known[n][0]) for n in known)
    return np.array(list(off))


@pytest.mark.parametrize(("seed", "network"), [(0, "dc"), (1, "dc"), (2, "none")])
@pytest.mark.parametrize("options", [{}, {"order": 7}])
def test_enumeration_equals_brute_force(seed, network, options):
    result = tnep.assess(solar_case(seed, 2, {"reliability.network": network}), **options)
    assert result.method == "enumeration"
    assert errors_off(result, truth(seed, network)).max() <= 1


def test_generation_alone_counts_the_solar_plants_outages():
    found, known = tnep.assess(solar_case(2)).generation, truth(2, "none")
    assert (found.lolp.value, found.epns.value) == pytest.approx(
        (known["lolp"][0], known["epns"][0])
    )


@pytest.mark.parametrize("seed", [0, 1])
def test_the_errors_of_a_sampled_year_cover_the_truth(seed):
    case, options = solar_case(seed, 30), {"method": "monte-carlo", "max_states": 1500}
    off = np.array(
        [errors_off(tnep.assess(case, seed=n, **options), truth(seed)) for n in range(15)]
    )
    assert np.mean(off[:, :, 0] <= 1.96) >= 0.85
    assert np.sqrt(np.mean(off[:, :, 0] ** 2)) > 0.5, "the errors are too wide"
    assert off[:, :, 0].max() < 4


def test_simulated_years_agree_with_brute_force():
    result = tnep.assess(solar_case(0, 2190), method="sequential", max_states=60_000)
    assert result.years.count > 100 and result.system.eens.error < 0.1 * result.system.eens.value
    assert errors_off(result, truth(0)).max() < 4


def test_weighted_rows_count_by_their_hours_and_have_no_frequency():
    weighted = tnep.assess(solar_case(0, hours=[2190] * 4))
    assert weighted.system.eens.value == pytest.approx(8760 * truth(0)["epns"][0], rel=1e-3)
    assert weighted.system.lolf is None and weighted.effective is None
    assert "profiles" in str(tnep.report(weighted))


@pytest.mark.parametrize(
    "rules", [{"curtailment": "fair"}, {"network": "transport"}, {"curtailment": "cost"}]
)
@pytest.mark.parametrize("days", [1, 30])
def test_plans_are_judged_alike_by_both_evaluators_and_near_the_truth(rules, days):
    settings = {"model": "reliability", "reliability": rules | {"states": 100}}
    case = solar_case(days % 2, days, settings)
    fast, plain = (tnep.evaluate(case, evaluator=evaluator) for evaluator in ("fast", "plain"))
    assert fast.judged == pytest.approx(plain.judged, rel=1e-6)
    assert fast.judged["eens"] == pytest.approx(fast.reliability.system.eens.value, rel=0.1)


def test_the_sun_does_not_shine_at_night():
    buses = [{"bus": 1, "load_mw": 50}, {"bus": 2, "load_mw": 0}]
    units = [
        {"bus": 2, "p_max_mw": 60, "forced_outage_rate": 0.1},
        {"bus": 1, "p_max_mw": 80, "profile": "sun"},
    ]
    link = {"from_bus": 1, "to_bus": 2, "kind": "link", "existing": 1, "max_new": 1, "cost": 1}
    link |= {"rating_mw": 60, "forced_outage_rate": 0.05}
    case = tnep.make_case(buses, units, [link], None, None, {"hours": [5000, 3760], "sun": [0, 1]})
    assert tnep.assess(case).system.lole.value == pytest.approx(5000 * (1 - 0.9 * 0.95))
    assert tnep.rank_reinforcements(case).si.value == pytest.approx(50 * 0.9 * 0.05)


def test_worth_follows_the_profiles():
    case = solar_case(0, hours=[2190] * 4)
    plan = case.corridor_names[1]
    file = {
        "case": case,
        "economics": {"discount_rate": 0.1, "life_years": 30},
        "load_increments": [0, 0.1],
    }
    found = tnep.appraise_worth(file | {"alternatives": [{"name": "more", "plan": plan}]})
    assert found.base[0].eens == pytest.approx(8760 * truth(0)["epns"][0], rel=1e-3)
    grown = tnep.load_case(case, {"horizon.years": 1, "horizon.load_growth": 0.1})
    built = tnep.assess(grown, plan).system.eens.value
    assert found.alternatives["more"].levels[1].eens == pytest.approx(built, rel=1e-3)


def test_a_worth_file_may_add_a_link():
    case = solar_case(0, hours=[2190] * 4)
    link = {"from_bus": "1", "to_bus": "3", "kind": "link", "rating_mw": 50, "cost": 1}
    file = {"case": case, "economics": {"discount_rate": 0.1, "life_years": 30}}
    found = tnep.appraise_worth(file | {"alternatives": [{"name": "dc", "circuits": [link]}]})
    data = case.to_dict()
    data["corridors"].append(link | {"existing": 1, "max_new": 0})
    built = tnep.assess(tnep.make_case(**data)).system.eens.value
    assert found.alternatives["dc"].levels[0].eens == pytest.approx(built, rel=1e-3)
    assert built < 0.9 * found.base[0].eens
