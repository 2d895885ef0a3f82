"""How time and memory grow, on stressed PGLib networks. About half an hour.

A command runs in a process of its own, so that its peak memory is its own.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
from baseline import timing_highs
from planning import seconds
from stressed import NETWORKS, stressed

import tnep
from tnep.case import format_plan, parse_plan
from tnep.network.plain import SheddingLp


def cost(found):
    return f"{found.total_cost / 1e6:,.2f}" if found.feasible else "none feasible"


def command(buses, model, *args):
    """Its result, its seconds and its peak MB."""
    with tempfile.TemporaryDirectory() as folder:
        tnep.save_case(stressed(buses, model), case := Path(folder, "case"))
        began, words = time.perf_counter(), [sys.executable, "-m", "tnep", *args, case, "--json"]
        child = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        found, usage = json.load(child.stdout), os.wait4(child.pid, 0)[2]
    return found, f"{time.perf_counter() - began:.1f}", f"{usage.ru_maxrss / 1024:.0f}"


def planning_row(buses, model, *args):
    found, *spent = command(buses, model, "plan", *args)
    first = next((f"{p['seconds']:.1f}" for p in found["trace"] if not p["violation"]), "never")
    plan = sum(found["plan"].values()), f"{found['total_cost'] / 1e6:,.2f}"
    row = buses, model, " ".join(args), first, *plan, found["stopped"], *spent
    if fresh := found.get("reliability"):
        eens = fresh["system"]["eens"]
        row += (f"{found['judged']['eens']:.0f}, {eens['value']:.0f} ± {eens['error']:.0f}",)
    return row


def checking_row(buses, model, verb):
    found, *spent = command(buses, model, verb)
    eens = found.get("system", {}).get("eens")
    return buses, verb, *spent, f"{eens['error'] / eens['value']:.1%}" if eens else ""


def reasons_row(buses):
    """`tnep check` of the default search's plan, beside `tnep evaluate` of it."""
    plan = format_plan(tnep.plan(stressed(buses, "n-1"), reasons=False).plan)
    found, *spent = command(buses, "n-1", "check", "--plan", plan)
    baseline = command(buses, "n-1", "evaluate", "--plan", plan)[1]
    return (
        buses,
        len(found["reasons"]),
        *spent,
        baseline,
        f"{float(spent[0]) / float(baseline):.1f}",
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


def main(parts, quick):
    limit = 3 if quick else 30
    if "security" in parts:
        table(
            "N-1 plan | HiGHS ms | ours ms | ratio; target 100",
            security_rows(118 if quick else 300),
        )
    if "race" in parts:
        racers = [("memetic", []), ("milp", ["heuristic=none"])]
        table(
            "118 buses, N-1 | M$ | found at s | bound | s",
            (race_row(*racer, 4 * limit) for racer in racers),
        )
    header = "buses | model | flags | first feasible, s | circuits | M$ | stopped | s | MB | EENS"
    if "planning" in parts:
        rows = [(buses, "n-1") for buses in NETWORKS]
        rows += product((300, 1354), ("maintenance", "reliability"))
        table(header, (planning_row(*row) for row in rows[: 1 if quick else None]))
    if "limits" in parts:
        rows = [(1354, "n-1", "10"), (1354, "maintenance", "30"), (1354, "reliability", "60")]
        rows = [(118, "n-1", "3")] if quick else [*rows, (9241, "n-1", "120")]
        table(header, (planning_row(*row[:2], "--time-limit", row[2]) for row in rows))
    if "reasons" in parts:
        table(
            "buses | reasons | check, s; target 5 on 118 | MB | evaluate, s | ratio",
            map(reasons_row, (118,) if quick else (118, 300, 1354, 2000)),
        )
    if "checks" in parts:
        rows = [(buses, "n-1", "evaluate") for buses in (300, 1354, 2000, 9241)]
        rows += [(buses, "reliability", "reliability") for buses in (118, 300, 1354)]
        table(
            "buses | command, with nothing built | s | MB | error of the EENS",
            (checking_row(*row) for row in rows[: 1 if quick else None]),
        )


if __name__ == "__main__":
    every = ["security", "race", "planning", "limits", "reasons", "checks"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=every, default=every)
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    main(options.only, options.quick)
