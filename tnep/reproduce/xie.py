"""Xie and Ji: non-coherent parallel lines, with and without their substations."""

from collections.abc import Iterator
from functools import cache

from tnep.case.text import read_toml
from tnep.files import find_toml
from tnep.noncoherence.find import find_noncoherence
from tnep.noncoherence.result import NoncoherenceResult
from tnep.reproduce.items import Item, cannot, near, read_figures, same, unpublished, yes_no

TITLE = "Xie and Ji: non-coherence"

_NO_FIGURE = (
    "Our copy lacks Fig. 2, so the layouts are rebuilt from the text, and the order of the "
    "feeders is a guess."
)
_LABELS = {
    "eens": "EENS",
    "eens_without_L3": "EENS without L3",
    "rne": "RNE",
    "rnp": "RNP",
    "rnf": "RNF",
    "rnh": "RNH",
}


@cache
def _examined(layout: str, first_order: bool, peak_mw: float) -> NoncoherenceResult:
    return find_noncoherence(layout, first_order=first_order, overrides={"load.peak_mw": peak_mw})


def _constant_load(
    table: str, layout: str, first_order: bool
) -> Iterator[tuple[str, float, float]]:
    levels = _examined(layout, first_order, 2000).levels
    for row in read_figures("noncoherence_constant_load", table=table, layout=layout):
        at = levels.load_mw.index(float(row["load_mw"]))
        for key, ours in ("eens", levels.eens), ("eens_without_L3", levels.eens_without["L3"]):
            yield f"{_LABELS[key]} at {row['load_mw']} MW", float(row[key]), ours[at]


def _stepped_load(table: str, first_order: bool) -> Iterator[tuple[str, str, float, float]]:
    for row in read_figures("noncoherence_stepped_load", table=table):
        result = _examined(row["layout"], first_order, float(row["peak_mw"]))
        line = result.components["L3"]
        ours = {"eens": result.eens, "eens_without_L3": line.eens_without, **vars(line)}
        for key, label in _LABELS.items():
            yield (
                key,
                f"Table {table}: {label}, peak {row['peak_mw']} MW",
                float(row[key]),
                ours[key],
            )


def _parallel_lines() -> Iterator[Item]:
    first, exact = (find_noncoherence("three_lines", first_order=way) for way in (True, False))
    form = first.components["L3"].closed_form
    yield near("Eq 11: threshold (MW)", 1204.77, (form and form.threshold_mw) or 0, 0.005)
    yield near("Threshold as a root, first order (MW)", 1204.77, first.threshold_mw or 0, 0.005)
    yield unpublished(near("Threshold, exact model (MW)", 1200.84, exact.threshold_mw or 0, 0.005))
    for name, printed, ours in _constant_load("6", "three_lines", first_order=True):
        yield near(f"Table 6: {name}", printed, ours, 0.1)
    for key, name, printed, ours in _stepped_load("7", first_order=True):
        # The paper seems to have taken RNP, and so RNF and RNH, from the hourly curve.
        yield near(name, printed, ours, share=0.04 if key in ("rnp", "rnf", "rnh") else 0.002)


def _substations() -> Iterator[Item]:
    found = _examined("single_bus", False, 2000).components["L3"].threshold_mw
    yield near("Single bus: non-coherent up to (MW)", 1200, found or 0, 1)
    layout = read_toml(find_toml("breaker_and_a_half", "problems/noncoherence", "layout"))
    for scheme in ("breaker_and_a_half", "breaker_and_a_third", "double_breaker"):
        layout["stations"][-1]["scheme"] = scheme
        coherent = not find_noncoherence(layout).noncoherent
        yield same(f"{scheme.replace('_', ' ').capitalize()}: coherent", "yes", yes_no(coherent))
    for part, name in ("a", "breaker_and_a_half"), ("b", "single_bus"):
        for label, printed, ours in _constant_load("3", name, first_order=False):
            yield cannot(f"Table 3, Fig. 2{part}: {label}", printed, ours, _NO_FIGURE)
    for _, label, printed, ours in _stepped_load("5", first_order=False):
        yield cannot(label, printed, ours, _NO_FIGURE)


def figures() -> Iterator[Item]:
    yield from _parallel_lines()
    yield from _substations()
