"""The statistics of a study, on plain numbers. Less is better, and a failure is infinity."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import scipy  # Its `stats`, which is slow to import, loads on first use.
from numpy.typing import ArrayLike

_HUGE = 1e290
_MOST_SPLITS = 1000
_MOST_SIGNS = 13
REFERENCE_POINT = 1.1


def quantiles(values: ArrayLike, shares: Sequence[float]) -> np.ndarray:
    """Along the first axis, interpolated linearly. Infinite wherever a failure has any weight."""
    found = np.quantile(np.minimum(values, _HUGE), shares, axis=0)
    return np.where(found > _HUGE * 1e-12, np.inf, found)


def deviation(values: np.ndarray) -> float:
    """Of a sample. Values that differ only by rounding have none."""
    return float(values.std(ddof=1)) if np.ptp(values) > 1e-9 * np.abs(values).max() else 0.0


def expected_running_time(spent: Sequence[float], successes: int) -> float | None:
    """All that was spent, by failed runs too, for each success (Hansen et al., COCO, 2016)."""
    return sum(spent) / successes if successes else None


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's adjustment (1979): the i-th smallest of m, times m - i + 1, never falling."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).tolist()


def a12(first: ArrayLike, second: ArrayLike) -> float:
    """Vargha and Delaney's effect size: the chance that a run of `first` wins, a tie being half."""
    ours, theirs = np.asarray(first)[:, None], np.asarray(second)[None, :]
    return float(np.mean(ours < theirs) + np.mean(ours == theirs) / 2)


def magnitude(effect: float) -> str:
    """By Vargha and Delaney's thresholds (2000) of 0.56, 0.64 and 0.71."""
    passed = sum(round(abs(effect - 0.5), 9) >= step for step in (0.06, 0.14, 0.21))
    return ("negligible", "small", "medium", "large")[passed]


def ranks(values: ArrayLike) -> np.ndarray:
    """Along the last axis, from 1; equal values share their mean rank."""
    return scipy.stats.rankdata(values, axis=-1)


@cache
def _rank_sum(first: tuple[float, ...], second: tuple[float, ...]) -> float:
    pooled = len(first) + len(second)
    tied = len({*first, *second}) < pooled
    if tied and min(len(first), len(second)) > 1 and math.comb(pooled, len(first)) <= _MOST_SPLITS:
        # With ties SciPy turns to the normal approximation, which so few runs do not bear.
        test = scipy.stats.permutation_test((first, second), lambda x, _, axis: x.sum(axis=axis))
        return test.pvalue
    small = min(len(first), len(second)) == 1
    return scipy.stats.mannwhitneyu(first, second, method="exact" if small else "auto").pvalue


def rank_sum_test(first: Sequence[float], second: Sequence[float]) -> float:
    """The two-sided p of the Mann-Whitney test."""
    if len({*first, *second}) == 1:
        return 1.0
    pooled = ranks([*first, *second]).tolist()
    ours, theirs = sorted(pooled[: len(first)]), sorted(pooled[len(first) :])
    return float(_rank_sum(tuple(ours), tuple(theirs)))


def signed_rank_test(differences: Sequence[float]) -> float:
    """The two-sided p of Wilcoxon's test. Differences of zero are left out."""
    kept = np.round(differences, 12)
    kept = kept[kept != 0]
    if len(kept) < 2:
        return 1.0
    if len(set(np.abs(kept))) == 1:  # All of one size: the sign test, which is exact.
        return float(scipy.stats.binomtest(int((kept > 0).sum()), len(kept)).pvalue)
    if len(kept) > _MOST_SIGNS:
        return float(scipy.stats.wilcoxon(kept).pvalue)
    # SciPy's own exact test with ties, with the ranks found once and not for every permutation.
    signed = np.sign(kept) * ranks(np.abs(kept))
    return float(scipy.stats.permutation_test((signed,), np.sum, permutation_type="samples").pvalue)


def friedman_test(scores: np.ndarray) -> tuple[float, float]:
    """Chi-square, corrected for ties, and p. A row is a block; it needs three columns."""
    if (scores == scores[:, :1]).all():
        return 0.0, 1.0
    found = scipy.stats.friedmanchisquare(*ranks(scores).T)
    return float(found.statistic), float(found.pvalue)


def critical_difference(algorithms: int, blocks: int, alpha: float) -> float:
    """Nemenyi's: mean ranks further apart than this differ (Demsar 2006, section 3.2.2)."""
    q = scipy.stats.studentized_range.ppf(1 - alpha, algorithms, np.inf) / math.sqrt(2)
    return float(q * math.sqrt(algorithms * (algorithms + 1) / (6 * blocks)))


def runs_needed(pairs: int, alpha: float) -> int:
    """The fewest runs each at which even a clean sweep passes the rank-sum test under Holm."""
    runs = 1
    while 2 * pairs / math.comb(2 * runs, runs) > alpha:
        runs += 1
    return runs


def common_scale(fronts: Sequence[np.ndarray]) -> tuple[Callable[[Any], np.ndarray], np.ndarray]:
    """One on which the non-dominated points of all `fronts` span 0 to 1, and those points on it."""
    import moocore

    best = moocore.filter_dominated(np.concatenate([front for front in fronts if len(front)]))
    low, span = best.min(axis=0), np.ptp(best, axis=0)
    span = np.where(span > 0, span, np.where(low != 0, np.abs(low), 1.0))
    return lambda points: (points - low) / span, (best - low) / span


def hypervolume(scaled: np.ndarray) -> float:
    import moocore

    corner = np.full(scaled.shape[1], REFERENCE_POINT)
    return float(moocore.hypervolume(scaled, ref=corner)) if len(scaled) else 0.0


def front_indicators(fronts: Sequence[np.ndarray]) -> list[tuple[float, float | None]]:
    """Hypervolume and IGD+ of each front, on their common scale. An empty front has no IGD+."""
    import moocore

    if not any(len(front) for front in fronts):
        return [(0.0, None)] * len(fronts)
    scale, best = common_scale(fronts)
    return [
        (hypervolume(scale(f)), moocore.igd_plus(scale(f), best)) if len(f) else (0.0, None)
        for f in fronts
    ]
