"""Buses and corridors as people know them: by their ids, and by any names that the case has."""

from collections.abc import Sequence

from tnep.problems.evaluation import BusRow, CorridorRow


class Naming:
    def __init__(self, buses: Sequence[BusRow], corridors: Sequence[CorridorRow]) -> None:
        self._buses = {row.bus: row.name for row in buses if row.name not in ("", row.bus)}
        self._corridors = {row.corridor: row for row in corridors}

    def title(self, corridor: str | None) -> str:
        """Its own name, or else those of its ends, or else nothing."""
        if not (row := self._corridors.get(corridor or "")):
            return ""
        ends = row.from_bus, row.to_bus
        if row.name not in ("", corridor):
            return row.name
        named = any(bus in self._buses for bus in ends)
        return " to ".join(self._buses.get(bus, bus) for bus in ends) * named

    def bus_title(self, bus: str) -> str:
        return self._buses.get(bus, "")

    def bus(self, bus: str) -> str:
        return f"{bus} ({self._buses[bus]})" if bus in self._buses else bus

    def corridor(self, corridor: str) -> str:
        return f"{corridor} ({title})" if (title := self.title(corridor)) else corridor

    def is_unit(self, outage: str) -> bool:
        return outage not in self._corridors

    def lost(self, outage: str) -> str:
        """What an outage takes out."""
        return outage if self.is_unit(outage) else f"a circuit of {self.corridor(outage)}"

    def when(self, outage: str | None) -> str:
        return f"after the loss of {self.lost(outage)}" if outage else "with all intact"
