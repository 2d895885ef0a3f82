"""Monte Carlo state sampling (Li et al., eqs 11, 12), drawn towards the states that matter.

Three things cut the variance: each state is integrated over the whole load curve; generation alone
and the likeliest line outages alone, both known exactly, are control variates; and outages are
drawn from a mixture fitted by cross-entropy.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tnep.reliability.engine import Engine
from tnep.reliability.lines import LineOutages, line_outages_alone
from tnep.reliability.sums import Repairs
from tnep.reliability.system import Fleet
from tnep.reliability.tally import Tally

_AS_IS = 0.15
"""The share drawn at the true rates. No weight can exceed its inverse."""
_FITTED = 0.55
_PILOT_ROUNDS, _PILOT_STATES = 3, 2000
_FEWEST_STATES, _MOST_WITHOUT_FAILURE = 10_000, 200_000


@dataclass(frozen=True, eq=False)
class Mixture:
    fleet: Fleet
    unavailability: np.ndarray
    """A row for each part."""
    share: np.ndarray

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


def _raised(fleet: Fleet, lines: float, units: float) -> np.ndarray:
    """Rates at which that many more lines and units are out, shared by rate and by number alike."""
    raised = fleet.unavailability.copy()
    for some, more in ((slice(fleet.lines), lines), (slice(fleet.lines, None), units)):
        size, rate = fleet.size[some], fleet.unavailability[some]
        if len(size):
            raised[some] += more * (rate / (size @ rate) + 1 / size.sum()) / 2
    return np.maximum(np.minimum(raised, 0.5), fleet.unavailability)


def _mixture(fleet: Fleet, fitted: list[tuple[float, np.ndarray]]) -> Mixture:
    searching = [_raised(fleet, *more) for more in ((1, 0), (3, 0), (1, 2), (0, 4))]
    mass = np.sqrt([mass for mass, _ in fitted])
    rest = 1 - _AS_IS - _FITTED * bool(fitted)
    share = np.r_[_AS_IS, [rest / 4] * 4, _FITTED * mass / (mass.sum() or 1)]
    rows = [fleet.unavailability, *searching, *(rates for _, rates in fitted)]
    return Mixture(fleet, np.array(rows).reshape(len(rows), len(fleet)), share)


def _fit(fleet: Fleet, down: np.ndarray, stake: np.ndarray) -> list[tuple[float, np.ndarray]]:
    """Cross-entropy rates, apart for states with no, one and more lines out: they fail unalike."""
    fitted, kind = [], np.minimum(down[:, : fleet.lines].sum(axis=1), 2)
    for lines in range(3):
        share = stake * (kind == lines)
        if (mass := share.sum()) > 0:
            share = share / mass
            evidence = 1 / (share @ share)
            rates = (evidence * (share @ down) / fleet.size + fleet.unavailability) / (evidence + 1)
            fitted.append((mass, np.maximum(np.minimum(rates, 0.8), fleet.unavailability)))
    return fitted


def fit_mixture(
    engine: Engine, rng: np.random.Generator, budget: int, lines: LineOutages | None = None
) -> Mixture:
    """Learn from pilot samples, which are then dropped so that the estimate has no bias."""
    fleet, count = engine.fleet, int(np.clip(budget // 20, 20, min(_PILOT_STATES, engine.batch)))
    pilot = Tally(engine.only_epns(), sampled=False, control=engine.solver.networked, lines=lines)
    mixture, states, stakes = _mixture(fleet, []), [], []
    for _ in range(_PILOT_ROUNDS):
        down, weight = mixture.draw(rng, count)
        states.append(down)
        stakes.append(weight * pilot.add(down, weight).surprise_mw)
        mixture = _mixture(fleet, _fit(fleet, np.vstack(states), np.concatenate(stakes)))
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
        tally.add(down, weight, np.arange(count) % step, _one_repair(engine, rng, down))
        tally.draws += count // step
        tally.unseen = min(3 / (_AS_IS * tally.states), 1)
        tally.record()
        hopeless = not tally.failures.all() and tally.states >= _MOST_WITHOUT_FAILURE
        spent = tally.states + step > budget
        if spent or hopeless or (tally.states >= _FEWEST_STATES and enough(tally)):
            return tally
