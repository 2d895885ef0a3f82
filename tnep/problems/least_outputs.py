"""Free dispatch lets every unit give 0 MW, and no less. This says where `p_min_mw` would matter."""

from collections.abc import Iterator

import numpy as np

from tnep.errors import doubt
from tnep.network import TOLERANCE_MW
from tnep.network.adequacy import Adequacy
from tnep.network.dispatch import least_output_mw
from tnep.network.grid import LARGE_FROM
from tnep.network.plain import Contingencies
from tnep.problems.outcome import Outcome
from tnep.rendering.words import in_mw

_CHEAPER_PLANS, _MOST_BUSES = 10, 20_000
"""To try, and in all of those together."""


def _violation_mw(
    outcome: Outcome, least_mw: np.ndarray, security: str, new: np.ndarray
) -> np.ndarray:
    """Of each plan, if the units' outputs ran from `least_mw`: that much is a fixed injection."""
    facets, hourly = outcome.facets, outcome.facets.hourly
    if len(hourly.demand_mw) > 1:
        floor = facets.hours.by_bus(np.minimum(least_mw, facets.hours.available_mw()))
    else:
        floor = facets.grid.by_bus(np.minimum(least_mw, facets.grid.unit_mw))
    demand, *most = (mw - floor for mw in hourly[:3])
    limits = hourly._replace(demand_mw=demand, intact_mw=most[0].clip(0), outage_mw=most[1].clip(0))
    adequacy = Adequacy(facets.grid, limits, security)
    # A few small LPs are not worth compiling for.
    few = adequacy.simple and security == "none" and facets.grid.buses < LARGE_FROM
    lps = Contingencies(facets.grid, limits.of(0)) if few else None
    intact, outages = adequacy.judge(facets.grid.existing + new, lps=lps).shortfall
    return intact + outages.sum(axis=1)


def least_output_notes(outcome: Outcome) -> Iterator[str]:
    case, security, new = outcome.case, outcome.facets.security, outcome.new
    least = least_output_mw(case)
    if case.settings.operation.dispatch != "free" or not least.any():
        return
    intact, outages = outcome.shortfall
    feasible = max(intact.max(), outages.max()) <= TOLERANCE_MW
    # After an outage a unit may trip, so corrective N-1 asks nothing of its least output.
    before = "none" if security == "corrective" else security
    mw = _violation_mw(outcome, least, before, new)[0] if feasible and (least > 0).any() else 0
    if mw > 10 * TOLERANCE_MW:
        yield doubt(
            "Free dispatch lets units stop, and this answer needs that: if they must run at "
            f"p_min_mw or more, {in_mw(mw)} cannot be placed. To plan for that, set "
            "operation.dispatch to economic or fixed."
        )
    if (least < 0).any() and (new.any() or not feasible):
        most = min(_CHEAPER_PLANS, _MOST_BUSES // len(case.buses))
        fewer = [new[0] - (np.arange(new.size) == c) for c in np.flatnonzero(new)[:most]]
        plans = np.unique([0 * new[0], *fewer], axis=0) if feasible else new
        for rule in dict.fromkeys(["none", security]):  # Most fail the quicker test.
            plans = plans[_violation_mw(outcome, least.clip(max=0), rule, plans) <= TOLERANCE_MW]
            if not len(plans):
                return
        if (_violation_mw(outcome, 0 * least, security, plans) > TOLERANCE_MW).any():
            yield doubt(
                "Free dispatch lets no unit draw power. If those with a negative p_min_mw did, "
                f"{'a cheaper' if feasible else 'this'} plan would be feasible. To let them, give "
                "them a negative p_fixed_mw and set operation.dispatch = fixed."
            )
