"""Plans as people write them down: in a line of text, or in a text or CSV file."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from tnep.case.cells import visible
from tnep.case.headers import column_name
from tnep.case.text import read_csv, read_text
from tnep.errors import InputError, warn

_BETWEEN = re.compile(r"[,;\s]+")
_DASHES = re.compile(r"\s*[-\u2010-\u2015\u2212]\s*")
_COUNTS = ("new", "new_circuits", "count", "circuits", "number", "n")
_YEARS = ("year", "stage")
_ENDS = (("from_bus", "to_bus"), ("from", "to"))


class Names(dict[str, int]):
    """The row of each corridor by name."""

    @cached_property
    def loosely(self) -> dict[str, str | None]:
        found: dict[str, str | None] = {}
        for name in self:
            loose = _DASHES.sub("-", name).casefold()
            found[loose] = None if loose in found else name
        return found


class Entry(NamedTuple):
    name: str
    value: Any
    """What follows the colon; None if there is none."""
    place: str
    year: str | None = None
    """What follows an @."""


def _spelt(name: str, names: Names) -> str:
    """The one of `names` that is meant, whatever its dashes, quotes and letter case."""
    name = " ".join(name.split())
    if name in names:
        return name
    return names.loosely.get(_DASHES.sub("-", name.strip('"')).casefold()) or name


def dated_entry(entry: Entry, names: Names) -> Entry:
    """With the year that ends its value or its name."""
    if "@" in (entry.value or ""):
        value, _, year = (part.strip() for part in entry.value.partition("@"))
        return entry._replace(value=value, year=year)
    name, at, year = (part.strip() for part in entry.name.rpartition("@"))
    if at and entry.name not in names and not _BETWEEN.search(year):
        return entry._replace(name=_spelt(name, names), year=year)
    return entry


def _entry(text: str, names: Names, place: str) -> Entry:
    name, colon, value = (part.strip() for part in text.rpartition(":"))
    if colon and _spelt(text, names) not in names:
        return dated_entry(Entry(_spelt(name, names), value.rstrip('"'), place), names)
    return dated_entry(Entry(_spelt(text, names), None, place), names)


def split_entries(text: str, names: Names, place: str) -> Iterator[Entry]:
    """`NAME:VALUE` entries between commas, semicolons or spaces, which a name may hold too."""
    text = unicodedata.normalize("NFC", visible(text))
    longest, start = 3 * max(map(len, names), default=0) + 40, 0
    while rest := text[start : start + longest]:
        ends = [found.start() for found in re.finditer(r"[,;\s]|\Z", rest)]
        runs = ((end, _entry(rest[:end], names, place)) for end in reversed(ends))
        known = (
            (end, entry)
            for end, entry in runs
            if entry.name in names and not _BETWEEN.search(f"{entry.value}{entry.year}")
        )
        # What names nothing runs on to the next hard separator, to be quoted in the message.
        unknown = re.split(r"[,;\n]|(?<=:\d)\s|^\s", rest)[0]
        end, entry = next(known, (len(unknown), _entry(unknown, names, place)))
        if end:
            yield entry
        start += end + (end < len(rest))


def _check_stage_column(path: Path, cells: Iterable[str | None], stages: Sequence[int]) -> None:
    """A 3 under `stage` may be year 3 or the third stage."""
    given = {cell.strip().removesuffix(".0") for cell in cells if cell and cell.strip()}
    numbers = [*range(1, len(stages) + 1)]
    if given and given <= set(map(str, numbers)) and [*stages] != numbers:
        raise InputError(
            f"{path}, column stage: these could be the stages' numbers or their years; name the "
            f"column year, and give in it the years {', '.join(map(str, stages))}"
        )


def _table_entries(path: Path, names: Names, stages: Sequence[int]) -> Iterator[Entry]:
    table, staged = read_csv(path), bool(stages)
    columns = list(table.headers)
    ends = next((pair for pair in (("corridor",), *_ENDS) if set(pair) <= set(columns)), ())
    counts = [name for name in _COUNTS if name in columns]
    years = [name for name in _YEARS if name in columns][:1]
    if years and not staged:
        warn(f"{path}: column '{years.pop()}' is ignored, since the case has no stages")
    if years == ["stage"]:
        _check_stage_column(path, (row["stage"] for row in table.rows), stages)
    others = [name for name in columns if name not in (*ends, *counts[:1], *years)]
    # Only `new` says for certain which circuits are meant, as in the plan.csv of a saved result.
    if not ends or (others and "new" not in counts and (counts[1:] or not counts)):
        raise InputError(f"{path}: name its columns corridor and new, or from_bus, to_bus and new")
    if counts and (counts[0] in ("n", "number") or (others and not counts[0].startswith("new"))):
        warn(f"{path}: '{counts[0]}' is read as the new circuits; if it is, name it new")
    if staged and others and not years:
        warn(f"{path}: no column is named year, so all is built in the first stage")
    for row, number in zip(table.rows, table.numbers, strict=True):
        cells = ((row[end] or "").strip() for end in ends)
        name = "-".join(re.sub(r"^'(?=[=+@-])|(?<=\d)\.0$", "", cell) for cell in cells)
        count = (row[counts[0]] or "").strip() if counts else None
        year = (row[years[0]] or "").strip() if years else ""
        entry = Entry(_spelt(name, names), count, f"{path}, row {number}", year or None)
        yield dated_entry(entry, names)


def _line_entries(line: str, names: Names, place: str) -> Iterator[Entry]:
    """A row of a table with no header, as `3-5,1` or `3,5,1`; or else entries."""
    cells = [cell.strip('" ') for cell in re.split(r"[,;\t]", line.strip().rstrip(",;"))]
    *ends, count = cells if cells[1:] else line.split()
    if count.isdigit() and (name := _spelt("-".join(ends), names)) in names:
        yield Entry(name, count, place)
    else:
        yield from split_entries(line, names, place)


def file_entries(path: Path, names: Names, stages: Sequence[int]) -> Iterator[Entry]:
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: a plan is read from text; save this sheet as CSV")
    hashed = any(name[0] == "#" for name in names)
    comment = re.compile(r"(^|\s)#\s.*" if hashed else r"^\s*#.*|\s#\s.*")
    lines = [
        (number, said)
        for number, line in enumerate(read_text(path).split("\n"), 1)
        if re.search(r'[^\s,;"]', said := comment.sub("", line))
    ]
    if not lines:
        raise InputError(f"{path}: empty; write a plan in it, as in 6-10:1,7-8:2")
    for _, line in lines[:5]:
        words = {column_name(cell) for cell in re.split(r"[,;\t|]", line)}
        if "corridor" in words or any(words >= set(pair) for pair in _ENDS):
            yield from _table_entries(path, names, stages)
            return
    for number, line in lines:
        yield from _line_entries(line, names, f"{path}, line {number}")
