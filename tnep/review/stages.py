"""Why each circuit is built when it is: the first stage in which its absence hurts."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from tnep.problems.evaluation import Evaluation
from tnep.problems.pricing import totals
from tnep.problems.stages.problem import Staged, StagedOutcome
from tnep.problems.stages.window import Window
from tnep.review.reasons import reasons, worse
from tnep.review.result import Reason
from tnep.review.sentences import Sentences


class _Years:
    def __init__(self, problem: Staged, outcome: StagedOutcome, plan: Evaluation) -> None:
        self._plan, self._weights = plan, problem.discounting.running.tolist()
        self.windows = [Window.of(problem, stage) for stage in range(len(problem.stages))]
        fast = problem.outcome_of(outcome.added, outcome.k, workers=outcome.workers)
        self._whole = [next(totals(*pair)) for pair in zip(self.windows, fast.stages, strict=True)]
        overall = {name: getattr(plan, name) for name in (*self._whole[0], "stages")}
        networks = (replace(stage.network, **overall) for stage in plan.stages)
        self._words = [Sentences(network, problem.model.sheds) for network in networks]

    def _without(self, fewer: dict[int, Reason], since: float = math.inf) -> dict[str, Any]:
        """The totals of the plan that lacks the circuit `since` a stage."""
        costs, violations = dict(self._plan.costs), dict(self._plan.violations)
        for stage in (stage for stage in fewer if stage >= since):
            own, before = fewer[stage], self._whole[stage]
            for name in costs:
                costs[name] += self._weights[stage] * (own.costs[name] - before["costs"][name])
            for name in violations:
                violations[name] += own.violations[name] - before["violations"][name]
        return {"total_cost": sum(costs.values()), "costs": costs, "violations": violations}

    def reason(self, fewer: dict[int, Reason], built: int) -> Reason:
        """From those of each stage, for a circuit that is `built` in one of them."""
        plan, fewer = self._plan, {s: own for s, own in fewer.items() if s >= built}
        networks = [fewer.get(s, stage.network) for s, stage in enumerate(plan.stages)]
        costs = self._without(fewer, built)["costs"]
        missed = (s for s, own in fewer.items() if worse(vars(own), self._whole[s]))
        hurt = next(
            (s for s in missed if worse(self._without(fewer, s), self._without(fewer))), None
        )
        found = replace(
            fewer[built if hurt is None else hurt],
            feasible=all(own.feasible for own in networks),
            violation_mw=sum(own.violation_mw for own in networks),
            total_cost=sum(costs.values()),
            costs=costs,
            violations={n: sum(own.violations[n] for own in networks) for n in plan.violations},
            year=plan.stages[built].year,
            needed_from=None if hurt is None else plan.stages[hurt].year,
        )
        words = self._words[built if hurt is None else hurt](found)
        if hurt is not None:
            words = f"It is first missed in year {found.needed_from}"
            words += f"{', so it could wait' * (hurt > built)}. {self._words[hurt](found)}"
        return replace(found, words=words)


def staged_reasons(
    problem: Staged, outcome: StagedOutcome, plan: Evaluation, corridors: np.ndarray
) -> Iterator[list[Reason]]:
    """For each of the `corridors`, one for every stage that adds to it."""
    if not len(corridors):
        return
    years, standing = _Years(problem, outcome, plan), outcome.built[0] > 0
    found = [
        reasons(window, own, corridors[there[corridors]])
        for window, own, there in zip(years.windows, outcome.stages, standing, strict=True)
    ]
    for corridor in corridors:
        fewer = {s: next(found[s]) for s in np.flatnonzero(standing[:, corridor]).tolist()}
        yield [
            years.reason(fewer, s) for s in np.flatnonzero(outcome.added[0, :, corridor]).tolist()
        ]
