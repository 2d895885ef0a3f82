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

_BACKWARDS, _FORWARDS = 0, 1
_WAYS = {"forwards": _FORWARDS, "backwards": _BACKWARDS}
_BRIEF = Budget(patience=40, stall=20_000, agreed=6, lp_work=3e8)
"""The stop of a stage's search. What it misses, the search of all stages may still find."""


def _plan_stage(
    search: Search, algorithm: Part, genome: np.ndarray, stage: int, way: int, share: float
) -> tuple[np.ndarray, str]:
    """And why its search ended."""
    whole = search.problem
    assert isinstance(whole, Staged)
    keeping = "later" if way == _BACKWARDS else "earlier"
    window, own = window_of(whole, genome, stage, keeping, alone=True)
    stop = _BRIEF if whole.stages[1:] else search.budget
    budget = replace(
        stop, evaluations=None, seconds=None, work=None, target=None, least=window.least
    )
    budget = replace(budget, priced=search.budget.priced)
    part = StageSearch(search, window, budget, share)

    def so_far() -> np.ndarray:
        found, start = part.best.genome if part.best else own, genome
        if way == _BACKWARDS and stage + 1 == len(whole.stages):
            # Until the earlier stages have had their turn, they hold all of it.
            start = whole.encode(window.built(found))
        return with_stage(window, start, found)

    def reporting(_: Search) -> Iterator[None]:
        for _state in suited(algorithm, window)(part) if len(own) else ():
            if way == _BACKWARDS or stage + 1 == len(whole.stages):
                with part.for_the_whole():
                    search.evaluate(so_far())
            yield None

    try:
        with part.running():
            part.stopped = generations(part, reporting, None)
    except Stop:
        search.adopt(so_far())
        raise
    return so_far(), part.stopped


def by_hand(search: Search, algorithm: Part) -> Iterator[dict[str, np.ndarray]]:
    """Keeps its state in `search.by_hand`, and yields it after each stage.

    With a single stage, that one's search is the whole search.
    """
    stages = search.problem.stage_count
    fresh = {"hand": np.tile(search.problem.lower, (2, 1)), "hand_steps": np.zeros(2, int)}
    fresh["hand_cut_short"] = np.zeros(2, bool)
    state = search.by_hand = {key: search.resumed.get(key, own) for key, own in fresh.items()}
    plans, steps, cut_short = state.values()
    while (done := int(steps.sum())) < 2 * stages:
        way, step = divmod(done, stages)
        stage = stages - 1 - step if way == _BACKWARDS else step
        share = 2 / (2 * stages - done + 3) if stages > 1 else 1
        plans[way], stopped = _plan_stage(search, algorithm, plans[way], stage, way, share)
        search.evaluate(plans[way])
        if stages == 1:
            raise Stop(stopped)
        steps[way] += 1
        cut_short[way] |= stopped in ("share", "work")
        yield state


def hand_plans(search: Search) -> dict[str, HandPlan] | None:
    """Those that were finished, beside the search's best plan."""
    found, best, problem, state = {}, search.best, search.problem, search.by_hand
    assert best
    for name, way in _WAYS.items():
        if state and state["hand_steps"][way] == search.problem.stage_count:
            violation, cost = problem.score(genome := state["hand"][way]).rank(0)
            saving = None if violation or best.violation else cost - best.cost
            saving = 0.0 if saving and saving <= 1e-9 * abs(cost) else saving
            cut_short = bool(state["hand_cut_short"][way])
            found[name] = HandPlan(
                not violation, cost, saving, cut_short, **vars(problem.named(genome))
            )
    return found or None
