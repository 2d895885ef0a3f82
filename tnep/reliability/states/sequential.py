"""Chronological simulation: independent years of failures, repairs and hourly load.

A component stays up, and down, for exponential times. At each node, a year sums the time that it is
curtailed, that time times the MW shed, and an event for each curtailment that follows none.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tnep.compiled import fields, kernel
from tnep.errors import InputError
from tnep.reliability.curtailment.consequences import LOLF, LOLP, SYSTEM, Consequences
from tnep.reliability.curtailment.engine import Engine
from tnep.reliability.curtailment.hourly import HourlyEngine
from tnep.reliability.indices.estimator import Estimator
from tnep.reliability.indices.expectation import Batch

_FEWEST_YEARS, _FEWEST_BAD_YEARS, _MOST_YEARS = 1000, 200, 200_000
_MOST_WITHOUT_FAILURE = 20_000
_YEARS_A_BATCH = 500
_NEVER = 1e-30
_RANGE = fields(node=int, low=float, high=float, low_mw=float, slope=float)
_YEAR = fields(energy_mwh=float, hours=float, events=float)
"""In the order of `EPNS`, `LOLP` and `LOLF`."""


class _Ranges(NamedTuple):
    """The load levels `(low, high]` at which a node is curtailed, state by state."""

    ranges: np.ndarray
    first: np.ndarray
    """Each state's first."""


@kernel
def _walk(
    times: np.ndarray,
    row: np.ndarray,
    spells: _Ranges,
    segments: _Ranges,
    series: np.ndarray,
    hours: float,
    ended: np.ndarray,
    years: np.ndarray,
) -> None:
    """Follow the load through each stay in a state, and add to `years` by node.

    `ended` is when each node was last seen curtailed.
    """
    for stay in range(len(row)):
        now, state, onset = times[stay], row[stay], np.inf
        its_spells = spells.ranges[spells.first[state] : spells.first[state + 1]]
        its_segments = segments.ranges[segments.first[state] : segments.first[state + 1]]
        for spell in its_spells:
            onset = min(onset, spell.low)
        number = int(now // hours)
        year = years[number]
        if now == number * hours:
            # A curtailment under way as the year opens began in the year before.
            level = series[int(now + hours - 1) % len(series)]
            for spell in its_spells:
                ended[spell.node] = -1.0
            for spell in its_spells:
                if spell.low < level <= spell.high:
                    ended[spell.node] = now
        while len(its_spells) and now < times[stay + 1]:
            level = series[int(now) % len(series)]
            until = min(int(now) + 1.0, times[stay + 1]) if len(series) > 1 else times[stay + 1]
            if level > onset:
                for spell in its_spells:
                    if spell.low < level <= spell.high:
                        year[spell.node].hours += until - now
                        year[spell.node].events += ended[spell.node] != now
                        ended[spell.node] = until
                for segment in its_segments:
                    if segment.low < level <= segment.high:
                        mw = segment.low_mw + segment.slope * (level - segment.low)
                        year[segment.node].energy_mwh += mw * (until - now)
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


def _by_state(states: int, state: np.ndarray, **columns: np.ndarray) -> _Ranges:
    order, ranges = np.argsort(state, kind="stable"), np.zeros(len(state), _RANGE)
    for name, values in columns.items():
        ranges[name] = values[order]
    return _Ranges(ranges, np.searchsorted(state[order], np.arange(states + 1)))


def _tables(engine: Engine, found: Consequences) -> tuple[_Ranges, _Ranges]:
    (key, low, high), segments = found.spells, found.segments
    state, node = np.divmod(key, engine.nodes.count)
    spells = _by_state(found.states, state, node=node, low=low, high=high)
    place, node = engine.nodes.over(segments.bus)
    lines = {name: getattr(segments, name)[place] for name in ("state", "low", "high", "low_mw")}
    return spells, _by_state(found.states, node=node, slope=found.slope[place], **lines)


def _simulate(estimator: Estimator, rng: np.random.Generator, count: int, done: int) -> np.ndarray:
    """Add `count` years, and give the system's energy, hours and events in each."""
    engine, levels = estimator.engine, estimator.engine.levels
    series = levels.draw(rng, count * int(levels.hours)) if levels.series is None else levels.series
    years = np.zeros((2, count, engine.nodes.count), _YEAR)
    ended = np.full((2, engine.nodes.count), -1.0)
    walked = estimator.sums[0, :, : LOLF + 1].copy()
    replicate = (done + np.arange(count)) % estimator.replicates
    for times, down in _stays(engine, rng, count):
        found, year = estimator.judge(0, down), (times[:-1] // levels.hours).astype(int)
        estimator.count(0, Batch(down, np.diff(times) / levels.hours, replicate[year]), found)
        for side, judged in enumerate(found):
            tables = _tables(engine, judged.consequences)
            _walk(times, judged.row, *tables, series, levels.hours, ended[side], years[side])
    # These three come from the load as it happened, and not from its distribution.
    whole, alone = np.stack([years[name] for name in years.dtype.names or ()], axis=2)
    np.add.at(walked, replicate, (whole - alone) / levels.hours)
    estimator.sums[0, :, : LOLF + 1] = walked
    estimator.draws += np.bincount(replicate, None, estimator.replicates)
    return whole[:, :, SYSTEM]


def _slots(engine: HourlyEngine) -> np.ndarray:
    """When the row changes: in order if the rows have one, and else afresh each hour."""
    hours, rows = engine.levels.hours, len(engine.hours)
    count = int(np.ceil(hours)) if engine.levels.series is None else rows
    return hours * np.arange(count) / count


def _simulate_rows(
    estimator: Estimator, rng: np.random.Generator, count: int, done: int
) -> np.ndarray:
    """The same with profiles: each stay is cut where the row changes, and each piece is solved."""
    engine, outcomes = estimator.engine, np.zeros((count, LOLF + 1))
    assert isinstance(engine, HourlyEngine)
    system, hours, slots, weight = (
        engine.systems[0],
        engine.levels.hours,
        _slots(engine),
        engine.hours.weight,
    )
    for year in range(count):
        bounds, stays = zip(*_stays(engine, rng, 1), strict=True)
        begins, (down, distinct) = (
            np.concatenate([b[:-1] for b in bounds]),
            engine.distinct(np.vstack(stays)),
        )
        rows = np.arange(len(slots))
        if engine.levels.series is None:
            rows = rng.choice(len(weight), len(slots), p=weight / hours)
        # The first piece has no length. It tells what was curtailed as the year opened.
        times = np.r_[0, np.union1d(begins, slots)]
        state = distinct[np.searchsorted(begins, times, side="right") - 1]
        row = np.r_[rows[-1], rows[np.searchsorted(slots, times[1:], side="right") - 1]]
        points, piece = np.unique(state * len(weight) + row, return_inverse=True)
        length, sums = np.diff(times, append=hours), []
        for by in (engine.shedder, engine.firm_shedder)[: 1 + estimator.control]:
            mw = (by(system, down)(*np.divmod(points, len(weight))) @ engine.nodes.members)[piece]
            dark = 1.0 * (mw > 0)
            events = (dark[1:] - dark[1:].multiply(dark[:-1])).sum(axis=0)
            sums.append(np.array([length @ mw, length @ dark, events]))
        replicate = (done + year) % estimator.replicates
        estimator.sums[0, replicate] += (sums[0] - sum(sums[1:])) / hours
        estimator.draws[replicate] += 1
        estimator.states += len(begins)
        outcomes[year] = sums[0][:, SYSTEM]
    return outcomes


def simulate_years(
    engine: Engine, seed: int, budget: int, tolerance: float
) -> tuple[Estimator, np.ndarray]:
    """The estimator, and the system's outcome in each year, by `EPNS`, `LOLP` and `LOLF`."""
    system = engine.systems[0]
    if not system.timed:
        raise InputError(
            "method sequential needs repair times; give repair_hours for each unit that can fail "
            "and permanent_hours for each such corridor, or use monte-carlo"
        )
    rng = np.random.default_rng(seed)
    estimator = Estimator(engine, sampled=True, control=not engine.convolvable)
    stays = 1 + 2 * system.outages_an_hour * engine.levels.hours
    most = int(np.clip(budget / stays, 2, _MOST_YEARS))
    simulate = _simulate
    if isinstance(engine, HourlyEngine):
        solves = budget * engine.rows_a_state(dealt=True)
        most = int(np.clip(solves / (stays + len(_slots(engine))), 2, _MOST_WITHOUT_FAILURE))
        simulate = _simulate_rows
    cells = max(stays, engine.fleet.size.sum(), engine.nodes.count)
    step = int(np.clip(10 * engine.batch / cells, 1, _YEARS_A_BATCH))
    outcomes, years, bad = [], 0, 0
    while True:
        count = min(step, max(years // 2, 20), most - years)
        outcomes.append(simulate(estimator, rng, count, years))
        years, bad = years + len(outcomes[-1]), bad + int(np.count_nonzero(outcomes[-1][:, LOLP]))
        # No year in n was bad, so fewer than 3 in n are; and a bad one is at worst all dark.
        estimator.unseen, estimator.failures[0] = min(3 / years, 1), bad
        if years > 1:
            estimator.record()
        enough = years >= _FEWEST_YEARS and bad >= _FEWEST_BAD_YEARS
        settled = enough and estimator.within(tolerance)
        if settled or years >= (most if bad else min(most, _MOST_WITHOUT_FAILURE)):
            return estimator, np.vstack(outcomes)
