"""What a report says in defence of a plan: its reasons, contingencies and margin."""

from collections.abc import Iterator, Sequence
from typing import Any

from tnep.problems.evaluation import Evaluation, money_spec, total_unit
from tnep.problems.naming import Naming
from tnep.rendering.document import Cell, Column, Table
from tnep.rendering.words import counted, in_mw, in_year, some
from tnep.reports.plan import basis
from tnep.review.result import Check, Margin

OUTAGE, ELEMENT = Column("outage", "Outage"), Column("corridor", "Overloaded")
INTACT, _MOST_LISTED = "none", 12


def spur_advice(result: Evaluation) -> Iterator[str]:
    spurs, circuits = len(result.details.get("doubled_spurs", ())), sum(result.plan.values())
    if 2 * spurs > circuits:
        share = f"{spurs:,} of the {circuits:,} new circuits only double radial spurs"
        yield (
            f"{share if circuits > 1 else 'The new circuit only doubles a radial spur'}; if your "
            "rules do not secure those, set operation.radials = exempt."
        )


def margin_words(margin: Margin, names: Naming) -> str:
    amount = f"{100 * margin.share:,.1f} % more load ({margin.mw:,.1f} MW at the peak)"
    amount = amount if margin.share else "under 0.1 % more load"
    amount += " if the units grow alike" * margin.dispatch_grows
    beyond = f". Without growth the units run out at {100 * margin.reserve:,.1f} %"
    beyond *= margin.share > margin.reserve
    if margin.cause == "none":
        return f"over {amount}{beyond}"
    end = "units run out" if margin.cause == "generation" else "network fails"
    return f"{amount}; then the {end} {names.when(margin.outage)}{beyond}"


def facts(result: Check) -> Iterator[tuple[str, str]]:
    if result.margin:
        yield (
            "Margin" + f", least in year {result.margin.year}" * bool(result.stages),
            margin_words(result.margin, Naming(result.buses, result.corridors)),
        )


def reasons(result: Check) -> Iterator[Table]:
    columns = [
        Column("corridor", "Corridor"),
        Column("words", "With one circuit fewer"),
        Column("feasible", "Feasible", detail=True),
        Column("violation_mw", "Violation (MW)", detail=True),
        Column("total_cost", f"Total cost ({total_unit(result)})", money_spec(result), detail=True),
        Column("outage", "Outage", detail=True),
        Column("limit", "Overloaded", detail=True),
        Column("loading", "Loading", ".0%", detail=True),
        Column("shed_mw", "Shed (MW)", detail=True),
    ]
    rows: list[tuple[Cell, ...]] = [
        (r.corridor, r.words, r.feasible, r.violation_mw, r.total_cost, r.outage)
        + ((r.limits[0], r.loadings[0], r.shed_mw) if r.limits else (None, None, r.shed_mw))
        for r in result.reasons or ()
    ]
    if result.stages:
        columns.insert(0, Column("year", "Year", "d"))
        rows = [(r.year, *row) for r, row in zip(result.reasons or (), rows, strict=True)]
    caption = "Each is the plan priced again, with every other circuit in place."
    if rows:
        yield Table("reasons", "Why each is needed", columns, rows, caption, 30)


def _titled(columns: list[Column], rows: list[list[Cell]], names: Naming) -> dict[str, Any]:
    """With any names of the outage and of the element, which are the first two columns."""
    for place in (1, 0):
        column = columns[place]
        find = names.bus_title if column.key == "bus" else names.title
        if any(titles := [find(str(row[place])) for row in rows]):
            columns = [
                *columns[: place + 1],
                Column(f"{column.key}_name", "Name"),
                *columns[place + 1 :],
            ]
            rows = [
                [*r[: place + 1], title, *r[place + 1 :]]
                for r, title in zip(rows, titles, strict=True)
            ]
    return {"columns": columns, "rows": rows}


def worst_then_all(
    name: str,
    title: str,
    columns: list[Column],
    rows: list[list[Cell]],
    caption: str,
    names: Naming,
) -> Iterator[Table]:
    """Rows come worst first. Each element's worst outage is shown, and the rest are for files."""
    rows = [[row[0] or INTACT, *row[1:]] for row in rows]
    worst = [*{(row[0] == INTACT, row[1]): row for row in reversed(rows)}.values()]
    first = {id(row) for row in worst}
    worst = [row for row in rows if id(row) in first]
    if len(worst) < len(rows):
        caption += f" Only the worst outage for each is shown; all_{name} has {len(rows):,} rows."
    yield Table(
        name, title, **_titled(columns, worst, names), caption=caption, terminal_rows=_MOST_LISTED
    )
    if len(worst) < len(rows):
        every = _titled(columns, rows, names)
        yield Table(f"all_{name}", f"{title}: every row", **every, terminal_rows=0, folded=True)


def shown(result: Check) -> str:
    assert result.basis
    hour = result.basis
    return f"This is {hour.hour}, with {in_mw(hour.load_mw)} of load. Dispatch: {hour.dispatch}."


def _caveats(result: Check) -> Iterator[str]:
    assert result.basis
    yield "Nothing is shed or moved after a circuit is lost, and the emergency ratings then hold."
    if result.settings["operation"]["security"] == "none":
        yield "The plan is not asked to survive outages."
    elif not basis.is_preventive(result):
        how = "move" if basis.is_corrective(result) else "run back"
        yield f"Its N-1 lets the units {how} afterwards, so a feasible plan can have rows here."
    unserved = result.basis.unserved_mw, result.basis.unserved_without_plan_mw * bool(result.plan)
    for mw, network in zip(unserved, ("", " without the plan"), strict=True):
        if mw:
            yield f"{in_mw(mw)} of load is left out{network}, as its island lacks the output."
    if result.basis.omitted:
        yield f"{result.basis.omitted:,} lesser rows are left out."


def contingencies(result: Check) -> Iterator[Table]:
    if result.overloads is None:
        return
    names, planned = Naming(result.buses, result.corridors), bool(result.plan)
    found = [*result.overloads, *(result.relieved or ())]
    found.sort(key=lambda o: -round(max(o.loading or 0, o.without_plan or 0), 9))
    # What the plan leaves overloaded must not hide behind a worse row that it mends.
    found.sort(key=lambda o: (bool(o.outage), not (o.loading or 0) > 1 + 1e-9))
    columns = [
        OUTAGE,
        ELEMENT,
        Column("without_plan", "Without the plan", ".1%", detail=not planned),
    ]
    columns.append(Column("loading", "With the plan" if planned else "Loading", ".1%"))
    rows: list[list[Cell]] = [[o.outage, o.corridor, o.without_plan, o.loading] for o in found]
    caption = " ".join([shown(result), *_caveats(result)])
    yield from worst_then_all(
        "contingencies", "Overloads before any shedding", columns, rows, caption, names
    )
    columns = [OUTAGE, Column("buses", "Cuts off"), Column("load_mw", "Load (MW)", ",.1f")]
    columns += [Column("output_mw", "Output (MW)", ",.1f")]
    columns += [
        Column("without_plan", "Without the plan"),
        Column("with_plan", "With the plan"),
    ] * planned
    rows = [
        [
            s.outage,
            _buses(s.buses, names),
            s.load_mw,
            s.output_mw,
            *[s.without_plan, s.with_plan] * planned,
        ]
        for s in result.splits or ()
    ]
    if rows:
        yield Table("splits", "Outages that split the network", columns, rows, terminal_rows=5)


def _buses(buses: Sequence[str], names: Naming) -> str:
    return some([*map(names.bus, buses)], "bus", "buses")


def contingency_facts(result: Check) -> Iterator[tuple[str, str]]:
    """An empty table is not shown, so this says that it was made."""
    if result.basis and not (result.overloads or result.relieved):
        outages = counted(result.basis.outages, "outage")
        yield (
            "Overloads" + f", {in_year(result.settings)}" * bool(result.stages),
            f"none, intact or in {outages}. {shown(result)}",
        )
