"""Pricing one plan for a report."""

from collections.abc import Mapping
from typing import Any, Literal

from tnep.case import CaseLike, PlanLike, name_plan, parse_plan
from tnep.case.idle import warn_of_idle
from tnep.case.rules import COUNTED, counted_circuits
from tnep.errors import InputError, doubt, keep, warn
from tnep.problems.evaluation import Evaluation
from tnep.problems.obstacles import Obstacle, find_obstacle
from tnep.problems.outcome import Outcome
from tnep.problems.problem import Problem, make_problem
from tnep.problems.terms import measure
from tnep.results import with_warnings


def _warn_of_idle(problem: Problem, plan: PlanLike = None) -> None:
    reads = [key for aspect in problem.aspects for key in aspect.reads]
    rules = [rule for aspect in problem.aspects for rule in aspect.idle()]
    warn_of_idle(problem.case, "costs", plan, reads, rules)


def _obstacle(problem: Problem) -> Obstacle:
    model = problem.model
    if model.intact not in problem.constraints or model.sheds:
        return Obstacle()
    return find_obstacle(model.case, model.grid, problem.facets.hourly, exact=model.fixed_dispatch)


def warn_before_search(problem: Problem) -> None:
    """Of what may make a long run pointless."""
    _warn_of_idle(problem)
    offered = problem.model.sheds and problem.case.settings.candidates.max_new
    if offered and not problem.facets.grid.max_new.any():
        warn("Nothing can be built, since no circuit has a price; set candidates.cost")
    if cause := _obstacle(problem).cause:
        warn(cause)


def price(problem: Problem, outcome: Outcome) -> dict[str, Any]:
    """The fields of an `Evaluation`, for the one plan of `outcome`."""
    case = problem.case
    costs = {t.name: float(measure(t.name, t.cost, outcome)[0]) for t in problem.terms}
    violations = {
        c.name: max(float(measure(c.name, c.violation, outcome)[0]), 0.0)
        for c in problem.constraints
    }
    findings, notes = dict[str, Any](), list(case.notes)
    rate, years = case.settings.economics.discount_rate, case.settings.economics.life_years
    if rate is not None:
        notes.append(f"Investments count as annuities, at {100 * rate:g} % over {years:g} years.")
    for aspect in problem.aspects:
        findings |= aspect.findings(outcome)
        notes += aspect.notes(outcome, findings)
    if outcome.new[0] @ counted_circuits(case.settings, case.corridors):
        notes.append(doubt(COUNTED))
    obstacle = _obstacle(problem) if any(violations.values()) else Obstacle()
    keep(filter(None, [obstacle.cause]))
    return {
        **findings,
        "obstacle": obstacle.cause,
        "unavoidable_mw": obstacle.short_mw,
        "case": case.name,
        "settings": case.settings.model_dump(),
        "notes": (*notes, *filter(None, [obstacle.cause])),
        "feasible": not any(violations.values()),
        "total_cost": sum(costs.values()),
        "costs": costs,
        "plan": name_plan(case, outcome.new[0]),
        "violation_mw": sum(
            (violations[c.name] for c in problem.constraints if c.unit == "MW"), 0.0
        ),
        "violations": violations,
        "given_k": problem.model.genes.named(outcome.k),
    }


@with_warnings
def evaluate(
    case: CaseLike | Problem,
    plan: PlanLike = None,
    *,
    k: Mapping[str, float] | None = None,
    evaluator: Literal["plain", "fast"] = "plain",
) -> Evaluation:
    """Price `plan`, or the network as it stands.

    `k` fixes the maintenance coefficients of some lines, as in `{"1-2": 4.0}`.
    The rest are optimised.
    """
    if evaluator not in ("plain", "fast"):
        raise InputError(f"evaluator '{evaluator}': choose plain or fast")
    problem = make_problem(case)
    new, genes = parse_plan(problem.case, plan), problem.model.genes
    given, notes = genes.carried_by(plan) if k is None else (genes.parse(k), ())
    fields = price(problem, Outcome(problem.facets, new[None], given, plain=evaluator == "plain"))
    fields["notes"] += notes
    keep(notes)
    _warn_of_idle(problem, plan)
    return Evaluation(**fields)
