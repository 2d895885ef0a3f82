"""One hour with one definite dispatch that serves all its load, whatever that overloads."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tnep.network import TOLERANCE_MW, Grid
from tnep.network.dispatch import scheduled_mw
from tnep.network.grid import LARGE_FROM
from tnep.network.offers import Market, offers_of
from tnep.network.optimal import OptimalFlow
from tnep.network.plain import balanced, dc_flow, incidence_matrix, islands, overload_mw
from tnep.problems import Outcome

_SHED_PRICE = 1e4
"""Beside 1 for a MW moved."""


def shared(group: np.ndarray, mw: np.ndarray, most: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Each `group` brought to what is `wanted`: down pro rata, or up by the room below `most`."""
    room = (most - mw).clip(0)
    given, spare = (np.bincount(group, each, len(wanted)) for each in (mw, room))
    down, up = wanted / given.clip(1e-300), (wanted - given) / spare.clip(1e-100)
    return mw * down.clip(0, 1)[group] + room * up.clip(0, 1)[group]


class Snapshot(NamedTuple):
    row: int
    demand_mw: np.ndarray
    output_mw: np.ndarray
    most_mw: np.ndarray
    available_mw: np.ndarray
    """These three go by unit. It may give the last only after the loss of another."""
    link_mw: np.ndarray
    """By corridor, on one circuit."""
    words: str = ""

    def taken_mw(self, grid: Grid, circuits: np.ndarray) -> np.ndarray:
        """By bus: the demand, and what the links send away."""
        if not self.link_mw.any():
            return self.demand_mw
        return self.demand_mw + incidence_matrix(grid).T @ (circuits * self.link_mw)

    def fitted(self, grid: Grid, circuits: np.ndarray, by_links: bool = False) -> "Snapshot":
        """With the units of each island meeting its demand, as far as they can."""
        island = islands(grid, circuits * (by_links | ~grid.link))
        wanted = np.bincount(island, self.taken_mw(grid, circuits))
        output = shared(island[grid.unit_bus], self.output_mw, self.most_mw, wanted)
        return self._replace(output_mw=output)

    def without_unit(self, unit: int) -> "Snapshot":
        others = np.arange(len(self.output_mw)) != unit
        return self._replace(output_mw=self.output_mw * others, most_mw=self.available_mw * others)

    def injections(self, grid: Grid, circuits: np.ndarray) -> tuple[np.ndarray, float]:
        """By bus, once it is `fitted`; and the load that is then left out."""
        surplus = grid.by_bus(self.fitted(grid, circuits).output_mw) - self.taken_mw(grid, circuits)
        injection = balanced(grid, circuits, surplus)
        unserved = float((injection - surplus).clip(0).sum())
        return injection, unserved * (unserved > 10 * TOLERANCE_MW)


def _wished(outcome: Outcome, row: int) -> Snapshot:
    """Without regard to the network."""
    case, facets = outcome.case, outcome.facets
    demand, available = facets.hourly.demand_mw[row], facets.available_mw[row]
    rule = "free" if facets.model.sheds else case.settings.operation.dispatch
    output = most = available
    words = "every unit at the same share of its capacity"
    if rule != "free":
        output = most = scheduled_mw(case, demand[None], available[None])[0].clip(0)
        words = "economic" if rule == "economic" else "the case's schedule"
    elif case.grown.generators.filled("p_fixed_mw").all():
        output = case.grown.generators["p_fixed_mw"]
        output, words = output.clip(0, available), "the case's schedule"
    held = case.corridors.get("set_mw", 0.0)
    wished = Snapshot(row, demand, output, most, np.maximum(available, most), held)
    fitted = wished.fitted(facets.grid, outcome.circuits[0], by_links=True)
    scaled = words.endswith("schedule") and abs(fitted.output_mw - output).sum() > 1e-3
    return fitted._replace(words=words + ", adjusted to meet the load" * bool(scaled))


def _solved(flow: OptimalFlow, circuits: np.ndarray, start: Snapshot) -> tuple[Snapshot, float]:
    """The optimal flow of a market's one row, and what it sheds."""
    grid, offers = flow.grid, flow.market.offers
    (hour,), detail = flow.explain(circuits, plain=grid.buses < LARGE_FROM and not flow.secure)
    given = np.bincount(offers["bus"], detail.taken_mw[0] * (offers["unit"] >= 0), grid.buses)
    output = shared(grid.unit_bus, start.output_mw, start.most_mw, given)
    found = start._replace(output_mw=output, link_mw=detail.flow_mw[0] * grid.link)
    return found, hour["shed_mw"] + hour["overload_mw"]


def _nearest(grid: Grid, circuits: np.ndarray, wished: Snapshot, secure: bool) -> Snapshot | None:
    """The dispatch within the limits that moves the least output, if there is one."""
    kept, most = grid.by_bus(wished.output_mw), grid.by_bus(wished.most_mw)
    at = np.flatnonzero(most)
    pieces = offers_of(at, mw=kept[at]), offers_of(at, mw=(most - kept)[at].clip(0), price=1)
    loads = (
        np.array(wished.taken_mw(grid, circuits)),
        np.zeros(grid.buses),
        np.zeros(grid.buses, int),
    )
    market = Market(
        np.ones(1), np.ones((1, 1)), *loads, np.concatenate(pieces, dtype=pieces[0].dtype)
    )
    limits = ("flow_min", "flow_max", "after_min", "after_max")  # Links move from their set flows.
    shifted = replace(grid, **{name: getattr(grid, name) - wished.link_mw for name in limits})
    flow = OptimalFlow(shifted, market.with_shedding(np.full(grid.buses, _SHED_PRICE)), secure)
    found, shed_mw = _solved(flow, circuits, wished)
    if shed_mw > TOLERANCE_MW:
        return None
    moved = (found.output_mw - wished.output_mw).clip(0).sum()
    aim = "hold after every outage" if secure else "keep the intact network within its limits"
    sent = circuits @ np.abs(found.link_mw)
    amounts = {"MW of output": moved, "MW on links": sent}
    what = " and ".join(f"{mw:,.1f} {of}" for of, mw in amounts.items() if mw >= 0.05)
    words = wished.words + f", with {what} moved to {aim}" * bool(what)
    return found._replace(link_mw=wished.link_mw + found.link_mw, words=words)


def snapshot(outcome: Outcome, row: int) -> Snapshot:
    """Of one plan."""
    facets, circuits, wished = outcome.facets, outcome.circuits[0], _wished(outcome, row)
    grid = facets.grid
    if own := facets.model.optimal_flow():
        found, shed_mw = _solved(own.within(np.array([row])), circuits, wished)
        words = "the cheapest that the planned network allows"
        words += f", with the {shed_mw:,.1f} MW that it sheds put back" * bool(shed_mw >= 0.05)
        return found.fitted(grid, circuits)._replace(words=words)
    if facets.security == "preventive" and (secure := _nearest(grid, circuits, wished, True)):
        return secure
    surplus = grid.by_bus(wished.output_mw) - wished.taken_mw(grid, circuits)
    injection = balanced(grid, circuits, surplus)
    over = overload_mw(grid, circuits, dc_flow(grid, circuits, injection))
    if (
        facets.model.fixed_dispatch
        or max(over.max(), abs(surplus - injection).max()) <= TOLERANCE_MW
    ):
        return wished
    return _nearest(grid, circuits, wished, False) or wished
