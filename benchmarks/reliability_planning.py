"""Planning by reliability: the time of two plans, and whether SI helps a search."""

import argparse
import time
from dataclasses import replace
from itertools import product

import numpy as np

from tnep import assess, load_case, make_problem, plan
from tnep.case import format_plan

GROWN = {"horizon.years": 1, "horizon.load_growth": 0.2, "horizon.generation_growth": 0.2}
MUTATIONS = {
    "add_remove_swap": {"mutation": {"use": "add_remove_swap", "rate": 0.5}},
    "si at the peak": {},
    "si over the year": {"mutation.load": "year"},
}


def timed(*args, **options):
    start = time.process_time()
    return plan(*args, **options), time.process_time() - start


def brute_force(case) -> tuple[str, float]:
    """The best of all plans, each assessed by its own enumeration."""
    start, totals = time.process_time(), {}
    yearly = case.corridors["cost"] * case.settings.economics.annuity
    for counts in product([0, 1], repeat=len(yearly)):
        built = format_plan({n: 1 for n, c in zip(case.corridor_names, counts, strict=True) if c})
        totals[built] = yearly @ counts + assess(case, built, tolerance=0.5).system.eic.value
    return min(totals, key=totals.__getitem__), time.process_time() - start


def plans(quick: bool) -> None:
    print("| case | plan | EIC as priced | on fresh states | seconds | target | brute force |")
    print("|---|---|---|---|---|---|---|")
    cases = (("rbts", load_case("rbts"), 10), ("rts79 at +20 %", load_case("rts79", GROWN), 60))
    for name, case, target in cases:
        result, seconds = timed(case, max_evals=50 if quick else None)
        check = "{} in {:.0f} s".format(*brute_force(case)) if name == "rbts" and not quick else ""
        print(
            f"| {name} | {format_plan(result.plan)} | {result.costs['eic']:,.0f} "
            f"| {result.reliability.system.eic.digits} | {seconds:.1f} | {target} | {check} |"
        )


def guidance(quick: bool) -> None:
    rts = load_case("rts79", {"reliability.states": 100})
    weak = replace(
        rts, corridors=rts.corridors.replacing("rating_mw", 0.6 * rts.corridors["rating_mw"])
    )
    print("\n| case | search | evaluations | median cost | feasible | seconds a run |")
    print("|---|---|---|---|---|---|")
    seeds = range(1, 2 if quick else 6)
    for name, case, budget in (("rts79, ratings at 60 %", weak, 400), ("ieee24", "ieee24", 1000)):
        problem, budget = make_problem(case), budget // (10 if quick else 1)
        runs = {"recipe si": [plan(problem, "si", max_evals=budget if quick else None)]}
        for label, params in MUTATIONS.items():
            if name != "ieee24" or "year" not in label:
                runs[f"si_ga, {label}"] = [
                    plan(problem, "si_ga", params=params, seed=seed, max_evals=budget)
                    for seed in seeds
                ]
        for label, found in runs.items():
            cost = np.median([run.total_cost if run.feasible else np.inf for run in found])
            print(
                f"| {name} | {label} | {found[0].evaluations:,} | {cost:,.0f} "
                f"| {sum(run.feasible for run in found)} of {len(found)} "
                f"| {np.mean([run.seconds for run in found]):.1f} |"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smoke run")
    quick = parser.parse_args().quick
    plan("rbts", max_evals=20)  # Compile, or load what was compiled.
    plans(quick)
    guidance(quick)


if __name__ == "__main__":
    main()
