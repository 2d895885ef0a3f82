"""The report of `tnep plan`, `tnep evaluate` and `tnep check`."""

from collections.abc import Iterator
from functools import partial
from itertools import compress

from tnep.case import format_plan
from tnep.problems.evaluation import Evaluation, model_of, money_spec, total_unit
from tnep.problems.naming import Naming
from tnep.rendering.document import Chart, Table
from tnep.rendering.layout import islands
from tnep.rendering.report import Report
from tnep.rendering.words import counted, in_mw, in_year, some
from tnep.reports.plan import (
    ac,
    alternatives,
    basis,
    charts,
    defence,
    front,
    reliability,
    stages,
    tables,
)
from tnep.reports.plan.diagram import network_chart
from tnep.review.result import Check
from tnep.solvers.result import FEWER_FOUND, PlanResult

_STOPS = {
    "finished": "when the algorithm had run to its end",
    "generations": "at the last generation",
    "no_progress": "after a long stretch with no better plan",
    "exhausted": "when it could find no plan that it had not tried",
    "max_evals": "at the limit on evaluations",
    "max_work": "at the limit on work",
    "time_limit": "at the time limit, so a repeat may end elsewhere",
    "work": "at the recipe's limit on work; a time limit lets it go on",
    "optimal": "on finding a plan that none can be cheaper than",
    "target": "on reaching the target cost",
    "interrupted": "when interrupted; this is the best plan up to then",
}


def _money(result: Evaluation, amount: float) -> str:
    today = " in present value" * bool(result.stages)
    return f"{amount:{money_spec(result)}} {total_unit(result)}{today}"


def _works(result: Evaluation) -> str:
    stations, links = (
        sum(c.new for c in result.corridors if c.kind == kind) for kind in ("substation", "link")
    )
    lines, worn = (
        sum(result.plan.values()) - stations - links,
        sum(c.replaced for c in result.corridors),
    )
    counts = (lines, "line"), (stations, "transformer"), (links, "DC link")
    built = [counted(n, noun) for n, noun in counts if n]
    renewed = f"{',' * (len(built) > 1)} and replace {counted(worn, 'old line')}" if worn else ""
    return (" and ".join(built) or "nothing") + renewed


def _cut_off(result: Evaluation) -> list[str]:
    """The buses that no path joins to the largest island, those with most load first."""
    row = {bus.bus: n for n, bus in enumerate(result.buses)}
    apart = islands(len(row), [(row[c.from_bus], row[c.to_bus]) for c in result.corridors])
    buses = sorted(compress(result.buses, apart), key=lambda bus: -bus.load_mw)
    return [bus.bus for bus in buses]


def _bottlenecks(result: Evaluation, names: Naming, overloaded: bool) -> Iterator[str]:
    if not overloaded and (full := [c.corridor for c in result.corridors if c.loading > 1 - 1e-6]):
        listed = some([*map(names.corridor, full)], "Corridor", "Corridors", most=6)
        yield f"{listed} " + ("are at their limits." if full[1:] else "is at its limit.")
    if cut := [*map(names.bus, _cut_off(result))]:
        yield f"No circuit joins {some(cut, 'bus', 'buses')} to the main network."


def _insecure(result: Evaluation, names: Naming, short: bool) -> Iterator[str]:
    outages = result.outages
    if basis.is_preventive(result) and outages and not names.is_unit(outages[0].corridor):
        yield (
            "No one dispatch is secure without shedding; the loss of "
            f"{names.lost(outages[0].corridor)} constrains it most."
        )
        outages = outages[1:]
    if outages:
        worst = max(outages, key=lambda outage: outage.shed_mw)
        yield (
            f"It {'also ' * short}fails N-1 in {counted(len(outages), 'outage')}; losing "
            f"{names.lost(worst.corridor)} sheds most, {in_mw(worst.shed_mw)}{' in all' * short}."
        )


def _faults(result: Evaluation) -> Iterator[str]:
    names = Naming(result.buses, result.corridors)
    if result.obstacle:
        yield result.obstacle
    if result.details.get("rows", 0) > 1 and any(bus.shed_mw for bus in result.buses):
        yield f"The hour shown is {result.details['shown']}."
    if over := sorted((c for c in result.corridors if c.overload_mw), key=lambda c: -c.overload_mw):
        listed = some([names.corridor(c.corridor) for c in over], "Corridor", "Corridors")
        excess = in_mw(sum(c.overload_mw for c in over))
        yield f"{listed} " + (
            f"are overloaded, by {excess} in all." if over[1:] else f"is overloaded by {excess}."
        )
    if short := sorted((b for b in result.buses if b.shed_mw), key=lambda b: -b.shed_mw):
        listed = some([names.bus(bus.bus) for bus in short], "bus", "buses")
        unserved = sum(bus.shed_mw for bus in short)
        if unserved <= result.unavoidable_mw * (1 + 1e-6) + 1e-5:
            yield f"{in_mw(unserved)} of load is not served."
        else:
            yield f"{in_mw(unserved)} of load is not served, at {listed}."
            if result.unavoidable_mw:
                yield f"The network causes {in_mw(unserved - result.unavoidable_mw)} of that."
            yield from _bottlenecks(result, names, overloaded=bool(over))
    explained = (model_of(result).intact.name, "n-1") if over or short or result.obstacle else ()
    for name, amount in result.violations.items():
        if amount and name == "n-1" and result.outages:
            yield from _insecure(result, names, bool(short))
        elif amount and name not in explained:
            yield f"The constraint {name} is missed by {amount:,.6g}."


def _proven(result: PlanResult) -> bool:
    return result.gap is not None and result.gap < 1e-6


def _proviso(result: PlanResult) -> str:
    """A proof holds for the case as it was read. An obstacle is told in the answer itself."""
    count = sum(
        not w.endswith(result.obstacle or "\0") and not w.startswith(FEWER_FOUND)
        for w in result.warnings
    )
    return f", but see {counted(count, 'warning')} that may change this" * bool(count)


def _answer(result: Evaluation) -> str:
    cost, worst = _money(result, result.total_cost), stages.failing(result)
    faults = stages.said_of(result, _faults(worst), worst)
    criterion = basis.criterion(result)
    if not isinstance(result, PlanResult):
        subject = "The plan" if result.plan else "The network as it stands"
        if result.feasible:
            return f"{subject} is feasible {criterion}, at a total cost of {cost}."
        if sum(not stage.feasible for stage in result.stages) == 1:
            faults = " ".join(_faults(worst))
        return f"{subject} is not feasible {basis.criterion(result, failing=True)}. {faults}"
    if result.status == "infeasible":
        shown = "One is shown." if result.stages else "In the one shown:"
        proof = f"as the solver proved{_proviso(result)}"
        return f"No plan is feasible {criterion}, {proof}. {shown} {faults}"
    if not result.feasible:
        return f"No feasible plan was found {criterion}; the nearest is shown. {faults}"
    answer = f"{front.answer(result)}Build {_works(result)}, at a total cost of {cost}."
    answer += f" The network is then feasible {criterion}."
    if _proven(result):
        return f"{answer} No plan is cheaper{_proviso(result)}."
    if result.gap is not None:
        cheaper = f"{100 * result.gap:.3g} % cheaper"
        return f"{answer} No plan can be more than {cheaper}{_proviso(result)}."
    return f"{answer} This is the best plan found, not a proven optimum."


def _search_facts(result: PlanResult) -> Iterator[tuple[str, str]]:
    if result.lower_bound is not None:
        gap = 0 if _proven(result) else result.gap
        ending = "" if gap is None else f", a gap of {100 * gap:.3g} %"
        yield "Lower bound", _money(result, result.lower_bound) + ending
    if result.bound_method:
        yield "Bound from", result.bound_method
    effort = f"{counted(result.evaluations, 'plan')} evaluated in {result.seconds:,.2f} s"
    yield "Search", f"{result.algorithm}, seed {result.seed}; {effort}"
    if result.screened or result.lps:
        screened = counted(result.screened or 0, "plan")
        yield (
            "Besides",
            f"{screened} screened by shortcuts; {counted(result.lps or 0, 'LP')} solved",
        )
    yield "Stopped", _STOPS.get(result.stopped, result.stopped)


def _facts(result: Evaluation) -> Iterator[tuple[str, str]]:
    if result.plan:
        yield "Plan", format_plan(result)
    if isinstance(result, PlanResult):
        yield from alternatives.facts(result)
    last, year = stages.horizon(result), f", {in_year(result.settings)}" * bool(result.stages)
    for name, words in (*reliability.facts(last), *model_of(result).facts(last)):
        yield name + year, words
    if not result.feasible:
        label = "Violation" + ", of all stages" * bool(result.stages)
        if intact := result.violations.get(model_of(result).intact.name):
            either = basis.is_preventive(result) and model_of(result).sheds
            where = ", intact and after the outages" if either else " in the intact network"
            yield label, in_mw(intact) + where
        elif result.violation_mw:
            summed = ", summed over the outages" if result.violations.get("n-1") else ""
            summed = ", to be secure" if basis.is_preventive(result) else summed
            yield label, in_mw(result.violation_mw) + summed
        yield "Cost", _money(result, result.total_cost)
    if isinstance(result, Check):
        yield from defence.facts(result)
        yield from defence.contingency_facts(result)
    if isinstance(result, PlanResult):
        yield from front.facts(result)
        yield from _search_facts(result)


def _parts(result: Evaluation) -> Iterator[Table | Chart]:
    last, worst, dated = (
        stages.horizon(result),
        stages.failing(result),
        partial(stages.dated, result),
    )
    if not result.feasible:
        faults = tables.overloads(worst), tables.unserved(worst)
        yield from dated((table for table in faults if table.rows), worst)
    if isinstance(result, PlanResult):
        yield from front.parts(result)
    if result.stages:
        yield from stages.parts(result)
    else:
        yield from [network_chart(result)] if result.buses else ()
        yield tables.new_circuits(result)
    if isinstance(result, Check):
        yield from defence.reasons(result)
        yield from dated([*defence.contingencies(result), *ac.parts(result)])
    if isinstance(result, PlanResult):
        yield from alternatives.parts(result)
    yield from () if result.stages else model_of(result).works(result)
    yield tables.costs(result)
    yield from charts.breakdown(result)
    yield from dated(reliability.parts(last))
    if len(worst.outages) > basis.is_preventive(worst):
        yield from dated([tables.outages(worst)], worst)
    yield from dated(model_of(result).sections(last))
    if isinstance(result, PlanResult):
        yield from charts.convergence(result)
    yield from dated([tables.flows(last), tables.dispatch(last)])


def describe(result: Evaluation) -> Report:
    title = {"plan": "Expansion plan for", "check": "Check of"}.get(result.kind, "Evaluation of")
    of_a_year = [*model_of(result).answer(stages.horizon(result)), *defence.spur_advice(result)]
    of_a_year += ac.answer(result) if isinstance(result, Check) else ()
    answer = [_answer(result), *stages.savings(result), stages.said_of(result, of_a_year)]
    answer += stages.indifference(result) if isinstance(result, PlanResult) else ()
    warnings = []
    if isinstance(result, PlanResult) and not result.evaluators_agree:
        warnings.append(
            "The fast and the plain evaluator disagree on this plan. The figures here are the "
            "plain one's, but the search may have been misled."
        )
    return Report(
        title=f"{title} {result.case}",
        answer=" ".join(filter(None, answer)),
        facts=list(_facts(result)),
        parts=list(_parts(result)),
        notes=result.notes,
        assumptions=list(basis.assumptions(result)),
        warnings=warnings,
    )
