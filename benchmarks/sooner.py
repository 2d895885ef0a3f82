"""How much sooner this checkout has the plans that an earlier commit finds. About half an hour.

The two take turns, on one core, each in processes of its own. The large cases are written by the
earlier commit, so that both read the same network.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from scale import table

HERE = Path(__file__).parent
GROWN = "rts24,horizon.load_growth=0.1,horizon.generation_growth=0.1"
PLAN = """
import json, sys, warnings, tnep
warnings.simplefilter("ignore")
name, *settings = sys.argv[1].split(",")
found = tnep.plan(tnep.load_case(name, settings), **json.loads(sys.argv[2]))
print(json.dumps([[p.seconds, p.cost] for p in found.trace if not p.violation]))
"""
SAVE = """
import sys, stressed, tnep
tnep.save_case(stressed.stressed(int(sys.argv[1]), "n-1"), sys.argv[2])
"""


class Side:
    def __init__(self, tree):
        paths = os.pathsep.join([str(tree), str(HERE)])
        self.env = os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}

    def run(self, *args):
        command = [sys.executable, "-P", *map(str, args)]
        return subprocess.run(command, env=self.env, capture_output=True, check=True).stdout

    def trace(self, case, **options):
        """The seconds and cost of each better feasible plan. Compiling is not on that clock."""
        return json.loads(self.run("-c", PLAN, case, json.dumps(options)))

    def command(self, seed):
        began = time.perf_counter()
        found = json.loads(self.run("-m", "tnep", "plan", "rts24", "--seed", seed, "--json"))
        return time.perf_counter() - began, found["plan"]


def seconds_to(trace, cost):
    return next((seconds for seconds, found in trace if found <= cost * (1 + 1e-9)), math.inf)


def command_row(theirs, ours):
    pairs = [(theirs.command(seed), ours.command(seed)) for seed in [1, *range(1, 11)]][1:]
    before, now = (median(pair[side][0] for pair in pairs) for side in (0, 1))
    ratio, same = median(a[0] / b[0] for a, b in pairs), sum(a[1] == b[1] for a, b in pairs)
    return f"{before:.2f}", f"{now:.2f}", f"{ratio:.2f}", f"{same} of {len(pairs)}"


def paper_row(theirs, ours, case, seeds):
    """The earlier commit's last gain is its time to its own final cost, which may be dearer."""
    before = [theirs.trace(case, seed=seed) for seed in range(1, seeds + 1)]
    cost, last = (median(trace[-1][column] for trace in before) for column in (1, 0))
    now = [ours.trace(case, seed=seed, target=cost) for seed in range(1, 2 * seeds + 2)]
    then, soon = (median(seconds_to(trace, cost) for trace in side) for side in (before, now))
    times = (f"{figure:.3g}" for figure in (then, last, soon, then / soon, last / soon))
    return Path(case).name, f"{cost:,.3f}", *times


def security_row(theirs, ours, folder, buses, limit):
    theirs.run("-c", SAVE, buses, case := Path(folder, f"n-1-{buses}"))
    before, now = (side.trace(case, time_limit=limit) for side in (theirs, ours))
    (found, cost), cheapest = before[-1], now[-1][1]
    soon = seconds_to(now, cost)
    times = (f"{figure:.3g}" for figure in (found, soon, limit / soon, found / soon))
    return buses, f"{cost:,.0f}", *times, f"{cheapest:,.0f}", f"{1 - cheapest / cost:.2%}"


def main(options):
    with tempfile.TemporaryDirectory() as scratch:
        packed = subprocess.check_output(["git", "archive", options.commit], cwd=HERE.parent)
        subprocess.run(["tar", "-x", "-C", scratch], input=packed, check=True)
        sides = Side(scratch), Side(HERE.parent)
        if "command" in options.parts:
            header = "`tnep plan rts24`: then, s | now, s | ratio; target 2.5 | the same plan"
            table(header, [command_row(*sides)])
        if "papers" in options.parts:
            table(
                "case | median final cost then | reached then, s | last gain then, s "
                "| reached now, s | ratio; target 5 | ratio to the last gain",
                (paper_row(*sides, case, options.seeds) for case in options.cases),
            )
        if "security" in options.parts:
            table(
                "buses, N-1 | cost then, at the limit | found then, s | reached now, s "
                "| limit over that; target 10 | ratio to when found | cost now | cheaper by",
                (security_row(*sides, scratch, n, options.limit) for n in options.buses),
            )


if __name__ == "__main__":
    every = ["command", "papers", "security"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default="f9f803f")
    parser.add_argument("--parts", nargs="+", choices=every, default=every)
    parser.add_argument("--cases", nargs="+", default=[GROWN, "ieee30"], help="CASE[,KEY=VALUE...]")
    parser.add_argument("--buses", nargs="+", type=int, default=[793, 1354, 2000])
    parser.add_argument("--seeds", type=int, default=9, help="an odd number")
    parser.add_argument("--limit", type=float, default=120)
    main(parser.parse_args())
