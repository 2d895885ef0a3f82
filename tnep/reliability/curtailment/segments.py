"""Each state's curtailment at every load level, as a few straight segments."""

from typing import NamedTuple

import numpy as np

from tnep.network.grid import TOLERANCE_MW
from tnep.reliability.curtailment.kernels import Points
from tnep.reliability.curtailment.solver import Curtailment
from tnep.reliability.system.components import System
from tnep.reliability.system.load_levels import Levels

_MOST_ROUNDS = 60


class Segments(NamedTuple):
    """For levels in `(low, high]`, the MW shed at `bus` runs from `low_mw` to `high_mw`."""

    state: np.ndarray
    bus: np.ndarray
    low: np.ndarray
    high: np.ndarray
    low_mw: np.ndarray
    high_mw: np.ndarray


def _between(states: np.ndarray, left: Points, right: Points) -> Segments:
    row, bus = np.nonzero(np.maximum(left.shed_mw, right.shed_mw) > TOLERANCE_MW)
    ends = left.shed_mw[row, bus], right.shed_mw[row, bus]
    return Segments(states[row], bus, left.level[row], right.level[row], *ends)


def _joined(parts: list[Segments]) -> Segments:
    return Segments(*map(np.concatenate, zip(*parts, strict=True)))


def _in_turn(one: Points, other: Points) -> Points:
    order = np.arange(2 * len(one.level)).reshape(2, -1).T.ravel()
    return Points._make(np.concatenate(pair)[order] for pair in zip(one, other, strict=True))


def _kink(left: Points, right: Points) -> tuple[np.ndarray, np.ndarray]:
    """Where the tangents of a convex cost meet, and whether it is straight between the points."""
    width, rise = right.level - left.level, right.cost - left.cost
    under_left, under_right = rise - left.slope * width, right.slope * width - rise
    straight = np.minimum(under_left, under_right) <= 1e-9 + 1e-12 * (left.cost + right.cost)
    with np.errstate(divide="ignore", invalid="ignore"):
        return left.level + width * under_right / (under_left + under_right), straight


def _served_level(left: Points, right: Points, load_mw: np.ndarray) -> np.ndarray:
    """A guess without slopes: the level to which the worst served bus is held; else the middle."""
    served = right.level[:, None] - right.shed_mw / np.where(load_mw > 0, load_mw, 1)
    margin = 1e-3 * (right.level[:, None] - left.level[:, None])
    within = (served > left.level[:, None] + margin) & (served < right.level[:, None] - margin)
    guess = np.where(within, served, np.inf).min(axis=1)
    return np.where(np.isfinite(guess), guess, (left.level + right.level) / 2)


def _on_chord(left: Points, middle: Points, right: Points) -> np.ndarray:
    share = ((middle.level - left.level) / (right.level - left.level))[:, None]
    chord = (1 - share) * left.shed_mw + share * right.shed_mw
    return (np.abs(middle.shed_mw - chord) <= 40 * TOLERANCE_MW * share * (1 - share)).all(axis=1)


def trace(solver: Curtailment, system: System, levels: Levels, down: np.ndarray) -> Segments:
    """Solve at the peak, then where the tangents meet, until every stretch is straight.

    The least weighted shedding is convex in the level, so this is exact. The `fair` rule has no
    such cost: there a stretch is straight if a point inside it is in line.
    """
    states = np.arange(len(down))
    right = solver.solve(system, down, states, levels.top)
    if solver.scalable or levels.lowest == levels.top:
        states = states[right.cost > 0]
        right = right.take(states)
        left, parts = Points._make(map(np.zeros_like, right)), []
    else:
        left = solver.solve(system, down, states, levels.lowest)
        parts = [_between(states, left._replace(level=left.level - 1), left)]
        failing = left.cost + right.cost > 0
        states, left, right = states[failing], left.take(failing), right.take(failing)
    done = np.zeros(len(states), dtype=bool)
    for last_round in np.arange(_MOST_ROUNDS + 1) == _MOST_ROUNDS:
        blind = np.isnan(left.slope + right.slope)
        split, straight = _kink(left, right)
        first, last = levels.inside(left.level, right.level)
        done |= (straight & ~blind) | (first > last) | last_round
        done |= left.cost + right.cost == 0
        parts.append(_between(states[done], left.take(done), right.take(done)))
        if done.all():
            break
        going = ~done
        states, blind, split = states[going], blind[going], split[going]
        left, right = left.take(going), right.take(going)
        if blind.any():
            split[blind] = _served_level(left.take(blind), right.take(blind), system.load_mw)
        middle = solver.solve(system, down, states, np.clip(split, first[going], last[going]))
        if blind.any():
            blind[blind] = _on_chord(left.take(blind), middle.take(blind), right.take(blind))
        # Halves stay side by side, so that a network is factorised once a round.
        states, done = np.repeat(states, 2), np.repeat(blind, 2)
        left, right = _in_turn(left, middle), _in_turn(middle, right)
    return _joined(parts)


def copper_plate(
    solver: Curtailment, system: System, levels: Levels, capacity_mw: np.ndarray
) -> Segments:
    """The segments with no network, for each total capacity: the cheapest bus is shed first."""
    loaded = np.flatnonzero(system.load_mw > 0)
    loaded = loaded[np.argsort(solver.weights[loaded])]
    load, supply = system.load_mw[loaded], capacity_mw - system.fixed_mw.sum()
    # A bus starts to shed once it and all the dearer ones ask for more than there is.
    asked = np.full(len(load), load.sum()) if solver.fair else np.cumsum(load[::-1])[::-1]
    state, turn = np.nonzero(asked * levels.top > supply[:, None] + TOLERANCE_MW)
    bus, supply, load = loaded[turn], supply[state], load[turn]
    onset, top = supply / asked[turn], np.full(len(state), levels.top)
    if solver.fair:
        return Segments(state, bus, onset, top, 0 * top, (top - onset) * load)
    dearer = np.r_[asked[1:], 0][turn]
    dark = dearer * top > supply
    turning = np.where(dark, supply / np.where(dark, dearer, 1), top)
    partly = Segments(state, bus, onset, turning, 0 * top, asked[turn] * turning - supply)
    wholly = Segments(state, bus, turning, top, load * turning, load * top)
    kept = partly.high_mw > TOLERANCE_MW
    return _joined([Segments(*(c[kept] for c in partly)), Segments(*(c[dark] for c in wholly))])
