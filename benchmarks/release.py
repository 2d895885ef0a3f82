"""This checkout beside an earlier commit, in turn: speed, first compile, and the plans found.

Each measurement has a process of its own. About six minutes.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

ROOT = Path(__file__).parent.parent
SEARCHES = {
    "rts24": ("rts24", {}, 30_000),
    "ieee30": ("ieee30", {}, 15_000),
    "ieee24 N-1": ("ieee24", {"operation.security": "n-1"}, 10_000),
    "south46": ("south46", {"operation.dispatch": "fixed"}, 15_000),
}


def least_seconds(work, repeats=3):
    taken = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        taken.append(time.perf_counter() - began)
    return min(taken)


def measure():
    """Through the public API alone, so that it runs on any release."""
    import numpy as np

    import tnep

    warnings.simplefilter("ignore")
    seconds, answers = {}, {}
    for name, (case, settings, evaluations) in SEARCHES.items():
        problem = tnep.make_problem(tnep.load_case(case, settings))
        runs = [tnep.plan(problem, max_evals=evaluations) for _ in range(2)]
        seconds[f"search, {name}"] = min(run.seconds for run in runs)
        answers[name] = [runs[0].plan, runs[0].total_cost, runs[0].trace[-1].evaluations]
        names = [problem.case.corridor_names[row] for row in problem.candidates]
        best = np.array([runs[0].plan.get(corridor, 0) for corridor in names])
        near = best + (np.random.default_rng(1).random((5000, len(best))) < 3 / len(best))
        seconds[f"evaluator, {name}"] = least_seconds(lambda p=problem, n=near: p.score(n))
    seconds["reliability, rts79"] = least_seconds(lambda: tnep.assess("rts79"))
    print(json.dumps([seconds, answers]))


def python(tree, cache, *args):
    env = os.environ | {"PYTHONPATH": str(tree), "TNEP_CACHE_DIR": str(cache)}
    return subprocess.run([sys.executable, "-P", *args], env=env, capture_output=True, check=True)


def first_run(tree, cache):
    """Seconds from an empty cache, for all three kinds of kernel."""
    began = time.perf_counter()
    for case in ("rts24", "ieee24"):
        python(tree, cache, "-m", "tnep", "plan", case, "--max-evals", "500", "--json")
    python(tree, cache, "-m", "tnep", "reliability", "rbts", "--json")
    return time.perf_counter() - began


def main(commit, rounds):
    with tempfile.TemporaryDirectory() as scratch:
        packed = subprocess.run(
            ["git", "archive", commit], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x", "-C", scratch], input=packed.stdout, check=True)
        sides = [(scratch, Path(scratch, "theirs")), (ROOT, Path(scratch, "ours"))]
        times = {"first runs, with compiling": [[first_run(*side)] for side in sides]}
        answers = [None, None]
        for _ in range(rounds):
            for place, side in enumerate(sides):
                seconds, answers[place] = json.loads(python(*side, __file__, "--measure").stdout)
                for name, taken in seconds.items():
                    times.setdefault(name, [[], []])[place].append(taken)
    print(f"| work | {commit}, s | now, s | ratio; target 1.05 or less |\n|---|---|---|---|")
    for name, both in times.items():
        theirs, ours = map(statistics.median, both)
        print(f"| {name} | {theirs:.3f} | {ours:.3f} | {ours / theirs:.2f} |")
    same = [name for name in SEARCHES if answers[0][name] == answers[1][name]]
    print(f"\nThe same plan, at the same cost and evaluation: {', '.join(same) or 'none'}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default="f9f803f")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--measure", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    measure() if options.measure else main(options.commit, options.rounds)
