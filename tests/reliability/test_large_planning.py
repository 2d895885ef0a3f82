"""The states that price a plan, where a network has more circuits than there are states."""

import numpy as np
import pytest
from exact_cases import rows_of
from networks import wide_case

import tnep
from tnep.case import name_plan
from tnep.problems.risk import Reliable
from tnep.search import Budget, Search
from tnep.search.loop import run
from tnep.solvers.regions import Regions

RELIABILITY = {"model": "reliability", "economics": {"discount_rate": 0.1, "life_years": 30}}


def spurs(seed):
    """Its lines are strong, so that its risk is in the buses that one outage cuts off."""
    buses, units, corridors = rows_of(wide_case(0, 280))
    corridors = [row | {"rating_mw": 500} for row in corridors]
    states = {"reliability": {"states": 200, "seed": seed}}
    return tnep.make_problem(tnep.make_case(buses, units, corridors, RELIABILITY | states))


def test_a_plan_that_mends_only_the_sampled_outages_is_not_flattered():
    """The sample alone would find next to no risk in it."""
    ratios = []
    for problem in map(spurs, range(8)):
        states, case = problem.facets[Reliable].use("eens"), problem.case
        fleet, new = states.engine.fleet, np.zeros(len(case.corridors), int)
        new[fleet.place[: fleet.lines][states.down[:, : fleet.lines].any(axis=0)]] = 1
        fresh = tnep.assess(case, name_plan(case, new), max_states=2000).system.eens
        ratios.append(problem.outcome(problem.encode(new[None])).reliability.eens[0] / fresh.value)
    assert abs(np.mean(ratios) - 1) < 3 * np.std(ratios, ddof=1) / np.sqrt(8) < 0.3


def test_the_search_doubles_the_spurs_that_pay():
    search = Search(problem := spurs(1), Budget(generations=1), seed=1)
    run(search, Regions(), None)
    assert search.evaluations < 30
    assert search.best.cost < problem.score(problem.lower).cost[0] / 10


def test_a_cost_from_too_few_states_is_warned_of():
    found = tnep.plan(wide_case(0, 60, RELIABILITY | {"reliability.states": 10}), max_evals=300)
    assert found.judged["eens"] != pytest.approx(found.reliability.system.eens.value, rel=0.2)
    assert any("total cost is in doubt" in warning for warning in found.warnings)
