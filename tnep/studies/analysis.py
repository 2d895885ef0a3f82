"""From the saved runs of a study to its result. Nothing here runs a search."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from tnep.search.budget import allowance
from tnep.studies import anytime, caveats, comparison, convergence, statistics
from tnep.studies.design import Budget, Design, Record, StudyProblem
from tnep.studies.result import Pair, Run, StudyResult, Summary, Yardstick

_ROUNDING = 1e-9


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def final_cost(run: Run) -> float:
    return run.total_cost if run.feasible and run.total_cost is not None else math.inf


def _gap(
    cost: float | None, base: float | None, scale: float | None, printed: bool = True
) -> float | None:
    if cost is None or base is None or math.isinf(cost):
        return None
    if cost - base <= (allowance(base) if printed else _ROUNDING * abs(base)):
        return 0.0
    return (cost - base) / abs(scale) if scale else None


def _yardstick(problem: StudyProblem, runs: Sequence[Run], design: Design) -> Yardstick:
    tolerance, budget = design.analysis.tolerance, design.budget_on(problem)
    found = _finite(min(map(final_cost, runs)))
    best = min((cost for cost in (found, problem.best_known) if cost is not None), default=None)
    target = problem.target
    if target is None and best is not None:
        base = best if problem.best_known is None else problem.best_known
        target = base + tolerance * abs(base)
    bounds = (problem.lower_bound, *(run.lower_bound for run in runs))
    bound = max((bound for bound in bounds if bound is not None), default=None)
    traded = {run.objectives for run in runs if run.feasible}
    ranked_by = "hypervolume" if len(traded) == 1 and all(traded) else "cost"
    if budget.stop_at_target and ranked_by == "cost":
        ranked_by = f"{budget.unit}_to_target"
    most = getattr(budget, budget.unit) or max(run.evaluations for run in runs)
    about = problem.name, problem.money, problem.genes, problem.digest
    return Yardstick(*about, best, found, bound, target, ranked_by, problem.best_known, most)


def _measured(run: Run, by: Yardstick) -> Run:
    run = replace(run, gap=_gap(final_cost(run), by.best_known, by.best_known))
    most = None if by.target is None else by.target + allowance(by.target)
    if most is not None and final_cost(run) <= most:
        for (evaluations, seconds, cost, violation), work in zip_longest(run.trace, run.worked):
            if not violation and cost <= most:
                run = replace(run, evaluations_to_target=evaluations, seconds_to_target=seconds)
                return replace(run, work_to_target=work)
    return run


def _with_indicators(runs: list[Run]) -> list[Run]:
    """Fronts over the same objectives share a reference. A run that failed has an empty one."""
    runs, traded = list(runs), {run.algorithm: run.objectives for run in runs if run.objectives}
    for objectives in set(traded.values()):
        rows = [row for row, run in enumerate(runs) if traded.get(run.algorithm) == objectives]
        found = statistics.front_indicators([np.array(runs[row].front) for row in rows])
        for row, (volume, distance) in zip(rows, found, strict=True):
            runs[row] = replace(runs[row], hypervolume=volume, igd_plus=distance)
    return runs


def _spent(run: Run, unit: str, budget: Budget) -> float:
    """Until the target or the end. A run that ended in an error is charged its whole budget."""
    if run.success:
        return getattr(run, f"{unit}_to_target")
    return (getattr(budget, unit) or 0) if run.error else getattr(run, unit)


def _median(values: Sequence[float | None]) -> float | None:
    known = [math.inf if value is None else value for value in values]
    return _finite(statistics.quantiles(known, [0.5])[0])


def _summary(runs: Sequence[Run], by: Yardstick, budget: Budget) -> Summary:
    costs = np.array([final_cost(run) for run in runs])
    best, q1, median, q3, worst = map(_finite, statistics.quantiles(costs, [0, 0.25, 0.5, 0.75, 1]))
    successes = sum(run.success for run in runs)
    ert = {
        unit: statistics.expected_running_time([_spent(r, unit, budget) for r in runs], successes)
        for unit in ("evaluations", "seconds", *["work"] * bool(budget.work))
    }
    return Summary(
        by.problem,
        runs[0].algorithm,
        len(runs),
        sum(run.feasible for run in runs),
        successes / len(runs),
        *(best, q1, median, q3, worst),
        mean=_finite(costs.mean()),
        std=statistics.deviation(costs) if worst is not None and len(runs) > 1 else None,
        median_gap=_gap(median, by.best_known, by.best_known),
        bound_gap=_gap(median, by.lower_bound, median, printed=False),
        ert_evaluations=ert["evaluations"],
        ert_seconds=ert["seconds"],
        ert_work=ert.get("work"),
        median_screened=_median([run.screened for run in runs]),
        median_lps=_median([run.lps for run in runs]),
        median_evaluations=float(np.median([run.evaluations for run in runs])),
        median_seconds=float(np.median([run.seconds for run in runs])),
        hypervolume=_median([run.hypervolume for run in runs]),
        igd_plus=_median([run.igd_plus for run in runs]),
    )


def _areas(runs: Sequence[Run], problems: Sequence[Yardstick], design: Design) -> dict[str, float]:
    found = {}
    for name in (recipe.name for recipe in design.recipes):
        own = [run for run in runs if run.algorithm == name]
        shares, weights = anytime.distribution(own, problems, design.budget.unit)
        if len(shares):
            found[name] = anytime.area(shares, weights)
    return dict(sorted(found.items(), key=lambda item: -item[1]))


def analyse(design: Design, records: Mapping[str, Record]) -> StudyResult:
    cells, missing = defaultdict(list), 0
    for slot in design.slots():
        if record := records.get(key := slot.key):
            name, recipe = slot.problem.name, slot.recipe.name
            run = Run(**vars(record), problem=name, algorithm=recipe, seed=slot.seed, key=key)
            cells[name, recipe].append(run)
        else:
            missing += 1
    algorithms, options = [recipe.name for recipe in design.recipes], design.analysis
    problems, summary, runs, places = [], [], [], []
    pairs, fixed = list[Pair](), list[set[str]]()
    for problem in design.problems:
        if own := [run for name in algorithms for run in cells[problem.name, name]]:
            by = _yardstick(problem, own, design)
            own = _with_indicators([_measured(run, by) for run in own])
            groups = ([run for run in own if run.algorithm == name] for name in algorithms)
            summary += [_summary(group, by, design.budget_on(problem)) for group in groups if group]
            places.append(comparison.places(own, by.ranked_by))
            fixed.append(comparison.unseeded(own))
            pairs += comparison.pairs_on(problem.name, places[-1], fixed[-1], options.alpha)
            problems.append(by)
            runs += own
    ranking, overall = comparison.overall(places, fixed, algorithms, options)
    fewest = min((row.runs for row in summary), default=0)
    return StudyResult(
        case=design.name,
        settings={
            "description": design.description,
            "seeds": list(design.seeds),
            "budget": design.budget.model_dump(),
            "analysis": options.model_dump(),
            "track": design.track,
            "suite": design.suite,
        },
        notes=tuple(caveats.notes(design, runs, problems, fixed)),
        algorithms=tuple(algorithms),
        ranking=ranking,
        problems=tuple(problems),
        summary=tuple(summary),
        pairs=(*overall, *pairs),
        runs=tuple(runs),
        missing=missing,
        areas=_areas(runs, problems, design),
        warnings=(
            *caveats.warnings(design, runs, missing),
            *caveats.unequal(design, summary, runs),
            *comparison.too_few(fewest, algorithms, ranking, options.alpha),
            *convergence.warnings(runs, summary, design),
        ),
    )
