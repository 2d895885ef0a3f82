"""`tnep worth`."""

from typing import Annotated, Any

import typer

from tnep.cli.common import JsonOpt, OutOpt, SetOpt, finish
from tnep.cli.states import judging_states
from tnep.reliability.options import SHARED_STATES


@judging_states(SHARED_STATES, "order", "threshold")
def worth(
    context: typer.Context,
    source: Annotated[str, typer.Argument(metavar="STUDY", help="A worth file, rbts or jordan.")],
    *,
    overrides: SetOpt = None,
    as_json: JsonOpt = False,
    out: OutOpt = None,
    **options: Any,
) -> None:
    """Say whether new circuits or units save more in interruptions than they cost."""
    from tnep.appraisal.worth import appraise_worth

    result = appraise_worth(source, overrides=overrides or (), **options)
    finish(context, result, as_json, out)
