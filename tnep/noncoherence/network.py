"""Each circuit of an ordinary case in turn, in service and out, on the same outage states.

The reliability engine gives a state's curtailment at every load as straight segments. Their kinks
are gathered on an even grid of loads, at whose points the expected curtailment is then exact.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tnep.case import Case, LoadCurve, PlanLike, name_plan, parse_plan
from tnep.case.curves import HOURS_A_YEAR
from tnep.case.idle import warn_of_idle
from tnep.errors import InputError, doubt
from tnep.noncoherence.indices import Ranges, Removal, alone_out, summarise
from tnep.noncoherence.layout import Markov
from tnep.noncoherence.result import NoncoherenceResult
from tnep.noncoherence.shortfall import Shortfall
from tnep.reliability.assess import data_notes
from tnep.reliability.curtailment.consequences import EPNS
from tnep.reliability.curtailment.engine import Engine, Judged
from tnep.reliability.options import Options
from tnep.reliability.states.monte_carlo import fit_mixture
from tnep.reliability.system.components import System, Variant, check_variants
from tnep.reliability.system.state_space import list_states

SURE = 4.0
"""Standard errors in a finding. Many circuits are tried at many loads, so 2 would be too few."""

_STEPS_TO_PEAK, _MOST_TIMES_PEAK = 1000, 2
_REPLICATES, _STATES = 50, 20_000
_NEGLIGIBLE, _MOST_LEFT, _ROUGH = 1e-11, 1e-7, 0.1


class States(NamedTuple):
    down: np.ndarray
    weight: np.ndarray
    """Within a replicate. State n belongs to replicate `n % replicates`."""
    replicates: int
    unexplored: float = 0.0


def _choose_states(engine: Engine, options: Options) -> States:
    most = options.max_states or min(engine.budget, _STATES)
    if options.method != "monte-carlo":
        listed = list_states(engine.fleet, most)
        if options.method == "enumeration" or listed.left <= _MOST_LEFT:
            left = 1 - np.cumsum(listed.probability)
            count = min(1 + int(np.count_nonzero(left > _NEGLIGIBLE)), len(listed))
            unexplored = listed.left if count == len(listed) else max(left[count - 1], 1e-15)
            return States(listed.down(0, count), listed.probability[:count], 1, float(unexplored))
    rng, each = np.random.default_rng(options.seed), most // _REPLICATES
    down, weight = fit_mixture(engine, rng, most).draw(rng, each * _REPLICATES)
    return States(down, weight / each, _REPLICATES)


class Sweeper:
    """EPNS on a grid of load levels, a row for each replicate."""

    def __init__(self, engine: Engine, states: States, levels: np.ndarray) -> None:
        self.engine, self.states, self.levels = engine, states, levels

    def spread(
        self, level: np.ndarray, weight: np.ndarray, row: np.ndarray, rows: int
    ) -> sparse.csr_array:
        """Share each weight between the grid points on either side of its level."""
        place = np.clip(level / self.levels[1], 0, len(self.levels) - 1)
        below = np.minimum(place.astype(int), len(self.levels) - 2)
        shares = np.r_[weight * (below + 1 - place), weight * (place - below)]
        cells = np.tile(row, 2), np.r_[below, below + 1]
        return sparse.csr_array((shares, cells), shape=(rows, len(self.levels)))

    def _kinks(self, judged: Judged, rows: np.ndarray) -> np.ndarray:
        (consequences, row), states = judged, self.states
        segments, slope = consequences.segments, consequences.slope
        ends, turns = np.r_[segments.low, segments.high], np.r_[slope, -slope]
        by_state = self.spread(ends, turns, np.tile(segments.state, 2), consequences.states)
        dealt = sparse.csr_array(
            (states.weight[rows], (rows % states.replicates, row)),
            shape=(states.replicates, consequences.states),
        )
        return (dealt @ by_state).toarray()

    def kinks(self, system: System) -> np.ndarray:
        """Changes of slope. Generation alone is known exactly, so states add only the excess."""
        engine, down = self.engine, self.states.down
        table = engine.table(system)
        short_above = (table.capacity_mw - system.fixed_mw.sum()) / system.load_mw.sum()
        turns = table.probability * system.load_mw.sum()
        total = self.spread(short_above, turns, np.zeros(len(turns), int), 1).toarray()
        for start in range(0, len(down), engine.batch):
            rows = np.arange(start, min(start + engine.batch, len(down)))
            total = total + self._kinks(engine.composite(system, down[rows]), rows)
            total -= self._kinks(engine.generation(system, down[rows]), rows)
        return total

    def epns(self, kinks: np.ndarray) -> np.ndarray:
        slope = np.cumsum(kinks, axis=1)
        return self.levels[1] * (np.cumsum(slope, axis=1) - slope)

    def error(self, values: np.ndarray, most: np.ndarray | float) -> np.ndarray:
        """Of the mean of replicates: a standard error, or a bound if no state exceeds `most`."""
        if self.states.replicates == 1:
            return self.states.unexplored * np.asarray(most)
        return values.std(axis=0, ddof=1) / np.sqrt(len(values))


def sure_ranges(load_mw: np.ndarray, gain: np.ndarray, error: np.ndarray) -> Ranges:
    """Each stretch of positive gain, from the first load at which it beats `error` to the last."""
    margin, ranges = gain - error, []
    sure = np.flatnonzero(margin > 0)
    stretch = np.cumsum(gain <= 0)[sure]

    def edge(inside: int, outside: int) -> float:
        if not 0 <= outside < len(load_mw):
            return float(load_mw[inside])
        share = margin[inside] / (margin[inside] - margin[outside])
        return float(load_mw[inside] + share * (load_mw[outside] - load_mw[inside]))

    for number in np.unique(stretch):
        first, last = sure[stretch == number][[0, -1]]
        ranges.append((edge(first, first - 1), edge(last, last + 1)))
    return tuple(ranges)


def _alone(system: System, corridor: int) -> tuple[float, float | None]:
    """The probability and yearly frequency of the state with one circuit there out, and no more."""
    fleet, repair_rate = system.fleet, HOURS_A_YEAR * np.nan_to_num(system.repair_rate)
    # What is always out is so in every state, and has no part in this one's probability.
    group = np.repeat(np.arange(len(fleet)), fleet.size * (system.repair_rate != 0))
    own = np.flatnonzero((group < fleet.lines) & (fleet.place[group] == corridor))[:1]
    parts = [
        Markov(1 - out, out, 0, mend * out / (1 - out), mend)
        for out, mend in zip(system.unavailability[group], repair_rate[group], strict=True)
    ]
    probability, frequency = alone_out(parts, own.tolist())
    return float(probability), float(frequency) if system.timed else None


def _notes(engine: Engine, states: States) -> Iterator[str]:
    yield from data_notes(engine)
    if (network := engine.case.settings.reliability.network) != "dc":
        yield f"reliability.network is '{network}': without the voltage law no circuit does harm."
    if states.replicates > 1:
        yield (
            f"States were sampled, and only a gain of over {SURE:g} standard errors is a finding; "
            "raise max_states to look more closely."
        )
    elif states.unexplored > _MOST_LEFT:
        yield doubt(
            f"States of probability {states.unexplored:.2g} were left out, and a gain that they "
            "could overturn is no finding; raise max_states to look more closely."
        )


def examine_case(case: Case, plan: PlanLike, options: Options) -> NoncoherenceResult:
    """Loads run from 0 to the installed capacity, but at least to the peak and at most twice it."""
    case = case.only_at_peak("The search for non-coherence")
    new = parse_plan(case, plan)
    built = np.flatnonzero(case.corridors["existing"] + new)
    check_variants(case, 2 * len(built), "reduce the network to the area that you study")
    warn_of_idle(case, "circuits", plan)
    variants = [Variant(added=new - (np.arange(len(new)) == row)) for row in (-1, *built)]
    usual = Engine(case, variants, indices=EPNS + 1, workers=options.workers)
    whole, top = usual.systems[0], usual.levels.top
    if not (peak_mw := float(whole.load_mw.sum())) or not len(built):
        raise InputError(f"{case.name}: it has no load or no circuit; add one, or give a plan")
    times = np.clip(whole.capacity_mw.sum() / (top * peak_mw), 1, _MOST_TIMES_PEAK)
    levels = top * np.arange(round(times * _STEPS_TO_PEAK) + 1) / _STEPS_TO_PEAK
    every_load = replace(case, curve=LoadCurve("polyline", (levels[-1], 0.0), (0.0, 1.0)))
    engine = Engine(every_load, variants, indices=EPNS + 1, workers=options.workers)
    states = _choose_states(usual, options)
    sweeper, load_mw = Sweeper(engine, states, levels), peak_mw * levels
    shares, spent = case.curve.steps()
    hours = sweeper.spread(shares, spent, 0 * shares.astype(int), 1).toarray()[0]

    def shortfall(kinks: np.ndarray) -> Shortfall:
        return Shortfall(load_mw, kinks.mean(axis=0) / peak_mw)

    base = sweeper.kinks(engine.systems[0])
    epns, removals = sweeper.epns(base), {}
    # The LP's own tolerance must not pass for a gain.
    rounding = 1e-5 * np.abs(epns.mean(axis=0)) + 1e-12 * load_mw
    for row, system in zip(built, engine.systems[1:], strict=True):
        kinks = sweeper.kinks(system)
        gain = sweeper.epns(base - kinks)
        margin = (SURE if states.replicates > 1 else 1) * sweeper.error(gain, load_mw) + rounding
        removals[case.corridor_names[row]] = Removal(
            shortfall(kinks),
            sure_ranges(load_mw, gain.mean(axis=0), margin),
            _alone(whole, int(row)),
            float(sweeper.error(gain @ hours, load_mw @ hours)),
        )
    eens, error = (epns @ hours).mean(), float(sweeper.error(epns @ hours, load_mw @ hours))
    if error > _ROUGH * eens > 0:
        doubt(f"EENS is not within {100 * _ROUGH:g} %, so harm may go unseen; raise max_states.")
    return NoncoherenceResult(
        case=case.name,
        settings=case.settings.model_dump(),
        notes=tuple(_notes(engine, states)),
        model="network",
        method="monte-carlo" if states.replicates > 1 else "enumeration",
        plan=name_plan(case, new),
        states=len(states.down),
        seed=options.seed if states.replicates > 1 else None,
        unexplored=states.unexplored,
        error=error,
        **summarise(shortfall(base), removals, case.curve, peak_mw, float(load_mw[-1])),
    )
