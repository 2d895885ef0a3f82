"""`tnep noncoherence`."""

from typing import Annotated, Any

import typer

from tnep.cli.common import AdoptOpt, JsonOpt, OutOpt, PlanOpt, SetOpt, finish, open_case
from tnep.cli.states import judging_states
from tnep.reliability.options import SHARED_STATES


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
