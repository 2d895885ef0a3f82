"""The economic model over a year of hours, on one core: speed, plans, N-1, and more hours.

Give it a case with profiles and linear costs, and the best plan known for it. For RTS-GMLC, as the
manual describes it, that takes about ten minutes.
"""

import argparse
import multiprocessing
import resource
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from baseline import hourly_cost
from planning import seconds

import tnep
from tnep.case import parse_plan

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
SECURE = {"operation.security": "n-1"}
warnings.simplefilter("ignore")


def timed(work):
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def alone(work, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, arguments)


def pricing(source, best, step):
    """Returns the cost of the best plan, and the baseline's seconds for a year."""
    problem = tnep.make_problem(source)
    print("| plan | fast | plain | linprog | fast, s | plain, s | linprog, s | ratio; target 500 |")
    print("|---|---|---|---|---|---|---|---|")
    for name, plan in (("nothing built", None), ("best known", best)):
        new = parse_plan(problem.case, plan)
        genome = problem.encode(new)
        fast = problem.score(genome).cost[0]
        ours = [seconds(lambda genome=genome: problem.score(genome), 15)]
        plain, slow = timed(lambda genome=genome: problem.score(genome, plain=True).cost[0])
        cost, base = hourly_cost(problem.case, new, step)
        ours.append(seconds(lambda genome=genome: problem.score(genome), 15))
        costs = " | ".join(f"{c:,.2f}" for c in (fast, plain, cost + new @ problem.per_circuit))
        each = np.mean(ours)
        print(f"| {name} | {costs} | {each:.3f} | {slow:.1f} | {base:.1f} | {base / each:,.0f} |")
    return fast, base


def beside_pypsa(source, best, count):
    """On the first hours only, since PyPSA needs some 10 GB for the year; and with one rating."""
    from pypsa_twin import pypsa_cost

    print("\n| hours | N-1 | tnep | PyPSA | tnep, s | PyPSA, s | ratio |\n|" + "---|" * 7)
    for hours, rules in ((count, {}), (count // 30, SECURE)):
        data = tnep.load_case(source, rules).to_dict()
        data["profiles"] = {name: column[:hours] for name, column in data["profiles"].items()}
        data["profiles"].pop("hours", None)
        for row in data["corridors"]:
            row.pop("emergency_mw", None)
        problem = tnep.make_problem(tnep.make_case(**data))
        case, found = problem.case, tnep.evaluate(problem, best, evaluator="fast")
        new, names = parse_plan(case, best), case.corridor_names
        covered = {row.corridor for row in found.corridors} - {
            *found.details.get("left_out", names)
        }
        lost = [names.index(name) for name in sorted(covered)]
        cost, theirs = timed(lambda: pypsa_cost(case, new, range(hours), lost))  # noqa: B023
        ours = seconds(lambda: problem.score(problem.encode(new)))  # noqa: B023
        running = found.costs["generation"] + found.costs["shedding"]
        times = f"{ours:.4f} | {theirs:.1f} | {theirs / ours:,.0f}"
        print(f"| {hours} | {'yes' if rules else 'no'} | {running:,.2f} | {cost:,.2f} | {times} |")


def search(source, rules, seed):
    found, whole = timed(lambda: tnep.plan(tnep.load_case(source, rules), seed=seed))
    first = found.trace[-1].seconds
    return found.total_cost, first, found.seconds, whole, peak_mb(), found.evaluators_agree


def searches(source, best_cost, baseline, seeds):
    print(f"\nTargets: 9 of 10 reach {best_cost:,.2f}, in under {baseline:.0f} s and 500 MB.")
    print("With N-1, a plan in 300 s.\n")
    print(
        "| run | cost | found at, s | search, s | from loading to result, s | MB | plain agrees |"
    )
    print("|---|---|---|---|---|---|---|")
    for rules, seed in [*(({}, seed) for seed in range(1, seeds + 1)), (SECURE, 1)]:
        cost, *figures, agree = alone(search, source, rules, seed)
        name, figures = "N-1" if rules else f"seed {seed}", " | ".join(f"{f:.1f}" for f in figures)
        print(f"| {name} | {cost:,.2f} | {figures} | {agree} |", flush=True)


def longer(source, best, times):
    """The year over again, with noise, each row standing for a share of an hour."""
    data, rng = tnep.load_case(source).to_dict(), np.random.default_rng(1)
    rows = len(next(iter(data["profiles"].values()))) * times
    data["profiles"] = {
        name: (np.tile(column, times) * rng.uniform(0.97, 1, rows)).round(3)
        for name, column in data["profiles"].items()
        if name not in ("time", "hours")
    } | {"hours": np.full(rows, 1 / times)}
    problem, loading = timed(lambda: tnep.make_problem(tnep.make_case(**data)))
    genome = problem.encode(parse_plan(problem.case, best))
    each = seconds(lambda: problem.score(genome), 9)
    return rows, loading, each, timed(lambda: tnep.evaluate(problem, best))[1], peak_mb()


def growth(source, best):
    print("\n| rows | loading, s | a plan, s | evaluate, s | MB |\n|---|---|---|---|---|")
    both = np.array([alone(longer, source, best, times) for times in (1, 10)])
    for figures in (*both, both[1] / both[0]):
        print("| " + " | ".join(f"{figure:,.5g}" for figure in figures) + " |")
    print("The last row is the ratio; target 10 or less.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case")
    parser.add_argument("plan")
    parser.add_argument("--quick", action="store_true", help="a smoke run")
    given = parser.parse_args()
    best_cost, baseline = alone(pricing, given.case, given.plan, 20 if given.quick else 1)
    alone(beside_pypsa, given.case, given.plan, 60 if given.quick else 720)
    searches(given.case, best_cost, baseline, 1 if given.quick else 10)
    growth(given.case, given.plan)
