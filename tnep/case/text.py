"""Reading text files: every CSV and TOML file of the project comes in through here."""

import csv
import io
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tnep.errors import InputError


@dataclass(frozen=True)
class RawTable:
    """Unchecked cells by column name, each row with its number in the source."""

    source: str
    rows: list[dict[str, Any]]
    numbers: list[int]


def read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the name") from None


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def read_csv(path: Path) -> RawTable:
    rows = list(csv.DictReader(io.StringIO(read_text(path))))
    return RawTable(str(path), rows, list(range(2, len(rows) + 2)))
