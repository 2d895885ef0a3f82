"""Common random numbers: a few hundred weighted states on which every plan of a case is judged.

A large pool of states is judged in a few reference plans. A state is kept with a chance that grows
with what it adds there. Every state has some chance, so the result is unbiased for other plans too.

A large network has more circuits than that, and a search would mend just those that were kept. Its
states are a plain sample, and what that has of each circuit's outage is made up to the truth:

    risk = sample's risk + sum over circuits of (unavailability - sample's) x (risk alone - intact)
"""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tnep.case import Case
from tnep.memory import check_memory
from tnep.reliability.curtailment.consequences import EPNS, LOLP, ranges
from tnep.reliability.curtailment.engine import UNLISTED, Engine
from tnep.reliability.curtailment.hourly import make_engine
from tnep.reliability.curtailment.solver import Curtailment
from tnep.reliability.indices.controls import LineOutages, line_outages_alone
from tnep.reliability.indices.estimator import Estimator
from tnep.reliability.indices.expectation import generation_only
from tnep.reliability.states.monte_carlo import fit_mixture
from tnep.reliability.system.components import System, Variant, line_outages
from tnep.reliability.system.state_space import list_enumerable
from tnep.sampling import chances, evenly

_LISTED_STATES, _SAMPLED_STATES = 1500, 400
_FEW_PLANS, _LISTED_FOR_FEW_PLANS = 200, 4000
_POOL_A_STATE, _NEGLIGIBLE = 20, 1e-7
_SMALLER = "reduce the network to the area that you study"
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


def _stakes(engine: Engine, pool: _Pool, hands: np.ndarray | None) -> np.ndarray:
    """Each state's share of what the network adds to EPNS and LOLP, over the reference plans."""
    estimator, stakes = Estimator(engine, sampled=False, control=True, lines=pool.lines), []
    is_sample = np.arange(len(pool.down)) < pool.drawn
    for variant in range(len(engine.systems)):
        excess = np.zeros((2, len(pool.down)))
        for side, (consequences, row) in enumerate(estimator.judge(variant, pool.down, hands)):
            excess += np.multiply((1, -1, -1 * is_sample)[side], consequences.of_system(row))
        stakes.append(np.abs(excess) * pool.weight)
    totals = np.sum(stakes, axis=2, keepdims=True)
    # In a plan with far less to lose than the first, less is to be decided.
    return (stakes / (totals + 0.05 * totals[0] + 1e-30)).sum(axis=0).T @ [0.75, 0.25]


def _reduced_states(
    engine: Engine, seed: int, count: int | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """States, signed weights for the excess over generation alone, and any hands of rows.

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
    stakes, blind = (
        _stakes(engine, pool, engine.deal(rng, len(pool.down))),
        np.sqrt(pool.weight) + 1e-100,
    )
    odds = (1 - _BLIND) * stakes / (stakes.sum() or 1) + _BLIND * blind / blind.sum()
    lines_out, lost_mw = pool.down[:, : fleet.lines].sum(axis=1), pool.down @ fleet.mw
    # Plans differ most in their single outages, and each plan has few of its own.
    certain = (lines_out <= 1) & (lost_mw == 0) & (np.arange(len(odds)) >= pool.drawn)
    certain &= engine.grid.existing.sum() <= count
    chance = np.ones(len(odds))
    chance[~certain] = chances(odds[~certain], count)
    order = np.lexsort((lost_mw, engine.network_names(pool.down), lines_out))
    kept = evenly(chance, order, rng.random())
    down, weight = pool.down[kept], pool.weight[kept] / chance[kept]
    if pool.lines:
        paired = (kept < pool.drawn) & (pool.lines.place(down) != UNLISTED)
        alone = pool.lines.down[pool.lines.place(down[paired])]
        down, weight = np.vstack([down, alone]), np.r_[weight, -weight[paired]]
    down, row = engine.distinct(down)
    weight = np.bincount(row, weight)
    if not engine.deals:
        return down, weight, None
    # A likely state gets many hands, spread evenly through the deck.
    copies = np.ceil(count / 2 * abs(weight) / abs(weight).sum()).astype(int).clip(1)
    place, state = ranges(0 * copies, copies)
    hands = (place + rng.random(len(down))[state]) / copies[state]
    return down[state], (weight / copies)[state], hands


def _plain_sample(
    engine: Engine, seed: int, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    rng, fleet = np.random.default_rng([seed, 1]), engine.fleet
    down = rng.binomial(fleet.size, fleet.unavailability, (count, len(fleet))).astype(np.int16)
    return down, np.full(count, 1 / count), engine.deal(rng, count)


class Risk(NamedTuple):
    """By node."""

    epns: np.ndarray
    lolp: np.ndarray


class CommonStates:
    """`references` are plans like those to be judged, the first barely adequate."""

    def __init__(self, case: Case, references: Sequence[np.ndarray], *, at_peak: bool) -> None:
        most, rules = case.corridors["max_new"].astype(np.int64), case.settings.reliability
        # A plan for each count makes every new circuit a group of its own.
        ladder = [np.minimum(most, count) for count in range(most.max() + 1)]
        variants = [Variant(added=new) for new in (*references, *ladder)]
        self.engine = engine = make_engine(case, variants, indices=LOLP + 1, at_peak=at_peak)
        rungs, engine.systems = engine.systems[len(references) :], engine.systems[: len(references)]
        lines = engine.fleet.lines
        self._full, self._corridor = rungs[-1], engine.fleet.place[:lines]
        self._needs = np.argmax([rung.present[:lines] for rung in rungs], axis=0)
        """How many new circuits its corridor must have for a group to be there."""
        self._engines = {0: engine}
        self.down, self.weight = np.zeros((1, len(engine.fleet)), dtype=np.int16), np.zeros(1)
        self._hands = None
        failing = np.unique(self._corridor[self._needs == 0]).size
        self._large = failing > _SAMPLED_STATES and not engine.convolvable
        if self._large:
            check_memory(8 * failing * len(engine.fleet), "planning by reliability", _SMALLER)
            count = rules.states or 2 * _SAMPLED_STATES
            self.down, self.weight, self._hands = _plain_sample(engine, rules.seed, count)
        elif not engine.convolvable:
            self.down, self.weight, self._hands = _reduced_states(engine, rules.seed, rules.states)
        self.generation = Risk(*generation_only(engine, self._full)[0][[EPNS, LOLP]])
        """With no network, exactly."""
        consequences, row = engine.generation(self._full, self.down, self._hands)
        self._control = consequences.epns[row].T.tocsr(), consequences.lolp[row].T.tocsr()

    @property
    def _states(self) -> int:
        return len(self.down) + self._large * int(np.count_nonzero(self.engine.grid.existing))

    @property
    def seconds_a_plan(self) -> float:
        """A guess from the sizes alone."""
        return 2e-3 + self._states * self.engine.seconds_a_state / len(self.engine.systems)

    def confirm_every(self, seconds: float) -> int:
        """On a large network, HiGHS has `seconds` for only one in so many of the states."""
        if not self._large:
            return 1
        return max(math.ceil(self._states * self._engine(1, 1).solver.seconds_a_solve / seconds), 1)

    def _engine(self, confirm_every: int, workers: int) -> Engine:
        """With 1, HiGHS solves every state, and with 0 none."""
        if confirm_every not in self._engines:
            self._engines[confirm_every] = twin = copy(self.engine)
            twin.solver = Curtailment(twin.case, twin.grid, plain=confirm_every == 1)
            twin.solver.confirm_every = confirm_every
        self._engines[confirm_every].solver.workers = workers
        return self._engines[confirm_every]

    def system(self, variant: Variant) -> System:
        """For a plan, with any rates of its own."""
        engine, full, corridor = self.engine, self._full, self._corridor
        new, lines = np.asarray(variant.added), len(corridor)
        present, share = full.present.copy(), full.unavailability.copy()
        present[:lines] = new[corridor] >= self._needs
        if variant.line_rate is not None:
            old = line_outages(engine.case, variant.line_rate, variant.line_hours)[0]
            added = line_outages(engine.case, variant.new_rate, variant.new_hours)[0]
            share[:lines] = np.where(self._needs, added[corridor], old[corridor])
        circuits = engine.grid.existing + new
        return replace(full, circuits=circuits, present=present, unavailability=share * present)

    def _weighted(self, system: System) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """The states of a plan, their weights and hands. The common ones come first."""
        weight = self.weight * system.likelihood(self.down)
        if not self._large:
            return self.down, weight, self._hands
        groups = np.flatnonzero(system.present[: len(self._corridor)])
        seen = np.einsum("s,sg->g", weight, self.down[:, groups])
        _, first, place = np.unique(self._corridor[groups], return_index=True, return_inverse=True)
        missing = np.bincount(place, (system.fleet.size * system.unavailability)[groups] - seen)
        down = np.pad(self.down, ((0, len(first) + 1), (0, 0)))
        down[len(self.down) + np.arange(len(first)), groups[first]] = 1
        hands = None if self._hands is None else np.r_[self._hands, np.full(len(first) + 1, 0.5)]
        return down, np.r_[weight, missing, -missing.sum()], hands

    def risk(
        self, system: System, *, plain: bool = False, workers: int = 1, seconds: float = math.inf
    ) -> Risk:
        engine = self._engine(plain and self.confirm_every(seconds), workers)
        down, weight, hands = self._weighted(system)
        consequences, row = engine.composite(system, down, hands)
        sums = consequences.totals(np.bincount(row, weight, consequences.states))
        alone = (control @ weight[: len(self.down)] for control in self._control)
        parts = zip(self.generation, sums, alone, strict=True)
        return Risk(*(np.maximum(known + own - less, 0) for known, own, less in parts))

    def relief(self, system: System, workers: int) -> tuple[np.ndarray, sparse.csc_array]:
        """What each failing state adds to the EPNS, and by corridor the share that a circuit saves.

        It is for a case without profiles.
        """
        engine = self._engine(0, workers)
        every, weight, _ = self._weighted(system)
        down, row = engine.distinct(every * system.present)
        consequences, place = engine.composite(system, down)
        mw = np.bincount(row, weight) * consequences.of_system(place)[0]
        return mw[mw != 0], engine.solver.relief(system, down[mw != 0], engine.levels.top)

    def gains(
        self, system: System, corridors: np.ndarray, *, plain: bool = False, workers: int = 1
    ) -> np.ndarray:
        """By corridor and bus, the fall in EPNS with one more circuit that never fails."""
        engine = self._engine(plain, workers)
        every, own, hands = self._weighted(system)
        down, row = engine.distinct(every * system.present)
        weight = np.bincount(row, own)

        def shed_mw(corridor: int) -> np.ndarray:
            more = np.arange(len(system.circuits)) == corridor
            built = replace(system, circuits=system.circuits + more)
            if engine.case.profiles:
                consequences, row = engine.composite(built, every, hands)
                return consequences.bus_epns(np.bincount(row, own))
            if engine.levels.lowest < engine.levels.top:
                consequences, row = engine.composite(built, down)
                return consequences.bus_epns(np.bincount(row, weight))
            points = engine.solver.solve(built, down, np.arange(len(down)), engine.levels.top)
            return np.einsum("s,sb->b", weight, points.shed_mw)

        if not (len(corridors) and engine.solver.networked):
            return np.zeros((len(corridors), engine.grid.buses))
        gains = shed_mw(-1) - np.array([shed_mw(corridor) for corridor in corridors])
        return gains * (np.abs(gains) > 1e-10)
