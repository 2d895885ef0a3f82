"""The circuits that age and fail, as one record for each group of identical ones."""

import numpy as np

from tnep.case import Case
from tnep.case.checks import links_and_ties
from tnep.errors import InputError, gathering
from tnep.models.maintenance.curves import ETA, chi

RATES = ("permanent_rate", "permanent_hours", "transient_rate", "planned_rate", "planned_hours")
_WHY = "the maintenance model needs it for each line that ages and fails"


def _ageing(case: Case) -> np.ndarray:
    """The lines. A link or a tie counts as one if it has a life, and else as a transformer."""
    table = case.corridors
    ageless = np.any(links_and_ties(table), axis=0) & ~table.filled("life_years")
    return (table["kind"] != "substation") & ~ageless


def old_lines(case: Case) -> np.ndarray:
    return _ageing(case) & (case.corridors["existing"] > 0)


def replaced(case: Case) -> np.ndarray:
    """The corridors whose existing lines reach the end of their life by the horizon (eq 13)."""
    age, life = case.corridors["age_years"], case.corridors["life_years"]
    return old_lines(case) & ((age > life - case.settings.horizon.years) | (age >= life))


def _repair_cost_km(case: Case, kind: str, outage: str, rows: np.ndarray) -> np.ndarray:
    """A yearly cost, which may be given for each hour of repair instead (eqs 11, 12)."""
    table, column = case.corridors, f"{kind}_cost_km"
    hourly = table[f"{column}_hour"] * table[f"{outage}_rate"] * table[f"{outage}_hours"]
    table.need(column, _WHY, rows & np.isnan(hourly))
    return table.get(column, np.nan_to_num(hourly))


def _columns(case: Case, failing: np.ndarray, curved: np.ndarray) -> dict[str, np.ndarray]:
    """Each input by corridor, with all that is missing reported at once."""
    table, old, worn = case.corridors, old_lines(case), replaced(case)
    kept = old & ~worn
    # At k = 1 the shape of the curves matters only to planned outages.
    shaped = curved & (kept | (table["planned_rate"] > 0))
    needed = dict.fromkeys(RATES, old) | {
        "permanent_hours": old | (failing & (table["permanent_rate"] > 0)),
        "planned_hours": old | (failing & (table["planned_rate"] > 0)),
        "age_years": old,
        "life_years": old | curved,
        "length_km": kept,
        "replacement_cost": worn,
        "feature_max": shaped,
        "maintenance_cost_km": shaped,
    }
    found: dict[str, np.ndarray] = {}
    problems: list[str] = []
    for name, rows in needed.items():
        with gathering(problems):
            found[name] = table.need(name, _WHY, rows)
    for kind, outage in (("preventive", "planned"), ("corrective", "permanent")):
        with gathering(problems):
            found[f"{kind}_cost_km"] = _repair_cost_km(case, kind, outage, kept | shaped)
    for name in [name for name in found if name.endswith("_cost_km")]:
        problems += [
            f"{table.place(row, name)}: the maintenance curves need a cost above 0; give one, "
            "or set maintenance.optimise = false"
            for row in np.flatnonzero(shaped & (found[name] == 0))
        ]
    if problems:
        raise InputError(*problems)
    return found | {"shaped": shaped}


def build_fleet(case: Case) -> np.recarray:
    """A corridor's existing circuits are one group, and its new ones another."""
    table, settings = case.corridors, case.settings
    old, kept = old_lines(case), old_lines(case) & ~replaced(case)
    rated = sum(table.get(rate, 0.0) for rate in RATES if rate.endswith("rate")) > 0
    others = rated & (settings.operation.outages == "all")
    groups = [old | (others & (table["existing"] > 0)), others & (table["max_new"] > 0)]
    failing = groups[0] | groups[1]
    curved = failing & _ageing(case) & settings.maintenance.optimise
    given = _columns(case, failing, curved)

    corridor = np.concatenate([np.flatnonzero(group) for group in groups])
    new = np.arange(len(corridor)) >= groups[0].sum()
    at = {name: values[corridor] for name, values in given.items()}
    curved, paying = curved[corridor], kept[corridor] & ~new
    life = np.where(at["life_years"] > 0, at["life_years"], np.inf)
    a0, w = np.minimum(at["age_years"] / life, 1), settings.horizon.years / life
    with np.errstate(all="ignore"):
        m = np.where(at["shaped"], at["feature_max"] - (at["feature_max"] - 1) * np.sqrt(a0), 1)
        beta_f = np.where(at["shaped"], at["maintenance_cost_km"] / at["corrective_cost_km"], 1)
        beta_t = np.where(at["shaped"], at["maintenance_cost_km"] / at["preventive_cost_km"], 1)
        k_max = 1 + ((a0 + w) / (ETA * (1 - a0))) ** m / np.maximum(beta_f, beta_t)  # eqs 28-30
    length = at["length_km"] * paying
    fields = {
        "corridor": corridor,
        "existing": np.where(new, 0, table["existing"][corridor]).astype(np.int64),
        "a": a0 * paying,
        "w": w,
        "m": m,
        "beta_f": beta_f,
        "beta_t": beta_t,
        "k_max": k_max,
        "k_high": np.where(paying & curved, k_max, 1.0),
        "maintenance": length * at["maintenance_cost_km"] * curved,
        "preventive": length * at["preventive_cost_km"],
        "corrective": length * at["corrective_cost_km"],
        "per_mw": settings.maintenance.line_loading / table["rating_mw"][corridor],
        **{rate: at[rate] for rate in RATES},
        "curved": curved,
        "new": new,
    }
    layout = [(name, values.dtype) for name, values in fields.items()]
    fleet = np.rec.fromarrays(list(fields.values()), np.dtype(layout, align=True))
    if outside := sorted(set(corridor[chi(fleet, 1.0) <= 0])):
        raise InputError(
            *(
                f"{table.place(row, 'preventive_cost_km')}: the planned-outage curve (eq 31) "
                "is not above 0 here; lower this cost or raise maintenance_cost_km"
                for row in outside
            )
        )
    return fleet
