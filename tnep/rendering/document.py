"""A report's content, apart from any way of showing it. All its text is plain text."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from tnep.rendering.maps.scene import Scene
from tnep.rendering.style import Figure, drawn

if TYPE_CHECKING:
    from pandas import DataFrame

Cell = str | int | float | bool | None

# Control codes, marks that reverse the text after them, and what XML or UTF-8 cannot hold.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_NUMERAL = re.compile(r"[<≤+-]? ?[\d,]*\.?\d+(e[+-]?\d+)?( ?[±+] ?[\d.,e+-]+)?")
_MOST_NAMING = 3
PLAN_BREAK = re.compile(r"(?<=[:@]\d,)|(?<=[:@]\d\d,)|(?<=[:@]\d\d\d,)")
"""Where a plan may be wrapped: between its corridors, and never inside a bus's name."""


def printable(text: str) -> str:
    """`text` with its control characters spelt out, as in `\\x1b`."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


@dataclass(frozen=True)
class Column:
    key: str
    """The header in CSV files and DataFrames."""
    label: str
    spec: str = ""
    """How numbers are shown, as for `format`. Files keep every digit."""
    detail: bool = False
    """Kept for the files, and left out of the terminal and the page."""

    def show(self, cell: Cell) -> str:
        if cell is None:
            return ""
        if isinstance(cell, str):
            return printable(cell)
        if isinstance(cell, bool):
            return "yes" if cell else "no"
        text = format(cell, self.spec or ("," if isinstance(cell, int) else ",.6g"))
        if "e+" in text and abs(cell) < 1e15 and not self.spec.endswith("e"):
            return f"{float(text.replace(',', '')):,.0f}"
        return text.removeprefix("-") if set(text) <= set("-0.,%") else text


@dataclass(frozen=True)
class Shown:
    """One column, as people read it."""

    label: str
    cells: list[str]
    numeric: bool
    names_row: bool = False
    """Whether a table that is too wide repeats it in each block."""
    bold: frozenset[int] = frozenset()
    """Rows."""


def _naming(columns: Sequence[Shown]) -> int:
    """How many columns, from the left, it takes to tell the rows apart."""
    for count in range(1, min(len(columns), _MOST_NAMING + 1)):
        names = list(zip(*(column.cells for column in columns[:count]), strict=True))
        if len(set(names)) == len(names):
            return count
    return 1


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    terminal_rows: int | None = None
    """How many rows a terminal shows: all by default, and 0 keeps the table for files."""
    total: Sequence[Cell] = ()
    """A last row for readers. Files leave it out, so that their columns can be summed."""
    folded: bool = False
    """For reference only: the page shows it on request, as it does a large table kept for files."""
    bold: frozenset[tuple[int, int]] = frozenset()
    """Cells, by row and column."""

    def shown(self, most_rows: int | None) -> list[Shown]:
        rows = [*self.rows[:most_rows], *([self.total] if self.total else [])]
        shown: list[Shown] = []
        for place, column in enumerate(self.columns):
            exact = column.label == "±" and not any(row[place] for row in rows)
            cells = [row[place] for row in rows if row[place] not in (None, "")]
            if not (column.detail or exact) and (cells or not shown):
                numeric = all(
                    shown and _NUMERAL.fullmatch(c) if isinstance(c, str) else type(c) is not bool
                    for c in cells
                )
                texts = [column.show(row[place]) for row in rows]
                bold = frozenset(row for row, own in self.bold if own == place)
                shown.append(Shown(printable(column.label), texts, numeric, bold=bold))
        naming = _naming(shown)
        return [replace(column, names_row=place < naming) for place, column in enumerate(shown)]

    def frame(self) -> "DataFrame":
        from pandas import DataFrame

        return DataFrame(list(map(list, self.rows)), columns=[c.key for c in self.columns])


def table_of(
    name: str, title: str, columns: Sequence[Column], records: Iterable[Any], **more: Any
) -> Table:
    """A row for each record, whose attributes the columns name."""
    rows = [[getattr(record, column.key) for column in columns] for record in records]
    return Table(name, title, columns, rows, **more)


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    draw: Callable[[Figure], None]
    """Draws on an empty figure, under the project's style."""
    size: tuple[float, float] = (7.0, 4.0)
    caption: str = ""
    scene: Callable[[], Scene] | None = None
    """Of a map, which the page draws itself."""

    def figure(self) -> Figure:
        return drawn(self.draw, self.size)


@dataclass(frozen=True, repr=False)
class Document:
    title: str
    answer: str
    """The finding, in a sentence or two."""
    facts: Sequence[tuple[str, str]] = ()
    parts: Sequence[Table | Chart] = ()
    notes: Sequence[str] = ()
    assumptions: Sequence[tuple[str, str]] = ()
    warnings: Sequence[str] = ()
    """Reasons not to rely on the answer, shown loudly beside it."""

    @property
    def tables(self) -> dict[str, Table]:
        return {part.name: part for part in self.parts if isinstance(part, Table)}

    @property
    def charts(self) -> dict[str, Chart]:
        return {part.name: part for part in self.parts if isinstance(part, Chart)}
