"""What the verdict on a plan rests on: its criterion, its year and its assumptions."""

from collections.abc import Iterator

from tnep.problems.evaluation import Evaluation, model_of
from tnep.rendering.words import counted, growth, in_mw, in_year, some
from tnep.reports.plan import reliability, stages

_DISPATCH = {
    "free": "any output up to each unit's capacity; the flows shown are one such dispatch",
    "cheapest": "the cheapest that the network allows, with load shed at ens_forced",
    "fixed": "from the case's fixed outputs",
    "economic": "economic, without regard to the network",
}


def is_corrective(result: Evaluation) -> bool:
    operation = result.settings["operation"]
    return operation["dispatch"] == "free" or operation["recourse"] == "redispatch"


def is_preventive(result: Evaluation) -> bool:
    return "left_out" in result.details


def criterion(result: Evaluation, *, failing: bool = False) -> str:
    """What "feasible" means here, as in `in year 10 under corrective N-1`.

    Of stages it names all, or only those that are `failing`.
    """
    test = "with all circuits intact"
    if is_preventive(result):
        test = "under preventive N-1"
    elif result.settings["operation"]["security"] == "n-1":
        test = "under corrective N-1" if is_corrective(result) else "under N-1 with no redispatch"
    if (rows := result.details.get("rows", 0)) > 1:
        test += f", in all {rows:,} rows of its profiles"
    usual = model_of(result).intact.name, "n-1"
    further = [name for name in result.violations if name not in usual]
    subject = f", subject to {', '.join(further)}" if further else ""
    years = [str(stage.year) for stage in result.stages if not (failing and stage.feasible)]
    when = (
        f"in {some(years, 'year', 'years' if failing else 'all of years', most=9)}"
        if years
        else in_year(result.settings)
    )
    return f"{when} {test}{subject}"


def _security(result: Evaluation) -> str:
    if is_preventive(result):
        return (
            "one dispatch must hold, within the emergency ratings, after the loss of any one AC "
            "circuit that does not split the network (preventive N-1)"
        )
    rule = "no load may be shed after the loss of any one circuit (N-1)"
    if is_corrective(result):
        return f"{rule}; this is corrective: after the fault, any unit may move to any output"
    return f"{rule}; this is not corrective: no unit may rise above its dispatched output"


def _coverage(result: Evaluation) -> str:
    rules, more = result.settings["operation"], []
    if rules.get("unit_outages"):
        more.append("the loss of any one unit may shed no load, with the others free to move")
    if rules.get("radials") == "exempt" and not is_preventive(result):
        more.append("outages that split the network are exempt")
    for key, what in (("unsecured", "not secured"), ("unmonitored", "not monitored")):
        if count := len(result.details.get(key, ())):
            more.append(f"{counted(count, 'corridor')} {'are' if count > 1 else 'is'} {what}")
    return "".join(f"; {words}" for words in more)


def assumptions(result: Evaluation) -> Iterator[tuple[str, str]]:
    model, operation = model_of(result), result.settings["operation"]
    yield "Aim", model.aim
    yield "Network", "DC flow, with no reactive power or voltage limits"
    peak = in_mw(sum(bus.load_mw for bus in result.buses))
    if shown := result.details.get("shown"):
        yield "Hour shown", f"{shown} of the profiles: {peak} {in_year(result.settings)}"
    else:
        yield "Peak load", f"{peak} {in_year(result.settings)}"
    yield growth(result.settings, result.notes)
    yield from stages.assumptions(result)
    yield "Dispatch", _DISPATCH["cheapest" if model.sheds else operation["dispatch"]]
    if operation["security"] == "n-1":
        yield "Security", _security(result) + _coverage(result)
    yield from model.assumptions(stages.horizon(result))
    yield from reliability.assumptions(result)
