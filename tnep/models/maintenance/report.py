"""The model's rows in a result, and its part of the report. Table numbers are the paper's."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tnep.models.maintenance import curves
from tnep.models.maintenance.fleet import old_lines, replaced
from tnep.models.maintenance.system import System, surplus_mw
from tnep.network.plain import balanced
from tnep.problems.evaluation import Evaluation, MaintenanceRow, money_spec, money_unit
from tnep.problems.outcome import Outcome
from tnep.problems.rows import bus_rows, corridor_rows, finite, outage_rows
from tnep.rendering.document import Column, Table, table_of
from tnep.rendering.words import counted, some

LABELS = {
    "replacement": "Replacement of old lines",
    "transient_shedding": "Load shed in transient outages",
    "forced_ens": "Energy not supplied, forced outages",
    "planned_ens": "Energy not supplied, planned outages",
    "losses": "Losses",
    "maintenance": "Maintenance",
    "preventive_repair": "Preventive repair",
    "corrective_repair": "Corrective repair",
}


def _line_rows(outcome: Outcome, fleet: np.recarray, rho: np.ndarray) -> tuple[MaintenanceRow, ...]:
    case, k, worn = outcome.case, outcome.operation.k[0], replaced(outcome.case)
    upkeep = curves.costs(fleet, k, rho, np.zeros((len(fleet), 3))).sum(axis=1)
    maintained = curves.rates(fleet, k, 0.0)
    numbers = curves.rates(fleet, k, rho)._asdict() | {
        "age_years": case.corridors["age_years"][fleet.corridor],
        "k": k,
        "k_preventive": 1 / curves.chi(fleet, k),
        "k_corrective": curves.zeta(fleet, fleet.beta_f, k),
        "cost": upkeep,
        "permanent_rate_maintained": maintained.permanent_rate,
        "transient_rate_maintained": maintained.transient_rate,
    }
    return tuple(
        MaintenanceRow(
            corridor=case.corridor_names[fleet.corridor[group]],
            circuits=int(fleet.existing[group]),
            replaced=bool(worn[fleet.corridor[group]]),
            k_max=finite(fleet.k_max[group]) if fleet.curved[group] else None,
            # At k_max a rate is 0, give or take rounding.
            **{name: max(float(values[group]), 0.0) for name, values in numbers.items()},
        )
        for group in np.flatnonzero(old_lines(case)[fleet.corridor] & ~fleet.new)
    )


def rows(outcome: Outcome, system: System) -> dict[str, Any]:
    grid, limits, fleet, found = (
        outcome.facets.network,
        system.limits,
        system.fleet,
        outcome.operation,
    )
    flow, at_stake = found.flow_mw[0], found.at_stake[0]
    surplus = surplus_mw(grid, system, outcome.circuits[0])
    stranded = surplus - balanced(grid, outcome.circuits[0], surplus)
    output = limits.intact_mw - stranded.clip(0)
    rho = curves.loading(fleet, flow[fleet.corridor])
    count = np.where(fleet.new, outcome.new[0, fleet.corridor], fleet.existing)
    priced = count * curves.outage_cost(fleet, found.k[0], rho, at_stake)
    shed = outcome.facets.model.outage_mw(outcome)[0]
    cost = np.bincount(fleet.corridor, priced, len(flow))
    return {
        "buses": bus_rows(outcome, limits.demand_mw, output, (-stranded).clip(0)),
        "corridors": corridor_rows(outcome, flow, replaced(outcome.case)),
        "outages": outage_rows(
            outcome,
            lambda lost: outcome.lps(limits, grid).after(outcome.circuits[0], lost),
            shed,
            cost,
        ),
        "maintenance": _line_rows(outcome, fleet, rho),
    }


def facts(result: Evaluation) -> Iterator[tuple[str, str]]:
    # Below k = 2, maintenance does not shorten outages (eq 39).
    if tended := [line.corridor for line in result.maintenance if line.k >= 2]:
        yield "Extra upkeep", f"{some(tended, 'line', 'lines', most=12)}, with k of 2 or more"


def replacements(result: Evaluation) -> Iterator[Table]:
    if not result.maintenance:
        return
    ages = {line.corridor: line.age_years for line in result.maintenance}
    worn = [corridor for corridor in result.corridors if corridor.replaced]
    sums = [sum(c.replaced for c in worn), sum(c.replacement_cost for c in worn)]
    yield Table(
        "replacements",
        "Lines to replace",
        [
            Column("corridor", "Corridor"),
            Column("age_years", "Age (years)"),
            Column("circuits", "Circuits"),
            Column("cost", f"Cost ({money_unit(result)})", money_spec(result)),
        ],
        [(c.corridor, ages.get(c.corridor), c.replaced, c.replacement_cost) for c in worn],
        "Each would pass its life within the horizon.",
        terminal_rows=50,
        total=["Total", None, *sums] if len(worn) > 1 else [],
    )


def schedule(result: Evaluation) -> Iterator[Table]:
    """Tables V and VII."""
    columns = [
        Column("corridor", "Line"),
        Column("circuits", "Circuits", detail=True),
        Column("age_years", "Age"),
        Column("replaced", "Replaced", detail=True),
        Column("k", "k", ".2f"),
        Column("k_max", "Max k", ".2f"),
        Column("k_preventive", "k prev", ".2f"),
        Column("k_corrective", "k corr", ".2f"),
        Column("permanent_rate_maintained", "Permanent rate, unloaded", detail=True),
        Column("transient_rate_maintained", "Transient rate, unloaded", detail=True),
        Column("permanent_rate", "Perm rate", ".2f"),
        Column("transient_rate", "Trans rate", ".2f"),
        Column("planned_rate", "Plan rate", ".2f"),
        Column("permanent_hours", "Perm hours", ".1f"),
        Column("planned_hours", "Plan hours", ".1f"),
        Column("cost", "Cost", money_spec(result)),
    ]
    caption = (
        "For one circuit. k multiplies the base maintenance cost, and k prev and k corr the costs "
        "of preventive and corrective repair. Rates are permanent, transient and planned outages "
        "a year, and hours the length of one. Cost is maintenance and repair, in "
        f"{money_unit(result)} a year; a replaced line pays none."
    )
    title = "Maintenance of the existing lines"
    if lines := result.maintenance:
        yield table_of("maintenance", title, columns, lines, caption=caption, terminal_rows=50)


def assumptions(result: Evaluation) -> Iterator[tuple[str, str]]:
    operation, losses = result.settings["operation"], result.settings["losses"]
    failing = "existing line circuit" if operation["outages"] == "existing" else "circuit"
    units = "only run back" if operation["recourse"] == "runback" else "be redispatched"
    least = "MW" if operation["shedding"] == "mw" else "cost"
    yield "Outages", f"each {failing} alone; units may {units}; shedding minimises {least}"
    if result.settings["maintenance"]["optimise"]:
        given = f", but given for {counted(len(result.given_k), 'line')}" if result.given_k else ""
        yield "Maintenance", f"k is optimised for each line{given}"
    else:
        yield "Maintenance", "none, so lines keep their base outage rates"
    price = f"{losses['price_per_mwh']:g} {money_unit(result)}/MWh"
    yield "Losses", f"{price}, at a loss factor of {losses['factor']:g}"
