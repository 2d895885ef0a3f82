"""The units' costs as offers at constant prices, and what the hours cost with no network."""

from collections import defaultdict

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


def _pieces(case: Case, units: list[int], most_mw: float, error: float) -> tuple[np.ndarray, ...]:
    """Of like units together: prices, and the outputs between which they hold.

    A chord of width w misses a parabola by c2 w^2 / 4. That may be `error`, and half of
    `_QUADRATIC_ERROR` of the units' own cost.
    """
    table, unit = case.grown.generators, units[0]
    scale = len(units)
    if table["cost_curve"][unit]:
        prices, ends = cost_segments(case, unit)
        return prices, (scale * ends).clip(0)
    linear, quadratic = table["cost_c1"][unit], np.nan_to_num(table["cost_c2"][unit]) / scale
    ends, narrowest = np.zeros(1), most_mw / _MOST_PIECES
    while ends[-1] < most_mw or len(ends) < 2:
        allowed = error + _QUADRATIC_ERROR / 2 * max(linear, 0) * ends[-1]
        width = max(2 * np.sqrt(allowed / quadratic), narrowest) if quadratic else np.inf
        ends = np.append(ends, min(ends[-1] + width, most_mw))
    return linear + quadratic * (ends[1:] + ends[:-1]), np.r_[ends[:-1], np.inf]


def alike(case: Case, hours: Hours) -> list[list[int]]:
    """The units that can share their offers. At one price, they need not be of one size."""
    table, found = case.grown.generators, defaultdict(list)
    curved = (table["cost_c2"] > 0) | table.filled("cost_curve")
    costs = table.get("cost_c1", 0.0), table.get("cost_c2", 0.0), table["cost_curve"]
    traits = hours.unit_bus, hours.unit_profile, table["carrier"], hours.unit_mw * curved, *costs
    for unit in np.flatnonzero(hours.unit_mw).tolist():
        found[tuple(trait[unit] for trait in traits)].append(unit)
    return list(found.values())


def _offers(case: Case, hours: Hours, groups: list[list[int]], error: float) -> np.ndarray:
    found, highest = [np.zeros(0, OFFER)], hours.shares.max(axis=0)
    for units in groups:
        unit, mw, profile = units[0], hours.unit_mw[units].sum(), hours.unit_profile[units[0]]
        prices, ends = _pieces(case, units, mw * highest[profile], error)
        bus, pieces = np.full(len(prices), hours.unit_bus[unit]), (ends[:-1], np.diff(ends))
        found.append(offers_of(bus, price=prices, mw=mw, profile=profile, unit=unit))
        found[-1]["start_mw"], found[-1]["width_mw"] = pieces
    return np.concatenate(found, dtype=OFFER)


def _check(case: Case, hours: Hours) -> np.ndarray:
    """The price of shedding, by bus."""
    units, problems = case.grown.generators, list[str]()
    with gathering(problems):
        why = "the economic model needs each unit's cost, which may be 0"
        units.need("cost_c1", why, ~units.filled("cost_curve") & (units["p_max_mw"] > 0))
    with gathering(problems):
        why = (
            "the economic model sheds load at that price, which defaults.buses.ens_forced can give"
        )
        loaded = (hours.load_mw > 0) | (hours.fixed_mw > 0)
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
    price, groups, error = _check(case, hours), alike(case, hours), np.inf
    quadratic = sum(case.generators["cost_c2"][units[0]] > 0 for units in groups)
    rows = hours.weight, hours.shares, hours.load_mw, hours.fixed_mw, hours.bus_profile
    while True:
        market = Market(*rows, _offers(case, hours, groups, error))
        if not (quadratic and len(market.offers)):
            return market.with_shedding(price)
        cost = abs(np.average(merit_order_cost(market), weights=hours.weight))
        allowed = max(_QUADRATIC_ERROR / 2 * cost / quadratic, 1e-12)
        if error <= allowed:
            return market.with_shedding(price)
        error = 0.95 * allowed
