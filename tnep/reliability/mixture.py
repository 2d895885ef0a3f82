"""Importance sampling: a mixture of outage rates, fitted to the states that have mattered."""

import numpy as np

from tnep.reliability.system import Fleet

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
