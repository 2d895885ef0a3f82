"""Where a plan lacks circuits: at the peak, in its worst hour, or for some kind of outage."""

from functools import cached_property, lru_cache

import numpy as np

from tnep.network import TOLERANCE_MW
from tnep.network.adequacy import Adequacy
from tnep.network.hybrid import Hybrid
from tnep.problems.problem import Problem
from tnep.problems.terms import SECURE

_TELLING = 12


class Repairs:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._facets = problem, problem.facets
        self._secure = SECURE in problem.constraints
        serves = problem.model.intact in problem.constraints and not problem.model.sheds
        self._beyond_the_peak = serves and not self._facets.adequacy.simple
        self._remembered = lru_cache(2000)(self._worst_hour)

    @cached_property
    def _hybrid(self) -> Hybrid:
        facets, outages = self._facets, self._secure and self._facets.security == "corrective"
        return Hybrid(facets.grid, facets.limits, self._problem.per_circuit, outages)

    @cached_property
    def telling(self) -> Adequacy | None:
        """Of many hours, the few in which the network as it stands is worst. They are quick."""
        if not (self._beyond_the_peak and self._facets.adequacy.rows > 3 * _TELLING):
            return None
        facets = self._facets
        rows = [facets.peak, *(s.row for s in facets.adequacy.failures(facets.grid.existing))]
        return facets.adequacy.within(np.array([*dict.fromkeys(rows)][:_TELLING]))

    def may_serve(self, new: np.ndarray) -> np.ndarray:
        """Whether each plan serves the `telling` hours."""
        assert self.telling
        intact, outages = self.telling.judge(self._facets.grid.existing + new).shortfall
        return np.maximum(intact, self._secure * outages.max(axis=1, initial=0)) <= TOLERANCE_MW

    def _worst_hour(self, adequacy: Adequacy, plan: bytes) -> tuple[int, np.ndarray] | None:
        """Its row and, under preventive N-1, the MW that each circuit would save there."""
        circuits = self._facets.grid.existing + np.frombuffer(plan, np.int64)
        ((intact,), (outages,)), (intact_row,), (outage_row,) = adequacy.judge(circuits[None])
        outages = outages[: len(circuits)]
        if self._secure and outages.max() > TOLERANCE_MW >= intact:
            row = outage_row[outages.argmax()]
        elif intact > TOLERANCE_MW:
            row = intact_row
        else:
            return None
        if not (self._secure and adequacy.security == "preventive"):
            return row, np.zeros(len(circuits))
        return row, adequacy.secure_flow.within(np.array([row])).explain(circuits)[1].gain

    def _in_the_worst_hour(
        self, adequacy: Adequacy, new: np.ndarray, markup: np.ndarray
    ) -> np.ndarray:
        if not (worst := self._remembered(adequacy, new.tobytes())):
            return np.zeros(len(new))
        wanted = self._hybrid.wanted_mw(new[None], markup[None], 1, adequacy.hourly.of(worst[0]))[0]
        if not wanted.any():  # The one circuit that saves most for its cost.
            gain = worst[1] * (new < self._facets.grid.max_new) * (worst[1] > TOLERANCE_MW)
            best = np.argmax(gain / (markup * np.maximum(self._problem.per_circuit, 1e-9)))
            wanted[best] = gain[best]
        return wanted

    @cached_property
    def _unit_hybrid(self) -> Hybrid:
        facets = self._facets
        return Hybrid(facets.grid.after_outage, facets.limits, self._problem.per_circuit, False)

    def _without_the_worst_unit(
        self, adequacy: Adequacy, new: np.ndarray, markup: np.ndarray
    ) -> np.ndarray:
        failures = adequacy.failures(self._facets.grid.existing + new)
        for row, lost in (state for state in failures if state.lost >= len(new)):
            assert adequacy.units
            limits = adequacy.units.limits(row, lost - len(new))
            if (wanted := self._unit_hybrid.wanted_mw(new[None], markup[None], 1, limits)).any():
                return wanted[0]
        return np.zeros(len(new))

    def wanted_mw(self, new: np.ndarray, markup: np.ndarray, workers: int) -> np.ndarray:
        """By plan and corridor; all 0 for a plan that lacks nothing. Prices are times `markup`."""
        if self._problem.model.sheds:
            return np.zeros(new.shape)
        wanted = self._hybrid.wanted_mw(new, markup, workers)
        hours = (self.telling, self._facets.adequacy) if self._beyond_the_peak else ()
        for adequacy in filter(None, hours):
            for plan in np.flatnonzero(~wanted.any(axis=1)):
                wanted[plan] = self._in_the_worst_hour(adequacy, new[plan], markup[plan])
        if self._secure and (adequacy := self._facets.adequacy).units:
            for plan in np.flatnonzero(~wanted.any(axis=1)):
                wanted[plan] = self._without_the_worst_unit(adequacy, new[plan], markup[plan])
        return wanted
