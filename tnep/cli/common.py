"""The options and the ending that the commands share."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tnep.files import make_folder

if TYPE_CHECKING:
    from tnep.results import Result


def _writable(out: Path | None) -> Path | None:
    return make_folder(out) if out else None


CaseArg = Annotated[
    str,
    typer.Argument(
        metavar="CASE", help="A built-in name, a case folder, a workbook or a MATPOWER file."
    ),
]
SetOpt = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Change a setting; repeatable."),
]
PlanOpt = Annotated[
    str | None,
    typer.Option("--plan", metavar="PLAN", help="As in 6-10:1,7-8:2, or a saved result."),
]
JsonOpt = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
OutOpt = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="DIR", callback=_writable, help="Save the result and its report here."
    ),
]
SeedOpt = Annotated[
    int, typer.Option(metavar="N", min=0, help="The same seed gives the same result.")
]
WorkersOpt = Annotated[
    int, typer.Option(metavar="N", min=1, help="Changes the time, never the result.")
]


def finish(context: typer.Context, result: "Result", as_json: bool, out: Path | None) -> None:
    """Show a result and, with --out, save it."""
    from tnep.reports import report, save
    from tnep.reports.terminal import show

    try:
        if as_json:
            print(result.to_json(), end="")
        else:
            show(report(result))
    finally:  # A closed pipe must not lose the result.
        if out:
            save(result, out, shlex.join(["tnep", *context.obj]))
            typer.echo(f"The result and its report are in {out}", err=True)
