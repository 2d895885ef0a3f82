"""Tables that fit the page of an `article`, with no package but booktabs and longtable."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence

from tnep.rendering.document import Shown, Table, printable

_SPECIAL = (
    {char: "\\" + char for char in "&%$#_{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}"}  # After a row's end they would be its arguments.
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)
_SIGNS = {
    "\N{PLUS-MINUS SIGN}": r"$\pm$",
    "\N{ALMOST EQUAL TO}": r"$\approx$",
    "\N{MINUS SIGN}": "$-$",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "\N{LESS-THAN OR EQUAL TO}": r"$\le$",
    "\N{GREATER-THAN OR EQUAL TO}": r"$\ge$",
    "\N{RIGHTWARDS ARROW}": r"$\to$",
    "\N{INFINITY}": r"$\infty$",
}
_AS_THEY_ARE = "ßæÆøØœŒłŁ£€¥°·§\N{EN DASH}\N{EM DASH}\N{RIGHT SINGLE QUOTATION MARK}"
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
"""The other Greek capitals look like Latin ones, and have no commands."""

_WIDTHS = {
    char: points
    for chars, points in (
        ("${}^\\", 0),
        (" .,:il", 3.1),
        ("()", 3.8),
        ("mw%+=@#&", 8.3),
        ("MW", 10.1),
    )
    for char in chars
}
_LONG_TABLE = 40
_PAGE, _GAP, _LONGEST_NAME = 345, 6, 110
"""In points."""


def _greek(char: str) -> str | None:
    words = unicodedata.name(char, "").replace("LAMDA", "LAMBDA").split()
    if words[:3] == ["GREEK", "SMALL", "LETTER"] and char <= "\N{GREEK SMALL LETTER OMEGA}":
        name = "varsigma" if "FINAL" in words else words[-1].lower()
        return "$o$" if name == "omicron" else f"$\\{name}$"
    if words[:3] == ["GREEK", "CAPITAL", "LETTER"] and char >= "\u0391" and char <= "\u03a9":
        name = words[-1].title()
        return (
            f"$\\{name}$"
            if name in _CAPITALS.split()
            else {"Eta": "H", "Rho": "P", "Chi": "X"}.get(name, name[0])
        )
    return None


def _character(char: str) -> str:
    """What the basic fonts lack is given by its number, so that any table compiles."""
    if char.isascii() or char in _AS_THEY_ARE:
        return _SPECIAL.get(char, char)
    if char in _SIGNS:
        return _SIGNS[char]
    base, *marks = list(unicodedata.normalize("NFKD", char))
    if unicodedata.decomposition(char).startswith("<super>") and base.isdigit():
        return f"$^{base}$"
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return _greek(base) or (_character(base) if base.isascii() else f"(U+{ord(char):04X})")


def escaped(text: str) -> str:
    return "".join(map(_character, unicodedata.normalize("NFC", text))).replace("$$^", "{}^")


def _points(text: str) -> float:
    """No less than its width in bold, at 8 points."""
    plain = re.sub(r"\\[a-zA-Z]+", "m", escaped(text))
    return sum(_WIDTHS.get(char, 8.3 if char.isupper() else 5.2) for char in plain)


def _width(column: Shown, table: Sequence[Shown]) -> float:
    """A heading may be wrapped, and so may a long name, the sooner if it takes three for a row."""
    longest = _LONGEST_NAME * min(2 / max(sum(c.names_row for c in table), 1), 1)
    words = (min(_points(word), longest) for word in column.label.split())
    cells = max(map(_points, column.cells), default=0)
    return max(*words, min(_points(column.label), 50), min(cells, longest), 10)


def _blocks(columns: Sequence[Shown]) -> Iterator[list[Shown]]:
    """Each is led by the columns that name a row."""
    lead = [column for column in columns if column.names_row]
    block = list(lead)
    for column in columns[len(lead) :]:
        if block != lead and sum(_width(c, columns) + _GAP for c in (*block, column)) > _PAGE:
            yield block
            block = list(lead)
        block.append(column)
    yield block


def _cell(text: str, width: float, bold: bool = False) -> str:
    """A word that is wider than its column may break anywhere."""
    words = (
        r"\allowbreak{}".join(map(escaped, word)) if _points(word) > width else escaped(word)
        for word in text.split(" ")
    )
    cell = " ".join(words) or "--"
    return rf"\textbf{{\boldmath {cell}}}" if bold else cell


def _lines(columns: Sequence[Shown], totals: bool) -> Iterator[str]:
    widths, heads, kinds = [_width(column, columns) for column in columns], [], ""
    for column, width in zip(columns, widths, strict=True):
        wraps, head = max(map(_points, column.cells)) > width, _cell(column.label, width)
        kinds += f"p{{{math.ceil(width)}pt}}" if wraps else "r" if column.numeric else "l"
        side = r"\raggedleft " if column.numeric else r"\raggedright "
        boxed = rf"\parbox[b]{{{math.ceil(width)}pt}}{{{side}{head}\strut}}"
        heads.append(boxed if _points(column.label) > width else head)
    rows = []
    for row in range(len(columns[0].cells)):
        cells = (
            r"\raggedright " * (_points(c.cells[row]) > w) + _cell(c.cells[row], w, row in c.bold)
            for c, w in zip(columns, widths, strict=True)
        )
        rows.append(" & ".join(cells) + r" \tabularnewline")
    wrapped = [
        [_points(text) / w for text in c.cells] for c, w in zip(columns, widths, strict=True)
    ]
    long = sum(math.ceil(max(row)) for row in zip(*wrapped, strict=True)) > _LONG_TABLE
    kind = "longtable" if long else "tabular"
    yield r"\noindent" * (not long) + rf"\begin{{{kind}}}{{@{{}}{kinds}@{{}}}}"
    yield from (r"\toprule", " & ".join(heads) + r" \\", r"\midrule", *[r"\endhead"] * long)
    yield from (*rows[:-1], *[r"\midrule"] * totals, rows[-1], r"\bottomrule", rf"\end{{{kind}}}")


def _comment(table: Table) -> str:
    return f"% {printable(table.title)}. {printable(table.caption)}".rstrip()


def as_latex(table: Table) -> str:
    """One that is too wide is cut into several, one under the other."""
    totals = bool(table.total)
    blocks = ("\n".join(_lines(block, totals)) for block in _blocks(table.shown(None)))
    style = rf"\begingroup\fontsize{{8}}{{9.5}}\selectfont\setlength{{\tabcolsep}}{{{_GAP // 2}pt}}"
    return "\n".join(
        [_comment(table), style, "\n\\par\\medskip\n".join(blocks), "\\par\\endgroup\n"]
    )


def as_in_format_1(table: Table) -> str:
    """To tell the files of that format, which no ledger lists, from the user's own."""
    columns, special = table.shown(None), str.maketrans(_SPECIAL)
    texts = ([cell.translate(special) or "--" for cell in (c.label, *c.cells)] for c in columns)
    head, *body = (" & ".join(row) + r" \\" for row in zip(*texts, strict=True))
    kind = "longtable" if len(body) > _LONG_TABLE else "tabular"
    lines = [
        _comment(table),
        rf"\begin{{{kind}}}{{{''.join('r' if c.numeric else 'l' for c in columns)}}}",
        *(r"\toprule", head, r"\midrule", *[r"\endhead"] * (kind == "longtable")),
        *(*body, r"\bottomrule", rf"\end{{{kind}}}"),
    ]
    return "\n".join(lines) + "\n"
