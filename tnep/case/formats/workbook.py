"""An Excel workbook with a sheet for each table."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from tnep.case.build import TABLES, Imported, settings_of
from tnep.case.formats.export import Export, columns_of, dotted
from tnep.case.text import MOST_MEGABYTES, MOST_ROWS, column_name, read_bytes, tabulate
from tnep.errors import InputError, gathering, suggest, warn
from tnep.files import write_atomic

Sheets = dict[str, list[list[Any]]]


def _cells(data: bytes, *, values: bool) -> Sheets:
    """Each sheet's rows, with what its formulas last gave or else with the formulas."""
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
    sheets: Sheets = {}
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Many programs store a wrong size.
        rows = sheets[sheet.title] = []
        for row in sheet.iter_rows():
            # A formula that gave "" is stored as text with no value.
            cells = ["" if c.value is None and c.data_type == "str" else c.value for c in row]
            while cells and cells[-1] is None:
                cells.pop()
            rows.append(cells)
            if cells and len(rows) > 2 * MOST_ROWS:
                break
    book.close()
    return sheets


def _is_formula(cell: Any) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else hasattr(cell, "ref")


def _open(path: Path) -> tuple[Sheets, Sheets]:
    data = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which play no part.
            if sum(part.file_size for part in archive.infolist()) <= MOST_MEGABYTES * 1e6:
                typed = _cells(data, values=False)
                cells = (cell for rows in typed.values() for row in rows for cell in row)
                return typed, _cells(data, values=True) if any(map(_is_formula, cells)) else typed
    except Exception as error:  # A damaged file can raise anything, from any depth of the library.
        raise InputError(
            f"{path}: not a workbook that can be read ({error}); save it as .xlsx, with no password"
        ) from None
    raise InputError(f"{path}: over the limit of {MOST_MEGABYTES} MB unpacked; remove some sheets")


def _uncomputed(source: str, typed: list[list[Any]], values: list[list[Any]]) -> list[str]:
    return [
        f"{source}, row {number}, column {get_column_letter(column + 1)}: a formula with no "
        "stored result; open the workbook in a spreadsheet and save it"
        for number, (row, results) in enumerate(zip(typed, values, strict=False), 1)
        for column, cell in enumerate(row)
        if _is_formula(cell) and results[column : column + 1] in ([], [None])
    ]


def read_workbook(path: Path) -> Imported:
    typed, values = _open(path)
    titles = {column_name(title): title for title in values}
    problems: list[str] = []
    tables = {}

    def read(name: str) -> None:
        source, rows = f"{path}, sheet {titles[name]}", values[titles[name]]
        problems.extend(_uncomputed(source, typed[titles[name]], rows))
        with gathering(problems):
            tables[name] = tabulate(source, rows, decimal_point=False, ragged=True)

    for name in (*TABLES, "settings"):
        if name in titles:
            read(name)
        elif name in TABLES:
            problems.append(f"{path}: no sheet '{name}' among {', '.join(values)}; add or rename")
    settings = settings_of(tables.pop("settings"), problems) if "settings" in tables else {}
    asked = {key.lower(): value for key, value in dotted(settings)}.get("load.curve", "")
    if (curve := column_name(asked)) in titles:
        read(curve)
    if problems:
        raise InputError(*problems)
    known = (*TABLES, "settings", "notes")
    for name, title in titles.items():
        if name not in (*known, curve) and any(values[title]):
            mend = "set load.curve to its name" if "curve" in name else suggest(name, known)
            warn(f"{path}: sheet '{title}' is ignored; {mend}")
    curves = {str(asked): tables[curve]} if curve in tables else {}
    return Imported(f"{path}, sheet settings", path.stem, settings, tables, curves)


def _add_sheet(book: Any, title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    sheet = book.create_sheet(title)
    widths = [0] * len(header)
    for number, row in enumerate((header, *rows), 1):
        for column, value in enumerate(row):
            cell = sheet.cell(number, column + 1)
            if isinstance(value, str) or value == math.inf:
                cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", str(value))
                cell.data_type = "s"  # Never a formula.
            else:
                cell.value = value
            widths[column] = max(widths[column], len(str(value)))
    for column, width in enumerate(widths, 1):
        sheet.cell(1, column).font = Font(bold=True)
        sheet.column_dimensions[get_column_letter(column)].width = min(width, 80) + 3
    sheet.freeze_panes = "A2"


def write_workbook(export: Export, path: Path) -> None:
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    settings = dotted(export.settings_with("curve").model_dump())
    _add_sheet(book, "settings", ["setting", "value"], settings)
    for name, rows in export.tables.items():
        columns = columns_of(rows)
        _add_sheet(book, name, columns, ([row.get(c) for c in columns] for row in rows))
    if export.notes:
        _add_sheet(book, "notes", ["note"], ([note] for note in export.notes))
    content = io.BytesIO()
    book.save(content)
    write_atomic(path, content.getvalue())
