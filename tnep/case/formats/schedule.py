"""The set points of another program's units, balanced as its DC power flow would balance them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from tnep.case.formats.export import Row

_ROUNDING_MW, _TIE_PU = 1e-6, 1e-9


def islands(buses: list[Row], corridors: list[Row]) -> dict[str, int]:
    """The number of each bus's island, along `corridors`."""
    index = {row["bus"]: n for n, row in enumerate(buses)}
    ends = [(row["from_bus"], row["to_bus"]) for row in corridors]
    pairs = np.array([(index[a], index[b]) for a, b in ends if a in index and b in index], int)
    graph = sparse.coo_matrix((np.ones(len(pairs)), pairs.reshape(-1, 2).T), (len(buses),) * 2)
    labels = connected_components(graph, directed=False)[1]
    return {bus: int(labels[n]) for bus, n in index.items()}


def in_service_ac(corridors: list[Row]) -> list[Row]:
    return [row for row in corridors if row["existing"] and row.get("kind") != "link"]


def _lacking(
    surplus: Mapping[str, float], lines: list[Row], held_deg: Mapping[str, float], base_mva: float
) -> dict[str, float]:
    """What each reference bus of one island must add, for all of them to keep their angles."""
    index = {bus: n for n, bus in enumerate(surplus)}
    lines = [row for row in lines if row["from_bus"] in index and row["to_bus"] in index]
    ends = [index[row[end]] for row in lines for end in ("from_bus", "to_bus")]
    cells = np.repeat(np.arange(len(lines)), 2), ends
    incidence = sparse.csr_array(([1.0, -1.0] * len(lines), cells), shape=(len(lines), len(index)))
    x_pu = [(row["x_pu"] or _TIE_PU) * row.get("tap", 1) / row["existing"] for row in lines]
    susceptance, shift = base_mva / np.array(x_pu), [row.get("shift_deg", 0) for row in lines]
    matrix = sparse.csc_matrix(incidence.T @ sparse.diags_array(susceptance) @ incidence)
    pushed = np.array([*surplus.values()]) + incidence.T @ (susceptance * np.radians(shift))
    angles, free = np.radians([held_deg.get(bus, 0.0) for bus in index]), np.ones(len(index), bool)
    free[[index[bus] for bus in held_deg]] = False
    if free.any():
        angles[free] = splu(matrix[free][:, free]).solve((pushed - matrix @ angles)[free])
    lacking = matrix @ angles - pushed
    return {bus: float(lacking[index[bus]]) for bus in held_deg}


def _add_to(units: list[Row], mw: float) -> None:
    """By the room that each has. The first takes what is left, whatever its limits."""
    if abs(mw) <= _ROUNDING_MW:
        return
    room = [max(u["p_max_mw"] - u["p_fixed_mw"] if mw > 0 else u["p_fixed_mw"], 0) for u in units]
    shared = math.copysign(min(abs(mw), total := sum(room)), mw)
    for unit, share in zip(units, room, strict=True):
        # Past its room, rounding would make a unit seem to draw.
        unit["p_fixed_mw"] += math.copysign(min(abs(shared) * share / (total or 1), share), mw)
    if abs(mw - shared) > _ROUNDING_MW:
        drawing = [unit for unit in units if mw < 0 and unit.get("p_min_mw", 0) < 0]
        (drawing or units)[0]["p_fixed_mw"] += mw - shared


def _surplus(
    demand_mw: Mapping[str, float], units: list[Row], corridors: list[Row]
) -> dict[str, float]:
    """By bus, what the schedule and the links leave for the lines to carry."""
    surplus = {bus: -mw for bus, mw in demand_mw.items()}
    given = [(unit["bus"], unit["p_fixed_mw"]) for unit in units]
    for row in corridors:
        sent = row["existing"] * row.get("set_mw", 0)
        given += [(row["from_bus"], -sent), (row["to_bus"], sent)]
    for bus, mw in given:
        if bus in surplus:
            surplus[bus] += mw
    return surplus


def _members(labels: Mapping[str, int]) -> Iterable[list[str]]:
    found = defaultdict(list)
    for bus, label in labels.items():
        found[label].append(bus)
    return found.values()


def balance(
    demand_mw: Mapping[str, float],
    units: list[Row],
    corridors: list[Row],
    references: Mapping[str, float],
    base_mva: float,
) -> Iterator[tuple[list[str], float]]:
    """Change `p_fixed_mw`. Gives each island's reference buses, if any, and the MW that they add.

    `references` holds their angles. An island that cannot balance itself is left to one that a
    link or a candidate joins it to, so a plant that awaits its first line keeps its schedule.
    """
    buses, lines = [{"bus": bus} for bus in demand_mw], in_service_ac(corridors)
    island, surplus = islands(buses, lines), _surplus(demand_mw, units, corridors)
    at = defaultdict(list)
    for unit in units:
        at[unit["bus"]].append(unit)
    ends = ((row["from_bus"], row["to_bus"]) for row in corridors if row["max_new"])
    sought = {island.get(bus) for a, b in ends if island.get(a) != island.get(b) for bus in (a, b)}

    def takers(own: list[str]) -> tuple[dict[str, float], list[Row]]:
        """An island's reference buses; or failing those, its units, if they can balance it."""
        theirs, demand = [unit for bus in own for unit in at[bus]], sum(demand_mw[b] for b in own)
        most = sum(unit["p_max_mw"] for unit in theirs)
        if island[own[0]] in sought and not 0 < demand <= most:
            return {}, []
        if held := {bus: references[bus] for bus in own if bus in references and at[bus]}:
            return held, at[next(iter(held))]
        needed = sum(unit["p_fixed_mw"] for unit in theirs) - sum(surplus[bus] for bus in own)
        return {}, theirs if island[own[0]] not in sought and 0 < needed <= most else []

    for group in _members(islands(buses, corridors)):
        parts = [(own, *takers(own)) for own in _members({bus: island[bus] for bus in group})]
        left = sum(surplus[bus] for own, _, theirs in parts if not theirs for bus in own)
        parts = sorted((part for part in parts if part[2]), key=lambda part: not part[1])
        if parts:
            surplus[parts[0][2][0]["bus"]] += left
        elif sharing := [unit for bus in group for unit in at[bus]]:
            parts = [(group, {}, sharing)]
        for own, held, theirs in parts:
            short = -sum((mw := {bus: surplus[bus] for bus in own}).values())
            if len(held) > 1:
                for bus, more in _lacking(mw, lines, held, base_mva).items():
                    _add_to(at[bus], more)
            else:
                _add_to(theirs, short)
            yield list(held), short
