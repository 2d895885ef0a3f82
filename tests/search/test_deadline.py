"""A limit on the whole run, by a clock that only the problem's own terms move."""

import pytest

import tnep
from tnep import Term, underway
from tnep.cli import progress


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    for module in ("search.session", "solvers.planning", "solvers.deadline"):
        monkeypatch.setattr(f"tnep.{module}.working_seconds", lambda: now[0])
    return now


def slow_problem(clock, check_seconds):
    def spend(outcome):
        clock[0] += check_seconds if outcome.plain else 0.1 * len(outcome)
        return 0.0

    return tnep.make_problem("ieee24", Term("slow", spend))


@pytest.mark.parametrize("check_seconds", [0, 5, 20, 40])
def test_the_limit_holds_the_search_and_the_check(clock, check_seconds):
    found = tnep.plan(slow_problem(clock, check_seconds), "ga", time_limit=100, elapsed=10)
    assert found.stopped == "time_limit" and found.evaluators_agree
    assert found.seconds >= 45 and 10 + clock[0] <= 101
    assert found.seconds == pytest.approx(0.1 * found.evaluations)
    assert found.seconds > 89 - 2.2 * check_seconds


def test_without_elapsed_the_limit_is_the_searchs_own(clock):
    found = tnep.plan(slow_problem(clock, 40), "ga", time_limit=100)
    assert found.seconds == pytest.approx(100, abs=0.3)


def test_a_check_that_is_not_the_last_leaves_no_warning(clock):
    def search(search):
        search.evaluate(search.problem.lower)
        clock[0] += 60
        search.evaluate(search.problem.upper)

    wrong = Term("bug", lambda of: 5.0 * of.plain * (not of.new.any()))
    found = tnep.plan(tnep.make_problem("ieee24", wrong), search, time_limit=100, elapsed=0)
    assert found.feasible and found.evaluators_agree and not found.warnings


def test_a_long_check_tells_how_far_it_is(monkeypatch):
    from tnep.network.plain import Contingencies

    seen, after = [], Contingencies.after

    def watched(*args):
        seen.extend(words for _, words in progress._checks())
        return after(*args)

    monkeypatch.setattr(Contingencies, "after", watched)
    tnep.evaluate(tnep.load_case("garver6", {"operation.security": "n-1"}))
    assert seen == [f"checked {done} of 6 outages" for done in range(6)]
    assert not underway.counts


def test_a_fresh_sample_ends_when_its_time_is_up(monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr("tnep.reliability.curtailment.engine.working_seconds", lambda: next(ticks))
    case = tnep.load_case("rts79", {"model": "reliability", "reliability.states": 20})
    runs = [
        tnep.plan(case, max_evals=2, **limit) for limit in ({"time_limit": 4, "elapsed": 0}, {})
    ]
    assert ["left room for" in " ".join(run.warnings) for run in runs] == [True, False]
    hurried, calm = (run.reliability for run in runs)
    assert hurried.states < calm.states / 4
    assert abs(hurried.system.eens.value - calm.system.eens.value) < 4 * hurried.system.eens.error
