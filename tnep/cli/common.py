"""The options and the ending that the commands share."""

import os
import shlex
import signal
import sys
import time
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tnep.cli.repeats import each_key_once
from tnep.console import finishing, handling
from tnep.errors import InputError
from tnep.memory import usual_workers
from tnep.output import RESULT, Folder, make_folder

if TYPE_CHECKING:
    from tnep.case import Case
    from tnep.results import Result


@dataclass
class Invocation:
    """One run of the command."""

    args: list[str]
    said: set[str] = field(default_factory=set)
    began: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.began

    def warn(self, message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in self.said:
            self.said.add(str(message))
            print(f"tnep: warning: {message}", file=sys.stderr)


def outlive_terminal(context: typer.Context) -> None:
    """Work that is to be saved goes on if its window or connection is closed."""
    context.with_resource(handling("SIGHUP", signal.SIG_IGN))


def _writable(context: typer.Context, out: Path | None) -> Path | None:
    if out:
        outlive_terminal(context)
    return make_folder(out) if out else None


CaseArg = Annotated[
    str,
    typer.Argument(
        metavar="CASE",
        help="A built-in name, a case folder, a workbook or another program's network.",
    ),
]
SetOpt = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="SECTION.KEY=VALUE",
        callback=each_key_once,
        help="Change a setting; repeatable.",
    ),
]
PlanOpt = Annotated[
    str | None,
    typer.Option(
        "--plan",
        metavar="PLAN",
        help="As in 6-10:1,7-8:2, with @YEAR in stages; a text or CSV file; or a saved result.",
    ),
]
AdoptOpt = Annotated[
    bool,
    typer.Option("--adopt-settings", help="Take the settings that a saved --plan was made with."),
]
YearOpt = Annotated[
    int | None,
    typer.Option("--year", metavar="YEAR", help="Of a case in stages, take this one alone."),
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
    int | None,
    typer.Option(
        metavar="N",
        min=1,
        callback=lambda given: given or usual_workers(),
        help="By default every core, up to 8. Changes the time, never the result.",
    ),
]


def open_case(source: str, overrides: list[str] | None, plan: str | None, adopt: bool) -> "Case":
    from tnep.case import load_case

    if adopt and not plan:
        raise InputError("--adopt-settings takes them from a saved result; name one with --plan")
    return load_case(source, overrides or (), adopt=plan if adopt else None)


def finish(context: typer.Context, result: "Result", as_json: bool, out: Path | None) -> None:
    """Save a result, if there is an --out, and only then show it: printing may never return."""
    with finishing() if out else nullcontext():
        try:
            if out:
                from tnep.reports import save

                plans = context.params.get("plans") or [context.params.get("plan")]
                read = {os.path.realpath(plan) for plan in plans if plan}
                if read & {*map(os.path.realpath, (out, out / RESULT))}:
                    Folder(out).keep_result()
                save(result, out, shlex.join(["tnep", *context.obj.args]))
        finally:  # What cannot be saved is at least shown.
            if as_json:
                for warning in result.warnings:
                    context.obj.warn(warning)
                print(result.to_json(), end="")
            else:
                from tnep.rendering.terminal import show
                from tnep.reports import report

                show(report(result))
        if out:
            typer.echo(f"The result and its report are in {out}", err=True)
