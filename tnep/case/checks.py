"""What can be wrong between cells, rows and tables."""

from collections.abc import Iterator

import numpy as np

from tnep.case.catalogue import model_named
from tnep.case.cells import cost_points
from tnep.case.growth import Growth, largest_mw
from tnep.case.settings import Settings
from tnep.case.table import Table
from tnep.errors import InputError, suggest, warn

MOST_BUSES = 100_000
_MOST_SUGGESTED, _MOST_TOTALS = 10, 1000


def _bus_problems(buses: Table, generators: Table, corridors: Table) -> Iterator[str]:
    known: set[str] = set()
    for row, bus in enumerate(buses["bus"].tolist()):
        if bus and bus in known:
            yield f"{buses.place(row, 'bus')}: bus '{bus}' appears twice; rename or remove one"
        known.add(bus)
    unknown = (
        (table.place(row, column), bus)
        for table, column in ((generators, "bus"), (corridors, "from_bus"), (corridors, "to_bus"))
        for row, bus in enumerate(table[column].tolist())
        if bus and "bus" in buses and bus not in known
    )
    for count, (place, bus) in enumerate(unknown):
        hint = "" if bus.isdigit() or count >= _MOST_SUGGESTED else suggest(bus, sorted(known))
        near = f", or {hint}" if hint.endswith("?") else ""
        yield f"{place}: unknown bus '{bus}'; add it to the buses{near}"


def links_and_ties(corridors: Table) -> tuple[np.ndarray, np.ndarray]:
    link = corridors["kind"] == "link"
    return link, (np.abs(corridors["x_pu"]) < 1e-12) & ~link


def cross_problems(
    buses: Table, generators: Table, corridors: Table, version: int = 2
) -> Iterator[str]:
    yield from _bus_problems(buses, generators, corridors)
    loops = (corridors["from_bus"] == corridors["to_bus"]) & (corridors["to_bus"] != "")
    (link, tie), rating = links_and_ties(corridors), corridors["rating_mw"]
    after = corridors["emergency_mw"]
    bare = ~corridors.filled("x_pu") & ~link & link.any()
    short = "zero reactance; give a small one, as 0.0001, or write format = 2 to make it a tie"
    shifted, held = corridors.get("shift_deg", 0.0) != 0, corridors.get("set_mw", 0.0)
    beyond = (held > rating) | (-held > corridors.get("reverse_mw", rating))
    one_way, unwatched = corridors.filled("reverse_mw"), corridors["monitored"] == "no"
    crossed = corridors["angle_min_deg"] > corridors["angle_max_deg"]
    above = generators["p_min_mw"] > largest_mw(generators)
    for table, wrong, column, mend in (
        (corridors, loops, "to_bus", "both ends are the same bus; change one"),
        (corridors, tie & (version < 2), "x_pu", short),
        (corridors, bare, "x_pu", "blank; fill it in, since only a link has none"),
        (corridors, shifted & (link | tie), "shift_deg", "a link or a tie has none; remove it"),
        (corridors, link & np.isinf(rating), "rating_mw", "a link needs a limit; give one"),
        (corridors, link & np.isinf(after), "emergency_mw", "a link needs a limit; give one"),
        (corridors, link & (after < rating), "emergency_mw", "below a link's rating_mw; raise it"),
        (corridors, link & unwatched, "monitored", "a link is held to its limit; write yes"),
        (corridors, (held != 0) & ~link, "set_mw", "only a link has a set flow; remove it"),
        (corridors, link & beyond, "set_mw", "beyond rating_mw or reverse_mw; lower it"),
        (corridors, one_way & ~link, "reverse_mw", "only a link has a limit each way; remove it"),
        (corridors, crossed, "angle_min_deg", "above angle_max_deg; lower it"),
        (generators, above, "p_min_mw", "above p_max_mw; lower it"),
    ):
        yield from (f"{table.place(row, column)}: {mend}" for row in np.flatnonzero(wrong))
    for row in np.flatnonzero(generators.filled("cost_curve")):
        try:
            cost_points(generators["cost_curve"][row])
        except ValueError as error:
            yield f"{generators.place(row, 'cost_curve')}: {error}"


def _sums_to(total: float, parts: np.ndarray) -> bool:
    """As near as a total that was typed, or rounded to whole MW, can be."""
    whole = total.is_integer() and total >= 10
    return bool(parts.any()) and abs(parts.sum() - total) <= max(1e-3 * abs(total), 0.5 * whole)


def total_rows(buses: Table, generators: Table, corridors: Table) -> Iterator[str]:
    """Buses that no corridor touches, and whose load or capacity is the sum of other buses'.

    A total may be of all the rest, of an area, or of the rows between it and the next total.
    """
    ids, load = buses["bus"], buses.get("load_mw", 0.0)
    joined = np.isin(ids, np.r_[corridors["from_bus"], corridors["to_bus"]])
    apart, real = np.flatnonzero(~joined & (ids != "")), load * joined
    capacity, edges = generators.get("p_max_mw", 0.0), np.r_[-1, apart, len(ids)]
    warned, connected = 0, capacity[np.isin(generators["bus"], ids[joined])]
    for n, row in enumerate(apart[:_MOST_TOTALS]):
        own = float(capacity[generators["bus"] == ids[row]].sum())
        groups = [real[edges[n] + 1 : row], real[row + 1 : edges[n + 2]]]
        groups += [real[buses["area"] == buses["area"][row]], np.delete(load, row)]
        groups = [real, *(group for group in groups if np.count_nonzero(group) > 1)]
        summed = load[row] and any(_sums_to(float(load[row]), group) for group in groups)
        place = f"{buses.place(row, 'bus')}: '{ids[row]}'"
        if summed or (len(connected) > 1 and own and _sums_to(own, connected)):
            yield (
                f"{place} looks like a row of totals, with no corridor and the sum of other "
                "buses' MW; remove it, or give it a corridor (which may have no circuit)"
            )
        elif (load[row] or own) and (warned := warned + 1) <= _MOST_SUGGESTED:
            warn(f"{place} has no corridor, so it is an island; if it is a total, remove it")


def supply_problems(settings: Settings, buses: Table, generators: Table) -> Iterator[str]:
    """Demand at the horizon that no network could serve, unless hours or the model allow for it."""
    growth = Growth(settings, buses, generators)
    if settings.horizon.load_scale != 1 or growth.columns:
        for row in np.flatnonzero(buses.filled("profile") & (buses["shunt_mw"] < 0))[:1]:
            place = buses.place(row, "shunt_mw")
            warn(f"{place}: this infeed does not grow, so the bus's net load grows the faster")
    if "profile" in buses or not (
        generators.filled("p_max_mw").all() and buses.filled("load_mw").all()
    ):
        return
    if not len(generators) or model_named(settings.model).sheds:
        return
    horizon = settings.horizon
    for year in horizon.checked[::-1]:
        then = growth.in_year(year) if horizon.stages else growth
        demand = then.grown_buses()["load_mw"].sum() + buses.get("shunt_mw", 0).sum()
        if demand > (supply := then.capacity_mw().sum()) * (1 + 1e-9):
            grown = horizon.load_scale != 1 or horizon.generation_scale != 1
            grown |= bool(growth.columns)
            when = f" in year {year}" if horizon.stages else " at the horizon" * grown
            load, most = then.given_by(buses, "load_mw"), then.given_by(generators, "p_max_mw")
            grown &= most == "p_max_mw"
            yield (
                f"{buses.source}, column {load}: demand{when} is {demand:,.6g} MW, beyond all "
                f"generation, {supply:,.6g} MW ({generators.source}, column {most}); "
                f"add units{', raise horizon.generation_growth' * grown} or lower the load"
            )
            return


def check_size(source: str, buses: int) -> None:
    if buses > MOST_BUSES:
        raise InputError(f"{source}: over the limit of {MOST_BUSES:,} buses; reduce the network")
