"""Several variants of a case on the same states, so that their differences are sharp.

found = compare(case, [Variant(), Variant(added=parse_plan(case, "5-6"))], seed=1)
found.indices(1).eens                 # an Estimate
found.by_bus("eic", 0) - found.by_bus("eic", 1)    # a difference, with its own error
"""

from collections.abc import Sequence

from tnep.case import Case
from tnep.reliability.engine import Engine
from tnep.reliability.indices import Figures
from tnep.reliability.methods import SHARED_STATES, Options, Run, run
from tnep.reliability.outcomes import LOLF, LOLP
from tnep.reliability.result import Indices
from tnep.reliability.system import Unit, Variant
from tnep.reliability.uncertain import Uncertain

__all__ = ["Comparison", "Unit", "Variant", "compare"]


class Comparison:
    """Variants go by their place in the list. Index names are the fields of `Indices`."""

    def __init__(self, done: Run, tolerance: float) -> None:
        tally = done.tally
        self.method, self.states = done.method, tally.states
        self.converged = tally.complete or tally.within(tolerance)
        self._tally = tally
        self._figures: dict[int, Figures] = {}

    def _of(self, variant: int) -> Figures:
        if variant not in self._figures:
            if len(self._figures) > 4:
                self._figures.clear()
            self._figures[variant] = Figures(self._tally, variant)
        return self._figures[variant]

    def indices(self, variant: int) -> Indices:
        return self._of(variant).at()

    def by_bus(self, name: str, variant: int) -> Uncertain:
        """For figures of your own: what is made from these with `-`, `*`, `/` keeps its error."""
        return self._of(variant).by_name[name][self._tally.engine.nodes.first_bus :]


def compare(
    case: Case,
    variants: Sequence[Variant],
    *,
    method: str = "auto",
    tolerance: float = 0.01,
    seed: int = 1,
    workers: int = 1,
    max_states: int | None = None,
    frequency: bool = False,
) -> Comparison:
    """Judge each variant to `tolerance` on its EENS. `frequency` adds LOLF and LOLD, at a price."""
    options = Options(
        method=method, tolerance=tolerance, seed=seed, workers=workers, max_states=max_states
    )
    options.check(SHARED_STATES)
    engine = Engine(case, variants, indices=1 + (LOLF if frequency else LOLP), workers=workers)
    return Comparison(run(engine, options), tolerance)
