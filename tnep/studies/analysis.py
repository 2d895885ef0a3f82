"""From the saved runs of a study to its result. Nothing here runs a search."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tnep.search.budget import allowance
from tnep.studies import comparison, convergence, statistics
from tnep.studies.design import Design, Record, StudyProblem
from tnep.studies.result import OWN_BEST, Pair, Run, StudyResult, Summary, Yardstick

_ROUNDING = 1e-9
_UNEQUAL = 2
"""So many times the evaluations of another recipe are another budget."""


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
    tolerance, budget = design.analysis.tolerance, design.budget
    found = _finite(min(map(final_cost, runs)))
    best = min((cost for cost in (found, problem.best_known) if cost is not None), default=None)
    target = problem.target
    if target is None and best is not None:
        base = best if problem.best_known is None else problem.best_known
        target = base + tolerance * abs(base)
    bound = max((run.lower_bound for run in runs if run.lower_bound is not None), default=None)
    traded = {run.objectives for run in runs if run.feasible}
    ranked_by = "hypervolume" if len(traded) == 1 and all(traded) else "cost"
    if budget.stop_at_target and ranked_by == "cost":
        timed = budget.seconds and not budget.evaluations
        ranked_by = "seconds_to_target" if timed else "evaluations_to_target"
    name, money, genes, digest = problem.name, problem.money, problem.genes, problem.digest
    return Yardstick(name, money, genes, digest, best, found, bound, target, ranked_by)


def _measured(run: Run, by: Yardstick) -> Run:
    run = replace(run, gap=_gap(final_cost(run), by.best_known, by.best_known))
    most = None if by.target is None else by.target + allowance(by.target)
    if most is not None and final_cost(run) <= most:
        for evaluations, seconds, cost, violation in run.trace:
            if not violation and cost <= most:
                return replace(run, evaluations_to_target=evaluations, seconds_to_target=seconds)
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


def _spent(run: Run, unit: str, design: Design) -> float:
    """Until the target or the end. A run that ended in an error is charged its whole budget."""
    if run.success:
        return getattr(run, f"{unit}_to_target")
    return (getattr(design.budget, unit) or 0) if run.error else getattr(run, unit)


def _median(values: Sequence[float | None]) -> float | None:
    known = [math.inf if value is None else value for value in values]
    return _finite(statistics.quantiles(known, [0.5])[0])


def _summary(runs: Sequence[Run], by: Yardstick, design: Design) -> Summary:
    costs = np.array([final_cost(run) for run in runs])
    best, q1, median, q3, worst = map(_finite, statistics.quantiles(costs, [0, 0.25, 0.5, 0.75, 1]))
    successes = sum(run.success for run in runs)
    ert_evaluations, ert_seconds = (
        statistics.expected_running_time([_spent(run, unit, design) for run in runs], successes)
        for unit in ("evaluations", "seconds")
    )
    return Summary(
        by.problem,
        runs[0].algorithm,
        len(runs),
        sum(run.feasible for run in runs),
        successes / len(runs),
        *(best, q1, median, q3, worst),
        mean=_finite(costs.mean()),
        std=float(costs.std(ddof=1)) if worst is not None and len(runs) > 1 else None,
        median_gap=_gap(median, by.best_known, by.best_known),
        bound_gap=_gap(median, by.lower_bound, median, printed=False),
        ert_evaluations=ert_evaluations,
        ert_seconds=ert_seconds,
        median_evaluations=float(np.median([run.evaluations for run in runs])),
        median_seconds=float(np.median([run.seconds for run in runs])),
        hypervolume=_median([run.hypervolume for run in runs]),
        igd_plus=_median([run.igd_plus for run in runs]),
    )


def _warnings(design: Design, runs: Sequence[Run], missing: int) -> Iterator[str]:
    if missing:
        yield f"The study is not finished: {missing:,} of {missing + len(runs):,} runs are missing."
    errors = Counter((run.algorithm, run.error.splitlines()[-1]) for run in runs if run.error)
    for (algorithm, cause), count in errors.most_common(5):
        yield f"{algorithm} ended in an error, which counts as a failure, in {count} runs: {cause}"
    known = {problem.name: problem.warnings for problem in design.problems}
    yield from (f"On {name}: {text}" for name, texts in known.items() for text in texts)
    others = (text for run in runs for text in run.warnings if text not in known[run.problem])
    for text, count in Counter(others).most_common(5):
        yield f"In {count} of the runs: {text}"
    used = Counter(name for name, _ in {item for run in runs for item in run.versions.items()})
    if mixed := sorted(name for name, count in used.items() if count > 1):
        yield f"The runs were made with different versions of {', '.join(mixed)}."


def _unequal(design: Design, summary: Sequence[Summary]) -> Iterator[str]:
    for problem in design.problems if design.budget.generations else ():
        spent = {
            row.median_evaluations: row.algorithm for row in summary if row.problem == problem.name
        }
        if (counts := sorted(filter(None, spent))) and counts[-1] > _UNEQUAL * counts[0]:
            yield (
                f"Generations are no equal budget: on {problem.name}, {spent[counts[-1]]} made "
                f"{counts[-1]:,.0f} evaluations and {spent[counts[0]]} {counts[0]:,.0f}. To rank "
                "them fairly, give a budget of evaluations."
            )
            return


def _notes(
    design: Design, runs: Sequence[Run], problems: Sequence[Yardstick], fixed: list[set[str]]
) -> Iterator[str]:
    if timed := sum(run.stopped == "time_limit" for run in runs):
        yield f"The clock ended {timed:,} runs, so they depend on the machine and do not repeat."
    if once := [recipe.name for recipe in design.recipes if recipe.deterministic]:
        yield f"Run once, and counted for every seed: {', '.join(once)}."
    if same := [r.name for r in design.recipes if any(r.name in names for names in fixed)]:
        yield (
            f"The seed changes nothing in the runs of {', '.join(same)} on some problem, so the "
            "tests take them there as one observation."
        )
    known = {problem.name: problem.best_known for problem in design.problems}
    untold = {p.name for p in design.problems if p.best_known is None and p.target is None}
    if names := [by.problem for by in problems if by.problem in untold and by.ranked_by == "cost"]:
        yield f"{OWN_BEST} on {', '.join(names)}: give a best_known, or it may flatter them all."
    for by in problems:
        cost, found = known[by.problem], by.best_found
        if cost is not None and found is not None and found < cost - allowance(cost):
            yield f"On {by.problem} a run beat the best known cost, {cost:,.10g}."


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
            summary += [_summary(group, by, design) for group in groups if group]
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
        },
        notes=tuple(_notes(design, runs, problems, fixed)),
        algorithms=tuple(algorithms),
        ranking=ranking,
        problems=tuple(problems),
        summary=tuple(summary),
        pairs=(*overall, *pairs),
        runs=tuple(runs),
        missing=missing,
        warnings=(
            *_warnings(design, runs, missing),
            *_unequal(design, summary),
            *comparison.too_few(fewest, algorithms, ranking, options.alpha),
            *convergence.warnings(runs, summary, design),
        ),
    )
