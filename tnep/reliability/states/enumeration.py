"""Exact sums over a set of states: the likeliest, or the distinct ones of a sample."""

import numpy as np

from tnep.reliability.curtailment.engine import Engine
from tnep.reliability.indices.estimator import Estimator
from tnep.reliability.indices.expectation import every_repair
from tnep.reliability.system.state_space import StateList

DRAWS = 100_000
"""As many as the paper says that it drew."""
_NEGLIGIBLE = 0.01
"""What is left could move EENS by at most this share of the tolerance."""


def enumerate_states(engine: Engine, states: StateList, tolerance: float | None) -> Estimator:
    """Go down the list until what is left is negligible; with no tolerance, to its end.

    A list cut by order or threshold gives the plain sum over its states, as the papers do.
    """
    control = tolerance is not None and not engine.convolvable
    estimator = Estimator(engine, sampled=False, control=control)
    for down, probability in states.batches(max(engine.batch // 4, 100)):
        estimator.add(down, probability, repairs=every_repair(down))
        estimator.complete = states.complete and estimator.states == len(states)
        estimator.record()
        rounding = not states.complete and estimator.covered.min() > 1 - 1e-14
        if tolerance is not None and (rounding or estimator.within(_NEGLIGIBLE * tolerance)):
            break
    return estimator


def sum_distinct(engine: Engine, seed: int, draws: int) -> Estimator:
    """Li et al., section 3.1. States that the sample never meets count for nothing."""
    fleet, rng = engine.fleet, np.random.default_rng(seed)
    estimator = Estimator(engine, sampled=False, control=False)
    # The paper tells like units apart, so two states may repeat each other's counts.
    group = np.repeat(np.arange(len(fleet)), fleet.size)
    rate, seen = fleet.unavailability[group], dict[bytes, None]()
    for start in range(0, draws, engine.batch):
        drawn = rng.random((min(engine.batch, draws - start), len(group))) < rate  # Eq 11.
        seen |= dict.fromkeys(map(bytes, np.packbits(drawn, axis=1)))
    states = np.frombuffer(b"".join(seen), np.uint8).reshape(len(seen), -(-len(group) // 8))
    for start in range(0, len(states), size := max(engine.batch // 4, 100)):
        out = np.unpackbits(states[start : start + size], axis=1, count=len(group))
        down = np.zeros((len(out), len(fleet)), dtype=np.int16)
        np.add.at(down.T, group, out.T)
        probability = np.where(out, rate, 1 - rate).prod(axis=1)  # Eq 14.
        estimator.add(down, probability, repairs=every_repair(down))
        estimator.record()
    estimator.complete = len(states) == 2 ** len(group)
    return estimator
