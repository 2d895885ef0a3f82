"""Where load is shed: the four rules on the three networks, by the compiled path or by HiGHS."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from tnep.case import Case
from tnep.compiled import kernel, spread
from tnep.network.elimination import INVERTED_UP_TO
from tnep.network.factors import factorise, new_network
from tnep.network.grid import Grid
from tnep.network.shedding import Workspaces
from tnep.reliability.curtailment.kernels import (
    ByRow,
    Points,
    Setting,
    Space,
    State,
    curtail,
    rank_circuits,
    share_fairly,
)
from tnep.reliability.curtailment.plain import PlainCurtailment
from tnep.reliability.system.components import System

# Past this size a dense row for every bus loses to HiGHS's sparse ones.
_MOST_BUSES_WITH_ROWS = 150
# At a level of 0 the LP would have no shedding variables, whose reduced costs give the slope.
_LEAST_LEVEL = 1e-15
_factorise = kernel(factorise)


def shedding_weights(case: Case, grid: Grid) -> np.ndarray:
    """The price of a MW shed at each bus. No two are equal, so bus indices do not hang on ties.

    Ties, within 0.1 %, go to the bus with the lower `ens_forced` and then to the earlier row.
    """
    rule, loaded = case.settings.reliability.curtailment, grid.demand_mw > 0
    value, price = case.buses.get("ens_forced", 0.0), np.ones(grid.buses)
    if rule == "cost":
        price = case.buses.need("ens_forced", "reliability.curtailment = cost needs it", loaded)
    elif rule == "relative":  # Li et al., eq 9.1
        price = 1 / np.where(loaded, grid.demand_mw, 1)
    rank = np.argsort(np.lexsort((value, price, ~loaded))) * loaded
    priced = price[loaded & (price > 0)]
    price = np.clip(price / (np.median(priced) if len(priced) else 1), 1e-3, 1e3)
    weights = grid.shedding_weights(rank.astype(float), by_cost=False)
    return weights * np.where(loaded, price, price[loaded].max(initial=1))


class Curtailment:
    """Solves states of any variant of one case."""

    def __init__(self, case: Case, grid: Grid, *, plain: bool = False, workers: int = 1) -> None:
        rules = case.settings.reliability
        self.grid, self.workers, self.weights = grid, workers, shedding_weights(case, grid)
        self.transport, self.fair = rules.network == "transport", rules.curtailment == "fair"
        self.networked = rules.network != "none"
        at_rest = bool(np.all((grid.flow_min <= 0) & (grid.flow_max >= 0)))
        self.scalable = at_rest and not grid.shift.any() and bool(np.all(grid.demand_mw >= 0))
        """Whether a dispatch that serves a load, scaled down, serves every lower one."""
        too_large = (self.transport or self.fair) and grid.buses > _MOST_BUSES_WITH_ROWS
        self.plain = plain or too_large or (self.transport and not at_rest)
        self.solves = self.doubts = 0
        self.confirm_every = 0
        """If above 0, HiGHS solves one in so many of the points again."""
        self._spaces: dict[int, Space] = {}
        links = 2 * len(grid.start) * self.transport
        self._scratch = Workspaces(grid, links + 1, grid.buses * self.fair)
        ceiling = 100 * (grid.unit_mw.sum() + np.abs(grid.demand_mw).sum())
        limits = np.array([[grid.flow_max, -grid.flow_min], [grid.after_max, -grid.after_min]])
        self._rules = (
            np.minimum(limits, ceiling),
            self.transport,
            bool(np.any(limits[0] != limits[1])),
        )

    @property
    def seconds_a_solve(self) -> float:
        """A rough guess from the size alone, so that budgets do not hang on a clock."""
        size = self.grid.buses
        if self.plain:
            return 3e-4 + 3e-5 * size
        if self.transport or self.fair:
            return 4 * (4e-6 + 1.2e-8 * size**2)
        return 4e-6 + 1.2e-8 * size * min(size, INVERTED_UP_TO)

    def _space(self, worker: int) -> Space:
        if worker not in self._spaces:
            grid, (net, relief, start) = self.grid, self._scratch[worker]
            apart, none = net, 0 * grid.existing
            if self.transport:
                apart = new_network(replace(grid, existing=none))
                _factorise(apart, none)
            demand, capacity, frozen = np.zeros((3, grid.buses))
            rows, outage = np.zeros(grid.buses, np.int64), np.zeros(1, np.int64)
            state = State(none - 1, none, demand, capacity, frozen, rows, outage)
            self._spaces[worker] = Space(net, relief, start, apart, state)
        return self._spaces[worker]

    def _setting(self, system: System, count: int, hours: ByRow | None = None) -> Setting:
        fleet = system.fleet
        steady = system.capacity_mw, system.load_mw, system.fixed_mw, fleet.mw
        hours = hours or ByRow._make([*(mw[None] for mw in steady), np.zeros(count, np.int64)])
        return Setting(system.circuits, hours, self.weights, fleet.place, fleet.lines, *self._rules)

    def relief(self, system: System, down: np.ndarray, level: float) -> sparse.csc_array:
        """By state and corridor: the share of the shedding that a circuit saves, to first order."""
        setting, found = self._setting(system, 1), []
        for some in np.array_split(down, 1 + len(down) // 100):
            shares = np.zeros((len(some), len(system.circuits)))
            rank_circuits(self._space(0), setting, some, level, shares)
            found.append(sparse.csc_array(shares.clip(0, 1) * (shares > 0.01)))
        return sparse.vstack(found, format="csc")

    def solve(
        self,
        system: System,
        down: np.ndarray,
        states: np.ndarray,
        levels: np.ndarray | float,
        hours: ByRow | None = None,
    ) -> Points:
        """A point for each of `states`, which are rows of `down`."""
        count = len(states)
        setting = self._setting(system, count, hours)
        hours = setting.hours
        level, cost, slope = np.full((3, count), np.nan)
        points = Points(level, cost, slope, np.zeros((count, self.grid.buses)))
        level[:] = np.maximum(levels, _LEAST_LEVEL)

        def work(worker: int, start: int, stop: int) -> None:
            some = slice(start, stop)
            own = setting._replace(hours=hours._replace(row=hours.row[some]))
            for step in (curtail, share_fairly)[: 1 + self.fair]:
                step(self._space(worker), own, down, states[some], points.take(some))

        if not self.plain:
            spread(work, count, self.workers if count * self.seconds_a_solve > 1e-3 else 1)
        if self.confirm_every:
            cost[:: self.confirm_every] = np.nan
        if len(doubted := np.flatnonzero(np.isnan(cost))):
            # A new one for each call: a warm basis would leave its mark on last digits.
            highs = PlainCurtailment(self.grid, self.transport, self.fair)
            for row in doubted:
                found = highs.solve(setting, down[states[row]], level[row], hours.row[row])
                cost[row], slope[row], points.shed_mw[row] = found
        self.doubts += len(doubted)
        self.solves += count
        level[:] = levels
        return points
