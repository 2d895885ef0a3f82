"""Speed, threads and memory on rts24, against one `linprog` for each outage. About a minute."""

import argparse
import json
import resource
import statistics
import subprocess
import sys
import time

import numpy as np
from baseline import outage_shedding_mw

import tnep
from tnep.case import parse_plan

GOOD = "6-10:1,11-14:1,14-16:1,14-17:1,17-18:1"


def seconds(work, repeats=5):
    taken = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        taken.append(time.perf_counter() - began)
    return statistics.median(taken)


def feasible_plans(problem, count):
    """Distinct and feasible, so that every one has all its outages priced."""
    rng = np.random.default_rng(1)
    good = problem.encode(parse_plan(problem.case, GOOD))
    genomes = np.tile(good, (2 * count, 1))
    genomes += rng.random(genomes.shape) < 4 / len(good)
    genomes -= (rng.random(genomes.shape) < 0.1) * good
    genomes = rng.permutation(np.unique(problem.tidy(genomes), axis=0))
    return genomes[problem.score(genomes).violation == 0][:count]


def main(quick):
    problem = tnep.make_problem("rts24")
    grid, system = problem.facets.grid, problem.model.system
    genomes = feasible_plans(problem, 2000 if quick else 20_000)
    few = genomes[: 2 if quick else 5]
    states, lines = grid.existing + problem.new_circuits(few), system.fleet["corridor"]

    def by_linprog():
        return [outage_shedding_mw(grid, system.limits, state, lines) for state in states]

    shed = problem.outcome(few).operation.at_stake[..., 3]
    np.testing.assert_allclose(shed, by_linprog(), atol=1e-4)
    rounds = []
    # In rounds, so that a machine whose speed drifts treats both sides of a ratio alike.
    for seed in range(1, 2 if quick else 6):
        before = seconds(by_linprog, 1)
        threads = [seconds(lambda n=n: problem.score(genomes, workers=n), 3) for n in (1, 2)]
        run = tnep.plan(problem, seed=seed)
        baseline = (before + seconds(by_linprog, 1)) / 2 / len(few)
        plain = seconds(lambda: problem.score(few[:2], plain=True), 1) / 2
        each = [taken / len(genomes) for taken in threads]
        rounds.append([baseline, plain, *each, run.seconds / run.evaluations])
    baseline, plain, one, two, search = np.median(rounds, axis=0)
    command = [sys.executable, "-m", "tnep"]
    began = time.perf_counter()
    ran = subprocess.run([*command, "plan", "rts24", "--json"], capture_output=True, check=True)
    whole, found = time.perf_counter() - began, json.loads(ran.stdout)
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    helping = seconds(lambda: subprocess.run([*command, "--help"], capture_output=True), 3)

    print("| rts24 | time a plan | ratio | target |\n|---|---|---|---|")
    print(f"| baseline | {baseline * 1e3:.0f} ms | 1 | |")
    print(f"| plain evaluator | {plain * 1e3:.0f} ms | {baseline / plain:.1f} | |")
    print(f"| fast evaluator | {one * 1e6:.1f} µs | {baseline / one:,.0f} | 4,000 |")
    print(f"| default search | {search * 1e6:.1f} µs | {baseline / search:,.0f} | 2,000 |")
    print(f"| two threads, against one | {two * 1e6:.1f} µs | {one / two:.2f} | 1.6 |")
    print(
        f"\n`tnep plan rts24`: {whole:.1f} s, of which the search {found['seconds']:.1f} s; "
        f"peak {megabytes:.0f} MB (target 500). `tnep --help`: {helping:.2f} s."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    main(parser.parse_args().quick)
