"""The front of a search: its table, its picture and the growth of its hypervolume."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations

from tnep.case import format_plan
from tnep.problems.evaluation import money_spec, term_label, total_unit
from tnep.rendering.document import Chart, Column, Table, printable, table_of
from tnep.rendering.style import BLUE, INK, RED, Figure
from tnep.solvers.result import Front, PlanResult

_LABELS = {"investment": "Investment", "total": "Total cost", "eic": "Interruption cost"}
_UNITS = {"eens": "MWh/yr", "lole": "h/yr", "si": "MW"}
_TERMINAL_ROWS = 20


def _name(objective: str) -> str:
    return objective.upper() if objective in (*_UNITS, "eic") else objective


def _is_cost(result: PlanResult, objective: str) -> bool:
    return objective in ("investment", "operating", "total", *result.costs)


def _unit(result: PlanResult, objective: str) -> str:
    priced = objective in _LABELS or objective in result.costs
    if priced and result.stages and not _is_cost(result, objective):
        return f"{total_unit(result)}/yr"
    return total_unit(result) if priced else _UNITS.get(objective, "")


def _columns(result: PlanResult, front: Front) -> list[Column]:
    columns = []
    for place, objective in enumerate(front.objectives):
        label = _LABELS.get(objective, term_label(result, _name(objective)))
        if unit := _unit(result, objective):
            label += f" ({unit})"
        size = max(abs(one.values[place]) for one in front.plans)
        columns.append(Column(objective, label, ",.0f" if size >= 1e5 else ",.6g"))
    return columns


def answer(result: PlanResult) -> str:
    """What goes before the answer about the one plan that the rest of the report shows."""
    front = result.front
    if not front or not front.plans:
        return ""
    first, *others = map(_name, front.objectives)
    if len(front.plans) == 1:
        found = f"One plan is best in {first} and {' and '.join(others)} at once."
    else:
        found = f"{len(front.plans):,} plans trade {first} against {' and '.join(others)}."
    if front.knee is not None:
        knee = front.plans[front.knee]
        figures = (
            f"{_name(column.key)} {column.show(value)} {_unit(result, column.key)}".strip()
            for column, value in zip(_columns(result, front), knee.values, strict=True)
        )
        found += f" The knee is number {front.knee + 1}, with {'; '.join(figures)}."
    if result.stages and (means := [o for o in front.objectives if not _is_cost(result, o)]):
        found += f" Figures of {' and '.join(map(_name, means))} are means over the stages."
    return f"{found} For the least total cost: "


def facts(result: PlanResult) -> Iterator[tuple[str, str]]:
    if (front := result.front) and front.knee is not None:
        yield "Knee", format_plan(front.plans[front.knee]) or "build nothing"


def _table(result: PlanResult, front: Front) -> Table:
    total = f"Total cost ({total_unit(result)})"
    columns = [
        Column("number", "No."),
        *_columns(result, front),
        Column("knee", "Knee"),
        Column("plan", "Plan"),
        Column("total_cost", total, money_spec(result), detail=True),
        Column("checked", "Re-priced", detail=True),
        Column("k", "k", detail=True),
    ]
    rows = [
        (
            place + 1,
            *one.values,
            "knee" if place == front.knee else "",
            format_plan(one),
            one.total_cost,
            one.checked,
            ",".join(f"{line}:{k!r}" for line, k in one.given_k.items()),
        )
        for place, one in enumerate(front.plans)
    ]
    caption = "No feasible plan that the search saw beats any of these in every objective."
    return Table("front", "Plans of the front", columns, rows, caption, _TERMINAL_ROWS)


def _draw_front(result: PlanResult, front: Front, figure: Figure) -> None:
    columns, pairs = _columns(result, front), list(combinations(range(len(front.objectives)), 2))
    values = list(zip(*(one.values for one in front.plans), strict=True))
    for axes, (x, y) in zip(figure.subplots(1, len(pairs), squeeze=False)[0], pairs, strict=True):
        if len(pairs) == 1:
            axes.step(values[x], values[y], where="post", color=BLUE, lw=0.8, alpha=0.5)
        axes.plot(values[x], values[y], "o", ms=4, color=BLUE, label="Plan of the front")
        marks = [(front.knee, RED, "o", "Knee")]
        marks += [
            (place, INK, "s", "Least total cost")
            for place, one in enumerate(front.plans)
            if (one.plan, one.given_k) == (result.plan, result.given_k)
        ]
        for place, colour, shape, label in marks:
            if place is not None:
                at, name = (values[x][place], values[y][place]), f"{label} (no. {place + 1})"
                size = 16 if shape == "o" else 8  # The square fits inside the ring.
                axes.plot(*at, shape, ms=size, mew=1.5, mfc="none", color=colour, label=name)
        for axis, place in ((axes.xaxis, x), (axes.yaxis, y)):
            axis.set_label_text(printable(columns[place].label), wrap=len(pairs) > 1)
            if max(map(abs, values[place])) >= 1e4:
                axis.set_major_formatter("{x:,.10g}")
        axes.locator_params(axis="x", nbins=6 if len(pairs) == 1 else 3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)


def _draw_volume(result: PlanResult, front: Front, figure: Figure) -> None:
    axes = figure.subplots()
    x, y = ([getattr(p, name) for p in front.trace] for name in ("evaluations", "hypervolume"))
    axes.step([*x, result.evaluations], [*y, y[-1]], where="post", color=BLUE)
    axes.plot(x[-1], y[-1], "o", color=BLUE)
    axes.set(xlabel="Plans evaluated", ylabel="Hypervolume", xlim=(0, None))


def parts(result: PlanResult) -> Iterator[Table | Chart]:
    front = result.front
    if not front or not front.plans:
        return
    size = (7.0, 4.2) if len(front.objectives) == 2 else (10.5, 3.6)
    caption = (
        "The knee is the plan that bulges furthest towards the best of all objectives, with each "
        "scaled to span 0 to 1. It is a place to begin reading, not a recommendation."
    )
    caption *= front.knee is not None
    yield Chart("front", "The front", partial(_draw_front, result, front), size, caption)
    yield _table(result, front)
    caption = (
        f"It ends at {front.hypervolume:.4g}, with each objective scaled to span 0 to 1 on the "
        "final front and the corner at 1.1. If it is still rising, search for longer."
    )
    draw = partial(_draw_volume, result, front)
    yield Chart("hypervolume", "Growth of the front", draw, (7, 3.0), caption)
    columns = [
        Column("evaluations", "Evaluations"),
        Column("seconds", "Seconds", ",.3f"),
        Column("hypervolume", "Hypervolume", ".5f"),
    ]
    title = "Hypervolume as the search went"
    yield table_of("hypervolume", title, columns, front.trace, terminal_rows=0, folded=True)
