"""`tnep noncoherence`."""

from typing import Annotated

import typer

from tnep.cli.common import JsonOpt, OutOpt, SetOpt, finish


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
    overrides: SetOpt = None,
    as_json: JsonOpt = False,
    out: OutOpt = None,
) -> None:
    """Find the circuits without which EENS is lower, and the loads at which it is."""
    from tnep.noncoherence.find import find_noncoherence

    result = find_noncoherence(source, first_order=first_order, overrides=overrides or ())
    finish(context, result, as_json, out)
