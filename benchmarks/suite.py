"""The suite: how hard its problems are, and its reference runs.

`hardness` gives the default search 3 s with each of three seeds, and the MILP two minutes.
`pack FOLDER` makes the reference runs of a track from the study `suite_black` or `suite_grey`.
"""

import argparse
import json
import lzma
from collections import defaultdict

import numpy as np

import tnep
from tnep.search.budget import allowance
from tnep.studies import anytime
from tnep.studies.convergence import LAST_SHARE
from tnep.studies.suite import suite, suite_file

QUICK = {"reasons": False, "assess": False}


def hardness(names, milp_seconds):
    for name in names or suite():
        known = suite()[name]
        case, best = tnep.load_case(known.case, known.settings), known.best_known
        found = [tnep.plan(case, seed=n, time_limit=3, target=best, **QUICK) for n in (1, 2, 3)]
        gaps = [one.total_cost / best - 1 if one.feasible else np.inf for one in found]
        hard, said = all(gap * best > allowance(best) for gap in gaps), ""
        if hard and milp_seconds and known.model in ("investment", "economic"):
            exact = tnep.plan(case, "milp", time_limit=milp_seconds, **QUICK)
            hard, said = exact.status != "optimal", f"; the MILP ends with {exact.status}"
        shown = ", ".join(f"{gap:.3%}" for gap in gaps)
        wrong = " (NOT AS LISTED)" * (hard != known.hard)
        print(f"{name}: gaps {shown}{said}: {'hard' if hard else 'easy'}{wrong}", flush=True)


def chief_points(run, by, unit):
    """Those that first meet a target, and those in force at a few times."""
    when = list(anytime.times(run, unit))
    met = anytime.hits(run, anytime.targets(by.stated), unit)
    early = by.budget * np.geomspace(anytime.EARLIEST, 1, 7)
    kept = {0, len(when) - 1, *(np.searchsorted(when, [*met, *early], "right") - 1).tolist()}
    late = [
        n for n, point in enumerate(run.trace) if point[0] <= (1 - LAST_SHARE) * run.evaluations
    ]
    feasible = [n for n, point in enumerate(run.trace) if not point[3]]
    return sorted({*kept, *late[-1:], *feasible[:1]} - {-1})


def compact(run, by, unit):
    def brief(value, digits):
        return float(f"{value:.{digits}g}")

    points, best = chief_points(run, by, unit), 1.001 * by.stated
    trace = [
        (at, brief(seconds, 2), cost if cost < best else brief(cost, 6), brief(violation, 4))
        for at, seconds, cost, violation in (run.trace[n] for n in points)
    ]
    trace[-1] = (*trace[-1][:2], run.total_cost, run.violation)
    kept = "stopped feasible total_cost violation evaluations screened lps"
    fields = {key: getattr(run, key) for key in kept.split()} | {"seconds": brief(run.seconds, 3)}
    return fields | {
        "trace": trace,
        "worked": [round(run.worked[n], 2) for n in points if run.worked],
    }


def pack(folder):
    result, runs = tnep.load_result(folder), defaultdict(lambda: defaultdict(dict))
    assert not result.missing and not any(run.error for run in result.runs)
    for by in result.problems:
        for run in sorted(
            (r for r in result.runs if r.problem == by.problem), key=lambda r: r.seed
        ):
            runs[run.algorithm][by.problem][run.key] = compact(run, by, result.unit)
    listed = {a: {p: [*own.values()] for p, own in runs[a].items()} for a in result.algorithms}
    stored = {"format": 1, "versions": result.runs[0].versions, "runs": listed}
    file = suite_file(result.settings["suite"], result.settings["track"])
    file.write_bytes(lzma.compress(json.dumps(stored, separators=",:").encode()))
    print(f"{file}: {file.stat().st_size:,} bytes")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["hardness", "pack"])
    parser.add_argument("names", nargs="*", help="problems, or for pack a study's folder")
    parser.add_argument("--milp-seconds", type=float, default=120)
    options = parser.parse_args()
    if options.what == "pack":
        pack(*options.names)
    else:
        hardness(options.names, options.milp_seconds)


if __name__ == "__main__":
    main()
