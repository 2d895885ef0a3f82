"""A report's tables as CSV files and as a workbook. Text never becomes a formula in either."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from tnep.rendering.document import Cell, Column, Document, Table, printable

_FORMULA = re.compile(r"\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?")
_MOST_CELLS = 100_000
"""A larger table takes seconds to put in a workbook, and is left to its CSV file."""


def _as_text(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def as_csv(table: Table) -> bytes:
    lines = io.StringIO()
    header = [column.key for column in table.columns]
    writer = csv.writer(lines, lineterminator="\n")
    writer.writerows(map(_as_text, row) for row in (header, *table.rows))
    text = lines.getvalue()
    # Excel reads accents only after a byte-order mark, which some other readers trip on.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _number_format(column: Column) -> str:
    if not (found := re.fullmatch(r"\+?(,?)\.(\d+)([f%])", column.spec)):
        return "General"
    thousands, digits, kind = found.groups()
    return ("#,##0" if thousands else "0") + f".{'0' * int(digits)}".rstrip(".") + kind.strip("f")


def _add_sheet(
    book: Any, name: str, columns: Sequence[Column], rows: Sequence[Sequence[Cell]]
) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    sheet, formats = book.create_sheet(name[:31]), [_number_format(c) for c in columns]
    if len(rows) > 1000:  # Formatted cells take twice as long to write.
        formats = ["General"] * len(columns)
    for place, column in enumerate(columns):
        width = max(map(len, [column.key, *(column.show(row[place]) for row in rows[:200])]))
        sheet.column_dimensions[get_column_letter(place + 1)].width = min(max(width, 8), 100) + 3
    sheet.freeze_panes = "A2"

    def cells(row: Iterable[Cell]) -> Iterable[Any]:
        for value, number_format in zip(row, formats, strict=True):
            if isinstance(value, str):
                cell = WriteOnlyCell(sheet, printable(value))
                cell.data_type = "s"
            elif number_format != "General":
                cell = WriteOnlyCell(sheet, value)
                cell.number_format = number_format
            else:
                cell = value
            yield cell

    header = list(cells(column.key for column in columns))
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    for row in rows:
        sheet.append(list(cells(row)))


def as_workbook(report: Document, command: str) -> bytes:
    from openpyxl import Workbook

    book, content = Workbook(write_only=True), io.BytesIO()
    about = [("Document", report.title), ("Answer", report.answer)]
    about += [("Warning", warning) for warning in report.warnings]
    about += [*report.facts, *report.assumptions, *(("Note", note) for note in report.notes)]
    about += [("Command", command)] if command else []
    fitting = []
    for name, table in report.tables.items():
        if len(table.rows) * len(table.columns) <= _MOST_CELLS and len(table.columns) <= 16_384:
            fitting.append(table)
            about.append((f"Sheet {name}", f"{table.title}. {table.caption}".strip()))
        else:
            about.append((f"{name}.csv", f"{table.title}. Too large for this workbook."))
    _add_sheet(book, "about", [Column("item", ""), Column("text", "")], about)
    for table in fitting:
        _add_sheet(book, table.name, table.columns, table.rows)
    book.save(content)
    return content.getvalue()
