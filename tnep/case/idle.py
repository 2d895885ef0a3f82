"""Settings that do nothing in a run, and why."""

from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from typing import Literal, NamedTuple

from tnep.case.catalogue import model_named
from tnep.case.model import Case
from tnep.case.plans import PlanLike, plan_settings
from tnep.case.settings import Settings
from tnep.case.strict import dotted
from tnep.errors import warn

Use = Literal["costs", "indices", "circuits", "peak", "worth", "market"]
"""What a run does with its case. `costs` prices plans. `circuits` gives indices that should
depend on what is built, and so does `peak`, at the peak load alone."""

_IN_A_SEARCH = (
    "reliability.max_*",
    "reliability.*_weight",
    "reliability.states",
    "reliability.seed",
)
N_1_RULES = ("operation.radials", "operation.unit_outages")
OUTAGE_DATA = ("defaults.*_rate", "defaults.*_hours", "defaults.buses.ens_*", "defaults.buses.voll")


class Idle(NamedTuple):
    keys: Iterable[str]
    why: str
    elsewhere: bool = False
    """Another command reads them, so they are at home in the case's file."""
    unless_read: bool = False
    """A model that names one of them in its `reads` is the exception."""


def _horizon(case: Case) -> Iterator[Idle]:
    horizon, grows = case.settings.horizon, case.grown is not case
    if not horizon.years:
        yield Idle(["horizon.*_growth"], "horizon.years is 0")
    elif rates := [*case.growth.overridden()]:
        yield Idle(rates, "the tables give every row a growth or a figure of its own")
    elif not (grows or model_named(case.settings.model).ages_lines):
        key = "horizon.stages" if horizon.stages[1:] else "horizon.years"
        yield Idle(
            [key] * (len(horizon.stages) != 1), "nothing grows unless horizon.load_growth is set"
        )


def _costs(settings: Settings, own: Iterable[Idle]) -> Iterator[Idle]:
    if settings.operation.dispatch != "fixed":
        yield Idle(["operation.schedule"], "it needs operation.dispatch = fixed")
    upkeep = ["operation.outages", "operation.shedding", "losses.*", "maintenance.*"]
    yield Idle(upkeep, "only model = maintenance reads it", unless_read=True)
    if settings.operation.security == "none":
        why = "no outage is tested without operation.security"
        yield Idle(["operation.recourse"], why, unless_read=True)
        yield Idle(N_1_RULES, why, unless_read=True)
    elif settings.operation.recourse == "none" or model_named(settings.model).sheds:
        yield Idle(
            ["operation.radials"], "preventive N-1 never covers an outage that splits the network"
        )
    yield Idle(OUTAGE_DATA, "this model prices no outages", elsewhere=True, unless_read=True)
    yield from own
    why = "plans are judged at the peak, with no reliability index in the cost or as a cap"
    yield Idle(["load.curve", "reliability.*"], why, elsewhere=True, unless_read=True)


def _indices(case: Case, use: Use) -> Iterator[Idle]:
    why = "here every unit may give any output, and outages come by their probabilities"
    yield Idle(["operation.*"], why, elsewhere=True)
    planning = ["model", "defaults.buses.voll", "losses.*", "maintenance.*", *_IN_A_SEARCH]
    planning += ["horizon.stage_weights"]
    planning += ["economics.*"] * (use != "worth")
    yield Idle(planning, "only tnep plan and tnep evaluate read it", elsewhere=True)
    if use == "peak" and max(case.curve.load_pu) == 1:
        yield Idle(
            ["load.curve"], "only the peak load counts, unless steps are built", elsewhere=True
        )
    if use == "market":
        yield Idle(["reliability.*", "candidates.*"], "a market has no network", elsewhere=True)


def _runs_back_in_vain(case: Case) -> bool:
    """`runback` is also the default, so here it matters whether the user wrote it."""
    operation = case.settings.operation
    rules = operation.dispatch, operation.security, operation.recourse
    written = "operation.recourse" in case.written | case.asked
    vain = written and rules == ("free", "n-1", "runback")
    return vain and not model_named(case.settings.model).sheds


def _matching(keys: Iterable[str], patterns: Iterable[str]) -> list[str]:
    return [key for key in keys if any(fnmatchcase(key, pattern) for pattern in patterns)]


def warn_of_idle(
    case: Case,
    use: Use,
    plan: PlanLike = None,
    reads: Iterable[str] = (),
    more: Iterable[Idle] = (),
) -> None:
    """Of settings that were asked for or are off their defaults, but for those `plan` came with.

    In pricing, the model says which settings it `reads`, and may have `more` rules.
    """
    settings, pricing = (case.staged or case).settings, use == "costs"
    values, usual = dict(dotted(settings.model_dump())), dict(dotted(Settings().model_dump()))
    own = dict(dotted(made.model_dump())) if (made := plan_settings(plan)) else {}
    asked = {key for key in case.asked if key not in own or own[key] != values.get(key)}
    chosen = {key for key, value in values.items() if value != usual.get(key)}
    replaced = [Idle(["load.curve"], "the profiles take its place")] * bool(case.profiles)
    for rule in (
        *_horizon(case.staged or case),
        *replaced,
        *(_costs(settings, more) if pricing else _indices(case, use)),
    ):
        among = asked if rule.elsewhere else asked | chosen
        among = among - set(_matching(among, reads if rule.unless_read else ()))
        if idle := _matching((key for key in values if key in among), rule.keys):
            warn(f"{', '.join(idle)} {'change' if idle[1:] else 'changes'} nothing: {rule.why}")
    if use in ("circuits", "peak", "worth") and settings.reliability.network == "none":
        warn("Circuits change nothing here: reliability.network = none leaves the network out")
    if pricing and _runs_back_in_vain(case):
        warn(
            "operation.recourse = runback changes nothing: free dispatch makes N-1 corrective, so "
            "any unit may rise after an outage; to forbid that, set operation.dispatch = fixed "
            "or operation.recourse = none"
        )
