"""From an estimator to named indices with their units and errors."""

from dataclasses import replace

import numpy as np

from tnep.reliability.curtailment.consequences import EPNS, LOLF, LOLP, SYSTEM
from tnep.reliability.indices.estimator import Estimator
from tnep.reliability.indices.jackknife import Uncertain
from tnep.reliability.result import Estimate, Indices

_ROUNDING_AN_HOUR = 1e-12
_UNITS = {
    "lolp": "",
    "lole": "h/yr",
    "epns": "MW",
    "eens": "MWh/yr",
    "lolf": "/yr",
    "lold": "h",
    "eic": "{money}/yr",
    "iear": "{money}/MWh",
}


class Figures:
    """One variant's indices, each an `Uncertain` over the nodes."""

    def __init__(
        self, estimator: Estimator, variant: int = 0, *, generation_only: bool = False
    ) -> None:
        engine, system = estimator.engine, estimator.engine.systems[variant]
        self._money = engine.case.settings.money
        self._sampled = estimator.states * estimator.sampled
        self.means = means = estimator.means(variant)
        known = generation_only or estimator.complete or estimator.failures[variant]
        self.upper_bound = not known
        if generation_only:
            exact = estimator.exact(variant)[0]
            self.means = means = Uncertain(exact, means.others[:0], 0 * exact)
            self._sampled = 0
        elif self.upper_bound:
            most = np.maximum(means.value, 0) + means.bound
            most += estimator.sampled * estimator.unseen * estimator.ceiling(variant)
            self.means = means = Uncertain(most, 0 * means.others + most, most)
        hours, nodes = engine.levels.hours, engine.nodes
        self._hours = hours
        self.by_name = found = {"epns": means[EPNS, :], "eens": means[EPNS, :] * hours}
        if engine.indices > LOLP:
            found |= {"lolp": means[LOLP, :], "lole": means[LOLP, :] * hours}
        if engine.indices > LOLF and engine.has_frequency(system) and not self.upper_bound:
            # Where load is always curtailed the frequency is rounding, and LOLD would be absurd.
            real = means.value[LOLF] > _ROUNDING_AN_HOUR * means.value[LOLP]
            found["lolf"] = replace(means, value=means.value * real)[LOLF, :] * hours
            found["lold"] = found["lole"] / found["lolf"]
        buses = engine.case.buses
        if buses.filled("ens_forced")[system.load_mw > 0].all():
            by_bus = found["eens"][nodes.first_bus :] * buses.get("ens_forced", 0.0)
            found["eic"] = by_bus.linear(nodes.total)
            if not self.upper_bound:
                found["iear"] = found["eic"] / found["eens"]

    def unit(self, name: str) -> str:
        return _UNITS[name].format(money=self._money)

    def estimate(self, figure: Uncertain, unit: str) -> Estimate:
        """Of something that cannot be negative."""
        value, error = float(figure.value), float(figure.error)
        if self._sampled:
            # Where the controls explain every state drawn, the spread is 0 but the doubt is not.
            error = max(error, abs(value) / self._sampled)
        return Estimate(max(0.0, value), error, unit, self.upper_bound and value > 0)

    def at(self, node: int = SYSTEM) -> Indices:
        found = {
            name: self.estimate(figure[node], self.unit(name))
            for name, figure in self.by_name.items()
        }
        for name, most in (("lolp", 1.0), ("lole", self._hours)):
            if name in found:
                found[name] = replace(found[name], value=min(found[name].value, most))
        for ratio, divisor in (("lold", "lolf"), ("iear", "eens")):
            if ratio in found and not found[divisor].value:
                del found[ratio]
        return Indices(**found)
