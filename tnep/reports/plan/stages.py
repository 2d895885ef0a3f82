"""What the report of a plan in stages says of time: what comes when, and what it costs then."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise

from tnep.case import format_plan
from tnep.problems.evaluation import Evaluation, model_of, money_spec, money_unit, term_label
from tnep.problems.naming import Naming
from tnep.rendering.document import Cell, Chart, Column, Table
from tnep.reports.plan.diagram import network_chart
from tnep.reports.plan.timeline import Work, draw_spending, draw_timeline
from tnep.solvers.result import HandPlan

_YEAR = Column("year", "Year", "d")
_MOST_DRAWN = 40
_WAYS = {"forwards": "Forwards, stage by stage", "backwards": "Backwards from the horizon"}


def horizon(result: Evaluation) -> Evaluation:
    return result.stages[-1].network if result.stages else result


def failing(result: Evaluation) -> Evaluation:
    """The first year that is not feasible."""
    return next((stage.network for stage in result.stages if not stage.feasible), horizon(result))


def _year(network: Evaluation) -> str:
    return f"year {network.settings['horizon']['years']:g}"


def dated(
    result: Evaluation, parts: Iterable[Table | Chart], network: Evaluation | None = None
) -> Iterator[Table | Chart]:
    """Parts that show one year say which."""
    for part in parts:
        yield (
            replace(part, title=f"{part.title}, in {_year(network or result)}")
            if result.stages
            else part
        )


def said_of(result: Evaluation, sentences: Iterable[str], network: Evaluation | None = None) -> str:
    words = " ".join(sentences)
    return f"In {_year(network or result)}: {words}" if result.stages and words else words


def _hand_plans(result: Evaluation) -> dict[str, HandPlan]:
    return getattr(result, "by_hand", None) or {}


def savings(result: Evaluation) -> Iterator[str]:
    said = []
    for way, own in _hand_plans(result).items():
        if not own.feasible:
            said.append(f"planning {way} finds no feasible plan")
        elif own.saving and own.total_cost:
            share = f"{100 * own.saving / abs(own.total_cost):.2g} %"
            said.append(f"it saves {share} over planning {way}")
        else:
            said.append(f"planning {way} costs the same")
    if said and result.feasible:
        yield f"Beside one stage at a time: {', and '.join(said)}."
        if short := [way for way, own in _hand_plans(result).items() if own.cut_short]:
            yield f"The budget cut planning {' and '.join(short)} short, so that may do better."


def indifference(result: Evaluation) -> Iterator[str]:
    """A search has no cause to put a circuit off to a stage that weighs the same."""
    for one, later in pairwise(result.stages):
        if one.plan and one.weight == later.weight:
            yield (
                f"Money is worth the same in years {one.year} and {later.year}, so waiting saves "
                "nothing, and a circuit may come before it is first missed."
            )
            return


def _works(result: Evaluation) -> list[Work]:
    needed = {(r.corridor, r.year): r for r in getattr(result, "reasons", None) or ()}
    found, replaced = [], set[str]()
    for stage in result.stages:
        for row in stage.network.corridors:
            if count := stage.plan.get(row.corridor):
                reason = needed.get((row.corridor, stage.year))
                since = "" if reason is None else reason.needed_from
                found.append(Work(stage.year, row, count, row.cost * count / row.new, since))
            if row.replaced and row.corridor not in replaced:
                replaced.add(row.corridor)
                found.append(Work(stage.year, row, 0, row.replacement_cost, ""))
    return found


def _timeline(result: Evaluation, works: list[Work]) -> Table:
    names, unit, spec = (
        Naming(result.buses, result.corridors),
        money_unit(result),
        money_spec(result),
    )
    columns = [
        _YEAR,
        Column("corridor", "Corridor"),
        Column("name", "Name"),
        Column("kind", "Kind"),
    ]
    columns += [Column("new", "New"), Column("cost", f"Cost then ({unit})", spec)]
    columns += [Column("needed_from", "First missed in year", "d")]
    rows: list[list[Cell]] = [
        [
            *(year, row.corridor, names.title(row.corridor), row.kind, count, cost),
            "never" if since is None else since,
        ]
        for year, row, count, cost, since in works
        if count
    ]
    sums = [sum(work.new for work in works), sum(work.cost for work in works if work.new)]
    total = ["Total", None, None, None, *sums, None] if rows[1:] else []
    caption = "A circuit must be in service in its year, and is paid for then."
    return Table("plan", "Circuits to build", columns, rows, caption, 100, total)


def _other_works(result: Evaluation) -> Iterator[Table]:
    """The model's own tables of works, each row in the first stage that has it."""
    first: dict[str, dict[tuple, int]] = {}
    for stage in result.stages:
        for table in model_of(result).works(stage.network):
            if isinstance(table, Table):
                own = first.setdefault(table.name, {})
                own |= {tuple(row): own.get(tuple(row), stage.year) for row in table.rows}
    for table in model_of(result).works(horizon(result)):
        if isinstance(table, Table):
            years = first[table.name]
            rows = [
                (years[row], *row) for row in sorted(map(tuple, table.rows), key=years.__getitem__)
            ]
            total = [table.total[0], None, *table.total[1:]] if table.total else []
            table = replace(table, columns=[_YEAR, *table.columns], rows=rows, total=total)
        yield table


def _spending(result: Evaluation) -> list[list[float]]:
    """By stage: its year and weight; capital and a year's running, then and today; their sum."""
    capital, rows = model_of(result).capital, []
    for stage in result.stages:
        once, yearly, once_today, yearly_today = (
            sum(amount for name, amount in amounts.items() if (name in capital) == is_capital)
            for amounts in (stage.spending, stage.costs)
            for is_capital in (True, False)
        )
        today = [once_today, yearly_today, once_today + yearly_today]
        rows.append([stage.year, stage.weight, *map(float, (once, yearly, *today))])
    return rows


def _spending_parts(result: Evaluation) -> Iterator[Table | Chart]:
    rows, spec, unit = _spending(result), money_spec(result), money_unit(result)
    idle = not any(row[3] for row in rows)
    columns = [
        _YEAR,
        Column("weight", "Weight", ".4f"),
        Column("capital", "Capital then", spec),
        Column("running", "Running a year", spec, detail=idle),
        Column("capital_today", "Capital today", spec, detail=idle),
        Column("running_today", "Running today", spec, detail=idle),
        Column("present_value", "Present value", spec),
    ]
    sums = [None if at == 3 else sum(row[at] for row in rows) for at in range(2, 7)]
    caption = f"In {unit}. The weight turns money of the day into present value."
    caption += " A stage's running costs go on until the next, or for life_years." * (not idle)
    yield Table(
        "spending", "Spending by stage", columns, rows, caption, total=["Total", None, *sums]
    )
    if any(row[6] for row in rows):
        draw = partial(draw_spending, rows, unit)
        yield Chart("spending", "Spending in money of the day and today", draw, (7, 3.4))
    columns = [_YEAR, Column("term", "Term", detail=True), Column("description", "Term")]
    columns += [Column("spending", f"Then, once or a year ({unit})", spec)]
    columns += [Column("present_value", "Present value", spec)]
    terms: list[list[Cell]] = [
        [stage.year, name, term_label(result, name), stage.spending[name], cost]
        for stage in result.stages
        for name, cost in stage.costs.items()
    ]
    yield Table("stage_costs", "Each term by stage", columns, terms, terminal_rows=0, folded=True)


def _by_hand(result: Evaluation) -> Iterator[Table]:
    spec, unit = money_spec(result), money_unit(result)
    columns = [Column("way", "Planned"), Column("feasible", "Feasible")]
    columns += [Column("total_cost", f"Total cost ({unit})", spec), Column("saving", "Saved", spec)]
    columns += [Column("plan", "Plan", detail=True)]
    rows = [
        (_WAYS[way], own.feasible, own.total_cost, own.saving, format_plan(own))
        for way, own in _hand_plans(result).items()
    ]
    caption = "Each stage had a short search of its own. The plan above began from these."
    if rows:
        yield Table("by_hand", "Beside planning one stage at a time", columns, rows, caption)


def parts(result: Evaluation) -> Iterator[Table | Chart]:
    works = _works(result)
    yield _timeline(result, works)
    yield from _other_works(result)
    if works:
        dearest = sorted(works, key=lambda work: -work.cost)[:_MOST_DRAWN]
        drawn, years = [w for w in works if w in dearest], [stage.year for stage in result.stages]
        said = [f"These are the {len(drawn)} dearest of {len(works):,}."] * (drawn != works)
        if any(work.new and work.needed_from == "" for work in drawn):
            said.append("Where no mark says when a circuit is first missed, tnep check does.")
        caption, size = " ".join(said), (7, 1.1 + 0.22 * len(drawn))
        yield Chart("timeline", "Timeline", partial(draw_timeline, drawn, years), size, caption)
    yield from _spending_parts(result)
    yield from _by_hand(result)
    for stage in result.stages:
        chart = network_chart(result, stage)
        yield replace(
            chart, name=f"network_{stage.year}", title=f"The network in year {stage.year}"
        )


def assumptions(result: Evaluation) -> Iterator[tuple[str, str]]:
    if not result.stages:
        return
    economics, weights = result.settings["economics"], result.settings["horizon"]["stage_weights"]
    rate = f"{100 * (economics['discount_rate'] or 0):g} % a year"
    words = f"present values in year 0, by {'horizon.stage_weights' if weights else rate}"
    if set(result.costs) - set(model_of(result).capital):
        words += f"; the last stage runs for {economics['life_years']:g} years"
    yield "Costs", words
    yield "Stages", "only these years are checked, and what is built stays"
