"""What the `candidates` and `defaults` settings write into the tables."""

import numpy as np

from tnep.case.catalogue import model_named
from tnep.case.checks import links_and_ties
from tnep.case.settings import Candidates, Settings
from tnep.case.table import Table
from tnep.errors import InputError, warn

NOTE = "By setting, "
COUNTED = (
    "The case gave no price for new circuits, so each costs 1, and existing corridors were "
    "assumed to have room for them; give them a cost, as with candidates.cost."
)
# Two ways to give the same thing: a default for one must not outvote a row's own other.
_RIVALS = {
    "forced_outage_rate": ("permanent_rate",),
    "permanent_rate": ("forced_outage_rate",),
    "preventive_cost_km": ("preventive_cost_km_hour",),
    "preventive_cost_km_hour": ("preventive_cost_km",),
    "corrective_cost_km": ("corrective_cost_km_hour",),
    "corrective_cost_km_hour": ("corrective_cost_km",),
    "cost_c2": ("cost_curve",),
    "cost_c1": ("cost_curve",),
    "cost_c0": ("cost_curve",),
}


def _idle(key: str, why: str) -> None:
    warn(f"{key} changes nothing: {why}")


def _fill(
    table: Table, section: str, values: dict[str, float], rows: np.ndarray | bool, notes: list[str]
) -> Table:
    given = table
    for column, value in sorted(values.items()):
        blank = np.isnan(table[column]) & rows
        for rival in set(_RIVALS.get(column, ())) & set(given.columns):
            blank &= ~given.filled(rival)
        if blank.any():
            table = table.assuming(column, blank, value)
            notes.append(f"{column} is {value:g} for {blank.sum()} of the {section}.")
        else:
            _idle(f"defaults.{section}.{column}", f"none of the {section} lacks that figure")
    return table


def _price(corridors: Table, rule: Candidates, rows: np.ndarray) -> tuple[np.ndarray, str]:
    """The cost of a new circuit in each of `rows`, and the rule in words."""
    if rule.cost is None and rule.cost_per_km is None and rule.substation_cost is None:
        return np.ones(len(rows)), "1, so that a plan's cost counts circuits (set candidates.cost)"
    lines = rows & (corridors["kind"] != "substation")
    cost = np.full(len(rows), rule.cost or 0.0)
    terms = [] if rule.cost is None else [f"{rule.cost:,g}"]
    if rule.cost_per_km is not None:
        why = "candidates.cost_per_km needs it, or else set defaults.km_per_x_pu"
        cost += rule.cost_per_km * corridors.need("length_km", why, lines)
        terms.append(f"{rule.cost_per_km:,g} a km")
    if lines.any() and not terms:
        raise InputError("new lines have no price; set candidates.cost or candidates.cost_per_km")
    words = [f"{' + '.join(terms)} for a line"] if lines.any() else []
    if (rows & ~lines).any():
        each = rule.cost if rule.substation_cost is None else rule.substation_cost
        if each is None:
            raise InputError("new transformers have no price; set candidates.substation_cost")
        cost[~lines] = each
        words.append(f"{each:,g} for a transformer")
    return cost, " and ".join(words)


def _is_priced(rule: Candidates) -> bool:
    return bool(rule.model_dump(exclude={"max_new"}, exclude_none=True))


def counted_circuits(settings: Settings, corridors: Table) -> np.ndarray:
    """The corridors whose circuits cost 1 only for want of a price."""
    assumed = corridors.filled("cost") & ~corridors.as_given().filled("cost")
    return assumed & (not _is_priced(settings.candidates))


def _add_candidates(corridors: Table, settings: Settings, notes: list[str]) -> Table:
    rule, priced = settings.candidates, _is_priced(settings.candidates)
    closed = (corridors["existing"] > 0) & (corridors["max_new"] == 0)
    closed &= ~np.any(links_and_ties(corridors), axis=0)  # They are not priced as lines are.
    # Counting circuits is no price to set beside real ones.
    counting = rule.max_new and not (corridors["cost"] > 0).any()
    if counting and not priced and model_named(settings.model).sheds:
        notes.append("no circuit is added, since none has a price (set candidates.cost).")
        return corridors
    if rule.max_new and closed.any():
        corridors = corridors.assuming("max_new", closed, rule.max_new)
        notes.append(f"{closed.sum()} existing corridors may take up to {rule.max_new} more each.")
    elif rule.max_new:
        _idle("candidates.max_new", "every existing line or transformer has its own max_new")
    unpriced = np.isnan(corridors["cost"]) & (corridors["max_new"] > 0)
    if unpriced.any() and (priced or counting):
        cost, words = _price(corridors, rule, unpriced)
        corridors = corridors.assuming("cost", unpriced, cost)
        notes.append(f"a new circuit in {unpriced.sum()} corridors costs {words}.")
    elif rule.max_new and (unpriced & closed).any():
        raise InputError("candidates.max_new opens corridors with no cost; set candidates.cost")
    elif priced:
        _idle("the cost under candidates", "no candidate lacks a cost")
    return corridors


def apply_rules(
    settings: Settings, buses: Table, generators: Table, corridors: Table
) -> tuple[Table, Table, Table, list[str]]:
    """The tables with their blanks filled by setting, in place of what earlier settings filled."""
    defaults = settings.defaults
    notes: list[str] = []
    buses = _fill(buses.as_given(), "buses", defaults.buses, True, notes)
    generators = _fill(generators.as_given(), "generators", defaults.generators, True, notes)
    corridors = corridors.as_given()
    lines = corridors["kind"] != "substation"
    if defaults.km_per_x_pu:
        rows = lines & np.isnan(corridors["length_km"])
        lengths = defaults.km_per_x_pu * np.abs(corridors["x_pu"])
        corridors = corridors.assuming("length_km", rows, lengths)
        notes.append(f"{rows.sum()} lines are {defaults.km_per_x_pu:g} km long per unit of x_pu.")
    corridors = _fill(corridors, "lines", defaults.lines, lines, notes)
    corridors = _fill(corridors, "substations", defaults.substations, ~lines, notes)
    corridors = _add_candidates(corridors, settings, notes)
    return buses, generators, corridors, [NOTE + note for note in notes]
