"""One cell of a table, as people and spreadsheets write it."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tnep.case.columns import Column
from tnep.errors import suggest

_OTHER = {".": ",", ",": "."}
_PLAIN = re.compile(r"(?i)[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf|infinity)", re.ASCII)
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_RESPELT_INTEGER = re.compile(r"\d+[.,]0+|\d(?:[.,]\d+)?[eE]\+\d\d")
_SHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?])")
_MOST_LETTERS = 10_000
# Joiners spell words in some scripts, so between two letters of those they stay.
_INVISIBLE = re.compile(
    r"[\xad\u180e\u200b\u200e\u200f\u202a-\u202c\u2060-\u2064\u2066-\u2069\ufeff]"
    r"|(?<![^\0-\u05ff])[\u200c\u200d]+|[\u200c\u200d]+(?![^\0-\u05ff])"
)
_TRUTHS = dict.fromkeys(("true", "y", "1"), "yes") | dict.fromkeys(("false", "n", "0"), "no")
_DITTO = ('"', "''", "〃", "„", "“", "”")


class Percent(float):
    """A share that a sheet shows in per cent."""


@dataclass(frozen=True)
class Merged:
    """A cell of a sheet that lies under another, and so has no value of its own."""

    cells: str

    def __str__(self) -> str:
        return f"the cells {self.cells} are merged; unmerge them, and give each its own value"


def visible(text: str) -> str:
    """Without zero-width spaces and the like, which come along when text is pasted."""
    return text if text.isascii() else _INVISIBLE.sub("", text)


def _usual_form(letter: str) -> str:
    """Wide digits and odd spaces are the usual ones. A raised 6 is not: 10⁶ is not 106."""
    usual = unicodedata.normalize("NFKC", letter)
    wide = unicodedata.decomposition(letter).startswith(("<wide>", "<narrow>", "<small>"))
    return usual if wide or usual.isspace() else letter


def _tidy(text: str) -> str:
    if not text.isascii():
        text = "".join(map(_usual_form, visible(text))).replace("\N{MINUS SIGN}", "-")
    return text.replace("\N{RIGHT SINGLE QUOTATION MARK}", "'").strip()


def looks_numeric(cell: Any) -> bool:
    text = _tidy(str(cell)).rstrip("% ")
    return bool(_PLAIN.fullmatch(text.replace(",", ".")) or _GROUPED.fullmatch(text))


@dataclass(frozen=True)
class Marks:
    """The decimal marks that a table's clear cells use."""

    decimal: frozenset[str] = frozenset(".")
    thousands: str = ""
    """The mark that therefore cannot be a decimal one."""

    @classmethod
    def of(cls, cells: Iterable[Any], decimal_point: bool, pointed: bool = False) -> "Marks":
        """If no cell shows the mark, `pointed` is whether figures beside the table do."""
        decimal = set()
        for text in {_tidy(cell).rstrip("% ") for cell in cells if isinstance(cell, str)}:
            if _DOUBTFUL.fullmatch(text):
                continue
            if (grouped := _GROUPED.fullmatch(text)) and grouped[1] in _OTHER:
                decimal.add(_OTHER[grouped[1]])
            elif grouped or _PLAIN.fullmatch(text.replace(",", ".")):
                decimal |= set(text) & set(_OTHER)
        thousands = _OTHER[min(decimal)] if len(decimal) == 1 else "," * (pointed and not decimal)
        return cls(frozenset(decimal or "." * decimal_point), thousands)

    def number(self, text: str, small: bool = False) -> float:
        """NaN if `text` is no number. 1,234 and 1.234 are read only as the other cells prove.

        In a column of `small` figures, thousands are likelier a slip of the decimal mark.
        """
        if doubtful := _DOUBTFUL.fullmatch(text):
            mark = doubtful[1]
            whole, decimal = text.replace(mark, ""), text.replace(mark, ".")
            if self.decimal == {mark}:
                return float(decimal)
            if mark == self.thousands and not small:
                return float(whole)
            raise ValueError(f"'{text}' is ambiguous; write {whole} or {decimal}0")
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        text = text.replace(",", ".")
        return float(text) if _PLAIN.fullmatch(text) else math.nan


def cost_points(text: str) -> np.ndarray:
    """The (MW, cost) rows of a `cost_curve`."""
    try:
        points = np.array([[float(n) for n in pair.split(":")] for pair in text.split()])
    except ValueError:
        points = np.empty(0)
    if points.shape[1:] != (2,) or len(points) < 2 or not np.isfinite(points).all():
        raise ValueError(f"'{text}' is not two or more MW:cost pairs; write it as in 0:0 50:600")
    if (np.diff(points[:, 0]) <= 0).any():
        raise ValueError("the MW of its points must rise; sort them")
    return points


def _parse_text(text: str, spec: Column) -> str:
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text):
        raise ValueError(f"{text[:40]!r} holds a line break or a control character; remove it")
    if _SHEET_ERROR.fullmatch(text):
        raise ValueError(f"'{text}' is a spreadsheet's error; mend the formula")
    if text in _DITTO and not spec.required:
        raise ValueError("a ditto mark; write the value out")
    if spec.choices:
        word = _tidy(text).lower()
        if "yes" in spec.choices:
            word = _TRUTHS.get(word.removesuffix(".0"), word)
        if word not in spec.choices:
            raise ValueError(f"'{text}' is unknown; {suggest(word, spec.choices)}")
        return word
    if _RESPELT_INTEGER.fullmatch(text) and (value := float(text.replace(",", "."))).is_integer():
        return str(int(value))
    # A leading apostrophe is how a CSV file keeps a spreadsheet from running the text.
    text = re.sub(r"^'(?='*[=+@-])", "", unicodedata.normalize("NFC", text))
    return " ".join(text.split())


def _parse_number(cell: Any, text: str, spec: Column, marks: Marks, percent: bool) -> float:
    signed = spec.share and _tidy(text).endswith("%")
    figures = _tidy(text)[:-1].strip() if signed else _tidy(text)
    value = float(cell) if isinstance(cell, float) else marks.number(figures, spec.small)
    if signed or (percent and not isinstance(cell, Percent)):
        value, text = value / 100, text if signed else f"{text} %"
    if math.isnan(value):
        raise ValueError(
            f"{text[:40]!r} is not a number; write one, as in 12.5, with no unit, power or "
            "footnote mark"
        )
    if spec.positive and value <= 0:
        raise ValueError(f"{text} must be above 0")
    if value < spec.low:
        raise ValueError(f"{text} must be at least {spec.low:g}")
    if value > spec.high:
        raise ValueError(f"{text} must be at most {spec.high:g}")
    if spec.kind == "whole" and value != int(value):
        raise ValueError(f"{text} must be a whole number")
    return value + 0.0  # No negative zero.


def parse_cell(cell: Any, spec: Column, marks: Marks, percent: bool = False) -> float | str:
    """The cell's value, or a ValueError that gives the mend. A float NaN is a blank.

    `percent` is for a column whose header says so.
    """
    if isinstance(cell, Merged):
        raise ValueError(cell)
    missing = cell is None or (isinstance(cell, float) and math.isnan(cell))
    text = "" if missing else visible(str(cell)).strip()
    if not text:
        if spec.required:
            raise ValueError("blank; fill it in")
        return "" if spec.kind == "text" else math.nan
    if len(text) > _MOST_LETTERS:
        raise ValueError(f"over the limit of {_MOST_LETTERS:,} letters; shorten it")
    if isinstance(cell, datetime.date | datetime.time):
        raise ValueError(f"{text} is a date; format the cell as text or a number and retype it")
    if spec.kind == "text":
        return _parse_text(text, spec)
    return _parse_number(cell, text, spec, marks, percent)


def plain(value: Any) -> Any:
    """2 for 2.0."""
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return int(value) if whole else value
