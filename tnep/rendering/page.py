"""A report as one HTML page, with nothing to fetch. Its one script only moves the map."""

from base64 import b64encode
from collections.abc import Iterator, Mapping
from hashlib import sha256
from importlib.resources import files
from typing import Any

from tnep._version import __version__
from tnep.rendering.document import PLAN_BREAK, Chart, Document, Shown, Table, printable
from tnep.rendering.maps import live

_MOST_ROWS, _MOST_COLUMNS = 200, 64
_ACROSS = 12
"""The columns that fit across a printed page."""
_PAGE_ROWS = 60
_MOST_ITEMS = 24
_SHORT = 24
"""Settings of up to this many characters are set in two columns."""
_MOST_SVG_BYTES = 500_000
_ON_THE_MAP = {"corridor": "corridor", "outage": "corridor", "limit": "corridor", "bus": "bus"}
"""The keys of the columns that name something on a map, and what they name."""


def _blocks(columns: list[Shown]) -> list[list[Shown]]:
    """Groups of like size that fit a page, each led by the columns that name a row."""
    lead = [column for column in columns if column.names_row]
    rest = columns[len(lead) :]
    size = -(-len(rest) // -(-len(rest) // (_ACROSS - len(lead)))) if rest else 1
    blocks = [list(lead)]
    for column in rest:
        if len(blocks[-1]) >= len(lead) + size and column.label != "±":
            blocks.append(list(lead))
        blocks[-1].append(column)
    return blocks


def _table(table: Table) -> dict[str, Any]:
    width = sum(not column.detail for column in table.columns)
    rows = min(len(table.rows), _MOST_ROWS)
    large = len(table.rows) > _PAGE_ROWS or width > _ACROSS
    naming = [(n, _ON_THE_MAP[c.key]) for n, c in enumerate(table.columns) if c.key in _ON_THE_MAP]
    named = ([f"{kind} {row[n]}" for n, kind in naming if row[n]] for row in table.rows[:rows])
    return {
        "keys": [live.keys(*names) if names else "" for names in named],
        "blocks": _blocks(table.shown(rows)[:_MOST_COLUMNS]),
        "cut": width > _MOST_COLUMNS,
        "rows": rows,
        "folded": table.folded or (large and table.terminal_rows == 0),
    }


def _chart(chart: Chart, png: bytes, svg: bytes) -> dict[str, Any]:
    if chart.scene:
        return {"map": live.view(chart.scene())}
    kind, content = ("svg+xml", svg) if len(svg) <= _MOST_SVG_BYTES else ("png", png)
    return {"image": f"data:image/{kind};base64,{b64encode(content).decode()}"}


def _written(value: Any) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{key} = {text}" for key, text in _dotted(value))
    if isinstance(value, list | tuple):
        more = [f"and {len(value) - _MOST_ITEMS:,} more"] * (len(value) > _MOST_ITEMS)
        return ", ".join([*map(_written, value[:_MOST_ITEMS]), *more])
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _dotted(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{key}.")
        elif isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
            for number, item in enumerate(value[:_MOST_ITEMS], 1):
                yield f"{prefix}{key}, {number} of {len(value)}", _written(item)
        elif value not in (None, "", [], ()) and key not in ("format", "description", "source"):
            yield prefix + key, _written(value)


def as_page(
    report: Document,
    images: Mapping[str, tuple[bytes, bytes]],
    settings: Mapping[str, Any],
    command: str,
) -> bytes:
    """`images` holds each chart as PNG and SVG."""
    from jinja2 import Environment, PackageLoader, StrictUndefined
    from markupsafe import Markup

    template = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    ).get_template("page.html")
    parts = [
        (part, _table(part) if isinstance(part, Table) else _chart(part, *images[part.name]))
        for part in report.parts
        if not isinstance(part, Table) or part.rows
    ]
    pairs = list(_dotted(settings))
    script = files(live.__package__).joinpath("map.js").read_text("utf-8")
    return template.render(
        script=Markup(script) if any("map" in view for _, view in parts) else "",
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        report=report,
        parts=parts,
        description=settings.get("description", ""),
        source=settings.get("source", ""),
        settings=[pair for pair in pairs if len(pair[1]) <= _SHORT],
        long_settings=[pair for pair in pairs if len(pair[1]) > _SHORT],
        command=command,
        version=__version__,
        pieces=PLAN_BREAK.split,
    ).encode()
