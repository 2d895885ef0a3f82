"""Seeded small networks with bridges, islands, parallel circuits and ties."""

import numpy as np

from tnep import make_case, make_problem


def random_case(seed, settings=None, *, buses=None, oddities=False, most_new=2):
    """Round numbers make many LPs degenerate. `oddities` adds what MATPOWER files bring."""
    rng = np.random.default_rng(seed)
    size = buses or int(rng.integers(3, 10))
    loads = rng.choice([0, 20, 40, 60], size).astype(float)
    loads[-1] = 40
    values = 500 + 100 * rng.permutation(size)
    bus_rows = [
        {"bus": n + 1, "load_mw": loads[n], "voll": v, "ens_forced": 4 * v, "ens_planned": 0.4 * v}
        for n, v in enumerate(values)
    ]
    if oddities:
        bus_rows[0]["load_mw"] = loads[0] = -10
        bus_rows[-1]["shunt_mw"] = 10
    units = int(rng.integers(1, 4))
    share = (loads.sum() + 10 * oddities) / units
    unit_rows = [
        {
            "bus": int(rng.integers(size)) + 1,
            "p_max_mw": 1.5 * share,
            "p_fixed_mw": share,
            "cost_c2": rng.choice([0, 0.01, 0.05]),
            "cost_c1": rng.choice([10, 20]),
            "forced_outage_rate": 0.02,
            "repair_hours": 50,
        }
        for _ in range(units)
    ]
    pairs = [(int(rng.integers(n)), n) for n in range(1, size)]
    pairs += [rng.choice(size, 2, replace=False) for _ in range(rng.integers(1, size + 1))]
    corridor_rows = []
    for start, end in pairs:
        length = int(rng.integers(10, 100))
        row = {
            "from_bus": start + 1,
            "to_bus": end + 1,
            "kind": rng.choice(["line", "substation"], p=[0.9, 0.1]),
            "existing": rng.choice([0, 1, 2], p=[0.2, 0.65, 0.15]),
            "max_new": most_new,
            "r_pu": 0.02,
            "x_pu": rng.choice([0.1, 0.2, 0.4]),
            "rating_mw": rng.choice([20, 40, 60, 100]),
            "length_km": length,
            "cost": 10_000 * length,
            "replacement_cost": 8_000 * length,
            "age_years": rng.integers(0, 35),
            "life_years": 30,
            "feature_max": rng.choice([1.5, 2]),
            "permanent_rate": rng.uniform(0.2, 2),
            "permanent_hours": 10,
            "transient_rate": rng.uniform(0, 3),
            "planned_rate": rng.uniform(0.3, 2),
            "planned_hours": 5,
            "maintenance_cost_km": 20,
            "preventive_cost_km": 60,
            "corrective_cost_km": 100,
        }
        if oddities:
            row |= [
                {},
                {"tap": 1.05, "shift_deg": rng.choice([-1, 2])},
                {"angle_min_deg": -4, "angle_max_deg": 6},
                {"rating_mw": np.inf},
            ][rng.integers(4)]
        corridor_rows.append(row)
    base = {"name": f"random{seed}", "horizon.years": 15, "losses.price_per_mwh": 10}
    return make_case(bus_rows, unit_rows, corridor_rows, base | (settings or {}))


def random_plans(case, count, seed=0, density=0.4):
    rng = np.random.default_rng(seed)
    most = case.corridors["max_new"].astype(int)
    return rng.integers(0, most + 1, (count, len(most))) * (
        rng.random((count, len(most))) < density
    )


OPTIONS = [
    {},
    {"operation.recourse": "redispatch"},
    {"operation.outages": "all"},
    {"operation.shedding": "cost", "operation.dispatch": "fixed"},
    {"maintenance.optimise": False, "operation.outages": "all"},
    {"maintenance.line_loading": False},
    {"maintenance.encoding": "mixed"},
]


def maintenance_batch(seed):
    """A generated problem under one of the `OPTIONS`, and a few genomes of it."""
    settings = {"model": "maintenance", "operation.dispatch": "economic"}
    case = random_case(seed, settings | OPTIONS[seed % len(OPTIONS)], oddities=seed % 2 == 1)
    problem = make_problem(case)
    genomes = problem.encode(random_plans(case, 4, seed, density=0.9))
    drawn = np.random.default_rng(seed).uniform(problem.lower, problem.upper, genomes.shape)
    genomes[:, problem.integers :] = drawn[:, problem.integers :]
    return problem, genomes


def wide_case(seed, buses, settings=None):
    """Like a real network: many units, lines between near buses, spurs, and a few weak lines."""
    rng = np.random.default_rng(seed)
    loads = rng.integers(0, 30, buses) * 1.0
    bus_rows = [{"bus": n, "load_mw": loads[n], "ens_forced": 6000} for n in range(buses)]
    unit_rows = [
        {"bus": n, "p_max_mw": 140, "cost_c1": 10 + n % 7, "forced_outage_rate": 0.02}
        for n in range(0, buses, 6)
    ]
    pairs = {(max(n - rng.integers(1, 6), 0), n) for n in range(1, buses)}
    pairs |= {(n - rng.integers(2, 12), n) for n in range(12, buses) if rng.random() < 0.6}
    corridor_rows = [
        {"from_bus": start, "to_bus": end, "existing": 1, "max_new": 3}
        | {"x_pu": rng.uniform(0.05, 0.3), "rating_mw": rng.choice([30, 60, 120, 120])}
        | {"cost": 1e4 * rng.integers(5, 50), "permanent_rate": 0.8, "permanent_hours": 10}
        for start, end in sorted(pairs)
    ]
    return make_case(bus_rows, unit_rows, corridor_rows, settings)
