"""How time and memory grow, on stressed PGLib networks. About twelve minutes.

Each row runs in a process of its own, so that its peak memory is its own.
"""

import argparse
import multiprocessing
import resource
import time
from itertools import product

import numpy as np
from baseline import timing_highs
from planning import seconds
from stressed import NETWORKS, stressed

import tnep
from tnep.case import parse_plan
from tnep.network.plain import SheddingLp


def peak_mb():
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f}"


def cost(found):
    return f"{found.total_cost / 1e6:,.2f}" if found.feasible else "none feasible"


def planning_row(buses, model, limit):
    problem = tnep.make_problem(stressed(buses, model))
    began = time.perf_counter()
    found = tnep.plan(problem, time_limit=limit)
    whole = time.perf_counter() - began
    genome = problem.encode(parse_plan(problem.case, found))
    each = seconds(lambda: problem.score(genome), 3)
    first = next((f"{point.seconds:.1f}" for point in found.trace if not point.violation), "")
    circuits = sum(found.plan.values())
    return (
        buses,
        model,
        f"{each * 1e3:.2f}",
        first,
        circuits,
        cost(found),
        f"{whole:.0f}",
        peak_mb(),
    )


def highs_seconds(problem, genome):
    """The time inside HiGHS alone, for one warm LP an outage, and the load that they shed."""
    limits, lp = problem.facets.limits, SheddingLp(problem.facets.grid)
    circuits = problem.facets.grid.existing + problem.new_circuits(genome)
    lp.solve(circuits, limits.demand_mw, limits.intact_mw, limits.weights)
    spent, shed = timing_highs(lp), 0.0
    for lost in np.eye(len(circuits), dtype=int)[circuits > 0]:
        found = lp.solve(circuits - lost, limits.demand_mw, limits.outage_mw, limits.weights)
        shed += np.abs(found.shed_mw).sum()
    return sum(spent), shed


def security_rows(buses):
    problem = tnep.make_problem(stressed(buses, "n-1"))
    secure = problem.encode(parse_plan(problem.case, tnep.plan(problem, "vgs")))
    short = secure - np.isin(np.arange(len(secure)), np.flatnonzero(secure)[::10])
    plans = {"secure": secure, "a tenth of it unbuilt": short, "nothing built": problem.lower}
    for name, genome in plans.items():
        baseline, shed = highs_seconds(problem, genome)
        ours = seconds(lambda genome=genome: problem.score(genome))
        found = problem.outcome(genome[None]).shortfall.outage_mw.sum()
        np.testing.assert_allclose(found, shed, rtol=1e-6, atol=1e-3)
        yield name, f"{baseline * 1e3:.0f}", f"{ours * 1e3:.2f}", f"{baseline / ours:.0f}"


def race_row(recipe, params, limit):
    found = tnep.plan(stressed(118, "n-1"), recipe, params=params, time_limit=limit)
    bound = "" if found.lower_bound is None else f"{found.lower_bound / 1e6:.2f}"
    when = f"{found.trace[-1].seconds:.0f}"
    return " ".join([recipe, *params]), cost(found), when, bound, f"{found.seconds:.0f}"


def table(header, rows):
    print(f"\n| {header} |\n|" + "---|" * (header.count("|") + 1))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def alone(row, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(row, arguments)


def main(parts, quick):
    sizes, limit = ([118], 3) if quick else (NETWORKS, 30)
    if "security" in parts:
        table(
            "N-1 plan | HiGHS ms | ours ms | ratio; target 100",
            security_rows(118 if quick else 300),
        )
    if "race" in parts:
        racers = [("memetic", []), ("milp", ["heuristic=none"])]
        table(
            "118 buses, N-1 | M$ | found at s | bound | s",
            (alone(race_row, *racer, 4 * limit) for racer in racers),
        )
    if "planning" in parts:
        rows = list(product(sizes, ("n-1", "maintenance", "reliability")))
        rows = rows if quick else rows[:-1]  # The last does not finish in minutes.
        table(
            "buses | model | ms a plan | first feasible, s | circuits | M$ | s in all | MB",
            (alone(planning_row, buses, model, limit) for buses, model in rows),
        )


if __name__ == "__main__":
    every = ["security", "race", "planning"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=every)
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    main([options.only] if options.only else every, options.quick)
