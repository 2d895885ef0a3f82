"""The components that a front trades off, by name."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tnep.case import Case
from tnep.errors import InputError, gathering, meant, suggest
from tnep.problems.problem import Problem
from tnep.problems.reliability import COMPONENTS, component
from tnep.problems.risk import Reliable
from tnep.problems.stages.problem import Staged
from tnep.problems.terms import Term


def _sum(name: str, terms: Sequence[Term]) -> Term:
    return Term(name, lambda of: sum((np.asarray(t.cost(of)) for t in terms), np.zeros(len(of))))


def _need_outages(case: Case, name: str) -> None:
    lines = (case.corridors.get(column, 0.0) for column in ("forced_outage_rate", "permanent_rate"))
    if not any(rate.any() for rate in (case.generators.get("forced_outage_rate", 0.0), *lines)):
        raise InputError(
            f"objectives: {name} needs outage data, and nothing in {case.name} can fail; give "
            "units a forced_outage_rate or lines a permanent_rate, or name other objectives"
        )


def _costs(problem: Problem) -> dict[str, Term]:
    capital = [term for term in problem.terms if term.name in problem.model.capital]
    return {
        "investment": _sum("investment", capital),
        "operating": _sum("operating", [t for t in problem.terms if t not in capital]),
        "total": _sum("total", problem.terms),
    } | {term.name: term for term in problem.terms}


def _named(problem: Problem, name: str) -> Term:
    names = dict.fromkeys([*(known := _costs(problem)), *COMPONENTS])
    name = meant(name, names)
    if name in known:
        return known[name]
    if name in COMPONENTS:
        _need_outages(problem.case, name)
        return component(problem.facets, name)
    raise InputError(f"objectives: no component '{name}'; {suggest(name, names)}")


def _in_stages(problem: Staged, given: Sequence[str | Term]) -> Staged:
    """A cost counts by its present value. Anything else is its mean over the discounted years."""
    staged = Staged.of([with_objectives(stage, given) for stage in problem.stages])
    costs = _costs(staged)
    pairs = zip(given, staged.objectives, strict=True)
    chosen = (mean if isinstance(one, Term) else costs.get(mean.name, mean) for one, mean in pairs)
    return replace(staged, objectives=tuple(chosen))


def with_objectives(problem: Problem, objectives: str | Sequence[str | Term]) -> Problem:
    """`problem` with two or three objectives: names, text as in `investment,eens`, or terms."""
    if not objectives:
        return problem
    given = objectives.split(",") if isinstance(objectives, str) else objectives
    if isinstance(problem, Staged):
        return problem if given is problem.objectives else _in_stages(problem, given)
    # The components that objectives ask for must not cling to the caller's problem.
    facets = problem.facets.without(Reliable)
    if Reliable in problem.facets:
        facets[Reliable].used.update(problem.facets[Reliable].used)
    problem = replace(problem, facets=facets)
    terms: list[Term] = []
    problems: list[str] = []
    for one in given:
        with gathering(problems):
            terms.append(one if isinstance(one, Term) else _named(problem, str(one).strip()))
    if not problems and not 2 <= len({term.name for term in terms}) == len(terms) <= 3:
        problems.append("objectives: name two or three different ones, as in investment,eens")
    if problems:
        raise InputError(*problems)
    return replace(problem, objectives=tuple(terms))
