"""Which hours and outages a plan was judged in, where that is not simply the peak and all."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tnep.network import TOLERANCE_MW
from tnep.network.adequacy import Adequacy
from tnep.network.coverage import covered, securable, splitting
from tnep.problems.evaluation import CorridorRow
from tnep.problems.outcome import Outcome
from tnep.rendering.words import some

_NOTES = {
    "left_out": "Preventive N-1 leaves out the outages of links and those that split the network, "
    "which no fixed dispatch survives",
    "exempt": "With operation.radials = exempt, N-1 leaves out the outages that split the network",
    "unsecured": "N-1 leaves out the outages with secured = no",
    "unmonitored": "N-1 lifts the limits with monitored = no",
}


def hour_scope(outcome: Outcome, shown: int) -> dict[str, Any]:
    case = outcome.case
    return (
        {"rows": len(case.profiles.hours), "shown": case.row_name(shown)} if case.profiles else {}
    )


def _doubled_spurs(outcome: Outcome, rows: Sequence[CorridorRow]) -> np.ndarray:
    """Where a second circuit is built that is the only other way in, and one carries the flow."""
    grid, circuits = outcome.facets.grid, outcome.circuits[0]
    light = {row.corridor for row in rows if row.loading <= 0.5 + 1e-9}
    doubled = (outcome.new[0] > 0) & np.isin(outcome.case.corridor_names, list(light))
    doubled &= (circuits == 2) & grid.secured
    doubled &= splitting(grid, circuits - doubled)
    if doubled.any() and (adequacy := outcome.facets.adequacy).rows > 1:  # The rows show one hour.
        plans = circuits - np.diag(doubled)[doubled]
        shed_mw = Adequacy(grid, adequacy.hourly, "none").judge(plans).shortfall.intact_mw
        doubled[doubled] = shed_mw <= outcome.shortfall.intact_mw[0] + 10 * TOLERANCE_MW
    return doubled


def outage_scope(outcome: Outcome, rows: Sequence[CorridorRow]) -> dict[str, list[str]]:
    """Corridors by name. Preventive N-1 always has `left_out`; an empty other key is left out."""
    case, grid, circuits = outcome.case, outcome.facets.grid, outcome.circuits[0]
    if (security := outcome.facets.security) == "none":
        return {}
    masks = {"unsecured": ~grid.secured, "unmonitored": case.corridors["monitored"] == "no"}
    if security == "preventive":
        masks["left_out"] = grid.secured & ~securable(grid, circuits)
    elif grid.exempt:
        masks["exempt"] = grid.secured & ~covered(grid, circuits)
    else:
        masks["doubled_spurs"] = _doubled_spurs(outcome, rows)
    names = np.array(case.corridor_names)
    found = {key: names[mask & (circuits > 0)].tolist() for key, mask in masks.items()}
    return {key: listed for key, listed in found.items() if listed or key == "left_out"}


def scope_notes(details: dict[str, Any]) -> Iterator[str]:
    for key, words in _NOTES.items():
        if details.get(key):
            yield f"{words}: {some(details[key], 'corridor', 'corridors', most=30)}."
