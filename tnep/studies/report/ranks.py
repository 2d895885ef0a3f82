"""The diagram of mean ranks (Demsar 2006, section 3.2.4), with bars from our pairwise tests."""

from collections.abc import Iterable, Sequence
from functools import partial

from tnep.rendering.document import Chart, printable
from tnep.rendering.style import BLUE, GREY, Figure
from tnep.studies.result import Pair, Ranking

_LONG = 22
_BAR = 0.4
"""The space between two bars, in lines of text."""


def name_size(names: Iterable[str]) -> int:
    """In points: a grid's names are long."""
    return 9 if max(map(len, names)) <= _LONG else 7


def cliques(names: Sequence[str], pairs: Iterable[Pair]) -> list[tuple[int, int]]:
    """The first and last of each longest stretch of `names` in which no two are told apart."""
    apart = {frozenset((p.first, p.second)) for p in pairs if p.better and p.problem is None}
    found: list[tuple[int, int]] = []
    for first in range(len(names)):
        last = first
        while last + 1 < len(names) and not any(
            frozenset((name, names[last + 1])) in apart for name in names[first : last + 1]
        ):
            last += 1
        if last > first and not (found and found[-1][1] >= last):
            found.append((first, last))
    return found


def _draw(
    ranking: Ranking, bars: list[tuple[int, int]], on_left: int, lines: float, figure: Figure
) -> None:
    axes, ranks = figure.add_subplot(), list(ranking.mean_ranks.values())
    count, top = len(ranks), _BAR * (len(bars) + 1) + 0.6
    for place, (name, rank) in enumerate(ranking.mean_ranks.items()):
        left = place < on_left
        edge, depth = (1, top + place) if left else (count, top + count - 1 - place)
        axes.plot([rank, rank, edge], [0, depth, depth], color=GREY, linewidth=1, clip_on=False)
        axes.annotate(
            f"{printable(name)} ({rank:.2f})",
            (edge, depth),
            (-5 if left else 5, 0),
            textcoords="offset points",
            ha="right" if left else "left",
            va="center",
            fontsize=name_size(ranking.mean_ranks),
        )
    for row, (first, last) in enumerate(bars, 1):
        ends = [ranks[first], ranks[last]]
        axes.plot(ends, [_BAR * row] * 2, "o-", color=BLUE, lw=3, markersize=3, clip_on=False)
    axes.set(xlim=(1, count), ylim=(lines - 1.2, -1.2), yticks=[])
    axes.set_xticks(range(1, count + 1, 1 + count // 13))
    axes.xaxis.tick_top()
    axes.set_title("Mean rank (1 is the best)", fontsize=9)
    axes.spines["top"].set(visible=True, position=("data", 0))
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.grid(False)


def rank_chart(ranking: Ranking, pairs: Sequence[Pair], alpha: float) -> Chart:
    bars = cliques(list(ranking.mean_ranks), pairs)
    count, longest = len(ranking.mean_ranks), max(map(len, ranking.mean_ranks))
    on_left = count if longest > _LONG else (count + 1) // 2  # Long names fit on one side only.
    lines = 1.8 + _BAR * (len(bars) + 1) + on_left
    return Chart(
        "critical_difference",
        "Mean ranks",
        partial(_draw, ranking, bars, on_left, lines),
        (7.5, 0.24 * lines + 0.5),
        f"A bar joins recipes that {ranking.test} cannot tell apart at {alpha:g}, after Holm's "
        "method. That is the test of the pairs and of the answer.",
    )
