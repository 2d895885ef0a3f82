"""The report of `tnep market`."""

from dataclasses import astuple
from functools import partial

import numpy as np

from tnep.appraisal.contract import Dispatch
from tnep.appraisal.market import MarketResult
from tnep.rendering.document import Chart, Column, Table
from tnep.rendering.report import Report
from tnep.rendering.style import BLUE, GREY, RED, Figure
from tnep.rendering.words import grown, growth

_POOL = (
    ("Commitment", "units under a contract, then the rest in bid order; no other unit helps"),
    ("Left out", "the network, start-up times and minimum outputs"),
)


def _units(result: MarketResult) -> Table:
    hours, count = np.array(result.periods.hours), np.array(result.periods.units)
    columns = [
        Column("name", "Unit"),
        Column("owner", "Owner"),
        Column("p_max_mw", "MW", ",.6g"),
        Column("forced_outage_rate", "Outage rate", ".3f"),
        Column("bid_per_mwh", f"Bid ({result.money}/MWh)", ",.2f"),
    ]
    columns = [c for c in columns if any(unit[c.key] not in ("", None) for unit in result.offers)]
    rows = [
        [*(unit[column.key] for column in columns), float(hours @ (count > n))]
        for n, unit in enumerate(result.offers)
    ]
    columns.append(Column("hours_committed", "Hours committed", ",.0f"))
    return Table("units", "Units in their order of commitment", columns, rows, terminal_rows=40)


def _periods(result: MarketResult) -> Table:
    columns = [
        Column("period", "Period"),
        Column("hours", "Hours", ",.6g"),
        Column("demand_mw", "Demand (MW)", ",.2f"),
        Column("units", "Units"),
        Column("committed_mw", "Committed (MW)", ",.6g"),
        Column("price_per_mwh", f"Price ({result.money}/MWh)", ",.2f"),
        Column("lolp", "LOLE (h/h)", ".5f"),
        Column("epns_mw", "EENS (MWh/h)", ".5f"),
    ]
    periods = zip(*astuple(result.periods), strict=True)
    rows = [(n, *row) for n, row in enumerate(periods, result.hour or 1)]
    return Table("periods", "Each hour or step of the load", columns, rows, terminal_rows=0)


def _draw(result: MarketResult, figure: Figure) -> None:
    periods = result.periods
    order = np.argsort(periods.demand_mw)[::-1]
    edges = np.cumsum([0, *np.array(periods.hours)[order]])
    power, risk = figure.subplots(2, sharex=True)
    for axes, values, colour, label in (
        (power, periods.committed_mw, GREY, "committed"),
        (power, periods.demand_mw, BLUE, "demand"),
        (risk, periods.epns_mw, RED, None),
    ):
        axes.step(edges, np.array(values)[[order[0], *order]], color=colour, label=label)
    power.set(ylabel="MW")
    power.legend()
    risk.set(xlabel="Hours, from the highest demand down", ylabel="EENS (MWh/h)")
    risk.set_ylim(bottom=0)


def _contract(dispatch: Dispatch, money: str) -> Table:
    profit = dispatch.profit_per_mwh
    columns = [
        Column("name", "Unit"),
        Column("profit_per_mwh", f"Profit ({money}/MWh)", ",.2f"),
        Column("output_mw", "Output (MW)", ",.6g"),
        Column("profit_per_hour", f"Profit ({money}/h)", ",.1f"),
    ]
    rows = [(n, profit[n], mw, profit[n] * mw + 0.0) for n, mw in dispatch.output_mw.items()]
    title = f"Output for the contract at {dispatch.price_per_mwh:,.6g} {money}/MWh"
    return Table("contract", title, columns, rows)


def describe(result: MarketResult) -> Report:
    answers, facts, periods = [], [], result.periods
    parts: list[Table | Chart] = []
    if result.lole is not None:
        demand = f"{max(periods.demand_mw):,.6g} MW"
        if result.hours == 1:
            when = f"In hour {result.hour}" if result.hour else "In one hour"
            answers.append(f"{when}, LOLE is {result.lole:.5f} h and EENS {result.eens:.5f} MWh.")
        else:
            answers.append(
                f"Over {result.hours:,.0f} hours, LOLE is {result.lole:,.2f} h and EENS "
                f"{result.eens:,.2f} MWh."
            )
        peak = "" if len(periods.hours) == 1 else " at the peak"
        facts += [
            (f"Demand{peak}", f"{demand}, plus {100 * result.reserve:g} % reserve"),
            (f"Committed{peak}", f"{result.committed_mw:,.6g} MW: {', '.join(result.committed)}"),
        ]
        if not peak and periods.price_per_mwh[0] is not None:
            facts.append(("Price", f"{periods.price_per_mwh[0]:,.2f} {result.money}/MWh"))
        if result.hours_short_of_reserve:
            answers.append(
                "All the units together fall short of demand plus reserve for "
                f"{result.hours_short_of_reserve:,.6g} h."
            )
        parts += [_units(result), _periods(result)]
        if peak:
            parts.append(Chart("commitment", "Commitment and risk", partial(_draw, result), (7, 5)))
    if dispatch := result.contract:
        answers.append(
            f"The best dispatch of the {dispatch.demand_mw:,.6g} MW contract earns "
            f"{dispatch.profit_per_hour:,.1f} {result.money}/h."
        )
        parts.append(_contract(dispatch, result.money))
    assumptions = [*_POOL] if result.lole is not None else []
    assumptions += [growth({"horizon": result.horizon}, result.notes)] if result.horizon else []
    answer = " ".join(answers) + grown(result.horizon)
    title = f"Market operation of {result.case}"
    return Report(title, answer, facts, parts, result.notes, assumptions)
