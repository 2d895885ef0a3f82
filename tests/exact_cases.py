"""Cases small enough to price every plan."""

from itertools import product

import numpy as np
from networks import random_case

from tnep import make_case
from tnep.problems import Outcome, make_problem


def rows_of(case):
    """The buses, units and corridors of a case, as `make_case` takes them."""

    def rows(table):
        return [
            {name: table[name][row].item() for name in table.columns if table.filled(name)[row]}
            for row in range(len(table))
        ]

    return rows(case.buses), rows(case.generators), rows(case.corridors)


def small_case(seed, settings=None, *, oddities=False, scale_cost=1.0):
    """At most 144 plans."""
    case = random_case(seed, settings, buses=4 + seed % 2, oddities=oddities)
    buses, units, corridors = rows_of(case)
    for place, row in enumerate(corridors):
        row["cost"] *= scale_cost
        row["max_new"] = (2, 2, 1, 1, 1, 1, 0, 0, 0)[place]
    return make_case(buses, units, corridors, case.settings.model_dump())


def every_plan(problem):
    return np.array(list(product(*map(range, problem.facets.grid.max_new + 1))))


def costs_of(problem, plans):
    """Infinite for a plan that is not feasible."""
    table = problem.table(Outcome(problem.facets, plans))
    return np.where(table[:, 1] > 0, np.inf, table[:, 0])


def brute_force(case):
    problem = make_problem(case)
    return costs_of(problem, every_plan(problem)).min()
