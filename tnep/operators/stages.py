"""Moves in time, and the means to use any one-year operator on a plan in stages."""

from collections.abc import Callable

import numpy as np
from pydantic import Field

from tnep.operators.part import Part
from tnep.problems.stages.problem import Staged
from tnep.problems.stages.window import Window
from tnep.search import Search
from tnep.search.stages import StageSearch

Change = Callable[[Search, np.ndarray], np.ndarray]


def stages_of(search: Search) -> int:
    return len(search.problem.stages) if isinstance(search.problem, Staged) else 1


def retime(search: Search, genome: np.ndarray) -> None:
    """Bring one circuit forward by a stage or put it off, in place."""
    whole, rng = search.problem.integers, search.rng
    if (stages := stages_of(search)) > 1 and len(built := np.flatnonzero(genome[:whole])):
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
    whole: Staged, genome: np.ndarray, stage: int, keeping: str, alone: bool = False
) -> tuple[Window, np.ndarray]:
    """And the stage's genome in it. It keeps the `earlier` stages, the `later` ones or `both`."""
    built = whole.additions(genome).cumsum(axis=0)
    floor = built[stage - 1] if keeping != "later" and stage else None
    most = built[stage + 1] if keeping != "earlier" and stage + 1 < len(built) else None
    window = Window.of(whole, stage, floor, most, alone=alone)
    return window, window.genome(built[stage], genome[whole.k_genes[stage]])


def in_stage(
    search: Search,
    genome: np.ndarray,
    stage: int,
    change: Change,
    keeping: str,
    alone: bool = False,
) -> np.ndarray:
    """`genome` after the `change` of one stage."""
    assert isinstance(search.problem, Staged)
    window, own = window_of(search.problem, genome, stage, keeping, alone)
    if not len(own):
        return with_stage(window, genome, own)
    part = StageSearch(search, window)
    with part.running():
        return with_stage(window, genome, window.tidy(change(part, own))[0])
    return with_stage(window, genome, part.best.genome if part.best else own)


def built_by(search: Search, genome: np.ndarray, build: Change) -> np.ndarray:
    """What a constructive heuristic makes of `genome`: in stages, one after the other."""
    if not isinstance(search.problem, Staged):
        return build(search, genome)
    for stage in range(len(search.problem.stages)):
        genome = in_stage(search, genome, stage, build, "earlier", alone=True)
    return genome
