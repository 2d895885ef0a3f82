"""The immutable case."""

import hashlib
import json
from collections import Counter
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tnep.case.curves import LoadCurve
from tnep.case.growth import Growth, largest_mw
from tnep.case.horizon import Horizon
from tnep.case.profiles import Profiles
from tnep.case.settings import Settings
from tnep.case.table import Table
from tnep.errors import InputError, warn


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """A network, its candidates and its settings. Get one from `load_case` or `make_case`."""

    settings: Settings
    buses: Table
    generators: Table
    corridors: Table
    curve: LoadCurve
    notes: tuple[str, ...] = ()
    """What was dropped, corrected or assumed on the way in."""
    folder: Path | None = None
    warnings: tuple[str, ...] = ()
    """What was warned of on the way in. Every result repeats it."""
    written: frozenset[str] = frozenset()
    asked: frozenset[str] = frozenset()
    """The settings that its source gives, and those changed on opening, as by `--set`."""
    profiles: Profiles | None = None
    caveats: tuple[str, ...] = ()
    """The warnings that are saved with it: how it differs from the network it was made from."""
    staged: "Case | None" = None
    """The case with stages of which this is one year."""

    @property
    def name(self) -> str:
        return self.settings.name

    @cached_property
    def bus_ids(self) -> tuple[str, ...]:
        return tuple(self.buses["bus"].tolist())

    @cached_property
    def corridor_names(self) -> tuple[str, ...]:
        """`6-10`; a further row between the same buses is `6-10#2`."""
        # Counted by name, not by pair: A-B to C and A to B-C must not share one.
        seen: Counter[str] = Counter()
        names = []
        for start, end in zip(self.corridors["from_bus"], self.corridors["to_bus"], strict=True):
            name = f"{start}-{end}"
            seen.update({name, f"{end}-{start}"})
            names.append(name + (f"#{seen[name]}" if seen[name] > 1 else ""))
        return tuple(names)

    @cached_property
    def outage_names(self) -> tuple[str, ...]:
        """The corridors' names, and then the units', as in `unit 3 at bus 7`."""
        own, buses = self.generators["name"].tolist(), self.generators["bus"].tolist()
        uses = Counter(zip(own, buses, strict=True))
        units = (
            f"unit {name if name and uses[name, bus] == 1 else row} at bus {bus}"
            for row, (name, bus) in enumerate(zip(own, buses, strict=True), 1)
        )
        return *self.corridor_names, *units

    @property
    def hours(self) -> float:
        """Of its year."""
        return float(self.profiles.hours.sum()) if self.profiles else self.curve.hours

    @property
    def varies(self) -> bool:
        """Whether its hours may differ from its peak."""
        return bool(self.profiles) or len(set(self.curve.load_pu)) > 1

    @property
    def growth(self) -> Growth:
        return Growth(self.settings, self.buses, self.generators, self.staged is not None)

    @cached_property
    def grown(self) -> "Case":
        """With the loads and units of the horizon in its tables. Its lines are still to age."""
        growth, horizon = self.growth, self.settings.horizon
        if (horizon.load_scale, horizon.generation_scale) == (1, 1) and not growth.columns:
            return self
        settings = self.settings.model_copy(update={"horizon": Horizon(years=horizon.years)})
        tables = growth.grown_buses(), growth.grown_units()
        return replace(self, settings=settings, buses=tables[0], generators=tables[1])

    def at_year(self, year: float | None) -> "Case":
        """One stage as a case of its own. Of a plan, it takes what has been built by then."""
        horizon = self.settings.horizon
        if year is not None and (isinstance(year, bool) or year not in horizon.checked):
            mend = "choose one" if horizon.stages else "leave it out, or set horizon.years"
            raise InputError(f"year: {horizon.no_stage(repr(year))}; {mend}")
        if year is None or not horizon.stages:
            return self
        return replace(self, settings=self.settings.in_year(year), staged=self)

    @cached_property
    def peak_row(self) -> int:
        """The row of the profiles with the highest load."""
        if not (profiles := self.profiles):
            return 0
        columns = profiles.columns_for(self.buses)
        load = np.bincount(columns, self.grown.buses["load_mw"], len(profiles.names) + 1)
        return int(np.argmax(np.einsum("rp,p->r", profiles.shares, load[1:])))

    def at_peak(self) -> "Case":
        """Without profiles, and with the loads and available outputs of their `peak_row`."""
        if not (profiles := self.profiles):
            return self
        shares = np.r_[1, profiles.shares[self.peak_row]]
        units, column = self.generators, profiles.columns_for(self.generators)
        sizes = [name for name in units.columns if name.startswith("p_max_")]
        for name in sizes:
            units = units.replacing(name, units[name] * shares[column])
        growth = replace(self.growth, units=units)
        most_mw = {n: growth.in_year(y).capacity_mw() for n, (_, y) in growth.yearly(units).items()}
        most_mw["p_min_mw"] = largest_mw(units)
        for name in (name for name in units.columns if name[:2] == "p_" and name not in sizes):
            most = most_mw.get(name, units["p_max_mw"])
            less = np.minimum(units[name], most)
            units = units.replacing(name, np.where(column > 0, less, units[name]))
        buses = self.buses
        for name in (name for name in buses.columns if name.startswith("load_")):
            buses = buses.replacing(name, buses[name] * shares[profiles.columns_for(buses)])
        return replace(self, buses=buses, generators=units, curve=LoadCurve(), profiles=None)

    def only_at_peak(self, what: str) -> "Case":
        """`at_peak`, with a warning, for `what` cannot follow profiles."""
        if self.profiles:
            row = self.row_name(self.peak_row)
            warn(f"{what} takes only the highest load of the profiles, {row}, for all the year")
        return self.at_peak()

    def row_name(self, row: int) -> str:
        """Of a row of the profiles, for messages."""
        time = self.profiles.time[row] if self.profiles and self.profiles.time else ""
        return f"row {row + 1:,}" + f" ({time})" * bool(time)

    def bus_rows(self, ids: np.ndarray) -> np.ndarray:
        """The row of the bus table for each of `ids`."""
        rows = {bus: row for row, bus in enumerate(self.bus_ids)}
        return np.array([rows[bus] for bus in ids], dtype=np.int64)

    def to_dict(self) -> dict[str, Any]:
        """The whole case as plain data; `make_case(**data)` gives it back."""
        return self._content() | ({"warnings": list(self.caveats)} if self.caveats else {})

    def _content(self) -> dict[str, Any]:
        return {
            "buses": self.buses.records(mark_assumed=True),
            "generators": self.generators.records(mark_assumed=True),
            "corridors": self.corridors.records(mark_assumed=True),
            "settings": self.settings.lasting(),
            "curve": asdict(self.curve),
        } | ({"profiles": self.profiles.to_dict()} if self.profiles else {})

    @cached_property
    def digest(self) -> str:
        """A hash of the content, whatever file it came from."""
        return hashlib.sha256(json.dumps(self._content(), sort_keys=True).encode()).hexdigest()

    def __repr__(self) -> str:
        return f"<Case {self.name}: {len(self.buses)} buses, {len(self.corridors)} corridors>"
