"""The table that papers print: a mean and its deviation for each problem and recipe."""

import math
from collections.abc import Sequence

import numpy as np

from tnep.rendering.document import Column, Table
from tnep.studies.result import Run, StudyResult, Yardstick
from tnep.studies.statistics import deviation

_BETTER, _ALIKE, _WORSE = "+", "\N{ALMOST EQUAL TO}", "\N{MINUS SIGN}"
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_SAME = 1e-9


def _figure(run: Run, by: Yardstick) -> float | None:
    """The one by which it is ranked."""
    if by.ranked_by == "cost":
        return run.total_cost if run.feasible else None
    return getattr(run, by.ranked_by)


def _unit(by: Yardstick, power: int) -> str:
    unit = by.money if by.ranked_by == "cost" else by.ranked_by.replace("_", " ")
    return f"10{str(power).translate(_RAISED)} " * bool(power) + unit


def _written(values: np.ndarray) -> str:
    """To the second digit of the deviation, and to six of the mean at most."""
    mean, spread = float(values.mean()), deviation(values)
    if not spread:
        return f"{mean:,.6g} ± 0" if abs(mean) < 1e6 else f"{mean:,.0f} ± 0"
    most = 5 - math.floor(math.log10(abs(mean) or 1))
    decimals = max(min(1 - math.floor(math.log10(spread)), most), 0)
    return f"{mean:,.{decimals}f} ± {spread:,.{decimals}f}"


def _row(by: Yardstick, runs: Sequence[Run], names: Sequence[str]) -> tuple[list[str], list[int]]:
    """Its cells, and the places of the best. A mean that leaves failures out would flatter."""
    figures = [[_figure(run, by) for run in runs if run.algorithm == name] for name in names]
    whole = {n: np.array(own) for n, own in enumerate(figures) if own and None not in own}
    sign = -1 if by.ranked_by == "hypervolume" else 1
    best = min((sign * own.mean() for own in whole.values()), default=0.0)
    power = 3 * int(math.log10(max(abs(best), 1)) // 3) * bool(abs(best) >= 1e5)
    cells, met = (
        [f"{by.problem} ({_unit(by, power)})"],
        "reach it" if by.ranked_by.endswith("_to_target") else "feasible",
    )
    for place, own in enumerate(figures):
        if place in whole:
            cells.append(_written(whole[place] / 10**power))
        else:
            cells.append(f"{len(own) - own.count(None)} of {len(own)} {met}" * bool(own))
    return cells, [n for n, own in whole.items() if sign * own.mean() - best <= _SAME * abs(best)]


def means(result: StudyResult) -> Table:
    control = result.settings["analysis"].get("control") or result.algorithms[0]
    names = [control, *(name for name in result.algorithms if name != control)]
    marks = {
        (pair.problem, other): {other: _BETTER, control: _WORSE, None: _ALIKE}[pair.better]
        for pair in result.pairs
        if pair.problem is not None and control in (pair.first, pair.second)
        for other in {pair.first, pair.second} - {control}
    }
    rows, bold = [], set()
    for number, by in enumerate(result.problems):
        (name, *cells), best = _row(by, [r for r in result.runs if r.problem == by.problem], names)
        marked = (
            f"{c} {marks.get((by.problem, n), '')}" for c, n in zip(cells, names, strict=True)
        )
        rows.append([name, *map(str.strip, marked)])
        bold |= {(number, place + 1) for place in best}
    signs = (_BETTER, _ALIKE, _WORSE)
    own = ([mark for (_, n), mark in marks.items() if n == name] for name in names[1:])
    total = [
        " / ".join(signs),
        "control",
        *(" / ".join(str(o.count(s)) for s in signs) for o in own),
    ]
    caption = (
        f"Mean ± standard deviation, with the best mean in bold. A recipe is significantly better "
        f"({_BETTER}) or worse ({_WORSE}) than {control}, or cannot be told from it ({_ALIKE}), by "
        "the Mann-Whitney test after Holm's method. Where some runs failed there is no mean."
    )
    columns = [Column("problem", "Problem"), *(Column(name, name) for name in names)]
    total = total * (len(names) > 1)
    return Table("means", "Means", columns, rows, caption, 0, total, bold=frozenset(bold))
