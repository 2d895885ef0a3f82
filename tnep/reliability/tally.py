"""Sums over weighted states, in a space that does not grow with their number."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tnep.reliability.engine import Engine, Judged
from tnep.reliability.outcomes import ELC_LOLP, EPNS, LOLF, LOLP, SYSTEM, Outcomes
from tnep.reliability.system import System
from tnep.reliability.uncertain import Uncertain

LOSS_BINS = 200
_WORST_KEPT = 20
_MOST_REPLICATES, _MOST_CELLS = 100, 20_000_000


class Repairs(NamedTuple):
    """Ways out of a batch's states: one component of `group` returns, counted `times` over."""

    state: np.ndarray
    group: np.ndarray
    times: np.ndarray | float


class Seen(NamedTuple):
    """By state of a batch."""

    epns_mw: np.ndarray
    """In the first variant."""
    surprise_mw: np.ndarray
    """How far the buses' EPNS is from what is known exactly, over all variants."""


def every_repair(down: np.ndarray) -> Repairs:
    state, group = np.nonzero(down)
    return Repairs(state, group, 1.0)


def _by_index(engine: Engine, system: System, outcomes: Outcomes) -> dict[int, sparse.csr_array]:
    tables = {EPNS: outcomes.epns}
    if engine.indices > LOLP:
        tables[LOLP] = outcomes.lolp
    if engine.indices > LOLF and engine.has_frequency(system):
        tables[LOLF] = outcomes.load_passages()
    if engine.indices > ELC_LOLP:
        tables |= enumerate(outcomes.effective(system.load_mw), ELC_LOLP)
    return tables


def _losses(engine: Engine, system: System, outcomes: Outcomes, weight: np.ndarray) -> np.ndarray:
    """By node, the distribution of the share of its peak that is lost, on `LOSS_BINS` steps."""
    lost = outcomes.peak_mw
    peak_mw = engine.levels.top * engine.nodes.total(system.load_mw)[lost.col]
    step, past = np.divmod(np.minimum(lost.data / peak_mw, 1 - 1e-12) * LOSS_BINS, 1)
    cell, shape = lost.col * (LOSS_BINS + 1) + step.astype(int), (lost.shape[1], LOSS_BINS + 1)
    shares = np.r_[1 - past, past] * np.tile(weight[lost.row], 2)
    return np.bincount(np.r_[cell, cell + 1], shares, np.prod(shape)).reshape(shape)


def generation_only(engine: Engine, system: System) -> tuple[np.ndarray, np.ndarray]:
    """The exact indices with no network, by node, and the distribution of losses at the peak."""
    table, count = engine.table(system), engine.nodes.count
    sums, losses = np.zeros((engine.indices, count)), np.zeros((count, LOSS_BINS + 1))
    short = table.capacity_mw < engine.levels.top * system.load_mw.sum() + system.fixed_mw.sum()
    rows = np.flatnonzero(short & (table.probability > 1e-20 * table.probability[short].sum()))
    for start in range(0, len(rows), engine.batch):
        some = rows[start : start + engine.batch]
        outcomes = engine.without_network(system, table.capacity_mw[some])
        for index, values in _by_index(engine, system, outcomes).items():
            sums[index] += table.probability[some] @ values
            if index == LOLF:
                sums[LOLF] += table.frequency[some] @ outcomes.lolp
        if engine.indices > ELC_LOLP:
            losses += _losses(engine, system, outcomes, table.probability[some])
    return sums, losses


class Tally:
    """With `control`, only the excess over generation alone is summed, and the rest is exact.

    Samples are dealt into replicates, whose spread gives the error of anything made from the sums.
    """

    def __init__(self, engine: Engine, *, sampled: bool, control: bool) -> None:
        self.engine, self.sampled, self.control = engine, sampled, control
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

    def exact(self, variant: int) -> tuple[np.ndarray, np.ndarray]:
        system = self.engine.systems[variant]
        key = (id(self.engine.table(system)), system.load_mw.sum())
        if key not in self._exact:
            self._exact[key] = generation_only(self.engine, system)
        return self._exact[key]

    def judge(self, system: System, down: np.ndarray) -> list[Judged]:
        """What is added, and with a control what is taken off."""
        found = [self.engine.composite(system, down)]
        return [*found, self.engine.generation(system, down)] if self.control else found

    def add(
        self,
        down: np.ndarray,
        weight: np.ndarray,
        replicate: np.ndarray | int = 0,
        repairs: Repairs | None = None,
    ) -> Seen:
        """Count states with their weights under the fleet's own probabilities.

        A passage between two states is as frequent one way as the other. So the frequency is that
        of the repairs which change a node's status either way, and needs no coherence.
        """
        engine, count = self.engine, len(down)
        replicate, states = np.broadcast_to(replicate, count), down
        if engine.indices <= LOLF or not any(map(engine.has_frequency, engine.systems)):
            repairs = None
        if repairs:
            states = np.vstack([down, down[repairs.state]])
            states[count + np.arange(len(repairs.state)), repairs.group] -= 1
        epns, surprise = np.zeros((2, count))
        for variant, system in enumerate(engine.systems):
            own, found = weight * system.likelihood(down), self.judge(system, states)
            self.count(variant, down, own, replicate, found)
            if repairs and len(repairs.state) and engine.has_frequency(system):
                rate = np.nan_to_num(system.repair_rate)[repairs.group] * repairs.times
                flux = own[repairs.state] * down[repairs.state, repairs.group] * rate
                for sign, (outcomes, row) in zip((1, -1), found, strict=False):
                    changes = outcomes.changes(row[repairs.state], row[count:])
                    dealt = self._deal(
                        flux, replicate[repairs.state], np.arange(len(flux)), changes
                    )
                    self.sums[variant, :, LOLF] += sign * dealt
            by_node = [outcomes.epns[row[:count]] for outcomes, row in found]
            excess = by_node[0] - by_node[1] if self.control else by_node[0]
            surprise += abs(excess).sum(axis=1) ** 2
            if variant == 0:
                epns = by_node[0][:, [SYSTEM]].toarray().ravel()
        return Seen(epns, np.sqrt(surprise))

    def _deal(
        self, weight: np.ndarray, replicate: np.ndarray, row: np.ndarray, values: sparse.csr_array
    ) -> np.ndarray:
        shape = (self.replicates, values.shape[0])
        return (sparse.csr_array((weight, (replicate, row)), shape=shape) @ values).toarray()

    def count(
        self,
        variant: int,
        down: np.ndarray,
        weight: np.ndarray,
        replicate: np.ndarray,
        found: list[Judged],
    ) -> None:
        """Add states that have been judged, with their weights in this variant."""
        engine, system = self.engine, self.engine.systems[variant]
        detailed = variant == 0 and engine.indices > ELC_LOLP
        for sign, (outcomes, row) in zip((1, -1), found, strict=False):
            row = row[: len(down)]
            failing = np.bincount(outcomes.pieces.state, None, outcomes.states)[row] > 0
            dealt = weight[failing], replicate[failing], row[failing]
            for index, values in _by_index(engine, system, outcomes).items():
                self.sums[variant, :, index] += sign * self._deal(*dealt, values)
            if detailed:
                merged = np.bincount(row, weight, outcomes.states)
                self._losses += sign * _losses(engine, system, outcomes, merged)
            if sign > 0:
                self.failures[variant] += np.count_nonzero(failing)
                if detailed:
                    self._keep_worst(down[failing], outcomes, row[failing])
        self.covered[variant] += weight.sum()
        self.states += len(down) * (variant == 0)

    def _keep_worst(self, down: np.ndarray, outcomes: Outcomes, row: np.ndarray) -> None:
        fleet, (row, first) = self.engine.fleet, np.unique(row, return_index=True)
        states = down[first].astype(np.int16)
        counts = np.arange(fleet.size.max(initial=0) + 1)[:, None]
        logs = fleet.log_probability(np.minimum(counts, fleet.size), fleet.unavailability)
        probability = np.exp(logs[states, np.arange(len(fleet))].sum(axis=1))
        mw, lolp = (t[:, [SYSTEM]].toarray()[row, 0] for t in (outcomes.epns, outcomes.lolp))
        for n in np.argsort(-probability * mw)[:_WORST_KEPT]:
            self.worst[states[n].tobytes()] = (probability[n] * mw[n], probability[n], lolp[n])
        leading = sorted(self.worst.items(), key=lambda item: -item[1][0])
        self.worst = dict(leading[:_WORST_KEPT])

    def losses(self) -> np.ndarray:
        return np.maximum(self._losses / self.draws.sum() + self.control * self.exact(0)[1], 0)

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
        known = self.exact(variant)[0] if self.control else 0.0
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
