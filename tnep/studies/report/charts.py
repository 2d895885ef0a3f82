"""The figures of a study, with a panel for each problem."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tnep.rendering.document import Chart, printable
from tnep.rendering.style import GREY, INK, Figure
from tnep.studies.analysis import final_cost
from tnep.studies.anytime import EARLIEST, best_so_far, checkpoints, distribution, hypervolumes
from tnep.studies.report.panels import (
    Panel,
    brief,
    excess_axis,
    key,
    look_of,
    marked,
    say,
    time_axis,
)
from tnep.studies.report.ranks import name_size, rank_chart
from tnep.studies.result import StudyResult
from tnep.studies.statistics import quantiles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PANELS = 12
_STEPS = 120
_WIDTH = 7.5
_UNITS = {"eens": "MWh/yr", "lole": "h/yr", "si": "MW"}
"""Of the objectives that are not money."""


def _convergence(axes: "Axes", panel: Panel) -> None:
    times, bands, shown = np.geomspace(*panel.span(), _STEPS), [], np.zeros(0)
    for place, runs in enumerate(panel.runs.values()):
        costs = [best_so_far(run, times, panel.unit) for run in runs] or [times * np.inf]
        low, middle, high = panel.excess(quantiles(costs, [0.25, 0.5, 0.75]))
        if (known := np.isfinite(middle)).any():
            every = sorted({*range(place * 3 % 20, known.sum(), 20), known.sum() - 1})
            look = marked(place, markevery=every)
            axes.plot(times[known], middle[known], **look)
            bands.append((times[known], low[known], high[known], look["color"]))
            shown = np.r_[shown, low[known], middle[known], high[np.isfinite(high)]]
    for when, low, high, colour in bands:
        axes.fill_between(when, low, np.minimum(high, 2 * shown.max() + 2), fc=colour, alpha=0.15)
    if not bands:
        say(axes, "No median is feasible")
    time_axis(axes, panel)
    excess_axis(axes, "y", shown)
    axes.set_ylabel(panel.excess_label)


def _run_times(axes: "Axes", panel: Panel) -> None:
    least, most = panel.span()
    for place, runs in enumerate(panel.runs.values()):
        if hits := sorted(getattr(r, f"{panel.unit}_to_target") for r in runs if r.success):
            shares = 100 * np.r_[0 : len(hits) + 1, len(hits)] / len(runs)
            times = np.maximum([hits[0], *hits, most], least)
            axes.step(times, shares, where="post", markevery=[len(hits)], **marked(place))
    if not axes.lines:
        say(axes, "No run reached the target")
    time_axis(axes, panel)
    axes.set(ylim=(-4, 104), yticks=[0, 50, 100], ylabel="% of runs at target")


def _boxes(axes: "Axes", panel: Panel) -> None:
    volume = panel.by.ranked_by == "hypervolume"
    found = [
        np.array([r.hypervolume or 0 for r in runs])
        if volume
        else panel.excess([*map(final_cost, runs)])
        for runs in panel.runs.values()
    ]
    highest = max(values[np.isfinite(values)].max(initial=0) for values in found)
    rows = [row for row, values in enumerate(found) if np.isfinite(values).any()]
    # A failure is infinite, so a box or a whisker that holds one runs off the edge.
    spread = [quantiles(found[row], [0, 0.25, 0.5, 0.75, 1]) for row in rows]
    low, q1, middle, q3, high = np.minimum(np.reshape(spread, (-1, 5)), 3 * highest + 3).T
    colours = [look_of(row)["color"] for row in rows]
    axes.hlines(rows, low, high, colors=GREY, linewidth=1)
    axes.barh(rows, q3 - q1, 0.6, q1, color=colours, edgecolor=colours, alpha=0.7, zorder=2)
    axes.plot(middle, rows, "|", color=INK, markersize=8, markeredgewidth=1.6)
    for row, runs in enumerate(panel.runs.values()):
        if failed := sum(not run.feasible for run in runs):
            count, edge = f"{failed}\N{MULTIPLICATION SIGN}", axes.get_yaxis_transform()
            axes.text(1.02, row, count, transform=edge, va="center", fontsize=7)
    named = axes.get_subplotspec().is_first_col()  # type: ignore[union-attr]
    axes.set_yticks(range(len(found)), [printable(name) * named for name in panel.runs])
    axes.tick_params(axis="y", length=0, labelleft=named, labelsize=name_size(panel.runs))
    axes.set(
        ylim=(len(found) - 0.4, -0.6),
        xlabel="Hypervolume (scaled)" if volume else panel.excess_label,
    )
    axes.grid(False, axis="y")
    if volume:
        axes.use_sticky_edges = False
        axes.locator_params(axis="x", nbins=4)
    else:
        excess_axis(axes, "x", np.concatenate(found))


def _fronts(axes: "Axes", panel: Panel) -> None:
    names: Sequence[str] = ()
    for place, runs in enumerate(panel.runs.values()):
        ranked = sorted((run for run in runs if run.front), key=lambda run: run.hypervolume or 0)
        if ranked and ranked[0].objectives[:2] == (names := names or ranked[0].objectives[:2]):
            points = np.array(ranked[(len(ranked) - 1) // 2].front)
            look = marked(place, linestyle="none", fillstyle="none", markersize=5)
            axes.plot(points[:, 0], points[:, 1], **look)
    if names:
        x, y = (printable(f"{name} ({_UNITS.get(name, panel.by.money)})") for name in names)
        axes.set(xlabel=x, ylabel=y)
        axes.locator_params(nbins=4)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(lambda x, _: brief(x))
    else:
        say(axes, "No front")


def _volumes(axes: "Axes", panel: Panel) -> None:
    every = [run for runs in panel.runs.values() for run in runs]
    found = list(hypervolumes(every, when := checkpoints(every)))
    for place, name in enumerate(panel.runs):
        if own := [volumes for run, volumes in found if run.algorithm == name]:
            low, middle, high = quantiles(own, [0.25, 0.5, 0.75])
            look = marked(place, markevery=(place % 5, 5))
            axes.plot(when, middle, **look)
            axes.fill_between(when, low, high, fc=look["color"], alpha=0.15)
    if not found:
        say(axes, "No front")
    time_axis(axes, replace(panel, unit="evaluations"))
    axes.set_ylabel("Hypervolume (scaled)")


def _distribution(result: StudyResult, figure: Figure) -> None:
    axes = figure.add_subplot()
    for name in result.areas:
        runs, place = (
            [run for run in result.runs if run.algorithm == name],
            result.algorithms.index(name),
        )
        shares, weights = distribution(runs, result.problems, result.unit)
        when = np.geomspace(EARLIEST, 1, _STEPS)
        met = [100 * weights[shares <= share].sum() for share in when]
        axes.step(when, met, where="post", **marked(place, markevery=(place * 3 % 20, 20)))
    axes.set(xscale="log", xlim=(EARLIEST, 1), ylim=(-2, 102), ylabel="Targets met (%)")
    axes.set_xticks([0.001, 0.01, 0.1, 1], ["0.1", "1", "10", "100"])
    axes.set_xlabel(f"Share of the budget of {result.unit} (%)")
    axes.minorticks_off()
    names = [f"{name} ({area:.3f})" for name, area in result.areas.items()]
    size = name_size(result.areas)
    key(
        figure,
        [*axes.lines],
        names,
        loc="outside right upper",
        title="Recipe (area)",
        fontsize=size,
    )


def _draw(
    paint: Callable[["Axes", Panel], None],
    panels: Sequence[Panel],
    columns: int,
    key_columns: int,
    figure: Figure,
) -> None:
    from matplotlib.lines import Line2D

    for place, panel in enumerate(panels):
        axes = figure.add_subplot(-(-len(panels) // columns), columns, place + 1)
        paint(axes, panel)
        title = textwrap.fill(printable(panel.by.problem), 84 // columns)
        axes.set_title(title, fontsize=9, y=1)  # A given y spares Matplotlib a slow search.
    if key_columns:
        names, size = list(panels[0].runs), name_size(panels[0].runs)
        lines = [Line2D([], [], **marked(place)) for place in range(len(names))]
        key(figure, lines, names, loc="outside lower center", ncols=key_columns, fontsize=size)


_KINDS = {
    "convergence": (
        "Convergence",
        _convergence,
        "The median of the best cost so far, and the band between the quartiles. A line starts "
        "when over half of the runs have a feasible plan.",
    ),
    "run_times": (
        "Run-time distributions",
        _run_times,
        "A recipe that never reached the target has no line.",
    ),
    "boxes": (
        "Spread of the results",
        _boxes,
        "Best, quartiles, median and worst. The count at the right is of infeasible or failed "
        "runs, which push a box off the edge.",
    ),
    "fronts": (
        "Fronts",
        _fronts,
        "Each recipe's run of median hypervolume, in its first two objectives.",
    ),
    "hypervolumes": (
        "Hypervolume against evaluations",
        _volumes,
        "The median and the band between the quartiles, on the scale of the table of fronts.",
    ),
}


def _panels(result: StudyResult) -> list[Panel]:
    panels = {
        by.problem: Panel(by, {name: [] for name in result.algorithms}, result.unit)
        for by in result.problems
    }
    for run in result.runs:
        panels[run.problem].runs[run.algorithm].append(run)
    return list(panels.values())


def charts(result: StudyResult) -> Iterator[Chart]:
    if result.ranking:
        yield rank_chart(result.ranking, result.pairs, result.settings["analysis"]["alpha"])
    if result.areas:
        caption = (
            "Over all problems and runs. The targets lie from 1,000 % to 0.01 % above the best "
            "known cost, four to a decade, and at that cost."
        )
        size_of_it = (_WIDTH, max(3.6, 0.22 * len(result.areas) + 0.6))
        draw = partial(_distribution, result)
        yield Chart(
            "distribution", "Run-time distribution over all targets", draw, size_of_it, caption
        )
    panels, count = _panels(result), len(result.algorithms)
    longest, size = max(map(len, result.algorithms)), name_size(result.algorithms)
    for name, (title, paint, caption) in _KINDS.items():
        if paint in (_fronts, _volumes) and not any(run.front for run in result.runs):
            continue
        key_columns = 0 if paint is _boxes else max(1, min(count, 880 // (size * (longest + 8))))
        for page, start in enumerate(range(0, len(panels), _PANELS), 1):
            some, suffix = panels[start : start + _PANELS], f" {page}" * (page > 1)
            columns = min(len(some), 2 if len(some) <= 4 or longest > 24 else 3)
            high = (3.6, 2.6, 2.1)[columns - 1] if key_columns else 0.95 + 0.16 * count
            below = 0.2 * -(-count // key_columns) + 0.15 if key_columns else 0.1
            draw = partial(_draw, paint, some, columns, key_columns)
            shape = (_WIDTH, high * -(-len(some) // columns) + below)
            yield Chart(name + suffix.replace(" ", "_"), title + suffix, draw, shape, caption)
