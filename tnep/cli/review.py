"""`tnep check` and `tnep compare`."""

from typing import Annotated

import typer

from tnep.cli.common import (
    AdoptOpt,
    CaseArg,
    JsonOpt,
    OutOpt,
    PlanOpt,
    SeedOpt,
    SetOpt,
    WorkersOpt,
    YearOpt,
    finish,
    open_case,
)
from tnep.cli.progress import watching


def check(
    context: typer.Context,
    case: CaseArg,
    plan: PlanOpt = None,
    adopt: AdoptOpt = False,
    ac: Annotated[
        bool, typer.Option("--ac", help="Also run AC flows, intact and for each outage.")
    ] = False,
    hour: Annotated[
        int | None,
        typer.Option(metavar="ROW", help="Show this row of the profiles, not the highest load."),
    ] = None,
    year: YearOpt = None,
    settings: SetOpt = None,
    workers: WorkersOpt = None,
    as_json: JsonOpt = False,
    out: OutOpt = None,
) -> None:
    """Give the reason for each circuit of a plan, and its contingency table."""
    from tnep.review import checking

    loaded = open_case(case, settings, plan, adopt)
    with watching():
        result = checking.check(loaded, plan, ac=ac, hour=hour, year=year, workers=workers or 1)
    finish(context, result, as_json, out)


def compare(
    context: typer.Context,
    case: CaseArg,
    plans: Annotated[
        list[str],
        typer.Argument(
            metavar="PLAN PLAN...",
            help="Each as for --plan, or '' to build nothing; or one result with alternatives.",
        ),
    ],
    adopt: Annotated[
        bool, typer.Option("--adopt-settings", help="Take the settings of the first saved plan.")
    ] = False,
    year: YearOpt = None,
    settings: SetOpt = None,
    seed: SeedOpt = 1,
    workers: WorkersOpt = None,
    as_json: JsonOpt = False,
    out: OutOpt = None,
) -> None:
    """Set plans side by side, in cost, security and reliability."""
    from tnep.case.plans import plan_settings
    from tnep.review import comparing

    saved = next(filter(plan_settings, plans), plans[0]) if adopt else None
    loaded = open_case(case, settings, saved, adopt)
    with watching():
        result = comparing.compare(loaded, plans, year=year, seed=seed, workers=workers or 1)
    finish(context, result, as_json, out)
