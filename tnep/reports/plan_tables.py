"""The tables of a plan. Numbers in docstrings are those of Mahdavi et al.'s tables."""

from collections.abc import Iterable, Sequence
from typing import Any

from tnep.problems.evaluation import Evaluation, OutageRow
from tnep.reports.document import Column, Table

_TERMS = {
    "lines": "New lines",
    "eic": "Interruptions (EIC)",
    "eens_cost": "EENS, priced",
    "lole_cost": "LOLE, priced",
    "si_cost": "SI, priced",
    "substations": "New transformers",
    "replacement": "Replacement of old lines",
    "transient_shedding": "Load shed in transient outages",
    "forced_ens": "Energy not supplied, forced outages",
    "planned_ens": "Energy not supplied, planned outages",
    "losses": "Losses",
    "maintenance": "Maintenance",
    "preventive_repair": "Preventive repair",
    "corrective_repair": "Corrective repair",
}
_CORRIDOR = Column("corridor", "Corridor")
_ENDS = (Column("from_bus", "From", detail=True), Column("to_bus", "To", detail=True))
_LOADING = Column("loading", "Loading", ".0%")
_FLOW = (Column("flow_mw", "Flow (MW)", ",.1f"), Column("limit_mw", "Limit (MW)", ",.1f"), _LOADING)


def term_label(name: str) -> str:
    return _TERMS.get(name, name)


def money_unit(result: Evaluation) -> str:
    return result.settings.get("money", "cost units")


def total_unit(result: Evaluation) -> str:
    """With investments as annuities, every term is a year's."""
    yearly = result.settings["economics"]["discount_rate"] is not None
    return money_unit(result) + "/yr" * yearly


def money_spec(result: Evaluation) -> str:
    """Whole units, unless the unit is so large that they would hide the differences."""
    whole = all(cost == round(cost) for cost in result.costs.values())
    size = abs(result.total_cost)
    return ",.0f" if whole or size >= 1e5 else ",.2f" if size >= 10 else ".4g"


def _table(
    name: str, title: str, columns: Sequence[Column], records: Iterable[Any], **more: Any
) -> Table:
    rows = [[getattr(record, column.key) for column in columns] for record in records]
    return Table(name, title, columns, rows, **more)


def new_circuits(result: Evaluation) -> Table:
    """Tables III and VI."""
    built = [corridor for corridor in result.corridors if corridor.new]
    columns = [
        _CORRIDOR,
        *_ENDS,
        Column("kind", "Kind"),
        Column("existing", "Existing"),
        Column("new", "New"),
        Column("cost", f"Cost ({money_unit(result)})", money_spec(result)),
        _LOADING,
    ]
    sums = [sum(c.new for c in built), sum(c.cost for c in built)]
    total = ["Total", None, None, None, None, *sums, None] if len(built) > 1 else []
    return _table("plan", "Circuits to build", columns, built, total=total, terminal_rows=100)


def replacements(result: Evaluation) -> Table:
    ages = {line.corridor: line.age_years for line in result.maintenance}
    worn = [corridor for corridor in result.corridors if corridor.replaced]
    sums = [sum(c.replaced for c in worn), sum(c.replacement_cost for c in worn)]
    return Table(
        "replacements",
        "Lines to replace",
        [
            _CORRIDOR,
            Column("age_years", "Age (years)"),
            Column("circuits", "Circuits"),
            Column("cost", f"Cost ({money_unit(result)})", money_spec(result)),
        ],
        [(c.corridor, ages.get(c.corridor), c.replaced, c.replacement_cost) for c in worn],
        "Each would pass its life within the horizon.",
        terminal_rows=50,
        total=["Total", None, *sums] if len(worn) > 1 else [],
    )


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
            (name, term_label(name), cost, cost / total if total else None)
            for name, cost in result.costs.items()
        ],
        total=(None, "Total", total, None),
    )


def maintenance(result: Evaluation) -> Table:
    """Tables V and VII."""
    columns = [
        Column("corridor", "Line"),
        Column("circuits", "Circuits", detail=True),
        Column("age_years", "Age"),
        Column("replaced", "Replaced", detail=True),
        Column("k", "k", ".2f"),
        Column("k_max", "Max k", ".2f"),
        Column("k_preventive", "k prev", ".2f"),
        Column("k_corrective", "k corr", ".2f"),
        Column("permanent_rate_maintained", "Permanent rate, unloaded", detail=True),
        Column("transient_rate_maintained", "Transient rate, unloaded", detail=True),
        Column("permanent_rate", "Perm rate", ".2f"),
        Column("transient_rate", "Trans rate", ".2f"),
        Column("planned_rate", "Plan rate", ".2f"),
        Column("permanent_hours", "Perm hours", ".1f"),
        Column("planned_hours", "Plan hours", ".1f"),
        Column("cost", "Cost", money_spec(result)),
    ]
    caption = (
        "For one circuit. k multiplies the base maintenance cost, and k prev and k corr the costs "
        "of preventive and corrective repair. Rates are permanent, transient and planned outages "
        "a year, and hours the length of one. Cost is maintenance and repair, in "
        f"{money_unit(result)} a year; a replaced line pays none."
    )
    title = "Maintenance of the existing lines"
    return _table(
        "maintenance", title, columns, result.maintenance, caption=caption, terminal_rows=50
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
    columns = [_CORRIDOR, *_FLOW, Column("overload_mw", "Overload (MW)", ",.1f")]
    return _table("overloads", "Overloaded corridors", columns, over, terminal_rows=20)


def unserved(result: Evaluation) -> Table:
    short = sorted((bus for bus in result.buses if bus.shed_mw), key=lambda bus: -bus.shed_mw)
    columns = [
        Column("bus", "Bus"),
        Column("load_mw", "Load (MW)", ",.1f"),
        Column("shed_mw", "Not served (MW)", ",.1f"),
    ]
    return _table("unserved", "Load that is not served", columns, short, terminal_rows=20)


def flows(result: Evaluation) -> Table:
    return _table(
        "flows",
        "Flows in the intact network, heaviest first",
        [_CORRIDOR, *_ENDS, Column("existing", "Existing"), Column("new", "New"), *_FLOW],
        sorted(result.corridors, key=lambda corridor: -round(corridor.loading, 9)),
        caption="A flow is positive from the first bus named to the second.",
        terminal_rows=0,
        folded=True,
    )


def dispatch(result: Evaluation) -> Table:
    columns = [
        Column("bus", "Bus"),
        Column("load_mw", "Load (MW)", ",.1f"),
        Column("output_mw", "Output (MW)", ",.1f"),
        Column("shed_mw", "Not served (MW)", ",.1f"),
    ]
    title = "Load and output at each bus"
    return _table("dispatch", title, columns, result.buses, terminal_rows=0, folded=True)
