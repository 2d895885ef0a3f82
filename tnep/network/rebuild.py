"""Ruin and recreate, in compiled code, for a plan that must serve its load at least cost.

A move takes out a few circuits that lie together. It then adds those that gain most for their price
until the plan serves again, and drops any nearby that have become needless.

Only the states near the change are tried: first the few that have failed before, and the others
when the move is about to be kept. So a far outage may come to fail, until `mend` finds it.
"""

from typing import Any, NamedTuple

import numpy as np

from tnep.compiled import fields, inline_kernel, inner_kernel, kernel, record, uniform
from tnep.network.grid import Grid
from tnep.network.trials import (
    INTACT,
    NEVER,
    Trials,
    add_shares,
    rank_circuits,
    restart,
    shortfall,
)

OFFER = fields(
    price=float,
    least=int,
    most=int,  # Circuits, with those that exist.
    kept=int,  # Those before the move.
    best=int,
    needed_for=int,  # The state that last failed without one of them.
    markup=float,
    tried=bool,
    code=np.uint64,  # A plan's name is the sum of its new circuits' codes.
)
_RUN = fields(
    outages=bool,
    thorough=bool,  # Whether every outage counts as near.
    random=np.uint64,
    cost=float,
    best=float,
    heat=float,
    due=int,  # The work after which the starting dispatches are found again; -1 if there are none.
    moves=int,
)
_REMEMBERED = 1 << 12
_RESTART_WORK = 3000
_NEAR_OUTAGE, _NEAR_LIMIT, _NEAR_CIRCUIT = 0.05, 0.02, 0.1
"""The least `share` of an outage that is tried, of a limit that it failed at, and of a circuit
that may have become needless."""
_ONE_MORE, _WHOLE_CORRIDOR, _NOT_BACK, _KICK = 0.5, 0.3, 0.7, 0.2
"""The chances that a move ruins another corridor, that it clears one, that it builds on the first
only as a last resort, and that it adds a circuit blindly."""
_ANYWHERE = 0.05
"""What a thorough move adds to every share when it draws a corridor."""


class Rebuild(NamedTuple):
    offers: np.ndarray
    """By corridor."""
    states: np.ndarray
    failed: np.ndarray
    """The names of plans that are known not to serve."""
    run: Any


def new_rebuild(grid: Grid, price: np.ndarray, codes: np.ndarray, outages: bool) -> Rebuild:
    offers, run = np.zeros(len(price), OFFER), record(_RUN)
    offers["price"], offers["code"], run["outages"] = price, codes, outages
    offers["least"], offers["most"] = grid.existing, grid.existing + grid.max_new
    return Rebuild(
        offers,
        np.zeros(len(price) + len(grid.unit_mw) + 2, np.int64),
        np.zeros(_REMEMBERED, np.uint64),
        run,
    )


@inline_kernel
def _change(trials: Trials, work: Rebuild, corridor: int, by: int) -> None:
    offer, now = work.offers[corridor], trials.now
    trials.circuits[corridor] += by
    work.run.cost += by * offer.price
    now.stale, now.name = True, now.name + np.uint64(by) * offer.code


@inner_kernel
def _add_best(trials: Trials, work: Rebuild, state: int, mw: float, ceiling: float) -> int:
    """Add the circuit that saves most of the `mw` for its price. Returns its corridor, or -1."""
    rank_circuits(trials)
    best, most, run = -1, 0.0, work.run
    for corridor in range(len(work.offers)):
        offer, gain = work.offers[corridor], trials.gains[corridor]
        room = trials.circuits[corridor] < offer.most
        trials.now.screened += room
        if room and gain > 1e-3 * mw:
            if not offer.markup:
                offer.markup = np.exp(uniform(run) - uniform(run))
            worth = min(gain, 1.5 * mw) / (max(offer.price, 1e-12) * offer.markup)
            if worth > most and run.cost + offer.price <= ceiling:
                best, most = corridor, worth
    if best >= 0:
        _change(trials, work, best, 1)
        work.offers[best].needed_for = state
    return best


@inner_kernel
def _restart_if_due(trials: Trials, work: Rebuild) -> None:
    before, run = trials.now.work, work.run
    if before > run.due:
        restart(trials, run.outages, run.due < 0)
        run.due = trials.now.work + max(_RESTART_WORK, 20 * (trials.now.work - before))


@kernel
def mend(trials: Trials, work: Rebuild, states: np.ndarray, until: int) -> int:
    """Add circuits until each of the `states` is served, if any helps.

    It pauses when the work passes `until`, and returns how many states it has finished.
    """
    done = 0
    while done < len(states) and trials.now.work < until:
        _restart_if_due(trials, work)
        state = states[done]
        mw = shortfall(trials, state, True)
        added = mw > 0 and _add_best(trials, work, state, mw, np.inf) >= 0
        if added and work.run.moves and state != INTACT:
            trials.corridors[state].watched = True
        done += not added
    return done


@inline_kernel
def _failed_near(corridors: np.ndarray, state: int) -> bool:
    own = corridors[state]
    if own.limit == NEVER:
        return False
    return own.share > _NEAR_OUTAGE or corridors[own.limit].share > _NEAR_LIMIT


@inner_kernel
def _list_states(trials: Trials, work: Rebuild, first: int, all_near: bool) -> int:
    """After `first`, those that have failed near the change; and then, if asked, `all_near` it."""
    states, corridors, run, count = work.states, trials.corridors, work.run, 1
    states[0] = first
    for state in range(len(corridors) if run.outages else 0):
        states[count] = state
        count += state != first and _failed_near(corridors, state)
    states[count] = INTACT
    count += first != INTACT
    for state in range(len(corridors) if run.outages and all_near else 0):
        near = run.thorough or corridors[state].share > _NEAR_OUTAGE or corridors[state].watched
        states[count] = state
        count += near and state != first and not _failed_near(corridors, state)
    return count


@inner_kernel
def _recreate(trials: Trials, work: Rebuild, first: int, ceiling: float, all_near: bool) -> bool:
    """Add circuits until the listed states are served in a row. False if that costs too much."""
    count, at, served = _list_states(trials, work, first, all_near), 0, 0
    while served < count:
        state = work.states[at]
        mw = shortfall(trials, state, True)
        if mw == 0:
            at, served = (at + 1) % count, served + 1
            continue
        added = _add_best(trials, work, state, mw, ceiling) if mw > 0 else -1
        if added < 0:
            return False
        add_shares(trials, added)
        count, at, served = _list_states(trials, work, state, all_near), 0, 0
    return True


@inner_kernel
def _serves_without(trials: Trials, work: Rebuild, corridor: int) -> bool:
    """If so, one of its circuits is left out."""
    offer = work.offers[corridor]
    name = trials.now.name - offer.code
    slot = (name >> np.uint64(20)) % np.uint64(_REMEMBERED)
    if work.failed[slot] == name:
        return False
    _change(trials, work, corridor, -1)
    state = offer.needed_for
    serves = shortfall(trials, state, False) == 0
    if serves:
        add_shares(trials, corridor)
        for at in range(1, _list_states(trials, work, state, False)):
            state = work.states[at]
            if shortfall(trials, state, False) != 0:
                serves = False
                break
    if not serves:
        _change(trials, work, corridor, 1)
        offer.needed_for, work.failed[slot] = state, name
    return serves


@inner_kernel
def _prune(trials: Trials, work: Rebuild, ceiling: float) -> None:
    """The dearest near the change first, while what is left to try could reach the `ceiling`."""
    offers, run = work.offers, work.run
    while True:
        best, most, left = -1, -np.inf, 0.0
        for corridor in range(len(offers)):
            offer, new = offers[corridor], trials.circuits[corridor] - offers[corridor].least
            if new and not offer.tried and trials.corridors[corridor].share >= _NEAR_CIRCUIT:
                left += new * offer.price
                # What the move has just added is tried last, or it would only be undone.
                dear = offer.price * (1e-6 if trials.circuits[corridor] > offer.kept else 1.0)
                if dear > most:
                    best, most = corridor, dear
        if best < 0 or run.cost - left > ceiling:
            return
        offers[best].tried = not _serves_without(trials, work, best)


@inner_kernel
def _draw(trials: Trials, work: Rebuild, to_add: bool) -> int:
    """A corridor that can lose a circuit, or take one, drawn by its share; or -1."""
    chosen, total, anywhere = -1, 0.0, _ANYWHERE * work.run.thorough
    for corridor in range(len(work.offers)):
        offer, circuits = work.offers[corridor], trials.circuits[corridor]
        able = circuits < offer.most if to_add else circuits > offer.least
        weight = trials.corridors[corridor].share + anywhere
        if able and circuits == offer.kept and weight > 1e-3:
            total += weight
            if uniform(work.run) * total < weight:
                chosen = corridor
    return chosen


@inner_kernel
def _move(trials: Trials, work: Rebuild, seed: int) -> bool:
    offers, run = work.offers, work.run
    cost, name, first, corridor = run.cost, trials.now.name, offers[seed].needed_for, seed
    ceiling = cost - run.heat * np.log(uniform(run)) + 1e-12 * abs(cost)
    while corridor >= 0:
        new = trials.circuits[corridor] - offers[corridor].least
        _change(trials, work, corridor, -new if uniform(run) < _WHOLE_CORRIDOR else -1)
        add_shares(trials, corridor)
        if corridor == seed and uniform(run) < _NOT_BACK:
            offers[seed].markup = 1e6
        corridor = _draw(trials, work, False) if uniform(run) < _ONE_MORE else -1
    freed = cost - run.cost
    if uniform(run) < _KICK:
        corridor = _draw(trials, work, True)
        if corridor >= 0:
            _change(trials, work, corridor, 1)
            add_shares(trials, corridor)
    if not _recreate(trials, work, first, ceiling + freed, False) or trials.now.name == name:
        return False
    _prune(trials, work, ceiling)
    if run.cost > ceiling or trials.now.name == name:
        return False
    return _recreate(trials, work, first, ceiling, True) and trials.now.name != name


@kernel
def improve(trials: Trials, work: Rebuild, seeds: np.ndarray, until: int) -> int:
    """Try a move from each of the corridors `seeds` that has a new circuit.

    It pauses as `mend` does, and after each best plan.
    """
    offers, run, circuits = work.offers, work.run, trials.circuits
    for done, seed in enumerate(seeds):
        if trials.now.work >= until:
            return done
        if circuits[seed] == offers[seed].least:
            continue
        _restart_if_due(trials, work)
        for corridor in range(len(offers)):
            offer = offers[corridor]
            offer.kept, offer.markup, offer.tried = circuits[corridor], 0.0, False
            trials.corridors[corridor].share = 0.0
        cost = run.cost
        run.moves += 1
        if not _move(trials, work, seed):
            for corridor in range(len(offers)):
                if circuits[corridor] != offers[corridor].kept:
                    _change(trials, work, corridor, offers[corridor].kept - circuits[corridor])
            run.cost = cost
        elif run.cost < run.best:
            run.best = run.cost
            for corridor in range(len(offers)):
                offers[corridor].best = circuits[corridor]
            return done + 1
    return len(seeds)
