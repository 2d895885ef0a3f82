"""Small cases of format 2, and their costs by `linprog` from the tables, with no code of tnep's."""

import numpy as np
from exact_cases import rows_of
from networks import random_case
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

from tnep import make_case

ECONOMIC = {"model": "economic", "economics.discount_rate": 0.05, "economics.life_years": 30}
PREVENTIVE = {"operation.security": "n-1", "operation.recourse": "none"}


def hourly_case(seed, settings=None, *, rows=3, buses=None, oddities=False, few_plans=False):
    """With links, ties, emergency ratings and, unless `rows` is 0, profiles. Ties form no loop."""
    rng = np.random.default_rng([seed, 2])
    size = buses or (4 + seed % 2 if few_plans else None)
    bus_rows, units, corridors = rows_of(random_case(seed, buses=size, oddities=oddities))
    for place, row in enumerate(corridors):
        kind = rng.choice(["line", "link", "tie"], p=[0.65, 0.17, 0.18])
        if kind == "link" or (kind == "tie" and place < len(bus_rows) - 1):
            for name in ("shift_deg", "angle_min_deg", "angle_max_deg"):
                row.pop(name, None)
            row |= {"kind": "link", "x_pu": None} if kind == "link" else {"x_pu": 0}
            row["rating_mw"] = min(row["rating_mw"], 60)
            row["set_mw"] = rng.choice([-5, 0, 10]) * (kind == "link")
        row["rating_mw"] *= 0.7 if few_plans else 1
        if rng.random() < 0.5:
            row["emergency_mw"] = row["rating_mw"] * rng.choice([1.25, 1.5])
        if row.get("kind") == "link" and (seed + place) % 2:
            row["reverse_mw"] = -min(row["set_mw"], 0)
        if few_plans:
            row["existing"], row["cost"] = min(row["existing"], 1), row["cost"] * 0.1
            row["max_new"] = (2, 2, 1, 1, 1, 0, 0, 0, 0)[place]
    for unit in units:
        unit |= {"cost_c2": 0, "cost_c1": rng.choice([10, 20, 50])}
    profiles = None
    if rows:
        for bus in bus_rows:
            bus["profile"] = rng.choice(["homes", "works", ""])
        wind = {"p_max_mw": 60, "p_fixed_mw": 0, "cost_c1": 0, "profile": "wind", "carrier": "wind"}
        units.append(wind | {"bus": rng.integers(len(bus_rows)) + 1})
        shares = rng.integers([4, 4, 0], 11, (rows, 3)).T / 10
        profiles = dict(zip(["homes", "works", "wind"], shares, strict=True))
        profiles["hours"] = 8760 * rng.dirichlet(np.ones(rows))
    return make_case(
        bus_rows, units, corridors, {"name": f"hourly{seed}"} | (settings or {}), None, profiles
    )


def mw_in(case, row):
    """The demand by bus, and what is available by unit."""

    def shares(table):
        profiles = case.profiles
        column = [
            name and profiles.shares[row, profiles.names.index(name)] for name in table["profile"]
        ]
        return np.array([1.0 if share == "" else share for share in column])

    buses, units, horizon = case.buses, case.generators, case.settings.horizon
    load = buses["load_mw"] * shares(buses) * horizon.load_scale + buses.get("shunt_mw", 0)
    return load, units["p_max_mw"] * shares(units) * horizon.generation_scale


def _incidence(case):
    table = case.corridors
    ends = [np.equal.outer(table[end], case.buses["bus"]) for end in ("from_bus", "to_bus")]
    return 1.0 * ends[0] - ends[1]


def covered(case, circuits):
    """The outages of preventive N-1, each as the circuits that are left."""
    incidence, ac = _incidence(case), case.corridors["kind"] != "link"

    def parts(left):
        live = np.abs(incidence[(left > 0) & ac])
        return connected_components(live.T @ live, directed=False)[0]

    states = [circuits - lost for lost in np.eye(len(ac), dtype=int)[(circuits > 0) & ac]]
    return [left for left in states if parts(left) == parts(circuits)]


def optimal_flow(case, demand, available, prices, values, states):
    """One dispatch for all `states`, each of which is circuits and whether it is an emergency.

    Columns: outputs, shedding, link flows, and then each state's angles and flows.
    """
    table, incidence = case.corridors, _incidence(case)
    (count, size), link = incidence.shape, table["kind"] == "link"
    at = np.equal.outer(case.buses["bus"], case.generators["bus"])
    first = len(available) + size + count
    width = first + len(states) * (size + count)
    bounds = [(0, mw) for mw in available] + [(min(mw, 0), max(mw, 0)) for mw in demand]
    bounds += [(None, None)] * (width - len(bounds))
    equal, sides, upper, most = [], [], [], []
    for number, (circuits, emergency) in enumerate(states):
        angles = first + number * (size + count) + np.arange(size)
        flows = np.where(link, first - count, angles[-1] + 1) + np.arange(count)
        balance = np.zeros((size, width))
        balance[:, : first - count], balance[:, flows] = (
            np.c_[at, np.eye(size)],
            -incidence.T * circuits,
        )
        equal += list(balance)
        sides += list(demand)
        rating = table.get("emergency_mw", table["rating_mw"]) if emergency else table["rating_mw"]
        for c in np.flatnonzero(circuits):
            flow, across = np.eye(width)[flows[c]], np.zeros(width)
            across[angles] = incidence[c]
            limits = [(flow, rating[c]), (-flow, table.get("reverse_mw", rating)[c])]
            if not link[c]:
                x = table["x_pu"][c] * table.get("tap", 1)[c] / case.settings.base_mva
                equal.append(across - x * flow)
                sides.append(np.radians(table.get("shift_deg", 0)[c]))
                limits.append((across, np.radians(table["angle_max_deg"][c])))
                limits.append((-across, -np.radians(table["angle_min_deg"][c])))
            upper += [row for row, limit in limits if np.isfinite(limit)]
            most += [limit for _, limit in limits if np.isfinite(limit)]
    cost = np.r_[prices, np.sign(demand) * values, np.zeros(width - first + count)]
    return linprog(cost, np.reshape(upper, (-1, width)), most, equal, sides, bounds)


def by_row(case, new, *, priced, secure=False, lost=None):
    """Each row's least cost or, unless `priced`, least MW shed. Infinite if there is no flow."""
    circuits = (case.corridors["existing"] + new).astype(int)
    states = [(circuits, False), *((left, True) for left in covered(case, circuits) * secure)]
    if lost is not None:
        states = [(circuits - (np.arange(len(new)) == lost), True)]
    found = []
    for row in range(len(case.profiles.hours) if case.profiles else 1):
        demand, available = mw_in(case, row)
        values = np.where(demand < 0, case.buses["ens_forced"].max(), case.buses["ens_forced"])
        prices = (case.generators["cost_c1"], values) if priced else (0 * available, 1)
        answer = optimal_flow(case, demand, available, *prices, states)
        found.append(answer.fun if answer.success else np.inf)
    return np.array(found)


def running_cost(case, new):
    secure = case.settings.operation.security == "n-1"
    hours = case.profiles.hours if case.profiles else [8760]
    return by_row(case, new, priced=True, secure=secure) @ hours
