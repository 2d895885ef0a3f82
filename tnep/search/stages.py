"""The search of one stage, as part of the search of all."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from tnep.problems.stages.window import Window
from tnep.search.budget import Budget, Stop
from tnep.search.session import Search


class StageSearch(Search):
    """The `whole` search counts each network that this one looks at, once, and may stop it.

    With a feasible plan in hand, it also ends at a `share` of what is left of the whole's budget.
    """

    def __init__(
        self, whole: Search, window: Window, budget: Budget | None = None, share: float = 1.0
    ) -> None:
        super().__init__(window, budget or Budget(), whole.seed, whole.workers)
        self.whole, self.window, self.rng = whole, window, whole.rng
        whole.idled(whole.evaluations)  # Its first new network takes this back.
        self.stopped = "finished"
        self._ended: Stop | None = None
        self._even = whole._even
        self._most_evaluations, self._most_seconds, self._most_work = (
            used + share * (most - used) if most and share < 1 else math.inf
            for used, most in (
                (whole.evaluations, whole.budget.evaluations),
                (whole.seconds, whole.budget.seconds),
                (whole.work if whole.budget.work else 0, whole.budget.work),
            )
        )
        # A network is named as the plan that builds all of it in this stage.
        staged, salt = window.whole, whole._cache.salt
        by_corridor = np.zeros(len(window.floor), np.uint64)
        by_corridor[staged.corridors] = staged.counts(salt)[window.stage]
        self._cache.salt = np.r_[by_corridor[window.candidates], salt[staged.k_genes[window.stage]]]
        self._offset = int(window.floor.astype(np.uint64) @ by_corridor)

    @contextmanager
    def for_the_whole(self) -> Iterator[None]:
        """A stop inside ends more than this stage."""
        try:
            yield
        except Stop as stop:
            self._ended = stop
            raise

    @contextmanager
    def running(self) -> Iterator[None]:
        """Only the whole's stop gets out."""
        try:
            yield
        except Stop as stop:
            if self._ended:
                raise self._ended from None
            self.stopped = str(stop)

    def _count(self, keys: list[int], so_far: Callable[[], np.ndarray]) -> None:
        def plan() -> np.ndarray:
            built = self.window.built(self.best.genome if self.best else so_far())
            return self.window.whole.encode(built)

        with self.for_the_whole():
            if self.whole._charge([(key + self._offset) % 2**64 for key in keys], plan):
                self.whole._barren = 0

    def _charge(self, keys: list[int], so_far: Callable[[], np.ndarray]) -> bool:
        self._count(keys, so_far)
        return super()._charge(keys, so_far)

    def _price(self, genomes: np.ndarray, keys: list[int]) -> np.ndarray:
        self._count(keys, lambda: genomes[0])
        return super()._price(genomes, keys)

    def _screen(self, plans: int) -> None:
        self.whole.screened += plans

    def check(self) -> None:
        whole = self.whole
        with self.for_the_whole():
            whole.check()
        spent = whole.evaluations >= self._most_evaluations or whole.seconds >= self._most_seconds
        spent |= self._most_work < math.inf and whole.work >= self._most_work
        if spent and self.best and not self.best.violation:
            raise Stop("share")
        super().check()
