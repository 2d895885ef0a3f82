"""The report of `tnep reliability`."""

from collections.abc import Iterator
from dataclasses import fields
from functools import partial

import numpy as np

from tnep.reliability.result import Assessment, EffectiveLoad, Indices, Years
from tnep.rendering.document import Chart, Column, Table
from tnep.rendering.report import Report
from tnep.rendering.style import BLUE, COLOURS, GREY, INK, MARKERS, RED, Figure
from tnep.rendering.words import in_year
from tnep.reports.estimates import (
    assumptions,
    estimate_table,
    label,
    method_facts,
    subject,
)
from tnep.results import NO_OUTAGE_DATA

_INDICES = tuple(field.name for field in fields(Indices))
_MAIN = ("lole", "eens", "lolf")
_MOST_BARS, _MOST_CURVES = 15, 6
_PERCENTILES_SHOWN = (50, 75, 90, 95, 99, 100)


def _worst_buses(result: Assessment) -> list[str]:
    curtailed = (bus for bus, indices in result.buses.items() if indices.eens.value > 0)
    return sorted(curtailed, key=lambda bus: -result.buses[bus].eens.value)


def _answer(result: Assessment) -> str:
    system, worst = result.system, _worst_buses(result)
    year = in_year(result.settings)
    if NO_OUTAGE_DATA in result.warnings:
        if system.eens.value and not system.eens.upper_bound:
            return f"Even with nothing out, {system.eens} is not served {year}."
        return f"With nothing out, all load is served {year}."
    if not system.eens.value:
        known = ", as far as there is outage data" * any(result.never_failing.values())
        return f"No state that can occur curtails any load {year}{known}."
    if system.eens.upper_bound:
        return f"No failure was found: EENS is {system.eens} and LOLE {system.lole} {year}."
    answer = f"EENS is {system.eens} and LOLE {system.lole} {year}."
    if result.settings["reliability"]["network"] != "none":
        share = result.transmission.eens.value / system.eens.value
        answer += f" The network causes {100 * share:.3g} % of that energy."
    share = min(result.buses[worst[0]].eens.value / system.eens.value, 1)
    return f"{answer} Bus {worst[0]} loses most, {100 * share:.3g} %."


def _system(result: Assessment) -> Table:
    levels = (result.system, result.generation, result.transmission)
    return Table(
        "system",
        "The system",
        [
            Column("index", "Index"),
            Column("composite", "Composite (HLII)"),
            Column("generation", "Generation alone (HLI)"),
            Column("transmission", "Transmission's share"),
        ],
        [
            [label(name, own.unit), *(e and e.digits for e in (getattr(at, name) for at in levels))]
            for name in _INDICES
            if (own := getattr(result.system, name))
        ],
    )


def _states(result: Assessment) -> Table:
    total = result.system.eens.value
    return Table(
        "states",
        "The outage states that contribute most",
        [
            Column("out", "Out of service"),
            Column("probability", "Probability", ".3g"),
            Column("lole", "LOLE (h/yr)", ".4g"),
            Column("eens", "EENS (MWh/yr)", ",.5g"),
            Column("share", "Share of EENS", ".1%"),
        ],
        [
            [", ".join(s.out) or "nothing", s.probability, s.lole, s.eens, s.eens / (total or 1)]
            for s in result.worst_states
        ],
        terminal_rows=5,
    )


def _years(years: Years) -> Table:
    return Table(
        "years",
        f"The spread of {years.count:,} simulated years",
        [
            Column("percentile", "Percentile", "g"),
            Column("energy_mwh", "Energy not supplied (MWh)", ",.1f"),
            Column("hours", "Hours curtailed", ",.1f"),
            Column("events", "Curtailments", "g"),
        ],
        [
            [share, years.energy_mwh[n], years.hours[n], years.events[n] if years.events else None]
            for n, share in enumerate(years.percentiles)
            if share in _PERCENTILES_SHOWN
        ],
        f"No load is lost in {100 * years.share_without_loss:.3g} % of the years.",
    )


def _draw_buses(result: Assessment, buses: list[str], figure: Figure) -> None:
    for axes, name in zip(figure.subplots(1, 2, sharey=True), ("eens", "lole"), strict=True):
        found = [getattr(result.buses[bus], name) for bus in buses]
        errors = [each.error for each in found] if result.unexplored is None else None
        values, shown = [each.value for each in found], Column(name, "", ",.3g").show
        bars = axes.barh(range(len(buses)), values, xerr=errors, color=BLUE)
        axes.bar_label(bars, list(map(shown, values)), padding=3, size=8)
        axes.margins(x=0.18)
        axes.grid(False, axis="y")
        axes.set_yticks(range(len(buses)), [f"Bus {bus}" for bus in buses])
        axes.set(xlabel=label(name, found[0].unit), ylim=(len(buses) - 0.4, -0.6), xlim=(0, None))
        axes.locator_params(axis="x", nbins=5)


def _draw_curves(result: Assessment, effective: EffectiveLoad, figure: Figure) -> None:
    axes = figure.subplots()
    buses = sorted(effective.hours, key=lambda bus: -effective.buses[bus].elc_eens.value)
    for bus, colour, marker in zip(buses[:_MOST_CURVES], COLOURS, MARKERS, strict=False):
        curve = effective.load_pu, effective.hours[bus]
        axes.plot(*curve, color=colour, marker=marker, ms=4, markevery=0.08, label=f"Bus {bus}")
    axes.plot(effective.load_pu, effective.original_hours, "--", color=INK, label="Load alone")
    axes.axvline(1, color=GREY, lw=1)
    axes.set_yscale("log")
    floor = 1e-4 * max(effective.buses[bus].elc_lole.value for bus in buses)
    axes.set(xlabel="Effective load (share of the bus's peak)", ylabel="Hours a year above it")
    axes.set(xlim=(0, 2), ylim=(floor, 3 * result.hours))
    axes.legend(loc="lower left")


def _draw_convergence(result: Assessment, figure: Figure) -> None:
    axes, final = figure.subplots(), result.system.eens.value
    states, eens, error = np.array([(p.states, p.eens, p.error) for p in result.convergence]).T
    if result.unexplored is None:
        low, high, band = eens - 1.96 * error, eens + 1.96 * error, "95 % interval"
    else:
        low, high, band = eens, eens + error, "room left by unexplored states"
        axes.set_xscale("log")
        axes.set_ylim(0.95 * eens.min(), min(1.05 * high.max(), 1.5 * final))
    axes.fill_between(states, low, high, color=BLUE, alpha=0.2, lw=0, label=band)
    axes.plot(states, eens, ".-", color=BLUE, label="estimate")
    axes.set(xlabel="States", ylabel="EENS (MWh/yr)")
    axes.legend()


def _draw_years(result: Assessment, years: Years, figure: Figure) -> None:
    axes = figure.subplots()
    worse = np.maximum(100 - np.array(years.percentiles), 100 / years.count)
    axes.plot(years.energy_mwh, worse, color=BLUE)
    axes.axvline(result.system.eens.value, color=RED, lw=1, label="mean (EENS)")
    axes.set(xlabel="Energy not supplied in a year (MWh)", ylabel="Years that are worse (%)")
    axes.set(yscale="log", xlim=(0, None))
    axes.legend()


def _effective(result: Assessment, effective: EffectiveLoad) -> Iterator[Table | Chart]:
    rows: dict[str, object] = {"system": effective.system}
    rows |= {"transmission's share": effective.transmission} if effective.transmission else {}
    shown = len(rows)
    rows |= {f"area {area}": indices for area, indices in effective.areas.items()}
    rows |= {f"bus {bus}": effective.buses[bus] for bus in effective.hours}
    yield estimate_table(
        "effective_indices",
        "Indices from the effective load duration curves",
        "Place",
        rows,
        ("elc_lole", "elc_eens", "elc"),
        caption="A state's loss at the peak counts all year, which overstates risk off peak. "
        "Transmission's share is the system less generation alone (Moon et al., eqs 11 and 12).",
        terminal_rows=shown,
    )
    yield Chart(
        "effective_load", "Effective load duration curves", partial(_draw_curves, result, effective)
    )
    curves = {f"bus_{bus}": hours for bus, hours in effective.hours.items()}
    yield Table(
        "effective_curves",
        "Hours a year above each effective load",
        [Column(key, key.replace("_", " ", 1), ".4g") for key in ("load_pu", "original", *curves)],
        list(zip(effective.load_pu, effective.original_hours, *curves.values(), strict=True)),
        terminal_rows=0,
    )


def bus_parts(result: Assessment, terminal_rows: int) -> Iterator[Table | Chart]:
    worst = {bus: result.buses[bus] for bus in _worst_buses(result)}
    yield estimate_table(
        "buses", "Buses that are curtailed", "Bus", worst, _MAIN, terminal_rows=terminal_rows
    )
    least = 1e-3 * max(indices.eens.value for indices in worst.values())
    drawn = [bus for bus in worst if worst[bus].eens.value >= least][:_MOST_BARS]
    height = 1.2 + 0.25 * len(drawn)
    yield Chart(
        "bus_indices", "The worst served buses", partial(_draw_buses, result, drawn), (7, height)
    )


def _parts(result: Assessment) -> Iterator[Table | Chart]:
    yield _system(result)
    if result.system.eens.upper_bound or not result.system.eens.value:
        return
    if result.areas:
        yield estimate_table("areas", "Areas", "Area", result.areas, _MAIN)
    yield from bus_parts(result, terminal_rows=10)
    if result.worst_states:
        yield _states(result)
    if result.years:
        yield _years(result.years)
        yield Chart(
            "yearly_outcomes", "Yearly outcomes", partial(_draw_years, result, result.years)
        )
    if result.effective and result.effective.hours:
        yield from _effective(result, result.effective)
    if len(result.convergence) > 1:
        yield Chart(
            "convergence", "Convergence of the estimate", partial(_draw_convergence, result)
        )
    rows = {"system": result.system, "generation alone": result.generation}
    rows["transmission"] = result.transmission
    rows |= {f"area {area}": indices for area, indices in result.areas.items()}
    rows |= {f"bus {bus}": indices for bus, indices in result.buses.items()}
    yield estimate_table("indices", "Every index", "Place", rows, _INDICES, terminal_rows=0)


def describe(result: Assessment) -> Report:
    curve = result.settings["load"]["curve"] if result.effective else "the case's profiles"
    load = f"{curve}, {result.hours:,.0f} h a year"
    return Report(
        title=f"Reliability of {subject(result)}",
        answer=_answer(result),
        facts=method_facts(result),
        parts=list(_parts(result)),
        notes=result.notes,
        assumptions=[("Load", load), *assumptions(result)],
    )
