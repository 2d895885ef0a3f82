"""Pricing one plan for a report."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

from tnep.case import Case, CaseLike, PlanLike, name_plan, parse_plan
from tnep.case.idle import warn_of_idle
from tnep.case.plans import corridor_rows, parse_stages, stage_of
from tnep.case.rules import COUNTED, counted_circuits
from tnep.errors import InputError, doubt, keep, listening, warn
from tnep.problems.evaluation import ANNUITIES, Evaluation
from tnep.problems.make import problem_in
from tnep.problems.obstacles import Obstacle, find_obstacle, no_reserve
from tnep.problems.outcome import Outcome
from tnep.problems.problem import Problem
from tnep.problems.scope import outage_scope, scope_notes
from tnep.problems.stages.pricing import staged_fields
from tnep.problems.stages.problem import Staged, StagedOutcome
from tnep.problems.terms import SECURE, measure
from tnep.results import with_warnings
from tnep.watch import tell


def _warn_of_idle(problem: Problem, plan: PlanLike = None, more: Sequence[str] = ()) -> None:
    reads = [*more, *(key for aspect in problem.aspects for key in aspect.reads)]
    rules = [rule for aspect in problem.aspects for rule in aspect.idle()]
    warn_of_idle(problem.case, "costs", plan, reads, rules)


def _obstacle(problem: Problem) -> Obstacle:
    model = problem.model
    if model.intact not in problem.constraints or model.sheds:
        return Obstacle()
    found = find_obstacle(model.case, model.grid, problem.facets.hourly, exact=model.fixed_dispatch)
    units = problem.facets.adequacy.units if SECURE in problem.constraints else None
    return found if found.cause or not units else no_reserve(model.case, units)


def warn_before_search(problem: Problem) -> None:
    """Of what may make a long run pointless."""
    _warn_of_idle(problem)
    offered = problem.model.sheds and problem.case.settings.candidates.max_new
    if offered and not problem.facets.grid.max_new.any():
        warn("Nothing can be built, since no circuit has a price; set candidates.cost")
    for stage in problem.stages if isinstance(problem, Staged) else [problem]:
        if cause := _obstacle(stage).cause:
            warn(f"Year {stage.case.settings.horizon.years:g}: " * (stage is not problem) + cause)


def totals(problem: Problem, outcome: Outcome) -> Iterator[dict[str, Any]]:
    """The fields of each plan's `Evaluation` that give its cost and feasibility."""
    terms = {t.name: measure(t.name, t.cost, outcome) for t in problem.terms}
    limits = {c: measure(c.name, c.violation, outcome).clip(0) for c in problem.constraints}
    for plan in range(len(outcome)):
        costs = {name: float(cost[plan]) for name, cost in terms.items()}
        yield {
            "feasible": not any(missed[plan] for missed in limits.values()),
            "total_cost": sum(costs.values()),
            "costs": costs,
            "violation_mw": float(sum(mw[plan] for c, mw in limits.items() if c.unit == "MW")),
            "violations": {c.name: float(missed[plan]) for c, missed in limits.items()},
        }


def _in_stages(problem: Staged, outcome: StagedOutcome) -> dict[str, Any]:
    networks = []
    for stage, own in zip(problem.stages, outcome.stages, strict=True):
        with listening(apart=True) as heard:
            fields = price(stage, own)
        networks.append(Evaluation(**fields, warnings=tuple(heard)))
    return fields | staged_fields(problem, outcome, networks)


def price(problem: Problem, outcome: Outcome) -> dict[str, Any]:
    """The fields of an `Evaluation`, for the one plan of `outcome`."""
    if isinstance(problem, Staged) and isinstance(outcome, StagedOutcome):
        return _in_stages(problem, outcome)
    case, summed = problem.case, next(totals(problem, outcome))
    findings, notes = dict[str, Any](), list(case.notes)
    rate, years = case.settings.economics.discount_rate, case.settings.economics.life_years
    if rate is not None:
        notes.append(f"{ANNUITIES}, at {100 * rate:g} % over {years:g} years.")
    for aspect in problem.aspects:
        findings |= aspect.findings(outcome)
        notes += aspect.notes(outcome, findings)
    details = findings.get("details", {}) | outage_scope(outcome, findings.get("corridors", ()))
    findings["details"], notes = details, [*notes, *scope_notes(details)]
    if outcome.new[0] @ counted_circuits(case.settings, case.corridors):
        notes.append(doubt(COUNTED))
    obstacle = Obstacle() if summed["feasible"] else _obstacle(problem)
    keep(filter(None, [obstacle.cause]))
    return {
        **findings,
        **summed,
        "obstacle": obstacle.cause,
        "unavoidable_mw": obstacle.short_mw,
        "case": case.name,
        "settings": case.settings.model_dump(),
        "notes": (*notes, *filter(None, [obstacle.cause])),
        "plan": name_plan(case, outcome.new[0]),
        "given_k": problem.genes.named(outcome.k),
    }


def _k_in(case: Case, k: Mapping[str, float]) -> Mapping[str, float]:
    """For one stage of a case, those that are for every year or for its own."""
    whole, rows, found = case.staged or case, corridor_rows(case) if k else {}, dict[str, float]()
    for name, value in k.items():
        line, at, year = name.rpartition("@")
        if not at or name in rows:
            found.setdefault(name, value)
            continue
        own = whole.settings.horizon.checked[stage_of(whole, year, f"k, '{line}'")]
        if case.settings.horizon.stages:
            found[f"{line}@{own}"] = value
        elif own == case.settings.horizon.years:
            found[line] = value
    return found


def priced_plan(
    problem: Problem,
    plan: PlanLike,
    k: Mapping[str, float] | None = None,
    plain: bool = True,
    reads: Sequence[str] = (),
) -> tuple[Outcome, dict[str, Any]]:
    """A user's plan, and its `price`. The caller `reads` some settings beside the model's."""
    case, genes = problem.case, problem.genes
    added = parse_plan(case, plan)[None] if case.staged else parse_stages(case, plan)
    year = case.settings.horizon.years if case.staged else None
    given, notes = genes.carried_by(plan, year) if k is None else (genes.parse(_k_in(case, k)), ())
    tell(problem, lambda: problem.from_additions(added[None]))
    outcome = problem.outcome_of(added[None], given, plain=plain)
    fields = price(problem, outcome)
    fields["notes"] += notes
    keep(notes)
    _warn_of_idle(problem, plan, reads)
    return outcome, fields


@with_warnings
def evaluate(
    case: CaseLike | Problem,
    plan: PlanLike = None,
    *,
    k: Mapping[str, float] | None = None,
    evaluator: Literal["plain", "fast"] = "plain",
    year: int | None = None,
) -> Evaluation:
    """Price `plan`, or the network as it stands.

    `k` fixes the maintenance coefficients of some lines, as in `{"1-2": 4.0}`.
    The rest are optimised. With a `year`, only that stage is priced, as a case of its own.
    """
    if evaluator not in ("plain", "fast"):
        raise InputError(f"evaluator '{evaluator}': choose plain or fast")
    return Evaluation(**priced_plan(problem_in(case, year), plan, k, evaluator == "plain")[1])
