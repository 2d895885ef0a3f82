"""Choosing a method and running it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tnep.errors import remark
from tnep.reliability.curtailment.engine import Engine
from tnep.reliability.indices.estimator import Estimator
from tnep.reliability.options import Options
from tnep.reliability.states.enumeration import DRAWS, enumerate_states, sum_distinct
from tnep.reliability.states.monte_carlo import sample_states
from tnep.reliability.system.state_space import list_enumerable, list_states

_MOST_LISTED, _MOST_LISTED_BY_AUTO, _LEFT_BY_AUTO = 1_000_000, 100_000, 1e-6
_SLOW_SECONDS = 300


class Run(NamedTuple):
    estimator: Estimator
    method: str
    reason: str = ""
    """Why `auto` chose it."""
    years: np.ndarray | None = None


def convolve(engine: Engine) -> Estimator:
    """With no network the control is the whole answer."""
    estimator = Estimator(engine, sampled=False, control=True)
    estimator.complete = True
    return estimator


def _auto(
    engine: Engine, options: Options, budget: int, enough: Callable[[Estimator], bool]
) -> Run:
    if engine.convolvable:
        return Run(convolve(engine), "convolution", "with no network the outage table is exact")
    states = list_enumerable(
        engine.fleet, min(engine.listable(budget // (1 + 9 * engine.deals)), _MOST_LISTED_BY_AUTO)
    )
    reason = f"the likeliest {len(states):,} states leave a probability of {states.left:.1e}"
    if states.complete:
        reason = f"there are only {len(states):,} distinct states"
    if states.left <= _LEFT_BY_AUTO:
        estimator = enumerate_states(engine, states, options.tolerance)
        if (
            estimator.complete
            or not estimator.failures.all()
            or estimator.within(options.tolerance)
        ):
            return Run(estimator, "enumeration", reason)
    return Run(
        sample_states(engine, options.seed, options.max_states, enough), "monte-carlo", reason
    )


def run(engine: Engine, options: Options, enough: Callable[[Estimator], bool] | None = None) -> Run:
    """`enough` ends a sample; by default every variant's EENS must be within the tolerance."""
    budget, method = options.max_states or engine.budget, options.method
    enough = enough or (lambda estimator: estimator.within(options.tolerance))
    seconds = engine.budget * engine.seconds_a_state
    if seconds > _SLOW_SECONDS and engine.solver.networked and not options.max_states:
        remark(
            f"{len(engine.systems)} variants of this network may take {seconds / 60:.0f} minutes"
        )
    if options.truncated or method == "enumeration":
        # A listed state brings its repairs with it, and so costs several solves.
        most = options.max_states or (
            _MOST_LISTED
            if options.truncated
            else engine.listable(min(max(budget // 5, 1000), _MOST_LISTED))
        )
        states = list_states(
            engine.fleet, most, order=options.order, threshold=options.threshold or 0
        )
        tolerance = None if options.truncated else options.tolerance
        return Run(enumerate_states(engine, states, tolerance), "enumeration")
    if method == "auto":
        return _auto(engine, options, budget, enough)
    if method == "monte-carlo":
        return Run(sample_states(engine, options.seed, options.max_states, enough), method)
    if method == "distinct":
        return Run(sum_distinct(engine, options.seed, options.max_states or DRAWS), method)
    if method == "genetic":
        from tnep.reliability.states.genetic import search_states

        most = options.max_states or engine.listable(budget)
        return Run(search_states(engine, options.seed, most, options.tolerance), method)
    from tnep.reliability.states.sequential import simulate_years

    estimator, years = simulate_years(engine, options.seed, budget, options.tolerance)
    return Run(estimator, method, years=years)
