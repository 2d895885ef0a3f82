"""A checked, read-only table."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tnep.case.cells import Marks, parse_cell
from tnep.case.columns import COLUMNS, find_column
from tnep.case.headers import Header, column_name, read_header
from tnep.case.sheet import RawTable
from tnep.errors import InputError, suggest, warn

ASSUMED = "assumed"


def _unassumed(column: str) -> float:
    """What a cell held before a setting filled it."""
    return 0.0 if column == "max_new" else math.nan


class Table:
    """Columns as read-only arrays. A blank is NaN in a number column and "" in a text one."""

    def __init__(
        self,
        name: str,
        columns: Mapping[str, np.ndarray],
        source: str,
        numbers: Sequence[int | str],
        given: "Table | None" = None,
    ) -> None:
        self._name, self.source, self._numbers = name, source, tuple(numbers)
        self._columns, self._given = dict(columns), given
        for values in self._columns.values():
            values.flags.writeable = False

    def __len__(self) -> int:
        return len(self._numbers)

    def __contains__(self, column: str) -> bool:
        return column in self._columns

    def __getitem__(self, column: str) -> np.ndarray:
        """A column of the format; all blank if the case leaves it out."""
        if column in self._columns:
            return self._columns[column]
        spec = find_column(self._name, column)
        if spec is None:
            raise KeyError(column)
        return np.full(len(self), "" if spec.kind == "text" else math.nan)

    def __repr__(self) -> str:
        return f"<Table {self._name}: {len(self)} rows of {', '.join(self._columns)}>"

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self._columns)

    def filled(self, column: str) -> np.ndarray:
        """A mask of the rows that are not blank."""
        values = self[column]
        return values != "" if values.dtype.kind == "U" else ~np.isnan(values)

    def get(self, column: str, default: float | np.ndarray) -> np.ndarray:
        """A number column with `default` in its blanks."""
        values = self[column]
        return np.where(np.isnan(values), default, values)

    def need(self, column: str, why: str, rows: np.ndarray | bool = True) -> np.ndarray:
        """A number column that must be filled in `rows` (a mask); other blanks become 0."""
        blank = np.flatnonzero(np.isnan(self[column]) & rows)
        if blank.size and column not in self:
            raise InputError(f"{self.source}: column '{column}' is missing; add it: {why}")
        if blank.size:
            raise InputError(*(f"{self.place(r, column)}: blank; fill it in: {why}" for r in blank))
        return self.get(column, 0.0)

    def place(self, row: int | np.integer, column: str) -> str:
        return f"{self.source}, row {self._numbers[row]}, column {column}"

    def replacing(self, column: str, values: Sequence[Any] | np.ndarray) -> "Table":
        columns = self._columns | {column: np.array(values)}
        return Table(self._name, columns, self.source, self._numbers)

    def without(self, *names: str) -> "Table":
        if not self._columns.keys() & names:
            return self
        columns = {name: values for name, values in self._columns.items() if name not in names}
        given = self._given.without(*names) if self._given else None
        return Table(self._name, columns, self.source, self._numbers, given)

    def assuming(self, column: str, rows: np.ndarray, values: float | np.ndarray) -> "Table":
        """A copy with `values` in `rows` (a mask), which remembers that they are assumed."""
        columns = self._columns | {column: np.where(rows, values, self[column])}
        return Table(self._name, columns, self.source, self._numbers, self.as_given())

    def as_given(self) -> "Table":
        """The table before any setting filled it."""
        return self._given or self

    def records(self, *, mark_assumed: bool = False) -> list[dict[str, Any]]:
        """The rows as plain dictionaries, without their blanks.

        With `mark_assumed`, a row repeats under `assumed` the cells that a setting filled.
        """
        cells = {name: values.tolist() for name, values in self._columns.items()}
        rows = [
            {name: v[row] for name, v in cells.items() if v[row] != "" and v[row] == v[row]}
            for row in range(len(self))
        ]
        if mark_assumed and self._given:
            for row, given in zip(rows, self._given.records(), strict=True):
                if assumed := {k: v for k, v in row.items() if given.get(k) != v}:
                    row[ASSUMED] = assumed
        return rows


def without_assumed(row: Mapping[str, Any]) -> dict[str, Any]:
    """A marked record as it was given. A cell that has been edited since is kept."""
    cells = {str(name): value for name, value in row.items()}
    if isinstance(cells.get(ASSUMED), Mapping):
        for column, value in cells.pop(ASSUMED).items():
            if cells.get(column) == value:
                cells[column] = _unassumed(column)
    return cells


def _meant(table: str, key: str) -> str:
    dated = re.fullmatch(r"(load|p_?max|p_?fixed)\D*(\d+)\D*", column_name(key))
    stem = re.sub("^p_?", "p_", dated[1]) if dated else ""
    if not dated or f"{stem}_mw" not in COLUMNS[table]:
        return suggest(key, COLUMNS[table])
    year = int(dated[2]) if len(dated[2]) < 4 else "Y"
    return f"if it is for one year, give it in MW as {stem}_{year}_mw; years count from today"


def _read_headers(
    name: str, raw: RawTable, money: str, version: int, optional: str, problems: list[str]
) -> dict[str, Header]:
    """The table's own columns, by their keys in the raw rows."""
    keys = dict.fromkeys(key for row in raw.rows for key in row)
    found: dict[str, Header] = {}
    before = len(problems)
    for key in keys:
        try:
            header = read_header(name, *raw.headers.get(key, (key, "")), keys, money)
        except ValueError as error:
            problems.append(f"{raw.source}: {error}")
            continue
        if not header.spec:
            warn(f"{raw.source}: column '{key}' is ignored; {_meant(name, key)}")
        elif header.spec.since > version:
            warn(f"{raw.source}: column '{key}' is ignored; to read it, write format = 2")
        elif any(header.name == other.name for other in found.values()):
            problems.append(f"{raw.source}: column '{header.name}' appears twice; remove one")
        elif header.name == optional:
            found[key] = header._replace(spec=replace(header.spec, required=False))
        else:
            found[key] = header
    said, present = " ".join(problems[before:]).split(), {h.name for h in found.values()}
    for column, known in COLUMNS[name].items():
        if known.required and raw.rows and column not in (*present, *said, optional):
            problems.append(f"{raw.source}: column '{column}' is missing; add it")
    return found


def parse_table(
    name: str,
    raw: RawTable,
    problems: list[str],
    money: str = "",
    pointed: bool = False,
    version: int = 1,
) -> Table:
    """Check every cell. What is wrong goes to `problems`, and the cell is left blank.

    `pointed` says that the case's other tables show a decimal point.
    """
    if not raw.rows:
        problems.append(f"{raw.source}: no rows; add at least one")
    linked = any(column_name(row.get("kind")) == "link" for row in raw.rows)
    headers = _read_headers(name, raw, money, version, "x_pu" * linked, problems)
    specs = {key: header.spec for key, header in headers.items() if header.spec}
    numeric = [key for key, spec in specs.items() if spec.kind != "text"]
    marks = Marks.of(
        (row.get(key) for row in raw.rows for key in numeric), raw.decimal_point, pointed
    )
    values: dict[str, list[float | str]] = {header.name: [] for header in headers.values()}
    for row, number in zip(raw.rows, raw.numbers, strict=True):
        for key, spec in specs.items():
            column, _, percent = headers[key]
            try:
                values[column].append(parse_cell(row.get(key), spec, marks, percent))
            except ValueError as error:
                problems.append(f"{raw.source}, row {number}, column {column}: {error}")
                values[column].append("" if spec.kind == "text" else math.nan)
    table = Table(name, {k: np.array(v) for k, v in values.items()}, raw.source, raw.numbers)
    # An empty column is a missing one, so that a case is the same however it was stored.
    kept = {header: table[header] for header in values if table.filled(header).any()}
    return Table(name, kept, raw.source, raw.numbers)
