"""Each state's curtailment at every load level, as a few straight pieces."""

from typing import NamedTuple

import numpy as np

from tnep.network.grid import TOLERANCE_MW
from tnep.reliability.curtailment import Curtailment
from tnep.reliability.kernels import BUSES, COST, LEVEL, SLOPE
from tnep.reliability.levels import Levels
from tnep.reliability.system import System

_MOST_ROUNDS = 60


class Pieces(NamedTuple):
    """For levels in `(low, high]`, the MW shed at `bus` runs from `low_mw` to `high_mw`."""

    state: np.ndarray
    bus: np.ndarray
    low: np.ndarray
    high: np.ndarray
    low_mw: np.ndarray
    high_mw: np.ndarray


def _between(states: np.ndarray, left: np.ndarray, right: np.ndarray) -> Pieces:
    row, bus = np.nonzero(np.maximum(left[:, BUSES:], right[:, BUSES:]) > TOLERANCE_MW)
    ends = left[row, BUSES + bus], right[row, BUSES + bus]
    return Pieces(states[row], bus, left[row, LEVEL], right[row, LEVEL], *ends)


def _joined(parts: list[Pieces]) -> Pieces:
    return Pieces(*map(np.concatenate, zip(*parts, strict=True)))


def _kink(left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the tangents of a convex cost meet, and whether it is straight between the points."""
    width, rise = right[:, LEVEL] - left[:, LEVEL], right[:, COST] - left[:, COST]
    under_left, under_right = rise - left[:, SLOPE] * width, right[:, SLOPE] * width - rise
    straight = np.minimum(under_left, under_right) <= 1e-9 + 1e-12 * (
        left[:, COST] + right[:, COST]
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return left[:, LEVEL] + width * under_right / (under_left + under_right), straight


def _served_level(left: np.ndarray, right: np.ndarray, load_mw: np.ndarray) -> np.ndarray:
    """A guess without slopes: the level to which the worst served bus is held; else the middle."""
    served = right[:, [LEVEL]] - right[:, BUSES:] / np.where(load_mw > 0, load_mw, 1)
    margin = 1e-3 * (right[:, [LEVEL]] - left[:, [LEVEL]])
    within = (served > left[:, [LEVEL]] + margin) & (served < right[:, [LEVEL]] - margin)
    guess = np.where(within, served, np.inf).min(axis=1)
    return np.where(np.isfinite(guess), guess, (left[:, LEVEL] + right[:, LEVEL]) / 2)


def _on_chord(left: np.ndarray, middle: np.ndarray, right: np.ndarray) -> np.ndarray:
    share = (middle[:, [LEVEL]] - left[:, [LEVEL]]) / (right[:, [LEVEL]] - left[:, [LEVEL]])
    chord = (1 - share) * left[:, BUSES:] + share * right[:, BUSES:]
    return (np.abs(middle[:, BUSES:] - chord) <= 40 * TOLERANCE_MW * share * (1 - share)).all(
        axis=1
    )


def trace(solver: Curtailment, system: System, levels: Levels, down: np.ndarray) -> Pieces:
    """Solve at the peak, then where the tangents meet, until every stretch is straight.

    The least weighted shedding is convex in the level, so this is exact. The `fair` rule has no
    such cost: there a stretch is straight if a point inside it is in line.
    """
    states = np.arange(len(down))
    right = solver.solve(system, down, states, levels.top)
    if solver.scalable or levels.lowest == levels.top:
        states = states[right[:, COST] > 0]
        right, left = right[states], np.zeros((len(states), right.shape[1]))
        parts = []
    else:
        left = solver.solve(system, down, states, levels.lowest)
        below = left.copy()
        below[:, LEVEL] -= 1
        parts = [_between(states, below, left)]
        failing = left[:, COST] + right[:, COST] > 0
        states, left, right = states[failing], left[failing], right[failing]
    done = np.zeros(len(states), dtype=bool)
    for last_round in np.arange(_MOST_ROUNDS + 1) == _MOST_ROUNDS:
        blind = np.isnan(left[:, SLOPE] + right[:, SLOPE])
        split, straight = _kink(left, right)
        first, last = levels.inside(left[:, LEVEL], right[:, LEVEL])
        done |= (straight & ~blind) | (first > last) | last_round
        done |= left[:, COST] + right[:, COST] == 0
        parts.append(_between(states[done], left[done], right[done]))
        if done.all():
            break
        going = ~done
        states, left, right, blind = states[going], left[going], right[going], blind[going]
        split = split[going]
        if blind.any():
            split[blind] = _served_level(left[blind], right[blind], system.load_mw)
        middle = solver.solve(system, down, states, np.clip(split, first[going], last[going]))
        if blind.any():
            blind[blind] = _on_chord(left[blind], middle[blind], right[blind])
        # Halves stay side by side, so that a network is factorised once a round.
        states, done = np.repeat(states, 2), np.repeat(blind, 2)
        left = np.stack([left, middle], axis=1).reshape(len(states), -1)
        right = np.stack([middle, right], axis=1).reshape(len(states), -1)
    return _joined(parts)


def copper_plate(
    solver: Curtailment, system: System, levels: Levels, capacity_mw: np.ndarray
) -> Pieces:
    """The pieces with no network, for each total capacity: the cheapest bus is shed first."""
    loaded = np.flatnonzero(system.load_mw > 0)
    loaded = loaded[np.argsort(solver.weights[loaded])]
    load, supply = system.load_mw[loaded], capacity_mw - system.fixed_mw.sum()
    # A bus starts to shed once it and all the dearer ones ask for more than there is.
    asked = np.full(len(load), load.sum()) if solver.fair else np.cumsum(load[::-1])[::-1]
    state, turn = np.nonzero(asked * levels.top > supply[:, None] + TOLERANCE_MW)
    bus, supply, load = loaded[turn], supply[state], load[turn]
    onset, top = supply / asked[turn], np.full(len(state), levels.top)
    if solver.fair:
        return Pieces(state, bus, onset, top, 0 * top, (top - onset) * load)
    dearer = np.r_[asked[1:], 0][turn]
    dark = dearer * top > supply
    turning = np.where(dark, supply / np.where(dark, dearer, 1), top)
    partly = Pieces(state, bus, onset, turning, 0 * top, asked[turn] * turning - supply)
    wholly = Pieces(state, bus, turning, top, load * turning, load * top)
    kept = partly.high_mw > TOLERANCE_MW
    return _joined([Pieces(*(c[kept] for c in partly)), Pieces(*(c[dark] for c in wholly))])
