"""The components that a front trades off, by name."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tnep.case import Case
from tnep.errors import InputError, gathering, meant, suggest
from tnep.problems.problem import Problem
from tnep.problems.reliability import COMPONENTS, component
from tnep.problems.risk import Reliable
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


def _named(problem: Problem, name: str) -> Term:
    capital = [term for term in problem.terms if term.name in problem.model.capital]
    known = {
        "investment": _sum("investment", capital),
        "operating": _sum("operating", [t for t in problem.terms if t not in capital]),
        "total": _sum("total", problem.terms),
    } | {term.name: term for term in problem.terms}
    names = dict.fromkeys([*known, *COMPONENTS])
    name = meant(name, names)
    if name in known:
        return known[name]
    if name in COMPONENTS:
        _need_outages(problem.case, name)
        return component(problem.facets, name)
    raise InputError(f"objectives: no component '{name}'; {suggest(name, names)}")


def with_objectives(problem: Problem, objectives: str | Sequence[str | Term]) -> Problem:
    """`problem` with two or three objectives: names, text as in `investment,eens`, or terms."""
    if not objectives:
        return problem
    # The components that objectives ask for must not cling to the caller's problem.
    facets = problem.facets.without(Reliable)
    if Reliable in problem.facets:
        facets[Reliable].used.update(problem.facets[Reliable].used)
    problem = replace(problem, facets=facets)
    given = objectives.split(",") if isinstance(objectives, str) else objectives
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
