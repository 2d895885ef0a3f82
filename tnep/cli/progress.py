"""The progress of a search and of long checks, on standard error."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from tnep.underway import counts

if TYPE_CHECKING:
    from tnep.search import Search

_LOG_SECONDS = 10


def _words(search: "Search") -> str:
    best, money = search.best, search.problem.case.settings.money
    if best is None:
        found = "starting"
    elif best.violation:
        found = f"none feasible yet, violation {best.violation:,.1f}"
    else:
        found = f"best {best.cost:,.{0 if abs(best.cost) >= 1000 else 2}f} {money}"
    if search.interrupted:
        return f"{found}; stopping (Ctrl-C again: at once)"
    return f"{found}; {search.evaluations:,} plans in {search.seconds:.0f} s"


def _checks() -> list[tuple[float, str]]:
    return [
        (each.done / max(each.total, 1), f"checked {each.done:,} of {each.total:,} {each.what}")
        for each in counts[:1]
    ]


@contextmanager
def _logging() -> Iterator[None]:
    """Where no bar can be drawn, a long check writes a line now and then."""
    over = threading.Event()

    def log() -> None:
        while not over.wait(_LOG_SECONDS):
            for _, words in _checks():
                print(f"tnep: {words}", file=sys.stderr, flush=True)

    threading.Thread(target=log, daemon=True).start()
    try:
        yield
    finally:
        over.set()


def _bars(watched: list["Search"]) -> Any:
    """Rich redraws from a thread of its own."""
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    def draw() -> Table:
        rows = Table.grid(padding=(0, 1))
        for share, words in [*((one.progress(), _words(one)) for one in watched), *_checks()]:
            rows.add_row(ProgressBar(total=1, completed=share, width=20), Text(words, no_wrap=True))
        return rows

    console = Console(stderr=True)
    return Live(get_renderable=draw, console=console, transient=True, redirect_stdout=False)


@contextmanager
def watching() -> Iterator[Callable[["Search"], None]]:
    """Gives the `on_start` of `plan`."""
    watched: list[Search] = []
    with _bars(watched) if sys.stderr and sys.stderr.isatty() else _logging():
        yield watched.append
