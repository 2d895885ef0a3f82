"""What a plan's year comes to: congestion, prices, and the energy produced, spilled and shed."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tnep.case import Case
from tnep.models.economic.omissions import below_least
from tnep.network import TOLERANCE_MW, beyond_rounding
from tnep.network.offers import Market
from tnep.network.opf import Detail
from tnep.network.opf_plain import Outages
from tnep.network.optimal import OptimalFlow
from tnep.problems.outcome import Outcome
from tnep.problems.rows import hour_rows
from tnep.problems.scope import hour_scope

_CURVES, _POINTS = 6, 201
_SAME_PRICE = 1e-6
"""As a share of a usual price."""


def _at_limit(flow: OptimalFlow, circuits: np.ndarray, flow_mw: np.ndarray) -> np.ndarray:
    """By row and corridor; under N-1, also if it would be after some outage."""
    excess = np.maximum(flow_mw - flow.grid.flow_max, flow.grid.flow_min - flow_mw)
    if flow.secure:
        outages = Outages(flow.grid, circuits)
        for row, mw in enumerate(flow_mw):
            excess[row] = np.maximum(
                excess[row], outages.excess_mw(mw).max(axis=0, initial=-np.inf)
            )
    return (excess > -10 * TOLERANCE_MW) & (circuits > 0)


def _duration(mw: np.ndarray, weight: np.ndarray) -> list[float]:
    """What is exceeded for evenly spaced shares of the year."""
    order = np.argsort(-mw, kind="stable")
    order = order[weight[order] > 0]
    at = np.searchsorted(weight[order].cumsum(), np.linspace(0, weight.sum(), _POINTS))
    return (mw[order[at.clip(max=len(order) - 1)]].round(3) + 0).tolist()


def _congestion(
    case: Case, flow: OptimalFlow, circuits: np.ndarray, detail: Detail
) -> dict[str, Any]:
    grid, weight, names = flow.grid, flow.market.weight, case.corridor_names
    # At one price everywhere, a line is at its limit only by a choice among equal dispatches.
    congested = np.ptp(detail.price, axis=1) > _SAME_PRICE * flow.market.price_unit
    hours = np.einsum("r,rc->c", weight * congested, _at_limit(flow, circuits, detail.flow_mw))
    earned, lost = (
        np.einsum("r,rc,rc->c", weight, detail.flow_mw, detail.price[:, bus])
        for bus in (grid.end, grid.start)
    )
    # Between two equal prices, what is left is rounding.
    carried = np.einsum("r,rc->c", weight, np.abs(detail.flow_mw)) * flow.market.price_unit
    rent = circuits * (earned - lost) * (np.abs(earned - lost) > 1e-8 * carried)
    most = circuits * np.abs(detail.flow_mw[weight > 0]).max(axis=0)
    order = [c for c in np.lexsort((-hours, -rent, hours == 0)).tolist() if circuits[c]]
    return {
        "congestion": [
            {"corridor": names[c], "hours_at_limit": hours[c], "rent": rent[c], "most_mw": most[c]}
            for c in order
        ],
        "flow_durations": {
            names[c]: _duration(circuits[c] * detail.flow_mw[:, c], weight)
            for c in order[:_CURVES]
            if hours[c]
        },
    }


def _carriers(case: Case, market: Market, taken_mwh: np.ndarray) -> Iterator[dict[str, Any]]:
    """Only what has a profile counts as spilled when it is not used."""
    own = market.offers["unit"] >= 0
    offers, taken = market.offers[own], taken_mwh[own]
    there = np.einsum("r,ro->o", market.weight, market.offered_mw(slice(None)))[own]
    carrier, varying = case.generators["carrier"][offers["unit"]], offers["profile"] > 0
    carrier = np.where(carrier != "", carrier, np.where(varying, "other, with a profile", "other"))
    for name in sorted(
        set(carrier.tolist()), key=lambda name: (-taken[carrier == name].sum(), name)
    ):
        some = carrier == name
        yield {
            "carrier": name,
            "available_mwh": there[some].sum(),
            "produced_mwh": taken[some].sum(),
            "spilled_mwh": float(beyond_rounding((there - taken)[some & varying].sum().clip(0))),
            "cost": taken[some] @ offers["price"][some],
        }


def _cap_prices(market: Market, price: np.ndarray) -> None:
    """A MW more at a bus costs no more than shedding it."""
    offers, ceiling = market.offers, np.full(price.shape[1], np.inf)
    loads = offers[(offers["unit"] < 0) & (offers["sign"] > 0)]
    ceiling[loads["bus"]] = loads["price"]
    np.minimum(price, ceiling, out=price)


def _prices(case: Case, market: Market, detail: Detail, shed: np.ndarray) -> list[dict[str, Any]]:
    places = 7 - int(np.floor(np.log10(market.price_unit)))
    price, counted = detail.price.round(places) + 0, market.weight > 0
    mean = np.einsum("r,rb->b", market.weight, price) / market.weight.sum()
    shed_mwh = beyond_rounding(np.bincount(market.offers["bus"], shed, len(mean)))
    ends = price[counted].min(axis=0), price[counted].max(axis=0)
    columns = zip(case.bus_ids, mean, *ends, shed_mwh, strict=True)
    keys = "bus", "mean_price", "lowest_price", "highest_price", "shed_mwh"
    return [dict(zip(keys, row, strict=True)) for row in columns]


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    return value.item() if isinstance(value, np.generic) else value


def of_plan(outcome: Outcome, flow: OptimalFlow, before: dict[str, float]) -> dict[str, Any]:
    """`before` holds the running costs with nothing built."""
    case, market, peak = outcome.case, flow.market, outcome.facets.hours.peak
    _, detail = flow.explain(outcome.circuits[0])
    _cap_prices(market, detail.price)
    taken = np.einsum("r,ro->o", market.weight, detail.taken_mw)
    shed, cut = ((market.offers["unit"] < 0) & (market.offers["sign"] == sign) for sign in (1, -1))
    shed_mw, cut_mw = (
        beyond_rounding(detail.taken_mw[:, some].sum(axis=1)) for some in (shed, cut)
    )
    details = {
        "hours": market.weight.sum(),
        "before": before,
        "shed_mwh": market.weight @ shed_mw,
        "shed_hours": market.weight @ (shed_mw > 0),
        "cut_mwh": market.weight @ cut_mw,
        "below_least": below_least(case, outcome.facets.hours, market, detail),
        "carriers": list(_carriers(case, market, taken)),
        "prices": _prices(case, market, detail, taken * shed),
        **_congestion(case, flow, outcome.circuits[0], detail),
    }
    details = hour_scope(outcome, peak) | _plain(details)
    return hour_rows(outcome, market, detail, peak) | {"details": details}
