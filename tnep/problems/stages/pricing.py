"""The `Evaluation` of a plan in stages, from those of its years."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tnep.case.plans import name_stages
from tnep.errors import keep
from tnep.problems.evaluation import ANNUITIES, Evaluation, Stage
from tnep.problems.stages.problem import Staged, StagedOutcome
from tnep.rendering.words import some


def _merged(years: Sequence[int], said: Sequence[Sequence[str]]) -> Iterator[str]:
    """What is not said of every year names those of which it is."""
    for words in dict.fromkeys(words for own in said for words in own):
        named = [str(year) for year, own in zip(years, said, strict=True) if words in own]
        where = f"{some(named, 'Year', 'Years', most=9)}: " * (len(named) < len(years))
        yield where + words


def _stages(problem: Staged, added: np.ndarray, networks: Sequence[Evaluation]) -> Iterator[Stage]:
    (weight, span, annuity), paid = problem.discounting, dict.fromkeys(problem.model.capital, 0.0)
    for place, step in enumerate(name_stages(problem.case, added)):
        own = networks[place]
        spending = dict(own.costs)
        for name in paid.keys() & spending.keys():
            # Undoing the annuity must not make 152 into 152.00000000000003.
            spending[name] = float(f"{(own.costs[name] - paid[name]) / annuity:.12g}")
            paid[name] = own.costs[name]
        costs = {
            name: float(weight[place] * (1 if name in paid else span[place]) * amount)
            for name, amount in spending.items()
        }
        yield Stage(step.year, step.plan, costs, spending, float(weight[place]), own.feasible, own)


def staged_fields(
    problem: Staged, outcome: StagedOutcome, networks: Sequence[Evaluation]
) -> dict[str, Any]:
    """Those in which it differs from the evaluation of its last year."""
    stages, years = tuple(_stages(problem, outcome.added[0], networks)), problem.years
    costs = {name: sum(stage.costs[name] for stage in stages) for name in stages[0].costs}
    blocked = next((own for own in networks if own.obstacle), networks[-1])
    notes = _merged(years, [own.notes for own in networks])
    keep(_merged(years, [own.warnings for own in networks]))
    return {
        "settings": problem.case.settings.model_dump(),
        "notes": tuple(note for note in notes if not note.startswith(ANNUITIES)),
        "feasible": all(own.feasible for own in networks),
        "total_cost": sum(costs.values()),
        "costs": costs,
        "violation_mw": sum(own.violation_mw for own in networks),
        "violations": {n: sum(own.violations[n] for own in networks) for n in blocked.violations},
        "obstacle": blocked.obstacle,
        "unavoidable_mw": blocked.unavoidable_mw,
        "given_k": problem.genes.named(outcome.k),
        "stages": stages,
    }
