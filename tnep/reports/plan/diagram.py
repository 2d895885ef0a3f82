"""The map of a plan. Each kind of circuit has its own stroke as well as its colour."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from tnep.problems.evaluation import BusRow, CorridorRow, Evaluation, Stage
from tnep.problems.naming import Naming
from tnep.rendering.document import Chart, printable
from tnep.rendering.layout import clearance
from tnep.rendering.maps.scene import LEAST_BOLD, Label, Mark, Pen, Scene, Stroke, Subject, Symbol
from tnep.rendering.maps.still import draw
from tnep.rendering.sites import Sites
from tnep.rendering.style import BLUE, GREEN, INK, PURPLE, RED
from tnep.rendering.words import in_mw

HEAVY = 0.8
"""The loading from which a corridor is marked."""
_ALONG = np.array([0.5, 0.44, 0.56, 0.38, 0.62, 0.3, 0.7])
_AROUND = np.exp(2j * np.pi * np.array([3, 9, 0, 6, 1.5, 4.5, 7.5, 10.5]) / 12).tolist()
_LANE, _LONGEST = 0.06, 18

PENS = {
    f"Loaded to {100 * HEAVY:.0f} % or more": [Pen("#F9D98C", 9)],
    "Overloaded": [Pen("#F2B490", 9), Pen(RED, 9, (0.12, 0.3))],
    "Existing": [Pen("#666666", 1.1)],
    "Replaced": [Pen(GREEN, 3.6), Pen("white", 1.3)],
    "Built in an earlier stage": [Pen(INK, 2.2, cased=True)],
    "New": [Pen(BLUE, 2.8, (2.2, 0.9), cased=True)],
}
_LOADED, _OVERLOADED, EXISTING, _REPLACED, _EARLIER, _NEW = PENS
_SYMBOLS = {
    "Transformer": Symbol("windings", 13, "#F3DCE9", "#8E3B6B"),
    "DC link": Symbol("valve", 10, PURPLE, INK),
    "Bus": Symbol("circle", 17, "white", INK),
    "Bus with units": Symbol("square", 15.5, "#D9D9D9", INK),
    "Load not served": Symbol("hexagon", 21, "#F2B490", RED),
    "New transformer": Symbol("windings", 15, "#CFE7F5", BLUE),
}


class Route(NamedTuple):
    """How one corridor is drawn."""

    row: CorridorRow
    lanes: list[str]
    """The pens of its circuits, which run side by side. With none it only holds its place."""
    figures: list[str]
    tag: str = ""
    colour: str = BLUE
    band: str = ""
    weight: float = 0.0
    """The heaviest are tagged first."""


def _short(text: str) -> str:
    return printable(text if len(text) <= _LONGEST else f"{text[: _LONGEST - 7]}…{text[-6:]}")


def _has_units(bus: BusRow) -> bool:
    return (bus.output_mw if bus.capacity_mw is None else bus.capacity_mw) > 0


class _Map(Sites):
    def __init__(self, buses: Sequence[BusRow], routes: Sequence[Route], flows: bool) -> None:
        super().__init__(buses, [route.row for route in routes])
        self._routes, self._flows, self._names = routes, flows, Naming(buses, self.corridors)
        self._text = 7.5 * max(self.scale, 0.85)

    def _strokes(self) -> Iterator[Stroke]:
        """The circuits between two buses run side by side, a lane for each kind."""
        pairs: dict[tuple, dict[str, None]] = defaultdict(dict)
        for route, link in zip(self._routes, self.links, strict=True):
            pairs[tuple(link)] |= dict.fromkeys(route.lanes)
            start, end = self.points[link].tolist()
            if route.band:
                yield Stroke(route.band, start, end, 0)
        for pair, lanes in pairs.items():
            start, end = self.points[list(pair)].tolist()
            across = (
                _LANE * max(self.scale, LEAST_BOLD) * 1j * (end - start) / (abs(end - start) or 1)
            )
            for lane, kind in enumerate(lanes):
                yield Stroke(kind, start, end, across * (lane - (len(lanes) - 1) / 2 * self.named))

    def _clear_spot(self, link: np.ndarray, taken: list[complex]) -> complex:
        """A point on a link that is clear of other marks and, if it can be, of other links."""
        a, b = self.points[link]
        if not self.named:
            return (a + b) / 2
        spots, others = a + _ALONG * (b - a), self.links[(self.links != link).any(axis=1)]
        room = clearance(spots[:, None], *self.points[others.T]).min(axis=1, initial=0.12)
        room += 4 * abs(spots[:, None] - taken).min(axis=1, initial=max(self.diameter, 0.15))
        taken.append(spot := spots[room.round(3).argmax()])
        return spot

    def _marks(self) -> Iterator[Mark]:
        size, taken = self.diameter * 72 / 17, self.points.tolist()
        for bus, at in zip(self.buses, self.points.tolist(), strict=True):
            if bus.shed_mw and self._flows:
                yield Mark("Load not served", at, max(size, 0.3), bold=size < 0.3)
            else:
                yield Mark("Bus with units" if _has_units(bus) else "Bus", at, size)
        for (row, lanes, *_), link in zip(self._routes, self.links, strict=True):
            if lanes and row.kind in ("substation", "link"):
                kind = (
                    "DC link"
                    if row.kind == "link"
                    else "New transformer"
                    if row.new
                    else "Transformer"
                )
                own = min(size * (1 if self.inside else 1.6), 1)
                turn = np.exp(1j * np.angle(np.diff(self.points[link])[0]))
                bold = bool(row.new) and own < LEAST_BOLD
                yield Mark(
                    kind, self._clear_spot(link, taken), LEAST_BOLD if bold else own, turn, bold
                )

    def _tags(self) -> Iterator[Label]:
        ranked = sorted(
            zip(self._routes, self.points[self.links], strict=True), key=lambda p: -p[0].weight
        )
        for route, (a, b) in ranked:
            if route.tag:
                name = printable(route.row.corridor)
                text = route.tag if self.named or len(name) > 12 else f"{name} {route.tag}"
                side = complex(1j * np.exp(1j * np.angle(b - a)))
                sides, gap = (
                    [side, -side, *_AROUND * self.named],
                    self.scale * _LANE * max(len(route.lanes) + 1, 3 * bool(route.band)) / 2,
                )
                yield Label(
                    text, self._text, route.colour, (a + _ALONG * (b - a)).tolist(), sides, gap
                )

    def _labels(self) -> Iterator[Label]:
        buses = sorted(
            zip(self.buses, self.points.tolist(), strict=True), key=lambda p: -p[0].shed_mw
        )
        radius, short = 0.6 * self.diameter, set()
        for bus, at in buses:
            if self.inside:
                yield Label(
                    printable(bus.bus), self.scale * (8.5 if len(bus.bus) < 3 else 7), INK, [at], []
                )
            if bus.shed_mw and self._flows:
                head = [_short(bus.name or bus.bus)] * (bool(bus.name) or not self.inside)
                amount = f"{bus.shed_mw:{',.0f' if bus.shed_mw >= 10 else '.2g'}} MW short"
                short.add(bus.bus)
                yield Label(
                    "\n".join([*head, amount]), self._text, RED, [at], _AROUND, max(radius, 0.05)
                )
        yield from self._tags()
        for bus, at in sorted(buses, key=lambda p: -abs(p[0].load_mw) - (p[0].capacity_mw or 0)):
            name = bus.name if bus.name != bus.bus else ""
            if bus.bus not in short and (name or not self.inside):
                size = self._text * (0.85 if self.inside or not self.named else 1)
                yield Label(_short(name or bus.bus), size, INK, [at], _AROUND, radius)

    def _subjects(self) -> Iterator[Subject]:
        for (row, lanes, figures, *_), (a, b) in zip(
            self._routes, self.points[self.links].tolist(), strict=True
        ):
            if not lanes:
                continue
            kind = {"substation": "Transformer", "link": "DC link"}.get(row.kind, "Line")
            ends = " to ".join(map(self._names.bus, (row.from_bus, row.to_bus)))
            head = f"{kind} {row.corridor}" + f" ({row.name})" * bool(row.name)
            lines = map(printable, [head, *[ends] * ("(" in ends), *figures])
            yield Subject(f"corridor {row.corridor}", "\n".join(lines), a, b)
        for bus, at in zip(self.buses, self.points.tolist(), strict=True):
            amounts = {"Load": bus.load_mw, "Units": bus.capacity_mw}
            amounts |= {"Output": bus.output_mw, "Not served": bus.shed_mw} if self._flows else {}
            said = [f"{name} {mw:,.1f} MW" for name, mw in amounts.items() if mw]
            words = "\n".join([printable(f"Bus {self._names.bus(bus.bus)}"), *said])
            yield Subject(f"bus {bus.bus}", words, at, at)

    def scene(self, pens: dict[str, list[Pen]]) -> Scene:
        parts = [*self._strokes()], [*self._marks()], [*self._labels()], [*self._subjects()]
        return Scene(self.points, 0.55 * self.diameter, self.scale, pens, _SYMBOLS, *parts)


def map_chart(
    buses: Sequence[BusRow],
    routes: Sequence[Route],
    pens: dict[str, list[Pen]],
    caption: str,
    flows: bool,
) -> Chart:
    """With `flows`, the buses show their output and shedding."""
    sites = _Map(buses, routes, flows)
    lacking = f"{sites.lacking:,} of the buses lack x or y"
    if sites.mapped:
        caption += " Buses that would cover each other, as those of one station do, are set apart."
        caption += f" {lacking}, and stand by their neighbours." * bool(sites.lacking)
    else:
        why = f", since {lacking}" * (0 < sites.lacking < len(buses))
        caption += f" The layout is not geographic{why}."
    scene = cache(lambda: sites.scene(pens))
    return Chart(
        "network", "The network", lambda figure: draw(scene(), figure), (7.5, 6), caption, scene
    )


def _route(row: CorridorRow, added: int, renewed: int, reason: str) -> Route:
    """Of the circuits, `added` are new in this stage, and `renewed` were replaced before it."""
    earlier, row = row.new - added, replace(row, new=added, replaced=row.replaced - renewed)
    lanes = [_REPLACED if row.replaced else EXISTING] * bool(row.existing)
    lanes += [_EARLIER] * bool(earlier) + [_NEW] * bool(added)
    counts = {"existing": row.existing, "to be replaced": row.replaced}
    counts |= {"replaced earlier": renewed, "built earlier": earlier, "new": added}
    figures = ["Circuits: " + ", ".join(f"{n} {what}" for what, n in counts.items() if n)]
    limit = "" if row.limit_mw is None else f" of {in_mw(row.limit_mw)}, {100 * row.loading:.0f} %"
    figures += [f"Flow {abs(row.flow_mw):,.1f} MW{limit}", *[reason] * bool(reason)]
    tag = [f"+{row.new}"] * bool(row.new) + [f"{row.loading:.0%}"] * bool(row.overload_mw)
    band = _OVERLOADED if row.overload_mw else _LOADED * (row.loading >= HEAVY)
    weight = 1e30 * row.overload_mw + row.cost
    return Route(row, lanes, figures, " ".join(tag), RED if row.overload_mw else BLUE, band, weight)


def network_chart(result: Evaluation, stage: Stage | None = None) -> Chart:
    """The maps of all stages have the layout of the last."""
    network, added = (stage.network, stage.plan) if stage else (result, result.plan)
    given = getattr(result, "reasons", None) or ()
    reasons = {r.corridor: r.words for r in given if r.year == (stage and stage.year)}
    before = (own.network for own in result.stages if stage and own.year < stage.year)
    renewed = {row.corridor: row.replaced for own in before for row in own.corridors}
    there = {
        name: _route(row, added.get(name, 0), renewed.get(name, 0), reasons.get(name, ""))
        for name, row in ((row.corridor, row) for row in network.corridors)
    }
    routes = [there.get(row.corridor) or Route(row, [], []) for row in result.corridors]
    caption = "A number such as +1 counts a corridor's new circuits. " * bool(added)
    hour = f", in {shown} of the profiles" if (shown := network.details.get("shown")) else ""
    caption += f"Loadings are those of the intact network{hour}."
    return map_chart(network.buses, routes, PENS, caption, flows=True)
