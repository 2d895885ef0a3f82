"""Why each circuit is built when it is: the first stage in which its absence hurts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from tnep.case.plans import corridor_rows
from tnep.problems import Outcome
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
        self._stages, self._is_priced = fast.stages, problem.model.sheds
        self._rows = corridor_rows(problem.case)
        self._whole = [next(totals(*pair)) for pair in zip(self.windows, fast.stages, strict=True)]
        overall = {name: getattr(plan, name) for name in (*self._whole[0], "stages")}
        networks = (replace(stage.network, **overall) for stage in plan.stages)
        self._words = [Sentences(network, self._is_priced) for network in networks]

    def _with(self, others: dict[int, dict[str, Any]], since: int = 0) -> dict[str, Any]:
        """The totals of the plan whose stages have those `others`, `since` one of them."""
        costs, violations = dict(self._plan.costs), dict(self._plan.violations)
        for stage in (stage for stage in others if stage >= since):
            own, before = others[stage], self._whole[stage]
            for name in costs:
                costs[name] += self._weights[stage] * (own["costs"][name] - before["costs"][name])
            for name in violations:
                violations[name] += own["violations"][name] - before["violations"][name]
        return {"total_cost": sum(costs.values()), "costs": costs, "violations": violations}

    def reason(self, fewer: dict[int, Reason], built: int) -> Reason:
        """From those of each stage, for a circuit that is `built` in one of them."""
        plan, fewer = self._plan, {s: own for s, own in fewer.items() if s >= built}
        networks = [fewer.get(s, stage.network) for s, stage in enumerate(plan.stages)]
        costs = self._with(lacking := {s: vars(own) for s, own in fewer.items()})["costs"]
        missed = (s for s, own in lacking.items() if worse(own, self._whole[s]))
        hurt = next((s for s in missed if worse(self._with(lacking, s), self._with({}))), None)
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
        words = self._words[built](found) if hurt is None else self._in_year(found, fewer, hurt)
        if (sooner := self._sooner(found.corridor, built)) is not None:
            year = plan.stages[sooner].year
            words = f"In year {found.needed_from or found.year}: {words}"
            words = f"It is first missed in year {year}, so it comes too late. {words}"
            return replace(found, needed_from=year, words=words)
        if hurt is not None:
            waiting = ", so it could wait" * (hurt > built)
            words = f"It is first missed in year {found.needed_from}{waiting}. {words}"
        return replace(found, words=words)

    def _in_year(self, found: Reason, fewer: dict[int, Reason], hurt: int) -> str:
        """What goes wrong in the stage that is `hurt`. Only a cost is that of the whole plan."""
        stages = self._plan.stages
        failing = [s for s, own in fewer.items() if worse(vars(own), self._whole[s]) - {"cost"}]
        if hurt in failing:
            return Sentences(stages[hurt].network, self._is_priced)(fewer[hurt])
        if later := [stages[s] for s in failing if s > hurt]:
            how = "is not feasible" if later[0].feasible else "fails by more"
            return self._words[hurt](found, f"that year costs more, and year {later[0].year} {how}")
        return self._words[hurt](found)

    def _sooner(self, corridor: str, built: int) -> int | None:
        """The first earlier stage that is better with the circuit, if the plan is so from there."""
        row, more = self._rows[corridor], dict[int, dict[str, Any]]()
        for stage, own in enumerate(self._stages[:built]):
            window, new = self.windows[stage], own.new + (np.arange(own.new.size) == row)
            more[stage] = next(totals(window, Outcome(own.facets, new, own.k, workers=own.workers)))
        missed = (s for s, own in more.items() if worse(self._whole[s], own))
        return next((s for s in missed if worse(self._with({}), self._with(more, s))), None)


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
