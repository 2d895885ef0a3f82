"""The `tnep` command. Modules here import the heavy parts inside their functions."""

import errno
import io
import re
import sys
import warnings
from typing import Any

import typer

from tnep._version import __version__
from tnep.cli import (
    cases,
    convert,
    market,
    noncoherence,
    plan,
    reliability,
    reproduce,
    study,
    worth,
)
from tnep.errors import InputError

app = typer.Typer(
    help="Plan transmission expansion and maintenance, and say how reliable the result is.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    plan.plan,
    plan.evaluate,
    cases.cases,
    plan.recipes,
    convert.convert,
    study.study,
    reliability.reliability,
    reliability.sensitivity,
    worth.worth,
    market.market,
    noncoherence.noncoherence,
    reproduce.reproduce,
):
    # Given in full, since Typer would cut a long one short.
    app.command(short_help=re.split(r"(?<=\.)\s", command.__doc__ or "")[0])(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"tnep {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    pass


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"tnep: warning: {message}", file=sys.stderr)


def main(args: list[str] | None = None) -> None:
    """Exit status: 0 done, 1 no feasible plan or a mismatch, 2 bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="replace")  # A name may be beyond the code page of a pipe.
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            app(args=args, prog_name="tnep", obj=sys.argv[1:] if args is None else args)
        except InputError as error:
            print(f"tnep: error: {error}", file=sys.stderr)
            sys.exit(2)
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
            print("tnep: error: the disk is full; make room for the output", file=sys.stderr)
            sys.exit(2)
