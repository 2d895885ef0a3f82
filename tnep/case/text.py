"""Reading text files: every CSV and TOML file of the project comes in through here."""

import codecs
import csv
import io
import re
import sys
import tomllib
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from tnep.case.cells import looks_numeric, visible
from tnep.case.sheet import HEADER_WITHIN, KNOWN, Known, RawTable, header_score, tabulate
from tnep.errors import InputError, reading, warn

MOST_MEGABYTES = 100
MOST_TOML_MEGABYTES = 1
MOST_LINES = 1_100_000
"""Above the rows of a spreadsheet, which sometimes saves all its empty ones."""
MOST_DEPTH = 32
"""Of a key's sections. No real key has a quarter as many."""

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


def read_bytes(path: Path, megabytes: int = MOST_MEGABYTES) -> bytes:
    with reading(path):
        if path.stat().st_size > megabytes * 1e6:
            raise InputError(f"{path}: over the limit of {megabytes} MB; is it the right file?")
        return path.read_bytes()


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
    """With one kind of line end and of accent, and no invisible marks or Markdown code fence."""
    text = _decode(data, path).replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MOST_LINES:
        raise InputError(f"{path}: over the limit of {MOST_LINES:,} lines; is it the right file?")
    return unicodedata.normalize("NFC", re.sub(r"(?m)^```\w* *$", "", visible(text)))


def read_text(path: Path, megabytes: int = MOST_MEGABYTES) -> str:
    return decode_text(read_bytes(path, megabytes), path)


def check_depth(data: Any, place: str, depth: int = 0) -> None:
    """Refuse settings so deeply nested that walking through them would overflow the stack."""
    if depth > MOST_DEPTH:
        raise InputError(f"{place}: a key has over {MOST_DEPTH} sections; write it as section.key")
    if isinstance(data, dict):
        for key, value in data.items():
            check_depth(value, place, depth + 1 + str(key).count("."))
    elif isinstance(data, list):
        for value in data:
            check_depth(value, place, depth + 1)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, MOST_TOML_MEGABYTES).replace("\N{NO-BREAK SPACE}", " ")
    # Before parsing, which takes memory as the square of a key's length.
    for key in re.findall(r"""(?m)^[ \t\[]*((?:[\w"' \t-]*+\.){999})""", text)[:1]:
        check_depth({key: None}, str(path))
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: not valid TOML: nested too deeply") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()[:200]
        mend = next((m for slip, m in _TOML_SLIPS if re.search(slip, line)), "correct it")
        raise InputError(f"{path}: not valid TOML: {error}; {mend}: {line}") from None
    check_depth(data, str(path))
    return data


def _reader(lines: Sequence[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _cells(line: str, delimiter: str) -> list[str]:
    """Of one line by itself, where a quote that is not closed is just a mark."""
    return next(_reader([line.replace('"', "") if line.count('"') % 2 else line], delimiter), [])


def _delimiter(lines: Sequence[str], known: Known) -> tuple[str, bool]:
    """The separator that gives the best header, and whether that has more than one cell."""

    def score(delimiter: str) -> tuple[tuple[int, int], bool]:
        rows = (_cells(line[:100_000], delimiter) for line in lines[:HEADER_WITHIN])
        return max(
            ((header_score(row, known), len(row) > 1) for row in rows), default=((0, 0), False)
        )

    # Not the comma first: in a table of one column, it can only be a decimal mark.
    best = max(";,\t|", key=score)
    return best, score(best)[1]


def _holds_cells(cell: str, delimiter: str, least: int) -> bool:
    """Whether a quoted cell looks like several that a pair of stray quotes has joined."""
    pieces = re.split(f"[\n{re.escape(delimiter)}]", cell)
    blank_end = not (pieces[0].strip() and pieces[-1].strip())
    several = cell.count(delimiter) >= max(least, 1) and not looks_numeric(cell)
    return several and (blank_end or any(map(looks_numeric, pieces)))


def _count_rows(lines: Sequence[str], delimiter: str, figures: set[int]) -> int:
    """The lines that are a header, or have a number where other rows have `figures`."""
    return sum(
        header_score(cells)[0] > 1
        or any(looks_numeric(cells[n]) for n in figures if n < len(cells))
        for cells in (_cells(line, delimiter) for line in lines)
    )


def _records(path: Path, lines: Sequence[str], delimiter: str) -> Iterator[list[str]]:
    """The file's rows. A stray quote, such as a ditto mark, must not swallow cells or rows."""
    top = [_cells(line, delimiter) for line in lines[: 2 * HEADER_WITHIN]]
    header, body = max(top, key=header_score, default=[]), [r for r in top if r[1:]]
    numbers = Counter(n for cells in body for n, cell in enumerate(cells) if looks_numeric(cell))
    figures = {n for n, count in numbers.items() if 2 * count >= max(numbers.values())}
    # Unless the file spaces its own separators, one with a space after it is a note's prose.
    spaced = any(
        f"{delimiter} " in line for line, row in zip(lines, top, strict=False) if row is header
    )
    prose = "\0" if spaced else f"{delimiter} "
    reader, first = _reader([*lines, "\n"], delimiter), 0
    try:
        for cells in reader:
            own = lines[first : reader.line_num]
            unclosed = reader.line_num > len(lines) and any(map(str.strip, own[1:]))
            if own[1:]:  # A note may have line breaks; rows that are run together have too.
                joined = _count_rows(own, delimiter, figures) > 1
            else:
                joined = len(cells) < len(header) <= "".join(own).count(delimiter) + 1
            held = (
                _holds_cells(cell.replace(prose, " "), delimiter, place * bool(own[1:]))
                for place, cell in enumerate(cells)
            )
            if unclosed or (joined and any(held)):
                raise csv.Error
            first = reader.line_num
            yield list(map(sys.intern, cells))  # A year of profiles has few distinct figures.
    except csv.Error:
        raise InputError(
            f'{path}, line {first + 1}: a stray quote (") runs cells or rows together; remove it, '
            "and for a ditto mark write the value out"
        ) from None


def read_csv(path: Path, known: Known = KNOWN) -> RawTable:
    """A table with any usual separator, and perhaps a title above it."""
    lines = io.StringIO(re.sub(r'(?i)\A"?sep=."?\n', "\n", read_text(path))).readlines()
    if long := [n for n, line in enumerate(lines, 1) if len(line) > csv.field_size_limit()]:
        raise InputError(f"{path}, line {long[0]}: too long for a row; is it the right file?")
    delimiter, several = _delimiter(lines, known)
    rows = _records(path, lines, delimiter)
    return tabulate(str(path), rows, delimiter == "," or not several, known=known)
