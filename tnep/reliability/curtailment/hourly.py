"""Judging states in a case with profiles, where each row has its own loads and available outputs.

A state is solved in every row or, in a sample of a long year, in a *hand* of rows that is dealt to
it by chance. A row is dealt the more often the riskier it is, and then counts for that much less.
"""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from tnep.case import Case, LoadCurve
from tnep.network.grid import TOLERANCE_MW
from tnep.network.hours import Hours
from tnep.reliability.curtailment.consequences import EPNS, LOLF, LOLP, SYSTEM, Nodes
from tnep.reliability.curtailment.engine import Engine, Judged
from tnep.reliability.curtailment.solver import ByRow
from tnep.reliability.system.components import System, Variant
from tnep.reliability.system.load_levels import Levels
from tnep.sampling import chances

_HAND, _WHOLE_UP_TO = 16, 48
_CELLS = 2_000_000

Shedder = Callable[[np.ndarray, np.ndarray], sparse.csr_array]
"""The MW shed by bus, for each of some states in its own row."""


class RowConsequences:
    """What `Consequences` gives, from the points at which states are solved."""

    def __init__(
        self, engine: "HourlyEngine", shed: Shedder, states: int, hands: np.ndarray | None
    ) -> None:
        self._engine, self._shed, self._nodes, self.states = engine, shed, engine.nodes, states
        found = []
        step = 1 + _CELLS // (engine.grid.buses * engine.rows_a_state(hands is not None))
        for first in range(0, max(states, 1), step):
            state, row, share = engine.points(np.arange(first, min(first + step, states)), hands)
            mw = shed(state, row)
            failing = np.flatnonzero(np.diff(mw.indptr))
            found.append((state[failing], row[failing], share[failing], mw[failing]))
        *places, by_bus = zip(*found, strict=True)
        self._state, self._row, self._share = map(np.concatenate, places)
        self._mw = sparse.vstack(by_bus, format="csr") @ self._nodes.members
        self._dark = sparse.csr_array(self._mw > 0, dtype=float)

    def with_a_success(self) -> "RowConsequences":
        self.states += 1
        return self

    @cached_property
    def failing(self) -> np.ndarray:
        return np.bincount(self._state, None, self.states) > 0

    def _by_state(self, share: np.ndarray) -> sparse.csr_array:
        cells = self._state, np.arange(len(share))
        return sparse.csr_array((share, cells), shape=(self.states, len(share)))

    @cached_property
    def epns(self) -> sparse.csr_array:
        return self._by_state(self._share) @ self._mw

    @cached_property
    def lolp(self) -> sparse.csr_array:
        return self._by_state(self._share) @ self._dark

    def of_system(self, rows: np.ndarray) -> list[np.ndarray]:
        return [table[:, [SYSTEM]].toarray()[rows, 0] for table in (self.epns, self.lolp)]

    def totals(self, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return weight @ self.epns, weight @ self.lolp

    def bus_epns(self, weight: np.ndarray) -> np.ndarray:
        return (weight @ self.epns)[self._nodes.first_bus :]

    def load_passages(self) -> sparse.csr_array:
        """How often an hour the step from the row before starts a curtailment."""
        weight = self._engine.hours.weight
        before = self._shed(self._state, (self._row - 1) % len(weight)) @ self._nodes.members
        starting = self._dark - self._dark.multiply(before > 0)
        return self._by_state(self._share / weight[self._row]) @ starting

    def changes(self, one: np.ndarray, other: np.ndarray) -> sparse.csr_array:
        """For pairs of states with one hand, the share of the time when just one is curtailed."""
        dark, width = self._dark.tocoo(), self._nodes.count
        cells, column = np.unique(self._row[dark.row] * width + dark.col, return_inverse=True)
        places, shape = (self._state[dark.row], column), (self.states, len(cells))
        time = sparse.csr_array((self._share[dark.row], places), shape=shape)
        places, shape = (np.arange(len(cells)), cells % width), (len(cells), width)
        return abs(time[one] - time[other]) @ sparse.csr_array((np.ones(len(cells)), places), shape)


def _beyond_rounding(shed_mw: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array(shed_mw * (shed_mw > TOLERANCE_MW))


def _thresholds(nodes: Nodes, by_bus: np.ndarray) -> np.ndarray:
    """By row and node: the highest of its buses' figures."""
    members = nodes.members.T.tocsr()
    groups = [by_bus[:, members[[node]].indices].max(axis=1) for node in range(nodes.first_bus)]
    return np.c_[np.transpose(groups), by_bus]


class HourlyEngine(Engine):
    """The outage table holds the units without a profile. As a control, the others never fail."""

    def __init__(self, case: Case, variants: Sequence[Variant], **options: Any) -> None:
        super().__init__(case, variants, **options)
        self.hours = hours = Hours.from_case(case)
        self.indices, weight = min(self.indices, LOLF + 1), hours.weight
        self._counted = np.flatnonzero(weight)
        # It gives the length of the year, and a ceiling on the mean of any bus's load.
        top = max(float((weight @ hours.shares)[hours.bus_profile].max() / weight.sum()), 1.0)
        self.levels = Levels(LoadCurve("peak", (top,)))
        self.levels.hours = case.hours
        if len(weight) > 1 and (np.ptp(weight) or weight[0] > 1):
            self.levels.series = None  # Weighted rows have no order in time.
        self._demand_mw = hours.demand_mw()
        self._varying_mw = hours.by_bus(hours.available_mw() * (hours.unit_profile > 0))
        self._totals = self._demand_mw.clip(0).sum(axis=1), self._demand_mw.clip(max=0).sum(axis=1)
        self._varying_total_mw = self._varying_mw.sum(axis=1)
        self.deals = len(self._counted) > _WHOLE_UP_TO
        self.batch = max(self.batch // 4, 100)

    @property
    def convolvable(self) -> bool:
        return super().convolvable and not self.fleet.profile.any()

    def rows_a_state(self, dealt: bool) -> int:
        return _HAND if dealt and self.deals else len(self._counted)

    @property
    def seconds_a_state(self) -> float:
        each = self.solver.seconds_a_solve if self.solver.networked else 1e-6
        return self.rows_a_state(dealt=True) * len(self.systems) * each

    def listable(self, states: int) -> int:
        return max(states * self.rows_a_state(dealt=True) // self.rows_a_state(dealt=False), 100)

    @cached_property
    def _deck(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows by rising net load, and the chance of each. A third of it is blind."""
        system, weight, (load, fixed) = self.systems[0], self.hours.weight, self._totals
        net = system.load_scale * load + fixed - self._varying_total_mw
        high = (np.argsort(np.argsort(mw, kind="stable")) / len(mw) for mw in (load, net))
        parts = weight * np.array(
            [0 * net + 1, sum(r**12 for r in high), self.table(system).risk(net)[1]]
        )
        odds = (parts / (parts.sum(axis=1, keepdims=True) + 1e-300)).sum(axis=0)
        rows = self._counted[np.argsort(net[self._counted], kind="stable")]
        return rows, chances(odds[rows], _HAND)

    def points(
        self, states: np.ndarray, hands: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each of `states` in each of its rows, and the share of the year that this stands for."""
        share = self.hours.weight / self.levels.hours
        if hands is None:
            row = np.tile(self._counted, len(states))
            return np.repeat(states, len(self._counted)), row, share[row]
        rows, chance = self._deck
        marks = (hands[states, None] + np.arange(_HAND)).ravel()
        place = np.searchsorted(chance.cumsum(), marks, side="right").clip(max=len(rows) - 1)
        return np.repeat(states, _HAND), rows[place], share[rows[place]] / chance[place]

    def _asked(self, system: System, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By row and bus: its load, and what it and all the dearer buses ask of the firm units."""
        load, order = (
            system.load_scale * self._demand_mw[rows].clip(0),
            np.argsort(-self.solver.weights),
        )
        asked = np.empty_like(load)
        asked[:, order] = (
            load.sum(axis=1)[:, None] if self.solver.fair else load[:, order].cumsum(axis=1)
        )
        return load, asked + (self._totals[1] - self._varying_total_mw)[rows, None]

    def _short(self, system: System, rows: np.ndarray, firm_mw: np.ndarray) -> sparse.csr_array:
        """With no network, the cheapest bus is shed first."""
        load, fixed = self._totals
        net = system.load_scale * load + fixed - self._varying_total_mw
        short = np.flatnonzero(net[rows] > firm_mw + TOLERANCE_MW)
        load, asked = self._asked(system, rows[short])
        lack = asked - firm_mw[short, None]
        shed = lack * load / load.sum(axis=1)[:, None] if self.solver.fair else lack.clip(0, load)
        found = _beyond_rounding(shed).tocoo()
        cells = short[found.row], found.col
        return sparse.csr_array((found.data, cells), shape=(len(rows), self.grid.buses))

    def shedder(self, system: System, down: np.ndarray) -> Shedder:
        """For states that are rows of `down`, with their network."""
        fleet, shares = self.fleet, self.hours.shares
        if not self.solver.networked:
            lost = sparse.csr_array(down * fleet.mw)

            def without_network(state: np.ndarray, row: np.ndarray) -> sparse.csr_array:
                out = lost[state].tocoo()
                mw = np.bincount(
                    out.row, out.data * shares[row[out.row], fleet.profile[out.col]], len(row)
                )
                return self._short(system, row, system.capacity_mw.sum() - mw)

            return without_network

        def with_network(state: np.ndarray, row: np.ndarray) -> sparse.csr_array:
            rows, place = np.unique(row, return_inverse=True)
            demand, mw = (
                self._demand_mw[rows],
                np.take(shares[rows], fleet.profile, axis=1) * fleet.mw,
            )
            by_bus = system.capacity_mw + self._varying_mw[rows], system.load_scale * demand.clip(0)
            hours = ByRow(*by_bus, demand.clip(max=0), mw, place)
            return _beyond_rounding(self.solver.solve(system, down, state, 1.0, hours).shed_mw)

        return with_network

    def firm_shedder(self, system: System, down: np.ndarray) -> Shedder:
        """Likewise for the control."""
        firm_mw = self.firm_mw(system, down)
        return lambda state, row: self._short(system, row, firm_mw[state])

    def _judged(
        self, by: Callable[..., Shedder], system: System, down: np.ndarray, hands: np.ndarray | None
    ) -> Judged:
        states, row = self.distinct(down * system.present)
        if hands is not None:  # Like states no longer are, but they stay side by side.
            order = np.argsort(row, kind="stable")
            states, hands, row = states[row[order]], hands[order], np.argsort(order)
        return Judged(RowConsequences(self, by(system, states), len(states), hands), row)  # type: ignore[arg-type]

    def composite(
        self, system: System, down: np.ndarray, hands: np.ndarray | None = None
    ) -> Judged:
        return self._judged(self.shedder, system, down, hands)

    def generation(
        self, system: System, down: np.ndarray, hands: np.ndarray | None = None
    ) -> Judged:
        return self._judged(self.firm_shedder, system, down, hands)

    def mean_of_generation(self, system: System) -> np.ndarray:
        """The exact indices of the control, by node."""
        table, share = self.table(system), self.hours.weight / self.levels.hours
        load, asked = self._asked(system, np.arange(len(share)))
        lacking = table.risk(asked)[1]
        if self.solver.fair:
            lacking *= load / np.maximum(load.sum(axis=1), 1e-300)[:, None]
        else:
            lacking -= table.risk(asked - load)[1]
        needed = _thresholds(self.nodes, np.where(load > TOLERANCE_MW, asked, 0.0))
        sums, lolp = np.zeros((LOLF + 1, self.nodes.count)), table.risk(needed)[0]
        sums[EPNS], sums[LOLP] = self.nodes.total(share @ lacking), share @ lolp
        if self.has_frequency(system):
            starts = (lolp - np.roll(lolp, 1, axis=0)).clip(0).sum(axis=0) / self.levels.hours
            sums[LOLF] = share @ table.repairs(needed) + starts
        return sums[: self.indices]

    def without_its_network(self) -> "HourlyEngine":
        other = copy(self)
        other.solver = copy(self.solver)
        other.solver.networked = False
        return other


def make_engine(case: Case, variants: Sequence[Variant], **options: Any) -> Engine:
    """The one that suits the case."""
    hourly = case.profiles and not options.get("at_peak")
    return (HourlyEngine if hourly else Engine)(case, variants, **options)
