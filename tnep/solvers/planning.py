"""`plan`: one search, from a case to a checked result."""

import hashlib
import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from tnep._version import __version__
from tnep.case import CaseLike
from tnep.case.plans import shared_by
from tnep.case.strict import Overrides
from tnep.compiled import working_seconds
from tnep.errors import InputError, doubt, warn
from tnep.operators.part import suited
from tnep.output import make_folder, remove_keyed
from tnep.problems import Outcome, Problem, Term, make_problem
from tnep.problems.objectives import with_objectives
from tnep.problems.pricing import price, warn_before_search
from tnep.results import with_warnings
from tnep.review.checking import explain
from tnep.search import Bound, Budget, Search
from tnep.search.budget import Best
from tnep.search.loop import Algorithm, run, stopping_on_ctrl_c
from tnep.solvers.alternatives import find_alternatives
from tnep.solvers.by_hand import hand_plans
from tnep.solvers.deadline import ALTERNATIVES, CERTIFYING, SAMPLING, Deadline, Rehearsal
from tnep.solvers.fronts import front_of
from tnep.solvers.recipes import Recipe, StopRule, load_recipe
from tnep.solvers.regions import Regions
from tnep.solvers.result import PlanResult, TracePoint
from tnep.solvers.tracks import Track, admit
from tnep.watch import calls, unwatched

AGREEMENT = 1e-5
_FALLBACK_EVALUATIONS, _FALLBACK_FRESH = 100_000, 0.01
_HEAD_START = (
    "priced plans while it was imported or prepared. They are not counted, so it has a head "
    "start; price them in the algorithm itself"
)
_FOUND_LATER = "This plan was found among the alternatives. The search itself ended at a worse one."


def _checkpoint_file(folder: str | Path, search: Search, recipe: Recipe) -> Path:
    """Named by all that decides the run, so that another run never continues from it."""
    problem = search.problem
    parts = [
        (part.name for part in of)
        for of in (problem.terms, problem.constraints, problem.objectives)
    ]
    definition = (
        __version__,
        search.black_box,
        problem.case.digest,
        *map(list, parts),
        recipe.digest,
    )
    digest = hashlib.sha256(repr((definition, search.seed, search.budget)).encode()).hexdigest()
    return make_folder(folder) / f"checkpoint-{digest[:16]}.npz"


def _disagreement(best: Best, priced: dict[str, Any]) -> str | None:
    cost, violation = priced["total_cost"], sum(priced["violations"].values())
    close = math.isclose(best.cost, cost, rel_tol=AGREEMENT, abs_tol=1e-9)
    if close and (best.violation > 0) == (violation > 0):
        return None
    return (
        f"The evaluators disagree: the search saw a cost of {best.cost:.9g} and a violation of "
        f"{best.violation:.6g}; the plain evaluator, whose figures are reported, finds {cost:.9g} "
        f"and {violation:.6g}."
    )


def _outcome(search: Search) -> Outcome:
    assert search.best is not None
    return search.problem.outcome(search.best.genome[None], plain=True, workers=search.workers)


def _checked(search: Search, seconds: float | None) -> dict[str, Any]:
    """What the plain evaluator finds. With no `seconds`, it takes no fresh sample."""
    problem, best, outcome = search.problem, search.best, _outcome(search)
    assert best is not None
    outcome.seconds, outcome.fresh = seconds or math.inf, seconds is not None
    priced = price(problem, outcome)
    if differing := _disagreement(best, priced):
        warn(differing)
        priced["notes"] += (differing,)
    if problem.objectives:
        priced["front"], notes = front_of(search, AGREEMENT)
        priced["notes"] += notes
    return priced | {"evaluators_agree": differing is None}


def _explained(
    search: Search, priced: dict[str, Any], seconds: float, until: float
) -> dict[str, Any]:
    """The networks that it looks at are not the plan's, so their faults must not lose the plan."""
    try:
        return explain(search.problem, _outcome(search), priced, seconds=seconds, until=until)
    except InputError as error:
        return priced | {"notes": (*priced["notes"], f"No reasons can be given: {error}.")}


def _result(search: Search, recipe: Recipe, priced: dict[str, Any]) -> PlanResult:
    if bound := search.bound:
        total, value = priced["total_cost"], bound.value
        priced |= {"lower_bound": value, "status": bound.status, "bound_method": bound.method}
        if value is not None and priced["feasible"]:
            # The two evaluators round differently.
            priced["lower_bound"] = min(value, total)
            priced["gap"] = max(total - value, 0.0) / abs(total) if total else 0.0
    return PlanResult(
        **priced,
        algorithm=recipe.name,
        recipe=recipe.data,
        seed=search.seed,
        evaluations=search.evaluations,
        trace=tuple(TracePoint(*point) for point in search.trace),
    )


def _replaced(recipe: Recipe) -> str:
    """It is a warning too if parts have been changed to no effect."""
    note = (
        "On a network this large, one plan is improved a region at a time, and the recipe's "
        "population and parts are not used. Set its regions_from to none to use them."
    )
    usual, heeded = load_recipe("memetic").data, ("description", "regions_from", "stop")
    if any(value != usual.get(key) for key, value in recipe.data.items() if key not in heeded):
        warn(note)
    return note


def _check_whole(name: str, value: int, least: int) -> None:
    if not (hasattr(value, "__index__") and value >= least):
        raise InputError(f"{name} = {value!r}: give a whole number from {least}")


def _check_takes_a_search(steps: Algorithm, name: str) -> None:
    try:
        inspect.signature(steps).bind(None)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"algorithm {name}: it is called with the search alone ({error}); "
            "give its other arguments defaults, or set them in a recipe"
        ) from None


@with_warnings
def plan(
    case: CaseLike | Problem,
    algorithm: str | Path | Recipe | Algorithm = "memetic",
    *,
    params: Overrides = (),
    objectives: str | Sequence[str | Term] = (),
    seed: int = 1,
    max_evals: int | None = None,
    time_limit: float | None = None,
    max_work: float | None = None,
    track: Track | None = None,
    elapsed: float | None = None,
    target: float | None = None,
    certify: bool = False,
    certify_time: float = 60.0,
    alternatives: int = 0,
    reasons: bool = True,
    assess: bool = True,
    workers: int = 1,
    checkpoint: str | Path | None = None,
    on_start: Callable[[Search], object] | None = None,
) -> PlanResult:
    """Search for the cheapest feasible plan.

    `algorithm` is a recipe's name or file, with `params` changed, or a function of a `Search`.
    `max_evals`, `time_limit` or `max_work` takes the place of the recipe's own stop. On the `black`
    `track` the algorithm sees only scores, and the `grey` one asks for a budget of time or work.
    With a `checkpoint` folder, the same call continues a run that was killed. `on_start` is handed
    the `Search`, to watch it from another thread. With two or three `objectives` it has a `front`.
    `certify` then spends up to `certify_time` seconds on a lower bound, in a `Search` of its own.
    With `alternatives`, the result lists up to so many cheap plans that differ, its own included.
    Unless `reasons` is false, it also has what `check` gives, as far as that is quick. Unless
    `assess` is, a plan that is priced by reliability is assessed again on fresh states.

    `time_limit` is for the search alone. If you give the seconds that have already `elapsed`, it
    is for those, the preparations, the search, the bound and the final check together.
    """
    began = working_seconds()
    _check_whole("seed", seed, 0)
    _check_whole("workers", workers, 1)
    _check_whole("alternatives", alternatives, 0)
    if not 0 < certify_time < math.inf:
        raise InputError(f"certify_time = {certify_time}: give a number of seconds above 0")
    if elapsed is not None and not 0 <= elapsed < math.inf:
        raise InputError(f"elapsed = {elapsed}: give a number of seconds from 0")
    problem, budget = make_problem(case), Budget(max_evals, time_limit, target, max_work)
    given, priced_before = budget.given, calls.count
    if max_work:  # The count of LPs depends on what each thread, or process, has solved before.
        workers, checkpoint = 1, None
    if callable(algorithm):
        if params:
            raise InputError("params change a recipe; give a function its settings yourself")
        recipe = Recipe(getattr(algorithm, "__name__", type(algorithm).__name__), {})
        steps, rule = algorithm, StopRule()
    else:
        recipe = load_recipe(algorithm, params)
        steps, rule = recipe.build()
    _check_takes_a_search(steps, recipe.name)
    finishes = getattr(steps, "finishes", False)
    if rule == StopRule() and not finishes:
        rule = StopRule(evaluations=_FALLBACK_EVALUATIONS)
        # One that is stuck would take hours to meet so many plans.
        budget = budget if given else replace(budget, fresh_share=_FALLBACK_FRESH)
    if not given:
        stages = len(problem.case.settings.horizon.checked)
        budget = replace(budget, **rule.limits(len(problem.upper), stages))
    wanted = objectives or problem.objectives or getattr(steps, "objectives", ())
    # A copy, so that no run profits from the stages that another has priced.
    problem = replace(with_objectives(problem, wanted))
    asked, steps = steps, suited(steps, problem)
    notes = [] if steps is asked else [_replaced(recipe)]
    if (most := problem.effort().most_evaluations) and not (given or finishes):
        if isinstance(steps, Regions):  # Its start tries thousands of plans, at little cost.
            budget = replace(budget, priced=most)
        else:
            budget = replace(budget, evaluations=min(budget.evaluations or most, most))
    admit(steps, problem, track, Budget(max_evals, time_limit, work=max_work))
    own = recipe.code.for_other_processes() if callable(algorithm) or recipe.code.folders else None
    if own and calls.count > priced_before:
        warn(f"{recipe.name} {_HEAD_START}")
    warn_before_search(problem)
    if not (finishes or problem.objectives):
        budget = replace(budget, least=problem.least)
    search = Search(problem, budget, int(seed), int(workers))
    search.black_box = track == "black"
    if not len(problem.upper) and not finishes:
        steps = _nothing_to_choose
    file = _checkpoint_file(checkpoint, search, recipe) if checkpoint else None
    limited = time_limit and elapsed is not None
    deadline = Deadline(search, time_limit if limited else None, began - (elapsed or 0))
    certify_time = deadline.set_aside(CERTIFYING, certify_time) if certify else 0
    choosing = deadline.set_aside(ALTERNATIVES) if alternatives else 0
    check = Rehearsal(
        search, lambda: _checked(search, deadline.share(SAMPLING) if assess else None)
    )
    deadline.leave_time_for(check, paused=not finishes, explained=reasons)
    if on_start:
        on_start(search)
    stopped = run(search, steps, file, own)
    spent = {name: getattr(search, name) for name in ("seconds", "screened", "lps")}
    if alternatives:
        with stopping_on_ctrl_c(search):
            found, listed = search.best, find_alternatives(search, alternatives, choosing)
        notes += [_FOUND_LATER] * (search.best is not found)
        spent |= {"alternatives": listed, "shared": shared_by([a.plan for a in listed] or [{}])}
    if not search.bound and search.best and search.best.meets(problem.least):
        search.bound = Bound(problem.least, "optimal", "no term can cost less than it does here")
    if certify and stopped != "interrupted":
        from tnep.solvers.exact import certify as certifying

        notes += map(doubt, certifying.certify(search, certify_time, on_start))
    with stopping_on_ctrl_c(search), unwatched():  # A late Ctrl-C must not lose the search.
        priced = check.result()
        if reasons and not search.interrupted:
            priced = _explained(search, priced, *deadline.for_reasons())
        result = _result(
            search, recipe, priced | spent | {"stopped": stopped, "by_hand": hand_plans(search)}
        )
    result = replace(result, notes=(*result.notes, *notes))
    if file and stopped != "interrupted":
        remove_keyed(file)
    return result


def _nothing_to_choose(search: Search) -> None:
    search.evaluate(search.problem.lower)
