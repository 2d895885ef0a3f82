"""What the two evaluators of the maintenance model read, and what they return."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tnep.case import Case
from tnep.errors import InputError, gathering
from tnep.models.maintenance.curves import TERMS
from tnep.models.maintenance.fleet import build_fleet
from tnep.network import Grid
from tnep.network.dispatch import Limits
from tnep.network.plain import incidence_matrix

VALUES = ("voll", "ens_forced", "ens_planned")


class System(NamedTuple):
    limits: Limits
    """`intact_mw` is the dispatch."""
    values: np.ndarray
    """Each bus's `VALUES`."""
    loss_per_mw2: np.ndarray
    """The MW that one circuit loses, for each MW squared that it carries."""
    set_mw: np.ndarray
    """The flow on one circuit of each link."""
    fleet: Any
    old_group: np.ndarray
    new_group: np.ndarray
    """By corridor: its existing and its new group in `fleet`, or -1."""


class Operation(NamedTuple):
    """A row for each plan. The outages of a plan with a violation are not priced."""

    flow_mw: np.ndarray
    """On one circuit of each corridor."""
    violation_mw: np.ndarray
    """The overloads and the islands' imbalances, summed."""
    losses_mw: np.ndarray
    at_stake: np.ndarray
    """By group: what the outage of one circuit sheds, priced by each of `VALUES`, then in MW."""
    k: np.ndarray
    """By group."""
    terms: np.ndarray
    """The costs named in `curves.TERMS`."""


def surplus_mw(grid: Grid, system: System, circuits: np.ndarray) -> np.ndarray:
    """What the dispatch and the links leave at each bus for the lines to carry."""
    sent = incidence_matrix(grid).T @ (circuits * system.set_mw)
    return system.limits.intact_mw - system.limits.demand_mw - sent


def blank_operation(system: System, plans: int, k: np.ndarray | None) -> Operation:
    groups = len(system.fleet)
    return Operation(
        flow_mw=np.zeros((plans, len(system.old_group))),
        violation_mw=np.zeros(plans),
        losses_mw=np.zeros(plans),
        at_stake=np.zeros((plans, groups, len(VALUES) + 1)),
        k=np.zeros((plans, groups)) if k is None else k.copy(),
        terms=np.zeros((plans, len(TERMS))),
    )


def _untied(weights: np.ndarray, values: np.ndarray, loaded: np.ndarray) -> np.ndarray:
    """Of buses with one weight, the one whose energy is cheaper sheds first.

    Otherwise the cost would hang on which of its equal answers an LP solver happens to give.
    """
    levels, untied = np.unique(weights[loaded]), weights.copy()
    for level, room in zip(levels, np.diff(levels, append=np.inf).clip(max=1e-3), strict=True):
        tied = loaded & (weights == level)
        prices, rank = np.unique(values[tied], axis=0, return_inverse=True)
        untied[tied] += rank.ravel() * min(1e-6, room / len(prices))
    return untied


def build_system(case: Case, grid: Grid, limits: Limits) -> System:
    settings, loaded = case.settings, (grid.load_mw > 0) | (limits.demand_mw > grid.demand_mw)
    problems: list[str] = []
    if settings.operation.dispatch == "free":
        problems.append(
            "operation.dispatch = free: the maintenance model takes its losses and loadings from "
            "one definite flow; set it to economic or fixed"
        )
    if settings.operation.recourse == "none":
        problems.append(
            "operation.recourse = none: the maintenance model sheds load and moves units after "
            "an outage; set it to runback or redispatch"
        )
    values = np.zeros((grid.buses, len(VALUES)))
    for place, name in enumerate(VALUES):
        with gathering(problems):
            why = "the maintenance model prices the load that outages shed"
            values[:, place] = case.buses.need(name, why, loaded)
    with gathering(problems):
        priced = (grid.existing + grid.max_new > 0) & (settings.losses.price_per_mwh > 0)
        priced &= ~grid.link & (~grid.tie | case.corridors.filled("r_pu"))
        resistance = case.corridors.need("r_pu", "losses.price_per_mwh is above 0", priced)
    with gathering(problems):
        fleet = build_fleet(case)
    if problems:
        raise InputError(*problems)
    drawing = replace(grid, load_mw=limits.demand_mw, shunt_mw=0 * grid.shunt_mw)
    weights = drawing.shedding_weights(values[:, 0], settings.operation.shedding == "cost")
    groups = np.full((2, len(grid.start)), -1)
    groups[fleet.new.astype(int), fleet.corridor] = np.arange(len(fleet))
    limits = limits._replace(weights=_untied(weights, values, loaded))
    losses, held = resistance * ~grid.link / settings.base_mva, case.corridors.get("set_mw", 0.0)
    return System(limits, values, losses, held, fleet, *groups)
