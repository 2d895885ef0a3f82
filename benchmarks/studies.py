"""What a study costs over its bare searches, and what a second worker gains.

Each figure is the wall time of a whole new process, with its imports and, for a study, its checks,
saved runs, statistics and figures. Run it on an idle machine with two cores or more.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

PROBLEMS, RECIPES = ["ieee24", "south46"], ["dcga", "ga", "annealing"]
STUDY = """format = 1
seeds = {seeds}
problems = {problems}
recipes = {recipes}
budget.evaluations = {evaluations}
"""
BARE = """import itertools, tnep
for seed, case, recipe in itertools.product(range(1, {seeds} + 1), {problems}, {recipes}):
    tnep.plan(case, recipe, seed=seed, max_evals={evaluations}, reasons=False)
"""


def timed(*args: object) -> float:
    env = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    began = time.perf_counter()
    subprocess.run([sys.executable, *map(str, args)], check=True, capture_output=True, env=env)
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smoke run, too short to judge")
    seeds, evaluations = (1, 200) if parser.parse_args().quick else (10, 6000)
    size = {"seeds": seeds, "problems": PROBLEMS, "recipes": RECIPES, "evaluations": evaluations}
    timed("-c", BARE.format(**size | {"seeds": 1, "evaluations": 100}))  # Compiles, if need be.
    bare, seconds, runs = timed("-c", BARE.format(**size)), {}, {}
    with TemporaryDirectory() as scratch:
        file = Path(scratch, "study.toml")
        file.write_text(STUDY.format(**size))
        for workers in (1, 2):
            out = Path(scratch, str(workers))
            seconds[workers] = timed(
                "-m", "tnep", "study", file, "--out", out, "--workers", workers
            )
            runs[workers] = pd.read_csv(out / "runs.csv")
    assert runs[1]["total_cost"].equals(runs[2]["total_cost"]), "the workers changed a result"
    one, two, inside = seconds[1], seconds[2], runs[1]["seconds"].sum()
    print(f"A study of {len(runs[1])} runs of {evaluations:,} evaluations.\n")
    print("| what | target | baseline | study | measured |\n|---|---|---|---|---|")
    for what, target, baseline, study, measured in (
        ("overhead over a loop of `plan` calls", "under 5 %", bare, one, f"{one / bare - 1:.1%}"),
        ("overhead over its own runs' seconds", "", inside, one, f"{one / inside - 1:.1%}"),
        ("two workers against one", "1.7 times", one, two, f"{one / two:.2f} times"),
    ):
        print(f"| {what} | {target} | {baseline:.1f} s | {study:.1f} s | {measured} |")


if __name__ == "__main__":
    main()
