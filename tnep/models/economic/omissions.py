"""What of a case the economic model leaves out, where that changes a plan's cost."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tnep.case import Case
from tnep.case.cells import cost_points
from tnep.network.dispatch import cost_segments, least_output_mw
from tnep.network.hours import Hours
from tnep.rendering.words import some


def _slope(case: Case, unit: int, mw: float) -> float:
    """Its marginal cost just below `mw` of its size in year 0, or just above 0."""
    units = case.generators
    if units["cost_curve"][unit]:
        slopes, ends = cost_segments(case, unit)
        return float(slopes[np.searchsorted(ends, max(mw, 1e-9)) - 1])
    return float(units["cost_c1"][unit] + 2 * np.nan_to_num(units["cost_c2"][unit]) * max(mw, 0))


def _idle_cost(case: Case, unit: int) -> float:
    """For an hour at 0 MW."""
    if not (curve := case.generators["cost_curve"][unit]):
        return float(np.nan_to_num(case.generators["cost_c0"][unit]))
    (mw, cost), *_ = cost_points(curve)
    left = cost - _slope(case, unit, 0) * mw
    return float(left) if abs(left) > 1e-9 * abs(cost) else 0.0


def omissions(case: Case, hours: Hours, prices: list[dict[str, Any]]) -> Iterator[str]:
    """A unit that costs more at its least output than its bus's price would have gone below it."""
    units, below = case.generators, dict[str, None]()
    for unit in np.flatnonzero(least_output_mw(case)).tolist():
        bus, slope = prices[hours.unit_bus[unit]], _slope(case, unit, units["p_min_mw"][unit])
        if slope > bus["lowest_price"] + 1e-6 * abs(slope):
            below[bus["bus"]] = None
    if below:
        yield (
            "This model takes 0 MW as every unit's least output. With p_min_mw in its place, "
            f"the cost may differ, because of units at {some(list(below), 'bus', 'buses')}."
        )
    if idle := sum(_idle_cost(case, unit) for unit in range(len(units))):
        yield (
            f"The units' costs at 0 MW, {idle:,.6g} an hour as the tables give them, are left "
            "out. They are the same for every plan."
        )
    assumed = ~case.buses.as_given().filled("ens_forced")
    if mwh := sum(bus["shed_mwh"] for bus, blank in zip(prices, assumed, strict=True) if blank):
        yield (
            f"{mwh:,.6g} MWh are shed at buses with no price of their own. Check "
            "defaults.buses.ens_forced, which prices them."
        )
