"""The rows of an `Evaluation` that every model has, from the outcome of one plan."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from tnep.network import TOLERANCE_MW, beyond_rounding
from tnep.network.offers import Market
from tnep.network.opf import Detail
from tnep.network.plain import Contingencies, Lost, Shedding, overload_mw
from tnep.network.proved import contingencies
from tnep.problems.evaluation import BusRow, CorridorRow, OutageRow
from tnep.problems.outcome import Outcome
from tnep.problems.scope import hour_scope

_LOCATED = 30


def finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def bus_rows(
    outcome: Outcome, load_mw: np.ndarray, output_mw: np.ndarray, shed_mw: np.ndarray
) -> tuple[BusRow, ...]:
    case, table = outcome.case, outcome.case.buses
    amounts = (mw.tolist() for mw in (load_mw, *map(beyond_rounding, (output_mw, shed_mw))))
    places = (*(map(finite, table[axis]) for axis in "xy"), table["name"].tolist())
    rated = case.grown.generators["p_max_mw"]
    places += (outcome.facets.grid.by_bus(rated).tolist(),)
    return tuple(BusRow(*row) for row in zip(outcome.case.bus_ids, *amounts, *places, strict=True))


def corridor_rows(
    outcome: Outcome, flow_mw: np.ndarray, worn: np.ndarray | bool = False
) -> tuple[CorridorRow, ...]:
    case, grid = outcome.case, outcome.facets.grid
    circuits, new = outcome.circuits[0], outcome.new[0]
    table, renewed = case.corridors, grid.existing * worn
    limit = np.abs(np.where(flow_mw >= 0, grid.flow_max, grid.flow_min))
    cost, renewal = new * table.get("cost", 0.0), renewed * table.get("replacement_cost", 0.0)
    overload, kinds = beyond_rounding(overload_mw(grid, circuits, flow_mw)), table["kind"]
    names = table["name"]
    return tuple(
        CorridorRow(
            corridor=case.corridor_names[row],
            from_bus=case.bus_ids[grid.start[row]],
            to_bus=case.bus_ids[grid.end[row]],
            kind=str(kinds[row]) or "line",
            existing=int(grid.existing[row]),
            new=int(new[row]),
            replaced=int(renewed[row]),
            cost=float(cost[row]),
            replacement_cost=float(renewal[row]),
            flow_mw=float(circuits[row] * flow_mw[row]),
            limit_mw=finite(circuits[row] * limit[row]),
            loading=float(abs(flow_mw[row]) / max(limit[row], TOLERANCE_MW)),
            overload_mw=float(overload[row]),
            name=str(names[row]),
        )
        for row in np.flatnonzero(circuits)
    )


def outage_rows(
    outcome: Outcome,
    locate: Callable[[int], Lost],
    shed_mw: np.ndarray,
    cost: np.ndarray | None,
) -> tuple[OutageRow, ...]:
    """`locate` says where an outage sheds, in its worst hour."""
    case, rows = outcome.case, []
    order = np.lexsort((-shed_mw, -(shed_mw if cost is None else cost)))
    for place, row in enumerate(order[shed_mw[order] > TOLERANCE_MW].tolist()):
        buses = {}
        if place < _LOCATED:
            lost = locate(row)
            buses = {
                case.bus_ids[b]: float(mw) for b, mw in zip(lost.buses, lost.shed_mw, strict=True)
            }
        price = None if cost is None else float(cost[row])
        rows.append(OutageRow(case.outage_names[row], float(shed_mw[row]), price, buses))
    return tuple(rows)


def hour_rows(outcome: Outcome, market: Market, detail: Detail, row: int) -> dict[str, Any]:
    """`buses` and `corridors`, in one row of an optimal flow."""
    offers, demand = market.offers, market.demand_mw(row)
    mw, shed = detail.taken_mw[row] * offers["sign"], offers["unit"] < 0
    by_bus = (np.bincount(offers["bus"], mw * some, len(demand)) for some in (~shed, shed))
    return {
        "buses": bus_rows(outcome, demand, *by_bus),
        "corridors": corridor_rows(outcome, detail.flow_mw[row]),
    }


def _at_set_flows(outcome: Outcome, row: int, best: Shedding) -> Shedding:
    """The links are shown at their `set_mw`, unless moving them sheds less."""
    grid, held = outcome.facets.grid, outcome.case.corridors.get("set_mw", 0.0)
    if not grid.link.any():
        return best
    low, high = (np.where(grid.link, held, limit) for limit in (grid.flow_min, grid.flow_max))
    lps = Contingencies(replace(grid, flow_min=low, flow_max=high), outcome.facets.hourly.of(row))
    found = lps.intact(outcome.circuits[0])
    good = found.total_mw <= best.total_mw + TOLERANCE_MW / 10 and not found.overload_mw
    return found if good else best


def shedding_rows(outcome: Outcome) -> dict[str, Any]:
    """`buses`, `corridors` and `outages`, at the dispatch that sheds least in the worst hour."""
    facets, circuits = outcome.facets, outcome.circuits[0]
    ((intact_mw,), (outage_mw,)), (intact_row,), (outage_row,) = outcome.verdict
    adequacy, short, count = facets.adequacy, intact_mw > TOLERANCE_MW, len(circuits)
    shown = int(intact_row) if short else facets.peak

    @cache
    def lps(row: int) -> Contingencies:
        own = facets.limits if adequacy.simple else None
        return outcome.lps(own) if own else contingencies(facets.grid, facets.hourly.of(row))

    def locate(lost: int) -> Lost:
        row = int(outage_row[lost])
        if lost < count:
            return lps(row).after(circuits, lost)
        assert adequacy.units
        return Lost.of(adequacy.units.shedding(circuits, row, lost - count))

    is_unit, blamed = np.arange(len(outage_mw)) >= count, list[OutageRow]()
    if facets.security == "preventive":
        if outage_mw[worst := outage_mw[:count].argmax()] > TOLERANCE_MW:
            shown, name = int(outage_row[worst]), outcome.case.corridor_names[worst]
            blamed = [OutageRow(name, float(outage_mw[worst]), None, {})]
        flow, outage_mw = adequacy.secure_flow.within(np.array([shown])), outage_mw * is_unit
        rows = hour_rows(outcome, flow.market, flow.explain(circuits)[1], 0)
    else:
        intact = _at_set_flows(outcome, shown, lps(shown).intact(circuits))
        demand = facets.hourly.demand_mw[shown]
        rows = {"buses": bus_rows(outcome, demand, intact.output_mw, intact.shed_mw)}
        rows["corridors"] = corridor_rows(outcome, intact.flow_mw)
    for row in np.unique(outage_row[outage_mw > 0]).tolist() if short else ():
        # What is shed with no outage, by units as free as after one, is no outage's doing.
        anyway = lps(row).after(circuits, None).total_mw
        outage_mw = outage_mw * (
            (outage_mw > anyway * (1 + 1e-7) + TOLERANCE_MW) | (outage_row != row) | is_unit
        )
    return rows | {
        "outages": (*blamed, *outage_rows(outcome, locate, outage_mw, None)),
        "details": hour_scope(outcome, shown),
    }
