"""The progress bar of a search, on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from tnep.case import Case
from tnep.search import Search


def _words(search: Search, money: str) -> str:
    best = search.best
    if best is None:
        found = "starting"
    elif best.violation:
        found = f"none feasible yet, violation {best.violation:,.1f}"
    else:
        found = f"best {best.cost:,.{0 if abs(best.cost) >= 1000 else 2}f} {money}"
    if search.interrupted:
        return f"{found}; stopping (Ctrl-C again: at once)"
    return f"{found}; {search.evaluations:,} plans in {search.seconds:.0f} s"


@contextmanager
def watching(case: Case) -> Iterator[Callable[[Search], None]]:
    """Gives the `on_start` of `plan`. Rich redraws from a thread of its own."""
    watched: list[Search] = []

    def draw() -> RenderableType:
        row = Table.grid(padding=(0, 1))
        for search in watched:
            bar = ProgressBar(total=1, completed=search.progress(), width=20)
            row.add_row(bar, Text(_words(search, case.settings.money), no_wrap=True))
        return row

    console = Console(stderr=True)
    if not console.is_terminal:
        yield watched.append
        return
    with Live(get_renderable=draw, console=console, transient=True, redirect_stdout=False):
        yield watched.append
