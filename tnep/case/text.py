"""Reading text files: every CSV and TOML file of the project comes in through here."""

import codecs
import csv
import io
import re
import tomllib
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import Any

from tnep.case.columns import COLUMNS
from tnep.errors import InputError, warn

MOST_MEGABYTES = 100
MOST_TOML_MEGABYTES = 1
MOST_LINES = 1_100_000
"""Above the rows of a spreadsheet, which sometimes saves all its empty ones."""
MOST_ROWS = 500_000
MOST_COLUMNS = 1_000
_HEADER_WITHIN = 50
_KNOWN = {"setting", "value"}.union(*COLUMNS.values())

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_TOML_SLIPS = (
    (r"[“”‘’]", 'use straight quotes (")'),  # noqa: RUF001
    (r"=\s*-?\d+,\d", "write numbers with a decimal point and no separators"),
    (r"=\s*(True|TRUE|False|FALSE)", "write true and false in lower case"),
    (r'=\s*".*\\', "write a path with / between its folders"),
    (r"=\s*[^\W\d]", "put text in quotes"),
)


@dataclass(frozen=True)
class RawTable:
    """Unchecked cells by column name, each row with its number in the source."""

    source: str
    rows: list[dict[str, Any]]
    numbers: Sequence[int | str]
    decimal_point: bool = True
    """False where the source leaves open whether 1.234 is about one or about a thousand."""


def read_bytes(path: Path, megabytes: int = MOST_MEGABYTES) -> bytes:
    try:
        if path.stat().st_size > megabytes * 1e6:
            raise InputError(f"{path}: over the limit of {megabytes} MB; is it the right file?")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the name") from None


def _decode_legacy(data: bytes, path: Path, at: int) -> str:
    """Western Windows text has its accents among plain letters. Anything else is not guessed."""
    line = data.count(b"\n", 0, at) + 1
    cause = f"{path}, line {line}: not UTF-8"
    partly_utf8 = not data.decode(errors="ignore").isascii()
    if partly_utf8 or re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        raise InputError(f"{cause}, and its code page cannot be told; save it as UTF-8")
    text = data.decode("cp1252")
    sample = text[max(at - 15, 0) : at].split("\n")[-1] + text[at : at + 15].splitlines()[0]
    warn(f"{cause}; read as Windows-1252 ('{sample}'). If that is wrong, save it as UTF-8")
    return text


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and re.match(rb"(?s)(?:[^\0]\0){2}|(?:\0[^\0]){2}", data):
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    if encoding == "utf-8" and b"\0" in data[:10]:
        raise InputError(f"{path}: not a text file; save it as UTF-8 text")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding == "utf-8":
            return _decode_legacy(data, path, error.start)
        raise InputError(f"{path}: damaged {error.encoding} text; save it again as UTF-8") from None


def decode_text(data: bytes, path: Path) -> str:
    """With one kind of line end and of accent, and without a Markdown code fence."""
    text = _decode(data, path).replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MOST_LINES:
        raise InputError(f"{path}: over the limit of {MOST_LINES:,} lines; is it the right file?")
    return unicodedata.normalize("NFC", re.sub(r"(?m)^```\w* *$", "", text))


def read_text(path: Path, megabytes: int = MOST_MEGABYTES) -> str:
    return decode_text(read_bytes(path, megabytes), path)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, MOST_TOML_MEGABYTES).replace("\N{NO-BREAK SPACE}", " ")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: not valid TOML: nested too deeply") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()[:200]
        mend = next((m for slip, m in _TOML_SLIPS if re.search(slip, line)), "correct it")
        raise InputError(f"{path}: not valid TOML: {error}; {mend}: {line}") from None


def column_name(cell: Any) -> str:
    """`Load (MW)` is `load_mw`."""
    text = unicodedata.normalize("NFKC", "" if cell is None else str(cell))
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")


def _filled(cell: Any) -> bool:
    return cell is not None and bool(str(cell).strip())


def _header_score(cells: Sequence[Any]) -> tuple[int, int]:
    """The header is the first row with the most known names, or else the most cells."""
    known = len(_KNOWN.intersection(map(column_name, cells[:MOST_COLUMNS])))
    return known, (0 if known else sum(map(_filled, cells)))


def tabulate(
    source: str, lines: Iterable[Sequence[Any]], decimal_point: bool = True, ragged: bool = False
) -> RawTable:
    """Find the header among rows of cells, and name the cells below it.

    `ragged` rows come from a sheet: a short one has lost no separator.
    """
    filled = ((n, cells) for n, cells in enumerate(lines, 1) if any(map(_filled, cells)))
    top = list(islice(filled, _HEADER_WITHIN))
    if not top:
        raise InputError(f"{source}: empty; it needs a row of column names and rows of data")
    start = max(range(len(top)), key=lambda row: _header_score(top[row][1]))
    names = list(map(column_name, top[start][1]))
    width = max((n + 1 for n, name in enumerate(names) if name), default=0)
    if width > MOST_COLUMNS:
        raise InputError(f"{source}: over the limit of {MOST_COLUMNS:,} columns; remove some")
    problems = [
        f"{source}, row {top[start][0]}: column '{name}' appears twice; remove one"
        for name, count in Counter(filter(None, names)).items()
        if count > 1
    ]
    body = list(islice(chain(top[start + 1 :], filled), MOST_ROWS + 1))
    if len(body) > MOST_ROWS:
        raise InputError(f"{source}: over the limit of {MOST_ROWS:,} rows; remove some")
    usual = max(len(names), min((len(cells) for _, cells in body), default=0))
    problems += (
        f"{source}, row {number}: more cells than column names; name the column, or put quotes "
        "round a value that holds the separator (a decimal comma?)"
        for number, cells in body
        if len(cells) > usual or any(map(_filled, cells[width:]))
    )
    if problems:
        raise InputError(*problems)
    if short := [number for number, cells in body if len(cells) < width and not ragged]:
        warn(f"{source}, row {short[0]}: fewer cells than column names; the last count as blank")
    for column in (n for n in range(width) if not names[n]):
        if any(any(map(_filled, cells[column : column + 1])) for _, cells in body):
            warn(f"{source}: column {column + 1} has no name and is ignored")
    rows = [{k: v for k, v in zip_longest(names, cells) if k} for _, cells in body]
    return RawTable(source, rows, [number for number, _ in body], decimal_point)


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _delimiter(text: str) -> tuple[str, bool]:
    """The separator that gives the best header, and whether that has more than one cell."""

    def score(delimiter: str) -> tuple[tuple[int, int], bool]:
        rows = islice(_split(text[:100_000], delimiter), _HEADER_WITHIN)
        return max(((_header_score(row), len(row) > 1) for row in rows), default=((0, 0), False))

    # Not the comma first: in a table of one column, it can only be a decimal mark.
    best = max(";,\t|", key=score)
    return best, score(best)[1]


def read_csv(path: Path) -> RawTable:
    """A table with any usual separator, and perhaps a title above it."""
    text = re.sub(r'(?i)\A"?sep=."?\n', "\n", read_text(path))
    try:
        delimiter, several = _delimiter(text)
        return tabulate(str(path), _split(text, delimiter), delimiter == "," or not several)
    except csv.Error as error:
        raise InputError(f"{path}: not a table ({error}); look for an unclosed quote") from None
