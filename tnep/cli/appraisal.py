"""`tnep worth` and `tnep market`."""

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
