"""Saving a result as a folder, which may hold an earlier save and the user's own files."""

import json
from hashlib import sha256
from itertools import count
from pathlib import Path

from tnep.errors import InputError, warn
from tnep.files import make_folder, write_atomic
from tnep.reports.kinds import report
from tnep.reports.page import as_page
from tnep.reports.sheets import as_csv, as_workbook
from tnep.reports.style import images
from tnep.results import FORMAT, Result, read_stored

_RECORD = ".tnep-files.json"
"""The name and checksum of each file saved: all that a later save may replace or remove."""


def _recorded(folder: Path) -> dict[str, str]:
    try:
        return dict(read_stored(folder / _RECORD)["files"])
    except (KeyError, TypeError, ValueError):
        return {}


def _clear(folder: Path) -> None:
    """Remove what an earlier save wrote. A file edited since is the user's."""
    recorded = _recorded(folder)
    for path in [path for path in folder.iterdir() if path.name in recorded and path.is_file()]:
        try:
            if sha256(path.read_bytes()).hexdigest() == recorded[path.name]:
                path.unlink()
            else:
                warn(f"{path} is from an earlier result, and is kept since it has been edited")
        except OSError as error:
            warn(f"{path} is from an earlier result, and cannot be removed ({error.strerror})")


def _is_result(path: Path) -> bool:
    try:
        return path.is_file() and {"kind", "tnep"} <= read_stored(path).keys()
    except InputError:
        return False


def _place(folder: Path, name: str) -> Path:
    """The first of `name`, `name-2`, `name-3`... that is free or holds a result."""
    wanted = path = folder / name
    numbers = count(2)
    while path.is_symlink() or (
        path.exists() and not (path.suffix == ".json" and _is_result(path))
    ):
        path = wanted.with_stem(f"{wanted.stem}-{next(numbers)}")
    if path != wanted:
        warn(f"{wanted} is left as it is; the new one is {path.name}")
    return path


def _contents(result: Result, command: str) -> dict[str, bytes]:
    content = report(result)
    pictures = {name: images(chart.figure()) for name, chart in content.charts.items()}
    files = {f"{name}.csv": as_csv(table) for name, table in content.tables.items()}
    for name, (png, svg) in pictures.items():
        files |= {f"{name}.png": png, f"{name}.svg": svg}
    files["tables.xlsx"] = as_workbook(content, command)
    files["report.html"] = as_page(content, pictures, result.settings, command)
    return files


def save(result: Result, folder: str | Path, command: str = "") -> Path:
    """Write `result.json`, the tables, the figures and `report.html` into `folder`.

    `command` is shown in the report as the way to repeat it. An earlier save is replaced whole,
    and no other file is touched.
    """
    out, stored = make_folder(folder), result.to_json()
    _clear(out)
    # First, so that nothing that goes wrong in drawing can lose a long run.
    write_atomic(_place(out, "result.json"), stored)
    files = {_place(out, name): content for name, content in _contents(result, command).items()}
    record = {path.name: sha256(content).hexdigest() for path, content in files.items()}
    write_atomic(out / _RECORD, json.dumps({"format": FORMAT, "files": record}, indent=1))
    for path, content in files.items():
        write_atomic(path, content)
    return out
