"""Against examples worked on paper, published tables and enumeration."""

import math
from itertools import combinations, product

import numpy as np
import pytest
from pytest import approx

from tnep.studies import statistics
from tnep.studies.report.ranks import cliques
from tnep.studies.result import Pair

INF = math.inf


def mid_ranks(values):
    return [sum(w < v for w in values) + (sum(w == v for w in values) + 1) / 2 for v in values]


def two_sided(observed, possible):
    below = sum(value <= observed + 1e-9 for value in possible)
    above = sum(value >= observed - 1e-9 for value in possible)
    return min(1, 2 * min(below, above) / len(possible))


def test_quantiles_keep_failures():
    shares = [0, 0.25, 0.5, 0.75, 1]
    assert statistics.quantiles([4, 1, 2, 3], shares).tolist() == [1, 1.75, 2.5, 3.25, 4]
    assert statistics.quantiles([1, 2, 3, INF, INF], shares).tolist() == [1, 2, 3, INF, INF]
    assert statistics.quantiles([1, 2, INF, INF], [0.5]).tolist() == [INF]


def test_holm_steps_down_and_never_falls():
    # In order: 4 x 0.005, 3 x 0.01, 2 x 0.03, and 1 x 0.04 raised to the 0.06 before it.
    assert statistics.holm([0.01, 0.04, 0.03, 0.005]) == approx([0.03, 0.06, 0.06, 0.02])
    assert statistics.holm([0.6, 0.7]) == [1, 1]
    assert statistics.holm([]) == []


def test_effect_size():
    # Of nine meetings the first wins six and ties two.
    assert statistics.a12([1, 2, 3], [2, 3, 4]) == approx(7 / 9)
    sizes = [statistics.magnitude(a) for a in (0.5, 0.56, 0.36, 0.71)]
    assert sizes == ["negligible", "small", "medium", "large"]


@pytest.mark.parametrize("seed", range(12))
def test_rank_sum_equals_enumeration(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 7))
    values = (rng.integers(0, 4, 2 * size) if seed % 2 else rng.permutation(2 * size)).tolist()
    ranks = mid_ranks(values)
    expected = two_sided(sum(ranks[:size]), [*map(sum, combinations(ranks, size))])
    assert statistics.rank_sum_test(values[:size], values[size:]) == approx(expected)


def test_three_tied_runs_are_never_significant():
    assert statistics.rank_sum_test([1, 1, 1], [2, 2, 2]) == approx(2 / 20)
    assert statistics.rank_sum_test([1, 1, 1], [1, 1, 1]) == 1
    assert statistics.rank_sum_test([1], [2]) == 1


def test_many_runs_use_the_normal_approximation_with_ties():
    # U = 0 against a mean of 50; two ties of ten leave a variance of 100/12 (21 - 1980/380).
    z = 49.5 / math.sqrt(100 / 12 * (21 - 1980 / 380))
    assert statistics.rank_sum_test([1] * 10, [2] * 10) == approx(math.erfc(z / math.sqrt(2)))


@pytest.mark.parametrize("seed", range(8))
def test_signed_rank_equals_enumeration(seed):
    values = np.random.default_rng(seed).integers(-1, 2 + seed % 3, 9).tolist()
    kept = [value for value in values if value]
    ranks = mid_ranks([abs(value) for value in kept])
    possible = [np.dot(signs, ranks) for signs in product((0, 1), repeat=len(kept))]
    expected = two_sided(np.dot(np.array(kept) > 0, ranks), possible)
    assert statistics.signed_rank_test(values) == approx(expected)


def test_friedman():
    # Rank sums 5, 8, 11: 12 / (4 x 3 x 4) x 210 - 48 = 4.5. With two degrees, p = exp(-x / 2).
    scores = np.array([[10, 20, 30], [1, 3, 2], [6, 5, 7], [0.1, 0.2, 0.3]])
    assert statistics.friedman_test(scores) == approx((4.5, math.exp(-2.25)))
    # Rank sums 2.5, 3.5, 6 give 3.25, and the tie divides it by 1 - 6 / 48.
    assert statistics.friedman_test(np.array([[1, 1, 2], [1, 2, 3]]))[0] == approx(3.25 / 0.875)
    assert statistics.friedman_test(np.ones((3, 3))) == (0, 1)


def test_critical_difference_of_demsar():
    # His example of four classifiers on 14 data sets, with q = 2.569 and 2.291.
    assert statistics.critical_difference(4, 14, 0.05) == approx(1.25, abs=0.005)
    assert statistics.critical_difference(4, 14, 0.10) == approx(1.12, abs=0.005)
    assert statistics.critical_difference(2, 4, 0.05) == approx(1.959964 / 2)


def test_bars_join_the_longest_stretches():
    def groups(ranks, difference):
        apart = ((a, b) for a in ranks for b in ranks if b - a >= difference)
        return cliques(ranks, [Pair(None, a, b, 0, 0, 1, "large", a) for a, b in apart])

    assert groups([1, 1.5, 2.2, 4, 4.1], 1) == [[0, 1], [1, 2], [3, 4]]
    assert groups([1, 2, 3], 5) == [[0, 1, 2]]
    assert groups([1, 2, 3], 0.5) == []


@pytest.mark.parametrize("seed", range(5))
def test_two_recipes_share_a_bar_if_and_only_if_they_are_not_told_apart(seed):
    rng, every = np.random.default_rng(seed), set(combinations(range(8), 2))
    apart = {pair for pair in sorted(every) if rng.random() < 0.3}
    bars = cliques(range(8), [Pair(None, b, a, 0, 0, 1, "large", "one") for a, b in apart])
    assert {pair for bar in bars for pair in combinations(bar, 2)} == every - apart


def test_runs_needed():
    # A clean sweep of n against n has p = 2 / C(2n, n): 0.1, 0.029 and 0.008 for 3, 4 and 5.
    assert [statistics.runs_needed(pairs, 0.05) for pairs in (1, 3)] == [4, 5]


def test_front_indicators():
    whole, middle = np.array([[0, 20], [5, 10], [10, 0.0]]), np.array([[5, 10.0]])
    found = statistics.front_indicators([whole, middle, np.array([])])
    # Scaled: (0, 1), (0.5, 0.5), (1, 0). Strips of 0.5 x 0.1, 0.5 x 0.6 and 0.1 x 1.1.
    assert found[0] == approx((0.46, 0))
    assert found[1] == approx((0.36, (0.5 + 0 + 0.5) / 3))
    assert found[2] == (0, None)
