"""Xie and Ji: non-coherent parallel lines, with and without their substations."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from tnep.case.curves import load_curve
from tnep.case.text import read_toml
from tnep.files import find_toml
from tnep.noncoherence.find import find_noncoherence
from tnep.reproduce.items import Cell, Item, read_figures, rounding, yes_no
from tnep.reproduce.verdicts import as_printed, at_best, column, explained, near, same, unpublished

TITLE = "Xie and Ji: non-coherence"

_LAYOUTS = "The layouts are rebuilt from the paper's text, and the order of the feeders is ours."
_FIRST_ORDER = (
    "This is a first-order model that we inferred from eq 11 and these tables. The paper's own "
    "Table 1 gives less: 473.7 MWh/yr at 2100 MW, for its 654.7."
)
_HOURLY = "The paper seems to have taken this from the hourly curve, and not from its Table 4."
# RNH is 8760 times RNP, and so is the same figure.
_LABELS = {
    "eens": "EENS",
    "eens_without_L3": "EENS without L3",
    "rne": "RNE",
    "rnp": "RNP",
    "rnf": "RNF",
}
_TABLE_4_ROUNDING = 5e-5


@cache
def _indices(layout: str, first_order: bool, peak_mw: float, curve: str) -> dict[str, float]:
    load = {"load.peak_mw": peak_mw, "load.curve": curve}
    result = find_noncoherence(layout, first_order=first_order, overrides=load)
    line = result.components["L3"]
    return {"eens": result.eens, "eens_without_L3": line.eens_without, **vars(line)}


def _constant_load(table: str, layout: str, first_order: bool) -> Iterator[Cell]:
    levels = find_noncoherence(layout, first_order=first_order).levels
    for row in read_figures("noncoherence_constant_load", table=table, layout=layout):
        at = levels.load_mw.index(float(row["load_mw"]))
        for key, ours in ("eens", levels.eens), ("eens_without_L3", levels.eens_without["L3"]):
            label = f"{_LABELS[key]} at {row['load_mw']} MW"
            yield Cell(label, float(row[key]), ours[at], rounding(row[key]))


def _table_7() -> Iterator[Item]:
    """Each index sums over the steps of Table 4, and so inherits their probabilities' rounding."""
    rows, steps = read_figures("noncoherence_stepped_load", table="7"), load_curve("rts79_steps")
    for key, label in _LABELS.items():
        cells = []
        for row in rows:
            peak = float(row["peak_mw"])
            each = (
                _indices("three_lines", True, peak * step, "peak")[key] for step in steps.load_pu
            )
            within = rounding(row[key]) + _TABLE_4_ROUNDING * sum(each)
            ours = _indices("three_lines", True, peak, "rts79_steps")[key]
            cells.append(Cell(f"peak {row['peak_mw']} MW", float(row[key]), ours, within))
        yield from explained(column(f"Table 7: {label}", cells), _HOURLY * (key in ("rnp", "rnf")))


def _parallel_lines() -> Iterator[Item]:
    first, exact = (find_noncoherence("three_lines", first_order=way) for way in (True, False))
    form = first.components["L3"].closed_form
    yield as_printed("Eq 11: threshold (MW)", "1204.77", (form and form.threshold_mw) or 0)
    yield unpublished(as_printed("Threshold, exact model (MW)", "1200.84", exact.threshold_mw or 0))
    table_6 = column("Table 6", _constant_load("6", "three_lines", first_order=True))
    yield from at_best("fitted", (*table_6, *_table_7()), _FIRST_ORDER)


def _substations() -> Iterator[Item]:
    found = find_noncoherence("single_bus").threshold_mw or 0
    between = near("Table 3: single bus, non-coherent up to (MW)", 1200.5, found, 0.5)
    claims = [replace(between, printed="1200 to 1201", tolerance="that range")]
    layout = read_toml(find_toml("breaker_and_a_half", "problems/noncoherence", "layout"))
    for scheme in ("breaker_and_a_half", "breaker_and_a_third", "double_breaker"):
        layout["stations"][-1]["scheme"] = scheme
        coherent = yes_no(not find_noncoherence(layout).noncoherent)
        claims.append(same(f"{scheme.replace('_', ' ').capitalize()}: coherent", "yes", coherent))
    for part, name in ("a", "breaker_and_a_half"), ("b", "single_bus"):
        claims += column(f"Table 3, Fig. 2{part}", _constant_load("3", name, first_order=False))
    for row in read_figures("noncoherence_stepped_load", table="5"):
        indices = _indices(row["layout"], False, float(row["peak_mw"]), "rts79_steps")
        for key, label in _LABELS.items():
            name = f"Table 5: {label}, peak {row['peak_mw']} MW"
            claims.append(as_printed(name, row[key], indices[key]))
    yield from at_best("assumed", claims, _LAYOUTS)


def figures() -> Iterator[Item]:
    yield from _parallel_lines()
    yield from _substations()
