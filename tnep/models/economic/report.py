"""The model's part of the report."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from tnep.models.economic.charts import draw_durations, draw_prices
from tnep.problems.evaluation import Evaluation, money_spec, money_unit, total_unit
from tnep.rendering.document import Chart, Column, Table

LABELS = {"generation": "Generation", "shedding": "Load shed"}


def answer(result: Evaluation) -> Iterator[str]:
    details, unit = result.details, money_unit(result)
    if result.plan:
        saved = sum(details["before"].values()) - sum(result.costs[name] for name in LABELS)
        change = f"{abs(saved):{money_spec(result)}} {unit}/yr {'less' if saved >= 0 else 'more'}"
        yield f"It costs {change} to operate than the network as it stands."
    if details["shed_mwh"]:
        energy, hours = (
            Column("", "", ",.4g").show(details[k]) for k in ("shed_mwh", "shed_hours")
        )
        yield f"Load is shed in {hours} h a year, {energy} MWh in all."
    else:
        yield "No load is shed."
    if details["cut_mwh"]:
        yield f"{details['cut_mwh']:,.6g} MWh of fixed injections are cut, priced as load shed."


def _table(
    name: str, title: str, columns: Sequence[Column], rows: list[dict[str, Any]], **more: Any
) -> Table:
    return Table(name, title, columns, [[row.get(c.key) for c in columns] for row in rows], **more)


def _before_and_after(result: Evaluation) -> Table:
    before, spec, unit = result.details["before"], money_spec(result), total_unit(result)
    after = {name: result.costs[name] for name in LABELS}
    rows = [("Building", 0.0, result.costs["lines"] + result.costs["substations"])]
    rows += [(label, before[name], after[name]) for name, label in LABELS.items()]
    rows.append(("Total", sum(row[1] for row in rows), sum(row[2] for row in rows)))
    *changes, total = [(*row, row[2] - row[1]) for row in rows]
    columns = [
        Column("term", "Term"),
        Column("before", f"Nothing built ({unit})", spec),
        Column("after", "With the plan", spec),
        Column("change", "Change", spec),
    ]
    return Table("before_after", "Before and after", columns, changes, total=total)


def _energy(result: Evaluation) -> Table:
    columns = [
        Column("carrier", "Carrier"),
        Column("available_mwh", "Available (MWh)", ",.0f"),
        Column("produced_mwh", "Supplied (MWh)", ",.0f"),
        Column("spilled_mwh", "Spilled (MWh)", ",.0f"),
        Column("cost", f"Cost ({money_unit(result)})", money_spec(result)),
    ]
    shed = {"produced_mwh": result.details["shed_mwh"], "cost": result.costs["shedding"]}
    name = "load shed" + ", and injections cut" * bool(cut := result.details["cut_mwh"])
    rows = [*result.details["carriers"], {"carrier": name, "spilled_mwh": cut or None} | shed]
    caption = (
        "Spilled energy is what units with a profile could have given and did not. Where units "
        "cost the same, the split between them is one of several."
    )
    return _table("energy", "A year's energy, by carrier", columns, rows, caption=caption)


def _congestion(result: Evaluation) -> Table:
    columns = [
        Column("corridor", "Corridor"),
        Column("name", "Name"),
        Column("hours_at_limit", "Hours at its limit", ",.0f"),
        Column("rent", f"Congestion rent ({money_unit(result)}/yr)", money_spec(result)),
        Column("most_mw", "Highest flow (MW)", ",.1f"),
    ]
    names = {corridor.corridor: corridor.name for corridor in result.corridors}
    rows = [row | {"name": names[row["corridor"]]} for row in result.details["congestion"]]
    caption = "The rent is the flow times the difference between the prices at its ends."
    if "left_out" in result.details:
        caption += " A corridor also counts as at its limit if it would be after an outage."
    shown = min(sum(row["hours_at_limit"] > 0 for row in rows), 10)
    return _table("congestion", "Congestion", columns, rows, caption=caption, terminal_rows=shown)


def _prices(result: Evaluation) -> Table:
    columns = [
        Column("bus", "Bus"),
        Column("name", "Name"),
        Column("mean_price", f"Mean ({money_unit(result)}/MWh)", ",.5g"),
        Column("lowest_price", "Lowest", ",.5g"),
        Column("highest_price", "Highest", ",.5g"),
        Column("shed_mwh", "Load shed (MWh)", ",.1f"),
    ]
    pairs = zip(result.details["prices"], result.buses, strict=True)
    rows = [row | {"name": bus.name} for row, bus in pairs]
    return _table("prices", "Prices at each bus", columns, rows, terminal_rows=0, folded=True)


def sections(result: Evaluation) -> Iterator[Table | Chart]:
    if result.plan:
        yield _before_and_after(result)
    yield _energy(result)
    yield _congestion(result)
    caption = "The mean over the year of what one more MWh of load would cost at each bus."
    yield Chart("prices", "The price map", partial(draw_prices, result), (7.5, 6), caption)
    yield _prices(result)
    if curves := result.details["flow_durations"]:
        caption = "Of the corridors with most rent. A dashed line marks the rating of all circuits."
        size = 7.5, 0.6 + 2.1 * ((len(curves) + 2) // 3)
        title = "Flow duration curves"
        yield Chart("flow_durations", title, partial(draw_durations, result), size, caption)


def assumptions(result: Evaluation) -> Iterator[tuple[str, str]]:
    yield "Hours", "each is dispatched alone, with no storage, ramps, commitment or least output"
    if result.settings["operation"]["security"] == "none" and not result.reliability:
        yield "Security", "the intact network only; no outage is tested"
