"""Counts, lists and years in words."""

from collections.abc import Mapping, Sequence
from typing import Any

from tnep.results import BY_PLACE


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def some(names: Sequence[str], one: str, many: str, most: int = 4) -> str:
    """As in `buses 1, 2 and 3`, or `buses 1, 2, 3 and 9 more`."""
    rest = names[most - 1 :]
    *first, last = [*names[: most - 1], f"{len(rest):,} more"] if len(rest) > 1 else names
    return f"{many} {', '.join(first)} and {last}" if first else f"{one} {last}"


def in_mw(amount: float) -> str:
    return f"{amount:,.1f} MW" if amount >= 0.1 else f"{amount:.2g} MW"


def in_year(settings: Mapping[str, Any]) -> str:
    return f"in year {settings['horizon']['years']:g}"


def grown(horizon: Mapping[str, Any] | None) -> str:
    """A sentence for an answer that does not otherwise name its year."""
    years = horizon["years"] if horizon else 0
    return f" Loads and units are those of year {years:g}." * bool(years)


def growth(settings: Mapping[str, Any], notes: Sequence[str]) -> tuple[str, str]:
    """An assumption, for a case's settings."""
    horizon = settings["horizon"]
    but = ", but for the columns that a note names" * any(n.startswith(BY_PLACE) for n in notes)
    if not horizon["years"]:
        return "Growth", f"none: loads and generation are those of year 0{but}"
    load, units = (100 * horizon[key] for key in ("load_growth", "generation_growth"))
    rates = f"load {load:g} % and generation {units:g} % a year"
    return "Growth", f"{rates}, for {horizon['years']:g} years{but}"
