"""Moves in time, and the means to use any one-year operator on a plan in stages."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import Field

from tnep.operators.part import Part
from tnep.problems.stages.problem import Staged
from tnep.problems.stages.window import Window
from tnep.search import Search
from tnep.search.stages import StageSearch

Change = Callable[[Search, np.ndarray], np.ndarray]
_NOISE = 0.25


def retime(search: Search, genome: np.ndarray) -> None:
    """Bring one circuit forward by a stage or put it off, in place."""
    whole, rng = search.problem.integers, search.rng
    if (stages := search.problem.stage_count) > 1 and len(built := np.flatnonzero(genome[:whole])):
        gene, step = rng.choice(built), whole // stages
        genome[gene] -= 1
        genome[rng.choice([to for to in (gene - step, gene + step) if 0 <= to < whole])] += 1


class Retime(Part):
    """With probability `rate`, bring a circuit forward or put it off; `moves` times on average."""

    rate: float = Field(default=1, ge=0, le=1)
    moves: float = Field(default=1, ge=1)

    def __call__(self, search: Search, genome: np.ndarray) -> np.ndarray:
        child, rng = genome.copy(), search.rng
        for _ in range(rng.geometric(1 / self.moves) * (rng.random() < self.rate)):
            retime(search, child)
        return child


def with_stage(window: Window, genome: np.ndarray, own: np.ndarray) -> np.ndarray:
    """`genome` with the window's `own` in its stage. The other stages give way as they must."""
    whole, stage, there = window.whole, window.stage, window.built(own)
    built = whole.additions(genome).cumsum(axis=0)
    built[:stage], built[stage] = np.minimum(built[:stage], there), there
    built[stage:] = np.maximum(built[stage:], there)
    changed = whole.from_additions(np.diff(built, axis=0, prepend=0))
    changed[whole.integers :] = genome[whole.integers :]
    changed[whole.k_genes[stage]] = own[window.integers :]
    return changed


def window_of(
    whole: Staged, genome: np.ndarray, stage: int, keeping: str, **pricing: Any
) -> tuple[Window, np.ndarray]:
    """And the stage's genome in it.

    It keeps the `earlier` stages as they are, the `later` ones, `both` or `none`.
    """
    built = whole.additions(genome).cumsum(axis=0)
    floor = built[stage - 1] if keeping in ("earlier", "both") and stage else None
    most = built[stage + 1] if keeping in ("later", "both") and stage + 1 < len(built) else None
    window = Window.of(whole, stage, floor, most, **pricing)
    return window, window.genome(built[stage], genome[whole.k_genes[stage]])


def in_stage(
    search: Search,
    genome: np.ndarray,
    stage: int,
    change: Change,
    keeping: str,
    **pricing: Any,
) -> np.ndarray:
    """`genome` after the `change` of one stage."""
    assert isinstance(search.problem, Staged)
    window, own = window_of(search.problem, genome, stage, keeping, **pricing)
    if not len(own):
        return with_stage(window, genome, own)
    part = StageSearch(search, window)
    with part.running():
        return with_stage(window, genome, window.tidy(change(part, own))[0])
    return with_stage(window, genome, part.best.genome if part.best else own)


def around(search: Search, genome: np.ndarray, pivot: int, change: Change) -> np.ndarray:
    """Change one stage freely, then those after it in turn, and then those before it.

    What is best for a stage alone is seldom best for all. So its prices are spread at random, and
    are lower where the stages that are still to be changed have circuits.
    """
    whole, rng = search.problem, search.rng
    assert isinstance(whole, Staged)
    used, weights = whole.additions(genome).cumsum(axis=0) > 0, whole.discounting.capital
    stages = np.arange(len(weights))

    def markup(others: np.ndarray) -> np.ndarray:
        share = (weights * others) @ used / weights.sum()
        return (1 - rng.random() * share) * np.exp(rng.normal(0, _NOISE, len(share)))

    changed = in_stage(search, genome, pivot, change, "none", markup=markup(stages != pivot))
    if np.array_equal(changed, genome):
        return genome
    for stage in range(pivot + 1, len(stages)):
        changed = in_stage(search, changed, stage, change, "earlier", markup=markup(stages > stage))
    for stage in reversed(range(pivot)):
        changed = in_stage(search, changed, stage, change, "later")
    return changed


def built_by(search: Search, genome: np.ndarray, build: Change) -> np.ndarray:
    """What a constructive heuristic makes of `genome`: in stages, one after the other."""
    if not isinstance(search.problem, Staged):
        return build(search, genome)
    for stage in range(len(search.problem.stages)):
        genome = in_stage(search, genome, stage, build, "earlier", alone=True)
    return genome
