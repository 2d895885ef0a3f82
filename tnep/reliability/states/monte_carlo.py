"""Monte Carlo state sampling (Li et al., eqs 11, 12), drawn towards the states that matter.

Three things cut the variance: each state is integrated over the whole load curve; generation alone
and the likeliest line outages alone, both known exactly, are control variates; and outages are
drawn from a mixture of rates, fitted by cross-entropy.
"""

from collections.abc import Callable

import numpy as np

from tnep.reliability.curtailment.engine import Engine
from tnep.reliability.indices.controls import LineOutages, line_outages_alone
from tnep.reliability.indices.estimator import Estimator
from tnep.reliability.indices.expectation import Repairs
from tnep.reliability.system.components import Fleet
from tnep.underway import counter

_PILOT_ROUNDS, _PILOT_STATES = 3, 2000
FEWEST_STATES, _MOST_WITHOUT_FAILURE = 10_000, 200_000
AS_IS = 0.15
"""The share drawn at the true rates. No weight can exceed its inverse."""
_FITTED = 0.55
_MOST_PARTS, _STATES_A_PART, _STEPS = 32, 20, 6
_MOST_REMEMBERED, _MOST_CELLS = 6000, 2_000_000


def _raised(fleet: Fleet, lines: float, units: float) -> np.ndarray:
    """Rates at which that many more lines and units are out, shared by rate and by number alike."""
    raised = fleet.unavailability.copy()
    for some, more in ((slice(fleet.lines), lines), (slice(fleet.lines, None), units)):
        size, rate = fleet.size[some], fleet.unavailability[some]
        if len(size):
            raised[some] += more * (rate / (size @ rate) + 1 / size.sum()) / 2
    return np.maximum(np.minimum(raised, 0.5), fleet.unavailability)


def _fit(fleet: Fleet, down: np.ndarray, stake: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Least cross-entropy, by expectation and maximisation: a part for each way of failing."""
    down, stake, true = down.astype(float), stake / stake.sum(), fleet.unavailability
    parts = int(np.clip(1 / (stake @ stake) / _STATES_A_PART, 8, _MOST_PARTS))
    seeds = np.unique(np.searchsorted(np.cumsum(stake), (np.arange(parts) + 0.5) / parts))
    rates, mass = np.maximum(down[seeds] / fleet.size / 2, true), np.ones(len(seeds))
    for _ in range(_STEPS):
        logs = fleet.log_ratio(down, rates) + np.log(mass)
        owned = np.exp(logs - logs.max(axis=1, keepdims=True))
        owned *= (stake / owned.sum(axis=1))[:, None]
        mass = owned.sum(axis=0) + 1e-300
        owned /= mass
        # The true rates count as one more state, which tempers a part that rests on few.
        evidence = 1 / np.maximum((owned**2).sum(axis=0), 1e-12)[:, None]
        rates = (evidence * (owned.T @ down) / fleet.size + true) / (evidence + 1)
        rates = np.maximum(np.minimum(rates, 0.9), true)
    return rates, mass**0.75


class Mixture:
    """The true rates, four that search with more lines or units out, and those that are fitted."""

    def __init__(self, fleet: Fleet) -> None:
        searching = (_raised(fleet, *more) for more in ((1, 0), (3, 0), (1, 2), (0, 4)))
        self.fleet, self._fixed = fleet, np.vstack([fleet.unavailability, *searching])
        self.unavailability, self.share = self._fixed, np.r_[AS_IS, [(1 - AS_IS) / 4] * 4]
        self._down, self._stake = np.zeros((0, len(fleet)), dtype=np.int16), np.zeros(0)

    def learn(self, down: np.ndarray, stake: np.ndarray) -> None:
        """Fit again, with more states and their weights times what each adds to the estimate."""
        most = min(_MOST_REMEMBERED, _MOST_CELLS // max(len(self.fleet), 1))
        self._down = np.vstack([self._down, down[stake > 0]])[-most:]
        self._stake = np.r_[self._stake, stake[stake > 0]][-most:]
        if len(self._stake):
            rates, mass = _fit(self.fleet, self._down, self._stake)
            self.unavailability = np.vstack([self._fixed, rates])
            searching = [(1 - AS_IS - _FITTED) / 4] * 4
            self.share = np.r_[AS_IS, searching, _FITTED * mass / mass.sum()]

    def draw(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """States and their weights."""
        fleet = self.fleet
        part = rng.choice(len(self.share), count, p=self.share)
        # Most groups are whole, so one uniform number settles them.
        whole = (1 - self.unavailability) ** fleet.size
        draws = rng.random((count, len(fleet)))
        state, group = np.nonzero(draws >= whole[part])
        out, size = self.unavailability[part[state], group], fleet.size[group]
        first = np.minimum(np.log(draws[state, group]) // np.log1p(-out), size - 1).astype(int)
        down = np.zeros((count, len(fleet)), dtype=np.int16)
        down[state, group] = 1 + rng.binomial(size - 1 - first, out)
        ratios = np.exp(np.minimum(fleet.log_ratio(down, self.unavailability), 600))
        return down, 1 / (ratios @ self.share)


def fit_mixture(
    engine: Engine, rng: np.random.Generator, budget: int, lines: LineOutages | None = None
) -> Mixture:
    """Learn from pilot samples, which are not counted."""
    count = int(np.clip(budget // 20, 20, min(_PILOT_STATES, engine.batch)))
    pilot = Estimator(
        engine.only_epns(), sampled=False, control=not engine.convolvable, lines=lines
    )
    mixture = Mixture(engine.fleet)
    for _ in range(_PILOT_ROUNDS):
        down, weight = mixture.draw(rng, count)
        mixture.learn(
            down, weight * pilot.add(down, weight, hands=engine.deal(rng, count)).surprise_mw
        )
        if engine.late:
            break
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


def sample_states(
    engine: Engine, seed: int, most: int | None, enough: Callable[[Estimator], bool]
) -> Estimator:
    """Sample until `enough`, or until the `most` states or else the engine's budget are spent."""
    budget = most or engine.budget
    with counter("outage states at most", budget) as progress:
        rng = np.random.default_rng(seed)
        lines = line_outages_alone(engine, budget // 4)
        mixture = fit_mixture(engine, rng, budget, lines)
        estimator = Estimator(engine, sampled=True, control=not engine.convolvable, lines=lines)
        step = estimator.replicates
        while True:
            count = min(max(estimator.states // 2, 2000), engine.batch, budget - estimator.states)
            count = max(count // step, 1) * step
            down, weight = mixture.draw(rng, count)
            repairs, hands = _one_repair(engine, rng, down), engine.deal(rng, count)
            seen = estimator.add(down, weight, np.arange(count) % step, repairs, hands)
            estimator.draws += count // step
            estimator.unseen = min(3 / (AS_IS * estimator.states), 1)
            estimator.record()
            progress.done = estimator.states
            hopeless = not estimator.failures.all() and estimator.states >= _MOST_WITHOUT_FAILURE
            spent = estimator.states + step > budget or (engine.overspent and not most)
            if spent or hopeless or (estimator.states >= FEWEST_STATES and enough(estimator)):
                return estimator
            # A mixture that depends only on earlier states leaves the later ones unbiased.
            mixture.learn(down, weight * seen.surprise_mw)
