"""Small cases in stages, and their optimum by dynamic programming, from one-year cases alone."""

from functools import cache

import numpy as np
from exact_cases import every_plan, rows_of, small_case
from hourly_cases import PREVENTIVE, hourly_case

from tnep import load_case, make_case, make_problem
from tnep.problems import Outcome
from tnep.problems.terms import measure

YEARS, RATE, LIFE = [1, 6, 12], 0.08, 25
STAGED = {"horizon.stages": YEARS, "economics.discount_rate": RATE, "economics.life_years": LIFE}
MAINTAINED = {"model": "maintenance", "operation.dispatch": "economic"}
KINDS = {
    "investment": {},
    "n-1": {"operation.security": "n-1"},
    "maintenance": MAINTAINED,
    "reliability": {"model": "reliability", "reliability.states": 20},
    "economic": {"model": "economic"},
    "hours": {},
    "preventive": PREVENTIVE,
}
CAPITAL = ("lines", "substations", "replacement")


@cache
def staged_case(kind, seed):
    """Loads and units more than double, so that the years call for different plans."""
    if kind in ("economic", "hours", "preventive"):
        case = hourly_case(seed, KINDS[kind], few_plans=True)
    else:
        case = small_case(seed, KINDS[kind], scale_cost=0.02 if kind == "maintenance" else 1)
    buses, units, corridors = rows_of(case)
    for row in (*buses, *units):
        row |= {name: 0.45 * row[name] for name in row if name.endswith("_mw")}
    growth = {"horizon.years": 12, "horizon.load_growth": 0.07, "horizon.generation_growth": 0.07}
    profiles = case.profiles and case.profiles.to_dict()
    case = make_case(buses, units, corridors, case.settings.model_dump(), None, profiles)
    return load_case(case, growth | STAGED)


def one_year(case, year):
    """With no annuity, so that its terms are sums of money and yearly costs."""
    plain = {"economics.discount_rate": None, "economics.life_years": None}
    return load_case(case, plain | {"horizon.stages": [], "horizon.years": year})


def priced(case, year, plans):
    """The capital that stands, the yearly cost, and whether each plan is feasible."""
    problem = make_problem(one_year(case, year))
    outcome = Outcome(problem.facets, plans)
    capital, running = (
        sum(
            (
                measure(t.name, t.cost, outcome)
                for t in problem.terms
                if (t.name in CAPITAL) == kind
            ),
            np.zeros(len(plans)),
        )
        for kind in (True, False)
    )
    return capital, running, problem.table(outcome)[:, 1] == 0


def factors(years):
    lengths = [*np.diff(years), LIFE]
    spans = [sum((1 + RATE) ** -k for k in range(1, n + 1)) for n in lengths]
    return [(1 + RATE) ** -year for year in years], spans


def total_of(case, added):
    """Of a plan that is given by what each stage adds."""
    years, total, paid = case.settings.horizon.stages, 0, 0
    for year, weight, span, built in zip(years, *factors(years), added.cumsum(axis=0), strict=True):
        (capital,), (running,), _ = priced(case, year, built[None])
        total, paid = total + weight * (capital - paid + span * running), capital
    return total


@cache
def optimum(case):
    """Infinite if no plan is feasible in every stage."""
    years, plans = case.settings.horizon.stages, every_plan(make_problem(one_year(case, 0)))
    follows = (plans[:, None] <= plans).all(axis=2)
    best, paid = np.where(plans.any(axis=1), np.inf, 0), np.zeros(len(plans))
    for year, weight, span in zip(years, *factors(years), strict=True):
        capital, running, feasible = priced(case, year, plans)
        step = weight * (capital - paid[:, None] + span * running)
        best = np.where(follows & feasible, best[:, None] + step, np.inf).min(axis=0)
        paid = capital
    return best.min()


def river(settings=None, buses=({}, {}), unit=None, line=None):
    """One circuit of 50 MW stands, and each new one costs 10. The load grows from 40 MW."""
    line = {"from_bus": 1, "to_bus": 2, "existing": 1, "max_new": 3, "cost": 10} | (line or {})
    return make_case(
        [{"bus": 1, "load_mw": 0} | buses[0], {"bus": 2, "load_mw": 40} | buses[1]],
        [{"bus": 1, "p_max_mw": 500} | (unit or {})],
        [line | {"x_pu": 0.1, "rating_mw": 50}],
        STAGED | {"horizon.load_growth": 0.1} | (settings or {}),
    )
