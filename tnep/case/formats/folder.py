"""A case folder: `case.toml`, three CSV tables, and perhaps one of profiles."""

import csv
import io
import os
import re
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from tnep.case.build import TABLES, Imported, texts
from tnep.case.cells import plain
from tnep.case.formats.export import Export, Files, columns_of
from tnep.case.text import read_csv, read_toml
from tnep.errors import InputError, gathering, reading


def find_file(folder: Path, name: str) -> Path:
    """`folder/name`, in whatever letter case it was saved. Only one file may answer to it."""
    found = []
    if os.path.isdir(folder):
        with reading(folder):
            found = sorted(path for path in folder.iterdir() if path.name.lower() == name)
    if found[1:]:
        names = " and ".join(path.name for path in found)
        raise InputError(f"{folder}: {names} both answer to {name}; rename or remove all but one")
    return found[0] if found else folder / name


def read_folder(file: Path) -> Imported:
    """The case whose settings are in `file`, with its tables beside it."""
    settings: dict[str, Any] = {}
    tables = {}
    problems: list[str] = []
    with gathering(problems):
        if not (settings := read_toml(file)):
            problems.append(f"{file}: empty; it needs at least format = 1")
    for name in TABLES:
        with gathering(problems):
            tables[name] = read_csv(find_file(file.parent, f"{name}.csv"))
    if problems:
        raise InputError(*problems)
    hours = find_file(file.parent, "profiles.csv")
    profiles = partial(read_csv, hours) if os.path.lexists(hours) else None
    caveats = texts(settings.pop("warnings", ()), f"{file}, warnings")
    name = file.resolve().parent.name
    return Imported(str(file), name, settings, tables, profiles=profiles, caveats=caveats)


def _csv_cell(value: Any) -> Any:
    formula = isinstance(value, str) and re.match(r"'*[=+@-]", value)
    return f"'{value}" if formula else plain(value)


def _csv(rows: list[dict[str, Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns_of(rows), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _csv_cell(value) for name, value in row.items()} for row in rows)
    # Excel takes a file without the mark for a legacy code page.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def folder_files(export: Export, path: Path) -> Files:
    files: Files = {path / f"{name}.csv": _csv(rows) for name, rows in export.tables.items()}
    settings = export.settings_with("curve.csv").model_dump(exclude_defaults=True)
    comments = "".join(f"# {note}\n" for note in export.notes)
    caveats = {"warnings": export.caveats} if export.caveats else {}
    body = tomli_w.dumps({"format": export.settings.format} | settings | caveats)
    return files | {path / "case.toml": comments + body}
