"""The classic benchmarks: least-cost plans, and the indices of the RTS and the RBTS."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from math import hypot

import numpy as np

from tnep.case import LoadCurve, load_case
from tnep.problems.evaluation import Evaluation
from tnep.problems.pricing import evaluate
from tnep.reliability.assess import assess
from tnep.reliability.result import Assessment
from tnep.reproduce.items import Item, near, read_figures, same, unpublished
from tnep.solvers.planning import plan

TITLE = "Classic benchmarks"

# The published indices were read in secondary sources, which round them to four figures or so.
_PUBLISHED, _ENUMERATED, _STANDARD_ERRORS = 5e-4, 1e-5, 3
_MOST_EVALUATIONS, _QUICK_PROOF_SECONDS, _GAP = 200_000, 4, 1e-6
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
        ours = getattr(found.buses[bus] if bus else found.system, key)
        place = f"{row['system']}{f' bus {bus}' * bool(bus)} {row['level']}"
        name = f"{place}, {_LOADS[row['load_model']]}: {key.upper()}"
        if row["published"]:
            yield near(name, float(row["published"]), ours.value, share=_PUBLISHED)
        elif row["error_bound"].startswith("standard error"):
            error = hypot(float(row["error_bound"].split()[-1]), ours.error)
            yield unpublished(
                near(name, float(row["computed"]), ours.value, _STANDARD_ERRORS * error)
            )
        else:
            yield unpublished(near(name, float(row["computed"]), ours.value, share=_ENUMERATED))


def _name(row: dict[str, str]) -> str:
    return " ".join([row["case"], *(text.partition("=")[2] for text in row["settings"].split())])


def _cost(name: str, optimum: float, found: Evaluation) -> Item:
    if not found.feasible:
        return same(name, f"{optimum:g}", "infeasible")
    return near(name, optimum, found.total_cost)


def figures() -> Iterator[Item]:
    for row in read_figures("investment_optima"):
        found = evaluate(load_case(row["case"], row["settings"].split()), row["plan"])
        yield _cost(f"{_name(row)}: known plan", float(row["optimum"]), found)
    yield from _indices()


def searches() -> Iterator[Item]:
    """The default search, told the optimum only as where to stop; and the quicker proofs."""
    for row in read_figures("investment_optima"):
        case, optimum = load_case(row["case"], row["settings"].split()), float(row["optimum"])
        found = plan(case, target=optimum, max_evals=_MOST_EVALUATIONS)
        yield _cost(f"{_name(row)}: search", optimum, found)
        if float(row["plain_milp_seconds"]) < _QUICK_PROOF_SECONDS:
            bound = plan(case, "milp").lower_bound or 0
            yield near(f"{_name(row)}: MILP's lower bound", optimum, bound, share=_GAP)
