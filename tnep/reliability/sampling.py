"""Monte Carlo state sampling (Li et al., eqs 11, 12), drawn towards the states that matter.

Three things cut the variance: each state is integrated over the whole load curve; generation alone
and the likeliest line outages alone, both known exactly, are control variates; and outages are
drawn from a mixture fitted by cross-entropy.
"""

from collections.abc import Callable

import numpy as np

from tnep.reliability.engine import Engine
from tnep.reliability.lines import LineOutages, line_outages_alone
from tnep.reliability.mixture import AS_IS, Mixture
from tnep.reliability.sums import Repairs
from tnep.reliability.tally import Tally

_PILOT_ROUNDS, _PILOT_STATES = 3, 2000
_FEWEST_STATES, _MOST_WITHOUT_FAILURE = 10_000, 200_000


def fit_mixture(
    engine: Engine, rng: np.random.Generator, budget: int, lines: LineOutages | None = None
) -> Mixture:
    """Learn from pilot samples, which are not counted."""
    count = int(np.clip(budget // 20, 20, min(_PILOT_STATES, engine.batch)))
    pilot = Tally(engine.only_epns(), sampled=False, control=engine.solver.networked, lines=lines)
    mixture = Mixture(engine.fleet)
    for _ in range(_PILOT_ROUNDS):
        down, weight = mixture.draw(rng, count)
        mixture.learn(down, weight * pilot.add(down, weight).surprise_mw)
    return mixture


def _one_repair(engine: Engine, rng: np.random.Generator, down: np.ndarray) -> Repairs | None:
    """For each state one of its repairs, drawn by rate, to stand for them all."""
    rates = np.nan_to_num([system.repair_rate for system in engine.systems]).max(axis=0)
    if not rates.any():
        return None
    reach = np.cumsum(down * rates, axis=1)
    state = np.flatnonzero(reach[:, -1] > 0)
    total = reach[state, -1]
    group = (reach[state] > (total * rng.random(len(state)))[:, None]).argmax(axis=1)
    return Repairs(state, group, total / (down[state, group] * rates[group]))


def sample_states(engine: Engine, seed: int, budget: int, enough: Callable[[Tally], bool]) -> Tally:
    """Sample until `enough`, or until `budget` states are spent."""
    rng = np.random.default_rng(seed)
    lines = line_outages_alone(engine, budget // 4)
    mixture = fit_mixture(engine, rng, budget, lines)
    tally = Tally(engine, sampled=True, control=engine.solver.networked, lines=lines)
    step = tally.replicates
    while True:
        count = min(max(tally.states // 2, 2000), engine.batch, budget - tally.states)
        count = max(count // step, 1) * step
        down, weight = mixture.draw(rng, count)
        seen = tally.add(down, weight, np.arange(count) % step, _one_repair(engine, rng, down))
        tally.draws += count // step
        tally.unseen = min(3 / (AS_IS * tally.states), 1)
        tally.record()
        hopeless = not tally.failures.all() and tally.states >= _MOST_WITHOUT_FAILURE
        spent = tally.states + step > budget
        if spent or hopeless or (tally.states >= _FEWEST_STATES and enough(tally)):
            return tally
        # A mixture that depends only on earlier states leaves the later ones unbiased.
        mixture.learn(down, weight * seen.surprise_mw)
