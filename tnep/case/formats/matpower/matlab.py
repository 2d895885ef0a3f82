"""The fields of a MATLAB struct, in `.m` and `.mat` files. Nothing in a file is ever run."""

import contextlib
import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from tnep.case.cells import plain
from tnep.case.sheet import MOST_ROWS
from tnep.case.text import decode_text, read_bytes
from tnep.errors import InputError, warn

Cell = float | str

_NAMES = "%column_names%"
_TOKEN = re.compile(
    r"""(?P<comment>[%\#].*)
    |(?P<continued>\.\.\..*\n?)
    |(?P<text>'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*")
    |(?P<words>(?:[^][{}=;\n%\#'".]+|\.(?!\.\.))++)
    |(?P<mark>(?s:.))""",
    re.MULTILINE | re.VERBOSE,
)
_NUMBER = re.compile(r"(?i)[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d+)?|inf|nan)", re.ASCII)
_TARGET = re.compile(r"[A-Za-z]\w*(?:\.[A-Za-z]\w*)*")
_CLOSING = {"[": "]", "{": "}"}
_BLOCK = re.compile(r"(?m)^[ \t]*[%#]([{}])[ \t]*$")
_HEADER = re.compile(
    r"function\s*(?:\[([\w\s,]*)\]\s*=|\s(\w+)\s*=|\s)\s*[\w.-]+\s*(?:\(.*\))?[\s,]*"
)
_BLOCK_WORD = re.compile(r"(?:^|,)\s*(function|if|for|parfor|while|switch|try|end\w*)\b")
_SEVERAL = re.compile(r"^[*/^]|[-+*/^(]$|:|\b(?:zeros|ones|nan|repmat)\(")
"""Joins its neighbours, or stands for many values: either would shift the columns after it."""
_VERSION_1 = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")

Token = tuple[str, str, int]


@dataclass(frozen=True)
class Field:
    """A matrix or cell array. A single value is one row of one cell."""

    rows: Sequence[Sequence[Cell]]
    names: Sequence[str] = ()
    """From the `%column_names%` line above it, as PowerModels writes."""


def _without_block_comments(text: str) -> str:
    """They nest. Their lines stay, as empty comments, so that line numbers hold."""
    kept, depth, since = [], 0, 0
    for mark in _BLOCK.finditer(text):
        if mark[1] == "{":
            if not depth:
                kept.append(text[since : mark.start()])
                since = mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if not depth:
                kept.append("%\n" * text.count("\n", since, mark.end()))
                since = mark.end()
    return "".join(kept) + ("" if depth else text[since:])


def _tokens(text: str) -> Iterator[Token]:
    line = 1
    for token in _TOKEN.finditer(_without_block_comments(text)):
        kind, word = str(token.lastgroup), token[0]
        if word.startswith(_NAMES):
            yield "names", word.removeprefix(_NAMES), line
        elif kind in ("text", "mark") or (kind == "words" and word.strip()):
            yield kind, word, line
        line += word.count("\n")
    yield "mark", "\n", line


def _values(kind: str, word: str) -> list[Cell]:
    if kind == "text":
        return [word[1:-1].replace(word[0] * 2, word[0])]
    parts = word.replace(",", " ").split()
    if word.isascii() and "_" not in word:
        with contextlib.suppress(ValueError):  # The quick way, for nearly every row.
            return list(map(float, parts))
    return [float(p.lower().replace("d", "e")) if _NUMBER.fullmatch(p) else p for p in parts]


def _matrix(tokens: Iterator[Token], closing: str, place: str, exact: bool) -> list[list[Cell]]:
    rows: list[list[Cell]] = [[]]
    for kind, word, line in tokens:
        if kind in ("text", "words"):
            rows[-1] += (values := _values(kind, word))
            words = (value for value in values if type(value) is str)
            if exact and kind == "words" and any(map(_SEVERAL.search, words)):
                raise InputError(f"{place}: line {line} computes its values; write plain numbers")
        elif word == closing:
            return [row for row in rows if row]
        elif word in (";", "\n") and rows[-1]:
            rows.append([])
            if len(rows) > MOST_ROWS + 1:
                raise InputError(f"{place}: over the limit of {MOST_ROWS:,} rows; remove some")
        elif kind == "mark" and word not in (";", "\n"):
            raise InputError(f"{place}: '{word}' on line {line}; close it with {closing} first")
    raise InputError(f"{place}: never closed; the file is cut short, or lacks a {closing}")


def _outputs(tokens: Iterator[Token], first: str) -> list[str] | None:
    """The names that a function returns, from the rest of its first line."""
    rest = takewhile(lambda token: token[1] not in (";", "\n"), tokens)
    header = _HEADER.fullmatch(" ".join([first, *(word for _, word, _ in rest)]).strip())
    return (header[1] or header[2] or "").replace(",", " ").split() if header else None


def _is_nested(tokens: Iterator[Token]) -> bool:
    """Whether the function just begun lies inside the first, which then goes on after it."""
    words = [
        w
        for kind, text, _ in tokens
        if kind == "words"
        for w in _BLOCK_WORD.findall(re.sub(r"\([^)]*\)?|^[^(]*\)", "", text))
    ]
    ends = sum(word in ("end", "endfunction", "endif", "endfor", "endwhile") for word in words)
    return ends > 1 + sum(not word.startswith("end") for word in words)


def _returned(variables: dict[str, Field], outputs: list[str], source: str) -> dict[str, Field]:
    """The case among a file's variables: what its function returns, or a script's one struct."""
    if outputs[1:] and f"{outputs[0]}.bus" not in variables:
        placed = len(_VERSION_1) if outputs[5:] else 4 * bool(outputs[3:])
        names = [*_VERSION_1[:placed], *outputs[placed:]]
        for name in sorted({"gencost", "dcline", "ne_branch"} & variables.keys() - {*outputs}):
            warn(f"{source}: its function does not return {name}, so that is not read")
        return {n: variables[o] for n, o in zip(names, outputs, strict=False) if o in variables}
    structs = outputs[:1] or [name[:-4] for name in variables if name.endswith(".bus")]
    if "mpc" in structs:
        structs = ["mpc"]
    elif structs[1:] or (structs and not outputs and "bus" in variables):
        raise InputError(f"{source}: holds several cases; name the one that is meant mpc")
    prefix = f"{structs[0]}." if structs else ""
    fields = {k.removeprefix(prefix): v for k, v in variables.items() if k.startswith(prefix)}
    if outputs and not fields:
        raise InputError(
            f"{source}: its function returns {outputs[0]}, which has no fields; fill it"
        )
    return fields


def parse_m(text: str, source: str) -> dict[str, Field]:
    """The case that MATLAB would get from a file of plain data. Any other code is refused."""
    variables: dict[str, Field] = {}
    names: list[str] = []
    outputs: list[str] | None = None
    tokens = _tokens(text)

    def refuse(line: int) -> InputError:
        code = text.split("\n")[line - 1].strip()[:80]
        return InputError(
            f"{source}, line {line}: {code!r} is not plain data, and tnep runs no MATLAB code; "
            "load the case in MATPOWER and write it out with savecase"
        )

    for kind, word, line in tokens:
        target = word.strip(" \t,")
        first = re.split(r"[\s,]", target)[0] if kind == "words" else ""
        if kind == "names":
            names = word.lower().split()
        elif first == "function" and outputs is None and not variables:
            if (outputs := _outputs(tokens, word)) is None:
                raise refuse(line)
        elif first == "function" and outputs is not None and _is_nested(tokens):
            raise refuse(line)
        elif first in ("function", "return", "end", "endfunction"):
            break
        elif target not in ("", ";", "\n"):
            if not _TARGET.fullmatch(target) or next(tokens)[1] != "=":
                raise refuse(line)
            kind, word, _ = next(tokens)
            if word in _CLOSING:
                read = not outputs or target.partition(".")[0] in outputs
                rows = _matrix(tokens, _CLOSING[word], f"{source}, line {line}, {target}", read)
            elif kind == "text" or _NUMBER.fullmatch(word.strip(" \t,")):
                rows = [_values(kind, word)]
            elif re.fullmatch(r"struct(\(\s*\))?", word.strip()):
                rows = []
            else:
                raise refuse(line)
            variables = {k: v for k, v in variables.items() if not k.startswith(f"{target}.")}
            variables[target], names = Field(rows, names), []
    return _returned(variables, outputs or [], source)


def read_m(path: Path) -> dict[str, Field]:
    data = read_bytes(path)
    if b"\0" not in data and "\ufffd" in data.decode(errors="replace"):
        # Comments come in every code page, and none of them matters.
        data = re.sub(rb"%[^\r\n']*", lambda m: m[0].decode("ascii", "ignore").encode(), data)
    return parse_m(decode_text(data, path).replace("\N{NO-BREAK SPACE}", " "), str(path))


def _cell(value: Any) -> Cell:
    items = np.ravel(value)
    if len(items) == 1 and items.dtype.kind in "biuf":
        return float(items[0])
    return "".join(map(str, items))


def struct_fields(struct: Mapping[str, Any]) -> dict[str, Field]:
    """From arrays in memory. `column_names` is a struct that stands in for those lines."""
    names = struct.get("column_names", {})
    fields = {}
    for key, value in struct.items():
        if key == "column_names":
            continue
        header = [str(name).strip() for name in np.ravel(names.get(key, ()))]
        array = np.asarray(value, dtype=None if isinstance(value, np.ndarray) else object)
        if array.ndim != 2:  # Reading a .mat file flattens a single row or column.
            array = array.reshape(-1, 1) if len(header) == 1 else array.reshape(1, array.size)
        if array.dtype.kind in "biuf":
            rows = array.astype(float).tolist()
        else:
            rows = [[_cell(cell) for cell in row] for row in array]
        fields[str(key)] = Field([row for row in rows if row], header)
    return fields


def read_mat(path: Path) -> dict[str, Field]:
    from scipy.io import loadmat

    data = read_bytes(path)
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path}: a version 7.3 file; in MATLAB, save it again with -v7")
    try:
        found = loadmat(io.BytesIO(data), squeeze_me=True, struct_as_record=False)
        variables = {k: _unpacked(v) for k, v in found.items() if not k.startswith("__")}
        cases = [v for v in (variables, *variables.values()) if isinstance(v, dict) and "bus" in v]
        fields = struct_fields(cases[0] if cases else variables)
    except Exception as error:  # A damaged file can raise anything, from any depth of the library.
        raise InputError(f"{path}: not a MATLAB file ({error}); save it again with -v7") from None
    if len(cases) > 1:
        raise InputError(f"{path}: holds {len(cases)} cases; save one of them alone")
    return fields


def _unpacked(value: Any) -> Any:
    if hasattr(value, "_fieldnames"):
        return {name: _unpacked(getattr(value, name)) for name in value._fieldnames}
    return value


def _literal(cell: Cell) -> str:
    if isinstance(cell, str):
        return "'" + " ".join(cell.split()).replace("'", "''") + "'"
    return str(plain(cell)) if math.isfinite(cell) else str(cell).title().replace("Nan", "NaN")


def _has_text(field: Field) -> bool:
    return any(isinstance(cell, str) for row in field.rows for cell in row)


def format_m(
    name: str, comments: Sequence[str], scalars: Mapping[str, Cell], fields: Mapping[str, Field]
) -> str:
    function = re.sub(r"^(?![A-Za-z])", "case", re.sub(r"\W", "_", name, flags=re.ASCII))
    lines = [f"function mpc = {function}", *(f"% {' '.join(c.split())}" for c in comments)]
    lines += [f"mpc.{key} = {_literal(value)};" for key, value in scalars.items()]
    for key, field in fields.items():
        opening = "{" if _has_text(field) else "["
        lines += ["", "\t".join([_NAMES, *field.names])] if field.names else [""]
        lines.append(f"mpc.{key} = {opening}")
        lines += ["\t" + "\t".join(map(_literal, row)) + ";" for row in field.rows]
        lines.append(f"{_CLOSING[opening]};")
    return "\n".join(lines) + "\n"


def format_mat(scalars: Mapping[str, Cell], fields: Mapping[str, Field]) -> bytes:
    from scipy.io import savemat

    struct: dict[str, Any] = dict(scalars)
    for key, field in fields.items():
        struct[key] = np.array(field.rows, dtype=object if _has_text(field) else float)
    struct["column_names"] = {k: np.array(f.names, object) for k, f in fields.items() if f.names}
    content = io.BytesIO()
    savemat(content, {"mpc": struct}, do_compression=True)
    return content.getvalue()
