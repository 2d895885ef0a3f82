"""Chronological simulation: independent years of failures, repairs and hourly load."""

from collections.abc import Iterator

import numpy as np

from tnep.compiled import lean_kernel
from tnep.errors import InputError
from tnep.reliability.engine import Engine, Judged
from tnep.reliability.outcomes import EPNS, LOLF, LOLP, SYSTEM
from tnep.reliability.sums import Batch
from tnep.reliability.tally import Tally

_FEWEST_YEARS, _FEWEST_BAD_YEARS, _MOST_YEARS = 1000, 200, 200_000
_MOST_WITHOUT_FAILURE = 20_000
_YEARS_A_BATCH = 500
_NEVER = 1e-30


@lean_kernel
def _walk(
    times: np.ndarray,
    row: np.ndarray,
    first: np.ndarray,
    spells: np.ndarray,
    pieces: np.ndarray,
    series: np.ndarray,
    hours: float,
    ended: np.ndarray,
    years: np.ndarray,
) -> None:
    """Follow the load through each stay in a state, and add to `years` by index and node.

    A spell is (node, low, high) and a piece (node, low, high, MW at low, slope); `first` holds each
    state's first of both. `ended` is when each node was last seen curtailed.
    """
    for stay in range(len(row)):
        now, state = times[stay], row[stay]
        start, stop, onset = first[state, 0], first[state + 1, 0], np.inf
        for spell in range(start, stop):
            onset = min(onset, spells[spell, 1])
        year = int(now // hours)
        if now == year * hours:
            # A curtailment under way as the year opens began in the year before.
            level = series[int(now + hours - 1) % len(series)]
            for spell in range(start, stop):
                ended[int(spells[spell, 0])] = -1.0
            for spell in range(start, stop):
                if spells[spell, 1] < level <= spells[spell, 2]:
                    ended[int(spells[spell, 0])] = now
        while stop > start and now < times[stay + 1]:
            level = series[int(now) % len(series)]
            until = min(int(now) + 1.0, times[stay + 1]) if len(series) > 1 else times[stay + 1]
            for spell in range(start, stop if level > onset else start):
                if spells[spell, 1] < level <= spells[spell, 2]:
                    node = int(spells[spell, 0])
                    years[year, LOLP, node] += until - now
                    years[year, LOLF, node] += ended[node] != now
                    ended[node] = until
            for piece in range(first[state, 1], first[state + 1, 1] if level > onset else 0):
                if pieces[piece, 1] < level <= pieces[piece, 2]:
                    mw = pieces[piece, 3] + pieces[piece, 4] * (level - pieces[piece, 1])
                    years[year, EPNS, int(pieces[piece, 0])] += mw * (until - now)
            now = until


def _outages(engine: Engine, rng: np.random.Generator, years: int) -> np.ndarray:
    """Rows of start, end and group, with the years end to end. Each opens in a random state."""
    fleet, hours = engine.fleet, engine.levels.hours
    group = np.tile(np.repeat(np.arange(len(fleet)), fleet.size), years)
    opening = np.repeat(hours * np.arange(years), fleet.size.sum())
    down_hours = 1 / np.maximum(engine.systems[0].repair_rate, _NEVER)
    up_hours = down_hours * (1 / fleet.unavailability - 1)
    working = rng.random(len(group)) >= fleet.unavailability[group]
    start, found = working * rng.exponential(up_hours[group]), [np.zeros((3, 0))]
    while (within := start < hours).any():
        group, opening, start = group[within], opening[within], start[within]
        end = start + rng.exponential(down_hours[group])
        found.append(np.array([opening + start, opening + np.minimum(end, hours), group]))
        start = end + rng.exponential(up_hours[group])
    return np.hstack(found)


def _stays(
    engine: Engine, rng: np.random.Generator, years: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """In batches, the states in time order, and the times that bound them."""
    start, end, group = _outages(engine, rng, years)
    moments = np.r_[start, end, engine.levels.hours * np.arange(years + 1)]
    times, at = np.unique(moments, return_inverse=True)
    at, change = at[: 2 * len(group)], np.repeat(np.array([1, -1], dtype=np.int16), len(group))
    group, state = np.tile(group.astype(int), 2), np.zeros(len(engine.fleet), dtype=np.int16)
    for first in range(0, len(times) - 1, engine.batch):
        bounds = times[first : first + engine.batch + 1]
        steps = np.zeros((len(bounds) - 1, len(state)), dtype=np.int16)
        some = (at >= first) & (at < first + len(steps))
        np.add.at(steps, (at[some] - first, group[some]), change[some])
        down = state + np.cumsum(steps, axis=0, dtype=np.int16)
        state = down[-1]
        yield bounds, down


def _tables(engine: Engine, judged: Judged) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `first`, `spells` and `pieces` of `_walk`."""
    outcomes, pieces = judged.outcomes, judged.outcomes.pieces
    state, node = np.divmod(outcomes.spells.key, engine.nodes.count)
    spells = np.c_[node, outcomes.spells.low, outcomes.spells.high]
    place, node = engine.nodes.over(pieces.bus)
    order = np.argsort(pieces.state[place], kind="stable")
    place, rows = place[order], np.arange(outcomes.states + 1)
    lines = np.c_[pieces.low, pieces.high, pieces.low_mw, outcomes.slope][place]
    first = np.c_[np.searchsorted(state, rows), np.searchsorted(pieces.state[place], rows)]
    first, spells, lines = map(np.ascontiguousarray, (first, spells, np.c_[node[order], lines]))
    return first, spells, lines


def _simulate(tally: Tally, rng: np.random.Generator, count: int, done: int) -> np.ndarray:
    """Add `count` years to the tally, and give the system's energy, hours and events in each."""
    engine, levels = tally.engine, tally.engine.levels
    series = levels.draw(rng, count * int(levels.hours)) if levels.series is None else levels.series
    years = np.zeros((2, count, LOLF + 1, engine.nodes.count))
    ended = np.full((2, engine.nodes.count), -1.0)
    walked = tally.sums[0, :, : LOLF + 1].copy()
    replicate = (done + np.arange(count)) % tally.replicates
    for times, down in _stays(engine, rng, count):
        found, year = tally.judge(0, down), (times[:-1] // levels.hours).astype(int)
        tally.count(0, Batch(down, np.diff(times) / levels.hours, replicate[year]), found)
        for side, judged in enumerate(found):
            tables = _tables(engine, judged)
            _walk(times, judged.row, *tables, series, levels.hours, ended[side], years[side])
    # These three come from the load as it happened, and not from its distribution.
    np.add.at(walked, replicate, (years[0] - years[1]) / levels.hours)
    tally.sums[0, :, : LOLF + 1] = walked
    tally.draws += np.bincount(replicate, None, tally.replicates)
    return years[0, :, :, SYSTEM]


def simulate_years(
    engine: Engine, seed: int, budget: int, tolerance: float
) -> tuple[Tally, np.ndarray]:
    """The tally, and the system's outcome in each year, by `EPNS`, `LOLP` and `LOLF`."""
    system = engine.systems[0]
    if not system.timed:
        raise InputError(
            "method sequential needs repair times; give repair_hours for each unit that can fail "
            "and permanent_hours for each such corridor, or use monte-carlo"
        )
    rng = np.random.default_rng(seed)
    tally = Tally(engine, sampled=True, control=engine.solver.networked)
    stays = 1 + 2 * system.outages_an_hour * engine.levels.hours
    most = int(np.clip(budget / stays, 2, _MOST_YEARS))
    cells = max(stays, engine.fleet.size.sum(), engine.nodes.count)
    step = int(np.clip(10 * engine.batch / cells, 1, _YEARS_A_BATCH))
    outcomes, years, bad = [], 0, 0
    while True:
        outcomes.append(_simulate(tally, rng, min(step, max(years // 2, 20), most - years), years))
        years, bad = years + len(outcomes[-1]), bad + int(np.count_nonzero(outcomes[-1][:, LOLP]))
        # No year in n was bad, so fewer than 3 in n are; and a bad one is at worst all dark.
        tally.unseen, tally.failures[0] = min(3 / years, 1), bad
        if years > 1:
            tally.record()
        settled = years >= _FEWEST_YEARS and bad >= _FEWEST_BAD_YEARS and tally.within(tolerance)
        if settled or years >= (most if bad else min(most, _MOST_WITHOUT_FAILURE)):
            return tally, np.vstack(outcomes)
