"""What a reader must know before relying on a study's ranking."""

from collections import Counter
from collections.abc import Iterator, Sequence

from tnep.search.budget import allowance
from tnep.studies.design import Design
from tnep.studies.result import BEATEN, OWN_BEST, Run, Summary, Yardstick

_UNEQUAL = 2
"""So many times the evaluations of another recipe are another budget."""
_SCREENING = 10
"""So are this many screened plans for each evaluation."""
_OVERRUN, _MOMENT = 1.1, 0.05
"""And so many times the seconds, with a moment more."""
_IMPOSSIBLE = " That is below a proved bound, so tnep is at fault in one of them: claim no record."


def warnings(design: Design, runs: Sequence[Run], missing: int) -> Iterator[str]:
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


def _generations(design: Design, summary: Sequence[Summary]) -> Iterator[str]:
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


def _overruns(limit: float | None, runs: Sequence[Run]) -> Iterator[str]:
    """A run always ends with a plan, however late its first one comes."""
    found = sorted((run.trace[-1][1], run.algorithm) for run in runs if run.trace)
    late = {name: at for at, name in found if limit and at > _OVERRUN * limit + _MOMENT}
    for name, at in late.items():
        yield (
            f"{name} overran the budget of {limit:g} s, with a plan that came after {at:.3g} s. It "
            "is ranked by plans that were not in time; give a longer budget, or evaluate sooner."
        )


def unequal(design: Design, summary: Sequence[Summary], runs: Sequence[Run]) -> Iterator[str]:
    """Of a budget that holds some recipes less than others."""
    yield from _generations(design, summary)
    yield from _overruns(design.budget.seconds, runs)
    aimed = design.analysis.tolerance or any(p.target is not None for p in design.problems)
    if aimed and any(recipe.reference for recipe in design.recipes):
        yield (
            "The reference runs are timed exactly only to the suite's own targets, so their ERT to "
            "this study's may be too long. To compare times to it, name those recipes too."
        )
    if design.suite and not any(problem.budget for problem in design.problems):
        yield "This study has a budget of its own, so the suite's reference runs are left out."
    if design.budget.unit != "evaluations" or len(design.recipes) < 2:
        return
    mend = 'For a fair count, use track = "grey" with a budget of work or seconds.'
    most, name, problem = max(
        ((r.median_screened or 0) / max(r.median_evaluations, 1), r.algorithm, r.problem)
        for r in summary
    )
    if most > _SCREENING:
        yield (
            f"Evaluations are no equal budget: on {problem}, {name} screened {most:,.0f} plans for "
            f"each one that it was charged. {mend}"
        )
    if names := [recipe.name for recipe in design.recipes if recipe.uncounted]:
        yield (
            f"Evaluations do not count the exact solver's work in {', '.join(names)}. To rank it "
            "fairly, give a budget of seconds."
        )


def notes(
    design: Design, runs: Sequence[Run], problems: Sequence[Yardstick], fixed: list[set[str]]
) -> Iterator[str]:
    if timed := sum(run.stopped == "time_limit" for run in runs):
        yield f"The clock ended {timed:,} runs, so they depend on the machine and do not repeat."
    if once := [recipe.name for recipe in design.recipes if recipe.deterministic]:
        yield f"Run once, and counted for every seed: {', '.join(once)}. Each is one observation."
    others = (recipe.name for recipe in design.recipes if not recipe.deterministic)
    if same := [name for name in others if any(name in names for names in fixed)]:
        yield (
            f"The seed changes nothing in the runs of {', '.join(same)} on some problem, so the "
            "tests take them there as one observation."
        )
    if given := [recipe for recipe in design.recipes if recipe.reference]:
        yield (
            f"The runs of {', '.join(recipe.name for recipe in given)} come with suite "
            f"{design.suite}, from tnep {given[0].data['versions']['tnep']}. Their seconds are "
            "another machine's, and they keep no plans and only the chief points of their traces."
        )
    untold = {p.name for p in design.problems if p.best_known is None and p.target is None}
    if names := [by.problem for by in problems if by.problem in untold and by.ranked_by == "cost"]:
        yield f"{OWN_BEST} on {', '.join(names)}: give a best_known, or it may flatter them all."
    for by in problems:
        cost, found = by.stated, by.best_found
        if cost is not None and found is not None and found < cost - allowance(cost):
            run = next(
                r
                for r in runs
                if (r.problem, r.total_cost, r.feasible) == (by.problem, found, True)
            )
            note = (
                f"On {by.problem} {BEATEN}, {cost:,.10g}: {run.algorithm} with seed {run.seed} "
                f"found a plan that the plain evaluator confirms at {found:,.10g}."
            )
            bound = by.lower_bound
            impossible = bound is not None and found < bound - 1e-6 * abs(bound)
            yield note + _IMPOSSIBLE if impossible else note
