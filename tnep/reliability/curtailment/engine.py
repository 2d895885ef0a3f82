"""All that is needed to judge a state of any variant of a case."""

import math
from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tnep.case import Case, LoadCurve
from tnep.compiled import working_seconds
from tnep.network.grid import Grid
from tnep.reliability.curtailment.consequences import EPNS, INDICES, Consequences, Nodes
from tnep.reliability.curtailment.segments import copper_plate, trace
from tnep.reliability.curtailment.solver import Curtailment
from tnep.reliability.system.components import System, Variant, build_systems
from tnep.reliability.system.load_levels import Levels
from tnep.reliability.system.outage_table import OutageTable, outage_table

UNLISTED = -1
"""The row of a state of which a control knows nothing: its last, which is a success."""

_CELLS_A_BATCH = 2_000_000
_BUDGET_SECONDS = 60


class Judged(NamedTuple):
    consequences: Consequences
    row: np.ndarray
    """Each state's row in `consequences`, where duplicates are merged."""


class Engine:
    """`indices` is how many of the `INDICES` are wanted; `at_peak` holds the load at its peak.

    Get one from `make_engine`, since a case with profiles needs an `HourlyEngine`.
    """

    deals = False
    """Whether a sampled state is judged in only some of the hours."""

    def __init__(
        self,
        case: Case,
        variants: Sequence[Variant],
        *,
        indices: int = INDICES,
        at_peak: bool = False,
        plain: bool = False,
        workers: int = 1,
    ) -> None:
        case = case.at_peak() if at_peak else case
        self.case, self.grid, self.indices = case, Grid.from_case(case), indices
        self.detailed = indices == INDICES
        """Whether the worst states are kept."""
        self.levels = Levels(case.curve)
        if at_peak:
            self.levels = Levels(LoadCurve("peak", (self.levels.top,)))
        self.nodes = Nodes(case)
        self._seconds, self._until = float(_BUDGET_SECONDS), math.inf
        self.solver = Curtailment(case, self.grid, plain=plain, workers=workers)
        self.systems = build_systems(case, self.grid, variants)
        self.base_rates = all(variant.line_rate is None for variant in variants)
        self.fleet = self.systems[0].fleet
        cells = len(self.fleet) + self.grid.buses
        self.batch = int(np.clip(_CELLS_A_BATCH // cells, 100, 40_000))
        self._tables: dict[bytes, OutageTable] = {}

    @property
    def seconds_a_state(self) -> float:
        """In all the variants. A load that varies takes more solves."""
        solves = 1 if self.levels.lowest == self.levels.top else 2
        return solves * len(self.systems) * self.solver.seconds_a_solve

    @property
    def budget(self) -> int:
        """The most states by default: about a minute's work."""
        states = self._seconds / self.seconds_a_state
        return int(np.clip(states, 1000 if len(self.systems) < 10 else 200, 4e6))

    def limit_to(self, seconds: float) -> None:
        """End sampling by the clock. Batches are small, as some states take far over the guess."""
        if seconds < math.inf:
            self._seconds, self._until = min(self._seconds, seconds), working_seconds() + seconds
            self.batch = int(np.clip(seconds / self.seconds_a_state / 40, 100, self.batch))

    @property
    def late(self) -> bool:
        return working_seconds() > self._until

    @property
    def overspent(self) -> bool:
        """Whether states have needed far more solves than the `budget` allowed for, or time."""
        guessed = self.solver.solves * self.solver.seconds_a_solve
        return guessed > 2 * self.budget * self.seconds_a_state or self.late

    def listable(self, states: int) -> int:
        """How many states can be summed exactly, for the work of sampling so many."""
        return states

    def deal(self, rng: np.random.Generator, count: int) -> np.ndarray | None:
        """The `hands` of so many sampled states. Without any, a state is judged all year."""
        return rng.random(count) if self.deals else None

    @property
    def convolvable(self) -> bool:
        """Whether the outage table is the whole answer."""
        return not self.solver.networked

    def only_epns(self) -> "Engine":
        lighter = copy(self)
        lighter.indices, lighter.detailed = EPNS + 1, False
        return lighter

    def has_frequency(self, system: System) -> bool:
        return system.timed and self.levels.series is not None

    @cached_property
    def _codes(self) -> np.ndarray:
        """Random words whose sums name a state's network and its units."""
        codes = np.random.default_rng(0).integers(2**64, size=(2, len(self.fleet)), dtype=np.uint64)
        codes[0, : self.fleet.lines] = codes[1, self.fleet.lines :] = 0
        return codes

    def network_names(self, down: np.ndarray) -> np.ndarray:
        lines = self.fleet.lines
        return down[:, :lines].astype(np.uint64) @ self._codes[1, :lines]

    def distinct(self, down: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distinct states, those of one network together, and each state's row among them."""
        state, group = np.divmod(np.flatnonzero(down != 0), max(down.shape[1], 1))
        names, counts = np.zeros((2, len(down)), np.uint64), down[state, group].astype(np.uint64)
        for name, codes in zip(names, self._codes, strict=True):
            np.add.at(name, state, codes[group] * counts)
        order = np.lexsort(names)
        fresh = np.r_[True, np.diff(names[:, order]).any(axis=0)]
        row = np.empty(len(down), dtype=np.int64)
        row[order] = np.cumsum(fresh) - 1
        return np.ascontiguousarray(down[order[fresh]], dtype=np.int16), row

    def composite(
        self, system: System, down: np.ndarray, hands: np.ndarray | None = None
    ) -> Judged:
        if not self.solver.networked:
            return self._copper(system, system.capacity_mw.sum() - down @ self._unit_mw(system))
        states, row = self.distinct(down * system.present)
        segments = trace(self.solver, system, self.levels, states)
        return Judged(Consequences(segments, len(states), self.levels, self.nodes), row)

    def generation(
        self, system: System, down: np.ndarray, hands: np.ndarray | None = None
    ) -> Judged:
        """With no network, and with the sizes of `table`, so that its mean is known exactly."""
        return self._copper(system, self.firm_mw(system, down))

    def firm_mw(self, system: System, down: np.ndarray) -> np.ndarray:
        table, mw = self.table(system), self._unit_mw(system)
        if table.step_mw:
            mw = table.step_mw * np.round(mw / table.step_mw)
        return table.unit_mw.sum() - down @ mw

    def _unit_mw(self, system: System) -> np.ndarray:
        return self.fleet.mw * system.present * (self.fleet.profile == 0)

    def _copper(self, system: System, capacity_mw: np.ndarray) -> Judged:
        totals, row = np.unique(np.maximum(capacity_mw, 0), return_inverse=True)
        return Judged(self.without_network(system, totals), row)

    def without_network(self, system: System, capacity_mw: np.ndarray) -> Consequences:
        segments = copper_plate(self.solver, system, self.levels, capacity_mw)
        return Consequences(segments, len(capacity_mw), self.levels, self.nodes)

    def table(self, system: System) -> OutageTable:
        units = np.c_[self.fleet.mw, system.unavailability, np.nan_to_num(system.repair_rate)]
        units = np.repeat(units, self.fleet.size * (self._unit_mw(system) > 0), axis=0)
        firm = max(system.capacity_mw.sum() - units[:, 0].sum(), 0)
        units = np.vstack([units, [firm, 0, 0]])
        if units.tobytes() not in self._tables:
            self._tables[units.tobytes()] = outage_table(*units.T)
        return self._tables[units.tobytes()]
