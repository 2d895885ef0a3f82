"""What the stages' networks can tell a search."""

from collections.abc import Callable, Iterator
from itertools import zip_longest

import numpy as np

from tnep.problems.guide import Guide
from tnep.problems.stages.problem import Staged
from tnep.problems.stages.window import Window

Move = tuple[int, int]


class StagedGuide(Guide):
    """It asks the guide of each stage."""

    def __init__(self, problem: Staged, screened: Callable[[int], None]) -> None:
        super().__init__(problem, screened)
        self._whole, self._width = problem, len(problem.corridors)
        self._windows = [Window.of(problem, stage) for stage in range(len(problem.stages))]
        self._guides = [Guide(window, screened) for window in self._windows]

    def _in_stage(self, genomes: np.ndarray, stage: int) -> np.ndarray:
        built = self._whole.counts(genomes)[..., : stage + 1, :].sum(axis=-2)
        return np.concatenate([built, genomes[..., self._whole.k_genes[stage]]], axis=-1)

    def wanted_mw(self, genomes: np.ndarray, markup: np.ndarray, workers: int = 1) -> np.ndarray:
        """In the first stage that lacks any. A circuit that comes later anyway is the cheaper."""
        whole, rows = self._whole, np.arange(len(genomes))
        counts, markup, price = map(whole.counts, (genomes, markup, np.maximum(whole.prices, 1e-9)))
        wanted = np.zeros(counts.shape)
        for stage, guide in enumerate(self._guides):
            later = ((counts[rows, stage + 1 :] > 0) * price[stage + 1 :]).max(axis=1, initial=0)
            share = markup[rows, stage] * np.maximum(1 - later / price[stage], 1e-3)
            wanted[rows, stage] = guide.wanted_mw(
                self._in_stage(genomes[rows], stage), share, workers
            )
            if not len(rows := rows[~wanted[rows, stage].any(axis=1)]):
                break
        return wanted.reshape(len(genomes), -1)

    def _timings(self, genome: np.ndarray) -> Iterator[Move]:
        """Each circuit in each other stage, or in none."""
        for gene in np.flatnonzero(genome[: self._whole.integers]).tolist():
            others = range(gene % self._width, self._whole.integers, self._width)
            yield from ((gene, other) for other in (-1, *others) if other != gene)

    def _proposed(
        self, genome: np.ndarray, stage: int, count: int, rng: np.random.Generator
    ) -> Iterator[Move]:
        """A circuit that takes another's place comes in this stage, or when the other did."""
        own, counts, width = self._in_stage(genome, stage), self._whole.counts(genome), self._width
        rank = self._windows[stage].score(own).rank(0)
        moves = self._guides[stage].moves(own, rank, count, rng)
        since = ((counts[: stage + 1] > 0) * np.arange(stage + 1)[:, None]).max(axis=0).tolist()
        for taken, given in zip(*(genes.tolist() for genes in moves), strict=True):
            if given >= 0:
                gene = since[taken] * width + taken if taken >= 0 else -1
                yield gene, stage * width + given
                if taken >= 0:
                    yield gene, since[taken] * width + given

    def moves(
        self,
        genome: np.ndarray,
        rank: tuple[float, float],
        count: int,
        rng: np.random.Generator,
        barred: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """All that bring a circuit forward, put it off or remove it; then the stages' own."""
        stages, (violation, cost) = range(len(self._guides)), rank
        proposed = (self._proposed(genome, s, max(count // len(stages), 1), rng) for s in stages)
        in_turn = (move for moves in zip_longest(*proposed) for move in moves if move)
        timings = sorted(self._timings(genome), key=lambda m: self._price[m[1]] - self._price[m[0]])
        removed, added = np.array([*dict.fromkeys([*timings, *in_turn])], int).reshape(-1, 2).T
        building = genome[: self._whole.integers] @ self._price[:-1]
        building = building + self._price[added] - self._price[removed]
        able = building < (np.inf if violation else cost - self._least)
        if barred is not None:
            able &= ~(np.r_[barred[0], False][removed] | np.r_[barred[1], False][added])
        return removed[able], added[able]
