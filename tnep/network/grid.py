"""A case's network at its horizon, as arrays."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tnep.case import Case
from tnep.case.checks import links_and_ties
from tnep.errors import InputError

TOLERANCE_MW = 1e-6
"""An overload or a shortfall this small is rounding."""

LARGE_FROM, MOST_BUSES = 200, 15_000
"""Buses."""

_LAST_RESORT = 1e3
_GOLDEN = (5**0.5 - 1) / 2
"""Its multiples are spread evenly between whole numbers."""


def beyond_rounding(mw: np.ndarray) -> np.ndarray:
    return np.where(np.abs(mw) > TOLERANCE_MW, mw, 0.0)


def check_buses(case: Case) -> None:
    if len(case.buses) > MOST_BUSES:
        raise InputError(
            f"{case.buses.source}: {len(case.buses):,} buses, and tnep computes on at most "
            f"{MOST_BUSES:,}; reduce the network to the area that you study"
        )


@dataclass(frozen=True, eq=False)
class Grid:
    """Corridor values are per circuit, which carries `susceptance * (angle difference - shift)`."""

    start: np.ndarray
    end: np.ndarray
    existing: np.ndarray
    max_new: np.ndarray
    susceptance: np.ndarray
    """MW a radian, the tap included; negative for a series capacitor, and 0 for a link.

    A tie's would be infinite, so it has an arbitrary one, unlike that of any other tie.
    """
    shift: np.ndarray
    flow_min: np.ndarray
    flow_max: np.ndarray
    """The rating, or what the angle limits allow if that is less; infinite if unlimited."""
    after_min: np.ndarray
    after_max: np.ndarray
    """The same after an outage."""
    link: np.ndarray
    tie: np.ndarray
    """Masks. A link carries any flow within its limits; so does a tie, between equal angles."""
    secured: np.ndarray
    exempt: bool
    """Whose outages N-1 covers, and whether it leaves out those that split the network."""
    load_mw: np.ndarray
    """Negative load is a fixed injection."""
    shunt_mw: np.ndarray
    unit_bus: np.ndarray
    unit_mw: np.ndarray

    @classmethod
    def from_case(cls, case: Case) -> Self:
        """With the MW of its tables, whatever its profiles make of them."""
        corridors, grown = case.corridors, case.grown
        check_buses(case)
        (link, tie), x_pu = links_and_ties(corridors), corridors["x_pu"]
        if link.any() or tie.any():
            usual = np.median(np.abs(x_pu[~(link | tie)])) if not (link | tie).all() else 0.1
            x_pu = np.where(link | tie, usual / (5 + 5 * (np.cumsum(tie) * _GOLDEN % 1)), x_pu)
        susceptance = case.settings.base_mva / (x_pu * corridors.get("tap", 1.0))
        shift = np.radians(corridors.get("shift_deg", 0.0))
        by_angle = [
            susceptance * (np.radians(corridors.get(column, blank)) - shift)
            for column, blank in (("angle_min_deg", -np.inf), ("angle_max_deg", np.inf))
        ]
        low = np.where(link | tie, -np.inf, np.minimum(*by_angle))
        high = np.where(link | tie, np.inf, np.maximum(*by_angle))
        rating = corridors["rating_mw"]
        emergency = corridors.get("emergency_mw", rating)
        return cls(
            start=case.bus_rows(corridors["from_bus"]),
            end=case.bus_rows(corridors["to_bus"]),
            existing=corridors["existing"].astype(np.int64),
            max_new=corridors["max_new"].astype(np.int64),
            susceptance=susceptance * ~link,
            shift=shift,
            flow_min=np.maximum(-corridors.get("reverse_mw", rating), low),
            flow_max=np.minimum(rating, high),
            after_min=np.maximum(-corridors.get("reverse_mw", emergency), low),
            after_max=np.minimum(emergency, high),
            link=link,
            tie=tie,
            secured=np.ones(len(link), dtype=bool),
            exempt=False,
            load_mw=grown.buses["load_mw"].copy(),
            shunt_mw=case.buses.get("shunt_mw", 0.0),
            unit_bus=case.bus_rows(case.generators["bus"]),
            unit_mw=grown.generators["p_max_mw"].copy(),
        )

    def under_rules(self, case: Case) -> Self:
        """With the case's choice of what N-1 covers. Prices and indices of outages heed none."""
        lifted = case.corridors["monitored"] == "no"
        return replace(
            self,
            after_min=np.where(lifted, -np.inf, self.after_min),
            after_max=np.where(lifted, np.inf, self.after_max),
            secured=case.corridors["secured"] != "no",
            exempt=case.settings.operation.radials == "exempt",
        )

    @property
    def buses(self) -> int:
        return len(self.load_mw)

    @property
    def nodes(self) -> int:
        """The buses, and the node inside each tie that the compiled network gives it."""
        return self.buses + int(self.tie.sum())

    @cached_property
    def after_outage(self) -> Self:
        """With the emergency ratings in force."""
        return replace(self, flow_min=self.after_min, flow_max=self.after_max)

    @cached_property
    def demand_mw(self) -> np.ndarray:
        return self.load_mw + self.shunt_mw

    @cached_property
    def capacity_mw(self) -> np.ndarray:
        return self.by_bus(self.unit_mw)

    def by_bus(self, by_unit: np.ndarray) -> np.ndarray:
        return np.bincount(self.unit_bus, by_unit, self.buses)

    def shedding_weights(self, value: np.ndarray, by_cost: bool) -> np.ndarray:
        """The LP's price of a MW at each bus: its `value`, or else 1 with ties to the lower value.

        A fixed injection is spilled only when nothing else helps.
        """
        share = value / value.max() if value.max() > 0 else np.zeros_like(value)
        weights = np.maximum(share, 1e-5) if by_cost else 1 + 0.001 * share
        return np.where(self.demand_mw < 0, _LAST_RESORT, weights)
