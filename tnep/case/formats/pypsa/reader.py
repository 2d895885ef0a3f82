"""Reading PyPSA networks, with their snapshots as profiles."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from tnep.case.build import Imported, texts
from tnep.case.checks import check_size
from tnep.case.formats.draft import HELD_STORAGE, Draft, Row
from tnep.case.formats.export import CAVEATS
from tnep.case.formats.extras import using
from tnep.case.formats.pypsa.branches import Branches
from tnep.case.formats.pypsa.components import Components, set_point
from tnep.case.formats.pypsa.units import Units
from tnep.case.formats.series import Series
from tnep.errors import InputError

_STORAGE = ("storage_units", "stores")


def _series(network: Any, draft: Draft) -> Series:
    weights = network.snapshot_weightings
    hours = weights["objective"].to_numpy(float)
    if not ((hours >= 0).all() and 0 < hours.sum() < math.inf):
        raise InputError(f"{draft.source}: snapshot_weightings must be 0 or more, and not all 0")
    if not np.allclose(hours, weights["generators"]):
        draft.change("The objective's snapshot weightings also count the hours of energy here")
    return Series(hours, tuple(re.sub(r"(?<=:\d\d):00$", "", str(t)) for t in network.snapshots))


def _ports(link: Row) -> dict[str, tuple[str, Any]]:
    """By name, each port's bus and the MW that it takes out of that bus for a MW at bus0."""
    further = [key for key, bus in link.items() if re.fullmatch(r"bus([2-9]|\d\d+)", key) and bus]
    ports = {"bus0": (link["bus0"], 1.0), "bus1": (link["bus1"], -link["efficiency"])}
    return ports | {key: (link[key], -link.get(f"efficiency{key[3:]}", 1.0)) for key in further}


class _Reader:
    def __init__(self, network: Any, draft: Draft) -> None:
        self.network, self.draft, self.components = network, draft, Components(network, draft)
        self.buses, self.loads = map(self.components.rows, ("buses", "loads"))
        self.links: list[tuple[str, Row]] = []
        self.plants: list[tuple[str, Row]] = []
        """The links that join two electric buses, and those that burn a fuel."""

    def read_buses(self) -> None:
        placed = self.network.buses.x.any() or self.network.buses.y.any()
        for place, bus in self.buses:
            row = {"bus": bus["name"], "load_mw": 0.0, "kv": bus["v_nom"]}
            row |= {"x": bus["x"], "y": bus["y"]} if placed else {}
            row |= {"v_min_pu": bus["v_mag_pu_min"], "v_max_pu": bus["v_mag_pu_max"]}
            self.draft.add_bus(place, row)

    def read_demand(self) -> None:
        rows, draw = self.components.rows, self.draft.draw
        for place, load in self.loads:
            draw(place, load["bus"], "load_mw", -load["sign"] * load["p_set"])
        for place, shunt in rows("shunt_impedances"):
            draw(place, shunt["bus"], "shunt_mw", -shunt["sign"] * shunt["g_pu"])
            if shunt["g_pu"]:
                self.draft.if_priced(
                    "Shunts draw power here and in lpf, but not in optimize", place
                )
            draw(place, shunt["bus"], "shunt_mvar", shunt["b_pu"])
        for place, store in (row for table in _STORAGE for row in rows(table)):
            draw(place, store["bus"], "shunt_mw", -store["sign"] * set_point(store, "p"))
            self.draft.change(HELD_STORAGE, place)

    def _fuel_price(self, bus: str) -> float:
        """The mean price of the cheapest generator at a fuel's bus; NaN if it has none."""
        units = self.network.generators
        wells = units.index[(units.bus == bus) & units.active]
        prices = self.network.get_switchable_as_dense("Generator", "marginal_cost", inds=wells)
        return float(np.average(prices.min(axis=1), weights=self.draft.series.hours))

    def sort_links(self) -> None:
        """Any electric port that is no end of a link of ours is held at its set flow."""
        draft, foreign = self.draft, self.components.foreign
        for place, link in self.components.rows("links"):
            ports, flow = _ports(link), set_point(link, "p0")
            if not (foreign(link["bus0"]) or foreign(link["bus1"])):
                self.links.append((place, link))
                if np.any(link["efficiency"] != 1):
                    draft.add_losses(place, link["bus1"], flow * (1 - link["efficiency"]))
                del ports["bus0"], ports["bus1"]
            elif not (foreign(link["bus1"]) or math.isnan(self._fuel_price(link["bus0"]))):
                self.plants.append((place, link))
                del ports["bus0"], ports["bus1"]
            for port, (bus, taken) in ports.items():
                if not foreign(bus):
                    draft.draw(place, bus, "shunt_mw", flow * taken)
                    draft.change("These ports are held at their set flow", f"{port} of {place}")

    def read_plants(self, units: Units) -> None:
        for place, link in self.plants:
            sign = self.components.one(place, link, "efficiency", "mean")
            price = self.components.one(place, link, "marginal_cost", "mean")
            unit = link | {"bus": link["bus1"], "sign": sign, "size": units.size(place, link)}
            unit |= {"price": (price + self._fuel_price(link["bus0"])) / (sign or 1), "pieces": {}}
            units.add(place, unit | {"p": link.get("p0", 0.0), "q_set": 0.0, "control": "PQ"})
            self.draft.change("Links that burn a fuel are units, at that fuel's mean price", place)

    def read_reactive_load(self) -> None:
        """That of the peak, kept as what the bus's profile would make it."""
        for place, load in self.loads:
            bus = self.draft.by_id.get(load["bus"], {})
            share = self.draft.at_peak(self.draft.series.shares(bus))
            mvar = -load["sign"] * self.draft.at_peak(load["q_set"])
            self.draft.draw(place, load["bus"], "load_mvar", mvar / (share or 1))


def read_pypsa(network: Any, source: str, name: str, written_by: str = "0") -> Imported:
    draft = Draft(source, name)
    with using("pypsa", source) as pypsa:
        check_size(source, len(network.buses))
        if len(network.investment_periods) or getattr(network, "has_scenarios", False):
            raise InputError(f"{source}: has investment periods or scenarios; export just one")
        theirs, ours = (
            [*map(int, re.findall(r"\d+", v)[:2])] for v in (written_by, pypsa.__version__)
        )
        if theirs > ours:
            draft.change(
                f"PyPSA {written_by} wrote it, and {pypsa.__version__} may drop what is new, such "
                "as piecewise costs; upgrade pypsa"
            )
        # In place, as PyPSA does before each of its own runs: a solved network cannot be copied.
        network.calculate_dependent_values()
        draft.series = _series(network, draft)
        reader = _Reader(network, draft)
        reader.read_buses()
        # All that draws power comes first, since it decides which hour is the peak.
        reader.read_demand()
        reader.sort_links()
        units, branches = Units(reader.components), Branches(reader.components)
        units.read_loads()
        draft.close_loads()
        reader.read_reactive_load()
        branches.read_passive("lines")
        branches.read_passive("transformers")
        branches.warn_of_other_loops()
        for place, link in reader.links:
            branches.add_link(place, link)
        units.read({b["name"]: reader.draft.at_peak(b["v_mag_pu_set"]) for _, b in reader.buses})
        reader.read_plants(units)
        if others := [table for table in reader.components.others() if table not in _STORAGE]:
            draft.change("These are left out", *others)
        draft.kept = texts(network.meta.get(CAVEATS, ()), f"{source}, {CAVEATS}")
    draft.complete()
    return draft.finish()


def _written_by(path: Path) -> str:
    if path.is_dir():
        import pandas as pd

        return str(pd.read_csv(path / "network.csv", dtype=str).get("pypsa_version", ["0"])[0])
    import xarray

    with xarray.open_dataset(path) as stored:
        return str(stored.attrs.get("network_pypsa_version", "0"))


def open_pypsa(path: Path) -> Imported:
    with (
        using("pypsa", str(path)) as pypsa,
        # PyPSA would otherwise ask the internet for its latest version.
        pypsa.option_context("general.allow_network_requests", False),
    ):
        network, version = pypsa.Network(path.absolute()), _written_by(path.absolute())
    return read_pypsa(network, str(path), path.stem, version)
