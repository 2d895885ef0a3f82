"""`tnep reliability` and `tnep sensitivity`."""

from typing import Annotated, Any

import typer

from tnep.cli.common import AdoptOpt, CaseArg, JsonOpt, OutOpt, PlanOpt, SetOpt, finish, open_case
from tnep.cli.states import judging_states
from tnep.reliability.options import FOR_SENSITIVITY, METHODS


@judging_states(METHODS)
def reliability(
    context: typer.Context,
    case: CaseArg,
    plan: PlanOpt = None,
    adopt: AdoptOpt = False,
    *,
    overrides: SetOpt = None,
    as_json: JsonOpt = False,
    out: OutOpt = None,
    **options: Any,
) -> None:
    """Find the system, area and bus reliability indices of a case, with or without a plan."""
    from tnep.reliability.assess import assess

    result = assess(open_case(case, overrides, plan, adopt), plan, **options)
    finish(context, result, as_json, out)


@judging_states(FOR_SENSITIVITY)
def sensitivity(
    context: typer.Context,
    case: CaseArg,
    plan: PlanOpt = None,
    adopt: AdoptOpt = False,
    candidates: Annotated[
        str | None,
        typer.Option(metavar="1-2,3-5", help="The corridors to try; by default all with room."),
    ] = None,
    steps: Annotated[
        int, typer.Option(metavar="N", help="Build the best and evaluate again, N times.")
    ] = 0,
    bus: Annotated[
        str | None, typer.Option(help="Choose the steps for this bus and not for the system.")
    ] = None,
    *,
    overrides: SetOpt = None,
    as_json: JsonOpt = False,
    out: OutOpt = None,
    **options: Any,
) -> None:
    """Rank candidate circuits by the power that each would add at the buses at peak load."""
    from tnep.reliability.sensitivity import rank_reinforcements

    loaded = open_case(case, overrides, plan, adopt)
    result = rank_reinforcements(
        loaded, plan, candidates=candidates, steps=steps, bus=bus, **options
    )
    finish(context, result, as_json, out)
