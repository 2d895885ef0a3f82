"""A report as one HTML page, with no script and nothing to fetch."""

from base64 import b64encode
from collections.abc import Iterator, Mapping
from importlib.resources import files
from typing import Any

from tnep._version import __version__
from tnep.reports.document import Report, Shown, Table, printable

_MOST_ROWS, _MOST_COLUMNS = 200, 64
_ACROSS = 12
"""The columns that fit across a printed page."""
_PAGE_ROWS = 60
_MOST_SVG_BYTES = 500_000


def _blocks(columns: list[Shown]) -> list[list[Shown]]:
    """Groups of like size that fit a page, each led by the first column."""
    rest = columns[1:]
    size = -(-len(rest) // -(-len(rest) // (_ACROSS - 1))) if rest else 1
    blocks = [[columns[0]]]
    for column in rest:
        if len(blocks[-1]) > size and column.label != "±":
            blocks.append([columns[0]])
        blocks[-1].append(column)
    return blocks


def _table(table: Table) -> dict[str, Any]:
    width = sum(not column.detail for column in table.columns)
    rows = min(len(table.rows), _MOST_ROWS) if width <= _MOST_COLUMNS else 0
    large = len(table.rows) > _PAGE_ROWS or width > _ACROSS
    return {
        "blocks": _blocks(table.shown(rows)) if rows else [],
        "rows": rows,
        "folded": table.folded or (large and table.terminal_rows == 0),
    }


def _image(png: bytes, svg: bytes) -> dict[str, Any]:
    kind, content = ("svg+xml", svg) if len(svg) <= _MOST_SVG_BYTES else ("png", png)
    return {"image": f"data:image/{kind};base64,{b64encode(content).decode()}"}


def _dotted(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{key}.")
        elif value not in (None, "") and key not in ("format", "description", "source"):
            text = f"{value:.12g}" if isinstance(value, float) else str(value)
            yield prefix + key, text.lower() if isinstance(value, bool) else text


def as_page(
    report: Report,
    images: Mapping[str, tuple[bytes, bytes]],
    settings: Mapping[str, Any],
    command: str,
) -> bytes:
    """`images` holds each chart as PNG and SVG."""
    from jinja2 import Environment, StrictUndefined

    template = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    ).from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    parts = [
        (part, _table(part) if isinstance(part, Table) else _image(*images[part.name]))
        for part in report.parts
        if not isinstance(part, Table) or part.rows
    ]
    return template.render(
        report=report,
        parts=parts,
        description=settings.get("description", ""),
        source=settings.get("source", ""),
        settings=list(_dotted(settings)),
        command=command,
        version=__version__,
    ).encode()
