"""Li, Chen and Liu: the sensitivity index, by the paper's own estimator."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from tnep.reliability.assess import assess
from tnep.reliability.result import Choice, Sensitivity
from tnep.reliability.sensitivity import rank_reinforcements
from tnep.reliability.states.enumeration import DRAWS
from tnep.reproduce.items import STANDARD_ERRORS, Cell, Item, read_figures, rounding
from tnep.reproduce.verdicts import as_printed, at_best, cannot, column, explained, same

TITLE = "Li, Chen and Liu: sensitivity index"

_NO_CURVE = "The paper's load duration curve (Fig. 2) is not in tnep; ours is for a constant peak."
_SIX_BUSES = (
    "We chose the 6-bus circuits, a sample of a million and a factor of 100 to fit eq 21. The "
    "tolerance is three standard deviations of the paper's estimator."
)
_RATES = "The paper gives outage rates for its 6 buses only, and we assume them for the 39."
_SEEDS = range(1, 9)


def _sampled(case: str, draws: int, read: Callable[[Sensitivity], list]) -> np.ndarray:
    """The mean and standard deviation, over seeds, of what the paper's estimator gives."""
    runs = (rank_reinforcements(case, method="distinct", max_states=draws, seed=s) for s in _SEEDS)
    found = np.array([read(ranked) for ranked in runs])
    return np.array([found.mean(axis=0), found.std(axis=0, ddof=1)])


def _six_buses() -> Iterator[Item]:
    """The printed matrix is 100 times the one that eq 18 defines."""
    rows = read_figures("sensitivity_matrix")
    places = [(row["corridor"], bus, row[bus]) for row in rows for bus in row if bus != "corridor"]
    mean, spread = 100 * _sampled(
        "garver6_reliability", 10 * DRAWS, lambda found: [found.matrix[c][b] for c, b, _ in places]
    )
    within = rounding(*(text for *_, text in places)) + STANDARD_ERRORS * spread
    labels, printed = [f"{c} at bus {b}" for c, b, _ in places], [float(t) for *_, t in places]
    items = [*column("Eq 21", map(Cell, labels, printed, mean, within))]
    ranked = rank_reinforcements("garver6_reliability", order=2)
    items.append(same("6 buses: best line for bus 5", "3-5", str(ranked.buses["5"].corridor)))
    items.append(same("6 buses: best line for the system", "3-5", str(ranked.best)))
    yield from at_best("fitted", items, _SIX_BUSES)
    for table, plan, eens in ("2", "", 6141.4), ("4", "3-5", 2147.6):
        ours = assess("garver6_reliability", plan, order=3).system.eens.value
        yield cannot(f"Table {table}: system EENS (MWh/yr)", eens, ours, _NO_CURVE)


def _place(row: dict[str, str]) -> str:
    return "system" if row["bus"] == "system" else f"bus {row['bus']}"


def _choices(rows: list[dict[str, str]], ranked: Sensitivity) -> list[Choice]:
    found = ranked.buses | {"system": Choice(corridor=ranked.best, gain=ranked.si)}
    return [found[row["bus"]] for row in rows]


def _table_7(rows: list[dict[str, str]], draws: int) -> list[Item]:
    gains = _sampled("newengland39", draws, lambda run: [c.gain.value for c in _choices(rows, run)])
    items = []
    for row, ours, spread in zip(rows, *gains, strict=True):
        name = f"Table 7: SI, {_place(row)} (MW)"
        item = as_printed(name, row["si_mw"], ours, STANDARD_ERRORS * spread)
        items.append(replace(item, error=float(spread / np.sqrt(len(_SEEDS)))))
    return items


def _39_buses() -> Iterator[Item]:
    rows = read_figures("sensitivity_39_bus")
    fewer = _table_7(rows, DRAWS // 10)
    why = (
        f"Ours is the paper's estimator on the {DRAWS:,} draws that it states. On a tenth as "
        f"many, which miss most double outages, {sum(i.verdict == 'match' for i in fewer)} of "
        f"these {len(fewer)} agree, and the system's SI is {fewer[-1].ours:.1f}. {_RATES}"
    )
    best = _choices(rows, rank_reinforcements("newengland39", order=2))
    lines = (
        same(f"Table 7: best line, {_place(row)}", row["corridor"], str(ours.corridor))
        for row, ours in zip(rows, best, strict=True)
    )
    yield from at_best("assumed", (*lines, *explained(_table_7(rows, DRAWS), why)), _RATES)
    for table, plan, printed in ("7", "", 75329.3), ("8", "1-2", 50888.7):
        eens = assess("newengland39", plan, order=2).system.eens.value
        yield cannot(f"Table {table}: system EENS (MWh/yr)", printed, eens, _NO_CURVE)


def figures() -> Iterator[Item]:
    yield from _six_buses()
    yield from _39_buses()
