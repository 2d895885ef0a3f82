"""The tables and settings of a synthetic case. Its figures are like those of the IEEE RTS."""

import random
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from tnep.case.build import Imported
from tnep.case.catalogue import model_named
from tnep.case.profiles import from_columns
from tnep.case.sheet import RawTable
from tnep.case.synthetic.geography import Draw, below, hubs, length_km, spans, towns
from tnep.case.synthetic.sizing import size
from tnep.errors import InputError, suggest

Rows = list[dict[str, Any]]

FEWEST_BUSES, MOST_BUSES = 6, 15_000
_YEARS, _GROWTH, _RESERVE, _MAX_NEW = 15, 0.03, 1.3, 3
_ANNUITIES = {"economics.discount_rate": 0.08, "economics.life_years": 40}
_MODELS: dict[str, dict[str, Any]] = {
    "investment": {},
    "maintenance": {
        "operation.dispatch": "economic",
        "losses.price_per_mwh": 36,
        "losses.factor": 0.27,
        **_ANNUITIES,
    },
    "reliability": {"load.curve": "rts79_steps", **_ANNUITIES},
    "economic": _ANNUITIES,
}
_DEFAULT, *_ = _MODELS


class _Level(NamedTuple):
    """A voltage. Impedances are in millionths of a per unit for each km, and costs in USD."""

    kv: int
    r: int
    x: int
    rating_mw: int
    bays: int
    cost_km: int
    transformer: tuple[float, int, int] = (0, 0, 0)
    """Its reactance, rating and cost, down to the voltage below."""


_LEVELS = (
    _Level(138, 620, 2400, 175, 1_200_000, 250_000),
    _Level(230, 115, 900, 500, 2_500_000, 450_000, (0.06, 400, 6_000_000)),
    _Level(500, 10, 130, 1500, 6_000_000, 1_100_000, (0.015, 1000, 15_000_000)),
)
_PLANTS = (("hydro", 4, 0.01), ("coal", 18, 0.05), ("gas", 35, 0.04), ("gas", 55, 0.06))
"""A carrier, its least running cost, and its forced outage rate."""


def _line(draw: Draw, level: _Level, km: int, standing: bool) -> dict[str, Any]:
    terrain = 90 + below(draw, 41)
    cost = level.bays + level.cost_km * km * terrain // 100
    return {
        "kind": "line",
        "existing": int(standing),
        "r_pu": level.r * km / 1e6,
        "x_pu": level.x * km / 1e6,
        "rating_mw": level.rating_mw,
        "length_km": km,
        "cost": cost,
        "permanent_rate": (220 + 3 * km) / 1000,
        "permanent_hours": 10,
        "transient_rate": 2 * km / 100,
        "planned_rate": (10 + below(draw, 16)) / 10,
        "planned_hours": 5 + below(draw, 4),
        "age_years": (2 + below(draw, 27)) * standing,
        "life_years": 40,
        "replacement_cost": cost // 2,
        "feature_max": 1.5 if level.kv < 200 else 2,
        "maintenance_cost_km": 200,
        "preventive_cost_km": 600,
        "corrective_cost_km": 1000,
    }


def _network(draw: Draw, count: int) -> tuple[Rows, Rows]:
    highest = count // 40 * (count >= 120)
    counts = [count - max(count // 4, 2) - highest, max(count // 4, 2), highest]
    (places, urban), buses, corridors = towns(draw, counts[0]), Rows(), Rows()
    for level, own, under in zip(_LEVELS, filter(None, counts), [0, *counts], strict=False):
        first = len(buses) + 1
        if under:
            places = places[chosen := hubs(draw, places, own)]
            x_pu, rating_mw, cost = level.transformer
            row = {"kind": "substation", "existing": 1, "x_pu": x_pu, "rating_mw": rating_mw}
            row |= {"r_pu": 0.0, "cost": cost, "permanent_rate": 0.02, "permanent_hours": 200}
            for place, hub in enumerate(chosen):
                corridors.append({"from_bus": first - under + hub, "to_bus": first + place} | row)
        for place, (x, y) in enumerate(places.tolist()):
            load = 0 if under else 20 + below(draw, 220 if urban[place] else 90)
            worth = 1000 + 100 * below(draw, 11)
            prices = {"voll": worth, "ens_forced": 4 * worth, "ens_planned": 4 * worth // 10}
            where = {"bus": first + place, "kv": level.kv, "x": x, "y": y}
            buses.append(where | {"load_mw": load} | prices)
        for (a, b), standing in spans(draw, places).items():
            line = _line(draw, level, length_km(places, (a, b)), standing)
            corridors.append({"from_bus": first + a, "to_bus": first + b} | line)
    return buses, [row | {"max_new": _MAX_NEW} for row in corridors]


def _units(draw: Draw, buses: Rows) -> Rows:
    """Large plants at the high voltages and small ones in towns, run in order of their cost."""
    load, units, prices = sum(bus["load_mw"] for bus in buses), Rows(), set[int]()
    upper, capacity = [bus for bus in buses if not bus["load_mw"]], 0
    while capacity < _RESERVE * load:
        sites = upper if draw() < 0.5 else buses
        bus, (carrier, price, rate) = sites[below(draw, len(sites))], _PLANTS[below(draw, 4)]
        mw = min(int(bus["kv"] * (0.2 + 0.6 * draw())), load // 8)
        price = 10_000 * price + below(draw, 120_000)
        while price in prices:  # A tie would leave the order open.
            price += 1
        prices.add(price)
        unit = {"bus": bus["bus"], "carrier": carrier, "p_max_mw": mw, "cost_c1": price / 10_000}
        for _ in range(2 + below(draw, 3)):
            units.append(unit | {"forced_outage_rate": rate, "repair_hours": 50})
            capacity += mw
    for unit in sorted(units, key=lambda unit: unit["cost_c1"]):
        unit["p_fixed_mw"] = min(unit["p_max_mw"], load)
        load -= unit["p_fixed_mw"]
    return units


def _weather(draw: Draw, buses: Rows, units: Rows) -> dict[str, list[float]]:
    """Adds wind and solar farms, and gives six typical hours of each season."""
    load, middle = sum(bus["load_mw"] for bus in buses), max(bus["x"] for bus in buses) // 2
    farms = 2 + len(buses) // 10
    for number in range(farms):
        bus, carrier = buses[below(draw, len(buses))], "solar" if number % 3 == 2 else "wind"
        farm = {"bus": bus["bus"], "carrier": carrier, "p_max_mw": load * 2 // (3 * farms)}
        side = "_west" if bus["x"] < middle else "_east"
        farm |= {"profile": carrier + side, "cost_c1": 0, "p_fixed_mw": 0}
        units.append(farm | {"forced_outage_rate": 0, "repair_hours": 50})
    for bus in buses:
        bus["profile"] = "load"
    seasons = ((100, 5), (80, 9), (90, 10), (80, 7))  # The load in per cent, and the sun in tenths.
    hours = ((58, 0), (70, 1), (92, 7), (90, 9), (100, 3), (80, 0))
    rows = []
    for (season, clear), (hour, height) in product(seasons, hours):
        front, row = below(draw, 60), {"hours": 365, "load": season * hour / 10_000}
        for side in ("west", "east"):
            row[f"wind_{side}"] = (front + below(draw, 40)) / 100
            row[f"solar_{side}"] = clear * height * (6 + below(draw, 5)) / 1000
        rows.append(row)
    used = ["hours", "load", *sorted({unit["profile"] for unit in units if "profile" in unit})]
    return {name: [row[name] for row in rows] for name in used}


def name_of(buses: int, seed: int, model: str) -> str:
    if not FEWEST_BUSES <= buses <= MOST_BUSES:
        raise InputError(f"{buses} buses: a synthetic case has {FEWEST_BUSES} to {MOST_BUSES:,}")
    if seed >= 10**30:
        raise InputError(f"seed {seed}: give one of at most 30 digits")
    if model not in _MODELS:
        raise InputError(f"a synthetic case has no model '{model}'; {suggest(model, _MODELS)}")
    return f"synthetic{buses}_{seed}" + f"_{model}" * (model != _DEFAULT)


def synthetic(count: int, seed: int, model: str) -> Imported:
    name = name_of(count, seed, model)
    draw = random.Random(seed * (MOST_BUSES + 1) + count).random
    buses, corridors = _network(draw, count)
    units, mw = _units(draw, buses), -np.array([bus["load_mw"] for bus in buses], float)
    for unit in units:
        mw[unit["bus"] - 1] += unit["p_fixed_mw"]
    size(corridors, mw, (1 + _GROWTH) ** _YEARS)
    # A model that may shed load prices every hour of a year.
    profiles = from_columns(_weather(draw, buses, units)) if model_named(model).sheds else None
    settings = {
        "description": f"A synthetic network of {count:,} buses, from seed {seed}",
        "money": "USD",
        "model": model,
        "horizon": {"years": _YEARS, "load_growth": _GROWTH, "generation_growth": _GROWTH},
    }
    tables = {"buses": buses, "generators": units, "corridors": corridors}
    raw = {key: RawTable(key, rows, range(1, len(rows) + 1)) for key, rows in tables.items()}
    read = (lambda _: profiles) if profiles else None
    return Imported(name, name, settings | _MODELS[model], raw, profiles=read)
