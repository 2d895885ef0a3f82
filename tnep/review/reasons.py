"""Why each corridor is built: the plan is priced with one circuit fewer there."""

from collections.abc import Iterator
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from tnep.network import TOLERANCE_MW
from tnep.network.adequacy import INTACT, State
from tnep.network.coverage import cut_off
from tnep.network.plain import SheddingLp
from tnep.problems import Outcome, Problem
from tnep.problems.pricing import totals
from tnep.problems.terms import SECURE
from tnep.review.contingencies import hour_name, outage_name, outages_of
from tnep.review.result import Reason
from tnep.review.screen import Screen, left_by, loadings
from tnep.review.snapshot import snapshot
from tnep.underway import counter

_LAST_RESORT = 1e4
Loadings = tuple[np.ndarray, np.ndarray]


class _LeastOverload(SheddingLp):
    """It sheds only what no overload can save."""

    overload_price = 1.0


class _Causes:
    """Finds the state in which a smaller plan is worst beside the whole one, and what gives way."""

    def __init__(self, problem: Problem, whole: Outcome) -> None:
        self._whole, self._facets, self._grid = whole, whole.facets, whole.facets.grid
        self._model, self._secure = problem.model, SECURE in problem.constraints
        self._snapshot = cache(partial(snapshot, whole))

    @cached_property
    def _lp(self) -> SheddingLp:
        return _LeastOverload(self._grid, elastic=True)

    def _at_best(self, circuits: np.ndarray, state: State) -> Loadings:
        """With the dispatch that the rules allow and that overloads least."""
        (row, lost), limits = state, self._facets.hourly.of(state.row)
        if lost >= len(circuits):
            assert self._facets.unit_outages
            limits = self._facets.unit_outages.limits(row, lost - len(circuits))
        most, left = (
            limits.intact_mw if lost == INTACT else limits.outage_mw,
            left_by(circuits, lost),
        )
        self._lp.emergency = lost != INTACT
        flow = self._lp.solve(left, limits.demand_mw, most, _LAST_RESORT * limits.weights).flow_mw
        loading, excess = loadings(self._grid, flow, lost)
        return loading, excess * (left > 0)

    def _as_planned(self, circuits: np.ndarray, state: State) -> tuple[State, Loadings | None]:
        """With the whole plan's dispatch; after the worst outage, if `state` overloads nothing."""
        screen = Screen(self._grid, circuits, self._snapshot(state.row))
        found = screen.loadings(state.lost)
        if self._facets.security != "preventive" or (found and found[1].any()):
            return state, found
        most = 0.0
        for lost in np.flatnonzero(outages_of(self._whole, screen)[: len(circuits)]).tolist():
            if (each := screen.loadings(lost)) and each[1].max() > most:
                state, found, most = State(state.row, lost), each, each[1].max()
        return state, found

    @cached_property
    def _costs_by_row(self) -> np.ndarray:
        flow = self._model.optimal_flow()
        assert flow
        return flow.costs_by_row(self._whole.circuits)[0]

    def _state(self, fewer: Outcome, plan: int, pays: bool) -> tuple[State, float] | None:
        """And the MW shed in it."""
        whole, model = self._whole, self._model
        before, after = (np.ravel(model.intact.violation(of)) for of in (whole, fewer))
        if after[plan] > before[0] * (1 + 1e-7):
            if model.fixed_dispatch or model.sheds:
                return State(self._facets.peak, INTACT), 0.0
            return State(fewer.verdict.intact_row[plan], INTACT), fewer.shortfall.intact_mw[plan]
        if self._secure:
            mw = fewer.shortfall.outage_mw[plan]
            if (rise := mw - whole.shortfall.outage_mw[0]).max() > TOLERANCE_MW:
                lost = int(rise.round(7).argmax())
                return State(fewer.verdict.outage_row[plan, lost], lost), mw[lost]
        if flow := model.optimal_flow():
            rise = flow.costs_by_row(fewer.circuits[[plan]])[0] - self._costs_by_row
            matters = rise.max() > 1e-7 * np.abs(self._costs_by_row).max()
            return (State(int(rise.argmax()), INTACT), 0.0) if matters else None
        if pays:
            mw = model.outage_mw(fewer)[plan]
            if (rise := mw - model.outage_mw(whole)[0]).max() > TOLERANCE_MW:
                return State(self._facets.peak, lost := int(rise.round(7).argmax())), mw[lost]
        return None

    def of(self, fewer: Outcome, plan: int, corridor: int, pays: bool) -> dict[str, Any]:
        """Fields of a `Reason`. A circuit `pays` if the plan is worse without it."""
        if not (failure := self._state(fewer, plan, pays)):
            return {}
        (state, shed_mw), circuits, case, grid = (
            failure,
            fewer.circuits[plan],
            fewer.case,
            self._grid,
        )
        intact, of_line = state.lost == INTACT, 0 <= state.lost < len(circuits)
        buses = np.zeros(0, int)
        if intact or of_line:
            before, lost = (self._whole.circuits[0], corridor) if intact else (circuits, state.lost)
            buses = cut_off(grid, before, lost)
        demand, before, after, _ = self._facets.hourly.of(state.row)
        lacking = (demand - (before if intact else after))[buses].sum()
        held = of_line and self._facets.security == "preventive" and self._secure
        if len(buses) and shed_mw and lacking >= shed_mw - TOLERANCE_MW:
            found = None
        elif held or self._model.sheds or (intact and self._model.fixed_dispatch):
            state, found = self._as_planned(circuits, state)
        else:
            found = self._at_best(circuits, state)
        loading, excess = found or np.zeros((2, len(circuits)))
        over = np.flatnonzero(excess)
        over = over[np.argsort(-loading[over].round(9), kind="stable")]
        return {
            "outage": outage_name(case, state.lost),
            "limits": tuple(case.corridor_names[c] for c in over),
            "loadings": tuple(loading[over].tolist()),
            "overload_mw": float((excess * left_by(circuits, state.lost))[over[:1]].sum()),
            "cut_off": tuple(case.bus_ids[bus] for bus in buses),
            "shed_mw": float(shed_mw),
            "hour": hour_name(fewer, state.row) * (len(self._facets.hourly.demand_mw) > 1),
        }


def _rank(priced: dict[str, Any]) -> tuple[float, float]:
    return sum(priced["violations"].values()), priced["total_cost"]


def reasons(problem: Problem, whole: Outcome, corridors: np.ndarray) -> Iterator[Reason]:
    """For these of the corridors that one plan builds on. Their `words` are left empty."""
    whole, workers = Outcome(whole.facets, whole.new, whole.k), whole.workers
    causes, step = _Causes(problem, whole), 4 * workers
    rank = _rank(next(totals(problem, whole))) if len(corridors) else (0.0, 0.0)
    with counter("circuits", len(corridors)) as count:
        for count.done in range(0, len(corridors), step):
            some = corridors[count.done : count.done + step]
            new = whole.new - (np.arange(whole.new.size) == some[:, None])
            k = None if whole.k is None else whole.k.repeat(len(some), axis=0)
            fewer = Outcome(whole.facets, new, k, workers=workers)
            for plan, priced in enumerate(totals(problem, fewer)):
                found = causes.of(fewer, plan, some[plan], _rank(priced) > rank)
                del priced["violations"]
                yield Reason(whole.case.corridor_names[some[plan]], **priced, **found)
