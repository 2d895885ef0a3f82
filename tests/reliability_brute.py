"""Weak networks, and their indices by brute force: every state and every level, one LP each."""

from itertools import product

import numpy as np

from tnep import make_case
from tnep.network import Grid
from tnep.network.plain import SheddingLp
from tnep.reliability.curtailment.solver import shedding_weights

HOURLY = {"kind": "hourly", "load_pu": [0.55, 1.0, 0.7, 0.85, 0.4, 0.7] * 1460}


def weak_case(seed, settings=None, curve=HOURLY, *, rate=8.0, oddities=False):
    """Four buses with ample units and tight lines, and eight components that can fail."""
    rng = np.random.default_rng(seed)
    loads = rng.permutation([0, *rng.choice([20, 30, 45, 60, 75], 3, replace=False)])
    buses = [
        {"bus": n, "load_mw": mw, "area": "NS"[n // 2], "ens_forced": 1000 + 500 * price}
        for n, (mw, price) in enumerate(zip(loads, rng.permutation(4), strict=True))
    ]
    hub = int(np.argmin(loads))
    units = [
        {"bus": bus, "p_max_mw": mw, "forced_outage_rate": rate / 400, "repair_hours": 40}
        for bus, mw in ((hub, 180), (hub, 180), ((hub + 2) % 4, 25))
    ]
    corridors = [
        {
            "from_bus": (hub + start) % 4,
            "to_bus": (hub + end) % 4,
            "existing": existing,
            "max_new": 1,
            "x_pu": rng.uniform(0.1, 0.5),
            "rating_mw": rng.choice([70, 85, 100] if start == 0 else [20, 40, 60]),
            "cost": 1e5 * rng.integers(5, 60),
            "permanent_rate": rate * rng.uniform(0.5, 2),
            "permanent_hours": rng.choice([10, 25]),
        }
        for start, end, existing in ((0, 1, 2), (0, 3, 1), (1, 2, 1), (2, 3, 1), (1, 3, 0))
    ]
    if oddities:
        buses[hub]["load_mw"] = -35
        corridors[2]["shift_deg"] = 2
    return make_case(buses, units, corridors, {"name": f"weak{seed}", **(settings or {})}, curve)


def brute_force(case, new=0):
    """LOLP, EPNS and LOLF (a year) for the system and then each bus, on an hourly curve."""
    grid, corridors, units = Grid.from_case(case), case.corridors, case.generators
    network = case.settings.reliability.network
    lp, weights = SheddingLp(grid, transport=network == "transport"), shedding_weights(case, grid)
    lines = np.repeat(np.arange(len(corridors)), grid.existing + new)
    repair = 1 / np.r_[corridors["permanent_hours"][lines], units["repair_hours"]]
    out = units["forced_outage_rate"]
    failure = np.r_[
        corridors["permanent_rate"][lines] / 8760, out / (1 - out) * repair[len(lines) :]
    ]
    levels, hour = np.unique(case.curve.load_pu, return_inverse=True)
    states, solved = list(product([0, 1], repeat=len(repair))), {}

    def shed(state):
        up = np.array(state)
        circuits = np.bincount(lines, up[: len(lines)], len(corridors)).astype(int)
        capacity = grid.by_bus(grid.unit_mw * up[len(lines) :])
        if (key := (*circuits, *capacity)) not in solved:
            demands = (np.where(grid.demand_mw > 0, s, 1) * grid.demand_mw for s in levels)
            mw = np.array([lp.solve(circuits, d, capacity, weights).shed_mw for d in demands])
            solved[key] = np.c_[mw.clip(0).sum(axis=1), mw.clip(0)]
        return solved[key]

    share = np.bincount(hour) / len(hour)
    steps = np.zeros((len(levels), len(levels)))
    np.add.at(steps, (np.roll(hour, 1), hour), 1 / len(hour))
    mw = {state: shed(state) for state in states}
    dark = {state: mw[state] > 1e-6 for state in states}
    lolp, epns, lolf = np.zeros((3, 1 + grid.buses))
    for state in states:
        chance = np.prod(np.where(state, repair, failure) / (repair + failure))
        lolp += chance * share @ dark[state]
        epns += chance * share @ mw[state]
        lolf += chance * np.einsum("ab,an,bn->n", steps, ~dark[state], dark[state])
        for n, up in enumerate(state):
            after = dark[(*state[:n], 1 - up, *state[n + 1 :])]
            lolf += chance * (failure[n] if up else repair[n]) * share @ (after & ~dark[state])
    return {"lolp": lolp, "epns": epns, "lolf": lolf * case.curve.hours}


def as_arrays(result, part="value"):
    places = [result.system, *result.buses.values()]
    return {
        name: np.array([getattr(getattr(place, name), part) for place in places])
        for name in ("lolp", "epns", "lolf")
    }
