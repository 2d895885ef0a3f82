"""`tnep market`."""

from typing import Annotated

import typer

from tnep.cli.common import JsonOpt, OutOpt, SetOpt, finish


def market(
    context: typer.Context,
    source: Annotated[
        str,
        typer.Argument(
            metavar="MARKET", help="A market file, rbts_pool, cegco_contract, or any case."
        ),
    ],
    hour: Annotated[int | None, typer.Option(help="One hour of the year, from 1.")] = None,
    demand: Annotated[
        float | None, typer.Option(metavar="MW", help="One hour at this demand.")
    ] = None,
    units: Annotated[
        str | None, typer.Option(metavar="NAMES", help="The units that take part, as in 4,10,11.")
    ] = None,
    overrides: SetOpt = None,
    as_json: JsonOpt = False,
    out: OutOpt = None,
) -> None:
    """Commit units in bid order and give their LOLE and EENS, or dispatch a contract."""
    from tnep.appraisal.market import clear_market

    result = clear_market(
        source, hour=hour, demand_mw=demand, units=units, overrides=overrides or ()
    )
    finish(context, result, as_json, out)
