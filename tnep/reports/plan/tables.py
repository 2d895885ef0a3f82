"""The tables of a plan. Numbers in docstrings are those of Mahdavi et al.'s tables."""

from collections.abc import Iterable
from dataclasses import replace

from tnep.problems.evaluation import (
    BusRow,
    CorridorRow,
    Evaluation,
    OutageRow,
    money_spec,
    money_unit,
    term_label,
    total_unit,
)
from tnep.problems.naming import Naming
from tnep.rendering.document import Column, Table, table_of

_CORRIDOR = Column("corridor", "Corridor")
_ENDS = (Column("from_bus", "From", detail=True), Column("to_bus", "To", detail=True))
_BUS, _LOAD = Column("bus", "Bus"), Column("load_mw", "Load (MW)", ",.1f")
_SHED = Column("shed_mw", "Not served (MW)", ",.1f")
_LOADING = Column("loading", "Loading", ".0%")
_FLOW = (Column("flow_mw", "Flow (MW)", ",.1f"), Column("limit_mw", "Limit (MW)", ",.1f"), _LOADING)


def _named(rows: Iterable[BusRow | CorridorRow]) -> list[Column]:
    return [Column("name", "Name")] * any(row.name for row in rows)


def _titled(result: Evaluation) -> list[CorridorRow]:
    """A corridor with no name of its own takes those of its buses."""
    names = Naming(result.buses, result.corridors)
    return [replace(row, name=row.name or names.title(row.corridor)) for row in result.corridors]


def new_circuits(result: Evaluation) -> Table:
    """Tables III and VI."""
    built = [corridor for corridor in _titled(result) if corridor.new]
    columns = [
        _CORRIDOR,
        *_named(built),
        *_ENDS,
        Column("kind", "Kind"),
        Column("existing", "Existing"),
        Column("new", "New"),
        Column("cost", f"Cost ({money_unit(result)})", money_spec(result)),
        _LOADING,
    ]
    sums = [sum(c.new for c in built), sum(c.cost for c in built)]
    total = ["Total", *[None] * (len(columns) - 4), *sums, None] if len(built) > 1 else []
    return table_of("plan", "Circuits to build", columns, built, total=total, terminal_rows=100)


def costs(result: Evaluation) -> Table:
    """Tables IV and VIII."""
    total = result.total_cost
    return Table(
        "costs",
        "Costs",
        [
            Column("term", "Term", detail=True),
            Column("description", "Term"),
            Column("cost", f"Cost ({total_unit(result)})", money_spec(result)),
            Column("share", "Share", ".1%"),
        ],
        [
            (name, term_label(result, name), cost, cost / total if total else None)
            for name, cost in result.costs.items()
        ],
        total=(None, "Total", total, None),
    )


def _where(outage: OutageRow, names: Naming, most: int = 4) -> str:
    buses = sorted(outage.buses, key=lambda bus: -outage.buses[bus])
    more = f" and {len(buses) - most} more" if len(buses) > most else ""
    return (
        ", ".join(
            f"{names.bus_title(bus) or bus} ({outage.buses[bus]:,.1f})" for bus in buses[:most]
        )
        + more
    )


def outages(result: Evaluation) -> Table:
    priced = any(outage.cost for outage in result.outages)
    unit, names = money_unit(result), Naming(result.buses, result.corridors)
    titles = [*map(names.title, lost := [outage.corridor for outage in result.outages])]
    return Table(
        "outages",
        "The worst outages",
        [
            Column("corridor", "Lost" if any(map(names.is_unit, lost)) else "Circuit lost"),
            Column("shed_mw", "Shed (MW)", ",.1f"),
            Column("cost", f"Cost ({unit}/yr)", money_spec(result), detail=not priced),
            Column("buses", "At buses (MW)"),
            *[Column("name", "Name")] * any(titles),
        ],
        [
            (o.corridor, o.shed_mw, o.cost, _where(o, names), *[title] * any(titles))
            for o, title in zip(result.outages, titles, strict=True)
        ],
        terminal_rows=5,
    )


def overloads(result: Evaluation) -> Table:
    over = sorted((c for c in _titled(result) if c.overload_mw), key=lambda c: -c.overload_mw)
    columns = [_CORRIDOR, *_named(over), *_FLOW, Column("overload_mw", "Overload (MW)", ",.1f")]
    return table_of("overloads", "Overloaded corridors", columns, over, terminal_rows=20)


def unserved(result: Evaluation) -> Table:
    short = sorted((bus for bus in result.buses if bus.shed_mw), key=lambda bus: -bus.shed_mw)
    columns = [_BUS, *_named(short), _LOAD, _SHED]
    return table_of("unserved", "Load that is not served", columns, short, terminal_rows=20)


def flows(result: Evaluation) -> Table:
    counts = Column("existing", "Existing"), Column("new", "New")
    corridors = _titled(result)
    return table_of(
        "flows",
        "Flows in the intact network, heaviest first",
        [_CORRIDOR, *_named(corridors), *_ENDS, *counts, *_FLOW],
        sorted(corridors, key=lambda corridor: -round(corridor.loading, 9)),
        caption="A flow is positive from the first bus named to the second.",
        terminal_rows=0,
        folded=True,
    )


def dispatch(result: Evaluation) -> Table:
    columns = [
        _BUS,
        *_named(result.buses),
        _LOAD,
        Column("output_mw", "Output (MW)", ",.1f"),
        _SHED,
    ]
    title = "Load and output at each bus"
    return table_of("dispatch", title, columns, result.buses, terminal_rows=0, folded=True)
