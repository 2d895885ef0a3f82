"""Several variants of a case on the same states, so that their differences are sharp.

found = compare(case, [Variant(), Variant(added=parse_plan(case, "5-6"))], seed=1)
found.indices(1).eens                 # an Estimate
found.difference("eic", 0, 1)         # the first's less the second's, with its own error
"""

from collections.abc import Sequence

from tnep.case import Case
from tnep.errors import InputError
from tnep.reliability.engine import Engine
from tnep.reliability.indices import Figures
from tnep.reliability.methods import SHARED_STATES, Options, Run, run
from tnep.reliability.outcomes import LOLF, LOLP, SYSTEM
from tnep.reliability.result import Estimate, Indices
from tnep.reliability.system import Unit, Variant
from tnep.reliability.uncertain import Uncertain

__all__ = ["Comparison", "Unit", "Variant", "compare"]


class Comparison:
    """Variants go by their place in the list. Index names are the fields of `Indices`."""

    def __init__(self, done: Run, tolerance: float) -> None:
        tally = done.tally
        self.method, self.reason, self.states = done.method, done.reason, tally.states
        self.sampled = tally.sampled
        """Whether errors are standard errors; if not they are bounds."""
        self.converged = tally.complete or tally.within(tolerance)
        self._tally = tally
        self._figures: dict[int, Figures] = {}

    def _of(self, variant: int) -> Figures:
        if variant not in self._figures:
            if len(self._figures) > 4:
                self._figures.clear()
            self._figures[variant] = Figures(self._tally, variant)
        return self._figures[variant]

    def _node(self, bus: str | None) -> int:
        engine = self._tally.engine
        return SYSTEM if bus is None else engine.nodes.first_bus + engine.case.bus_ids.index(bus)

    def _named(self, name: str, variant: int) -> Uncertain:
        if name not in self._of(variant).by_name:
            raise InputError(
                f"{name} cannot be found: costs need ens_forced at every load bus, and "
                "frequencies need repair times and a peak or hourly load"
            )
        return self._of(variant).by_name[name]

    def indices(self, variant: int, bus: str | None = None) -> Indices:
        return self._of(variant).at(self._node(bus))

    def by_bus(self, name: str, variant: int) -> Uncertain:
        """For figures of your own: what is made from these with `-`, `*`, `/` keeps its error."""
        return self._named(name, variant)[self._tally.engine.nodes.first_bus :]

    def difference(self, name: str, one: int, other: int, bus: str | None = None) -> Estimate:
        gap = self._named(name, one) - self._named(name, other)
        return self._of(one).signed(gap[self._node(bus)], self._of(one).unit(name))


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
