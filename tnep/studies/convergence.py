"""Whether a study's figures are those of searches that have settled."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import median_low

from tnep.studies.design import Design
from tnep.studies.result import Run, Summary

LAST_SHARE, FALL = 0.25, 0.001
"""A curve is still falling if, in this last share of its runs, it falls by more than this."""
FAR = 0.1
"""A median this far above the best known cost has not converged, however flat its curve."""

_CUT_SHORT = ("max_evals", "max_work", "time_limit", "generations")
_MOST_NAMED = 6


def _standing(run: Run, share: float) -> tuple[float, float]:
    """The violation and cost after a `share` of the run; or its last, if it ended by itself."""
    until = share * run.evaluations if run.stopped in _CUT_SHORT else run.evaluations
    _, _, cost, violation = [p for p in run.trace if p[0] <= max(until, run.trace[0][0])][-1]
    return violation, cost


def _is_falling(runs: Sequence[Run]) -> bool:
    before, after = (median_low(_standing(run, s) for run in runs) for s in (1 - LAST_SHARE, 1))
    then, now = (before[0], after[0]) if before[0] else (before[1], after[1])
    return then - now > FALL * abs(now)


def _listed(names: list[str]) -> str:
    more = f"; and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
    return "; ".join(names[:_MOST_NAMED]) + more


def warnings(runs: Sequence[Run], summary: Sequence[Summary], design: Design) -> Iterator[str]:
    cells = defaultdict(list)
    for run in (run for run in runs if run.trace and not run.objectives):
        cells[run.problem, run.algorithm].append(run)
    given = {recipe.name for recipe in design.recipes if recipe.reference}
    falling = [cell for cell, own in cells.items() if _is_falling(own)]
    falling.sort(key=lambda cell: cell[1] in given)  # The study's own recipes are named first.
    if falling:
        yield (
            "Not converged: the median curve is still falling in the last quarter of the budget "
            f"for {_listed([f'{recipe} on {problem}' for problem, recipe in falling])}. These "
            "costs and ranks hold for this budget only."
        )
    known = {problem.name for problem in design.problems if problem.best_known is not None}
    gaps = defaultdict(list)
    for row in summary:
        if row.problem in known and (row.problem, row.algorithm) in cells:
            stopped = design.budget.stop_at_target and row.success_rate > 0.5
            gaps[row.problem].append(0 if stopped else row.median_gap)
    if far := [name for name, own in gaps.items() if all(gap is None or gap > FAR for gap in own)]:
        yield (
            f"No recipe's median has converged to within {100 * FAR:g} % of the best known cost "
            f"on {_listed(far)}. So these costs say little of which problem is the cheaper."
        )
