"""The network as textbooks write it: a sparse solve for flows, and an angle-form LP in HiGHS."""

from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from tnep.errors import InputError
from tnep.network.dispatch import Limits
from tnep.network.grid import TOLERANCE_MW, Grid
from tnep.network.tally import count_lps

OVERLOAD_PRICE = 1e5


def incidence_matrix(grid: Grid) -> sparse.csr_array:
    """Corridors by buses: 1 where a corridor starts and -1 where it ends."""
    rows = np.tile(np.arange(len(grid.start)), 2)
    signs = np.repeat([1.0, -1.0], len(grid.start))
    shape = (len(grid.start), grid.buses)
    return sparse.csr_array((signs, (rows, np.r_[grid.start, grid.end])), shape=shape)


def islands(grid: Grid, circuits: np.ndarray) -> np.ndarray:
    """The number of each bus's island."""
    live = circuits > 0
    ends = (grid.start[live], grid.end[live])
    graph = sparse.coo_matrix((circuits[live], ends), shape=(grid.buses, grid.buses))
    return connected_components(graph, directed=False)[1]


def left_by(circuits: np.ndarray, lost: int | None) -> np.ndarray:
    """With one circuit of the corridor `lost` out, or with none if that is no corridor."""
    return circuits - (np.arange(len(circuits)) == lost)


def _references(grid: Grid, circuits: np.ndarray) -> np.ndarray:
    """A bus of each island of the lines. Links carry power between those, but no angles."""
    return np.unique(islands(grid, circuits * ~grid.link), return_index=True)[1]


def balanced(grid: Grid, circuits: np.ndarray, surplus_mw: np.ndarray) -> np.ndarray:
    """Injections with the larger side of each island scaled down to the smaller."""
    island = islands(grid, circuits * ~grid.link)
    giving = np.bincount(island, np.maximum(surplus_mw, 0))[island]
    taking = np.bincount(island, np.maximum(-surplus_mw, 0))[island]
    side = np.where(surplus_mw > 0, giving, taking)
    return surplus_mw * np.minimum(giving, taking) / np.where(side > 0, side, 1)


def _solver(incidence: sparse.csr_array, total: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Of the bus matrix of the susceptances `total`, with each island's first bus at 0."""
    matrix = sparse.csc_matrix(incidence.T @ sparse.diags_array(total) @ incidence)
    joined = abs(incidence[np.flatnonzero(total)])
    island = connected_components(sparse.csr_matrix(joined.T @ joined), directed=False)[1]
    free = np.ones(len(island), dtype=bool)
    free[np.unique(island, return_index=True)[1]] = False
    try:
        factors = splu(matrix[free][:, free]) if free.any() else None
    except RuntimeError:
        raise InputError("corridors, column x_pu: reactances cancel exactly; change one") from None

    def angles(pushed: np.ndarray) -> np.ndarray:
        found = np.zeros(len(pushed))
        found[free] = factors.solve(pushed[free]) if factors else 0
        return found

    return angles


class DcFlow:
    """The MW on one circuit of each line and tie. An island's first bus takes up its imbalance.

    Tied buses count as one. Ties that form a loop then share as equal lines would.
    """

    def __init__(self, grid: Grid, circuits: np.ndarray) -> None:
        self._grid, self._circuits, self._ties = grid, circuits, 1.0 * circuits * grid.tie
        self._incidence, self._total = (
            incidence_matrix(grid),
            circuits * grid.susceptance * ~grid.tie,
        )
        self._leaving, self._station = self._incidence.T.tocsr(), islands(grid, self._ties)
        merged = sparse.csr_array((np.ones(grid.buses), (np.arange(grid.buses), self._station)))
        self._angles = _solver(self._incidence @ merged, self._total)
        self._tied = _solver(self._incidence, self._ties) if self._ties.any() else None

    def __call__(self, injection_mw: np.ndarray, shifted: bool = True) -> np.ndarray:
        grid, total, shift = self._grid, self._total, self._grid.shift * shifted
        pushed = injection_mw + self._leaving @ (total * shift)
        angles = self._angles(np.bincount(self._station, pushed))[self._station]
        flow = np.where(total != 0, grid.susceptance * (self._incidence @ angles - shift), 0.0)
        if self._tied:
            left = injection_mw - self._leaving @ (self._circuits * flow)
            flow += (self._ties > 0) * (self._incidence @ self._tied(left))
        return flow


def dc_flow(grid: Grid, circuits: np.ndarray, injection_mw: np.ndarray) -> np.ndarray:
    return DcFlow(grid, circuits)(injection_mw)


def overload_mw(grid: Grid, circuits: np.ndarray, flow_mw: np.ndarray) -> np.ndarray:
    """By corridor, all its circuits together."""
    return circuits * np.maximum(0, np.maximum(flow_mw - grid.flow_max, grid.flow_min - flow_mw))


class Shedding(NamedTuple):
    shed_mw: np.ndarray
    """By bus; negative where a fixed injection is spilled."""
    output_mw: np.ndarray
    flow_mw: np.ndarray
    overload_mw: float
    """What no shedding can relieve: phase shifters may drive too much round a loop."""

    @property
    def total_mw(self) -> float:
        return float(np.abs(self.shed_mw).sum()) + self.overload_mw


class SheddingLp:
    """Least weighted shedding (Mahdavi et al., eqs 14-19, 22, 64), warm from the last solve.

    Columns: output, shedding and angle by bus, then a circuit's flow by corridor.
    Rows: each bus's balance, then each corridor's voltage law (none in the transport model). That
    of a tie has no flow in it, and that of a link or an unbuilt tie has no bounds.
    """

    overload_price = OVERLOAD_PRICE

    def __init__(self, grid: Grid, *, transport: bool = False, elastic: bool = False) -> None:
        self.grid, self._transport = grid, transport
        self._circuits = grid.existing.copy()
        self.emergency = False
        """Whether the limits after an outage are in force."""
        # An elastic LP has two more flows a corridor, above its limit and below it.
        self._flows = 3 if elastic else 1
        incidence, buses = incidence_matrix(grid), sparse.eye_array(grid.buses)
        leaving = incidence.T @ sparse.diags_array(-1.0 * self._circuits)
        law = sparse.diags_array(-grid.susceptance) @ incidence
        blocks = [
            [buses, buses, None, *[leaving] * self._flows],
            [None, None, law, *[sparse.diags_array(1.0 * ~grid.tie)] * self._flows],
        ]
        rows = grid.buses + (0 if transport else len(grid.start))
        matrix = sparse.block_array(blocks, format="csr")[:rows]
        self._columns = np.arange(matrix.shape[1], dtype=np.int32)
        self._demand = np.zeros(grid.buses)
        sides = np.r_[self._demand, -grid.susceptance * grid.shift][:rows]
        # `threads` is left alone: HiGHS fails if one process sets it two ways.
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
        # Devex: steepest-edge weights would be computed afresh after each outage.
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        self.highs.addVars(len(self._columns), *np.zeros((2, len(self._columns))))
        self.highs.addRows(
            rows, sides, sides, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )

    def _set(
        self, circuits: np.ndarray, demand: np.ndarray, capacity: np.ndarray, weights: np.ndarray
    ) -> None:
        grid, highs = self.grid, self.highs
        for corridor in np.flatnonzero(circuits != self._circuits):
            for column in self._columns[3 * grid.buses + corridor :: len(grid.start)]:
                highs.changeCoeff(grid.start[corridor], column, -float(circuits[corridor]))
                highs.changeCoeff(grid.end[corridor], column, float(circuits[corridor]))
        for bus in np.flatnonzero(demand != self._demand).tolist():
            highs.changeRowBounds(bus, demand[bus], demand[bus])
        for row in np.flatnonzero((grid.link | grid.tie) * (not self._transport)).tolist():
            slack = 0 if grid.tie[row] and circuits[row] else np.inf
            highs.changeRowBounds(grid.buses + row, -slack, slack)
        self._circuits, self._demand = circuits.copy(), demand.copy()
        nothing, no_limit = np.zeros(grid.buses), np.where(circuits > 0, 0, np.inf)
        rated = grid.after_outage if self.emergency else grid
        flow_min, flow_max = rated.flow_min - no_limit, rated.flow_max + no_limit
        none, price = np.zeros(len(circuits)), self.overload_price * circuits
        # With no angle held, HiGHS may take the angles' common drift for an unbounded ray.
        swing = nothing + np.inf
        swing[_references(grid, circuits) if self._flows > 1 else 0] = 0
        blocks = [  # lower bound, upper bound, cost
            (nothing, capacity, nothing),
            (np.minimum(demand, 0), np.maximum(demand, 0), np.sign(demand) * weights),
            (-swing, swing, nothing),
            (flow_min, flow_max, none),
            (none, none + np.inf, price),
            (none - np.inf, none, -price),
        ]
        low, high, cost = np.concatenate(blocks[: 3 + self._flows], axis=1)
        highs.changeColsBounds(len(low), self._columns, low, high)
        highs.changeColsCost(len(low), self._columns, cost)

    def optimal(self) -> bool:
        """Run HiGHS, and again from cold if the warm start leads nowhere."""
        count_lps()
        for _ in range(2):
            self.highs.run()
            if self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                return True
            self.highs.clearSolver()
        return False

    def solve(
        self,
        circuits: np.ndarray,
        demand_mw: np.ndarray,
        capacity_mw: np.ndarray,
        weights: np.ndarray,
    ) -> Shedding:
        """Each bus may produce anything from 0 to its `capacity_mw`."""
        self._set(circuits, demand_mw, capacity_mw, weights)
        if not self.optimal():
            if self._flows > 1:
                raise InputError(
                    "corridors: HiGHS finds no DC flow; look for x_pu values that cancel or "
                    "are tiny, and for angle limits that contradict a rating"
                )
            elastic = SheddingLp(self.grid, transport=self._transport, elastic=True)
            elastic.emergency = self.emergency
            return elastic.solve(circuits, demand_mw, capacity_mw, weights)
        buses = self.grid.buses
        values = np.array(self.highs.getSolution().col_value)
        flows = values[3 * buses :].reshape(self._flows, -1) * (circuits > 0)
        overload = float((np.abs(flows[1:]) * circuits).sum())
        return Shedding(values[buses : 2 * buses], values[:buses], flows.sum(axis=0), overload)


class Lost(NamedTuple):
    """What an outage sheds or spills, and at which buses."""

    total_mw: float
    buses: np.ndarray
    shed_mw: np.ndarray

    @classmethod
    def of(cls, found: Shedding) -> "Lost":
        buses = np.flatnonzero(np.abs(found.shed_mw) > TOLERANCE_MW)
        return cls(found.total_mw, buses, found.shed_mw[buses])


class Contingencies:
    """The shedding LPs of one plan at a time. Each is solved once, warm from the one before."""

    def __init__(self, grid: Grid, limits: Limits) -> None:
        self.grid, self._limits, self._circuits = grid, limits, np.zeros(0)

    def _turn_to(self, circuits: np.ndarray) -> None:
        if not np.array_equal(circuits, self._circuits):
            self._circuits = circuits.copy()
            self._lp: SheddingLp | None = None
            self._intact: Shedding | None = None
            self._lost: dict[int | None, Lost] = {}

    def _solve(self, circuits: np.ndarray, lost: int | None, emergency: bool) -> Shedding:
        demand, intact, after, weights = self._limits
        self._lp = lp = self._lp or SheddingLp(self.grid)
        lp.emergency, left = emergency, left_by(circuits, lost)
        return lp.solve(left, demand, after if emergency else intact, weights)

    def intact(self, circuits: np.ndarray) -> Shedding:
        self._turn_to(circuits)
        self._intact = self._intact or self._solve(circuits, None, False)
        return self._intact

    def under(self, circuits: np.ndarray, limits: Limits) -> Shedding:
        """The intact network with other limits, which hold from now on."""
        self._turn_to(circuits)
        self._limits, self._intact, self._lost = limits, None, {}
        return self.intact(circuits)

    def after(self, circuits: np.ndarray, corridor: int | None) -> Lost:
        """With one circuit of `corridor` out, or none, and the units as free as after an outage."""
        self._turn_to(circuits)
        if corridor not in self._lost:
            self._lost[corridor] = Lost.of(self._solve(circuits, corridor, True))
        return self._lost[corridor]
