"""The report of `tnep sensitivity`."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tnep.reliability.result import Sensitivity
from tnep.rendering.document import Cell, Chart, Column, Table
from tnep.rendering.report import Report
from tnep.rendering.style import BLUE, RED, Figure
from tnep.rendering.words import in_year
from tnep.reports.estimates import assumptions, method_facts, subject

_MOST_DRAWN = 20


def _answer(result: Sensitivity) -> str:
    year = in_year(result.settings)
    if result.best is None:
        return f"No candidate raises the power that arrives at peak load {year}."
    answer = f"A circuit in {result.best} helps the system most {year}: its SI is {result.si}."
    if result.bus is not None and (choice := result.buses[result.bus]).corridor:
        answer += f" For bus {result.bus} it is {choice.corridor}, with {choice.gain}."
    if harmful := [name for name, gain in result.gains.items() if gain.value < -2 * gain.error]:
        more = f" and {len(harmful) - 3} more" if len(harmful) > 3 else ""
        answer += f" One in {', '.join(harmful[:-4:-1])}{more} would make it worse."
    return answer


def _ranking(result: Sensitivity) -> Table:
    columns = [
        Column("corridor", "Corridor"),
        Column("gain_mw", "Gain (MW)", ".4g"),
        Column("gain_error_mw", "±", ".2g"),
        Column("cost", f"Cost ({result.money})", ",.0f"),
    ]
    rows = [(n, gain.value, gain.error, result.costs[n]) for n, gain in result.gains.items()]
    title = "Candidates, by the expected rise in arrival power at peak load"
    return Table("ranking", title, columns, rows, terminal_rows=10)


def _buses(result: Sensitivity) -> Table:
    helped = sorted(result.buses.items(), key=lambda item: -item[1].gain.value)
    columns = [
        Column("bus", "Bus"),
        Column("corridor", "Corridor"),
        Column("si_mw", "SI (MW)", ".4g"),
        Column("si_error_mw", "±", ".2g"),
    ]
    rows = [(bus, c.corridor, c.gain.value, c.gain.error) for bus, c in helped if c.corridor]
    title = "The best candidate for each bus that one helps"
    return Table("buses", title, columns, rows, terminal_rows=10)


def _steps(result: Sensitivity) -> Table:
    places = {"": "system"} | ({} if result.bus is None else {f"Bus {result.bus} ": "bus"})
    columns = [Column("added", "Added"), Column("si_mw", "SI (MW)", ".4g")]
    rows: list[list[Cell]] = [
        [step.corridor or "nothing", step.gain.value if step.gain else None]
        for step in result.steps
    ]
    for prefix, place in places.items():
        for name, unit in (("eens", "MWh/yr"), ("lole", "h/yr")):
            columns.append(Column(f"{place}_{name}", f"{prefix}{name.upper()} ({unit})", ",.5g"))
            columns.append(Column(f"{place}_{name}_error", "±", ".2g"))
            for row, step in zip(rows, result.steps, strict=True):
                found = getattr(getattr(step, place), name)
                row += [found.value, found.error]
    caption = "Once built, a circuit fails at its corridor's rate."
    return Table("steps", "Building the best, one at a time", columns, rows, caption)


def _drawn(result: Sensitivity) -> tuple[list[str], list[str]]:
    """The candidates and the buses with the largest entries, in their own orders."""
    matrix = result.matrix
    reach = {name: max(map(abs, row.values())) for name, row in matrix.items()}
    names = set(sorted(reach, key=lambda name: -reach[name])[:_MOST_DRAWN])
    felt = {bus: max(abs(matrix[name][bus]) for name in names) for bus in result.buses}
    buses = sorted((bus for bus in felt if felt[bus]), key=lambda bus: -felt[bus])[:_MOST_DRAWN]
    return [n for n in result.gains if n in names], [b for b in result.buses if b in buses]


def _draw_matrix(result: Sensitivity, figure: Figure) -> None:
    from matplotlib.colors import LinearSegmentedColormap

    axes, (names, buses) = figure.subplots(), _drawn(result)
    cells = np.array([[result.matrix[name][bus] for bus in buses] for name in names])
    colours, most = LinearSegmentedColormap.from_list("", [RED, "white", BLUE]), abs(cells).max()
    image = axes.imshow(cells, cmap=colours, vmin=-most, vmax=most, aspect="auto")
    axes.set_xticks(range(len(buses)), buses, rotation=90 * (max(map(len, buses)) > 3))
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="Bus", ylabel="Candidate")
    axes.grid(False)
    # Signs are written too: gains and losses look alike on paper printed in grey.
    for row, column in np.argwhere(abs(cells) >= most / 100):
        gain = cells[row, column]
        text = f"{gain:+.3g}" if len(buses) <= 8 else f"{gain:+}"[0]
        ink = "white" if abs(gain) > 0.7 * most else "black"
        axes.text(column, row, text, ha="center", va="center", size=8, color=ink)
    figure.colorbar(image, label="Expected rise in arrival power (MW)")


def _parts(result: Sensitivity) -> Iterator[Table | Chart]:
    yield _ranking(result)
    if any(choice.corridor for choice in result.buses.values()):
        yield _buses(result)
    if result.steps:
        yield _steps(result)
    if any(any(row.values()) for row in result.matrix.values()):
        size = (7, 1.6 + 0.22 * min(len(result.matrix), _MOST_DRAWN))
        yield Chart("sensitivity", "Who gains and who loses", partial(_draw_matrix, result), size)
    columns = [Column(f"bus_{bus}", f"Bus {bus}", ".3g") for bus in result.buses]
    yield Table(
        "matrix",
        "The whole matrix (MW)",
        [Column("corridor", "Corridor"), *columns],
        [[name, *row.values()] for name, row in result.matrix.items()],
        terminal_rows=None if len(columns) <= 6 and len(result.matrix) <= 10 else 0,
    )


def describe(result: Sensitivity) -> Report:
    return Report(
        title=f"Sensitivity of {subject(result)}",
        answer=_answer(result),
        facts=method_facts(result),
        parts=list(_parts(result)),
        notes=result.notes,
        assumptions=[("Candidates", "never fail"), ("Load", "at its peak"), *assumptions(result)],
    )
