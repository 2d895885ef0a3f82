"""`compare`: plans of one case, side by side."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, product
from pathlib import Path
from string import ascii_uppercase
from typing import Any, ClassVar

import numpy as np

from tnep.case import CaseLike, PlanLike
from tnep.case.idle import N_1_RULES, OUTAGE_DATA
from tnep.case.plans import carried, shared_by
from tnep.errors import InputError, listening
from tnep.network import TOLERANCE_MW
from tnep.network.adequacy import Adequacy
from tnep.problems import Outcome, Problem, make_problem
from tnep.problems.evaluation import Evaluation
from tnep.problems.make import problem_in
from tnep.problems.pricing import priced_plan
from tnep.reliability.assess import data_notes
from tnep.reliability.compare import compare as on_common_states
from tnep.reliability.result import Estimate
from tnep.reliability.system.components import line_outages
from tnep.results import Result, with_warnings
from tnep.review.margin import load_margin
from tnep.review.result import Margin


@dataclass(frozen=True)
class Standing:
    """How one plan of a comparison does, beyond its evaluation."""

    label: str
    source: str
    """The file that it came from, if any."""
    failing_outages: int | None
    """Those that shed more than the intact network. Under preventive N-1 they shed together."""
    worst_outage: str | None
    worst_shed_mw: float
    margin: Margin | None
    eens: Estimate | None = None
    lole: Estimate | None = None
    eens_change: Estimate | None = None
    """From the first plan, on the same states."""


@dataclass(frozen=True, kw_only=True)
class Comparison(Result):
    kind: ClassVar[str] = "comparison"

    plans: tuple[Evaluation, ...]
    standings: tuple[Standing, ...] = field(default=(), repr=False)
    shared: dict[str, int] = field(default_factory=dict, repr=False)
    """The circuits that every plan has."""

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"plans": [plan.to_dict() for plan in self.plans]}


@dataclass(frozen=True)
class _Listed:
    plan: Mapping[str, int]
    given_k: Mapping[str, float]
    settings: Any
    stages: Any


def _labels() -> Iterator[str]:
    return ("".join(word) for size in count(1) for word in product(ascii_uppercase, repeat=size))


def _plans(given: Sequence[PlanLike]) -> Sequence[PlanLike]:
    """One result alone stands for its alternatives."""
    if isinstance(given, str | Path) or not isinstance(given, Sequence):
        given = [given]
    if len(given) == 1 and (listed := carried(given[0], "alternatives")):
        rows = (one if isinstance(one, Mapping) else vars(one) for one in listed)
        made = carried(given[0], "settings")
        given = [
            _Listed(row["plan"], row.get("given_k", {}), made, row.get("stages")) for row in rows
        ]
    if len(given) < 2:
        raise InputError("compare: give two plans or more, or one result that has alternatives")
    return given


def _security(outcome: Outcome) -> tuple[int | None, str | None, float]:
    """Under the case's N-1 or, if it has none, under the corrective one."""
    facets, adequacy = outcome.facets, outcome.facets.adequacy
    if facets.security == "none":
        adequacy = Adequacy(facets.grid, facets.hourly, "corrective", facets.unit_outages)
    (intact,), (mw,) = adequacy.judge(outcome.circuits).shortfall
    preventive = facets.security == "preventive"
    failing = mw > (0 if preventive else intact * (1 + 1e-7)) + TOLERANCE_MW
    worst = outcome.case.outage_names[mw.round(7).argmax()] if failing.any() else None
    most = intact + mw.max() if preventive else max(intact, mw.max())
    return None if preventive else int(failing.sum()), worst, float(most * (most > TOLERANCE_MW))


def _reliability(outcomes: list[Outcome], seed: int, workers: int) -> tuple[list[dict], list[str]]:
    """Fields of each `Standing`, and notes."""
    case, model = outcomes[0].case, outcomes[0].facets.model
    if not (
        case.generators.filled("forced_outage_rate").any()
        or np.isfinite(line_outages(case)[0]).any()
    ):
        return [{}] * len(outcomes), [
            "The case has no outage data, so reliability is not compared."
        ]
    variants = [model.variant(outcome, 0) for outcome in outcomes]
    found = on_common_states(case, variants, seed=seed, workers=workers)
    rows = [
        {"eens": found.indices(n).eens, "lole": found.indices(n).lole}
        | ({"eens_change": found.change("eens", n)} if n else {})
        for n in range(len(variants))
    ]
    return rows, list(data_notes(found.engine))


@with_warnings
def compare(
    case: CaseLike | Problem,
    plans: Sequence[PlanLike],
    *,
    year: int | None = None,
    seed: int = 1,
    workers: int = 1,
) -> Comparison:
    """Set `plans` side by side in cost, security, load margin and, with data, reliability.

    In stages, security and reliability are for the horizon. A `year` takes that stage alone.
    """
    problem, plans = problem_in(case, year), _plans(plans)
    reads = (*N_1_RULES, "load.curve", "reliability.curtailment", "reliability.network")
    outcomes, evaluations = [], []
    for plan in plans:
        with listening() as heard:
            outcome, priced = priced_plan(make_problem(problem), plan, reads=(*reads, *OUTAGE_DATA))
        outcomes.append(outcome)
        evaluations.append(Evaluation(**priced, warnings=tuple(heard)))
    risks, notes = _reliability([outcome.last for outcome in outcomes], seed, workers)
    sources = (str(p) if isinstance(p, str | Path) and os.path.exists(p) else "" for p in plans)
    standings = (
        Standing(label, source, *_security(outcome.last), load_margin(outcome), **risk)
        for label, source, outcome, risk in zip(_labels(), sources, outcomes, risks, strict=False)
    )
    return Comparison(
        case=problem.case.name,
        settings=evaluations[0].settings,
        notes=tuple(dict.fromkeys([*(n for one in evaluations for n in one.notes), *notes])),
        plans=tuple(evaluations),
        standings=tuple(standings),
        shared=shared_by([one.plan for one in evaluations]),
    )
