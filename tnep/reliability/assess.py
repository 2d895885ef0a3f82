"""`assess`: the reliability of a case, with or without a plan."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tnep.case import CaseLike, PlanLike, load_case, name_plan, parse_plan
from tnep.case.catalogue import model_named
from tnep.case.idle import warn_of_idle
from tnep.case.table import Table
from tnep.errors import doubt
from tnep.reliability.curtailment.consequences import EPNS, LOLF, LOLP, SYSTEM
from tnep.reliability.curtailment.engine import Engine
from tnep.reliability.curtailment.hourly import HourlyEngine, make_engine
from tnep.reliability.indices.effective_load import effective_load
from tnep.reliability.indices.estimator import Estimator
from tnep.reliability.indices.figures import Figures
from tnep.reliability.options import METHODS, Options
from tnep.reliability.result import Assessment, Indices, OutageState, Progress, Years
from tnep.reliability.states.methods import Run, run
from tnep.reliability.system.components import Variant, line_outages
from tnep.results import NO_OUTAGE_DATA, with_warnings
from tnep.watch import tell

_PERCENTILES = (*range(100), 99.5, 99.9, 100)
NEVER_FAIL = "Components with no outage data never fail"
_BASE_RATES = (
    "Lines fail at their base rates here, even where a plan maintains them. For the maintained "
    "rates, use tnep evaluate with a reliability component, as in --set reliability.eic_weight=1."
)


def _never_failing(engine: Engine) -> dict[str, int]:
    case, system = engine.case, engine.systems[0]
    blank = np.isnan(line_outages(case)[0]) & engine.solver.networked
    units = ~case.generators.filled("forced_outage_rate")
    return {"units": int(units.sum()), "circuits": int(system.circuits[blank].sum())}


def _has_outage_data(engine: Engine) -> bool:
    """Whether any component that plays a part has an outage rate, even one of 0."""
    rated = ~np.isnan(line_outages(engine.case)[0]) & (engine.systems[0].circuits > 0)
    units = engine.case.generators.filled("forced_outage_rate").any()
    return bool(units or len(engine.fleet) or (engine.solver.networked and rated.any()))


def data_notes(engine: Engine) -> Iterator[str]:
    yield from engine.case.notes
    if engine.base_rates and model_named(engine.case.settings.model).ages_lines:
        yield doubt(_BASE_RATES)
    lacking, known = _never_failing(engine), _has_outage_data(engine)
    if not known:
        yield doubt(NO_OUTAGE_DATA)
    if any(lacking.values()):
        mend = " Give units a forced_outage_rate and lines a permanent_rate and permanent_hours."
        yield doubt(
            f"{NEVER_FAIL}: {lacking['units']} of "
            f"{len(engine.case.generators)} units and {lacking['circuits']} of "
            f"{engine.systems[0].circuits.sum()} circuits.{mend * (not known)}"
        )


def _notes(done: Run, figures: Figures, options: Options) -> Iterator[str]:
    estimator, engine = done.estimator, done.estimator.engine
    yield from data_notes(engine)
    if figures.upper_bound:
        sure = " (at 95 % confidence)" * estimator.sampled
        yield f"No failure was found, so the indices are upper bounds{sure}."
    elif options.partial and not estimator.complete:
        yield doubt("The indices count only the states that were looked at: they are lower bounds.")
    elif not (estimator.complete or estimator.within(options.tolerance)):
        yield doubt(
            f"EENS is not within {100 * options.tolerance:g} % after {estimator.states:,} states; "
            "raise max_states to go on."
        )
    if not engine.systems[0].timed:
        yield "LOLF and LOLD need a repair time for everything that can fail."
    elif engine.levels.series is None:
        drawn = "; each simulated hour draws its load afresh" * (done.method == "sequential")
        load = "these weighted rows have" if engine.case.profiles else "this curve has"
        yield f"LOLF and LOLD need a peak or hourly load: {load} no time order{drawn}."
    if engine.case.profiles:
        yield "Each row of the profiles has its own loads, so there are no effective load curves."
    if "eic" not in figures.by_name:
        yield "EIC and IEAR need ens_forced at every load bus."
    if step := engine.table(engine.systems[0]).step_mw:
        yield f"The generation-only indices have unit sizes rounded to {step:.3g} MW."


def _named(ids: Sequence[str], table: Table, row: int) -> str:
    return ids[row] + f" ({table['name'][row]})" * bool(table["name"][row])


def _worst_states(estimator: Estimator) -> Iterator[OutageState]:
    engine = estimator.engine
    case, fleet, hours = engine.case, engine.fleet, engine.levels.hours
    worst = estimator.worst
    if case.profiles and worst:  # A sample has seen each of them in a few rows only.
        states = np.frombuffer(b"".join(worst), np.int16).reshape(len(worst), len(fleet))
        consequences, row = engine.composite(engine.systems[0], states)
        pairs = zip(worst.items(), *consequences.of_system(row), strict=True)
        exact = {state: (p * mw, p, lolp) for (state, (_, p, _)), mw, lolp in pairs}
        worst = dict(sorted(exact.items(), key=lambda item: -item[1][0]))
    for state, (epns, probability, lolp) in worst.items():
        down, out = np.frombuffer(state, dtype=np.int16), []
        for group in np.flatnonzero(down):
            place, several = fleet.place[group], f"{down[group]} x " * int(down[group] > 1)
            if group < fleet.lines:
                out.append(f"{several}circuit {_named(case.corridor_names, case.corridors, place)}")
            else:
                bus = _named(case.bus_ids, case.buses, place)
                out.append(f"{several}{fleet.mw[group]:.6g} MW at {bus}")
        yield OutageState(
            out=tuple(out),
            probability=float(probability),
            lole=float(probability * lolp * hours),
            eens=float(epns * hours),
        )


def _years(outcomes: np.ndarray, timed: bool) -> Years:
    spread = np.percentile(outcomes, _PERCENTILES, axis=0, method="inverted_cdf").T.tolist()
    return Years(
        count=len(outcomes),
        share_without_loss=float(np.mean(outcomes[:, LOLP] == 0)),
        percentiles=tuple(map(float, _PERCENTILES)),
        energy_mwh=tuple(spread[EPNS]),
        hours=tuple(spread[LOLP]),
        events=tuple(spread[LOLF]) if timed else None,
    )


def _transmission(whole: Figures, generation: Figures) -> Indices:
    found = {}
    for name in ("lolp", "lole", "epns", "eens"):
        alone = generation.by_name[name]
        share = whole.by_name[name].less_exact(alone.value)
        share = replace(share, bound=share.bound + alone.error * (whole is not generation))
        found[name] = whole.estimate(share[SYSTEM], whole.unit(name))
    return Indices(**found)


def judgement(done: Run, new: np.ndarray, options: Options) -> dict[str, Any]:
    """The fields that say what was judged, and how."""
    estimator, case = done.estimator, done.estimator.engine.case
    return {
        "case": case.name,
        "settings": case.settings.model_dump(),
        "plan": name_plan(case, new),
        "method": done.method,
        "reason": done.reason,
        "seed": int(options.seed),
        "tolerance": float(options.tolerance),
        "states": estimator.states,
        "unexplored": None if estimator.sampled else estimator.unexplored(0),
        "money": case.settings.money,
    }


def assess_with(engine: Engine, new: np.ndarray, options: Options) -> Assessment:
    """The assessment of an engine's one variant, which holds the `new` circuits."""
    done, nodes = run(engine, options), engine.nodes
    estimator = done.estimator
    figures, generation = Figures(estimator), Figures(estimator, generation_only=True)
    if isinstance(engine, HourlyEngine) and engine.fleet.profile.any():
        # No one outage table holds units that both vary and fail.
        generation, alone = figures, Options(seed=options.seed, tolerance=options.tolerance)
        if engine.solver.networked:
            generation = Figures(run(engine.without_its_network(), alone).estimator)
    return Assessment(
        **judgement(done, new, options),
        notes=tuple(_notes(done, figures, options)),
        converged=estimator.complete or estimator.within(options.tolerance),
        system=figures.at(),
        areas={area: figures.at(node) for node, area in enumerate(nodes.areas, 1)},
        buses={b: figures.at(node) for node, b in enumerate(engine.case.bus_ids, nodes.first_bus)},
        generation=generation.at(),
        transmission=_transmission(figures, generation),
        effective=None if engine.case.profiles else effective_load(estimator, figures, generation),
        worst_states=tuple(_worst_states(estimator)),
        years=None if done.years is None else _years(done.years, "lolf" in figures.by_name),
        convergence=tuple(Progress(states=n, eens=v, error=e) for n, v, e in estimator.history),
        hours=engine.levels.hours,
        never_failing=_never_failing(engine),
    )


@with_warnings
def assess(
    case: CaseLike,
    plan: PlanLike = None,
    *,
    method: str = "auto",
    tolerance: float = 0.01,
    seed: int = 1,
    workers: int = 1,
    order: int | None = None,
    threshold: float | None = None,
    max_states: int | None = None,
    year: int | None = None,
) -> Assessment:
    """System, area and bus reliability indices of a case with `plan` built.

    `method` is `auto`, `enumeration`, `monte-carlo`, `distinct`, `genetic` or `sequential`, and
    `tolerance` the relative error wanted on EENS. Enumeration may stop instead at an `order`
    (components out) or a `threshold` (a state's probability). `max_states` limits the work.
    A case in stages is assessed in that `year`, or else at its horizon.
    """
    options = Options.among(locals(), METHODS)
    case = load_case(case).at_year(year)
    new = parse_plan(case, plan)
    tell(case, lambda: new[None])
    warn_of_idle(case, "circuits" if new.any() else "indices", plan)
    found = assess_with(make_engine(case, [Variant(added=new)], workers=workers), new, options)
    if earlier := case.settings.horizon.stages[:-1]:
        note = f"An earlier stage may be less reliable; to see, give --year, as in {earlier[-1]}."
        return replace(found, notes=(*found.notes, note))
    return found
