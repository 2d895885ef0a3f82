"""Several variants of a case on the same states, so that their differences are sharp.

found = compare(case, [Variant(), Variant(added=parse_plan(case, "5-6"))], seed=1)
found.indices(1).eens                 # an Estimate
found.by_bus("eic", 0) - found.by_bus("eic", 1)    # a difference, with its own error
"""

from collections.abc import Sequence
from typing import Any

from tnep.case import Case
from tnep.reliability.curtailment.consequences import LOLF, LOLP, SYSTEM
from tnep.reliability.curtailment.hourly import make_engine
from tnep.reliability.indices.figures import Figures
from tnep.reliability.indices.jackknife import Uncertain
from tnep.reliability.options import SHARED_STATES, Options
from tnep.reliability.result import Estimate, Indices
from tnep.reliability.states.methods import Run, run
from tnep.reliability.system.components import Unit, Variant

__all__ = ["Comparison", "Unit", "Variant", "compare"]


class Comparison:
    """Variants go by their place in the list. Index names are the fields of `Indices`."""

    def __init__(self, done: Run, tolerance: float) -> None:
        estimator = done.estimator
        self.method, self.states = done.method, estimator.states
        self.converged = estimator.complete or estimator.within(tolerance)
        self._estimator, self.engine = estimator, estimator.engine
        self._figures: dict[int, Figures] = {}

    def _of(self, variant: int) -> Figures:
        if variant not in self._figures:
            if len(self._figures) > 4:
                self._figures.clear()
            self._figures[variant] = Figures(self._estimator, variant)
        return self._figures[variant]

    def indices(self, variant: int) -> Indices:
        return self._of(variant).at()

    def change(self, name: str, variant: int) -> Estimate:
        """In an index of the system, from the first variant."""
        first, own = self._of(0), self._of(variant)
        change = own.by_name[name][SYSTEM] - first.by_name[name][SYSTEM]
        return Estimate(float(change.value), float(change.error), own.unit(name))

    def by_bus(self, name: str, variant: int) -> Uncertain:
        """For figures of your own: what is made from these with `-`, `*`, `/` keeps its error."""
        return self._of(variant).by_name[name][self._estimator.engine.nodes.first_bus :]


def compare(
    case: Case, variants: Sequence[Variant], *, frequency: bool = False, **given: Any
) -> Comparison:
    """Judge each variant on its EENS, by the `Options` given. `frequency` adds LOLF and LOLD."""
    options = Options.among(given, SHARED_STATES)
    indices = 1 + (LOLF if frequency else LOLP)
    engine = make_engine(case, variants, indices=indices, workers=options.workers)
    return Comparison(run(engine, options), options.tolerance)
