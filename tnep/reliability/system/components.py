"""What can fail, in one or several variants of a case."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from tnep.case import Case
from tnep.case.curves import HOURS_A_YEAR
from tnep.memory import check_memory
from tnep.network.grid import Grid, check_buses

_NEARLY_ALWAYS = 1 - 1e-12


class Unit(NamedTuple):
    """A unit that the case does not have. Its size is not grown to the horizon."""

    bus: str
    p_max_mw: float
    forced_outage_rate: float = 0.0
    repair_hours: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Variant:
    """A change to a case. The arrays go by corridor."""

    added: np.ndarray | int = 0
    """Circuits added, as from `parse_plan`, or removed if negative. `max_new` is no limit here."""
    firm: np.ndarray | int = 0
    """Further circuits that never fail."""
    units: tuple[Unit, ...] = ()
    """Variants that name the same unit see it fail together."""
    load_scale: float = 1.0
    line_rate: np.ndarray | None = None
    line_hours: np.ndarray | None = None
    """Outages a year and their duration, for the existing circuits. NaN keeps the case's."""
    new_rate: np.ndarray | None = None
    new_hours: np.ndarray | None = None
    """The same for the circuits that are added."""


@dataclass(frozen=True, eq=False)
class Fleet:
    """Groups of like components that can fail. A state counts those that are down in each."""

    size: np.ndarray
    place: np.ndarray
    """The corridor of the first `lines` groups, and the bus of the rest."""
    mw: np.ndarray
    lines: int
    unavailability: np.ndarray
    """The highest in any variant: states are drawn by it and weighed again for each."""
    profile: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    """The column of `Hours.shares` by which a unit's `mw` varies."""

    def __len__(self) -> int:
        return len(self.size)

    def at_most(self, states: int) -> bool:
        """Whether it has no more distinct states than that."""
        return bool(np.log(states + 0.5) > np.log(self.size + 1.0).sum())

    def log_probability(self, down: np.ndarray, unavailability: np.ndarray) -> np.ndarray:
        """Li et al., eq 14, for each count in `down`."""
        down = down.astype(float)  # An older SciPy would take small integers for single precision.
        up = self.size - down
        ways = gammaln(self.size + 1) - gammaln(down + 1) - gammaln(up + 1)
        return ways + xlogy(down, unavailability) + xlog1py(up, -unavailability)

    def log_ratio(self, down: np.ndarray, unavailability: np.ndarray) -> np.ndarray:
        """How much likelier each state is under each row of `unavailability` than as drawn."""
        up = np.log1p(-unavailability) - np.log1p(-self.unavailability)
        failed = np.log(np.maximum(unavailability, 1e-300) / self.unavailability)
        return down.astype(float) @ (failed - up).T + up @ self.size


@dataclass(frozen=True, eq=False)
class System:
    """One variant. The last three arrays go by group of the fleet."""

    fleet: Fleet
    circuits: np.ndarray
    capacity_mw: np.ndarray
    """Of the units that have no profile."""
    load_mw: np.ndarray
    """The demand that follows the load curve, by bus."""
    fixed_mw: np.ndarray
    """Fixed injections, as negative demand."""
    present: np.ndarray
    unavailability: np.ndarray
    repair_rate: np.ndarray
    """An hour; NaN if unknown, and 0 for what is always out."""
    load_scale: float = 1.0

    @cached_property
    def timed(self) -> bool:
        return not np.isnan(self.repair_rate[self.present & (self.unavailability > 0)]).any()

    @property
    def outages_an_hour(self) -> float:
        return float(self.fleet.size @ (self.unavailability * np.nan_to_num(self.repair_rate)))

    def likelihood(self, down: np.ndarray) -> np.ndarray | float:
        """What turns the weight of a state of the fleet into its weight in this variant."""
        own = np.where(self.present, self.unavailability, self.fleet.unavailability)
        if np.array_equal(own, self.fleet.unavailability):
            return 1.0
        return np.exp(self.fleet.log_ratio(down, own))


def line_outages(
    case: Case, own_rate: np.ndarray | None = None, own_hours: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """By corridor, a circuit's unavailability and its repair rate an hour; NaN if unknown."""
    corridors = case.corridors
    share, rate = corridors["forced_outage_rate"], corridors["permanent_rate"]
    untimed = np.isnan(share) & (rate > 0)
    corridors.need("permanent_hours", "a permanent_rate needs its duration", untimed)
    hours = corridors["permanent_hours"]
    with np.errstate(divide="ignore", invalid="ignore"):
        down_hours = HOURS_A_YEAR * share / (1 - share)
        hours = np.where(np.isnan(hours) & (rate > 0), down_hours / rate, hours)
        rate = np.where(np.isnan(share), rate, down_hours / hours)
        if own_rate is not None:
            rate = np.where(np.isnan(own_rate), rate, own_rate)
        if own_hours is not None:
            hours = np.where(np.isnan(own_hours), hours, own_hours)
        timed = np.where(rate == 0, 0, rate / (rate + HOURS_A_YEAR / hours))
        return np.where(np.isnan(timed), share, timed), np.where(hours > 0, 1 / hours, np.nan)


def _units(case: Case, grid: Grid, variants: Sequence[Variant]) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's bus, MW, unavailability and repair rate, and the variants that have it."""
    table = case.generators
    rows = [np.c_[grid.unit_bus, grid.unit_mw, table["forced_outage_rate"], table["repair_hours"]]]
    present = [np.ones((len(table), len(variants)), dtype=bool)]
    for unit in dict.fromkeys(unit for variant in variants for unit in variant.units):
        counts = np.array([variant.units.count(unit) for variant in variants])
        row = [case.bus_ids.index(unit.bus), *unit[1:3], unit.repair_hours or np.nan]
        rows.append(np.tile(row, (counts.max(), 1)))
        present.append(np.arange(counts.max())[:, None] < counts)
    units = np.vstack(rows)
    units[:, 3] = 1 / units[:, 3]
    return units, np.vstack(present)


def check_variants(case: Case, count: int, mend: str) -> None:
    """Before they are made: each variant holds some ten figures for every component and bus."""
    check_buses(case)
    parts = case.corridors["existing"].sum() + len(case.corridors) + len(case.generators)
    what = f"{case.name}: comparing {count:,} forms of this network"
    check_memory(count * (40 * parts + 100 * len(case.buses)), what, mend)


def build_systems(case: Case, grid: Grid, variants: Sequence[Variant]) -> list[System]:
    """The variants over one fleet, so that a state means the same in all of them."""
    built = np.array([np.maximum(grid.existing + variant.added, 0) for variant in variants])
    corridor = np.repeat(np.arange(len(grid.start)), built.max(axis=0))
    number = np.arange(len(corridor)) - np.searchsorted(corridor, corridor)
    old = number < grid.existing[corridor]
    units, has_unit = _units(case, grid, variants)
    present = np.vstack([number[:, None] < built.T[corridor], has_unit])
    figures = np.empty((2, *present.shape))
    figures[:, len(corridor) :] = units.T[2:, :, None]
    for column, variant in enumerate(variants):
        kept = np.array(line_outages(case, variant.line_rate, variant.line_hours))
        added = np.array(line_outages(case, variant.new_rate, variant.new_hours))
        figures[:, : len(corridor), column] = np.where(old, kept[:, corridor], added[:, corridor])
    # What is always out is never repaired; else it would seem to return and fail again at once.
    figures[1, figures[0] >= 1] = 0
    share = np.minimum(np.nan_to_num(figures[0]), _NEARLY_ALWAYS) * present
    is_unit = np.arange(len(present)) >= len(corridor)
    place, mw = np.r_[corridor, units[:, 0]], np.r_[np.zeros(len(corridor)), units[:, 1]]
    profile = np.zeros(len(present), np.int64)
    if case.profiles:
        profile[len(corridor) :][: len(case.generators)] = case.profiles.columns_for(
            case.generators
        )
    matters = np.where(is_unit, mw > 0, case.settings.reliability.network != "none")
    fails = np.flatnonzero(share.any(axis=1) & matters)
    traits = np.c_[is_unit, place, mw, present, share, np.nan_to_num(figures[1]), profile][fails]
    _, first, size = np.unique(traits, axis=0, return_index=True, return_counts=True)
    like, firm_mw = fails[first], units[:, 1] * (profile[len(corridor) :] == 0)
    lines = int(np.count_nonzero(~is_unit[like]))
    highest = share[like].max(axis=1)
    fleet = Fleet(size, place[like].astype(np.int64), mw[like], lines, highest, profile[like])
    return [
        System(
            fleet=fleet,
            circuits=(built[v] + variant.firm).astype(np.int64),
            capacity_mw=np.bincount(units[:, 0].astype(int), firm_mw * has_unit[:, v], grid.buses),
            load_mw=np.maximum(grid.demand_mw, 0) * variant.load_scale,
            fixed_mw=np.minimum(grid.demand_mw, 0),
            present=present[like, v],
            unavailability=share[like, v],
            repair_rate=figures[1, like, v],
            load_scale=variant.load_scale,
        )
        for v, variant in enumerate(variants)
    ]
