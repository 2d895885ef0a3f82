"""The report of `tnep compare`."""

from collections.abc import Iterator
from dataclasses import replace

from tnep.case import format_plan
from tnep.problems.evaluation import CorridorRow, Evaluation, money_spec, term_label, total_unit
from tnep.problems.naming import Naming
from tnep.rendering.document import Cell, Chart, Column, Table
from tnep.rendering.maps.scene import Pen
from tnep.rendering.report import Report
from tnep.rendering.style import BLUE, GREEN, INK, ORANGE, PURPLE, RED, SKY
from tnep.rendering.words import some
from tnep.reports.plan import basis
from tnep.reports.plan.diagram import EXISTING, PENS, Route, map_chart
from tnep.review.comparing import Comparison, Standing

_SHARED = "In every plan"
_COLOURS = BLUE, RED, GREEN, ORANGE, PURPLE, SKY
_DASHES = (2.2, 0.9), (1, 0.8), (4, 0.8, 1, 0.8), (5, 1), (1, 0.6, 1, 1.8)


def _across(result: Comparison) -> list[Column]:
    return [Column(one.label, one.label) for one in result.standings]


def _corridors(result: Comparison) -> dict[str, CorridorRow]:
    """Each as the plan that builds most there has it."""
    rows = sorted((row for plan in result.plans for row in plan.corridors), key=lambda row: row.new)
    most = {row.corridor: row for row in rows}
    return {row.corridor: most[row.corridor] for plan in result.plans for row in plan.corridors}


def _answer(result: Comparison) -> Iterator[str]:
    pairs, first = list(zip(result.plans, result.standings, strict=True)), result.plans[0]
    feasible, criterion = [pair for pair in pairs if pair[0].feasible], basis.criterion(first)
    if not feasible:
        yield f"No plan is feasible {criterion}."
    else:
        plan, best = min(feasible, key=lambda pair: pair[0].total_cost)
        labels = some([one.label for _, one in feasible], "Only plan", "Plans", most=8)
        which = (
            f"{labels} {'are' if feasible[1:] else 'is'}"
            if len(feasible) < len(pairs)
            else "All are"
        )
        cost = f"{plan.total_cost:{money_spec(plan)}} {total_unit(plan)}"
        yield f"{which} feasible {criterion}."
        ties = [
            one.label
            for p, one in feasible
            if p.total_cost <= plan.total_cost + 1e-9 * abs(plan.total_cost)
        ]
        if feasible[1:]:
            yield f"{some(ties, 'Plan', 'Plans')} {'cost' if ties[1:] else 'costs'} least, {cost}."
        else:
            yield f"Plan {best.label} costs {cost}."


def _figures(one: Standing, shed: str) -> dict[str, Cell]:
    margin = one.margin
    carried = "over " * (margin.cause == "none") + f"{100 * margin.share:,.1f}" if margin else None
    risks = {"EENS (MWh/yr)": one.eens, "EENS beside A (MWh/yr)": one.eens_change}
    risks["LOLE (h/yr)"] = one.lole
    return {
        "Outages that shed load": one.failing_outages,
        shed: f"{one.worst_shed_mw:,.1f}",
        "Worst outage": one.worst_outage,
        "More load carried (%)": carried,
        **{name: found.digits if found else None for name, found in risks.items()},
    }


def _summary(result: Comparison) -> Table:
    first, unit = result.plans[0], total_unit(result.plans[0])

    broken = [p for p in result.plans if any(cost != round(cost) for cost in p.costs.values())]
    spec = money_spec(max(broken or result.plans, key=lambda plan: abs(plan.total_cost)))

    def money(amount: float) -> str:
        return format(amount, spec)

    rows: dict[str, list[Cell]] = {
        "Feasible": [plan.feasible for plan in result.plans],
        "Violation (MW)": [
            f"{plan.violation_mw:,.1f}" * (not plan.feasible) for plan in result.plans
        ],
        "New circuits": [sum(plan.plan.values()) for plan in result.plans],
        **{
            f"Of which in year {stage.year}": [
                sum(p.stages[at].plan.values()) for p in result.plans
            ]
            for at, stage in enumerate(first.stages)
        },
        f"Total cost ({unit})": [money(plan.total_cost) for plan in result.plans],
    }
    for term in first.costs:
        if any(plan.costs[term] not in (0, plan.total_cost) for plan in result.plans):
            rows[f"Of which: {term_label(first, term)}"] = [
                money(p.costs[term]) for p in result.plans
            ]
    shed = "Shed to be secure (MW)" if basis.is_preventive(first) else "Most shed in one (MW)"
    figures = [_figures(one, shed) for one in result.standings]
    rows |= {name: [own[name] for own in figures] for name in figures[0]}
    caption = "Outages are judged although the case asks for no N-1. " * (
        first.settings["operation"]["security"] == "none"
    )
    if any(one.margin and one.margin.dispatch_grows for one in result.standings):
        caption += "The units are taken to grow with any more load. "
    if first.stages:
        last = first.stages[-1].year
        caption += "Costs are present values, and the margin is the least of any stage. "
        caption += f"Outages and indices are for year {last}. "
    caption += "All the plans meet the same outage states." * bool(result.standings[0].eens)
    filled = [[name, *row] for name, row in rows.items() if any(c not in (None, "") for c in row)]
    return Table(
        "comparison",
        "Side by side",
        [Column("figure", ""), *_across(result)],
        filled,
        caption.strip(),
    )


def _built(plan: Evaluation, corridor: str) -> Cell:
    when = (f"{s.plan[corridor]} in year {s.year}" for s in plan.stages if corridor in s.plan)
    return ", ".join(when) if plan.stages else plan.plan.get(corridor, 0)


def _circuits(result: Comparison) -> Table:
    built = [name for name, row in _corridors(result).items() if row.new]
    names = Naming(result.plans[0].buses, list(_corridors(result).values()))
    rows: list[list[Cell]] = [
        [name, names.title(name), *(_built(plan, name) for plan in result.plans)] for name in built
    ]
    rows.sort(key=lambda row: len(set(row[2:])) == 1)
    columns = [Column("corridor", "Corridor"), Column("name", "Name"), *_across(result)]
    return Table(
        "circuits", "New circuits, first where the plans differ", columns, rows, terminal_rows=40
    )


def _map(result: Comparison) -> Chart:
    pens = {EXISTING: PENS[EXISTING], _SHARED: [Pen(INK, 2.8, cased=True)]}
    for n, one in reversed([*enumerate(result.standings)]):
        pens[f"Plan {one.label}"] = [Pen(_COLOURS[n % 6], 2.8, _DASHES[n % 5], cased=True)]
    routes = []
    for name, row in _corridors(result).items():
        counts = {
            one.label: p.plan.get(name, 0)
            for p, one in zip(result.plans, result.standings, strict=True)
        }
        shared = result.shared.get(name, 0)
        more = {label: count - shared for label, count in counts.items() if count > shared}
        lanes = (
            [EXISTING] * bool(row.existing) + [_SHARED] * bool(shared) + [f"Plan {k}" for k in more]
        )
        tag = " ".join(
            [f"+{shared}"] * bool(shared) + [f"{k}+{count}" for k, count in more.items()]
        )
        figures = [f"Circuits: {row.existing} existing"]
        figures += [f"Plan {label}: {count} new" for label, count in counts.items() if count]
        routes.append(
            Route(
                row,
                lanes,
                figures,
                tag,
                "black",
                weight=row.cost * (1 + 1e6 * bool(more)),
            )
        )
    caption = "+1 is a new circuit that every plan has, and B+1 is one more in plan B."
    return replace(
        map_chart(result.plans[0].buses, routes, pens, caption, flows=False), title="The plans"
    )


def describe(result: Comparison) -> Report:
    facts = [
        (
            f"Plan {one.label}" + f", {one.source}" * bool(one.source),
            format_plan(plan) or "build nothing",
        )
        for plan, one in zip(result.plans, result.standings, strict=True)
    ]
    return Report(
        title=f"{len(result.plans)} plans for {result.case}",
        answer=" ".join(_answer(result)),
        facts=[*facts, (_SHARED, format_plan(result.shared) or "no circuit")],
        parts=[_summary(result), _map(result), _circuits(result)],
        notes=result.notes,
        assumptions=list(basis.assumptions(result.plans[0])),
    )
