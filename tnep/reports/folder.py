"""Saving a result as a folder, which may hold an earlier save and the user's own files."""

import json
from contextlib import suppress
from pathlib import Path

from tnep.console import finishing
from tnep.errors import InputError
from tnep.output import RESULT, Folder
from tnep.rendering.page import as_page
from tnep.rendering.sheets import as_csv, as_workbook
from tnep.rendering.style import as_pdf, images
from tnep.reports.kinds import load_result, report, reporter
from tnep.results import Result, read_stored

PAGE = "report.html"


def _exports(result: Result, kind: str = "exports") -> dict[str, str | bytes]:
    exports = getattr(reporter(result), kind, None)
    return exports(result) if exports else {}


def _claim_unlisted(folder: Folder) -> None:
    """Format 1 left the result, and a study's exports, out of the ledger."""
    file = folder.path / RESULT
    if not folder.result and (folder.files or (folder.path / "study.json").is_file()):
        with suppress(InputError):
            stored, earlier = read_stored(file), load_result(file)
            if stored.keys() <= earlier.to_dict().keys():
                folder.claim(RESULT, json.dumps(stored, indent=1) + "\n")
            for kind in ("exports", "format_1_exports"):
                for name, content in _exports(earlier, kind).items():
                    folder.claim(name, content)


def _contents(result: Result, command: str) -> dict[str, str | bytes]:
    content = report(result)
    files = {f"{name}.csv": as_csv(table) for name, table in content.tables.items()}
    pictures = {}
    for name, chart in content.charts.items():
        png, svg = pictures[name] = images(figure := chart.figure())
        files |= {f"{name}.png": png, f"{name}.svg": svg}
        if getattr(reporter(result), "FOR_PRINT", False):
            files[f"{name}.pdf"] = as_pdf(figure)
    files["tables.xlsx"] = as_workbook(content, command)
    files[PAGE] = as_page(content, pictures, result.settings, command)
    return files | _exports(result)


def save(result: Result, folder: str | Path, command: str = "") -> Path:
    """Write `result.json`, the tables, the figures and `report.html` into `folder`.

    `command` is shown in the report as the way to repeat it. An earlier save is replaced whole,
    and no other file is touched.
    """
    with finishing():
        out = Folder(folder)
        _claim_unlisted(out)
        # First, so that nothing that goes wrong in drawing can lose a long run.
        out.start(result.to_json())
        out.add(_contents(result, command))
    return out.path


def saved_page(folder: Path) -> Path:
    """The report of the last save, which has another name if the user's file had the usual one."""
    pages = (name for name in Folder(folder).files if name.endswith(".html"))
    return folder / next(pages, PAGE)
