"""Whether a reinforcement saves more than it costs (Dalabeeh and Al-Hajbi, sections 3.1, 4.1)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import ClassVar, Literal

import numpy as np

from tnep.appraisal.files import Source, open_appraisal
from tnep.appraisal.interruptions import BASE, Interruptions, Loss, investment
from tnep.appraisal.options import WorthFile
from tnep.case import Case, Settings
from tnep.case.idle import warn_of_idle
from tnep.case.settings import Economics
from tnep.case.strict import Overrides, check
from tnep.errors import InputError, doubt, gathering, warn
from tnep.network import Grid
from tnep.reliability.assess import data_notes
from tnep.reliability.curtailment.hourly import make_engine
from tnep.reliability.options import SHARED_STATES, Options
from tnep.reliability.system.components import Variant
from tnep.results import Result, with_warnings

Verdict = Literal["pays", "does not pay", "too close to call"]
Losses = Mapping[tuple[str, float], Loss]

_SEARCH_STEP, _NARROW = 0.1, 0.005
_STANDARD_ERRORS = 2


@dataclass(frozen=True, kw_only=True)
class Level:
    """A year at one load. Errors are standard errors if states were sampled, and else bounds."""

    load_increment: float
    eens: float | None
    eens_error: float
    eic: float
    eic_error: float
    iear: float | None
    """EIC over EENS, in money a MWh."""
    net_gain: float | None = None
    """The fall in EIC less the yearly investment. None for the base system."""
    net_gain_error: float | None = None
    verdict: Verdict | None = None


@dataclass(frozen=True, kw_only=True)
class Worth:
    description: str
    investment: float
    yearly_investment: float
    pays_from: float | None
    """The least load increment at which it pays; None if none up to `searched_to`."""
    levels: tuple[Level, ...] = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class WorthResult(Result):
    kind: ClassVar[str] = "worth"

    money: str
    discount_rate: float
    life_years: float
    peak_mw: float | None
    method: str
    states: int = field(repr=False)
    searched_to: float
    best: tuple[str | None, ...]
    """At each load increment, the alternative that pays most, if any pays."""
    base: tuple[Level, ...] = field(repr=False)
    alternatives: dict[str, Worth]
    horizon: dict[str, float] | None = field(default=None, repr=False)
    """That of the case, if there is one."""


def _economics(file: WorthFile, case: Case | None) -> Economics:
    usual = case.settings.economics.model_dump() if case else {}
    given = {key.lower(): value for key, value in file.economics.items()}
    economics = check(Economics, usual | given, f"{file.name}, economics")
    if economics.discount_rate is None:
        raise InputError(
            f"{file.name}: a yearly investment needs economics.discount_rate and "
            "economics.life_years; set both"
        )
    return economics


def _given(file: WorthFile) -> Losses:
    return {
        (name, up): Loss(option.eic[n], option.eens[n] if option.eens else None)
        for name, option in ((BASE, file.base), *((a.name, a) for a in file.alternatives))
        for n, up in enumerate(file.load_increments)
    }


def _level(losses: Losses, name: str, up: float, yearly: float = 0, doubt: float = 1) -> Level:
    loss, judged = losses[name, up], name != BASE
    gain = losses[BASE, up].eic - loss.eic - yearly
    verdict: Verdict = "pays" if gain > 0 else "does not pay"
    if abs(gain) < doubt * loss.saving_error:
        verdict = "too close to call"
    return Level(
        load_increment=up,
        eens=loss.eens,
        eens_error=loss.eens_error,
        eic=loss.eic,
        eic_error=loss.eic_error,
        iear=loss.eic / loss.eens if loss.eens else None,
        net_gain=gain if judged else None,
        net_gain_error=loss.saving_error if judged else None,
        verdict=verdict if judged else None,
    )


def _first_crossing(gains: Mapping[float, float]) -> tuple[float, float] | None:
    """The least increment that pays, after the one before it (or itself, if it is the lowest)."""
    ups = sorted(gains)
    first = next((n for n, up in enumerate(ups) if gains[up] > 0), None)
    return None if first is None else (ups[max(first - 1, 0)], ups[first])


def _break_even(
    losses: Losses, yearly: Mapping[str, float], judge: Interruptions | None, top: float
) -> dict[str, float | None]:
    """Step on to `top`, halve the first bracket of each alternative, then interpolate in it."""
    gains: dict[str, dict[float, float]] = {name: {} for name in yearly}
    while True:
        for name, up in losses:
            if name != BASE:
                gains[name][up] = losses[BASE, up].eic - losses[name, up].eic - yearly[name]
        brackets = {name: _first_crossing(gains[name]) for name in yearly}
        wanted = []
        for name, ends in brackets.items():
            if ends is None and max(gains[name]) < top:
                wanted.append((name, min(round(max(gains[name]) + _SEARCH_STEP, 9), top)))
            elif ends and ends[1] - ends[0] > _NARROW + 1e-9:
                wanted.append((name, sum(ends) / 2))
        if judge is None or not wanted:
            return {
                name: ends and float(np.interp(0, [gains[name][up] for up in ends], ends))
                for name, ends in brackets.items()
            }
        losses = judge(wanted)


def _notes(
    judge: Interruptions | None, losses: Losses, file: WorthFile, tolerance: float
) -> Iterator[str]:
    if judge is None:
        yield "The interruption costs are given; between increments they are taken as straight."
        return
    yield from data_notes(make_engine(judge.case, [Variant()]))
    if unseen := [f"'{n}' at {up:+.0%}" for (n, up), loss in losses.items() if loss.upper_bound]:
        yield f"No failure was found for {', '.join(unseen)}: there EENS and EIC are upper bounds."
    if not all(converged for _, _, converged in judge.comparisons):
        yield doubt(f"Not every EENS is within {100 * tolerance:g} %; raise max_states to go on.")
    if file.damage:
        yield "Each damage function is read at its bus's mean duration of an interruption (LOLD)."


def _best(alternatives: Mapping[str, Worth], ups: Sequence[float]) -> Iterator[str | None]:
    for n in range(len(ups)):
        levels = {name: worth.levels[n] for name, worth in alternatives.items()}
        paying = [name for name, level in levels.items() if level.verdict == "pays"]
        yield max(paying, key=lambda name: levels[name].net_gain or 0, default=None)


@with_warnings
def appraise_worth(
    source: Source,
    *,
    overrides: Overrides = (),
    method: str = "auto",
    tolerance: float = 0.01,
    max_states: int | None = None,
    seed: int = 1,
    workers: int = 1,
) -> WorthResult:
    """What each alternative saves in interruptions and costs a year, as the load grows.

    `source` is a worth file, by name or path, or a mapping with its keys. The rest is as for
    `assess`; `method` is `auto`, `enumeration` or `monte-carlo`.
    """
    file, case, _ = open_appraisal(WorthFile, source, "worth", overrides)
    economics, ups = _economics(file, case), file.load_increments
    judge = None
    if case:
        warn_of_idle(case, "worth")
        judge = Interruptions(case, file, **asdict(Options.among(locals(), SHARED_STATES)))
    elif method != "auto" or max_states:
        warn("method and max_states change nothing: the interruption costs are given")
    costs, yearly, problems = {}, {}, list[str]()
    for option in file.alternatives:
        life = {"life_years": option.life_years or economics.life_years}
        with gathering(problems):
            costs[option.name] = investment(option, case)
            yearly[option.name] = costs[option.name] * economics.model_copy(update=life).annuity
    if problems:
        raise InputError(*(f"{file.name}, {problem}" for problem in problems))

    losses = judge((name, up) for name in yearly for up in ups) if judge else _given(file)
    used, states, _ = judge.comparisons[0] if judge else ("given", 0, True)
    top = max(ups[-1], file.search_to) if judge else ups[-1]
    pays_from = _break_even(losses, yearly, judge, top)
    doubt = _STANDARD_ERRORS if used == "monte-carlo" else 1
    alternatives = {
        a.name: Worth(
            description=a.description,
            investment=costs[a.name],
            yearly_investment=yearly[a.name],
            pays_from=pays_from[a.name],
            levels=tuple(_level(losses, a.name, up, yearly[a.name], doubt) for up in ups),
        )
        for a in file.alternatives
    }
    return WorthResult(
        case=file.name,
        settings=file.model_dump(mode="json", exclude_defaults=True) | {"seed": seed},
        notes=tuple(_notes(judge, losses, file, tolerance)),
        money=file.money or (case.settings if case else Settings()).money,
        discount_rate=economics.discount_rate or 0.0,
        life_years=economics.life_years or 0.0,
        peak_mw=float(Grid.from_case(case.at_peak()).demand_mw.clip(0).sum()) if case else None,
        method=used,
        states=states,
        searched_to=top,
        best=tuple(_best(alternatives, ups)),
        base=tuple(_level(losses, BASE, up) for up in ups),
        alternatives=alternatives,
        horizon=case.settings.horizon.rates if case else None,
    )
