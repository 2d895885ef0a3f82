"""The compiled DC network. Other kernels reach it by these operations, and never by its inverse.

    angles = X injections                 X inverts the bus matrix, each island's reference left out
    flow   = b (angle across - shift)     on one circuit, of susceptance b
    h      = X[start] - X[end]            shift factors: the angle across, for a MW at each bus

Taking out one circuit changes X by rank one (Sherman and Morrison), with h that circuit's own:

    X' = X + gain h h'                    gain = b / (1 - b (h[start] - h[end]))

A tie is a line in series with one of the opposite reactance, so that its ends have equal angles and
its flow is read like any other. A link is no part of X: the LPs choose its flow.

A `Network` is one thread's scratch space. `factorise` fills it from nothing, so that no result
depends on what it held before.
"""

from typing import Any, NamedTuple

import numpy as np

from tnep.compiled import fields, inline_kernel, lean_kernel, record
from tnep.memory import check_memory
from tnep.network.grid import Grid
from tnep.network.topology import BUS, LINE, find_bridges, find_islands

Bus = int | np.int64
"""A kernel is compiled again for each type that it is given, so callers cast to this one."""

_SIZE, _OUTAGE = fields(lines=int, halves=int, islands=int), fields(line=int, gain=float)
_STEP = fields(bus=np.uint64, first_near=int)
_LINK = fields(
    start=int, end=int, corridor=int, circuits=int, least_mw=float, most_mw=float, flow_mw=float
)
_SINGULAR = 1e-9


class _Inverse(NamedTuple):
    x: np.ndarray
    matrix: np.ndarray
    steps: np.ndarray
    """The buses in their order of elimination."""
    near: np.ndarray
    """Step by step, the neighbours that each bus has left when it is eliminated."""


class Network(NamedTuple):
    corridors: np.ndarray
    """Each as a `LINE` of one circuit."""
    emergency: np.ndarray
    """The same, with their limits after an outage."""
    ties: np.ndarray
    """Their corridors."""
    links: np.ndarray
    """The MW are those of all their circuits. An LP starts from `flow_mw`."""
    lines: np.ndarray
    """Those in service, and after them the second `halves` of the ties."""
    buses: np.ndarray
    size: Any
    outage: Any
    """Its `line` is -1 in the intact network."""
    lost_factors: np.ndarray
    """The h of the circuit that is out."""
    inverse: _Inverse


def _as_lines(grid: Grid) -> np.ndarray:
    """A link's limits stay in MW."""
    corridors, scale = np.zeros(len(grid.start), LINE), np.where(grid.link, 1, grid.susceptance)
    limits = np.sort([grid.flow_min, grid.flow_max] / scale, axis=0) + grid.shift
    corridors["low"], corridors["high"] = limits
    for name in ("start", "end", "susceptance", "shift"):
        corridors[name] = getattr(grid, name)
    corridors["corridor"], corridors["far"] = np.arange(len(corridors)), grid.end
    corridors["end"][grid.tie] = np.arange(grid.buses, grid.nodes)
    return corridors


def new_network(grid: Grid, worker: int = 0) -> Network:
    """Each worker has one, so there must be room for those before it too."""
    mend = "use fewer workers" if worker else "reduce the network to the area that you study"
    check_memory(18 * (worker + 1) * grid.nodes**2, f"computing on {grid.buses:,} buses", mend)
    size, corridors, ties = grid.nodes, _as_lines(grid), np.flatnonzero(grid.tie)
    links, lines = np.zeros(grid.link.sum(), _LINK), np.zeros(len(corridors) + len(ties), LINE)
    for name in ("start", "end", "corridor"):
        links[name] = corridors[name][grid.link]
    steps = np.zeros(size, _STEP)
    steps["bus"] = np.r_[grid.elimination_order, grid.buses : size]
    near = np.zeros(max(2 * len(lines), size * size // 2 + size), dtype=np.int32)
    return Network(
        corridors=corridors,
        emergency=_as_lines(grid.after_outage),
        ties=ties,
        links=links,
        lines=lines,
        buses=np.zeros(size, BUS),
        size=record(_SIZE),
        outage=record(_OUTAGE),
        lost_factors=np.zeros(size),
        inverse=_Inverse(np.zeros((size, size)), np.zeros((size, size)), steps, near),
    )


@lean_kernel
def _invert(inverse: _Inverse, buses: np.ndarray) -> bool:
    """Sparse elimination, carried out on the rows of the identity."""
    x, matrix, steps, near = inverse
    size, filled = len(matrix), 0
    for place in range(size):
        bus, steps[place].first_near = steps[place].bus, filled
        first, pivot, scale = filled, matrix[bus, bus], 0.0
        matrix[bus, bus] = 0.0
        if buses[bus].parent < 0:
            continue
        for other in range(size):
            near[filled] = other
            filled += matrix[bus, other] != 0.0
        for entry in range(first, filled):
            scale += abs(matrix[bus, near[entry]])
        if abs(pivot) <= _SINGULAR * scale:
            return False
        x[bus, bus] = 1.0
        for entry in range(first, filled):
            row = np.uint64(near[entry])
            share = -matrix[bus, row] / pivot
            matrix[row, bus] = 0.0
            for each in range(first, filled):
                matrix[row, np.uint64(near[each])] += share * matrix[bus, np.uint64(near[each])]
            if buses[row].parent >= 0:
                for other in range(size):
                    x[row, other] += share * x[bus, other]
        matrix[bus, bus] = 1.0 / pivot
    for place in range(size - 1, -1, -1):
        bus, first = steps[place].bus, steps[place].first_near
        for entry in range(first, filled):
            row = np.uint64(near[entry])
            share = matrix[bus, row]
            for other in range(size):
                x[bus, other] -= share * x[row, other]
        scale, filled = matrix[bus, bus], first
        for other in range(size):
            x[bus, other] *= scale
    return True


@lean_kernel
def factorise(net: Network, circuits: np.ndarray) -> bool:
    """Set up the network with `circuits` in each corridor. False if reactances cancel."""
    lines, count, (x, matrix, steps, near) = net.lines, 0, net.inverse
    for bus in range(len(matrix)):
        for other in range(len(matrix)):
            matrix[bus, other] = 0.0
        for other in range(len(matrix)):
            x[bus, other] = 0.0
    for corridor in range(len(circuits)):  # With no branch to mispredict.
        lines[count].corridor = corridor
        count += circuits[corridor] > 0
    listed, count = count, 0
    for place in range(listed):
        lines[count] = net.corridors[lines[place].corridor]
        lines[count].circuits = circuits[lines[count].corridor]
        count += lines[count].susceptance != 0.0
    net.size.lines, net.outage.line, net.outage.gain = count, -1, 0.0
    for corridor in net.ties:
        lines[count] = net.corridors[corridor]
        half = lines[count]
        half.start, half.susceptance, half.circuits = (
            half.far,
            -half.susceptance,
            circuits[corridor],
        )
        count += circuits[corridor] > 0
    for link in net.links:
        link.circuits, link.flow_mw = circuits[link.corridor], 0.0
        link.least_mw = link.circuits * net.corridors[link.corridor].low
        link.most_mw = link.circuits * net.corridors[link.corridor].high
    for place in range(count):
        line = lines[place]
        start, end, total = line.start, line.end, line.circuits * line.susceptance
        matrix[start, start] += total
        matrix[end, end] += total
        matrix[start, end] -= total
        matrix[end, start] -= total
    net.size.halves = count - net.size.lines
    net.size.islands = find_islands(lines, count, net.buses, steps, near)
    return _invert(net.inverse, net.buses)


@lean_kernel
def _inject(x: np.ndarray, bus: Bus, mw: float, angles: np.ndarray) -> None:
    if mw != 0.0:
        for other in range(len(x)):
            angles[other] += mw * x[bus, other]


@lean_kernel
def find_angles(net: Network, output: np.ndarray, demand: np.ndarray, angles: np.ndarray) -> None:
    """Those of a dispatch when all is intact, links aside. A reference bus takes up imbalances."""
    x = net.inverse.x
    for bus in range(len(x)):
        angles[bus] = 0.0
    for bus in range(len(output)):
        _inject(x, bus, output[bus] - demand[bus], angles)
    for place in range(net.size.lines):
        line = net.lines[place]
        if line.shift != 0.0:
            pushed = line.shift * line.susceptance * line.circuits
            _inject(x, np.int64(line.start), pushed, angles)
            _inject(x, np.int64(line.end), -pushed, angles)


@lean_kernel
def solve(net: Network, added_mw: np.ndarray, angles: np.ndarray) -> None:
    """Add to `angles` what more injection by bus does, with the outage if there is one."""
    x, lost, across = net.inverse.x, net.lost_factors, 0.0
    for bus in range(len(x)):
        _inject(x, bus, added_mw[bus], angles)
        across += added_mw[bus] * lost[bus]
    if net.outage.line >= 0:
        moved = across * net.outage.gain
        for bus in range(len(x)):
            angles[bus] += moved * lost[bus]


@inline_kernel
def diverted(net: Network, line: Any, scale: float) -> float:
    """What the outage adds across `line` for a radian across the lost circuit, times `scale`."""
    return scale * net.outage.gain * (net.lost_factors[line.start] - net.lost_factors[line.end])


@inline_kernel
def shift_factors(net: Network, line: Any, scale: float, factors: np.ndarray) -> None:
    """Write `scale` times the line's h, with the outage if there is one."""
    x, start, end, share = net.inverse.x, line.start, line.end, diverted(net, line, 1.0)
    for bus in range(len(x)):
        intact = x[start, bus] - x[end, bus]
        factors[bus] = scale * (intact + share * net.lost_factors[bus] if share else intact)


@inline_kernel
def reactance(net: Network, line: Any) -> float:
    """The angle across `line`, built or not, for a MW sent between its ends when all is intact."""
    x = net.inverse.x
    return x[line.start, line.start] + x[line.end, line.end] - 2 * x[line.start, line.end]


@lean_kernel
def flow_mw(line: Any, angles: np.ndarray) -> float:
    """On one circuit."""
    return line.susceptance * (angles[line.start] - angles[line.end] - line.shift)


@lean_kernel
def excess_mw(line: Any, angles: np.ndarray) -> float:
    """How far one circuit is past its limit; negative if within it."""
    across = angles[line.start] - angles[line.end]
    return max(across - line.high, line.low - across) * abs(line.susceptance)


@lean_kernel
def worst_line(net: Network, angles: np.ndarray) -> int:
    """The most overloaded line, or -1."""
    worst, most = -1, 1e-7
    for line in range(net.size.lines):
        excess = excess_mw(net.lines[line], angles)
        if excess > most:
            worst, most = line, excess
    return worst


@lean_kernel
def rate(net: Network, ratings: np.ndarray) -> None:
    """Put in force the limits of the network's `corridors`, or those of its `emergency`."""
    for place in range(net.size.lines):
        line = net.lines[place]
        line.low, line.high = ratings[line.corridor].low, ratings[line.corridor].high
    for link in net.links:
        link.least_mw = link.circuits * ratings[link.corridor].low
        link.most_mw = link.circuits * ratings[link.corridor].high


@lean_kernel
def allow_outages(net: Network) -> None:
    """Call it once before `take_out`. From then on the emergency ratings hold."""
    find_bridges(net.lines, net.size.lines + net.size.halves, net.buses)
    rate(net, net.emergency)


@lean_kernel
def take_out(net: Network, place: int, intact: np.ndarray, angles: np.ndarray) -> bool:
    """Lose one circuit of a line in place of the last outage, and turn `intact` into `angles`.

    A lost bridge stays, with a limit of 0. False if reactances cancel.
    """
    x, outage, lost, line = net.inverse.x, net.outage, net.lost_factors, net.lines[place]
    if outage.line >= 0:
        back = net.lines[outage.line]
        back.low, back.high = net.emergency[back.corridor].low, net.emergency[back.corridor].high
    outage.line, outage.gain, start, end, moved = place, 0.0, line.start, line.end, 0.0
    for bus in range(len(x)):
        lost[bus] = x[start, bus] - x[end, bus]
    if line.bridge:
        line.low = line.high = line.shift
    elif line.end != line.far and line.circuits > 1:  # The tie's other circuits take all its flow.
        line.low, line.high = (
            line.low * (1 - 1 / line.circuits),
            line.high * (1 - 1 / line.circuits),
        )
    else:
        elsewhere = 1.0 - line.susceptance * (lost[start] - lost[end])
        if abs(elsewhere) < _SINGULAR:
            return False
        outage.gain, moved = line.susceptance / elsewhere, flow_mw(line, intact) / elsewhere
        if line.circuits == 1:
            line.low, line.high = -np.inf, np.inf
    for bus in range(len(x)):
        angles[bus] = intact[bus] + moved * lost[bus]
    return True


@lean_kernel
def put_back(net: Network) -> None:
    """End the outages."""
    net.outage.line, net.outage.gain = -1, 0.0
    rate(net, net.corridors)
