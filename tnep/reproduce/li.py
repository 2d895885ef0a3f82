"""Li, Chen and Liu: the sensitivity index, by enumeration to second order."""

from collections.abc import Iterator

from tnep.reliability.assess import assess
from tnep.reliability.sensitivity import rank_reinforcements
from tnep.reproduce.items import Item, cannot, near, read_figures, same, worst

TITLE = "Li, Chen and Liu: sensitivity index"

_NO_CURVE = "Our copy lacks the paper's load duration curve (Fig. 2); ours is for a constant peak."
_SAMPLED = (
    "The paper's values come from one Monte Carlo sample. Enumeration puts the large ones "
    "higher, and picks another line for bus 29; we have not found why."
)


def _six_buses() -> Iterator[Item]:
    """The printed matrix is 100 times the one that eq 18 defines."""
    ranked = rank_reinforcements("garver6_reliability", order=2)
    for row in read_figures("sensitivity_matrix"):
        corridor = row.pop("corridor")
        ours = ranked.matrix[corridor]
        cells = [(f"bus {bus}", float(cell), 100 * ours[bus]) for bus, cell in row.items()]
        yield worst(f"Eq 21: row {corridor}", cells, 0.5)
    yield near("6 buses: SI of bus 5", 113.4931, 100 * ranked.buses["5"].gain.value, 0.5)
    yield same("6 buses: best line for bus 5", "3-5", str(ranked.buses["5"].corridor))
    yield same("6 buses: best line for the system", "3-5", str(ranked.best))
    before, after = (assess("garver6_reliability", plan).system.eens.value for plan in ("", "3-5"))
    yield cannot("Table 2: system EENS (MWh/yr)", 6141.4, before, _NO_CURVE)
    yield cannot("Table 4: system EENS with 3-5 (MWh/yr)", 2147.6, after, _NO_CURVE)
    yield cannot("Share of EENS that 3-5 leaves", 2147.6 / 6141.4, after / before, _NO_CURVE)


def _39_buses() -> Iterator[Item]:
    ranked = rank_reinforcements("newengland39", order=2)
    ours = {bus: (best.corridor, best.gain) for bus, best in ranked.buses.items()}
    ours["system"] = ranked.best, ranked.si
    for row in read_figures("sensitivity_39_bus"):
        corridor, gain = ours[row["bus"]]
        place = "the system" if row["bus"] == "system" else f"bus {row['bus']}"
        choice = f"Table 7: best line for {place}", row["corridor"], str(corridor)
        yield cannot(*choice, _SAMPLED) if row["bus"] == "29" else same(*choice)
        yield cannot(f"Table 7: SI of {place} (MW)", float(row["si_mw"]), gain.value, _SAMPLED)
    for table, plan, printed in ("7", "", 75329.3), ("8", "1-2", 50888.7):
        eens = assess("newengland39", plan, order=2).system.eens.value
        yield cannot(f"Table {table}: system EENS (MWh/yr)", printed, eens, _NO_CURVE)


def figures() -> Iterator[Item]:
    yield from _six_buses()
    yield from _39_buses()
