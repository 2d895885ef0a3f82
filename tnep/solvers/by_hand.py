"""The two plans in stages that people make by hand, each stage with a search of its own.

Forwards, each stage adds what is best for its year to what stands. Backwards, the horizon is
planned first, and each earlier stage takes what is best for it from the stage after.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tnep.operators.part import Part, suited
from tnep.operators.stages import window_of, with_stage
from tnep.problems.stages.problem import Staged
from tnep.search import Budget, Search, Stop
from tnep.search.loop import generations
from tnep.search.stages import StageSearch
from tnep.solvers.result import HandPlan

State = dict[str, np.ndarray]
WAYS = "backwards", "forwards"
_BRIEF = Budget(patience=40, stall=20_000, agreed=6, work=3e8)
"""The stop of a stage's search. What it misses, the search of all stages may still find."""


def _plan_stage(
    search: Search, algorithm: Part, genome: np.ndarray, stage: int, way: str, share: float
) -> np.ndarray:
    whole = search.problem
    assert isinstance(whole, Staged)
    keeping = "later" if way == "backwards" else "earlier"
    window, own = window_of(whole, genome, stage, keeping, alone=True)
    budget = replace(_BRIEF, least=window.least, priced=search.budget.priced)
    if share == 1:  # The only stage gets the whole search.
        budget = replace(
            search.budget, evaluations=None, seconds=None, target=None, least=window.least
        )
    part = StageSearch(search, window, budget, share)

    def so_far() -> np.ndarray:
        found, start = part.best.genome if part.best else own, genome.copy()
        if way == "backwards" and stage + 1 == len(whole.stages):
            # Until the earlier stages have had their turn, they hold all of it.
            start = whole.encode(window.built(found))
        return with_stage(window, start, found)

    def reporting(_: Search) -> Iterator[None]:
        for _state in suited(algorithm, window)(part) if len(own) else ():
            if way == "backwards":
                with part.for_the_whole():
                    search.evaluate(so_far())
            yield None

    try:
        with part.running():
            generations(part, reporting, None)
    except Stop:
        search.adopt(so_far())
        raise
    return so_far()


def by_hand(search: Search, algorithm: Part) -> Iterator[State]:
    """Makes `search.by_hand`, and yields its state after each stage."""
    whole = search.problem
    assert isinstance(whole, Staged)
    stages = range(len(whole.stages))
    steps = [*(("backwards", s) for s in reversed(stages)), *(("forwards", s) for s in stages)]
    steps = steps if stages[1:] else steps[:1]
    plans = search.resumed.get("by_hand", np.tile(whole.lower, (2, 1)))
    for done in range(int(search.resumed.get("stages_done", 0)), len(steps)):
        (way, stage), left = steps[done], len(steps) - done
        row, share = WAYS.index(way), 2 / (left + 3) if stages[1:] else 1
        plans[row] = _plan_stage(search, algorithm, plans[row], stage, way, share)
        search.evaluate(plans[row])
        yield {"by_hand": plans, "stages_done": np.array(done + 1)}
    if not stages[1:]:
        raise Stop("no_progress")
    search.by_hand = dict(zip(WAYS, plans, strict=True))


def hand_state(search: Search) -> State:
    """What a later checkpoint must hold too."""
    if not search.by_hand:
        return {}
    return {"by_hand": np.array([*search.by_hand.values()]), "stages_done": np.array(2**31)}


def hand_plans(search: Search) -> dict[str, HandPlan] | None:
    """Beside the search's best plan."""
    found, best, problem = {}, search.best, search.problem
    assert best
    for way, genome in reversed(search.by_hand.items()):
        violation, cost = problem.score(genome).rank(0)
        saving = None if violation or best.violation else cost - best.cost
        saving = 0.0 if saving and saving <= 1e-9 * abs(cost) else saving
        found[way] = HandPlan(not violation, cost, saving, **vars(problem.named(genome)))
    return found or None
