"""A checked, read-only table."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tnep.case.columns import COLUMNS, Column, find_column
from tnep.case.text import RawTable
from tnep.errors import InputError, suggest, warn


class Table:
    """Columns as read-only arrays. A blank is NaN in a number column and "" in a text one."""

    def __init__(
        self, name: str, columns: Mapping[str, np.ndarray], source: str, numbers: Sequence[int]
    ) -> None:
        self._name, self._source, self._numbers = name, source, tuple(numbers)
        self._columns = dict(columns)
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

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self._columns)

    def get(self, column: str, default: float | np.ndarray) -> np.ndarray:
        """A number column with `default` in its blanks."""
        values = self[column]
        return np.where(np.isnan(values), default, values)

    def need(self, column: str, why: str, rows: np.ndarray | bool = True) -> np.ndarray:
        """A number column that must be filled in `rows` (a mask); other blanks become 0."""
        blank = np.flatnonzero(np.isnan(self[column]) & rows)
        if blank.size and column not in self:
            raise InputError(f"{self._source}: column '{column}' is missing; add it: {why}")
        if blank.size:
            raise InputError(*(f"{self.place(r, column)}: blank; fill it in: {why}" for r in blank))
        return self.get(column, 0.0)

    def place(self, row: int | np.integer, column: str) -> str:
        return f"{self._source}, row {self._numbers[row]}, column {column}"

    def records(self) -> list[dict[str, Any]]:
        """The rows as plain dictionaries, without their blanks."""
        cells = {name: values.tolist() for name, values in self._columns.items()}
        return [
            {name: v[row] for name, v in cells.items() if v[row] != "" and v[row] == v[row]}
            for row in range(len(self))
        ]


def _parse_cell(cell: Any, spec: Column) -> float | str:
    """The cell's value, or a ValueError that gives the mend."""
    text = "" if cell is None else str(cell).strip()
    if not text:
        if spec.required:
            raise ValueError("blank; fill it in")
        return "" if spec.kind == "text" else math.nan
    if spec.choices and text.lower() not in spec.choices:
        raise ValueError(f"'{text}' is unknown; {suggest(text, spec.choices)}")
    if spec.kind == "text":
        return text.lower() if spec.choices else text
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise ValueError(f"'{text}' is not a number; write one, as in 12.5")
    if spec.positive and value <= 0:
        raise ValueError(f"{text} must be above 0")
    if value < spec.low:
        raise ValueError(f"{text} must be at least {spec.low:g}")
    if value > spec.high:
        raise ValueError(f"{text} must be at most {spec.high:g}")
    if spec.kind == "whole" and value != int(value):
        raise ValueError(f"{text} must be a whole number")
    return value


def parse_table(name: str, raw: RawTable, problems: list[str]) -> Table:
    """Check every cell. What is wrong goes to `problems`, and the cell is left blank."""
    headers = list(dict.fromkeys(header for row in raw.rows for header in row))
    if not raw.rows:
        problems.append(f"{raw.source}: no rows; add at least one")
    for header, known in COLUMNS[name].items():
        if known.required and raw.rows and header not in headers:
            problems.append(f"{raw.source}: column '{header}' is missing; add it")
    columns = {}
    for header in headers:
        spec = find_column(name, header)
        if spec is None:
            warn(f"{raw.source}: column '{header}' is ignored; {suggest(header, COLUMNS[name])}")
            continue
        values: list[float | str] = []
        for row, number in zip(raw.rows, raw.numbers, strict=True):
            try:
                values.append(_parse_cell(row.get(header), spec))
            except ValueError as error:
                problems.append(f"{raw.source}, row {number}, column {header}: {error}")
                values.append("" if spec.kind == "text" else math.nan)
        columns[header] = np.array(values)
    return Table(name, columns, raw.source, raw.numbers)
