"""The weighted indices of one batch of judged states."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tnep.reliability.curtailment.consequences import ELC_LOLP, EPNS, LOLF, LOLP, Consequences
from tnep.reliability.curtailment.engine import UNLISTED, Engine, Judged
from tnep.reliability.curtailment.hourly import HourlyEngine
from tnep.reliability.system.components import System

LOSS_BINS = 200


class Repairs(NamedTuple):
    """Ways out of a batch's states: one component of `group` returns, counted `times` over."""

    state: np.ndarray
    group: np.ndarray
    times: np.ndarray | float


class Batch(NamedTuple):
    down: np.ndarray
    weight: np.ndarray
    replicate: np.ndarray
    repairs: Repairs | None = None


def every_repair(down: np.ndarray) -> Repairs:
    state, group = np.nonzero(down)
    return Repairs(state, group, 1.0)


def _by_index(
    engine: Engine, system: System, consequences: Consequences
) -> dict[int, sparse.csr_array]:
    tables = {EPNS: consequences.epns}
    if engine.indices > LOLP:
        tables[LOLP] = consequences.lolp
    if engine.indices > LOLF and engine.has_frequency(system):
        tables[LOLF] = consequences.load_passages()
    if engine.indices > ELC_LOLP:
        tables |= enumerate(consequences.effective(system.load_mw), ELC_LOLP)
    return tables


def _losses(
    engine: Engine, system: System, consequences: Consequences, weight: np.ndarray
) -> np.ndarray:
    """By node, the distribution of the share of its peak that is lost, on `LOSS_BINS` steps."""
    lost = consequences.peak_mw
    peak_mw = engine.levels.top * engine.nodes.total(system.load_mw)[lost.col]
    step, past = np.divmod(np.minimum(lost.data / peak_mw, 1 - 1e-12) * LOSS_BINS, 1)
    cell, shape = lost.col * (LOSS_BINS + 1) + step.astype(int), (lost.shape[1], LOSS_BINS + 1)
    shares = np.r_[1 - past, past] * np.tile(weight[lost.row], 2)
    return np.bincount(np.r_[cell, cell + 1], shares, np.prod(shape)).reshape(shape)


def sum_losses(engine: Engine, system: System, weight: np.ndarray, judged: Judged) -> np.ndarray:
    merged = np.zeros(judged.consequences.states)
    np.add.at(merged, judged.row[: len(weight)], weight)
    return _losses(engine, system, judged.consequences, merged)


def sum_indices(
    engine: Engine, system: System, batch: Batch, judged: Judged, replicates: int
) -> np.ndarray:
    """By replicate, index and node. `judged` holds the states, then those their repairs lead to.

    A passage between two states is as frequent one way as the other. So the frequency is that of
    the repairs which change a node's status either way, and needs no coherence.
    """
    (consequences, row), (down, weight, replicate, repairs) = judged, batch
    row, repaired = row[: len(down)], row[len(down) :]
    sums, failing = np.zeros((replicates, engine.indices, engine.nodes.count)), consequences.failing
    some = failing[row]
    cells = replicate[some], row[some]
    dealt = sparse.csr_array((weight[some], cells), (replicates, len(failing)))
    for index, values in _by_index(engine, system, consequences).items():
        sums[:, index] = (dealt @ values).toarray()
    if repairs and len(repaired) and engine.has_frequency(system):
        state, group = repairs.state, repairs.group
        flux = weight[state] * down[state, group] * np.nan_to_num(system.repair_rate)[group]
        some = (row[state] != repaired) & (failing[row[state]] | failing[repaired])
        some = np.flatnonzero(some & (row[state] != UNLISTED))
        places = (replicate[state[some]], np.arange(len(some)))
        dealt = sparse.csr_array(((flux * repairs.times)[some], places), (replicates, len(some)))
        sums[:, LOLF] += (
            dealt @ consequences.changes(row[state[some]], repaired[some] % len(failing))
        ).toarray()
    return sums


def generation_only(engine: Engine, system: System) -> tuple[np.ndarray, np.ndarray]:
    """The exact indices with no network, by node, and the distribution of losses at the peak."""
    table, count = engine.table(system), engine.nodes.count
    sums, losses = np.zeros((engine.indices, count)), np.zeros((count, LOSS_BINS + 1))
    if isinstance(engine, HourlyEngine):
        return engine.mean_of_generation(system), losses
    short = table.capacity_mw < engine.levels.top * system.load_mw.sum() + system.fixed_mw.sum()
    rows = np.flatnonzero(short & (table.probability > 1e-20 * table.probability[short].sum()))
    for start in range(0, len(rows), engine.batch):
        some = rows[start : start + engine.batch]
        consequences = engine.without_network(system, table.capacity_mw[some])
        for index, values in _by_index(engine, system, consequences).items():
            sums[index] += table.probability[some] @ values
            if index == LOLF:
                sums[LOLF] += table.frequency[some] @ consequences.lolp
        if engine.indices > ELC_LOLP:
            losses += _losses(engine, system, consequences, table.probability[some])
    return sums, losses
