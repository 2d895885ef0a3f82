"""A few hundred weighted states that stand for all of them, in any plan of a case.

A large pool is judged in a few reference plans, and thinned with odds that follow what each state
adds there. Every state keeps some chance, so the result is unbiased for the other plans too.
"""

from typing import NamedTuple

import numpy as np

from tnep.reliability.engine import UNLISTED, Engine
from tnep.reliability.lines import LineOutages, line_outages_alone
from tnep.reliability.listing import list_enumerable
from tnep.reliability.outcomes import SYSTEM
from tnep.reliability.sampling import fit_mixture
from tnep.reliability.tally import Tally

_LISTED_STATES, _SAMPLED_STATES = 1500, 400
_FEW_PLANS, _LISTED_FOR_FEW_PLANS = 200, 4000
_POOL_A_STATE, _NEGLIGIBLE = 20, 1e-7
_BLIND = 0.15
"""The share of the odds that ignores the reference plans."""


class _Pool(NamedTuple):
    down: np.ndarray
    weight: np.ndarray
    drawn: int = 0
    """The first so many are samples, which count only for what they add to `lines`."""
    lines: LineOutages | None = None


def _sampled_pool(engine: Engine, rng: np.random.Generator, count: int) -> _Pool:
    lines = line_outages_alone(engine, count // 2)
    down, weight = fit_mixture(engine, rng, 2 * count, lines).draw(rng, count)
    if lines is None:
        return _Pool(down, weight / count)
    more = down[:, engine.fleet.lines :].any(axis=1) | (lines.place(down) == UNLISTED)
    weights = np.r_[weight[more] / count, lines.probability]
    return _Pool(np.vstack([down[more], lines.down]), weights, int(more.sum()), lines)


def _stakes(engine: Engine, pool: _Pool) -> np.ndarray:
    """Each state's share of what the network adds to EPNS and LOLP, over the reference plans."""
    tally, stakes = Tally(engine, sampled=False, control=True, lines=pool.lines), []
    is_sample = np.arange(len(pool.down)) < pool.drawn
    for variant in range(len(engine.systems)):
        excess = np.zeros((2, len(pool.down)))
        for side, (outcomes, row) in enumerate(tally.judge(variant, pool.down)):
            values = [t[:, [SYSTEM]].toarray()[row, 0] for t in (outcomes.epns, outcomes.lolp)]
            excess += np.multiply((1, -1, -1 * is_sample)[side], values)
        stakes.append(np.abs(excess) * pool.weight)
    totals = np.sum(stakes, axis=2, keepdims=True)
    # In a plan with far less to lose than the first, less is to be decided.
    return (stakes / (totals + 0.05 * totals[0] + 1e-30)).sum(axis=0).T @ [0.75, 0.25]


def _chances(odds: np.ndarray, count: int) -> np.ndarray:
    """In proportion to `odds` but at most 1, and `count` in all."""
    if count >= len(odds):
        return np.ones(len(odds))
    rising = np.sort(odds)
    scales = (count - np.arange(len(odds))[::-1]) / np.cumsum(rising)
    return np.minimum(odds * scales[scales * rising <= 1][-1], 1)


def thinned_states(engine: Engine, seed: int, count: int | None) -> tuple[np.ndarray, np.ndarray]:
    """States and signed weights for the excess over generation alone.

    The engine's systems are the reference plans, the first a barely adequate one.
    """
    # Not the stream of `assess` with the same seed, so that its states are fresh.
    rng, fleet = np.random.default_rng([seed, 1]), engine.fleet
    most = min(_POOL_A_STATE * (count or _LISTED_STATES), 2 * engine.batch)
    listed = list_enumerable(fleet, most)
    if listed.left <= _NEGLIGIBLE:
        pool = _Pool(listed.down(0, len(listed)), listed.probability)
        few = np.log1p(engine.grid.max_new).sum() <= np.log(_FEW_PLANS)
        count = count or (_LISTED_FOR_FEW_PLANS if few else _LISTED_STATES)
    else:
        count = count or _SAMPLED_STATES
        size = min(_POOL_A_STATE * count, 2 * engine.batch, max(engine.budget // 4, count))
        pool = _sampled_pool(engine, rng, size)
    stakes, blind = _stakes(engine, pool), np.sqrt(pool.weight) + 1e-100
    odds = (1 - _BLIND) * stakes / (stakes.sum() or 1) + _BLIND * blind / blind.sum()
    lines_out, lost_mw = pool.down[:, : fleet.lines].sum(axis=1), pool.down @ fleet.mw
    # Plans differ most in their single outages, and each plan has few of its own.
    certain = (lines_out <= 1) & (lost_mw == 0) & (np.arange(len(odds)) >= pool.drawn)
    certain &= engine.grid.existing.sum() <= count
    chance = np.ones(len(odds))
    chance[~certain] = _chances(odds[~certain], count)
    # Evenly spaced along like states, so that each kind gets its due.
    order = np.lexsort((lost_mw, engine.network_names(pool.down), lines_out))
    start = rng.random()
    kept = order[np.diff(np.floor(start + np.r_[0, np.cumsum(chance[order])])) > 0]
    down, weight = pool.down[kept], pool.weight[kept] / chance[kept]
    if pool.lines:
        paired = (kept < pool.drawn) & (pool.lines.place(down) != UNLISTED)
        alone = pool.lines.down[pool.lines.place(down[paired])]
        down, weight = np.vstack([down, alone]), np.r_[weight, -weight[paired]]
    down, row = engine.distinct(down)
    return down, np.bincount(row, weight)
