"""Ruin and recreate for a plan with one fixed dispatch and running costs, by `guesses`.

A move takes out a few circuits that lie together. It adds circuits until nothing is overloaded and
then while they pay, and drops any nearby that no longer do. Each move sees prices and risks of its
own, so that moves differ. Its result is only a proposal, for the evaluator to price.
"""

from typing import Any, NamedTuple

import numpy as np

from tnep.compiled import fields, inner_kernel, kernel, record, uniform
from tnep.network.grid import Grid
from tnep.network.guesses import (
    MW_A_RADIAN,
    ROUNDING_MW,
    Tables,
    intact_with,
    least_risk_with,
    list_pairs,
    new_circuit,
    no_circuit,
    risk_with,
    survey,
)

_OFFER = fields(price=float, least=int, most=int, markup=float, share=float, hope=float, tried=bool)
_RUN = fields(random=np.uint64, caution=float, violation=float, losses=float, risk=float)
_ONE_MORE, _NOT_BACK, _KICK = 0.8, 0.7, 0.2
"""The chances that a move ruins another circuit, that it builds on the first only as a last resort,
and that it adds a circuit blindly."""
_NEAR, _ANYWHERE = 0.15, 0.03
"""The `share` of a circuit that may have become needless, and what a draw adds to every share."""
_NOISE, _MOST_HOPEFUL = 0.6, 4


class _Space(NamedTuple):
    tables: Tables
    offers: np.ndarray
    run: Any


@inner_kernel
def _look(space: _Space, circuits: np.ndarray, enough: float) -> float:
    """The running costs of a plan, as far as they stay below `enough`; infinite if it overloads."""
    tables, run = space.tables, space.run
    tables.size.screened += 1
    if not survey(tables, circuits):
        run.violation = np.nan
        return np.inf
    none, count = no_circuit(tables), tables.net.size.lines
    run.losses, run.violation = intact_with(tables.lines, tables.factors, count, none)
    if run.violation:
        return np.inf
    run.risk = risk_with(tables, none, (enough - run.losses) / run.caution)
    return run.losses + run.caution * run.risk


@inner_kernel
def _hope(space: _Space, corridor: int, least: float) -> float:
    """Below 0 if a circuit helps: the MW of violation for its cost, or the least that it costs."""
    tables, run, offer = space.tables, space.run, space.offers[corridor]
    price = offer.price * offer.markup + 1e-12
    if run.violation and -run.violation / (0.1 * price) >= least:
        return 0.0
    new = new_circuit(tables, corridor)
    if abs(new.flow_mw) > new.limit_mw and not run.violation:
        return 0.0
    losses, violation = intact_with(tables.lines, tables.factors, tables.net.size.lines, new)
    cost = price + losses + tables.prices.per_mw2[corridor] * new.flow_mw**2 - run.losses
    if run.violation:
        return (violation - run.violation + ROUNDING_MW) / max(cost, 0.1 * price)
    if violation or cost >= run.caution * run.risk:
        return 0.0
    risk = least_risk_with(tables.pairs, tables.pair_factors, tables.size.pairs, new)
    offer.hope = cost - run.caution * run.risk
    return offer.hope + run.caution * risk


@inner_kernel
def _best_addition(space: _Space, circuits: np.ndarray, hopes: np.ndarray) -> int:
    """After `_look`. It is -1 if none helps."""
    tables, run, best, least = space.tables, space.run, -1, 0.0
    if not run.violation:
        list_pairs(tables)
    for corridor in range(len(circuits)):
        room = circuits[corridor] < space.offers[corridor].most
        tables.size.screened += room
        hopes[corridor] = _hope(space, corridor, least) if room else 0.0
        if run.violation and hopes[corridor] < least:
            best, least = corridor, hopes[corridor]
    for _ in range(0 if run.violation else _MOST_HOPEFUL):
        corridor = int(np.argmin(hopes))
        if hopes[corridor] >= least:
            break
        risk, hopes[corridor] = risk_with(tables, new_circuit(tables, corridor), np.inf), 0.0
        if space.offers[corridor].hope + run.caution * risk < least:
            best, least = corridor, space.offers[corridor].hope + run.caution * risk
    return best


@inner_kernel
def _add_shares(space: _Space, corridor: int) -> None:
    """Raise each line's `share` to what it takes of the flow that a change in `corridor` moves."""
    net, factors, mw = space.tables.net, space.tables.factors, space.tables.lines[MW_A_RADIAN]
    start, end, elsewhere = net.corridors[corridor].start, net.corridors[corridor].end, 1.0
    for at in range(net.size.lines):
        if net.lines[at].corridor == corridor:
            elsewhere -= mw[at] * (factors[start, at] - factors[end, at])
    for at in range(net.size.lines):
        offer = space.offers[net.lines[at].corridor]
        share = mw[at] * abs(factors[start, at] - factors[end, at]) / max(elsewhere, 1e-3)
        offer.share = max(offer.share, min(share, 1.0))


@inner_kernel
def _ruin(space: _Space, circuits: np.ndarray) -> int:
    """Returns the last corridor that lost a circuit, or -1."""
    offers, run, last = space.offers, space.run, -1
    while last < 0 or uniform(run) < _ONE_MORE:
        chosen, total = -1, 0.0
        for corridor in range(len(offers)):
            if offers[corridor].least < circuits[corridor]:
                total += offers[corridor].share + _ANYWHERE
                if uniform(run) * total < offers[corridor].share + _ANYWHERE:
                    chosen = corridor
        if chosen < 0:
            break
        if uniform(run) < _NOT_BACK / (1 + (last >= 0)):
            offers[chosen].markup = 1e6
        circuits[chosen], last = circuits[chosen] - 1, chosen
        _add_shares(space, chosen)
    for offer in offers:
        offer.share = 0.0
    return last


@inner_kernel
def _kick(space: _Space, circuits: np.ndarray, beside: int) -> int:
    """A corridor with room that shares a bus with another, the cheaper the likelier; or -1."""
    corridors, chosen, total = space.tables.net.corridors, -1, 0.0
    buses = corridors[beside].start, corridors[beside].end
    for corridor in range(len(circuits)):
        offer, own = space.offers[corridor], corridors[corridor]
        near = beside < 0 or own.start in buses or own.end in buses
        if near and circuits[corridor] < offer.most:
            weight = 1 / (offer.price * offer.markup + 1e-9) ** 2
            total += weight
            if uniform(space.run) * total < weight:
                chosen = corridor
    return chosen


@inner_kernel
def _prune(space: _Space, plan: np.ndarray, circuits: np.ndarray, running: float) -> float:
    """The dearest first, and those just added last. Returns the guess with no caution in it."""
    offers, run = space.offers, space.run
    guess = run.losses + run.risk
    while True:
        best, most = -1, 0.0
        for corridor in range(len(offers)):
            offer = offers[corridor]
            if circuits[corridor] > offer.least and not offer.tried and offer.share >= _NEAR:
                dear = offer.price * (1e-6 if circuits[corridor] > plan[corridor] else 1.0)
                if dear > most:
                    best, most = corridor, dear
        if best < 0:
            return guess
        circuits[best] -= 1
        without = _look(space, circuits, running + offers[best].price)
        if without < running + offers[best].price:
            running, guess = without, run.losses + run.risk
        else:
            circuits[best] += 1
            offers[best].tried = True


@inner_kernel
def _move(space: _Space, plan: np.ndarray, circuits: np.ndarray, hopes: np.ndarray) -> float:
    """Returns a guess at the running costs of the new `circuits`."""
    offers, run = space.offers, space.run
    for corridor in range(len(offers)):
        offer, circuits[corridor] = offers[corridor], plan[corridor]
        offer.share, offer.tried, offer.markup = 0.0, False, 1 + _NOISE * (uniform(run) - 0.5)
    run.caution = np.exp((uniform(run) - uniform(run)) / 2)
    if not survey(space.tables, circuits):
        return np.inf
    last = _ruin(space, circuits)
    added = _kick(space, circuits, last) if uniform(run) < _KICK else -1
    if added >= 0:
        circuits[added] += 1
        offers[added].tried = True
    while True:
        running = _look(space, circuits, np.inf)
        if np.isnan(run.violation):
            return np.inf
        if added >= 0:
            _add_shares(space, added)
        added = _best_addition(space, circuits, hopes)
        if added < 0:
            return np.inf if run.violation else _prune(space, plan, circuits, running)
        circuits[added] += 1


@kernel
def _propose(
    space: _Space,
    hopes: np.ndarray,
    plan: np.ndarray,
    seeds: np.ndarray,
    found: np.ndarray,
    guess: np.ndarray,
) -> None:
    for each in range(len(seeds)):
        space.run.random = seeds[each]
        guess[each] = _move(space, plan, found[each], hopes)


class Reshaper:
    def __init__(self, grid: Grid, tables: Tables, price: np.ndarray) -> None:
        offers, self._price = np.zeros(len(price), _OFFER), price
        offers["price"], offers["least"] = price, grid.existing
        offers["most"] = grid.existing + grid.max_new
        self._space, self._hopes = _Space(tables, offers, record(_RUN)), np.zeros(len(price))

    def propose(
        self, circuits: np.ndarray, seeds: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, int]:
        """A move for each seed: its circuits, a guess at its cost less some constant, and how many
        plans were screened."""
        found, guess = np.zeros((len(seeds), len(circuits)), np.int64), np.zeros(len(seeds))
        size = self._space.tables.size
        size["screened"] = 0
        _propose(self._space, self._hopes, circuits, seeds, found, guess)
        return found, guess + np.einsum("pc,c->p", found, self._price), int(size["screened"])
