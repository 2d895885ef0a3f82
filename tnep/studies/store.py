"""The study folder: `study.json`, and a file for each finished run in `runs/`.

Every file is written in one step and a run's file is named by all that decides the run, so a kill
at any moment leaves a folder that the same command can finish.
"""

import json
import os
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from pydantic import TypeAdapter

from tnep.errors import InputError, check_access, remark
from tnep.output import make_folder, sweep, write_keyed, write_named
from tnep.studies.design import FORMAT, Design, Record
from tnep.studies.process import versions

_DESIGN, _RECORD = TypeAdapter(Design), TypeAdapter(Record)


def is_study(folder: Path) -> bool:
    check_access(folder / "study.json")
    return os.path.isfile(folder / "study.json")


def locked(folder: Path) -> AbstractContextManager[object]:
    """One command at a time. The system frees the lock of a process that is killed."""
    lock = FileLock(make_folder(folder) / ".tnep-lock")
    try:
        return lock.acquire(timeout=0)
    except Timeout:
        remark(f"{folder} is in use by another command; waiting for it to end")
        return lock.acquire()


def _read(file: Path, adapter: TypeAdapter) -> Any:
    """None if the file is damaged."""
    try:
        stored = json.loads(file.read_bytes())
        if stored["format"] <= FORMAT:
            return adapter.validate_python(stored)
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}; make it readable") from None
    raise InputError(f"{file}: format {stored['format']} is from a later tnep; upgrade tnep")


def read_design(folder: Path) -> Design:
    file = folder / "study.json"
    if design := _read(file, _DESIGN):
        return design
    raise InputError(
        f"{file}: damaged, or not written by tnep; move it away and run the study file again, "
        "which keeps the finished runs"
    )


def write_design(folder: Path, design: Design) -> None:
    stored = {"format": FORMAT, "versions": versions(), **_DESIGN.dump_python(design)}
    text = json.dumps(stored, indent=1, default=str) + "\n"
    ours = is_study(folder) and bool(read_design(folder))
    write_named({folder / "study.json": text}, overwrite=ours)
    for name in ("runs", "checkpoints"):  # Now, so that a file in the way costs no run.
        make_folder(folder / name)


def read_records(folder: Path, design: Design) -> dict[str, Record]:
    """The saved runs of `design`, by key."""
    records = {}
    for key in dict.fromkeys(slot.key for slot in design.slots()):
        if (file := folder / "runs" / f"{key}.json").is_file():
            if record := _read(file, _RECORD):
                records[key] = record
            else:
                remark(f"{file} is damaged, so its run counts as not done")
    return records


def write_record(folder: Path, key: str, fields: dict[str, Any]) -> Record:
    record = _RECORD.validate_python(fields)
    stored = {"format": FORMAT, **_RECORD.dump_python(record, exclude_defaults=True)}
    write_keyed(folder / "runs" / f"{key}.json", json.dumps(stored) + "\n")
    return record


def tidy(folder: Path) -> None:
    """Remove the checkpoints of a finished study, and what kills have left half written."""
    for name in ("", "runs", "tables", "checkpoints"):
        sweep(folder / name, keyed=name == "checkpoints")
    with suppress(OSError):  # It may hold files of the user's.
        (folder / "checkpoints").rmdir()
