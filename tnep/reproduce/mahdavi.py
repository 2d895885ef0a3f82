"""Mahdavi, Monsef and Romero: expansion planning with maintenance."""

from collections.abc import Iterator

import numpy as np

from tnep.case import load_case
from tnep.models.maintenance.curves import chi, rates, zeta
from tnep.models.maintenance.fleet import build_fleet, replaced
from tnep.problems.pricing import evaluate
from tnep.reproduce.items import Cell, Item, read_figures, rounding, yes_no
from tnep.reproduce.verdicts import at_best, cannot, column, explained, same, unpublished

TITLE = "Mahdavi, Monsef and Romero: planning with maintenance"

_NO_PRICES = (
    "The paper gives no construction, repair or loss prices, no candidate lengths and no horizon "
    "generation, and its 30-bus data is not public. Ours are assumed, some of them to bring these "
    "very figures near. A lower cost is no claim to have beaten it."
)
_RECOVERED = (
    "The paper omits four constants of its curves, and we recovered them from these very tables. "
    "So agreement shows a good fit, and is no independent check."
)
_OFF_CURVE = "Our fitted curves miss this entry by more than its rounding and that of its k."
_NO_FLOWS = "The rates with line loading depend on the paper's flows, which cannot be recovered."
_GROWTH = (
    "This is at the paper's 10 % growth, with our generation and candidate lines. The plans are "
    "feasible on rts24 only because we chose its 4 % growth to make them so."
)
_TABLES = {"rts24": ("V", "VII"), "ieee30": ("XIV", "XV")}
_SCENARIOS = {"1": "maintenance.optimise=false", "2": ""}
_ABOUT_THE_RUN = ("case", "scenario", "table", "settings", "role", "plan")
_K_ROUNDING = 0.05
"""The tables give k to a tenth. A k of 1 is exact."""
_AGREEMENT = 1e-5
"""The error that the independent evaluator states, as a share of a plan's total."""


def _curves(lines: np.ndarray, k: np.ndarray) -> dict[str, np.ndarray]:
    unloaded = rates(lines, k, 0.0)
    return {
        "k_max": lines["k_max"],
        "k_preventive": 1 / chi(lines, k),
        "k_corrective": zeta(lines, lines["beta_f"], k),
        "transient_rate_maintained": unloaded.transient_rate,
        "permanent_rate_maintained": unloaded.permanent_rate,
        "planned_rate": unloaded.planned_rate,
        "permanent_hours": unloaded.permanent_hours,
        "planned_hours": unloaded.planned_hours,
    }


def _line_tables(name: str) -> Iterator[Item]:
    """Each line's coefficients and rates, at the k that the paper prints for it."""
    case, rows = load_case(name), read_figures("maintenance_tables", case=name)
    fleet, names = build_fleet(case), [row["corridor"] for row in rows]
    record = {case.corridor_names[corridor]: n for n, corridor in enumerate(fleet.corridor)}
    lines, k = fleet[[record[n] for n in names]], np.array([float(row["k"]) for row in rows])
    low, high = (_curves(lines, k + side * _K_ROUNDING * (k > 1)) for side in (-1, 1))
    first, second = _TABLES[name]
    for key, ours in _curves(lines, k).items():
        printed = [row[key] for row in rows]
        within = rounding(*printed) + np.maximum(abs(low[key] - ours), abs(high[key] - ours))
        cells = map(Cell, names, map(float, printed), ours, within)
        label = f"Table {first if key.startswith('k_') else second}: {key.replace('_', ' ')}"
        yield from at_best("fitted", explained(column(label, cells), _OFF_CURVE), _RECOVERED)
    yield cannot(f"Table {second}: rates with line loading", None, None, _NO_FLOWS)
    worn = {row["corridor"] for row in rows if row["k"] == "1"}
    differ = worn ^ set(np.array(case.corridor_names)[replaced(case)])
    yield same(f"{name}: the same {len(worn)} lines are replaced", "yes", yes_no(not differ))


def _priced_plans() -> Iterator[Item]:
    for row in read_figures("maintenance_plans"):
        found = evaluate(load_case(row["case"], row["settings"].split()), row["plan"])
        ours, within = found.costs | {"total_cost": found.total_cost}, _AGREEMENT * found.total_cost
        terms = [Cell(k, float(row[k]), ours[k], within) for k in row if k not in _ABOUT_THE_RUN]
        settings = (text.partition(".")[2] for text in row["settings"].split())
        name = ", ".join([row["case"], row["role"], *settings])
        yield from map(unpublished, column(f"{name}: cost terms ($)", terms))


def _printed_plans() -> Iterator[Item]:
    for printed in read_figures("maintenance_costs", case="rts24"):
        scenario, settings = printed["scenario"], _SCENARIOS[printed["scenario"]].split()
        row = read_figures("maintenance_plans", role=f"printed Scenario {scenario} plan")[0]
        stated = evaluate(load_case("rts24_growth10", settings), row["plan"])
        verdict = "yes" if stated.feasible else f"no, by {stated.violation_mw:,.0f} MW"
        feasible = same(f"Printed RTS plan {scenario} is feasible", "yes", verdict)
        yield from explained([feasible], _GROWTH)
        found = evaluate(load_case("rts24", settings), row["plan"])
        ours = found.costs | {"total_cost": found.total_cost}
        for key in (key for key in printed if key not in _ABOUT_THE_RUN):
            name = f"Table {printed['table']}, printed plan on rts24: {key.replace('_', ' ')} (M$)"
            yield cannot(name, float(printed[key]), ours[key] / 1e6, _NO_PRICES)


def _scenarios() -> Iterator[Item]:
    """Without maintenance and with it, each by the best plan known for our data."""
    for name in ("rts24_growth10", "ieee30"):
        totals = {}
        for scenario, settings in _SCENARIOS.items():
            (best,) = read_figures("best_plans", case=name, settings=settings)
            found = evaluate(load_case(name, settings.split()), best["plan"])
            totals[scenario] = found.total_cost / 1e6 if found.feasible else np.nan
        for row in read_figures("maintenance_costs", case=name):
            label = f"Table {row['table']}: {name}, Scenario {row['scenario']}, our plan (M$)"
            yield cannot(label, float(row["total_cost"]), totals[row["scenario"]], _NO_PRICES)
        cheaper = same(f"{name}: Scenario 2 is cheaper", "yes", yes_no(totals["2"] < totals["1"]))
        yield from at_best("assumed", [cheaper], _NO_PRICES)


def figures() -> Iterator[Item]:
    for name in _TABLES:
        yield from _line_tables(name)
    yield from _printed_plans()
    yield from _scenarios()
    yield from _priced_plans()
