"""The fair count: when a plan is made, the two tracks, and a budget of work."""

import copy
from contextlib import suppress

import numpy as np
import pytest

import tnep
from tnep.search import Budget, Search

FIXED = {"operation.dispatch": "fixed"}


def steps(result):
    return result.evaluations, [(p.evaluations, p.cost, p.violation) for p in result.trace]


def run(case, algorithm, **how):
    return tnep.plan(case, algorithm, reasons=False, **how)


@pytest.mark.parametrize("start", ["vgs", "garver"])
@pytest.mark.parametrize("recipe", ["chu_beasley", "ga", "dcga", "memetic", "de"])
def test_a_member_of_a_population_counts_as_soon_as_it_would_alone(recipe, start):
    case = tnep.load_case("garver6", FIXED)
    bare = {"start.use": start, "repair.use": "none", "local_search.use": "none"}
    alone = run(case, "garver", params=bare)
    among = run(case, recipe, params={"start.use": start}, max_evals=alone.evaluations + 1)
    assert steps(among)[1][0] == steps(alone)[1][0] and alone.evaluations < 10


@pytest.mark.parametrize("recipe", ["memetic", "chu_beasley", "si_ga"])
def test_a_trace_says_when_each_plan_was_at_hand(recipe):
    """A run that is cut short where a longer one first has a plan must have it too."""
    case = tnep.load_case("ieee24", FIXED)
    long = run(case, recipe, max_evals=400)
    for point in long.trace[-3:]:
        short = run(case, recipe, max_evals=point.evaluations + 1)
        assert (sum(short.violations.values()), short.total_cost) <= (
            point.violation + 1e-6,
            point.cost,
        )


def test_the_annealing_of_the_default_search_reports_each_best_plan_as_it_meets_it():
    search = Search(tnep.make_problem(tnep.load_case("south46", FIXED)), Budget(), 1)
    (start,) = search.repair(search.problem.lower, 1.0)
    found = search.rebuilder.anneal(start, search.rng, np.linspace(0.2, 0, 6))
    assert np.array_equal(search.best.genome, found) and len(search.trace) > 2
    assert search.best.evaluations < search.evaluations


@pytest.mark.parametrize("recipe", ["ga", "de", "pso", "annealing", "dcga", "random"])
@pytest.mark.parametrize("case", ["garver6", "ieee24_staged"])
def test_a_recipe_that_needs_only_scores_runs_alike_as_a_black_box(recipe, case):
    assert steps(run(case, recipe, max_evals=80, track="black")) == steps(
        run(case, recipe, max_evals=80)
    )


def hushed(search):
    while True:
        with suppress(Exception):
            search.repair(search.problem.lower)
        yield


LOOKS = {
    "and hides the refusal": hushed,
    "reliability": lambda search: tnep.assess("rbts"),
    "prices": lambda search: search.problem.per_circuit,
    "case": lambda search: search.problem.case,
    "flows": lambda search: search.problem.outcome(search.problem.lower[None]),
    "repair": lambda search: search.repair(search.problem.lower),
    "moves": lambda search: search.moves(search.problem.lower),
    "a copy": lambda search: copy.deepcopy(search).problem.facets,
    "by name": lambda search: tnep.evaluate("garver6"),
    "a problem": lambda search: tnep.make_problem(search.problem),
    "a search": lambda search: tnep.plan("garver6"),
    **{name: name for name in ["memetic", "chu_beasley", "garver", "vgs", "si", "si_ga", "milp"]},
}


@pytest.mark.parametrize("look", LOOKS)
def test_one_that_looks_further_is_refused(look):
    with pytest.raises(tnep.InputError, match="refused on the black-box track"):
        run("garver6", LOOKS[look], max_evals=200, track="black")


def test_the_adapters_are_counted_on_the_black_box_track():
    def algorithm(search):
        drawn = search.rng.integers(0, 5, (4, 3, search.problem.integers))
        tnep.to_pymoo(search.problem).evaluate(drawn[0])
        tnep.to_scalar(search)(drawn[1])
        search.problem.score(drawn[2])
        tnep.to_deap(search).evaluate(drawn[3, 0])

    assert run("garver6", algorithm, track="black").evaluations == 10


def descend(search):
    while True:
        (genome,) = search.repair(search.problem.lower, noise=0.5)
        while len(near := search.moves(genome, 10)):
            assert len(near) <= 10 and set(np.abs(near - genome).sum(axis=1)) <= {1, 2}
            tried = np.vstack([genome, near])
            if not (best := search.evaluate(tried).order()[0]):
                break
            genome = tried[best]
        yield


@pytest.mark.parametrize("case", ["rts24", "rts24_staged"])
def test_repair_and_moves_are_open_to_all_and_are_counted(case):
    result = run(case, descend, max_work=1500, track="grey")
    assert result.feasible and result.screened > result.evaluations and result.lps
    assert result.stopped == "max_work"


@pytest.mark.parametrize(
    ("case", "recipe"),
    [("south46", "memetic"), ("rts24", "memetic"), ("ieee24_staged", "memetic"), ("ieee24", "ga")],
)
def test_a_budget_of_work_repeats_and_counts_nothing_that_is_found_beyond_it(case, recipe):
    started = []
    one = run(case, recipe, max_work=900, on_start=started.append)
    other = run(case, recipe, max_work=900, workers=2)
    assert steps(one) == steps(other) and (one.lps, one.screened) == (other.lps, other.screened)
    assert 900 <= one.evaluations + one.lps + one.screened / 100 < 1800
    worked = started[0].worked
    assert len(worked) == len(one.trace) and worked == sorted(worked) and worked[-1] <= 900


@pytest.mark.parametrize(
    ("how", "said"),
    [
        ({"track": "grey", "max_evals": 5}, "budget of work or of time"),
        ({"track": "grey"}, "budget of work or of time"),
        ({"track": "white"}, "black or grey"),
        ({"max_work": 0}, "max_work = 0"),
        ({"max_work": 50, "algorithm": "milp"}, "cannot be counted"),
    ],
)
def test_rules_that_cannot_be_kept_are_refused(how, said):
    with pytest.raises(tnep.InputError, match=said):
        tnep.plan("garver6", **how)


def test_a_search_inside_another_keeps_its_budget_of_work():
    result = run("south46", lambda search: run("south46", "memetic", max_evals=10**6), max_work=500)
    assert result.evaluations < 500 and result.feasible and result.screened
    with pytest.raises(tnep.InputError, match="cannot be counted"):
        run("garver6", lambda search: run("garver6", "milp"), max_work=500)


def test_a_search_inside_another_gives_it_its_trace_and_stops_at_its_target():
    alone = run("garver6", "ga", target=200)
    outer = run("garver6", lambda search: run("garver6", "ga"), target=200)
    assert (outer.evaluations, outer.total_cost) == (alone.evaluations + 1, alone.total_cost)
    assert steps(outer)[1][-3:] == [(at + 1, *score) for at, *score in steps(alone)[1][-3:]]


@pytest.mark.parametrize("algorithm", [lambda search: None, lambda search: iter(int, 1)])
def test_an_algorithm_that_evaluates_nothing_is_warned_of(algorithm):
    with pytest.warns(tnep.TnepWarning, match="evaluated no plan"):
        assert run("garver6", algorithm).plan == {}


def test_an_algorithm_with_no_budget_ends_when_it_hardly_meets_a_new_plan():
    def stuck(search):
        while True:
            yield search.evaluate([*[search.problem.upper] * 999, search.rng.integers(0, 5, 15)])

    result = run("garver6", stuck)
    assert (result.stopped, result.evaluations) == ("exhausted", 11)
    assert run("garver6", stuck, max_evals=30).stopped == "max_evals"
