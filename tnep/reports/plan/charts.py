"""The cost breakdown of a plan, and the progress of the search that found it."""

from collections.abc import Iterator
from functools import partial

from tnep.problems.evaluation import Evaluation, money_spec, term_label, total_unit
from tnep.rendering.document import Chart, Column, Table, printable
from tnep.rendering.style import BLUE, INK, RED, Figure
from tnep.solvers.result import PlanResult


def _draw_costs(result: Evaluation, terms: list[str], figure: Figure) -> None:
    axes, costs = figure.subplots(), [result.costs[name] for name in terms]
    bars = axes.barh(range(len(terms)), costs, height=0.7, color=BLUE)
    axes.bar_label(bars, [format(cost, money_spec(result)) for cost in costs], padding=4)
    axes.set_yticks(range(len(terms)), [printable(term_label(result, name)) for name in terms])
    axes.set(xticks=[], xlabel=total_unit(result), ylim=(len(terms) - 0.5, -0.5))
    axes.margins(x=0.2)
    axes.grid(False)
    axes.tick_params(length=0)
    axes.spines["bottom"].set_visible(False)


def breakdown(result: Evaluation) -> Iterator[Chart]:
    terms = sorted(filter(result.costs.get, result.costs), key=lambda name: -result.costs[name])
    if len(terms) > 1:
        size = (7, 0.6 + 0.25 * len(terms))
        yield Chart("costs", "Where the money goes", partial(_draw_costs, result, terms), size)


def _draw_convergence(result: PlanResult, figure: Figure) -> None:
    axes, feasible = figure.subplots(), [point for point in result.trace if not point.violation]
    # An exact solver spends its time between evaluations, so counting them says nothing.
    timed = result.recipe.get("use") == "milp"
    clock, end = ("seconds", result.seconds) if timed else ("evaluations", result.evaluations)
    x = [getattr(point, clock) for point in feasible or result.trace]
    y = [point.cost for point in feasible] or [point.violation for point in result.trace]
    colour, label = (BLUE, "Best feasible plan") if feasible else (RED, "Least violation")
    axes.step([*x, max(end, x[-1])], [*y, y[-1]], where="post", color=colour, label=label)
    axes.plot(x[-1], y[-1], "o", color=colour)
    axes.set_xlabel("Seconds" if timed else "Plans evaluated")
    axes.set_ylabel(f"Cost ({total_unit(result)})" if feasible else "Violation")
    if feasible and (bound := result.lower_bound) is not None:
        axes.axhline(bound, color=INK, ls="--", lw=1, label="Lower bound")
        y.append(bound)
    if not timed and end > 20 * x[0] > 0:
        axes.set_xscale("log")
    else:
        axes.set_xlim(left=0)
    if max(y) > 10 * min(y) > 0:
        axes.set_yscale("log")
    if max(y) >= 1e3:
        axes.yaxis.set_major_formatter("{x:,.10g}" if max(y) < 1e10 else "{x:,.0f}")
    axes.legend(loc="upper right")


def convergence(result: PlanResult) -> Iterator[Table | Chart]:
    if not result.trace:
        return
    last = result.trace[-1]
    caption = (
        f"The last gain came at evaluation {last.evaluations:,} of {result.evaluations:,}, "
        f"after {last.seconds:,.2f} s."
    )
    yield Chart("convergence", "Convergence", partial(_draw_convergence, result), (7, 3.2), caption)
    yield Table(
        "convergence",
        "Each gain of the search",
        [
            Column("evaluations", "Evaluations"),
            Column("seconds", "Seconds", ",.3f"),
            Column("cost", f"Cost ({total_unit(result)})", money_spec(result)),
            Column("violation", "Violation"),
        ],
        [(point.evaluations, point.seconds, point.cost, point.violation) for point in result.trace],
        terminal_rows=0,
        folded=True,
    )
