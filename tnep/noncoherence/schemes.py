"""The standard switching schemes, as buses and breakers."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from tnep.errors import InputError
from tnep.noncoherence.layout import Breaker, Layout, Scheme, Station, TwoState

_FEEDERS_A_BAY = {"double_breaker": 1, "breaker_and_a_half": 2, "breaker_and_a_third": 3}


def build_scheme(name: str, scheme: Scheme, feeders: Sequence[str]) -> list[tuple[str, str]]:
    """The two ends of each breaker. Feeder F is connected at the bus `name/F`.

    A single bus has one breaker a feeder. The others have two main buses, joined by bays of
    n feeders and n + 1 breakers, filled in order; the last bay may be short.
    """
    taps = [f"{name}/{feeder}" for feeder in feeders]
    if scheme == "single_bus":
        return [(f"{name}:1", tap) for tap in taps]
    size = _FEEDERS_A_BAY[scheme]
    bays = (taps[start : start + size] for start in range(0, len(taps), size))
    return [ends for bay in bays for ends in pairwise([f"{name}:1", *bay, f"{name}:2"])]


def _feeders(layout: Layout, station: Station) -> list[str]:
    found = [part.name for part in layout.sources if part.bus == station.name]
    found += [line.name for line in layout.lines if station.name in (line.from_bus, line.to_bus)]
    found += [part.name for part in layout.loads if part.bus == station.name]
    if station.order and sorted(station.order) != sorted(found):
        raise InputError(
            f"{layout.name}, station '{station.name}': order must name each of its feeders once: "
            + ", ".join(found)
        )
    return list(station.order or found)


def expand_stations(layout: Layout) -> Layout:
    """The same layout with each station written out as buses and breakers."""
    stations = {station.name for station in layout.stations}
    for breaker in layout.breakers:
        if stations & {breaker.from_bus, breaker.to_bus}:
            raise InputError(
                f"{layout.name}, breaker '{breaker.name}': a station brings its own breakers; "
                "connect this one between buses"
            )
    pairs = [
        ends
        for station in layout.stations
        for ends in build_scheme(station.name, station.scheme, _feeders(layout, station))
    ]

    def moved(part: Any, *keys: str) -> Any:
        ends = {key: getattr(part, key) for key in keys}
        taps = {key: f"{bus}/{part.name}" for key, bus in ends.items() if bus in stations}
        return part.model_copy(update=taps)

    buses = [TwoState(name=bus) for bus in dict.fromkeys(bus for ends in pairs for bus in ends)]
    breakers = [Breaker(name=f"{a} to {b}", from_bus=a, to_bus=b) for a, b in pairs]
    if taken := {bus.name for bus in buses} & {bus.name for bus in layout.buses}:
        raise InputError(f"{layout.name}: a station has a bus '{min(taken)}' too; rename yours")
    return layout.model_copy(
        update={
            "stations": (),
            "buses": (*layout.buses, *buses),
            "breakers": (*layout.breakers, *breakers),
            "lines": tuple(moved(line, "from_bus", "to_bus") for line in layout.lines),
            "sources": tuple(moved(source, "bus") for source in layout.sources),
            "loads": tuple(moved(load, "bus") for load in layout.loads),
        }
    )
