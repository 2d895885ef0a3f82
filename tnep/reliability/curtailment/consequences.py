"""From the segments of a batch of states to each state's indices, over the whole load curve."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tnep.case import Case
from tnep.network.grid import TOLERANCE_MW
from tnep.reliability.curtailment.segments import Segments
from tnep.reliability.system.load_levels import Levels

EPNS, LOLP, LOLF, ELC_LOLP, ELC_EPNS = range(5)
"""What is summed over states. LOLF is an hour. A study that wants fewer takes the first few."""
INDICES = 5
SYSTEM = 0


class Nodes:
    """The places that have indices: the system, then the areas, then the buses."""

    def __init__(self, case: Case) -> None:
        named = case.buses["area"].tolist()
        self.areas = tuple(dict.fromkeys(area for area in named if area))
        self.first_bus = 1 + len(self.areas)
        self.count = self.first_bus + len(named)
        number = {area: 1 + row for row, area in enumerate(self.areas)}
        self._area = np.array([number.get(area, SYSTEM) for area in named])
        row, node = self.over(np.arange(len(named)))
        self.members = sparse.csr_array((np.ones(len(row)), (row, node)))
        """Buses by nodes."""

    def over(self, bus: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Every node that holds each of `bus`, and the place in `bus` that it is for."""
        rows, area = np.arange(len(bus)), self._area[bus]
        nodes = np.concatenate([0 * bus, area[area > 0], self.first_bus + bus])
        return np.concatenate([rows, rows[area > 0], rows]), nodes

    def total(self, by_bus: np.ndarray) -> np.ndarray:
        """Sums over the last axis, by node."""
        flat = by_bus.reshape(-1, by_bus.shape[-1]) @ self.members
        return flat.reshape(*by_bus.shape[:-1], self.count)


class Spells(NamedTuple):
    """The ranges of level `(low, high]` in which a node is curtailed: sorted, and apart."""

    key: np.ndarray
    """The state times the number of nodes, plus the node."""
    low: np.ndarray
    high: np.ndarray


def _union(key: np.ndarray, low: np.ndarray, high: np.ndarray) -> Spells:
    # Complex numbers order by their real part first, which gives a running maximum by key.
    order = np.argsort(key + 1j * low)
    key, low = key[order], low[order]
    reach = np.maximum.accumulate(key + 1j * high[order]).imag
    fresh = np.ones(len(key), dtype=bool)
    fresh[1:] = (key[1:] != key[:-1]) | (low[1:] > reach[:-1])
    return Spells(key[fresh], low[fresh], reach[np.roll(fresh, -1)])


def ranges(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All the numbers in each `range(start, stop)`, and which range each is from."""
    owner = np.repeat(np.arange(len(starts)), stops - starts)
    return np.arange(len(owner)) + (stops - np.cumsum(stops - starts))[owner], owner


class Consequences:
    def __init__(self, segments: Segments, states: int, levels: Levels, nodes: Nodes) -> None:
        self.segments, self.states, self._levels, self._nodes = segments, states, levels, nodes

    def with_a_success(self) -> "Consequences":
        """With one more state, the last, which curtails nothing."""
        return Consequences(self.segments, self.states + 1, self._levels, self._nodes)

    def _table(self, key: np.ndarray, values: np.ndarray, rows: int) -> sparse.csr_array:
        width = self._nodes.count
        return sparse.csr_array((values, np.divmod(key, width)), shape=(rows, width))

    def _by_node(self, rows: np.ndarray | slice, values: np.ndarray) -> sparse.csr_array:
        place, node = self._nodes.over(self.segments.bus[rows])
        key = self.segments.state[rows][place] * self._nodes.count + node
        return self._table(key, values[place], self.states)

    def _time(self, spells: Spells) -> np.ndarray:
        return self._levels.exceeds(spells.low) - self._levels.exceeds(spells.high)

    @cached_property
    def failing(self) -> np.ndarray:
        return np.bincount(self.segments.state, None, self.states) > 0

    @cached_property
    def slope(self) -> np.ndarray:
        _, _, low, high, low_mw, high_mw = self.segments
        return (high_mw - low_mw) / np.maximum(high - low, 1e-300)

    @cached_property
    def spells(self) -> Spells:
        segments = self.segments
        with np.errstate(divide="ignore", invalid="ignore"):
            crossing = segments.low + (TOLERANCE_MW - segments.low_mw) / self.slope
        low = np.where(segments.low_mw > TOLERANCE_MW, segments.low, crossing)
        high = np.where(segments.high_mw > TOLERANCE_MW, segments.high, crossing)
        place, node = self._nodes.over(segments.bus)
        return _union(segments.state[place] * self._nodes.count + node, low[place], high[place])

    @cached_property
    def segment_mw(self) -> np.ndarray:
        """What each segment adds to its state's EPNS."""
        segments, beyond = self.segments, self._levels.beyond
        time, moment = np.subtract(beyond(segments.low), beyond(segments.high))
        return np.maximum(segments.low_mw * time + self.slope * (moment - segments.low * time), 0)

    @cached_property
    def epns(self) -> sparse.csr_array:
        """States by nodes, as are the other indices."""
        return self._by_node(slice(None), self.segment_mw)

    @cached_property
    def lolp(self) -> sparse.csr_array:
        return self._table(self.spells.key, self._time(self.spells), self.states)

    def of_system(self, rows: np.ndarray) -> list[np.ndarray]:
        """The EPNS and the LOLP of some states."""
        return [table[:, [SYSTEM]].toarray()[rows, 0] for table in (self.epns, self.lolp)]

    def bus_epns(self, weight: np.ndarray) -> np.ndarray:
        """Summed over the states with these weights, without the cost of a table."""
        mw = weight[self.segments.state] * self.segment_mw
        return np.bincount(self.segments.bus, mw, self._nodes.count - self._nodes.first_bus)

    def totals(self, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """EPNS and LOLP by node, likewise."""
        state, node = np.divmod(self.spells.key, self._nodes.count)
        lolp = np.bincount(node, weight[state] * self._time(self.spells), self._nodes.count)
        return self._nodes.total(self.bus_epns(weight)), lolp

    @cached_property
    def peak_mw(self) -> sparse.coo_array:
        """The arrival power lost at peak load."""
        rows = np.flatnonzero(self.segments.high >= self._levels.top)
        rows = rows[self.segments.high_mw[rows] > TOLERANCE_MW]
        return self._by_node(rows, self.segments.high_mw[rows]).tocoo()

    def load_passages(self) -> sparse.csr_array:
        """How often an hour a change of load starts a curtailment."""
        key, low, high = self.spells
        rate = self._levels.rises(low)
        # Under congestion a bus can be curtailed at some loads and not at higher ones.
        odd = np.unique(key[high < self._levels.top])
        for start, stop in np.c_[np.searchsorted(key, odd), np.searchsorted(key, odd, "right")]:
            rate[start:stop] = 0
            rate[start] = self._levels.entries(low[start:stop], high[start:stop])
        return self._table(key, rate, self.states)

    def changes(self, one: np.ndarray, other: np.ndarray) -> sparse.csr_array:
        """For pairs of states, the share of the time in which just one of the two is curtailed."""
        key, low, high = self.spells
        width = self._nodes.count
        first = np.searchsorted(key, np.arange(self.states + 1) * width)
        both = np.r_[one, other]
        rows, side = ranges(first[both], first[both + 1])
        either = _union(side % max(len(one), 1) * width + key[rows] % width, low[rows], high[rows])
        table = self._table(either.key, 2 * self._time(either), len(one))
        return table - self.lolp[one] - self.lolp[other]

    def effective(self, load_mw: np.ndarray) -> list[sparse.csr_array]:
        """Li et al., eqs 2-4: what is lost at the peak is added to the node's load all year."""
        lost = self.peak_mw
        load = self._nodes.total(load_mw)[lost.col]
        arriving = self._levels.top - (lost.data - TOLERANCE_MW) / load
        time, moment = self._levels.beyond(arriving)
        mw = load * (moment - arriving * time) + TOLERANCE_MW * time
        return [sparse.csr_array((v, (lost.row, lost.col)), shape=lost.shape) for v in (time, mw)]
