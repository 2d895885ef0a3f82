"""`tnep worth`."""

from typing import Annotated

import typer

from tnep.cli.common import JsonOpt, OutOpt, SeedOpt, SetOpt, WorkersOpt, finish
from tnep.cli.reliability import MaxStatesOpt, ToleranceOpt


def worth(
    context: typer.Context,
    source: Annotated[str, typer.Argument(metavar="STUDY", help="A worth file, rbts or jordan.")],
    method: Annotated[str, typer.Option(help="auto, enumeration or monte-carlo.")] = "auto",
    tolerance: ToleranceOpt = 0.01,
    max_states: MaxStatesOpt = None,
    seed: SeedOpt = 1,
    workers: WorkersOpt = 1,
    overrides: SetOpt = None,
    as_json: JsonOpt = False,
    out: OutOpt = None,
) -> None:
    """Say whether new circuits or units save more in interruptions than they cost."""
    from tnep.appraisal.worth import appraise_worth

    result = appraise_worth(
        source,
        overrides=overrides or (),
        method=method,
        tolerance=tolerance,
        max_states=max_states,
        seed=seed,
        workers=workers,
    )
    finish(context, result, as_json, out)
