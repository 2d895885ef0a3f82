"""What a report says of the AC flows."""

from collections.abc import Iterator

from tnep.problems.naming import Naming
from tnep.rendering.document import Cell, Column, Table
from tnep.rendering.words import counted, some
from tnep.reports.plan.defence import ELEMENT, INTACT, OUTAGE, shown, worst_then_all
from tnep.review.result import Check


def _worst_voltage(result: Check, names: Naming) -> Iterator[str]:
    if result.voltages:
        worst = max(result.voltages, key=lambda found: abs(found.pu - 1))
        when = names.when(worst.outage)
        when += ", even with no reactive limits" * (worst.outage in (result.unsolved or ()))
        yield f"The worst voltage is {worst.pu:.2f} pu, at bus {names.bus(worst.bus)} {when}."


def answer(result: Check) -> Iterator[str]:
    if result.unsolved is None:
        return
    names, lost = Naming(result.buses, result.corridors), [*filter(None, result.unsolved)]
    buses, lines = (
        {v.bus for v in result.voltages or ()},
        {o.corridor for o in result.ac_overloads or ()},
    )
    found = [f"voltages out of limits at {len(buses):,} bus{'es' * (len(buses) > 1)}"] * bool(buses)
    found += [counted(len(lines), "overloaded corridor")] * bool(lines)
    if found:
        yield f"The AC flows find {' and '.join(found)}."
    elif not (result.unsolved or result.short_of_output):
        yield "The AC flows find every voltage and loading within its limits."
    yield from _worst_voltage(result, names)
    if short := [*map(names.corridor, result.short_of_output or ())]:
        listed = some(short, "the outage of", "the outages of")
        yield f"No AC flow is run for {listed}, since too little output is left for the load."
    if None in result.unsolved:
        yield "The AC flow of the intact network does not converge."
    if lost:
        listed = some([*map(names.corridor, lost)], "the outage of", "the outages of")
        yield f"The AC flow does not converge after {listed}, which may mean a voltage collapse."


def parts(result: Check) -> Iterator[Table]:
    if result.unsolved is None:
        return
    names = Naming(result.buses, result.corridors)
    caption = (
        f"{shown(result)} Units keep to their reactive limits, and taps and shunts do not move."
    )
    limits = Column("reactive_limits", "Reactive limits")
    lifted = dict.fromkeys(result.unsolved, "lifted")
    caption += " Where that has no solution, their limits are lifted." * bool(lifted)
    columns = [OUTAGE, Column("bus", "Bus"), Column("pu", "Voltage (pu)", ".5f")]
    columns += [Column("limit_pu", "Limit", "g"), limits]
    rows: list[list[Cell]] = [
        [v.outage, v.bus, v.pu, v.limit_pu, lifted.get(v.outage)] for v in result.voltages or ()
    ]
    yield from worst_then_all(
        "voltages", "AC voltages out of limits", columns, rows, caption, names
    )
    columns = [OUTAGE, ELEMENT, Column("loading", "Loading", ".0%"), limits]
    rows = [
        [o.outage, o.corridor, o.loading, lifted.get(o.outage)] for o in result.ac_overloads or ()
    ]
    caption = (
        "The MVA at the heavier end, as a share of rating_mw or, after an outage, of emergency_mw."
    )
    yield from worst_then_all("ac_overloads", "AC overloads", columns, rows, caption, names)
    lowest: dict[str | None, str] = {}
    for found in sorted(result.voltages or (), key=lambda found: -found.pu):
        lowest[found.outage] = f"{found.pu:.2f} pu at bus {names.bus(found.bus)}" * (found.pu < 1)
    columns = [
        OUTAGE,
        Column("name", "Name"),
        Column("lowest", "Too low even with no reactive limits"),
    ]
    rows = [
        [outage or INTACT, names.title(outage), lowest.get(outage)] for outage in result.unsolved
    ]
    yield Table("unsolved", "AC flows that do not converge", columns, rows, terminal_rows=20)
