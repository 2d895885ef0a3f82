"""Ordinary set-ups that must not lead to a wrong conclusion."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from study_tools import write_study

import tnep
from tnep.search import checkpoint
from tnep.studies.analysis import analyse
from tnep.studies.design import Analysis, Budget, Design, Record, StudyProblem, StudyRecipe
from tnep.studies.report.ranks import cliques


def run(cost, at, stopped="target"):
    facts = {"total_cost": cost, "violation": 0.0, "evaluations": at, "seconds": 10 / at}
    return Record(stopped=stopped, feasible=True, trace=((at, 10 / at, cost, 0.0),), **facts)


def analysed(runs, budget=None, once=(), target=None, best_known=None):
    seeds = tuple(range(1, len(next(iter(runs.values()))) + 1))
    problem = StudyProblem("p", "p", {}, "p", "USD", 3, target, best_known)
    recipes = tuple(StudyRecipe(name, {}, name, name in once) for name in runs)
    budget = Budget(**(budget or {"evaluations": 1000}))
    design = Design("made up", "", budget, Analysis(), seeds, (problem,), recipes)
    return analyse(design, {s.key: runs[s.recipe.name][s.seed - 1] for s in design.slots()})


def test_runs_that_stop_at_a_target_are_ranked_by_their_time_to_it():
    runs = {
        "soon": [run(390, 10 + n) for n in range(10)],
        "deep": [run(160, 100 + n) for n in range(10)],
        "never": [run(401 + n, 5, "finished") for n in range(10)],
    }
    for budget, order in (
        ({"evaluations": 1000, "stop_at_target": True}, ["soon", "deep", "never"]),
        ({"seconds": 9, "stop_at_target": True}, ["deep", "soon", "never"]),
        ({"evaluations": 1000}, ["deep", "soon", "never"]),
    ):
        result = analysed(runs, budget, target=400)
        assert list(result.ranking.mean_ranks) == order
        assert tnep.report(result).answer.startswith(f"{order[0]} has the best")


@pytest.mark.parametrize(
    ("known", "cost", "reached"),
    [
        (23326930, 23326930.287, True),
        (23326930.3, 23326930.26, True),
        (23326930, 23326930.6, False),
        (23326930.1, 23326930.287, False),
        (79.51, 79.5127, True),
        (79.52, 79.5163, True),
        (152, 152.01, False),
        (0, 1e-5, False),
    ],
)
def test_a_best_known_cost_as_it_is_printed_counts_as_reached(known, cost, reached):
    result = analysed({"a": [run(cost, 7, "max_evals")]}, best_known=known)
    assert result.runs[0].success == reached and (result.runs[0].gap == 0) == reached
    assert not any("beat" in note for note in result.notes)


def test_a_search_stops_at_a_target_that_was_copied_from_a_report():
    assert tnep.plan("rts24", target=23_326_930, reasons=False).stopped == "target"


@pytest.mark.parametrize("flagged", [True, False])
def test_a_deterministic_run_is_one_observation(flagged):
    same = {
        name: [replace(run(cost, 9), plan={"1-2": 1})] * 10 for name, cost in (("a", 1), ("b", 2))
    }
    runs = same | {"c": [run(3 + n, 9) for n in range(10)]}
    result = analysed(runs, once=("a", "b") * flagged)
    on_it = {(pair.first, pair.second): pair.p for pair in result.pairs if pair.problem}
    assert on_it == approx({("a", "b"): 1, ("a", "c"): 2 / 11, ("b", "c"): 2 / 11})
    assert not any(pair.better for pair in result.pairs) and result.ranking.friedman_p is None
    assert any("a, b" in note and "one observation" in note for note in result.notes)


def test_the_test_has_its_right_name_and_the_diagram_follows_it():
    runs = {
        name: [run(base + n, 9) for n in range(8)]
        for name, base in (("a", 1), ("b", 20), ("c", 40))
    }
    result = analysed(runs)
    report = tnep.report(result)
    assert result.pairs[0].p == approx(2 / 2**8)
    assert "The sign test" in report.tables["pairs"].caption
    assert "sign test" in report.charts["critical_difference"].caption
    # Nemenyi's test would join a and b, which the headline tells apart.
    assert result.ranking.critical_difference > 1 and "its lead is significant" in report.answer
    assert cliques(["a", "b", "c"], result.pairs) == []
    unsure = [replace(pair, better=None) if pair.second == "b" else pair for pair in result.pairs]
    assert cliques(["a", "b", "c"], unsure) == [[0, 1]]


def test_an_algorithm_that_never_yields_cannot_escape_a_budget_of_generations(tmp_path, ran):
    recipes = ["more.py:greedy", "more.py:wide", "dcga", "garver"]
    study = write_study(tmp_path, budget={"generations": 3}, recipes=recipes, seeds=1)
    (tmp_path / "more.py").write_text(
        "def greedy(search):\n"
        "    search.evaluate(search.rng.integers(0, 5, (500, 15)))\n"
        "def wide(search):\n"
        "    while True:\n"
        "        yield greedy(search)\n"
    )
    result = tnep.run_study(study, out=tmp_path / "out")
    assert [one.algorithm for one in result.runs if one.error] == ["greedy"]
    assert any("never yields" in text for text in result.warnings)
    assert any("Generations are no equal budget" in text for text in result.warnings)


def some(search, count=7):
    return search.rng.integers(0, 6, (count, search.problem.integers))


def in_a_thread(search):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(search.problem.score, some(search)).result()


ROUTES = {
    "score": (7, lambda search: search.problem.score(some(search))),
    "outcome": (7, lambda search: search.problem.outcome(some(search))),
    "pymoo": (7, lambda search: tnep.to_pymoo(search.problem).evaluate(some(search))),
    "deap": (1, lambda search: tnep.to_deap("garver6").evaluate(some(search, 1)[0])),
    "a copy": (7, lambda search: tnep.make_problem("garver6").score(some(search))),
    "another case": (
        7,
        lambda s: tnep.make_problem(tnep.load_case("garver6", ["horizon.years=1"])).score(some(s)),
    ),
    "evaluate": (
        1,
        lambda s: tnep.evaluate("garver6", s.problem.named(some(s, 1)[0]), evaluator="fast"),
    ),
    "plan": (
        9,
        lambda s: tnep.plan("garver6", "random", seed=s.generation, max_evals=9, reasons=False),
    ),
    "thread": (7, in_a_thread),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.filterwarnings("ignore::tnep.TnepWarning")
def test_a_plan_is_counted_by_whatever_route_it_is_priced(route):
    (each, price), done = ROUTES[route], []

    def algorithm(search):
        for _ in range(50):
            done.append(getattr(price(search), "evaluations", each))
            yield

    result = tnep.plan("garver6", algorithm, max_evals=20, reasons=False)
    assert (result.stopped, result.evaluations) == ("max_evals", 20)
    assert 20 - each <= sum(done) <= 20


def test_a_plan_that_is_priced_twice_counts_once_and_can_be_the_best():
    def algorithm(search):
        best = search.problem.encode(np.array([0] * 10 + [1, 0, 0, 3, 0]))
        search.problem.score([best, search.problem.upper])
        search.evaluate(search.problem.upper)

    result = tnep.plan("garver6", algorithm, reasons=False)
    assert (result.evaluations, result.total_cost) == (2, 110)


def climbing(said):
    def algorithm(search):
        best = search.problem.upper
        while True:
            steps = search.rng.choice([-1, 0, 1], (5, len(best)), p=[0.2, 0.75, 0.05])
            tried = search.problem.tidy([*(best + steps), best])
            best = tried[search.evaluate(tried).order()[0]]
            yield said(best)

    return algorithm


@pytest.mark.parametrize(
    "said",
    [lambda best: best, lambda best: {"best": best}, lambda best: {1: None}, lambda best: "text"],
)
def test_whatever_is_yielded_a_killed_run_ends_as_an_unbroken_one(said, tmp_path, monkeypatch):
    after = checkpoint.Checkpoint.after_generation

    def dying(self, state):
        self._due = 0
        after(self, state)
        if self._search.generation == 9:
            raise MemoryError

    options = {"max_evals": 90, "reasons": False}
    whole = tnep.plan("garver6", climbing(said), **options)
    with monkeypatch.context() as patched, pytest.raises(MemoryError):
        patched.setattr(checkpoint.Checkpoint, "after_generation", dying)
        tnep.plan("garver6", climbing(said), checkpoint=tmp_path, **options)
    resumed = tnep.plan("garver6", climbing(said), checkpoint=tmp_path, **options)
    steps = [[(p.evaluations, p.cost) for p in result.trace] for result in (whole, resumed)]
    assert steps[0] == steps[1]


@pytest.mark.parametrize("returned", [1.5, np.zeros(3), np.float64(2), "done", (1, 2), object()])
def test_whatever_is_returned_it_runs(returned):
    def algorithm(search):
        search.evaluate(search.problem.upper)
        return returned

    assert tnep.plan("garver6", algorithm, reasons=False).stopped == "finished"


def test_a_budget_of_evaluations_is_warned_of_where_it_misses_much(tmp_path, ran):
    how = {"problems": ["south46"], "seeds": 1, "recipes": ["memetic", "milp"]}
    study = write_study(tmp_path, budget={"evaluations": 300}, **how)
    said = " ".join(tnep.run_study(study, tmp_path / "out").warnings)
    assert "on south46, memetic screened" in said and "exact solver's work in milp" in said


def test_the_grey_track_ranks_by_the_work_to_a_target(tmp_path, ran):
    how = {"track": "grey", "recipes": ["vgs", "random"], "seeds": 1}
    how["problems"] = [{"case": "garver6", "target": 300}]
    study = write_study(tmp_path, budget={"work": 200, "stop_at_target": True}, **how)
    result = tnep.run_study(study, tmp_path / "out")
    first, second = result.runs
    assert result.problems[0].ranked_by == "work_to_target" and second.stopped == "max_work"
    assert first.work_to_target == first.evaluations + first.lps == result.summary[0].ert_work
    traces = tnep.report(result).frames()["traces"].query("algorithm == 'vgs' and feasible")
    assert traces.work[traces.cost <= 300].min() == first.work_to_target
    with pytest.raises(tnep.InputError, match="budget of work or of time"):
        tnep.run_study(write_study(tmp_path, **how), tmp_path / "out")


def test_a_study_ends_with_the_name_of_a_recipe_that_is_no_black_box(tmp_path, ran):
    study = write_study(tmp_path, track="black", recipes=["random", "chu_beasley"])
    with pytest.raises(tnep.InputError, match=r"recipe chu_beasley: problem\.\w+ is refused"):
        tnep.run_study(study, tmp_path / "out")
    assert len(list((tmp_path / "out" / "runs").iterdir())) == 1


def test_a_plan_that_comes_after_the_time_limit_is_warned_of():
    runs = {"late": [run(1, 5, "finished")], "prompt": [run(2, 100, "time_limit")]}
    said = [text for text in analysed(runs, {"seconds": 0.1}).warnings if "overran" in text]
    assert len(said) == 1 and said[0].startswith("late overran the budget of 0.1 s")


def test_an_algorithm_that_changes_what_it_is_given_does_not_change_the_problem():
    def pruning(handed):
        def algorithm(search):
            best, prices = handed(search.problem.upper), handed(search.problem.per_circuit)
            prices *= -1
            for gene in range(len(best)):
                best[gene] -= 7
                best[gene] += 7 * bool(search.evaluate(best).violation[0])
                handed(search.best.genome)[:] = 0

        return tnep.plan("garver6", algorithm, reasons=False)

    careless, careful = pruning(lambda array: array), pruning(np.copy)
    assert careless.feasible and careless.evaluators_agree and min(careless.plan.values()) > 0
    assert (careless.plan, careless.total_cost) == (careful.plan, careful.total_cost)


def test_an_algorithm_that_yields_for_ever_and_evaluates_no_more_ends():
    def settled(search):
        search.evaluate(search.problem.upper)
        while True:
            yield

    assert tnep.plan("garver6", settled, max_evals=50, reasons=False).stopped == "exhausted"


def test_the_same_walk_that_the_clock_ends_anywhere_is_one_observation():
    def walk(costs, seed):
        trace = tuple((n, 0.01 * n, cost, 0.0) for n, cost in enumerate(costs[: 2 + seed % 2], 1))
        return replace(run(trace[-1][2], 50 + seed, "time_limit"), trace=trace, lps=0)

    runs = {
        name: [walk(costs, n) for n in range(10)]
        for name, costs in (("a", (9, 2, 1)), ("b", (9, 7, 6)))
    }
    assert [pair.p for pair in analysed(runs, {"seconds": 1}).pairs] == [1, 1]
