"""The report of `tnep noncoherence`."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from tnep.case import format_plan
from tnep.noncoherence.result import NoncoherenceResult
from tnep.rendering.document import Chart, Column, Table
from tnep.rendering.report import Report
from tnep.rendering.style import BLUE, GREY, INK, ORANGE, RED, Figure
from tnep.rendering.words import grown, growth

_MOST_SHOWN = 3


def _loads(ranges: Sequence[tuple[float, float]]) -> str:
    return ", ".join(
        f"{low:.2f} to {high:.2f}" if low else f"up to {high:.2f}" for low, high in ranges
    )


def _answer(result: NoncoherenceResult) -> str:
    if not result.noncoherent:
        top = f"{result.highest_mw:.0f} MW"
        return f"Coherent: no removal was found to lower EENS at any load up to {top}."
    alike: dict[str, list[str]] = {}
    for name in result.noncoherent:
        alike.setdefault(_loads(result.components[name].ranges_mw), []).append(name)
    found = [f"{' or '.join(names)} at a load of {loads} MW" for loads, names in alike.items()]
    more = "; and see the table for more" if len(found) > _MOST_SHOWN else ""
    lowest = min(result.components[name].ranges_mw[0][0] for name in result.noncoherent)
    where = ", but only above the peak load" if lowest > result.peak_mw else ""
    lower = "lower" if result.model == "network" else "no higher"
    return f"Non-coherent{where}: EENS is {lower} without {'; '.join(found[:_MOST_SHOWN])}{more}."


def _shown(result: NoncoherenceResult) -> list[str]:
    """The worst components, one of each kind; or else the one that is missed least."""
    if not result.noncoherent:
        return sorted(result.components, key=lambda n: -result.components[n].gain)[:1]
    kinds: dict[str, str] = {}
    for name in result.noncoherent:
        part = result.components[name]
        kinds.setdefault(f"{_loads(part.ranges_mw)} {part.eens_without:.4g}", name)
    return list(kinds.values())[:_MOST_SHOWN]


def _draw(result: NoncoherenceResult, name: str, figure: Figure) -> None:
    curve, part = result.curve, result.components[name]
    axes, lower = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    gain = np.subtract(curve.eens, curve.eens_without[name])
    lower.axhline(0, color=GREY, lw=1)
    lower.plot(curve.load_mw, gain, color=INK)
    if part.ranges_mw and gain.max() > 0:  # The losses at other loads would dwarf it.
        lower.set_ylim(-1.2 * gain.max(), 1.2 * gain.max())
    lower.set(xlabel="Constant load (MW)", ylabel="Gain")
    axes.plot(curve.load_mw, curve.eens, color=BLUE, label=f"with {name}")
    axes.plot(curve.load_mw, curve.eens_without[name], "--", color=RED, label=f"without {name}")
    for n, ends in enumerate(part.ranges_mw):
        axes.axvspan(*ends, color=ORANGE, alpha=0.15, lw=0, label=None if n else "non-coherent")
    if part.threshold_mw is not None and part.threshold_mw < result.highest_mw:
        label = f"threshold, {part.threshold_mw:.2f} MW"
        axes.axvline(part.threshold_mw, color=INK, lw=1, label=label)
    if part.ranges_mw and (onset := part.ranges_mw[0][0]):
        axes.axvline(onset, color=INK, lw=1, ls="-.", label=f"onset, {onset:.2f} MW")
    axes.axvline(result.peak_mw, color=GREY, lw=1, ls=":", label="peak load")
    if any(curve.eens):
        axes.set_yscale("log", nonpositive="mask")
    axes.set(ylabel="EENS (MWh/yr)", xlim=(0, 1.01 * result.highest_mw))
    axes.legend(loc="upper left")


def _components(result: NoncoherenceResult) -> Table:
    others = sorted(result.components, key=lambda name: -result.components[name].gain)
    parts = {name: result.components[name] for name in (*result.noncoherent, *others)}
    return Table(
        "components",
        "Each circuit in turn, over the load curve (MWh/yr)",
        [
            Column("component", "Without"),
            Column("eens_without", "EENS", ",.2f"),
            Column("gain", "Gain", ",.2f"),
            Column("error", "±", ",.2f"),
            Column("loads_mw", "Non-coherent (MW)"),
        ],
        [(n, p.eens_without, p.gain, p.error, _loads(p.ranges_mw)) for n, p in parts.items()],
        "Gain is the fall in EENS if one such circuit is removed for good.",
        terminal_rows=max(10, len(result.noncoherent)),
    )


def _indices(result: NoncoherenceResult) -> Table:
    parts = {name: result.components[name] for name in result.noncoherent}
    columns = [
        Column("component", "Circuit"),
        Column("threshold_mw", "RNTL (MW)", ",.2f"),
        Column("rnp", "RNP", ".3g"),
        Column("rnf", "RNF (/yr)", ".4f"),
        Column("rnh", "RNH (h/yr)", ".2f"),
        Column("rne", "RNE (MWh/yr)", ",.2f"),
    ]
    rows = [(n, p.threshold_mw, p.rnp, p.rnf, p.rnh, p.rne) for n, p in parts.items()]
    caption = "RNE is what switching the circuit out, at its non-coherent loads only, would save."
    return Table("indices", "Non-coherence indices", columns, rows, caption)


def _parts(result: NoncoherenceResult, shown: list[str]) -> Iterator[Table | Chart]:
    yield _components(result)
    if result.noncoherent:
        yield _indices(result)
    columns = [
        Column("load_mw", "Load (MW)", ",.2f"),
        Column("eens", "All in service", ",.2f"),
        *(Column(f"eens_without_{name}", f"Without {name}", ",.2f") for name in shown),
    ]
    levels = result.levels
    rows = zip(levels.load_mw, levels.eens, *(levels.eens_without[n] for n in shown), strict=True)
    yield Table("levels", "EENS at a constant load (MWh/yr)", columns, list(rows))
    for number, name in enumerate(shown, 1):
        draw = partial(_draw, result, name)
        yield Chart(f"eens_by_load_{number}", f"EENS with and without {name}", draw, (7, 5))


def describe(result: NoncoherenceResult) -> Report:
    shown = _shown(result)
    error = f" ± {result.error:,.2f}" if result.error >= 0.005 else ""
    facts = [
        ("Model", f"{result.model}, {result.method}"),
        ("Peak load", f"{result.peak_mw:,.6g} MW"),
        ("Loads examined", f"up to {result.highest_mw:,.6g} MW"),
        ("EENS", f"{result.eens:,.2f}{error} MWh/yr"),
    ]
    if result.states:
        sample = "" if result.seed is None else f", seed {result.seed}; ± is one standard error"
        facts.append(("States", f"the same {result.states:,} for every circuit{sample}"))
    if result.plan:
        facts.append(("Plan", format_plan(result.plan)))
    for name in shown:
        if form := result.components[name].closed_form:
            if form.threshold_mw is not None:
                threshold = f"first-order threshold {form.threshold_mw:.2f} MW"
                facts.append((f"Eq 11, {name}", threshold))
            sign = "at least" if form.noncoherent_at_low_load else "below"
            facts.append((f"Eq 12, {name}", f"{form.availability:.4f}, {sign} 2/3"))
    return Report(
        f"Non-coherence of {result.case}",
        _answer(result) + grown(result.settings.get("horizon")),
        facts,
        list(_parts(result, shown)),
        result.notes,
        [growth(result.settings, result.notes)] if "horizon" in result.settings else [],
    )
