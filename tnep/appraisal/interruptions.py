"""The interruption cost of each alternative at each load, all on the same outage states."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tnep.appraisal.options import Alternative, Damage, WorthFile
from tnep.case import Case, make_case, parse_plan
from tnep.errors import InputError, gathering, suggest
from tnep.reliability.compare import Comparison, Unit, Variant, compare
from tnep.reliability.curtailment.hourly import make_engine
from tnep.reliability.indices.jackknife import Uncertain

BASE = "base"


class Loss(NamedTuple):
    """A year's interruptions. `saving_error` is that of the base system's EIC less this one."""

    eic: float
    eens: float | None = None
    eic_error: float = 0.0
    eens_error: float = 0.0
    saving_error: float = 0.0
    upper_bound: bool = False


def _unknown_buses(case: Case, place: str, buses: Iterable[str]) -> list[str]:
    missing = [bus for bus in buses if bus not in case.bus_ids]
    return [f"{place}: no bus '{bus}'; {suggest(bus, case.bus_ids)}" for bus in missing]


def _with_corridors(case: Case, alternatives: Sequence[Alternative]) -> Case:
    rows = [
        circuit.model_dump(exclude={"count", "cost"}, exclude_none=True)
        | {"existing": 0, "max_new": circuit.count, "cost": circuit.cost or 0}
        for alternative in alternatives
        for circuit in alternative.circuits
    ]
    if not rows:
        return case
    data = case.to_dict()
    data["corridors"] += rows
    return replace(case, corridors=make_case(**data).corridors)


def investment(alternative: Alternative, case: Case | None) -> float:
    """The given cost, or else the sum of the parts'."""
    if alternative.cost is not None:
        return alternative.cost
    costs = [unit.cost for unit in alternative.units]
    costs += [None if c.cost is None else c.cost * c.count for c in alternative.circuits]
    if case is not None:
        new = parse_plan(case, alternative.plan)
        costs += (new * case.corridors["cost"])[new > 0].tolist()
    total = float(np.array(costs or [None], dtype=float).sum())
    if np.isnan(total):
        raise InputError(
            f"'{alternative.name}': a cost is missing; give it one, or each of its parts"
        )
    return total


class Interruptions:
    def __init__(self, case: Case, file: WorthFile, **options: Any) -> None:
        """`options` are those of `compare`."""
        self._options = options
        problems = _unknown_buses(case, "damage", (b for d in file.damage for b in d.buses))
        plans = {}
        for name, option in ((BASE, file.base), *((a.name, a) for a in file.alternatives)):
            own: list[str] = []
            with gathering(own):
                plans[name] = parse_plan(case, option.plan)
                if isinstance(option, Alternative):
                    ends = [bus for c in option.circuits for bus in (c.from_bus, c.to_bus)]
                    own += _unknown_buses(case, "circuits", ends)
                    own += _unknown_buses(case, "units", (unit.bus for unit in option.units))
            problems += (f"{file.name}, '{name}', {problem}" for problem in own)
        rest = next((damage for damage in file.damage if not damage.buses), None)
        named = {bus: damage for damage in file.damage for bus in damage.buses}
        self._damage: list[Damage | None] = [named.get(bus, rest) for bus in case.bus_ids]
        rated = np.array([d is None for d in self._damage]) & (case.grown.buses["load_mw"] > 0)
        why = "it prices an interruption, unless the worth file gives a damage function"
        with gathering(problems):
            self._rate = case.buses.need("ens_forced", why, rated)
        if problems:
            raise InputError(*problems)

        self.case = _with_corridors(case, file.alternatives)
        owners = [(a.name, c.count) for a in file.alternatives for c in a.circuits]
        units = {a.name: a.units for a in file.alternatives}
        self._variants = {
            name: Variant(
                added=np.r_[
                    plans[BASE] + plan * (name != BASE),
                    [count * (owner == name) for owner, count in owners],
                ].astype(np.int64),
                units=tuple(Unit(**u.model_dump(exclude={"cost"})) for u in units.get(name, ())),
            )
            for name, plan in plans.items()
        }
        if file.damage:
            engine = make_engine(self.case, list(self._variants.values()))
            if not all(map(engine.has_frequency, engine.systems)):
                raise InputError(
                    f"{file.name}, damage: it needs each interruption's duration; give repair "
                    "times for all that can fail and a peak or hourly load, or use ens_forced"
                )
        self.comparisons: list[tuple[str, int, bool]] = []
        """The method, the number of states and whether it converged, for each call."""

    def _eic(self, found: Comparison, variant: int) -> Uncertain:
        """sum(EENS_k * rate_k). A damage function c gives the rate c(LOLD_k) / LOLD_k."""
        eens = found.by_bus("eens", variant)
        rate = np.tile(self._rate, (1 + len(eens.others), 1))
        if any(self._damage):
            hours = np.ones(rate.shape)
            # With no failure seen there is only a ceiling on EENS, and no duration.
            if not found.indices(variant).eens.upper_bound:
                lold = found.by_bus("lold", variant)
                hours = np.vstack([lold.value, lold.others])
            for bus, damage in enumerate(self._damage):
                if damage:
                    rate[:, bus] = damage.per_mwh(hours[:, bus])
        return Uncertain(
            eens.value @ rate[0], (eens.others * rate[1:]).sum(axis=1), eens.bound @ rate[0]
        )

    def __call__(self, wanted: Iterable[tuple[str, float]]) -> dict[tuple[str, float], Loss]:
        """For each (alternative, load increment), and for the base system at the same loads."""
        pairs = list(dict.fromkeys(p for name, up in wanted for p in ((BASE, up), (name, up))))
        variants = [replace(self._variants[name], load_scale=1 + up) for name, up in pairs]
        found = compare(self.case, variants, frequency=any(self._damage), **self._options)
        self.comparisons.append((found.method, found.states, found.converged))
        eic, losses = {}, {}
        for n, (name, up) in enumerate(pairs):
            eic[name, up] = own = self._eic(found, n)
            eens = found.indices(n).eens
            losses[name, up] = Loss(
                eic=max(float(own.value), 0.0),
                eens=eens.value,
                eic_error=float(own.error),
                eens_error=eens.error,
                saving_error=float((eic[BASE, up] - own).error) * (name != BASE),
                upper_bound=eens.upper_bound,
            )
        return losses
