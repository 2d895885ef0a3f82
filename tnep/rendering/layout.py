"""Places for buses that have no coordinates. The same network always gets the same picture."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, shortest_path

MOST_TIDIED = 120
"""Up to this many buses, each is also moved in turn to clear crossings and overlaps."""
_PIVOTS = 60
_STARTS = 8
_STRIDES = (1, 3, 2, 1, 2, 1, 1)
_STEPS = np.array([complex(x, y) for x in range(-4, 5) for y in range(-4, 5)])
_STEPS = _STEPS[np.argsort(np.abs(_STEPS), kind="stable")][:61]

# Points are complex numbers, and `links` has a row of two bus numbers for each pair that is joined.


def _graph(count: int, links: np.ndarray) -> coo_array:
    ends = links.T.astype(np.int32)
    return coo_array((np.ones(len(links)), (ends[0], ends[1])), shape=(count, count))


def islands(count: int, links: ArrayLike) -> np.ndarray:
    """The number of each bus's island, with 0 for the largest."""
    graph = _graph(count, np.array(links, dtype=int).reshape(-1, 2))
    _, island = connected_components(graph, directed=False)
    return (island + 1) * (island != np.bincount(island).argmax())


def _joined(count: int, links: np.ndarray) -> np.ndarray:
    """`links`, with each island tied to a different, little connected bus of the largest."""
    island = islands(count, links)
    by_degree = np.argsort(np.bincount(links.ravel(), minlength=count), kind="stable")
    main = island[by_degree] == 0
    _, first = np.unique(island[by_degree[~main]], return_index=True)
    ties = np.column_stack([by_degree[~main][first], np.resize(by_degree[main], len(first))])
    return np.concatenate([links, ties])


def _hops(count: int, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Some buses far from each other (all, in a small network), and the hops from each."""
    graph = _graph(count, links).tocsr()
    if count <= MOST_TIDIED:
        return np.arange(count), shortest_path(graph, directed=False, unweighted=True)
    pivots, hops = [0], []
    for _ in range(_PIVOTS):
        hops.append(shortest_path(graph, directed=False, unweighted=True, indices=pivots[-1]))
        pivots.append(int(np.min(hops, axis=0).argmax()))
    return np.array(pivots[:-1]), np.array(hops)


def _scaled(hops: np.ndarray) -> np.ndarray:
    """A first guess, by multidimensional scaling from the pivots."""
    centred = hops**2 - (hops**2).mean(axis=0)
    axes = np.linalg.svd(centred - centred.mean(axis=1, keepdims=True), full_matrices=False)[2][:2]
    axes *= np.sign(axes @ np.sqrt(np.arange(hops.shape[1])))[:, None]  # Libraries differ in sign.
    points = np.round(axes[0] + 1j * axes[1], 9)
    return points * hops.max() / max(np.ptp(points.real), 1e-9)


def _relaxed(
    points: np.ndarray, links: np.ndarray, pivots: np.ndarray, hops: np.ndarray
) -> np.ndarray:
    """Stress majorisation: distances on the page approach those in hops."""
    weight = np.where(hops > 0, 1 / np.maximum(hops, 1) ** 2, 0) * len(points) / len(pivots)
    own, other = np.concatenate([links, links[:, ::-1]]).T
    total = weight.sum(axis=0) + np.bincount(own, minlength=len(points))
    for _ in range(60):
        apart, along = points - points[pivots, None], points[own] - points[other]
        pull = (weight * (points[pivots, None] + apart * (hops / (abs(apart) + 1e-9)))).sum(axis=0)
        np.add.at(pull, own, points[other] + along / (abs(along) + 1e-9))
        points = 0.2 * points + 0.8 * pull / total
    return points


def fitted(points: np.ndarray, width: float, height: float, stretch: float = 1.0) -> np.ndarray:
    """`points` within a box, with one axis enlarged by at most `stretch` times the other."""
    x, y = points.real - points.real.min(), points.imag - points.imag.min()
    scale = np.array([width, height]) / np.maximum([x.max(), y.max()], 1e-12)
    scale = np.minimum(scale, stretch * scale.min())
    return x * scale[0] + 1j * y * scale[1]


def _levelled(points: np.ndarray) -> np.ndarray:
    """Turned so that the long side lies across the page."""
    centred = points - points.mean()
    return centred * np.exp(-0.5j * np.angle((centred**2).sum()))


def _crosses(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> np.ndarray:
    """Whether the segments ab and cd cross. Sharing an end is not crossing."""
    ab, cd = np.conj(b - a), np.conj(d - c)
    return ((ab * (c - a)).imag * (ab * (d - a)).imag < -1e-9) & (
        (cd * (a - c)).imag * (cd * (b - c)).imag < -1e-9
    )


def crossings(points: np.ndarray, links: np.ndarray) -> int:
    a, b = points[links.T]
    return int(_crosses(a[:, None], b[:, None], a, b).sum()) // 2


def clearance(point: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The distance from `point` to the segment ab."""
    ab, offset = b - a, point - a
    share = (offset * np.conj(ab)).real / (abs(ab) ** 2 + 1e-12)
    return abs(offset - share.clip(0, 1) * ab)


def _clutter(
    bus: int, trials: np.ndarray, points: np.ndarray, links: np.ndarray, ties: np.ndarray
) -> np.ndarray:
    """How bad each trial place is for `bus`, with lengths in the spacing that buses should keep."""

    def crowding(distance: np.ndarray, wanted: float) -> np.ndarray:
        return (1 - distance / wanted).clip(0) ** 2

    own, at = (links == bus).any(axis=1), trials[:, None]
    near, others = links[own].sum(axis=1) - bus, np.flatnonzero(np.arange(len(points)) != bus)
    a, b = points[links[~own].T]
    ends, tied = points[near, None], points[ties[(ties == bus).any(axis=1)].sum(axis=1) - bus]
    grazed = crowding(clearance(points[others], at[..., None], ends), 0.55)
    return (
        0.25 * (abs(at - tied) ** 2).sum(axis=1)
        + 25 * crowding(abs(at - points[others]), 1.25).sum(axis=1)
        + 14 * crowding(clearance(at, a, b), 0.55).sum(axis=1)
        + 14 * (grazed * (near[:, None] != others)).sum(axis=(1, 2))
        + 4 * _crosses(at[..., None], ends, a, b).sum(axis=(1, 2))
    )


def _tidied(points: np.ndarray, links: np.ndarray, ties: np.ndarray, box: complex) -> np.ndarray:
    """Each bus moves to the best nearby point of a grid, several times over."""
    spacing = 0.72 * np.sqrt(box.real * box.imag / len(points))
    points, box = np.round(3 * points / spacing) / 3, box / spacing
    for stride in _STRIDES:
        for bus in range(len(points)):
            trials = points[bus] + _STEPS * stride / 3
            inside = (trials.real > -0.1) & (trials.real < box.real + 0.2)
            trials = trials[inside & (trials.imag > -0.1) & (trials.imag < box.imag + 0.2)]
            points[bus] = trials[_clutter(bus, trials, points, links, ties).round(6).argmin()]
    return points


def lay_out(count: int, links: np.ndarray, width: float, height: float) -> np.ndarray:
    """A point for each of `count` buses, in a box of `width` by `height`."""
    if count < 3:
        return np.arange(count) * complex(width / 2)
    links = np.unique(np.sort(links.reshape(-1, 2), axis=1), axis=0)
    ties = _joined(count, links)
    pivots, hops = _hops(count, ties)
    noise = np.random.RandomState(1).normal(size=(_STARTS, count, 2)) @ np.array([1, 1j])
    starts = _scaled(hops) + noise * np.linspace(0.05, hops.max() / 2, _STARTS)[:, None]

    def settled(start: np.ndarray) -> np.ndarray:
        return fitted(_levelled(_relaxed(start, ties, pivots, hops)), width, height, 1.8)

    if count > MOST_TIDIED or len(links) > 4 * MOST_TIDIED:
        return settled(starts[0])
    best = min(map(settled, starts), key=lambda points: crossings(points, links))
    return fitted(_tidied(best, links, ties, complex(width, height)), width, height, 1.3)
