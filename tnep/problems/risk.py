"""The reliability indices of a batch of plans, all judged on the same states."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from tnep.network import Grid
from tnep.network.grid import LARGE_FROM
from tnep.network.hybrid import Hybrid
from tnep.problems.facets import Facets
from tnep.reliability.curtailment.consequences import SYSTEM
from tnep.reliability.states.common import CommonStates, Risk
from tnep.reliability.system.components import Variant


class States:
    """The states on which a case's plans are judged: over the load curve, and at its peak."""

    def __init__(self, facets: Facets) -> None:
        self.facets = facets

    @cached_property
    def _references(self) -> list[np.ndarray]:
        """A cheap plan that serves the load, two with more built at random, and a generous one."""
        facets, grid = self.facets, self.facets.grid
        prices = facets.case.corridors.get("cost", 1.0)
        hybrid, new = Hybrid(grid, facets.limits, prices, False), 0 * grid.max_new
        while (wanted := hybrid.wanted_mw(new[None], np.ones((1, len(new))), 1)[0]).any():
            # A large network lacks circuits in many places at once, and each LP is dear.
            count = 1 + np.count_nonzero(wanted) // 3 * (grid.buses >= LARGE_FROM)
            new[np.argsort(-wanted, kind="stable")[:count]] += 1
        draws = np.random.default_rng(0).random((2, len(new))) * np.count_nonzero(grid.max_new)
        more = [0, draws[0] < 3, draws[1] < 10, grid.existing + new > 0]
        return [np.minimum(new + circuits, grid.max_new) for circuits in more]

    @cached_property
    def year(self) -> CommonStates:
        return CommonStates(self.facets.case, self._references, at_peak=False)

    @cached_property
    def peak(self) -> CommonStates:
        if not self.facets.case.varies:
            return self.year
        return CommonStates(self.facets.case, self._references, at_peak=True)


class Reliable:
    """A problem has this facet once any of its parts has asked for a reliability index."""

    def __init__(self, facets: Facets) -> None:
        self.facets = facets
        self.used: dict[str, CommonStates] = {}
        """The states that components have asked for, under `eens` and `si`."""

    def use(self, name: str) -> CommonStates:
        states = self.facets[States]
        if name == "si":
            return self.used.setdefault("si", states.peak)
        return self.used.setdefault("eens", states.year)

    @cached_property
    def prices(self) -> np.ndarray:
        loaded = Grid.from_case(self.facets.case).demand_mw > 0
        return self.facets.case.buses.need("ens_forced", "EIC prices energy by it", loaded)

    def least(self, name: str) -> float:
        """What generation alone causes, which no circuit can mend."""
        case, grid = self.facets.case, self.use(name).engine.grid
        prices = self.prices if name == "eic" else None
        alone = self.use(name).generation
        if prices is None:
            mw = {"eens": alone.epns[SYSTEM], "lole": alone.lolp[SYSTEM], "si": 0.0}[name]
            return float(case.hours * mw)
        if case.settings.reliability.curtailment in ("mw", "cost"):
            return float(case.hours * alone.epns[-grid.buses :] @ prices)
        return self.least("eens") * float(prices[grid.demand_mw > 0].min(initial=np.inf))


class Risks:
    """`Outcome.reliability`. Every array has a row for each plan, and is found when asked for."""

    def __init__(
        self,
        facet: Reliable,
        variant: Callable[[int], Variant],
        plans: int,
        plain: bool,
        workers: int,
        seconds: float,
    ) -> None:
        self._facet, self._variant, self._plans = facet, variant, range(plans)
        self._plain, self._workers, self._seconds = plain, workers, seconds
        self._grid, self._hours = facet.facets.grid, facet.facets.case.hours

    @cached_property
    def _risk(self) -> Risk:
        states = self._facet.use("eens")
        systems = (states.system(self._variant(plan)) for plan in self._plans)
        risk = partial(states.risk, plain=self._plain, workers=self._workers, seconds=self._seconds)
        found = [*map(risk, systems)]
        return Risk(*np.swapaxes(np.reshape(found, (len(found), 2, -1)), 0, 1))

    @property
    def eens(self) -> np.ndarray:
        """MWh a year."""
        return np.maximum(self._hours * self._risk.epns[:, SYSTEM], self._facet.least("eens"))

    @property
    def lole(self) -> np.ndarray:
        """Hours a year."""
        return np.maximum(self._hours * self._risk.lolp[:, SYSTEM], self._facet.least("lole"))

    @property
    def bus_eens(self) -> np.ndarray:
        """A column for each of `case.bus_ids`, as has `bus_lole`."""
        return self._hours * self._risk.epns[:, -self._grid.buses :]

    @property
    def bus_lole(self) -> np.ndarray:
        return self._hours * self._risk.lolp[:, -self._grid.buses :]

    @property
    def eic(self) -> np.ndarray:
        """Money a year."""
        cost = np.einsum("pb,b->p", self.bus_eens, self._facet.prices)
        return np.maximum(cost, self._facet.least("eic"))

    @cached_property
    def si(self) -> np.ndarray:
        """The MW that the best further circuit would add at peak load (Li et al., eq 19), or 0."""
        states, found = self._facet.use("si"), np.zeros(len(self._plans))
        for plan, variant in enumerate(map(self._variant, self._plans)):
            system = states.system(variant)
            room = np.flatnonzero(variant.added < self._grid.max_new)
            gains = states.gains(system, room, workers=self._workers).sum(axis=1)
            if self._plain and len(room):
                # HiGHS prices the winner alone: all of them would take minutes.
                gains = states.gains(system, room[[gains.argmax()]], plain=True).sum(axis=1)
            found[plan] = gains.max(initial=0)
        return found
