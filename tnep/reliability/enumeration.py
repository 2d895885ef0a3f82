"""State enumeration."""

from tnep.reliability.engine import Engine
from tnep.reliability.listing import StateList
from tnep.reliability.sums import every_repair
from tnep.reliability.tally import Tally

_NEGLIGIBLE = 0.01
"""What is left could move EENS by at most this share of the tolerance."""


def enumerate_states(engine: Engine, states: StateList, tolerance: float | None) -> Tally:
    """Go down the list until what is left is negligible; with no tolerance, to its end.

    A list cut by order or threshold gives the plain sum over its states, as the papers do.
    """
    control = tolerance is not None and engine.solver.networked
    tally = Tally(engine, sampled=False, control=control)
    for down, probability in states.batches(max(engine.batch // 4, 100)):
        tally.add(down, probability, repairs=every_repair(down))
        tally.complete = states.complete and tally.states == len(states)
        tally.record()
        rounding = not states.complete and tally.covered.min() > 1 - 1e-14
        if tolerance is not None and (rounding or tally.within(_NEGLIGIBLE * tolerance)):
            break
    return tally
