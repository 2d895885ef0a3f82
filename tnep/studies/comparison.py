"""Which recipe is better: on each problem, and over all of them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from tnep.studies import statistics
from tnep.studies.design import Analysis
from tnep.studies.result import Pair, Ranking, Run

ENOUGH_PROBLEMS = 5
ENOUGH_RUNS = 10
_SAME = 1e-9

Places = dict[str, dict[int, int]]
"""On one problem: the place of each run, by recipe and seed. Equal runs share one."""


def _merit(run: Run, ranked_by: str) -> tuple[int, float]:
    if run.total_cost is None:
        return 2, 0.0
    if not run.feasible:
        return 1, run.violation or 0.0
    if ranked_by.endswith("_to_target") and run.success:
        return -1, getattr(run, ranked_by)
    return 0, -(run.hypervolume or 0.0) if ranked_by == "hypervolume" else run.total_cost


def places(runs: Sequence[Run], ranked_by: str) -> Places:
    """Feasible runs lead, then infeasible ones by violation, then errors. Rounding is no lead.

    Where runs stop at a target, how far they pass it is chance. Those that reach it go by time.
    """
    found: Places = {run.algorithm: {} for run in runs}
    place, level = 0, (-2, 0.0)
    for run in sorted(runs, key=lambda run: _merit(run, ranked_by)):
        kind, value = _merit(run, ranked_by)
        if kind != level[0] or value - level[1] > _SAME * abs(value):
            place, level = place + 1, (kind, value)
        found[run.algorithm][run.seed] = place
    return found


def _alike(run: Run, longest: Run) -> bool:
    """The clock ends the same walk at different points."""
    own, other = ([(at, cost, over) for at, _, cost, over in r.trace] for r in (run, longest))
    if run.stopped == "time_limit":
        return own == other[: len(own)]
    return (own, run.plan, run.evaluations) == (other, longest.plan, longest.evaluations)


def unseeded(runs: Sequence[Run]) -> set[str]:
    """The recipes that, on one problem, take the very same steps with every seed."""
    by_recipe, found = defaultdict(list), set()
    for run in runs:
        by_recipe[run.algorithm].append(run)
    for name, own in by_recipe.items():
        longest = max(own, key=lambda run: (run.evaluations, len(run.trace)))
        known = bool(longest.plan) or longest.lps is not None
        if own[1:] and all(r.key == longest.key or (known and _alike(r, longest)) for r in own):
            found.add(name)
    return found


def _adjusted(
    problem: str | None, tests: dict[tuple[str, str], tuple[float, float]], alpha: float
) -> Iterator[Pair]:
    adjusted = statistics.holm([p for p, _ in tests.values()])
    for (names, (p, effect)), p_holm in zip(tests.items(), adjusted, strict=True):
        better = names[effect < 0.5] if p_holm <= alpha else None
        yield Pair(problem, *names, p, p_holm, effect, statistics.magnitude(effect), better)


def pairs_on(problem: str, found: Places, fixed: set[str], alpha: float) -> Iterator[Pair]:
    samples = {name: list(by_seed.values()) for name, by_seed in found.items()}
    samples |= {name: samples[name][:1] for name in fixed}
    tests = {
        (a, b): (statistics.rank_sum_test(first, second), statistics.a12(first, second))
        for (a, first), (b, second) in combinations(samples.items(), 2)
    }
    return _adjusted(problem, tests, alpha)


def _blocks(problems: Sequence[Places], names: Sequence[str], by: str) -> list[np.ndarray]:
    """Each has a row for each recipe, and a column for each of its seeds that all have done."""
    blocks = []
    for found in problems:
        if seeds := sorted(set.intersection(*(set(found.get(name, ())) for name in names))):
            table = np.array([[found[name][seed] for seed in seeds] for name in names])
            blocks += [table] if by == "problems" else np.hsplit(table, len(seeds))
    return blocks


def overall(
    problems: Sequence[Places], fixed: Sequence[set[str]], names: Sequence[str], options: Analysis
) -> tuple[Ranking | None, list[Pair]]:
    """Friedman's test on the blocks, and for each pair one on how far their A12 is from a half.

    On a problem where a recipe is `fixed`, its seeds make no separate blocks for a test.
    """
    by: str = options.blocks
    if by == "auto":
        by = "problems" if len(problems) >= ENOUGH_PROBLEMS else "runs"
    blocks = _blocks(problems, names, by)
    if len(names) < 2 or not blocks:
        return None, []
    # A recipe's score in a block is the mean rank of its runs among all the block's runs.
    scores = np.array([statistics.ranks(b.ravel()).reshape(b.shape).mean(axis=1) for b in blocks])
    means = statistics.ranks(scores).mean(axis=0).tolist()
    testable = len(names) > 2 and len(blocks) > 1 and (by == "problems" or not any(fixed))
    ranking = Ranking(
        by,
        len(blocks),
        dict(sorted(zip(names, means, strict=True), key=lambda item: item[1])),
        statistics.critical_difference(len(names), len(blocks), options.alpha),
        *(statistics.friedman_test(scores) if testable else (None, None)),
    )
    tests = {}
    for a, b in combinations(range(len(names)), 2):
        effects, weights = [], []
        for found, same in zip(problems, fixed, strict=True):
            own = _blocks([found], names, "problems" if same & {names[a], names[b]} else by)
            effects += [statistics.a12(block[a], block[b]) for block in own]
            weights += [1 if by == "problems" else block.shape[1] for block in own]
        leads = np.round(np.array(effects) - 0.5, 12)
        p = statistics.signed_rank_test((leads if by == "problems" else np.sign(leads)).tolist())
        tests[names[a], names[b]] = p, float(np.average(effects, weights=weights))
    return ranking, list(_adjusted(None, tests, options.alpha))


def too_few(
    runs: int, names: Sequence[str], ranking: Ranking | None, alpha: float
) -> Iterator[str]:
    pairs = len(names) * (len(names) - 1) // 2
    needed = statistics.runs_needed(pairs, alpha)
    if pairs and runs < needed:
        yield (
            f"Too few runs: with {runs} of each recipe, no test on one problem can be significant, "
            f"whatever the results. That takes at least {needed} seeds, and 25 or more are usual."
        )
    elif runs < ENOUGH_RUNS:
        yield (
            f"Too few runs: with {runs} of each recipe, medians and success rates are rough. "
            f"Use at least {ENOUGH_RUNS} seeds; 25 or more are usual."
        )
    if ranking and 2 * pairs * 0.5**ranking.blocks > alpha:
        yield (
            f"Too few blocks: with {ranking.blocks}, no pairwise test over the whole "
            "study can be significant, whatever the results."
        )
