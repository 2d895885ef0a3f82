"""An Excel workbook with a sheet for each table."""

import io
import math
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from tnep.case.build import TABLES, Imported, settings_of
from tnep.case.formats.export import Export, Files, columns_of
from tnep.case.formats.xlsx import open_sheets
from tnep.case.headers import column_name
from tnep.case.sheet import tabulate
from tnep.case.strict import dotted
from tnep.errors import InputError, gathering, suggest, warn


def read_workbook(path: Path) -> Imported:
    sheets = open_sheets(path)
    problems: list[str] = []
    tables, later = {}, {}

    def read(name: str) -> bool:
        found = [title for title in sheets if column_name(title) == name]
        if found[1:]:
            titles = " and ".join(f"'{t}'{' (hidden)' * sheets[t].hidden}" for t in found)
            problems.append(f"{path}: the sheets {titles} both answer to {name}; rename one")
        elif found:
            source, sheet = f"{path}, sheet {found[0]}", sheets[found[0]]
            if sheet.hidden:
                warn(f"{source} is hidden, and is the one that is read; check that it is current")
            if rows := sheet.set_aside:
                more = f" and {len(rows) - 1} more" * bool(rows[1:])
                warn(f"{source}, row {rows[0]}{more}: hidden or struck through, but still read")
            problems.extend(f"{source}, {problem}" for problem in sheet.uncomputed)
            later[name] = partial(tabulate, source, sheet.rows, False, True)
            with gathering(problems):
                tables.update({} if name == "profiles" else {name: later[name]()})
        return bool(found)

    for name in (*TABLES, "settings", "profiles"):
        if not read(name) and name in TABLES:
            problems.append(f"{path}: no sheet '{name}' among {', '.join(sheets)}; add or rename")
    settings = settings_of(tables.pop("settings"), problems) if "settings" in tables else {}
    asked = {key.lower(): value for key, value in dotted(settings)}.get("load.curve", "")
    if curve := column_name(asked):
        read(curve)
    if problems:
        raise InputError(*problems)
    known, caveats = (*TABLES, "settings", "profiles", "notes"), []
    for title, sheet in sheets.items():
        if (name := column_name(title)) == "warnings":
            cells = (cell for row in sheet.rows for cell in row if isinstance(cell, str))
            caveats += [cell for cell in cells if cell.strip() not in ("", "warning")]
        elif name not in (*known, curve) and any(sheet.rows):
            mend = "set load.curve to its name" if "curve" in name else suggest(name, known)
            warn(f"{path}: sheet '{title}' is ignored; {mend}")
    curves = {str(asked): tables[curve]} if curve in tables else {}
    source, profiles = f"{path}, sheet settings", later.get("profiles")
    return Imported(source, path.stem, settings, tables, curves, profiles=profiles, caveats=caveats)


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


def workbook_files(export: Export, path: Path) -> Files:
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    _add_sheet(book, "settings", ["setting", "value"], export.setting_rows("curve"))
    for name, rows in export.tables.items():
        columns = columns_of(rows)
        _add_sheet(book, name, columns, ([row.get(c) for c in columns] for row in rows))
    for word, said in (("note", export.notes), ("warning", export.caveats)):
        if said:
            _add_sheet(book, f"{word}s", [word], ([text] for text in said))
    content = io.BytesIO()
    book.save(content)
    return {path: content.getvalue()}
