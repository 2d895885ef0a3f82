"""Small cases with a planner's rules for N-1, and what they shed by `linprog` from the tables."""

import numpy as np
from hourly_cases import _incidence, hourly_case, mw_in, optimal_flow
from scipy.sparse.csgraph import connected_components

from tnep import make_case


def ruled_case(seed, settings, **more):
    """Some corridors are not secured or not monitored, and there is a reserve against any unit."""
    rng, data = np.random.default_rng([seed, 3]), hourly_case(seed, settings, **more).to_dict()
    for row in data["corridors"]:
        row["secured"] = rng.choice(["yes", "no", ""], p=[0.4, 0.25, 0.35])
        row["monitored"] = "no" if rng.random() < 0.25 and row.get("kind") != "link" else "yes"
    largest = max(unit["p_max_mw"] for unit in data["generators"])
    for bus in rng.choice(data["buses"], 2):
        spare = {"bus": bus["bus"], "p_max_mw": 0.6 * largest, "p_fixed_mw": 0, "cost_c1": 90}
        data["generators"].append(spare)
    return make_case(**data)


def with_lifted_limits(case):
    """The same limits after an outage, in the columns that have always been there."""
    data = case.to_dict()
    for row in data["corridors"]:
        row["emergency_mw"] = np.inf if row["monitored"] == "no" else row.get("emergency_mw")
    return make_case(**data)


def parts(case, circuits):
    live = np.abs(_incidence(case)[circuits > 0])
    return connected_components(live.T @ live, directed=False)[0]


def least_shed(case, new):
    """In the worst row: after each outage of a corridor, or all together; and of each unit."""
    rules, table = case.settings.operation, case.corridors
    circuits, preventive = (table["existing"] + new).astype(int), rules.recourse == "none"
    joining = (table["kind"] != "link") if preventive else np.ones(len(new), bool)
    states = {}
    for lost in np.flatnonzero(circuits * joining * (table["secured"] != "no")):
        left = circuits - (np.arange(len(new)) == lost)
        splits = parts(case, left * joining) > parts(case, circuits * joining)
        if not (splits and (preventive or rules.radials == "exempt")):
            states[lost] = left, True
    lifted, units = with_lifted_limits(case), np.arange(len(case.generators))

    def shed(states, unit=-1):
        found = []
        for row in range(len(case.profiles.hours) if case.profiles else 1):
            demand, most = mw_in(case, row)
            found.append(optimal_flow(lifted, demand, most * (units != unit), 0 * most, 1, states))
        return max(answer.fun for answer in found)

    by_unit = [shed([(circuits, True)], u) * bool(rules.unit_outages) for u in units]
    if preventive:
        return shed([(circuits, False), *states.values()]) - shed([(circuits, False)]), by_unit
    return [shed([states[c]]) if c in states else 0 for c in range(len(new))], by_unit
