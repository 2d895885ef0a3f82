"""The diagram of mean ranks (Demsar 2006, section 3.2.4), with bars from our pairwise tests."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from tnep.rendering.document import Chart, printable
from tnep.rendering.style import BLUE, GREY, Figure
from tnep.studies.result import Pair, Ranking

_LONG = 22
_BAR = 0.4
"""The space between two bars, in lines of text."""


def name_size(names: Iterable[str]) -> int:
    """In points: a grid's names are long."""
    return 9 if max(map(len, names)) <= _LONG else 7


def cliques(names: Sequence[str], pairs: Iterable[Pair]) -> list[list[int]]:
    """Groups of places in `names`. Two share a group if, and only if, they are not told apart.

    A pairwise test may part two neighbours in rank and not a wider pair, so a group can have gaps.
    """
    place, alike = {name: n for n, name in enumerate(names)}, np.ones((len(names),) * 2, bool)
    for pair in (pair for pair in pairs if pair.better and pair.problem is None):
        ends = place[pair.first], place[pair.second]
        alike[ends] = alike[ends[::-1]] = False
    found, unjoined = [], np.triu(alike, 1)
    while unjoined.any():
        group = np.argwhere(unjoined)[0].tolist()
        for other in np.roll(np.arange(len(names)), -group[0]).tolist():
            if other not in group and alike[other, group].all():
                group.append(other)
        unjoined[np.ix_(group, group)] = False
        found.append(sorted(group))
    return found


def _draw(
    ranking: Ranking, bars: list[list[int]], on_left: int, lines: float, figure: Figure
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
    for row, group in enumerate(bars, 1):
        dots = [ranks[place] for place in group], [_BAR * row] * len(group)
        axes.plot(*dots, "o-", color=BLUE, lw=1.5, markersize=4.5, clip_on=False)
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
        f"The dots on a bar are recipes that {ranking.test} cannot tell apart at {alpha:g}, after "
        "Holm's method. Two that share no bar differ. That is the test of the answer too.",
    )
