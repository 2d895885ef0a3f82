"""The `tnep` command. Modules here import the heavy parts inside their functions."""

import atexit
import errno
import gc
import io
import re
import sys
import threading
import warnings

import typer

from tnep._version import __version__
from tnep.cli import appraisal, cases, plan, reliability, reproduce, review, study, suite
from tnep.cli.common import Invocation
from tnep.cli.repeats import Command
from tnep.console import INTERRUPTED, sturdy_streams
from tnep.errors import InputError, TnepWarning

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
    review.check,
    review.compare,
    cases.cases,
    plan.recipes,
    cases.convert,
    cases.generate,
    study.study,
    suite.suite,
    reliability.reliability,
    reliability.sensitivity,
    appraisal.worth,
    appraisal.market,
    reliability.noncoherence,
    reproduce.reproduce,
):
    # Given in full, since Typer would cut a long one short.
    app.command(cls=Command, short_help=re.split(r"(?<=\.)\s", command.__doc__ or "")[0])(command)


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


def _was_interrupted(error: BaseException | None) -> bool:
    """Libraries turn a Ctrl-C into errors of their own, most of all while they are imported."""
    while error and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return bool(error)


def _message(error: Exception) -> str | None:
    """For what is the input's or the machine's fault. Anything else is a bug, and shows as one."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory; use fewer --workers, smaller settings or a smaller network"
    if isinstance(error, OSError) and error.errno == errno.ENOSPC:
        return "the disk is full; make room for the output"
    if isinstance(error, OSError):
        place = error.filename or "the system"
        return f"{place}: {error.strerror or error}; mend that and run again"
    return None


def _spare_the_collector() -> None:
    """Imports make no garbage, yet looking for it, and again at the exit, takes half a second."""
    gc.disable()
    again = threading.Timer(2, gc.enable)
    again.daemon = True
    again.start()
    atexit.register(gc.freeze)


def main(args: list[str] | None = None) -> None:
    """Exit status: 0 done, 1 no feasible plan or a figure has moved, 2 bad input, 130 Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="replace")  # A name may be beyond the code page of a pipe.
    if args is None:
        _spare_the_collector()
    invocation = Invocation(sys.argv[1:] if args is None else args)
    try:
        with sturdy_streams(), warnings.catch_warnings():
            warnings.simplefilter("always", TnepWarning)
            warnings.showwarning = invocation.warn
            app(args=args, prog_name="tnep", obj=invocation)
    except (Exception, KeyboardInterrupt) as error:
        if _was_interrupted(error) or not isinstance(error, Exception):
            sys.exit(INTERRUPTED)
        if (message := _message(error)) is None:
            raise
        with sturdy_streams():
            print(f"tnep: error: {message}", file=sys.stderr)
        sys.exit(2)
