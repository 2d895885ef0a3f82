"""A report's content, apart from any way of showing it. All its text is plain text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Cell = str | int | float | bool | None


@dataclass(frozen=True)
class Column:
    key: str
    """The header in CSV files and DataFrames."""
    label: str
    spec: str = ""
    """How numbers are shown, as for `format`. Files keep every digit."""


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    terminal_rows: int | None = None
    """How many rows a terminal shows: all by default, and 0 keeps the table for files."""


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    draw: Callable[["Figure"], None]
    """Draws on an empty figure, under the project's style."""
    size: tuple[float, float] = (7.0, 4.0)
    caption: str = ""


@dataclass(frozen=True)
class Report:
    title: str
    answer: str
    """The finding, in a sentence or two."""
    facts: Sequence[tuple[str, str]] = ()
    parts: Sequence[Table | Chart] = ()
    notes: Sequence[str] = ()
    assumptions: Sequence[tuple[str, str]] = ()
