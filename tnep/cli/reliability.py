"""`tnep reliability`, `tnep sensitivity` and `tnep noncoherence`."""

from typing import Annotated, Any

import typer

from tnep.cli.common import (
    AdoptOpt,
    CaseArg,
    JsonOpt,
    OutOpt,
    PlanOpt,
    SetOpt,
    YearOpt,
    finish,
    open_case,
)
from tnep.cli.progress import watching
from tnep.cli.states import judging_states
from tnep.reliability.options import FOR_SENSITIVITY, METHODS, SHARED_STATES


@judging_states(METHODS)
def reliability(
    context: typer.Context,
    case: CaseArg,
    plan: PlanOpt = None,
    adopt: AdoptOpt = False,
    year: YearOpt = None,
    *,
    overrides: SetOpt = None,
    as_json: JsonOpt = False,
    out: OutOpt = None,
    **options: Any,
) -> None:
    """Find the system, area and bus reliability indices of a case, with or without a plan."""
    from tnep.reliability.assess import assess

    loaded = open_case(case, overrides, plan, adopt)
    with watching():
        result = assess(loaded, plan, year=year, **options)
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


@judging_states(SHARED_STATES, "tolerance", "order", "threshold", "max_states")
def noncoherence(
    context: typer.Context,
    source: Annotated[
        str,
        typer.Argument(
            metavar="SYSTEM",
            help="A layout file, three_lines, single_bus, breaker_and_a_half, or any case.",
        ),
    ],
    first_order: Annotated[
        bool, typer.Option("--first-order", help="Parallel lines: use Xie and Ji's approximation.")
    ] = False,
    plan: PlanOpt = None,
    adopt: AdoptOpt = False,
    max_states: Annotated[
        int | None, typer.Option(metavar="N", help="A case: the outage states to judge it on.")
    ] = None,
    *,
    overrides: SetOpt = None,
    as_json: JsonOpt = False,
    out: OutOpt = None,
    **options: Any,
) -> None:
    """Find the circuits without which EENS is lower, and the loads at which it is."""
    from tnep.noncoherence.find import find_noncoherence

    result = find_noncoherence(
        open_case(source, overrides, plan, adopt) if adopt else source,
        plan,
        first_order=first_order,
        overrides=() if adopt else overrides or (),
        max_states=max_states,
        **options,
    )
    finish(context, result, as_json, out)
