"""From a case to its problem."""

from typing import cast

from tnep.case import Case, CaseLike, load_case
from tnep.errors import InputError, keep, listening
from tnep.problems.facets import Facets
from tnep.problems.problem import Problem
from tnep.problems.reliability import COMPONENTS, capped, priced
from tnep.problems.stages.problem import Staged
from tnep.problems.terms import SECURE, Constraint, Term


def _of_one_year(case: Case) -> Problem:
    with listening() as heard:
        keep(case.warnings)
        facets = Facets(case)
        own = facets.model.equations(facets)
        secure = [SECURE] * (facets.security != "none" and not facets.model.sheds)
        unlisted = set(COMPONENTS) - {part.name for part in own}
        preset = [*own, *secure, *priced(facets, *unlisted), *capped(facets)]
    facets.warnings = tuple(heard)
    return Problem(facets, (), ()).adding(*preset)


def _in_stages(case: Case) -> Staged:
    *earlier, last = case.settings.horizon.stages
    with listening() as heard:
        horizon, stages = _of_one_year(case.at_year(last)), []
        for year in earlier:
            try:
                stages.append(_of_one_year(case.at_year(year)))
            except InputError as error:
                raise InputError(*(f"year {year}: {said}" for said in error.problems)) from None
    horizon.facets.warnings = tuple(heard)
    return Staged.of([*stages, horizon])


def make_problem(case: CaseLike | Problem, *parts: Term | Constraint) -> Problem:
    """The problem that a case's `model` names, with any `parts` of your own added."""
    if hasattr(case, "facets"):  # A problem that is veiled refuses here.
        keep((problem := cast(Problem, case)).facets.warnings)
    else:
        case = load_case(cast(CaseLike, case))
        problem = (_in_stages if case.settings.horizon.stages else _of_one_year)(case)
    return problem.adding(*parts) if parts else problem


def problem_in(case: CaseLike | Problem, year: float | None) -> Problem:
    """That of one stage, if a `year` is given."""
    if isinstance(case, Problem):
        return make_problem(case).at_year(year)
    return make_problem(load_case(case).at_year(year))
