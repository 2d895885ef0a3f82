"""`tnep study`."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import timedelta
from typing import Annotated

import typer

from tnep.cli.common import JsonOpt, OutOpt, finish, outlive_terminal
from tnep.console import INTERRUPTED

_LOG_SECONDS = 10


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    """A bar in a terminal; in a log, a line now and then."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console, columns = Console(stderr=True), (BarColumn(), TimeElapsedColumn())
    bar = Progress(
        *columns,
        TextColumn("{task.description}"),
        console=console,
        transient=True,
        redirect_stdout=False,
        refresh_per_second=2,
        disable=not console.is_terminal,
    )
    task, before, began, logged = bar.add_task("checking", total=None), -1, 0.0, -math.inf

    def tell(done: int, total: int) -> None:
        nonlocal before, began, logged
        words, now = f"{done:,} of {total:,} runs done", time.monotonic()
        if before < 0:
            before, began = done, now
        elif done == total:
            words += "; writing the report"
        else:
            left = (now - began) * (total - done) / (done - before)
            words += f"; about {timedelta(seconds=round(left))} left"
        bar.update(task, description=words, completed=done, total=total)
        if bar.disable and (now - logged >= _LOG_SECONDS or done == total):
            typer.echo(f"tnep: {words}", err=True)
            logged = now

    with bar.live if console.is_terminal else nullcontext():
        yield tell


def study(
    context: typer.Context,
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="A study file, a built-in study such as quick, or a study's folder to analyse.",
        ),
    ],
    out: OutOpt = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Local processes; by default one a core, up to 8."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    as_json: JsonOpt = False,
) -> None:
    """Compare algorithms over problems and seeds. The same command finishes what is missing."""
    from tnep.reports.folder import saved_page
    from tnep.studies.running import output_folder, run_study

    folder = output_folder(file, out)
    outlive_terminal(context)
    try:
        with _progress() as tell:
            result = run_study(file, folder, workers=workers, scheduler=scheduler, progress=tell)
    except KeyboardInterrupt:
        typer.echo(f"Stopped. The same command carries on from what is saved in {folder}", err=True)
        raise typer.Exit(INTERRUPTED) from None
    finish(context, result, as_json, None)
    typer.echo(f"Saved in {folder}; open {saved_page(folder)}", err=True)
    if not any(run.feasible for run in result.runs):
        raise typer.Exit(1)
