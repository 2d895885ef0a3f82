"""A report in a terminal. All text goes in as `Text`, so Rich never reads it as markup."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rich import box
from rich import table as rich_table
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderableType
from rich.measure import Measurement
from rich.padding import Padding
from rich.text import Text

from tnep.rendering.document import PLAN_BREAK, Document, Shown, Table, printable
from tnep.rendering.words import counted

_GAP = 2
_WRAPPED = 16
"""Text is not wrapped into a column narrower than this."""
_WIDEST = 120


def _widest(texts: Sequence[str]) -> int:
    return max(map(cell_len, texts), default=1)


def _words(text: str) -> list[str]:
    """The pieces that stay whole. In a plan these are its corridors, spaces and all."""
    return pieces if len(pieces := PLAN_BREAK.split(text)) > 1 else text.split()


@dataclass(frozen=True)
class _Line:
    """Text that wraps between its words or, if it holds a plan, between the corridors."""

    text: str
    style: str = ""

    def __rich_measure__(self, console: Console, options: ConsoleOptions) -> Measurement:
        return Measurement.get(console, options, Text(printable(self.text)))

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        lines = [""]
        for piece in PLAN_BREAK.split(printable(self.text)):
            if lines[-1] and cell_len(lines[-1] + piece) > options.max_width:
                lines.append("")
            lines[-1] += piece
        yield Text("\n".join(lines), self.style, overflow="fold")


def _least_width(column: Shown) -> int:
    cells = _widest(column.cells)
    words = min(_widest([word for cell in column.cells for word in _words(cell)]), 2 * _WRAPPED)
    whole = column.numeric or (column.names_row and cells <= 2 * _WRAPPED)
    body = cells if whole else max(min(cells, _WRAPPED), words)
    return max(body, min(_widest(column.label.split()), _WRAPPED), 1)


def _needed(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _blocks(columns: list[Shown], room: int) -> list[list[Shown]]:
    """The columns in groups that fit, each led by the row's names: no number is cut to fit."""
    lead = [column for column in columns if column.names_row]
    blocks = [columns[: len(lead) + 1]]
    for column in columns[len(lead) + 1 :]:
        if _needed([_least_width(c) for c in (*blocks[-1], column)]) <= room:
            blocks[-1].append(column)
        elif column.label == "±" and len(blocks[-1]) > len(lead) + 1:  # It stays with its value.
            blocks.append([*lead, blocks[-1].pop(), column])
        else:
            blocks.append([*lead, column])
    return blocks


def _widths(columns: list[Shown], room: int) -> list[int]:
    """Spare room goes first to wrapped cells, then to wrapped headings."""
    widths = [_least_width(column) for column in columns]
    for wanted in ([_widest(c.cells) for c in columns], [cell_len(c.label) for c in columns]):
        for place in sorted(range(len(widths)), key=lambda n: wanted[n] - widths[n]):
            widths[place] += max(0, min(wanted[place] - widths[place], room - _needed(widths)))
    return widths


def _grid(columns: list[Shown], room: int, total: bool) -> rich_table.Table:
    # The cells are padded here: versions of Rich differ on whether its own padding takes room.
    indents = [0] + [_GAP - 1] * (len(columns) - 1)
    widths = _widths(columns, room)
    grid = rich_table.Table(
        box=box.SIMPLE,
        show_edge=False,
        padding=0,
        show_footer=total,
        border_style="dim",
        width=_needed(widths),
    )
    cells = []
    for column, width, indent in zip(columns, widths, indents, strict=True):
        label, *texts = (
            Padding(_Line(text), (0, 0, 0, indent)) for text in (column.label, *column.cells)
        )
        grid.add_column(
            label,
            texts.pop() if total else "",
            justify="right" if column.numeric else "left",
            width=width + indent,
            overflow="fold",
        )
        cells.append(texts)
    for row in zip(*cells, strict=True):
        grid.add_row(*row)
    return grid


def _table(table: Table, room: int) -> Iterator[RenderableType]:
    yield _Line(table.title, "bold")
    for place, block in enumerate(_blocks(table.shown(table.terminal_rows), room)):
        if place:
            yield Text()
        yield _grid(block, room, bool(table.total))
    if more := len(table.rows[table.terminal_rows or len(table.rows) :]):
        yield _Line(f"and {more:,} more; --out saves them all", "dim")
    if table.caption:
        yield _Line(table.caption, "dim")


def _pairs(pairs: Sequence[tuple[str, str]], room: int) -> rich_table.Table:
    grid = rich_table.Table.grid(padding=(0, _GAP))
    grid.add_column(style="dim", overflow="fold", max_width=room // 3)
    grid.add_column(overflow="fold")
    for name, value in pairs:
        grid.add_row(_Line(name), _Line(value))
    return grid


def _pieces(report: Document, room: int) -> Iterator[RenderableType]:
    yield _Line(report.title, "bold")
    yield _Line(report.answer)
    yield from (_Line(f"WARNING: {warning}", "bold red") for warning in report.warnings)
    if report.facts:
        yield from (Text(), _pairs(report.facts, room))
    for table in report.tables.values():
        if table.rows and table.terminal_rows != 0:
            yield from (Text(), *_table(table, room))
    if report.notes:
        yield Text()
        yield from (_Line(f"Note: {note}") for note in report.notes)
    if report.warnings and report.parts:  # The top of a long report scrolls away.
        yield Text()
        yield _Line(f"See {counted(len(report.warnings), 'warning')} at the top.", "red")


def _rendered(report: Document, console: Console) -> str:
    console.width = min(console.width, _WIDEST)
    with console.capture() as capture:
        for piece in _pieces(report, console.width):
            console.print(piece, crop=False)
    return "\n".join(line.rstrip() for line in capture.get().splitlines())


def as_text(report: Document, width: int = 80) -> str:
    return _rendered(report, Console(file=io.StringIO(), width=width, color_system=None))


def show(report: Document) -> None:
    console = Console(color_system=None if Console().legacy_windows else "auto")
    text = _rendered(report, console)
    if not console.encoding.startswith("utf"):
        text = text.replace("─", "-").encode(console.encoding, "replace").decode(console.encoding)
    print(text)
