"""The tables of a plan. Numbers in docstrings are those of Mahdavi et al.'s tables."""

from collections.abc import Iterable

from tnep.case.catalogue import model_named
from tnep.problems.evaluation import (
    BusRow,
    CorridorRow,
    Evaluation,
    OutageRow,
    money_spec,
    money_unit,
    total_unit,
)
from tnep.problems.model import Model
from tnep.rendering.document import Column, Table, table_of

_TERMS = {
    "lines": "New lines",
    "eic": "Interruptions (EIC)",
    "eens_cost": "EENS, priced",
    "lole_cost": "LOLE, priced",
    "si_cost": "SI, priced",
    "substations": "New transformers",
}
_CORRIDOR = Column("corridor", "Corridor")
_ENDS = (Column("from_bus", "From", detail=True), Column("to_bus", "To", detail=True))
_BUS, _LOAD = Column("bus", "Bus"), Column("load_mw", "Load (MW)", ",.1f")
_SHED = Column("shed_mw", "Not served (MW)", ",.1f")
_LOADING = Column("loading", "Loading", ".0%")
_FLOW = (Column("flow_mw", "Flow (MW)", ",.1f"), Column("limit_mw", "Limit (MW)", ",.1f"), _LOADING)


def _named(rows: Iterable[BusRow | CorridorRow]) -> list[Column]:
    return [Column("name", "Name")] * any(row.name for row in rows)


def model_of(result: Evaluation) -> type[Model]:
    return model_named(result.settings["model"])


def term_label(result: Evaluation, name: str) -> str:
    return model_of(result).labels.get(name) or _TERMS.get(name, name)


def new_circuits(result: Evaluation) -> Table:
    """Tables III and VI."""
    built = [corridor for corridor in result.corridors if corridor.new]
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


def _where(outage: OutageRow, most: int = 4) -> str:
    buses = sorted(outage.buses, key=lambda bus: -outage.buses[bus])
    more = f" and {len(buses) - most} more" if len(buses) > most else ""
    return ", ".join(f"{bus} ({outage.buses[bus]:,.1f})" for bus in buses[:most]) + more


def outages(result: Evaluation) -> Table:
    priced = any(outage.cost for outage in result.outages)
    unit = money_unit(result)
    return Table(
        "outages",
        "The worst outages",
        [
            Column("corridor", "Circuit lost"),
            Column("shed_mw", "Shed (MW)", ",.1f"),
            Column("cost", f"Cost ({unit}/yr)", money_spec(result), detail=not priced),
            Column("buses", "At buses (MW)"),
        ],
        [(o.corridor, o.shed_mw, o.cost, _where(o)) for o in result.outages],
        terminal_rows=5,
    )


def overloads(result: Evaluation) -> Table:
    over = sorted((c for c in result.corridors if c.overload_mw), key=lambda c: -c.overload_mw)
    columns = [_CORRIDOR, *_named(over), *_FLOW, Column("overload_mw", "Overload (MW)", ",.1f")]
    return table_of("overloads", "Overloaded corridors", columns, over, terminal_rows=20)


def unserved(result: Evaluation) -> Table:
    short = sorted((bus for bus in result.buses if bus.shed_mw), key=lambda bus: -bus.shed_mw)
    columns = [_BUS, *_named(short), _LOAD, _SHED]
    return table_of("unserved", "Load that is not served", columns, short, terminal_rows=20)


def flows(result: Evaluation) -> Table:
    counts = Column("existing", "Existing"), Column("new", "New")
    return table_of(
        "flows",
        "Flows in the intact network, heaviest first",
        [_CORRIDOR, *_named(result.corridors), *_ENDS, *counts, *_FLOW],
        sorted(result.corridors, key=lambda corridor: -round(corridor.loading, 9)),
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
