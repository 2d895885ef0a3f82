"""The contingency table: one dispatch, in the network with the plan and without it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tnep.case import Case
from tnep.network.adequacy import INTACT
from tnep.network.coverage import cut_off
from tnep.problems import Outcome
from tnep.problems.rows import finite
from tnep.review.result import Basis, Overload, Split
from tnep.review.screen import Screen
from tnep.review.snapshot import Snapshot
from tnep.review.worst import Worst
from tnep.underway import one_by_one


def outage_name(case: Case, lost: float) -> str | None:
    return None if lost == INTACT else case.outage_names[int(lost)]


def hour_name(outcome: Outcome, row: int) -> str:
    """Empty where there is only the peak."""
    facets = outcome.facets
    if outcome.case.profiles:
        row = row if len(facets.hourly.demand_mw) > 1 else outcome.case.peak_row
        return f"{outcome.case.row_name(row)} of the profiles"
    return "" if row == facets.peak else f"an hour of {facets.hourly.demand_mw[row].sum():,.1f} MW"


def outages_of(outcome: Outcome, screen: Screen) -> np.ndarray:
    rules = outcome.case.settings.operation
    return screen.outages(outcome.facets.security == "preventive", rules.unit_outages)


def _overloads(case: Case, worst: Worst) -> tuple[Overload, ...]:
    return tuple(
        Overload(outage_name(case, lost), case.corridor_names[int(at)], finite(now), finite(before))
        for lost, at, _, now, before in worst.rows().tolist()
    )


def _splits(case: Case, screens: list[Screen], masks: list[np.ndarray]) -> Iterator[Split]:
    now, before = (s.splits & mask[: len(s.splits)] for s, mask in zip(screens, masks, strict=True))
    outputs = [screen.grid.by_bus(screen.snapshot.output_mw) for screen in screens]
    for lost in np.flatnonzero(now | before).tolist():
        screen, output = screens[not now[lost]], outputs[not now[lost]]
        buses = cut_off(screen.grid, screen.circuits, lost)
        mw = float(screen.snapshot.demand_mw[buses].sum()), float(output[buses].sum())
        ids = tuple(case.bus_ids[bus] for bus in buses)
        yield Split(case.corridor_names[lost], ids, *mw, bool(now[lost]), bool(before[lost]))


def contingencies(outcome: Outcome, snapshot: Snapshot, most_rows: int) -> dict[str, Any]:
    """Fields of a `Check`."""
    case, grid, circuits = outcome.case, outcome.facets.grid, outcome.circuits[0]
    planned = Screen(grid, circuits, snapshot)
    screens = [planned, Screen(grid, grid.existing, snapshot) if outcome.new.any() else planned]
    masks = [outages_of(outcome, screen) for screen in screens]
    staying, relieved = Worst(most_rows, 2), Worst(most_rows, 2)
    blank = np.full(len(circuits), np.nan), np.zeros(len(circuits))

    def loadings(side: int, lost: int) -> tuple[np.ndarray, np.ndarray]:
        return ((lost == INTACT or masks[side][lost]) and screens[side].loadings(lost)) or blank

    for lost in one_by_one([INTACT, *np.flatnonzero(masks[0] | masks[1]).tolist()], "flows"):
        now, over = loadings(0, lost)
        before, was_over = (now, over) if screens[1] is planned else loadings(1, lost)
        staying.add(lost, over > 0, now, now, before)
        relieved.add(lost, (was_over > 0) & (over == 0), before, now, before)
    found = {"overloads": _overloads(case, staying), "relieved": _overloads(case, relieved)}
    output, links = (
        grid.by_bus(planned.snapshot.output_mw),
        np.flatnonzero(grid.link & (circuits > 0)),
    )
    basis = Basis(
        hour=hour_name(outcome, snapshot.row) or "the peak",
        dispatch=snapshot.words,
        load_mw=float(snapshot.demand_mw.sum()),
        output_mw={case.bus_ids[bus]: float(output[bus]) for bus in np.flatnonzero(output)},
        link_mw={case.corridor_names[c]: float(circuits[c] * snapshot.link_mw[c]) for c in links},
        unserved_mw=planned.unserved_mw,
        unserved_without_plan_mw=screens[1].unserved_mw,
        outages=int(masks[0].sum()),
        omitted=staying.omitted + relieved.omitted,
    )
    splits = sorted(_splits(case, screens, masks), key=lambda s: (not s.with_plan, -s.load_mw))
    return found | {"splits": tuple(splits), "basis": basis}
