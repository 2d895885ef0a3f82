"""The classic benchmarks: least-cost plans, and the indices of the RTS and the RBTS."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from math import hypot

import numpy as np

from tnep.case import LoadCurve, load_case
from tnep.problems.evaluation import Evaluation
from tnep.problems.pricing import evaluate
from tnep.reliability.assess import assess
from tnep.reliability.result import Assessment
from tnep.reproduce.items import STANDARD_ERRORS, Item, read_figures
from tnep.reproduce.verdicts import as_printed, at_best, explained, near, same, unpublished
from tnep.solvers.planning import plan

TITLE = "Classic benchmarks"

_MOST_EVALUATIONS, _QUICK_PROOF_SECONDS = 200_000, 4
_SCHEDULES = (
    "The fixed schedules of ieee24 have no source; they are kept since they give this cost."
)
_SECOND_HAND = "Read in a secondary source. Ours is exact, and equals an independent program's."
_LOADS = {"hourly_8736": "hourly", "daily_peak_364": "daily peaks", "constant_peak": "peak"}


@cache
def _assessed(system: str, level: str, load: str) -> Assessment:
    case = load_case(system, {"reliability.network": "none" if level == "HLI" else "dc"})
    if load == "constant_peak":
        case = replace(case, curve=LoadCurve())
    elif load == "daily_peak_364":  # Each day counts as one "hour", so LOLE is in days.
        days = np.reshape(case.curve.load_pu, (-1, 24)).max(axis=1)
        case = replace(case, curve=LoadCurve("hourly", tuple(days.tolist())))
    return assess(case, tolerance=1e-4 if system == "rbts" else 0.01)


def _indices() -> Iterator[Item]:
    for row in read_figures("reliability_indices"):
        found = _assessed(row["system"], row["level"], row["load_model"])
        label, _, bus = row["index"].partition("_bus")
        key = label.partition("_")[0].lower().replace("edns", "epns")
        if key == "lolp" and row["load_model"] == "hourly_8736":  # LOLE is the same figure.
            continue
        ours = getattr(found.buses[bus] if bus else found.system, key)
        place = f"{row['system']}{f' bus {bus}' * bool(bus)} {row['level']}"
        name = f"{place}, {_LOADS[row['load_model']]}: {key.upper()}"
        if row["published"]:
            yield from explained([as_printed(name, row["published"], ours.value)], _SECOND_HAND)
        elif row["error_bound"].startswith("standard error"):
            error = STANDARD_ERRORS * hypot(float(row["error_bound"].split()[-1]), ours.error)
            item = as_printed(name, row["computed"], ours.value, error)
            yield unpublished(replace(item, error=ours.error))
        else:
            yield unpublished(as_printed(name, row["computed"], ours.value, ours.error))


def _optimum(
    row: dict[str, str], found: Sequence[Evaluation], bounds: Sequence[float] = ()
) -> Iterator[Item]:
    """One item, however many plans and bounds must equal the optimum: shown by the worst."""
    words = (text.partition("=")[2] for text in row["settings"].split())
    name, optimum = " ".join([row["case"], *words]) + ": least cost", float(row["optimum"])
    costs = [each.total_cost for each in found] + list(bounds)
    item = near(name, optimum, max(costs, key=lambda cost: abs(cost - optimum)), 0)
    if not all(each.feasible for each in found):
        item = same(name, row["optimum"], "infeasible")
    unsourced = row["case"] == "ieee24" and "fixed" in row["settings"]
    yield from at_best("assumed", [item], _SCHEDULES) if unsourced else [item]


def figures() -> Iterator[Item]:
    for row in read_figures("investment_optima"):
        case = load_case(row["case"], row["settings"].split())
        yield from _optimum(row, [evaluate(case, row["plan"])])
    yield from _indices()


def searches() -> Iterator[Item]:
    """The optima again, now also by the default search and, where that is quick, by a proof."""
    for row in read_figures("investment_optima"):
        case = load_case(row["case"], row["settings"].split())
        # The search is told the optimum only as where to stop.
        found = plan(case, target=float(row["optimum"]), max_evals=_MOST_EVALUATIONS, reasons=False)
        quick = float(row["plain_milp_seconds"]) < _QUICK_PROOF_SECONDS
        bounds = [plan(case, "milp", reasons=False).lower_bound or 0] if quick else []
        yield from _optimum(row, [evaluate(case, row["plan"]), found], bounds)
