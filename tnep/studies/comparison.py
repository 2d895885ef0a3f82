"""Which recipe is better: on each problem, and over all of them."""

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
    return 0, -(run.hypervolume or 0.0) if ranked_by == "hypervolume" else run.total_cost


def places(runs: Sequence[Run], ranked_by: str) -> Places:
    """Feasible runs lead, then infeasible ones by violation, then errors. Rounding is no lead."""
    found: Places = {run.algorithm: {} for run in runs}
    place, level = 0, (-1, 0.0)
    for run in sorted(runs, key=lambda run: _merit(run, ranked_by)):
        kind, value = _merit(run, ranked_by)
        if kind != level[0] or value - level[1] > _SAME * abs(value):
            place, level = place + 1, (kind, value)
        found[run.algorithm][run.seed] = place
    return found


def _adjusted(
    problem: str | None, tests: dict[tuple[str, str], tuple[float, float]], alpha: float
) -> Iterator[Pair]:
    adjusted = statistics.holm([p for p, _ in tests.values()])
    for (names, (p, effect)), p_holm in zip(tests.items(), adjusted, strict=True):
        better = names[effect < 0.5] if p_holm <= alpha else None
        yield Pair(problem, *names, p, p_holm, effect, statistics.magnitude(effect), better)


def pairs_on(problem: str, found: Places, alpha: float) -> Iterator[Pair]:
    samples = {name: list(by_seed.values()) for name, by_seed in found.items()}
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
    problems: Sequence[Places], names: Sequence[str], options: Analysis
) -> tuple[Ranking | None, list[Pair]]:
    """Friedman's test on the blocks, and Wilcoxon's on how far each block's A12 is from a half."""
    by: str = options.blocks
    if by == "auto":
        by = "problems" if len(problems) >= ENOUGH_PROBLEMS else "runs"
    blocks = _blocks(problems, names, by)
    if len(names) < 2 or not blocks:
        return None, []
    # A recipe's score in a block is the mean rank of its runs among all the block's runs.
    scores = np.array([statistics.ranks(b.ravel()).reshape(b.shape).mean(axis=1) for b in blocks])
    means = statistics.ranks(scores).mean(axis=0).tolist()
    testable = len(names) > 2 and len(blocks) > 1
    ranking = Ranking(
        by,
        len(blocks),
        dict(sorted(zip(names, means, strict=True), key=lambda item: item[1])),
        statistics.critical_difference(len(names), len(blocks), options.alpha),
        *(statistics.friedman_test(scores) if testable else (None, None)),
    )
    tests = {}
    for a, b in combinations(range(len(names)), 2):
        effects = np.array([statistics.a12(block[a], block[b]) for block in blocks])
        p = statistics.signed_rank_test((effects - 0.5).tolist())
        tests[names[a], names[b]] = p, float(effects.mean())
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
