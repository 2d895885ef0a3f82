"""This checkout beside an earlier commit: speed, first compile, and the plans found.

Each side has a process of its own, and they take turns at short tasks, so that a machine whose
speed drifts treats both alike. A ratio is the median over those pairs. About five minutes.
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
from functools import partial
from pathlib import Path

ROOT = Path(__file__).parent.parent
SEARCHES = {
    "rts24": ("rts24", {}, 20_000),
    "ieee30": ("ieee30", {}, 8_000),
    "ieee24 N-1": ("ieee24", {"operation.security": "n-1"}, 6_000),
    "south46": ("south46", {"operation.dispatch": "fixed"}, 6_000),
}


def serve():
    """Say what is found, then time each task that is named. It uses the public API alone."""
    import numpy as np

    import tnep

    warnings.simplefilter("ignore")
    tasks, found = {}, {}
    for name, (case, settings, evaluations) in SEARCHES.items():
        problem = tnep.make_problem(tnep.load_case(case, settings))
        tasks[f"search, {name}"] = search = partial(tnep.plan, problem, max_evals=evaluations)
        run = search()
        found[name] = [run.plan, run.total_cost, run.trace[-1].evaluations]
        names = [problem.case.corridor_names[row] for row in problem.candidates]
        best = np.array([run.plan.get(corridor, 0) for corridor in names])
        near = best + (np.random.default_rng(1).random((5000, len(best))) < 3 / len(best))
        tasks[f"evaluator, {name}"] = partial(problem.score, near)
    tasks["reliability, rts79"] = partial(tnep.assess, "rts79")
    print(json.dumps([list(tasks), found]), flush=True)
    for name in sys.stdin:
        began, result = time.perf_counter(), tasks[name.strip()]()
        print(getattr(result, "seconds", time.perf_counter() - began), flush=True)


class Side:
    def __init__(self, tree, cache):
        env = os.environ | {"PYTHONPATH": str(tree), "TNEP_CACHE_DIR": str(cache)}
        python, began = [sys.executable, "-P"], time.perf_counter()
        for command in (
            "plan rts24 --max-evals 500",
            "plan ieee24 --max-evals 500",
            "reliability rbts",
        ):
            args = [*python, "-m", "tnep", *command.split()]
            subprocess.run(args, env=env, capture_output=True, check=True)
        self.first_runs = time.perf_counter() - began
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self.child = subprocess.Popen([*python, __file__, "--serve"], env=env, **pipes)
        self.tasks, self.found = json.loads(self.child.stdout.readline())

    def seconds(self, task):
        print(task, file=self.child.stdin, flush=True)
        return float(self.child.stdout.readline())


def row(name, pairs):
    theirs, ours = map(statistics.median, zip(*pairs, strict=True))
    ratio = statistics.median(now / before for before, now in pairs)
    print(f"| {name} | {theirs:.3g} | {ours:.3g} | {ratio:.2f} |", flush=True)


def main(commit, rounds):
    with tempfile.TemporaryDirectory() as scratch:
        packed = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", scratch], input=packed, check=True)
        theirs, ours = Side(scratch, Path(scratch, "theirs")), Side(ROOT, Path(scratch, "ours"))
        print(f"| work | {commit}, s | now, s | ratio; target 1.05 or less |\n|---|---|---|---|")
        row("first runs, with compiling", [(theirs.first_runs, ours.first_runs)])
        for task in ours.tasks:
            row(task, [(theirs.seconds(task), ours.seconds(task)) for _ in range(rounds)])
        for side in (theirs, ours):
            side.child.communicate()
    same = [name for name in SEARCHES if theirs.found[name] == ours.found[name]]
    print(f"\nThe same plan, at the same cost and evaluation: {', '.join(same) or 'none'}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default="f9f803f")
    parser.add_argument("--rounds", type=int, default=21)
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    serve() if options.serve else main(options.commit, options.rounds)
