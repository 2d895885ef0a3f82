"""The running estimate of every index, in a space that does not grow with the states."""

from functools import reduce
from operator import sub
from typing import NamedTuple

import numpy as np

from tnep.reliability.curtailment.consequences import (
    ELC_LOLP,
    EPNS,
    LOLF,
    LOLP,
    SYSTEM,
    Consequences,
)
from tnep.reliability.curtailment.engine import Engine, Judged
from tnep.reliability.indices.controls import LineOutages
from tnep.reliability.indices.expectation import (
    LOSS_BINS,
    Batch,
    Repairs,
    every_repair,
    generation_only,
    sum_indices,
    sum_losses,
)
from tnep.reliability.indices.jackknife import Uncertain

_WORST_KEPT = 20
_MOST_REPLICATES, _MOST_CELLS = 100, 20_000_000


class Seen(NamedTuple):
    """By state of a batch."""

    epns_mw: np.ndarray
    """In the first variant."""
    surprise_mw: np.ndarray
    """How far the buses' EPNS is from what is known exactly, over all variants."""


class Estimator:
    """With `control`, only the excess over generation alone is summed, and the rest is exact.
    `lines` is a second such control.

    Samples are dealt into replicates, whose spread gives the error of anything made from the sums.
    """

    def __init__(
        self, engine: Engine, *, sampled: bool, control: bool, lines: LineOutages | None = None
    ) -> None:
        self.engine, self.sampled, self.control, self.lines = engine, sampled, control, lines
        shape = (len(engine.systems), engine.indices, engine.nodes.count)
        replicates = int(np.clip(_MOST_CELLS // np.prod(shape), 10, _MOST_REPLICATES))
        self.replicates = replicates // 10 * 10 if sampled else 1
        self.sums = np.zeros((shape[0], self.replicates, *shape[1:]))
        self.draws = np.zeros(self.replicates) if sampled else np.ones(1)
        self.states = 0
        self.failures = np.zeros(shape[0], dtype=np.int64)
        self.covered = np.zeros(shape[0])
        self.complete = False
        """Whether no state is left."""
        self.unseen = 1.0
        """In a sample, the most probability that failures could have and not show, at 95 %."""
        self.history: list[tuple[int, float, float]] = []
        """States so far, and the first variant's EENS and error."""
        self.worst: dict[bytes, tuple[float, float, float]] = {}
        """The first variant's leading states: probability times EPNS, probability, LOLP."""
        self._losses = np.zeros((shape[2], LOSS_BINS + 1))
        self._exact: dict[tuple[int, float], tuple[np.ndarray, np.ndarray]] = {}
        self._lines_sums, self._lines_losses = np.zeros(shape), np.zeros_like(self._losses)
        if lines and sampled:
            self._sum_lines(lines)

    def exact(self, variant: int) -> tuple[np.ndarray, np.ndarray]:
        system = self.engine.systems[variant]
        key = (id(self.engine.table(system)), system.load_mw.sum())
        if key not in self._exact:
            self._exact[key] = generation_only(self.engine, system)
        return self._exact[key]

    def judge(
        self, variant: int, down: np.ndarray, hands: np.ndarray | None = None
    ) -> list[Judged]:
        """What is added, and then the controls that are taken off."""
        system = self.engine.systems[variant]
        found = [self.engine.composite(system, down, hands)]
        if self.control:
            found.append(self.engine.generation(system, down, hands))
        return [*found, self.lines.judge(variant, down)] if self.lines else found

    def _with_repairs(self, down: np.ndarray, repairs: Repairs | None) -> np.ndarray:
        """The states and, if frequencies are wanted, those that the repairs lead to."""
        engine = self.engine
        if not (
            repairs and engine.indices > LOLF and any(map(engine.has_frequency, engine.systems))
        ):
            return down
        states = np.vstack([down, down[repairs.state]])
        states[len(down) + np.arange(len(repairs.state)), repairs.group] -= 1
        return states

    def add(
        self,
        down: np.ndarray,
        weight: np.ndarray,
        replicate: np.ndarray | int = 0,
        repairs: Repairs | None = None,
        hands: np.ndarray | None = None,
    ) -> Seen:
        """Count states with their weights under the fleet's own probabilities."""
        count, states = len(down), self._with_repairs(down, repairs)
        if hands is not None and repairs and len(states) > count:
            hands = np.r_[hands, hands[repairs.state]]
        epns, surprise = np.zeros((2, count))
        for variant, system in enumerate(self.engine.systems):
            own, found = weight * system.likelihood(down), self.judge(variant, states, hands)
            self.count(variant, Batch(down, own, np.broadcast_to(replicate, count), repairs), found)
            whole, *controls = (consequences.epns[row[:count]] for consequences, row in found)
            surprise += abs(reduce(sub, controls, whole)).sum(axis=1) ** 2
            if variant == 0:
                epns = whole[:, [SYSTEM]].toarray().ravel()
        return Seen(epns, np.sqrt(surprise) * (surprise > 1e-18))

    def _detailed(self, variant: int) -> bool:
        return variant == 0 and self.engine.indices > ELC_LOLP

    def count(self, variant: int, batch: Batch, found: list[Judged]) -> None:
        """Add states that have been judged, with their weights in this variant."""
        engine, system = self.engine, self.engine.systems[variant]
        for sign, judged in zip((1, -1, -1), found, strict=False):
            self.sums[variant] += sign * sum_indices(engine, system, batch, judged, self.replicates)
            if self._detailed(variant):
                self._losses += sign * sum_losses(engine, system, batch.weight, judged)
        self._see(variant, batch.down, found[0])
        self.covered[variant] += batch.weight.sum()
        self.states += len(batch.down) * (variant == 0)

    def _see(self, variant: int, down: np.ndarray, judged: Judged) -> None:
        consequences, row = judged.consequences, judged.row[: len(down)]
        failing = consequences.failing[row]
        self.failures[variant] += np.count_nonzero(failing)
        if variant == 0 and self.engine.detailed:
            self._keep_worst(down[failing], consequences, row[failing])

    def _known(self, variant: int) -> tuple[np.ndarray, np.ndarray]:
        """The exact means of the controls: indices, and the distribution of losses."""
        sums, losses = self.exact(variant) if self.control else (0.0, 0.0)
        return sums + self._lines_sums[variant], losses + self._lines_losses

    def _sum_lines(self, lines: LineOutages) -> None:
        engine, down, repairs = self.engine, lines.down, every_repair(lines.down)
        states = self._with_repairs(down, repairs)
        for variant, system in enumerate(engine.systems):
            own, judged = lines.probability * system.likelihood(down), lines.judge(variant, states)
            batch = Batch(down, own, np.zeros(len(down), dtype=int), repairs)
            self._lines_sums[variant] = sum_indices(engine, system, batch, judged, 1)[0]
            if self._detailed(variant):
                self._lines_losses += sum_losses(engine, system, own, judged)
            self._see(variant, down, judged)

    def _keep_worst(self, down: np.ndarray, consequences: Consequences, row: np.ndarray) -> None:
        fleet, (row, first) = self.engine.fleet, np.unique(row, return_index=True)
        states = down[first].astype(np.int16)
        counts = np.arange(fleet.size.max(initial=0) + 1)[:, None]
        logs = fleet.log_probability(np.minimum(counts, fleet.size), fleet.unavailability)
        probability = np.exp(logs[states, np.arange(len(fleet))].sum(axis=1))
        mw, lolp = consequences.of_system(row)
        for n in np.argsort(-probability * mw)[:_WORST_KEPT]:
            self.worst[states[n].tobytes()] = (probability[n] * mw[n], probability[n], lolp[n])
        leading = sorted(self.worst.items(), key=lambda item: -item[1][0])
        self.worst = dict(leading[:_WORST_KEPT])

    def losses(self) -> np.ndarray:
        return np.maximum(self._losses / self.draws.sum() + self._known(0)[1], 0)

    def unexplored(self, variant: int) -> float:
        """The probability of the states that a method which does not sample has left out."""
        if self.sampled or self.complete:
            return 0.0
        return float(max(1 - self.covered[variant], 1e-15))

    def ceiling(self, variant: int) -> np.ndarray:
        """The most that each index could be at each node, if every state were a blackout."""
        engine, system = self.engine, self.engine.systems[variant]
        load = engine.nodes.total(system.load_mw)
        most = np.tile(load * engine.levels.mean, (5, 1))
        most[[LOLP, ELC_LOLP]] = load > 0
        most[LOLF] = (load > 0) * (0.5 + engine.fleet.size @ np.nan_to_num(system.repair_rate))
        return most[: engine.indices]

    def means(self, variant: int) -> Uncertain:
        """Each index at each node. A sample's error is a standard one, any other a bound."""
        used = self.draws > 0
        sums, draws = self.sums[variant, used], self.draws[used, None, None]
        known = self._known(variant)[0]
        value = known + sums.sum(axis=0) / draws.sum()
        # What is left when the control cancels is rounding.
        real = np.abs(value) > 1e-10 * known
        others = known + (sums.sum(axis=0) - sums) / np.maximum(draws.sum() - draws, 1)
        bound = self.unexplored(variant) * self.ceiling(variant)
        return Uncertain(value * real, (others if self.sampled else others[:0]) * real, bound)

    def epns(self, variant: int) -> Uncertain:
        return self.means(variant)[EPNS, SYSTEM]

    def within(self, tolerance: float) -> bool:
        """Whether every variant has shown a failure, and has its EENS to that relative error."""
        each = map(self.epns, range(len(self.failures)))
        return bool(self.failures.all()) and all(e.error <= tolerance * e.value for e in each)

    def record(self) -> None:
        eens = self.epns(0) * self.engine.levels.hours
        self.history.append((self.states, float(eens.value), float(eens.error)))
        if len(self.history) > 200:
            del self.history[-2::-2]
