"""The compiled DC network. Other kernels reach it by these operations, and never by its factors.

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

from tnep.compiled import fields, inline_kernel, inner_kernel, record
from tnep.network.elimination import (
    SINGULAR,
    Factors,
    eliminate,
    is_inverted,
    new_factors,
    substitute,
    transfer,
)
from tnep.network.grid import Grid
from tnep.network.topology import BUS, LINE, find_bridges, find_islands, stay_joined

Bus = int | np.int64
"""A kernel is compiled again for each type of integer, so callers cast to this one."""

_SIZE, _OUTAGE = fields(lines=int, halves=int, islands=int), fields(line=int, gain=float)
_TIE = fields(corridor=int, entry=np.uint32)
_LINK = fields(
    start=int,
    end=int,
    corridor=int,
    circuits=int,
    least_mw=float,
    most_mw=float,
    flow_mw=float,
    start_part=int,
    end_part=int,
)


class Network(NamedTuple):
    corridors: np.ndarray
    """Each as a `LINE` of one circuit."""
    emergency: np.ndarray
    """The same, with their limits after an outage."""
    ties: np.ndarray
    """Their corridors, and where the factors have their second halves."""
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
    inverse: Factors
    next_end: np.ndarray


def _as_lines(grid: Grid, entries: np.ndarray) -> np.ndarray:
    """A link's limits stay in MW."""
    corridors, scale = np.zeros(len(grid.start), LINE), np.where(grid.link, 1, grid.susceptance)
    limits = np.sort([grid.flow_min, grid.flow_max] / scale, axis=0) + grid.shift
    corridors["low"], corridors["high"] = limits
    for name in ("start", "end", "susceptance", "shift", "secured", "exempt"):
        corridors[name] = getattr(grid, name)
    corridors["corridor"], corridors["far"] = np.arange(len(corridors)), grid.end
    corridors["end"][grid.tie] = np.arange(grid.buses, grid.nodes)
    corridors["entry"] = entries[: len(corridors)]
    return corridors


def new_network(grid: Grid) -> Network:
    factors, entries = new_factors(grid)
    corridors, ties = _as_lines(grid, entries), np.zeros(grid.tie.sum(), _TIE)
    ties["corridor"], ties["entry"] = np.flatnonzero(grid.tie), entries[len(corridors) :]
    links, lines = np.zeros(grid.link.sum(), _LINK), np.zeros(len(corridors) + len(ties), LINE)
    for name in ("start", "end", "corridor"):
        links[name] = corridors[name][grid.link]
    return Network(
        corridors=corridors,
        emergency=_as_lines(grid.after_outage, entries),
        ties=ties,
        links=links,
        lines=lines,
        buses=np.zeros(grid.nodes, BUS),
        size=record(_SIZE),
        outage=record(_OUTAGE),
        lost_factors=np.zeros(grid.nodes),
        inverse=factors,
        next_end=np.zeros(2 * len(lines), np.int32),
    )


@inner_kernel
def factorise(net: Network, circuits: np.ndarray) -> bool:
    """Set up the network with `circuits` in each corridor. False if reactances cancel."""
    lines, count = net.lines, 0
    for corridor in range(len(circuits)):  # With no branch to mispredict.
        lines[count].corridor = corridor
        count += circuits[corridor] > 0
    listed, count = count, 0
    for place in range(listed):
        lines[count] = net.corridors[lines[place].corridor]
        lines[count].circuits = circuits[lines[count].corridor]
        count += lines[count].susceptance != 0.0
    net.size.lines, net.outage.line, net.outage.gain = count, -1, 0.0
    for tie in net.ties:
        lines[count] = net.corridors[tie.corridor]
        half = lines[count]
        half.start, half.susceptance = half.far, -half.susceptance
        half.circuits, half.entry = circuits[tie.corridor], tie.entry
        count += half.circuits > 0
    for link in net.links:
        link.circuits, link.flow_mw = circuits[link.corridor], 0.0
        link.least_mw = link.circuits * net.corridors[link.corridor].low
        link.most_mw = link.circuits * net.corridors[link.corridor].high
    net.size.halves = count - net.size.lines
    net.size.islands = find_islands(lines, count, net.buses, net.inverse.steps, net.next_end)
    return eliminate(net.inverse, lines, count, net.buses)


@inner_kernel
def _add_angles(inverse: Factors, added_mw: np.ndarray, angles: np.ndarray) -> None:
    x = inverse.x
    if is_inverted(inverse):
        for bus in range(len(x)):
            mw = added_mw[bus]
            if mw != 0.0:
                for other in range(len(x)):
                    angles[other] += mw * x[bus, other]
        return
    for bus in range(len(angles)):
        x[0, bus] = added_mw[bus]
    substitute(inverse.steps, inverse.terms, x[0])
    for bus in range(len(angles)):
        angles[bus] += x[0, bus]
        x[0, bus] = 0.0


@inner_kernel
def find_angles(net: Network, output: np.ndarray, demand: np.ndarray, angles: np.ndarray) -> None:
    """Those of a dispatch when all is intact, links aside. A reference bus takes up imbalances."""
    for node in range(len(output), len(angles)):
        angles[node] = 0.0
    for bus in range(len(output)):
        angles[bus] = output[bus] - demand[bus]
    for place in range(net.size.lines):
        line = net.lines[place]
        if line.shift != 0.0:
            angles[line.start] += line.shift * line.susceptance * line.circuits
            angles[line.end] -= line.shift * line.susceptance * line.circuits
    substitute(net.inverse.steps, net.inverse.terms, angles)


@inline_kernel
def solve(net: Network, added_mw: np.ndarray, angles: np.ndarray) -> None:
    """Add to `angles` what more injection by bus does, with the outage if there is one."""
    if net.outage.line < 0:
        _add_angles(net.inverse, added_mw, angles)
        return
    lost, out = net.lost_factors, net.lines[net.outage.line]
    before = angles[out.start] - angles[out.end]
    _add_angles(net.inverse, added_mw, angles)
    moved = (angles[out.start] - angles[out.end] - before) * net.outage.gain
    for bus in range(len(angles)):
        angles[bus] += moved * lost[bus]


@inline_kernel
def _intact_factors(inverse: Factors, line: Any, factors: np.ndarray) -> None:
    x, start, end = inverse.x, line.start, line.end
    if is_inverted(inverse):
        for bus in range(len(x)):
            factors[bus] = x[start, bus] - x[end, bus]
    else:
        for bus in range(len(inverse.step_of)):
            factors[bus] = 0.0
        transfer(inverse, start, end, factors, True)


@inline_kernel
def diverted(net: Network, line: Any, scale: float) -> float:
    """What the outage adds across `line` for a radian across the lost circuit, times `scale`."""
    return scale * net.outage.gain * (net.lost_factors[line.start] - net.lost_factors[line.end])


@inline_kernel
def shift_factors(net: Network, line: Any, scale: float, factors: np.ndarray) -> None:
    """Write `scale` times the line's h, with the outage if there is one."""
    share = diverted(net, line, 1.0)
    _intact_factors(net.inverse, line, factors)
    for bus in range(len(net.buses)):
        factors[bus] = scale * (factors[bus] + share * net.lost_factors[bus])


@inline_kernel
def reactance(net: Network, line: Any) -> float:
    """The angle across `line`, built or not, for a MW sent between its ends when all is intact."""
    x = net.inverse.x
    if not is_inverted(net.inverse):
        return transfer(net.inverse, line.start, line.end, x[0], False)
    return x[line.start, line.start] + x[line.end, line.end] - 2 * x[line.start, line.end]


@inner_kernel
def flow_mw(line: Any, angles: np.ndarray) -> float:
    """On one circuit."""
    return line.susceptance * (angles[line.start] - angles[line.end] - line.shift)


@inner_kernel
def excess_mw(line: Any, angles: np.ndarray) -> float:
    """How far one circuit is past its limit; negative if within it."""
    across = angles[line.start] - angles[line.end]
    return max(across - line.high, line.low - across) * abs(line.susceptance)


@inner_kernel
def worst_line(net: Network, angles: np.ndarray) -> int:
    """The most overloaded line, or -1."""
    worst, most = -1, 1e-7
    for line in range(net.size.lines):
        excess = excess_mw(net.lines[line], angles)
        if excess > most:
            worst, most = line, excess
    return worst


@inner_kernel
def rate(net: Network, ratings: np.ndarray) -> None:
    """Put in force the limits of the network's `corridors`, or those of its `emergency`."""
    for place in range(net.size.lines):
        line = net.lines[place]
        line.low, line.high = ratings[line.corridor].low, ratings[line.corridor].high
    for link in net.links:
        link.least_mw = link.circuits * ratings[link.corridor].low
        link.most_mw = link.circuits * ratings[link.corridor].high


@inner_kernel
def allow_outages(net: Network) -> None:
    """Call it once before `take_out`. From then on the emergency ratings hold."""
    find_bridges(net.lines, net.size.lines + net.size.halves, net.buses)
    rate(net, net.emergency)


@inner_kernel
def is_covered(net: Network, corridor: Bus, place: Bus) -> bool:
    """Whether N-1 covers the outage of the line at `place`, or with -1 of a link that is out."""
    own = net.corridors[corridor]
    if not (own.secured and own.exempt and (place < 0 or net.lines[place].bridge)):
        return own.secured
    start, end = np.int64(own.start), np.int64(own.far)
    return stay_joined(net.lines, net.buses, net.links, place, start, end)


@inline_kernel
def end_outage(net: Network) -> None:
    """Bring back the circuit that is out, if any. The emergency ratings still hold."""
    if net.outage.line >= 0:
        back = net.lines[net.outage.line]
        back.low, back.high = net.emergency[back.corridor].low, net.emergency[back.corridor].high
    net.outage.line, net.outage.gain = -1, 0.0


@inner_kernel
def take_out(net: Network, place: int, intact: np.ndarray, angles: np.ndarray) -> bool:
    """Lose one circuit of a line in place of the last outage, and turn `intact` into `angles`.

    A lost bridge stays, with a limit of 0. False if reactances cancel.
    """
    outage, lost, line = net.outage, net.lost_factors, net.lines[place]
    end_outage(net)
    outage.line, start, end, moved = place, line.start, line.end, 0.0
    _intact_factors(net.inverse, line, lost)
    if line.bridge:
        line.low = line.high = line.shift
    elif line.end != line.far and line.circuits > 1:  # The tie's other circuits take all its flow.
        line.low, line.high = (
            line.low * (1 - 1 / line.circuits),
            line.high * (1 - 1 / line.circuits),
        )
    else:
        elsewhere = 1.0 - line.susceptance * (lost[start] - lost[end])
        if abs(elsewhere) < SINGULAR:
            return False
        outage.gain, moved = line.susceptance / elsewhere, flow_mw(line, intact) / elsewhere
        if line.circuits == 1:
            line.low, line.high = -np.inf, np.inf
    for bus in range(len(lost)):
        angles[bus] = intact[bus] + moved * lost[bus]
    return True


@inner_kernel
def put_back(net: Network) -> None:
    """End the outages."""
    net.outage.line, net.outage.gain = -1, 0.0
    rate(net, net.corridors)
