"""The sensitivity index of Li et al. (eqs 15-20), and their loop of adding the best circuit."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from tnep.case import Case, CaseLike, PlanLike, load_case, parse_plan
from tnep.case.idle import warn_of_idle
from tnep.case.plan_text import split_entries
from tnep.case.plans import corridor_rows
from tnep.errors import InputError, doubt, suggest
from tnep.reliability.assess import data_notes, judgement
from tnep.reliability.curtailment.consequences import EPNS, LOLF, SYSTEM
from tnep.reliability.curtailment.engine import Engine
from tnep.reliability.curtailment.hourly import make_engine
from tnep.reliability.indices.estimator import Estimator
from tnep.reliability.indices.figures import Figures
from tnep.reliability.options import FOR_SENSITIVITY, Options
from tnep.reliability.result import Choice, Estimate, Sensitivity, Step
from tnep.reliability.states.methods import run
from tnep.reliability.system.components import Variant, check_variants
from tnep.results import with_warnings
from tnep.watch import tell

_NO_GAIN_MW = 1e-10
_SMALLEST_SHARE = 0.02
"""A gain under this share of the EPNS is sought no more sharply than one of that size."""


def _settled(estimator: Estimator, tolerance: float) -> bool:
    base = estimator.epns(0)
    gains = (base - estimator.epns(variant) for variant in range(1, len(estimator.failures)))
    best = max(gains, key=lambda gain: float(gain.value), default=base * 0)
    scale = max(float(best.value), _SMALLEST_SHARE * float(base.value))
    return bool(estimator.failures[0] and best.error <= tolerance * scale)


def _choose(names: list[str], gains: np.ndarray, errors: np.ndarray) -> Choice:
    if gains.max(initial=0) <= _NO_GAIN_MW:
        return Choice(corridor=None, gain=Estimate(0.0, float(errors.max(initial=0)), "MW"))
    # Of those that tie but for rounding, the first.
    best = int(np.argmax(gains >= gains.max() * (1 - 1e-9)))
    return Choice(
        corridor=names[best], gain=Estimate(float(gains[best]), float(errors[best]), "MW")
    )


def rank_variant(case: Case, built: Variant, rows: np.ndarray, options: Options) -> Sensitivity:
    """The matrix for one more circuit in each of the corridors in `rows`."""
    new = np.asarray(built.added)
    check_variants(case, len(rows) + 1, "name fewer candidates")
    variants = [built, *(replace(built, firm=np.arange(len(new)) == row) for row in rows)]
    engine = Engine(case, variants, indices=EPNS + 1, at_peak=True, workers=options.workers)
    done = run(engine, options, lambda estimator: _settled(estimator, options.tolerance))
    estimator, names = done.estimator, [case.corridor_names[row] for row in rows]
    gains, errors = np.zeros((2, len(rows), engine.nodes.count))
    base = estimator.means(0)[EPNS, :]
    for row in range(len(rows)):
        gain = base - estimator.means(row + 1)[EPNS, :]
        # Both leave out the same states, so the gain is out by no more than either is.
        gains[row], errors[row] = gain.value, gain.error - gain.bound / 2
    gains[np.abs(gains) <= _NO_GAIN_MW] = 0
    loaded = np.flatnonzero(engine.systems[0].load_mw > 0)
    nodes = {case.bus_ids[bus]: engine.nodes.first_bus + bus for bus in loaded}

    def by_name(table: np.ndarray) -> dict[str, dict[str, float]]:
        cells = table[:, list(nodes.values())].tolist()
        return {n: dict(zip(nodes, row, strict=True)) for n, row in zip(names, cells, strict=True)}

    best = _choose(names, gains[:, SYSTEM], errors[:, SYSTEM])
    costs = [None if np.isnan(cost) else float(cost) for cost in case.corridors["cost"][rows]]
    converged = estimator.complete or _settled(estimator, options.tolerance)
    notes = [*data_notes(engine)]
    if case.profiles:
        notes.append(f"The peak is {case.row_name(case.peak_row)} of the profiles.")
    if not estimator.failures.any():
        notes.append("No state that was looked at curtails any load at the peak.")
    elif options.partial and not estimator.complete:
        notes.append(doubt("The gains count only the states that were looked at."))
    elif not converged:
        late = f"SI is not within the tolerance after {estimator.states:,} states"
        notes.append(doubt(f"{late}; raise max_states."))
    return Sensitivity(
        **judgement(done, new, options),
        notes=tuple(notes),
        converged=converged,
        best=best.corridor,
        si=best.gain,
        gains={
            names[row]: Estimate(float(gains[row, SYSTEM]), float(errors[row, SYSTEM]), "MW")
            for row in np.argsort(-gains[:, SYSTEM], kind="stable")
        },
        buses={bus: _choose(names, gains[:, n], errors[:, n]) for bus, n in nodes.items()},
        matrix=by_name(gains),
        matrix_error=by_name(errors),
        costs=dict(zip(names, costs, strict=True)),
    )


def _step(case: Case, new: np.ndarray, bus: str | None, options: Options) -> Step:
    engine = make_engine(case, [Variant(added=new)], indices=LOLF + 1, workers=options.workers)
    figures = Figures(run(engine, options).estimator)
    own = None if bus is None else figures.at(engine.nodes.first_bus + case.bus_ids.index(bus))
    return Step(corridor=None, gain=None, cost=None, system=figures.at(), bus=own)


def _loop(
    case: Case, ranked: Sensitivity, pool: np.ndarray, steps: int, options: Options
) -> Iterator[Step]:
    bus, new = ranked.bus, parse_plan(case, ranked.plan)
    yield _step(case, new, bus, options)
    for step in range(steps):
        if step:
            room = pool[new[pool] < case.corridors["max_new"][pool]]
            ranked = rank_variant(case, Variant(added=new), room, options)
        name, gain = ranked.best, ranked.si
        if bus is not None:
            name, gain = ranked.buses[bus].corridor, ranked.buses[bus].gain
        if name is None:
            return
        new[case.corridor_names.index(name)] += 1
        built = _step(case, new, bus, options)
        yield replace(built, corridor=name, gain=gain, cost=ranked.costs[name])


def _pool(case: Case, new: np.ndarray, candidates: str | Iterable[str] | None) -> np.ndarray:
    room = new < case.corridors["max_new"]
    if candidates is None:
        if not room.any():
            raise InputError(
                "no corridor has room for a circuit; raise max_new, or set candidates.max_new=1"
            )
        return np.flatnonzero(room)
    known, problems = corridor_rows(case), []
    if isinstance(candidates, str):
        candidates = [entry.name for entry in split_entries(candidates, known, "candidates")]
    names = [name for name in (str(name).strip() for name in candidates) if name]
    for name in names:
        if name not in known:
            problems.append(
                f"candidates: no corridor '{name}'; {suggest(name, case.corridor_names)}"
            )
        elif not room[known[name]]:
            problems.append(f"candidates: '{name}' has no room for a circuit; raise its max_new")
    if problems or not names:
        raise InputError(*(problems or ["candidates: none is named; write them as 1-2,3-5"]))
    return np.unique([known[name] for name in names])


@with_warnings
def rank_reinforcements(
    case: CaseLike,
    plan: PlanLike = None,
    *,
    candidates: str | Iterable[str] | None = None,
    steps: int = 0,
    bus: str | int | None = None,
    method: str = "auto",
    tolerance: float = 0.01,
    seed: int = 1,
    workers: int = 1,
    order: int | None = None,
    threshold: float | None = None,
    max_states: int | None = None,
) -> Sensitivity:
    """What one more circuit in each corridor adds to the power that reaches each bus at peak load.

    `candidates` are all the corridors with room, by default. With `steps`, the best for the system,
    or for one `bus`, is built and all is evaluated again, that many times. The rest is
    as for `assess`.
    """
    options = Options.among(locals(), FOR_SENSITIVITY)
    case, bus = load_case(case), None if bus is None else str(bus)
    new = parse_plan(case, plan)
    tell(case, lambda: new[None])
    warn_of_idle(case, "circuits" if steps or bus else "peak", plan)
    loaded = [b for b, mw in zip(case.bus_ids, case.grown.buses["load_mw"], strict=True) if mw > 0]
    if bus is not None and bus not in loaded:
        raise InputError(f"bus: '{bus}' is no load bus; {suggest(bus, loaded)}")
    if not isinstance(steps, int) or steps < 0:
        raise InputError(f"steps: {steps!r} will not do; give a whole number from 0")
    pool = _pool(case, new, candidates)
    ranked = replace(rank_variant(case, Variant(added=new), pool, options), bus=bus)
    steps = max(steps, bus is not None)
    return (
        replace(ranked, steps=tuple(_loop(case, ranked, pool, steps, options))) if steps else ranked
    )
