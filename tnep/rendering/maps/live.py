"""A scene as `map.html` needs it: in points, with y downwards."""

import json
from typing import Any

import numpy as np

from tnep.rendering.maps.labels import place
from tnep.rendering.maps.scene import SHAPES, Pen, Scene
from tnep.rendering.style import INK


def keys(*names: str) -> str:
    """As the page's script reads them from a row of a table."""
    return json.dumps(names)


def _outline(shape: str) -> str:
    corners = ((f"{p.real:.3f} {-p.imag:.3f}" for p in outline) for outline in SHAPES[shape])
    return "".join(f"M{'L'.join(each)}Z" for each in corners)


def _pens(pens: list[Pen], scene: Scene | None) -> list[dict[str, Any]]:
    """With no `scene`, as in the legend."""
    found = []
    for pen in pens:
        scale = scene.scale_of(pen.cased) if scene else 1
        for colour, width, dashes, bold in [Pen("white", pen.width + 1.2, (), True)] * pen.cased + [
            pen
        ]:
            lengths = [round(scale * width * length, 2) for length in (1, *dashes)]
            found.append(
                {"colour": colour, "width": lengths[0], "dashes": lengths[1:], "bold": bold}
            )
    return found


def view(scene: Scene) -> dict[str, Any]:
    top = scene.corner + 1j * scene.size.imag

    def by(shift: complex) -> tuple[float, float]:
        return round(72 * shift.real, 2) + 0, round(-72 * shift.imag, 2) + 0

    def at(point: complex) -> str:
        return "{:g} {:g}".format(*by(point - top))

    def paths(kind: str) -> list[tuple[str, tuple[float, float]]]:
        """Those that are not set aside are one path."""
        own = [
            (f"M{at(s.start)}L{at(s.end)}", by(s.aside)) for s in scene.strokes if s.kind == kind
        ]
        middle = "".join(path for path, aside in own if not any(aside))
        return [(middle, (0.0, 0.0))] * bool(middle) + [each for each in own if any(each[1])]

    symbols = list(scene.used_symbols)
    return {
        "size": by(scene.size.conjugate()),
        "most_growth": [round(scene.growth(1e6, bold), 3) for bold in (False, True)],
        "reach": round(72 * scene.radius + 1, 2),
        "scale": round(scene.scale, 3),
        "strokes": [
            {
                "name": kind,
                "pens": _pens(pens, scene),
                "key": _pens(pens, None),
                "paths": paths(kind),
            }
            for kind, pens in scene.used_pens.items()
        ],
        "symbols": [
            {"name": kind, "outline": _outline(symbol.shape), **symbol._asdict()}
            for kind, symbol in scene.used_symbols.items()
        ],
        "marks": [
            {
                "symbol": symbols.index(mark.kind),
                "at": at(mark.at),
                "bold": mark.bold,
                "turn": round(-float(np.angle(mark.turn, deg=True))),
                "size": round(scene.symbols[mark.kind].size * mark.scale, 2),
                "edge": round(
                    min(1, 2 * mark.scale) / (scene.symbols[mark.kind].size * mark.scale), 3
                ),
            }
            for mark in sorted(scene.marks, key=lambda mark: symbols.index(mark.kind))
        ],
        "labels": [
            {
                "lines": label.text.split("\n"),
                "at": at(anchor),
                "gap": by(gap),
                "aside": by(aside),
                "zoom": zoom,
                "inside": not label.sides,
                "size": round(label.size, 1),
                "colour": label.colour,
                "bold": label.colour != INK,
            }
            for label, anchor, gap, aside, zoom in place(scene)
        ],
        "subjects": [
            {
                "key": keys(one.key),
                "lines": one.words.split("\n"),
                "path": f"M{at(one.start)}L{at(one.end)}",
                "bus": one.start == one.end,
            }
            for one in scene.subjects
        ],
    }
