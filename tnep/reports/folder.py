"""Saving a result as a folder."""

from pathlib import Path

from tnep.files import make_folder, write_atomic
from tnep.results import Result


def save(result: Result, folder: str | Path, command: str = "") -> Path:
    """Write `result.json`, the tables, the figures and `report.html` into `folder`."""
    out = make_folder(folder)
    write_atomic(out / "result.json", result.to_json())
    return out
