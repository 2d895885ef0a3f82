"""Reliability added to any model: as terms, as caps, and assessed again for the result.

make_problem("rbts", Term("outage_hours", lambda of: 1e4 * of.reliability.lole))
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from tnep.case.idle import OUTAGE_DATA
from tnep.errors import doubt, listening
from tnep.problems.facets import Facets
from tnep.problems.model import Aspect, Effort, affordable
from tnep.problems.outcome import Outcome
from tnep.problems.risk import Reliable
from tnep.problems.terms import Constraint, Term, construction, measure
from tnep.reliability.assess import NEVER_FAIL, assess_with
from tnep.reliability.curtailment.hourly import make_engine
from tnep.reliability.options import Options
from tnep.reliability.result import Assessment, Estimate
from tnep.reliability.sensitivity import rank_variant
from tnep.reliability.states.monte_carlo import FEWEST_STATES
from tnep.results import NO_OUTAGE_DATA

COMPONENTS = ("eic", "eens", "lole", "si")
_UNITS = {"lole": "h/yr", "eens": "MWh/yr", "si": "MW of SI"}
_SI_STATES = 4000
_MATTERS = 0.1
"""The share by which a plan's cost may be out without a warning."""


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


def priced(facets: Facets, *names: str) -> Iterator[Term]:
    """The terms of those components to which the case gives a weight."""
    for name, weight in facets.case.settings.reliability_weights.items():
        if name in names:
            yield component(facets, name, weight, name if name == "eic" else f"{name}_cost")


def capped(facets: Facets) -> Iterator[Constraint]:
    return (_cap(facets, *cap) for cap in facets.case.settings.reliability.caps.items())


def _estimates(name: str, fresh: Assessment, si: Estimate | None) -> list[Estimate]:
    if name == "si":
        return [si] if si else []
    places = fresh.buses.values() if name.startswith("bus_") else [fresh.system]
    return [getattr(place, name.removeprefix("bus_")) for place in places]


def _misjudged(
    name: str, weight: float, judged: float, fresh: Estimate, outcome: Outcome
) -> Iterator[str]:
    """The states may be too few, or the search may have learned them by heart."""
    building = sum(measure(t.name, t.cost, outcome)[0] for t in construction(outcome.case))
    missed = abs(fresh.value - judged)
    matters = weight * missed > _MATTERS * (building + weight * judged)
    if matters and missed > 3 * fresh.error and not fresh.upper_bound:
        yield doubt(
            f"The total cost is in doubt: it counts an {name.upper()} of {judged:,.4g} from the "
            f"search's states, but fresh ones give {fresh}. Raise reliability.states."
        )


class AddedReliability(Aspect):
    reads = (*OUTAGE_DATA, "load.curve", "reliability.*")
    bound_note = "reliability is judged on the same states as in the search"
    front_note = (
        "The front's plans are all judged on the search's own states, so they compare well "
        "but carry no error. tnep reliability --plan assesses one on fresh states."
    )

    def __init__(self, facets: Facets) -> None:
        super().__init__(facets)
        self._used = facets[Reliable].used

    def effort(self) -> Effort:
        """A search gets about half a minute. SI tries a circuit in every corridor."""
        tries = 1 + int(np.count_nonzero(self.grid.max_new))
        each = {name: states.seconds_a_plan for name, states in self._used.items()}
        fast = each.get("eens", 0) + each.get("si", 0) * tries
        return Effort(40 * sum(each.values()), affordable(fast), fast_seconds=fast)

    def findings(self, outcome: Outcome) -> dict[str, Any]:
        """On states that the search never saw."""
        if not outcome.fresh:
            return {}
        case, new, used, si = self.case, outcome.new[0], self._used, None
        variant, seed = outcome.facets.model.variant(outcome, 0), case.settings.reliability.seed
        with listening(apart=True):  # Their warnings speak of options that a plan does not have.
            engine = make_engine(case, [variant], workers=outcome.workers)
            engine.limit_to(outcome.seconds)
            fresh = assess_with(engine, new, Options(seed=seed))
            if "si" in used:
                room = np.flatnonzero(new < self.grid.max_new)
                si = rank_variant(case, variant, room, Options(seed=seed, max_states=_SI_STATES)).si
        names = ["lole", "eens", *["eic"] * bool(fresh.system.eic)] if "eens" in used else []
        names += ["si"] * ("si" in used)
        judged = {name: float(getattr(outcome.reliability, name)[0]) for name in names}
        return {"reliability": fresh, "si": si, "judged": judged}

    def notes(self, outcome: Outcome, findings: dict[str, Any]) -> Iterator[str]:
        if not outcome.fresh:
            return
        settings, fresh = self.case.settings, findings["reliability"]
        yield from (doubt(n) for n in fresh.notes if n.startswith((NEVER_FAIL, NO_OUTAGE_DATA)))
        if (
            "eens" in self._used
            and (every := self._used["eens"].confirm_every(outcome.seconds)) > 1
        ):
            yield f"To keep the time limit, HiGHS confirmed one in {every} of the search's states."
        rough = not fresh.converged or fresh.states < FEWEST_STATES
        if outcome.seconds < math.inf and fresh.unexplored is None and fresh.states and rough:
            yield doubt(
                f"The time limit left room for {fresh.states:,} fresh states, which may miss rare "
                "ones: the fresh indices and their errors can be far too low. tnep reliability "
                "--plan takes a full sample."
            )
        for name, most in settings.reliability.caps.items():
            judged = np.max(getattr(outcome.reliability, name))
            worst = max(_estimates(name, fresh, findings["si"]), key=float)
            if judged <= most + 1e-9 < worst.value and not worst.upper_bound:
                yield doubt(
                    f"max_{name} = {most:g} is met on the search's states, but fresh ones give "
                    f"{worst}. Raise reliability.states, or leave a margin in the cap."
                )
            if name in ("eens", "lole") and (floor := getattr(fresh.generation, name)).value > most:
                yield doubt(
                    f"No plan can meet max_{name} = {most:g}: generation alone gives {floor}."
                )
        for name, weight in settings.reliability_weights.items():
            if name in findings["judged"] and (found := _estimates(name, fresh, findings["si"])):
                yield from _misjudged(name, weight, findings["judged"][name], found[0], outcome)
        if "eic" in settings.reliability_weights:
            yield from outcome.facets.model.eic_notes()
