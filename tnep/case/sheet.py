"""Finding the table among rows of cells, from a CSV file or a sheet, with its title and notes."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, repeat, zip_longest
from typing import Any

from tnep.case.cells import Merged, looks_numeric, visible
from tnep.case.columns import COLUMNS, SCHEDULE, YEARLY
from tnep.case.headers import column_name
from tnep.errors import InputError, warn

MOST_ROWS = 500_000
MOST_COLUMNS = 1_000
HEADER_WITHIN = 50
KNOWN = frozenset(["setting", "value", "corridor", "new"]).union(*COLUMNS.values())
"""The names that mark a header. A table whose columns the user names brings its own."""

Known = frozenset[str]
Line = tuple[int, Sequence[Any]]


@dataclass(frozen=True)
class RawTable:
    """Unchecked cells by column name, each row with its number in the source."""

    source: str
    rows: list[dict[str, Any]]
    numbers: Sequence[int | str]
    decimal_point: bool = True
    """False where the source leaves open whether 1.234 is about one or about a thousand."""
    headers: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """Each column's header as it was written, and the cell above it: either may give a unit."""
    typed: bool = True
    """False for another program's network, whose rows are all what they claim to be."""


def _filled(cell: Any) -> bool:
    return not (cell is None or isinstance(cell, Merged)) and bool(visible(str(cell)).strip())


def _is_known(name: str, known: Known) -> bool:
    return name in known or bool(SCHEDULE.fullmatch(name) or YEARLY.fullmatch(name))


def header_score(cells: Sequence[Any], known: Known = KNOWN) -> tuple[int, int]:
    """The header is the first row with the most known names, or else the most cells."""
    count = len(known.intersection(map(column_name, cells[:MOST_COLUMNS])))
    return count, (0 if count else sum(map(_filled, cells)))


def _names(source: str, number: int, cells: Sequence[Any], known: Known) -> list[str]:
    """Past a gap, a name that the table has already is the heading of a side note."""
    names = [column_name(cell) if _filled(cell) else "" for cell in cells]
    if any(names[MOST_COLUMNS:]):
        raise InputError(f"{source}: over the limit of {MOST_COLUMNS:,} columns; remove some")
    first = next((n for n, name in enumerate(names) if _is_known(name, known)), 0)
    gap = next((n for n in range(first, len(names)) if not names[n]), len(names))
    names[gap:] = ["" if name in names[:gap] else name for name in names[gap:]]
    if apart := [name for name in names[gap:] if _is_known(name, known)]:
        warn(f"{source}, row {number}: '{apart[0]}' stands apart, but is read as part of the table")
    return names


def _above(cells: Sequence[Any]) -> Iterator[str]:
    """The text over each column, where a merged cell lies over several."""
    last = ""
    for cell in cells:
        yield (last := last if isinstance(cell, Merged) else str(cell) if _filled(cell) else "")
    yield from repeat("")


def _margin(names: Sequence[str], known: Known) -> int:
    """Where the table ends and side notes begin: at the first gap after its last known column."""
    named = [n for n, name in enumerate(names) if name]
    last = max((n for n in named if _is_known(names[n], known)), default=max(named, default=0))
    return next((n for n in range(last, len(names)) if not names[n]), len(names))


def _header_problems(
    source: str, top: list[Line], start: int, names: list[str], known: Known
) -> Iterator[str]:
    row, ours = top[start][0], [n for n, name in enumerate(names) if _is_known(name, known)]
    for name, count in Counter(filter(None, names[: _margin(names, known)])).items():
        if count > 1:
            yield f"{source}, row {row}: column '{name}' appears twice; remove one"

    def shape(cells: Sequence[Any]) -> list[bool]:
        return [looks_numeric(cells[n]) for n in ours if n < len(cells) and _filled(cells[n])]

    # As when a sort takes the header for data. A title such as Year, 2030 or 1, 2, 3 is not that.
    shapes = [found for _, cells in top[start + 1 :] if (found := shape(cells))[1:] and any(found)]
    numbering = [str(n) for n in range(1, len(ours) + 1)]
    alike = [
        n
        for n, cells in top[:start]
        if shape(cells) in shapes and [str(c) for c in cells] != numbering
    ]
    headers = [n for n, cells in top[:start] if header_score(cells, known)[0] > 1]
    if headers or alike[1:] or (alike and len(ours) > 3):
        yield (
            f"{source}, row {min(headers + alike)}: part of a table, above the column names in "
            f"row {row}; keep one table, with its names on top"
        )
    elif alike:
        warn(f"{source}, row {alike[0]}: above the column names, so it is ignored as a title")


def _without_footer(source: str, names: list[str], body: list[Line], known: Known) -> list[Line]:
    """Less the notes under the table: rows of one text, set apart or in the form of a remark."""
    while body[1:] and sum(_is_known(name, known) for name in names) > 1:
        number, cells = body[-1]
        (column, text), *more = ((n, str(cell)) for n, cell in enumerate(cells) if _filled(cell))
        beside = column >= len(names) or not _is_known(names[column], known)
        remark = re.search(r"^\W|: |(\S+ ){3}", text) or number > body[-2][0] + 1
        if more or looks_numeric(text) or not (remark or beside):
            break
        warn(f"{source}, row {number}: '{text[:60]}' is ignored, as a note under the table")
        body = body[:-1]
    return body


def _overflowing(source: str, names: list[str], body: list[Line]) -> Iterator[str]:
    """In a CSV file a cell too many has pushed the others along. A note has its own place."""
    width = max((n + 1 for n, name in enumerate(names) if name), default=0)
    usual = max(len(names), min((len(cells) for _, cells in body), default=0))
    for number, cells in body:
        pushed = any(map(looks_numeric, cells[width : width + 1]))
        if len(cells) > usual or pushed or any(map(_filled, cells[len(names) :])):
            yield (
                f"{source}, row {number}: more cells than column names; name the column, or put "
                "quotes round a value that holds the separator (a decimal comma?)"
            )
    if short := [number for number, cells in body if len(cells) < width]:
        warn(f"{source}, row {short[0]}: fewer cells than column names; the last count as blank")


def tabulate(
    source: str,
    lines: Iterable[Sequence[Any]],
    decimal_point: bool = True,
    ragged: bool = False,
    known: Known = KNOWN,
) -> RawTable:
    """Find the header among rows of cells, and name the cells below it.

    `ragged` rows come from a sheet: a short one has lost no separator.
    """
    filled = ((n, cells) for n, cells in enumerate(lines, 1) if any(map(_filled, cells)))
    top = list(islice(filled, HEADER_WITHIN))
    if not top:
        raise InputError(f"{source}: empty; it needs a row of column names and rows of data")
    start = max(range(len(top)), key=lambda row: header_score(top[row][1], known))
    names = _names(source, *top[start], known)
    body = list(islice(chain(top[start + 1 :], filled), MOST_ROWS + 1))
    if len(body) > MOST_ROWS:
        raise InputError(f"{source}: over the limit of {MOST_ROWS:,} rows; remove some")
    body = _without_footer(source, names, body, known)
    problems = [*_header_problems(source, top, start, names, known)]
    problems += () if ragged else _overflowing(source, names, body)
    if problems:
        raise InputError(*problems)
    unnamed: dict[int, int] = {}
    for number, cells in body if not all(names) or ragged else ():
        for column, (name, cell) in enumerate(zip_longest(names, cells)):
            if not name and _filled(cell):
                unnamed.setdefault(column, number)
    for column, number in sorted(unnamed.items())[:5]:
        warn(f"{source}, row {number}: column {column + 1} has no name and is ignored")
    margin = _margin(names, known)
    body = [(number, cells) for number, cells in body if any(map(_filled, cells[:margin]))]
    rows = [{k: v for k, v in zip_longest(names, cells) if k} for _, cells in body]
    written = zip(names, top[start][1], _above(top[start - 1][1] if start else ()), strict=False)
    headers = {name: (str(text), above) for name, text, above in written if name}
    return RawTable(source, rows, [number for number, _ in body], decimal_point, headers)
