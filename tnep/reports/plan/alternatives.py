"""The other plans that a search offers."""

from collections.abc import Iterator

from tnep.case import format_plan
from tnep.problems.evaluation import money_spec, total_unit
from tnep.rendering.document import Column, Table
from tnep.solvers.result import PlanResult


def facts(result: PlanResult) -> Iterator[tuple[str, str]]:
    if len(plans := result.alternatives or ()) > 1:
        yield f"In all {len(plans)} plans", format_plan(result.shared or {}) or "no circuit"


def parts(result: PlanResult) -> Iterator[Table]:
    if not (plans := result.alternatives):
        return
    shared, least = result.shared or {}, plans[0].total_cost
    columns = [
        Column("number", "No."),
        Column("total_cost", f"Total cost ({total_unit(result)})", money_spec(result)),
        Column("dearer", "Dearer by", ".1%"),
        Column(
            "own",
            "Beside the circuits that all have" if shared else "Plan",
            detail=bool(result.stages),
        ),
        Column("plan", "Plan", detail=not result.stages),
    ]
    rows = [
        (
            number,
            one.total_cost,
            (one.total_cost - least) / abs(least) if least else None,
            format_plan(
                {c: n - shared.get(c, 0) for c, n in one.plan.items() if n > shared.get(c, 0)}
            ),
            format_plan(one),
        )
        for number, one in enumerate(plans, 1)
    ]
    caption = (
        "All are feasible, and none only adds circuits to another. tnep compare takes them further."
    )
    yield Table("alternatives", "Alternatives", columns, rows, caption)
