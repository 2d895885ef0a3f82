"""The units' costs as offers at constant prices, and what the hours cost with no network."""

from typing import Any

import numpy as np

from tnep.case import Case
from tnep.case.cells import cost_points
from tnep.errors import InputError, gathering, warn
from tnep.network.dispatch import cost_segments
from tnep.network.hours import Hours
from tnep.network.offers import OFFER, Market, offers_of

_QUADRATIC_ERROR, _MOST_PIECES = 1e-4, 1000
_CELLS = 1_000_000


def merit_order_cost(market: Market) -> np.ndarray:
    """By row, for an hour. No network makes it cheaper."""
    offers, rows = market.offers, len(market.weight)
    order = np.argsort(offers["price"], kind="stable")
    order, cost, step = order[offers["sign"][order] > 0], np.zeros(rows), 1 + _CELLS // len(offers)
    for some in (slice(first, first + step) for first in range(0, rows, step)):
        mw, demand = market.offered_mw(some)[:, order], market.demand_mw(some).sum(axis=1)
        taken = np.clip(demand[:, None] - (mw.cumsum(axis=1) - mw), 0, mw)
        cost[some] = np.einsum("ro,o->r", taken, offers["price"][order])
    return cost


def _pieces(case: Case, unit: int, most_mw: float, error: float) -> tuple[np.ndarray, np.ndarray]:
    """Their prices, and the outputs that bound them. A parabola is missed by at most `error`."""
    units, scale = case.generators, case.settings.horizon.generation_scale
    if units["cost_curve"][unit]:
        prices, ends = cost_segments(case, unit)
        return prices, (scale * ends).clip(0)
    linear, quadratic = units["cost_c1"][unit], np.nan_to_num(units["cost_c2"][unit]) / scale
    count = np.clip(np.ceil(most_mw * np.sqrt(quadratic / (4 * error))), 1, _MOST_PIECES)
    ends = np.linspace(0, most_mw, int(count) + 1)
    return linear + quadratic * (ends[1:] + ends[:-1]), np.r_[ends[:-1], np.inf]


def _offers(case: Case, hours: Hours, error: float) -> np.ndarray:
    """Like units with one price make one offer."""
    most = hours.unit_mw * hours.shares.max(axis=0)[hours.unit_profile]
    found, carriers = dict[object, np.ndarray](), case.generators["carrier"]
    for unit in np.flatnonzero(most).tolist():
        prices, ends = _pieces(case, unit, most[unit], error)
        bus, profile = hours.unit_bus[unit], hours.unit_profile[unit]
        like = unit if len(prices) > 1 else (bus, profile, prices[0], carriers[unit])
        own: dict[str, Any] = {
            "price": prices,
            "start_mw": ends[:-1],
            "width_mw": np.diff(ends),
            "unit": unit,
        }
        found.setdefault(like, offers_of(np.full(len(prices), bus), profile=profile, **own))
        found[like]["mw"] += hours.unit_mw[unit]
    return np.concatenate([np.zeros(0, OFFER), *found.values()], dtype=OFFER)


def _check(case: Case, hours: Hours) -> np.ndarray:
    """The price of shedding, by bus."""
    units, problems = case.generators, list[str]()
    with gathering(problems):
        why = "the economic model needs each unit's cost, which may be 0"
        units.need("cost_c1", why, ~units.filled("cost_curve") & (units["p_max_mw"] > 0))
    with gathering(problems):
        why, loaded = "the economic model sheds load at that price", case.buses["load_mw"] > 0
        case.buses.need("ens_forced", why, loaded)
    if problems:
        raise InputError(*problems)
    for unit in np.flatnonzero(units.filled("cost_curve")).tolist():
        mw, cost = np.diff(cost_points(units["cost_curve"][unit]), axis=0).T
        if (cost_segments(case, unit)[0] - cost / mw > 1e-3 * np.abs(cost / mw)).any():
            warn(f"{units.place(unit, 'cost_curve')}: not convex; its slope is kept from falling")
    return case.buses.get("ens_forced", case.buses.get("ens_forced", 0.0).max())


def build_market(case: Case, hours: Hours) -> Market:
    """Parabolas are cut finer until, together, they are within 0.01 % of the cost of generation."""
    price, error = _check(case, hours), np.inf
    quadratic = np.count_nonzero(case.generators.get("cost_c2", 0.0))
    rows = hours.weight, hours.shares, hours.load_mw, hours.fixed_mw, hours.bus_profile
    while True:
        market = Market(*rows, _offers(case, hours, error))
        if not (quadratic and len(market.offers)):
            return market.with_shedding(price)
        cost = abs(np.average(merit_order_cost(market), weights=hours.weight))
        allowed = max(_QUADRATIC_ERROR * cost / quadratic, 1e-12)
        if error <= allowed:
            return market.with_shedding(price)
        error = 0.8 * allowed
