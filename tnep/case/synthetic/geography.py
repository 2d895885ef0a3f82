"""Where towns and substations lie, and which of them a line joins or could join.

Places are whole km and every tie is broken by position, so that no machine can differ. Of Python's
generator only `random()` is promised to stay the same, so nothing else of it is used.
"""

import math
from collections.abc import Callable

import numpy as np

Draw = Callable[[], float]
Pair = tuple[int, int]

_SPACING_KM, _CITY_KM, _CELL_KM = 42, 45, 9
_TOWNS_A_CITY = 14
_NEAREST = 4
_MESHED = 0.6
"""The share of the uncluttered spans that have a line, beside those that connect the network."""


def below(draw: Draw, count: int) -> int:
    return int(draw() * count)


def towns(draw: Draw, count: int) -> tuple[np.ndarray, list[bool]]:
    """Their places, and whether each belongs to a city."""
    side = _SPACING_KM * math.isqrt(count + 2)
    cities = [(below(draw, side), below(draw, side)) for _ in range(1 + count // _TOWNS_A_CITY)]
    found: dict[Pair, tuple[Pair, bool]] = {}
    while len(found) < count:
        if urban := draw() < 0.4:
            centre = cities[below(draw, len(cities))]
            x, y = (at + round(_CITY_KM * (draw() - draw())) for at in centre)
        else:
            x, y = below(draw, side), below(draw, side)
        if 0 <= min(x, y) <= max(x, y) < side:
            found.setdefault((x // _CELL_KM, y // _CELL_KM), ((x, y), urban))
    return np.array([at for at, _ in found.values()], np.int64), [u for _, u in found.values()]


def _squares(places: np.ndarray, one: int) -> np.ndarray:
    return ((places - places[one]) ** 2).sum(axis=1)


def length_km(places: np.ndarray, pair: Pair) -> int:
    """A route winds, by a fifth."""
    return 2 + math.isqrt(int(((places[pair[0]] - places[pair[1]]) ** 2).sum()) * 36 // 25)


def hubs(draw: Draw, places: np.ndarray, count: int) -> list[int]:
    """Those that also get the next voltage: each is the loneliest of a few that are drawn."""
    free, apart, chosen = list(range(len(places))), np.full(len(places), 2**62), list[int]()
    while len(chosen) < count:
        chosen.append(max((free[below(draw, len(free))] for _ in range(4)), key=apart.__getitem__))
        free.remove(chosen[-1])
        apart = np.minimum(apart, _squares(places, chosen[-1]))
    return sorted(chosen)


def _shortest_tree(places: np.ndarray) -> set[Pair]:
    reach, by, tree = np.full(len(places), 2**62), np.zeros(len(places), int), set[Pair]()
    outside, last = np.ones(len(places), bool), 0
    for _ in places[1:]:
        outside[last] = False
        nearer = (squares := _squares(places, last)) < reach
        reach[nearer], by[nearer] = squares[nearer], last
        last = int(np.where(outside, reach, 2**62).argmin())
        tree.add((min(last, int(by[last])), max(last, int(by[last]))))
    return tree


def spans(draw: Draw, places: np.ndarray) -> dict[Pair, bool]:
    """The corridors between near neighbours, and whether each has a line today."""
    tree, near = _shortest_tree(places), set[Pair]()
    for one in range(len(places)):
        others = np.argsort(_squares(places, one), kind="stable")[1 : _NEAREST + 1]
        near |= {(min(one, other), max(one, other)) for other in others.tolist()}
    found = {}
    for a, b in sorted(tree | near):
        ways = _squares(places, a) + _squares(places, b)
        cluttered = bool((ways < ways[a]).any())  # Another place lies in the span's circle.
        found[a, b] = (a, b) in tree or (not cluttered and draw() < _MESHED)
    return found
