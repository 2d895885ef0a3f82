"""The likeliest line outages with every unit up, summed exactly: a control variate for samples.

A bus that only a double outage cuts off is seldom sampled. Here it is counted without error.
"""

import numpy as np

from tnep.reliability.curtailment.engine import UNLISTED, Engine, Judged
from tnep.reliability.system.components import Fleet
from tnep.reliability.system.state_space import StateList, list_states

_MOST_STATES, _MOST_CELLS = 20_000, 4_000_000


class LineOutages:
    def __init__(self, engine: Engine, listed: StateList) -> None:
        self._engine, self.probability = engine, listed.probability
        units = len(engine.fleet) - engine.fleet.lines
        self.down = np.pad(listed.down(0, len(listed)), ((0, 0), (0, units)))
        names = engine.network_names(self.down)
        self._order = np.argsort(names)
        self._names = names[self._order]
        self._judged: dict[int, Judged] = {}

    def place(self, down: np.ndarray) -> np.ndarray:
        """Where in the list each state's line outages are, or `UNLISTED`."""
        names = self._engine.network_names(down)
        at = np.minimum(np.searchsorted(self._names, names), len(self._names) - 1)
        return np.where(self._names[at] == names, self._order[at], UNLISTED)

    def judge(self, variant: int, down: np.ndarray) -> Judged:
        engine = self._engine
        if variant not in self._judged:
            # With profiles all get the same rows, so that the control's mean stays exact.
            hands = np.full(len(self.down), 0.5) if engine.deals else None
            found, row = engine.composite(engine.systems[variant], self.down, hands)
            self._judged[variant] = Judged(found.with_a_success(), np.r_[row, UNLISTED])
        consequences, row = self._judged[variant]
        return Judged(consequences, row[self.place(down)])


def line_outages_alone(engine: Engine, most: int) -> LineOutages | None:
    """Up to about the second order. None where so few lines can fail that a sample sees it all."""
    fleet, lines = engine.fleet, engine.fleet.lines
    size, place, mw = fleet.size[:lines], fleet.place[:lines], fleet.mw[:lines]
    alone = Fleet(size, place, mw, lines, fleet.unavailability[:lines])
    most = min(most, _MOST_STATES, _MOST_CELLS // (len(fleet) + engine.grid.buses), 1 + lines**2)
    return LineOutages(engine, list_states(alone, most)) if lines > 12 else None
