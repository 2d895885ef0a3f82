"""What of a case the economic model leaves out, where that changes a plan's cost."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tnep.case import Case
from tnep.case.cells import cost_points
from tnep.models.economic.supply import alike
from tnep.network import TOLERANCE_MW
from tnep.network.dispatch import cost_segments, least_output_mw
from tnep.network.hours import Hours
from tnep.network.offers import Market
from tnep.network.opf import Detail
from tnep.rendering.words import some


def _first_slope(case: Case, unit: int) -> float:
    if not case.generators["cost_curve"][unit]:
        return float(case.generators["cost_c1"][unit])
    slopes, ends = cost_segments(case, unit)
    return float(slopes[np.searchsorted(ends, 0, "right") - 1])


def _idle_cost(case: Case, unit: int) -> float:
    """For an hour at 0 MW."""
    if not (curve := case.generators["cost_curve"][unit]):
        return float(np.nan_to_num(case.generators["cost_c0"][unit]))
    (mw, cost), *_ = cost_points(curve)
    left = cost - cost_segments(case, unit)[0][0] * mw
    return float(left) if abs(left) > 1e-9 * abs(cost) else 0.0


def below_least(case: Case, hours: Hours, market: Market, detail: Detail) -> list[str]:
    """The buses of the units that give less than `p_min_mw` in some hour, or would draw power."""
    least, counted, found = least_output_mw(case), hours.weight > 0, []
    for units in (units for units in alike(case, hours) if (least[units] > 0).any()):
        available = hours.shares[:, hours.unit_profile[units]] * hours.unit_mw[units]
        needed = np.minimum(least[units].clip(0), available).sum(axis=1)
        given = detail.taken_mw[:, market.offers["unit"] == units[0]].sum(axis=1)
        found += units[:1] * bool((given < needed - 10 * TOLERANCE_MW)[counted].any())
    for unit in np.flatnonzero(least < 0).tolist():
        slope, lowest = _first_slope(case, unit), detail.price[counted, hours.unit_bus[unit]].min()
        found += [unit] * bool(slope > lowest + 1e-6 * abs(slope))
    return [case.bus_ids[bus] for bus in np.unique(hours.unit_bus[found])]


def omissions(case: Case, details: dict[str, Any]) -> Iterator[str]:
    if below := details["below_least"]:
        yield (
            "This model takes 0 MW as every unit's least output. With p_min_mw in its place, "
            f"the cost may differ, because of units at {some(below, 'bus', 'buses')}."
        )
    if idle := sum(_idle_cost(case, unit) for unit in range(len(case.generators))):
        yield (
            f"The units' costs at 0 MW, {idle:,.6g} an hour as the tables give them, are left "
            "out. They are the same for every plan."
        )
    assumed = ~case.buses.as_given().filled("ens_forced")
    shed_mwh = np.array([bus["shed_mwh"] for bus in details["prices"]]) @ assumed
    priced_by_setting = assumed & case.buses.filled("ens_forced")
    if mwh := shed_mwh + details["cut_mwh"] * priced_by_setting.any():
        yield (
            f"{mwh:,.6g} MWh are shed or cut at buses with no price of their own. Check "
            "defaults.buses.ens_forced, which prices them."
        )
