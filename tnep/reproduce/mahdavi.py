"""Mahdavi, Monsef and Romero: expansion planning with maintenance."""

from collections.abc import Iterator

import numpy as np

from tnep.case import load_case
from tnep.maintenance.curves import chi, rates, zeta
from tnep.maintenance.fleet import build_fleet, replaced
from tnep.problems.pricing import evaluate
from tnep.reproduce.items import Item, cannot, read_figures, same, unpublished, worst, yes_no
from tnep.solvers.planning import plan

TITLE = "Mahdavi, Monsef and Romero: planning with maintenance"

_NO_PRICES = (
    "The paper gives no construction, repair or loss prices, no candidate lengths and no horizon "
    "generation, and its 30-bus data is not public. Ours are assumed, so a lower cost is no claim "
    "to have beaten it."
)
_NO_FLOWS = "The rates with line loading depend on the paper's flows, which cannot be recovered."
_STRAY = "This printed entry does not follow from the paper's equations and its line data."
_STRAYS = {
    ("rts24", "14-16", "k_corrective"),
    ("rts24", "18-21", "permanent_rate_maintained"),
    ("rts24", "19-20", "permanent_rate_maintained"),
}
_TABLES = {"rts24": ("V", "VII"), "ieee30": ("XIV", "XV")}
# The tables give k to a tenth, and the base rates to two figures or fewer.
_WITHIN = {
    "k_preventive": 0.012,
    "k_corrective": 0.01,
    "transient_rate_maintained": 0.07,
    "permanent_rate_maintained": 0.07,
    "planned_rate": 0.07,
    "permanent_hours": 0.2,
    "planned_hours": 0.2,
}
_SCENARIOS = {"1": ["maintenance.optimise=false"], "2": []}
_EVALUATIONS = 40_000
_ABOUT_THE_RUN = ("case", "scenario", "table", "settings", "role", "plan")


def _line_tables(name: str) -> Iterator[Item]:
    """Each line's coefficients and rates, at the k that the paper prints for it."""
    case, rows = load_case(name), read_figures("maintenance_tables", case=name)
    fleet, names = build_fleet(case), [row["corridor"] for row in rows]
    record = {case.corridor_names[corridor]: n for n, corridor in enumerate(fleet.corridor)}
    lines, k = fleet[[record[n] for n in names]], np.array([float(row["k"]) for row in rows])
    unloaded = rates(lines, k, 0.0)
    ours = unloaded._asdict() | {
        "k_max": lines["k_max"],
        "k_preventive": 1 / chi(lines, k),
        "k_corrective": zeta(lines, lines["beta_f"], k),
        "transient_rate_maintained": unloaded.transient_rate,
        "permanent_rate_maintained": unloaded.permanent_rate,
    }

    def column(key: str) -> list[tuple[str, float, float]]:
        return [
            (n, float(r[key]), float(x)) for n, r, x in zip(names, rows, ours[key], strict=True)
        ]

    first, second = _TABLES[name]
    yield worst(f"Table {first}: k_max", column("k_max"), share=0.011)
    for key, within in _WITHIN.items():
        label = f"Table {first if key.startswith('k_') else second}: {key.replace('_', ' ')}"
        strays = [row for row in column(key) if (name, row[0], key) in _STRAYS]
        yield worst(label, (row for row in column(key) if row not in strays), within)
        yield from (cannot(f"{label} of {line}", a, b, _STRAY) for line, a, b in strays)
    yield cannot(f"Table {second}: rates with line loading", None, None, _NO_FLOWS)
    printed = {row["corridor"] for row in rows if row["k"] == "1"}
    differ = printed ^ set(np.array(case.corridor_names)[replaced(case)])
    yield same(f"{name}: the same {len(printed)} lines are replaced", "yes", yes_no(not differ))


def _priced_plans() -> Iterator[Item]:
    for row in read_figures("maintenance_plans"):
        found = evaluate(load_case(row["case"], row["settings"].split()), row["plan"])
        ours = found.costs | {"total_cost": found.total_cost}
        terms = [(key, float(row[key]), ours[key]) for key in row if key not in _ABOUT_THE_RUN]
        settings = (text.partition(".")[2] for text in row["settings"].split())
        name = ", ".join([row["case"], row["role"], *settings])
        item = worst(f"{name}: cost terms ($)", terms, 1e-5 * float(row["total_cost"]))
        yield unpublished(item)


def _printed_plans() -> Iterator[Item]:
    totals = {}
    for printed in read_figures("maintenance_costs", case="rts24"):
        scenario = printed["scenario"]
        row = read_figures("maintenance_plans", role=f"printed Scenario {scenario} plan")[0]
        found = evaluate(load_case("rts24", _SCENARIOS[scenario]), row["plan"])
        totals[scenario], ours = found.total_cost, found.costs | {"total_cost": found.total_cost}
        yield same(f"Printed RTS plan {scenario} is feasible", "yes", yes_no(found.feasible))
        for key in (key for key in printed if key not in _ABOUT_THE_RUN):
            name = f"Table {printed['table']}, printed plan: {key.replace('_', ' ')} (M$)"
            yield cannot(name, float(printed[key]), ours[key] / 1e6, _NO_PRICES)
    yield same("Printed RTS plans: Scenario 2 is cheaper", "yes", yes_no(totals["2"] < totals["1"]))


def figures() -> Iterator[Item]:
    for name in _TABLES:
        yield from _line_tables(name)
    yield from _printed_plans()
    yield from _priced_plans()


def searches() -> Iterator[Item]:
    """Scenario 1 (no maintenance) against Scenario 2, each planned afresh on our data."""
    for name in _TABLES:
        totals = {}
        for row in read_figures("maintenance_costs", case=name):
            scenario = row["scenario"]
            found = plan(load_case(name, _SCENARIOS[scenario]), max_evals=_EVALUATIONS)
            totals[scenario] = found.total_cost / 1e6 if found.feasible else None
            label = f"Table {row['table']}: {name}, Scenario {scenario}, our plan (M$)"
            yield cannot(label, float(row["total_cost"]), totals[scenario], _NO_PRICES)
        first, second = totals.values()
        ours = "no feasible plan" if first is None or second is None else yes_no(second < first)
        yield same(f"{name}: Scenario 2 is cheaper than Scenario 1", "yes", ours)
