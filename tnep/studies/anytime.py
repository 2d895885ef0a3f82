"""How soon runs reach each of many targets, as in COCO (Hansen et al., 2021)."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from tnep.search.budget import allowance
from tnep.studies.design import Record
from tnep.studies.result import Run, Yardstick
from tnep.studies.statistics import common_scale, hypervolume

GAPS = (*(10 ** (1 - step / 4) for step in range(21)), 0.0)
"""The targets, as shares above the best known cost: four to a decade from 10 to 0.0001, and 0."""
EARLIEST = 1e-3
"""The share of the budget at which a distribution begins."""


def times(run: Record, unit: str) -> Sequence[float]:
    """Of each improvement."""
    return run.worked if unit == "work" else [point[unit == "seconds"] for point in run.trace]


def best_so_far(run: Record, when: np.ndarray, unit: str) -> np.ndarray:
    """The cheapest feasible cost at each time; a run that has ended keeps its last."""
    costs = np.array([np.inf, *(np.inf if point[3] else point[2] for point in run.trace)])
    return costs[np.searchsorted(times(run, unit), when, side="right")]


def targets(best: float, last: float | None = None) -> list[float]:
    """Where runs stop at a `last` target, none lies beyond it."""
    costs = [best + gap * abs(best) for gap in GAPS]
    costs = costs if last is None else [*(cost for cost in costs if cost > last), last]
    return [cost + allowance(cost) for cost in costs]


def hits(run: Record, costs: Sequence[float], unit: str) -> Iterator[float]:
    """When the run first had each of the `costs` or less, or infinity."""
    path = [(at, p[2]) for at, p in zip(times(run, unit), run.trace, strict=True) if not p[3]]
    return (next((at for at, cost in path if cost <= most), math.inf) for most in costs)


def distribution(
    runs: Sequence[Run], problems: Sequence[Yardstick], unit: str
) -> tuple[np.ndarray, np.ndarray]:
    """Of one recipe: the share of the budget at which each run met each target, and its weight.

    Every problem weighs the same.
    """
    shares, weights = [], []
    for by in problems:
        own = [run for run in runs if run.problem == by.problem]
        best = by.best_known if by.stated is None else by.stated
        if own and by.budget and by.ranked_by != "hypervolume":
            last = by.target if by.ranked_by.endswith("_to_target") else None
            costs = [-math.inf] if best is None else targets(best, last)
            found = [at / by.budget for run in own for at in hits(run, costs, unit)]
            shares += found
            weights += [1 / len(found)] * len(found)
    reached = np.where(np.isfinite(shares), np.clip(shares, EARLIEST, 1), np.inf)
    return reached, np.array(weights) / sum(weights or [1])


def area(shares: np.ndarray, weights: np.ndarray) -> float:
    """Under the distribution on a logarithmic axis, where meeting all targets at once gives 1."""
    return float(weights @ (np.log(np.minimum(shares, 1)) / math.log(EARLIEST)))


def checkpoints(runs: Sequence[Run]) -> np.ndarray:
    """Numbers of evaluations, evenly spread on a logarithmic axis."""
    return np.unique(
        np.geomspace(1, max(1, *(run.evaluations for run in runs)), 40).round().astype(int)
    )


def hypervolumes(runs: Sequence[Run], evaluations: np.ndarray) -> Iterator[tuple[Run, list[float]]]:
    """Of the runs on one problem that have fronts, after each number of `evaluations`."""
    traded = {run.algorithm: run.objectives for run in runs if run.objectives}
    for objectives in dict.fromkeys(traded.values()):
        own = [run for run in runs if traded.get(run.algorithm) == objectives]
        if any(run.front_log for run in own) and any(run.front for run in own):
            scale, _ = common_scale([np.array(run.front) for run in own])
            for run in (run for run in own if run.front_log or not run.front):
                log = np.reshape(run.front_log, (-1, 1 + len(objectives)))
                yield run, [hypervolume(scale(log[log[:, 0] <= n, 1:])) for n in evaluations]
