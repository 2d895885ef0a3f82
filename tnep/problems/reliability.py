"""Reliability as a side of an outcome, and the terms and constraints that a case's settings name.

make_problem("rbts", Term("outage_hours", lambda of: 1e4 * of.reliability.lole))
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from tnep.maintenance import curves
from tnep.network.hybrid import Hybrid
from tnep.problems.outcome import Facets, Operating, Outcome, Shedding
from tnep.problems.problem import Constraint, Term
from tnep.reliability.outcomes import SYSTEM
from tnep.reliability.panel import Panel, Risk
from tnep.reliability.system import Variant

COMPONENTS = ("eic", "eens", "lole", "si")
_UNITS = {"lole": "h/yr", "eens": "MWh/yr", "si": "MW of SI"}
_SEARCH_SECONDS, _FEWEST_EVALUATIONS = 30, 100


class Panels:
    """The states on which a case's plans are judged: over the load curve, and at its peak."""

    def __init__(self, facets: Facets) -> None:
        self._facets = facets

    @cached_property
    def _references(self) -> list[np.ndarray]:
        """A cheap plan that serves the load, two with more built at random, and a generous one."""
        facets, grid = self._facets, self._facets.grid
        prices = facets.case.corridors.get("cost", 1.0)
        hybrid, new = Hybrid(grid, facets[Shedding].limits, prices, False), 0 * grid.max_new
        while (wanted := hybrid.wanted_mw(new[None], np.ones((1, len(new))), 1)[0]).any():
            new[wanted.argmax()] += 1
        draws = np.random.default_rng(0).random((2, len(new))) * np.count_nonzero(grid.max_new)
        more = [0, draws[0] < 3, draws[1] < 10, grid.existing + new > 0]
        return [np.minimum(new + circuits, grid.max_new) for circuits in more]

    @cached_property
    def year(self) -> Panel:
        return Panel(self._facets.case, self._references, at_peak=False)

    @cached_property
    def peak(self) -> Panel:
        if len(set(self._facets.case.curve.load_pu)) == 1:
            return self.year
        return Panel(self._facets.case, self._references, at_peak=True)


def variant_of(outcome: Outcome, plan: int) -> Variant:
    """A plan, with the maintained and loaded rates of its lines in the maintenance model."""
    new = outcome.new[plan]
    if outcome.case.settings.model != "maintenance":
        return Variant(added=new)
    fleet, found = outcome.facets[Operating].system.fleet.view(np.recarray), outcome.operation
    rho = curves.loading(fleet, found.flow_mw[plan, fleet.corridor])
    # A plan that is overloaded has had no k chosen.
    out = curves.rates(fleet, np.maximum(found.k[plan], 1), rho)
    rate, hours = np.full((2, 2, len(new)), np.nan)
    place = fleet.new.astype(int), fleet.corridor
    rate[place], hours[place] = np.maximum(out.permanent_rate, 0), out.permanent_hours
    return Variant(
        added=new, line_rate=rate[0], line_hours=hours[0], new_rate=rate[1], new_hours=hours[1]
    )


class Reliability:
    """`Outcome.reliability`. Every array has a row for each plan, and is found when asked for."""

    def __init__(self, outcome: Outcome, facet: "Reliable") -> None:
        self._outcome, self._facet, self._hours = outcome, facet, outcome.case.curve.hours

    @cached_property
    def _risk(self) -> Risk:
        panel, outcome = self._facet.use("eens"), self._outcome
        systems = (panel.system(variant_of(outcome, plan)) for plan in range(len(outcome)))
        found = [panel.risk(s, plain=outcome.plain, workers=outcome.workers) for s in systems]
        return Risk(*np.swapaxes(np.reshape(found, (len(outcome), 2, -1)), 0, 1))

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
        return self._hours * self._risk.epns[:, -len(self._outcome.case.buses) :]

    @property
    def bus_lole(self) -> np.ndarray:
        return self._hours * self._risk.lolp[:, -len(self._outcome.case.buses) :]

    @property
    def eic(self) -> np.ndarray:
        """Money a year."""
        cost = np.einsum("pb,b->p", self.bus_eens, self._facet.prices)
        return np.maximum(cost, self._facet.least("eic"))

    @cached_property
    def si(self) -> np.ndarray:
        """The MW that the best further circuit would add at peak load (Li et al., eq 19), or 0."""
        panel, outcome = self._facet.use("si"), self._outcome
        found = np.zeros(len(outcome))
        for plan, new in enumerate(outcome.new):
            system = panel.system(variant_of(outcome, plan))
            room = np.flatnonzero(new < outcome.facets.grid.max_new)
            gains = panel.gains(system, room, workers=outcome.workers).sum(axis=1)
            if outcome.plain and len(room):
                # HiGHS prices the winner alone: all of them would take minutes.
                gains = panel.gains(system, room[[gains.argmax()]], plain=True).sum(axis=1)
            found[plan] = gains.max(initial=0)
        return found


class Reliable:
    def __init__(self, facets: Facets) -> None:
        self._facets = facets
        self.used: dict[str, Panel] = {}
        """The panels that components have asked for, under `eens` and `si`."""

    def __call__(self, outcome: Outcome) -> Reliability:
        return Reliability(outcome, self)

    def use(self, name: str) -> Panel:
        panels = self._facets[Panels]
        if name == "si":
            return self.used.setdefault("si", panels.peak)
        return self.used.setdefault("eens", panels.year)

    @cached_property
    def prices(self) -> np.ndarray:
        loaded = self._facets.grid.demand_mw > 0
        return self._facets.case.buses.need("ens_forced", "EIC prices energy by it", loaded)

    def least(self, name: str) -> float:
        """What generation alone causes, which no circuit can mend."""
        case, grid = self._facets.case, self._facets.grid
        prices = self.prices if name == "eic" else None
        alone = self.use(name).generation
        if prices is None:
            mw = {"eens": alone.epns[SYSTEM], "lole": alone.lolp[SYSTEM], "si": 0.0}[name]
            return float(case.curve.hours * mw)
        if case.settings.reliability.curtailment in ("mw", "cost"):
            return float(case.curve.hours * alone.epns[-grid.buses :] @ prices)
        return self.least("eens") * float(prices[grid.demand_mw > 0].min(initial=np.inf))

    def _times(self, name: str) -> int:
        return 1 + int(np.count_nonzero(self._facets.grid.max_new)) * (name == "si")

    @property
    def affordable(self) -> int:
        """About half a minute's evaluations, from the sizes alone so that a run repeats."""
        seconds = sum(panel.seconds_a_plan * self._times(n) for n, panel in self.used.items())
        return max(int(_SEARCH_SECONDS / (seconds or 1e-6)), _FEWEST_EVALUATIONS)


def component(facets: Facets, name: str, weight: float = 1.0, label: str = "") -> Term:
    """One of `COMPONENTS`, times `weight`."""
    least = weight * facets[Reliable].least(name)
    return Term(label or name, lambda of: weight * getattr(of.reliability, name), least=least)


def _cap(facets: Facets, name: str, most: float) -> Constraint:
    def excess(outcome: Outcome) -> np.ndarray:
        values = np.reshape(getattr(outcome.reliability, name), (len(outcome), -1))
        # Rounding must not decide whether a cap is met.
        return np.maximum(values - most - 1e-9, 0).sum(axis=1)

    facets[Reliable].use(name)
    return Constraint(f"max_{name}", excess, unit=_UNITS[name.removeprefix("bus_")])


def reliability_parts(facets: Facets) -> Iterator[Term | Constraint]:
    rules = facets.case.settings.reliability
    for name, weight in facets.case.settings.reliability_weights.items():
        yield component(facets, name, weight, name if name == "eic" else f"{name}_cost")
    for name, most in rules.caps.items():
        yield _cap(facets, name, most)
