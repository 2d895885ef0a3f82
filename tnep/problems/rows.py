"""The rows of an `Evaluation` that every model has, from the outcome of one plan."""

from typing import Any

import numpy as np

from tnep.network import TOLERANCE_MW, beyond_rounding
from tnep.network.plain import Contingencies, overload_mw
from tnep.problems.evaluation import BusRow, CorridorRow, OutageRow
from tnep.problems.outcome import Outcome

_LOCATED = 30


def finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def bus_rows(outcome: Outcome, output_mw: np.ndarray, shed_mw: np.ndarray) -> tuple[BusRow, ...]:
    table, load = outcome.case.buses, outcome.facets.grid.demand_mw
    amounts = (mw.tolist() for mw in (load, beyond_rounding(output_mw), beyond_rounding(shed_mw)))
    places = (map(finite, table[axis]) for axis in "xy")
    return tuple(BusRow(*row) for row in zip(outcome.case.bus_ids, *amounts, *places, strict=True))


def corridor_rows(
    outcome: Outcome, flow_mw: np.ndarray, worn: np.ndarray
) -> tuple[CorridorRow, ...]:
    case, grid = outcome.case, outcome.facets.grid
    circuits, new = outcome.circuits[0], outcome.new[0]
    table, renewed = case.corridors, grid.existing * worn
    limit = np.abs(np.where(flow_mw >= 0, grid.flow_max, grid.flow_min))
    cost, renewal = new * table.get("cost", 0.0), renewed * table.get("replacement_cost", 0.0)
    overload, kinds = beyond_rounding(overload_mw(grid, circuits, flow_mw)), table["kind"]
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
        )
        for row in np.flatnonzero(circuits)
    )


def outage_rows(
    outcome: Outcome, lps: Contingencies, shed_mw: np.ndarray, cost: np.ndarray | None
) -> tuple[OutageRow, ...]:
    case, circuits, rows = outcome.case, outcome.circuits[0], []
    order = np.lexsort((-shed_mw, -(shed_mw if cost is None else cost)))
    for place, row in enumerate(order[shed_mw[order] > TOLERANCE_MW].tolist()):
        buses = {}
        if place < _LOCATED:
            lost = lps.after(circuits, row)
            buses = {
                case.bus_ids[b]: float(mw) for b, mw in zip(lost.buses, lost.shed_mw, strict=True)
            }
        price = None if cost is None else float(cost[row])
        rows.append(OutageRow(case.corridor_names[row], float(shed_mw[row]), price, buses))
    return tuple(rows)


def shedding_rows(outcome: Outcome) -> dict[str, Any]:
    """`buses`, `corridors` and `outages`, at the dispatch that sheds least."""
    lps, circuits = outcome.lps(outcome.facets.limits), outcome.circuits[0]
    outage_mw, intact = outcome.shortfall.outage_mw[0], lps.intact(circuits)
    if outcome.shortfall.intact_mw[0] > TOLERANCE_MW and outage_mw.any():
        # What is shed with no outage, by units as free as after one, is no outage's doing.
        anyway = lps.after(circuits, None).total_mw
        outage_mw = outage_mw * (outage_mw > anyway * (1 + 1e-7) + TOLERANCE_MW)
    return {
        "buses": bus_rows(outcome, intact.output_mw, intact.shed_mw),
        "corridors": corridor_rows(outcome, intact.flow_mw, np.zeros(len(circuits), dtype=bool)),
        "outages": outage_rows(outcome, lps, outage_mw, None),
    }
