"""`check`: a plan with its reasons."""

import math
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from tnep.case import CaseLike, PlanLike
from tnep.case.idle import N_1_RULES
from tnep.compiled import working_seconds
from tnep.errors import InputError, doubt
from tnep.problems import Outcome, Problem
from tnep.problems.evaluation import Evaluation
from tnep.problems.make import problem_in
from tnep.problems.pricing import priced_plan
from tnep.problems.stages.problem import Staged, StagedOutcome
from tnep.rendering.words import some
from tnep.results import with_warnings
from tnep.review.contingencies import contingencies
from tnep.review.margin import load_margin
from tnep.review.reasons import reasons
from tnep.review.result import Check, Reason
from tnep.review.sentences import Sentences
from tnep.review.snapshot import snapshot
from tnep.review.stages import staged_reasons

_MOST_ROWS, _ROWS_IN_PASSING = 20_000, 1000
_TRIALS = 12
"""The evaluations that a load margin takes; with profiles, most are of a few hours only."""


class _Guess(NamedTuple):
    """Seconds, from the sizes alone, so that a run with no time limit repeats."""

    table: float
    margin: float
    a_reason: float


def _guess(problem: Problem, new: np.ndarray) -> _Guess:
    grid, adequacy = problem.facets.grid, problem.facets.adequacy
    table = np.count_nonzero(grid.existing + new) * (2e-4 + 2e-7 * grid.buses)
    margin = (_TRIALS if adequacy.rows == 1 else _TRIALS / 2) * adequacy.seconds_a_plan
    margin *= problem.stage_count
    return _Guess(table, margin, 2 * problem.effort().fast_seconds + 2e-3 + 2e-8 * grid.buses**2)


def seconds_to_explain(problem: Problem, new: np.ndarray) -> float:
    """With so many, `explain` leaves nothing out."""
    table, margin, a_reason = _guess(problem, new)
    return max(2 * table, table + margin + a_reason * np.count_nonzero(new))


def _worded(
    problem: Problem, outcome: Outcome, plan: Evaluation, corridors: np.ndarray
) -> Iterator[list[Reason]]:
    if isinstance(problem, Staged) and isinstance(outcome, StagedOutcome):
        return staged_reasons(problem, outcome, plan, corridors)
    words = Sentences(plan, problem.model.sheds)
    return ([replace(r, words=words(r))] for r in reasons(problem, outcome, corridors))


def explain(
    problem: Problem,
    outcome: Outcome,
    priced: dict[str, Any],
    *,
    seconds: float = math.inf,
    until: float = math.inf,
    row: int | None = None,
) -> dict[str, Any]:
    """The fields of a `Check`, from those of an `Evaluation`.

    It leaves out what is guessed not to fit into `seconds`, and reasons after the time `until`.
    """
    plan = Evaluation(**{f.name: priced[f.name] for f in fields(Evaluation) if f.name in priced})
    new, guess, found, lacking = outcome.new[0], _guess(problem, outcome.new[0]), {}, []
    if guess.table <= seconds / 2:
        hour = snapshot(outcome.last, problem.facets.peak if row is None else row)
        found = contingencies(
            outcome.last, hour, _ROWS_IN_PASSING if seconds < math.inf else _MOST_ROWS
        )
        seconds -= guess.table
    else:
        lacking.append("the contingency table")
    built, given = np.flatnonzero(new), {}
    dearest = built[np.argsort(-(problem.per_circuit * new)[built], kind="stable")]
    room = (seconds - guess.margin * (guess.margin <= seconds / 4)) / guess.a_reason
    for own in _worded(problem, outcome, plan, dearest[: int(min(room + 1e-9, len(built)))]):
        given[own[0].corridor] = own
        if working_seconds() > until:
            break
    listed = (reason for name in plan.plan for reason in given.get(name, ()))
    found["reasons"] = tuple(sorted(listed, key=lambda reason: reason.year or 0))
    if left := len(built) - len(given):
        lacking.append(
            f"the reasons for the {left:,} cheapest corridors" if given else "the reasons"
        )
    if guess.margin <= seconds - len(given) * guess.a_reason + 1e-9 and working_seconds() <= until:
        found["margin"] = load_margin(outcome)
    else:
        lacking.append("the load margin")
    notes = (
        [f"To save time, this leaves {some(lacking, 'out', 'out')}; tnep check gives all."]
        if lacking
        else []
    )
    return priced | found | {"notes": (*plan.notes, *notes)}


def _row(problem: Problem, hour: int | None) -> int:
    rows = len(problem.facets.hourly.demand_mw) if problem.case.profiles else 1
    if hour is None:
        return problem.facets.peak
    if rows == 1:
        raise InputError(f"hour = {hour}: this case is judged in one hour only; leave it out")
    if not (hasattr(hour, "__index__") and 1 <= hour <= rows):
        raise InputError(f"hour = {hour!r}: give a row of the profiles, from 1 to {rows:,}")
    return hour - 1


@with_warnings
def check(
    case: CaseLike | Problem,
    plan: PlanLike = None,
    *,
    ac: bool = False,
    hour: int | None = None,
    year: int | None = None,
    workers: int = 1,
) -> Check:
    """Price `plan`, and give the reason for each corridor of it and its contingency table.

    The table is for the highest load, or for the row `hour` of the profiles, counted from 1.
    With `ac`, pandapower also runs an AC flow of that hour, intact and after each outage.
    In stages both are for the horizon. With a `year`, only that stage is checked.
    """
    problem = problem_in(case, year)
    row = _row(problem, hour)
    if ac:
        from tnep.review.ac import ac_flows, need_ac_data

        need_ac_data(problem.case)
    outcome, priced = priced_plan(problem, plan, reads=N_1_RULES)
    outcome.workers = outcome.last.workers = workers
    found = explain(problem, outcome, priced, row=row)
    if omitted := found["basis"].omitted:
        doubt(f"{omitted:,} lesser overloads are not listed, since there are too many.")
    if ac:
        more = ac_flows(outcome.last, snapshot(outcome.last, row), _MOST_ROWS)
        found |= more | {"notes": found["notes"] + more["notes"]}
    return Check(**found)
