import io
import sys

import numpy as np
import pytest
from rich.cells import cell_len

from tnep.rendering.document import Column, Table
from tnep.rendering.page import as_page
from tnep.rendering.report import Report
from tnep.rendering.terminal import as_text, show


@pytest.mark.parametrize("seed", range(12))
def test_every_number_is_whole_and_every_line_fits(seed):
    rng = np.random.default_rng(seed)
    width, count = int(rng.choice([60, 80, 100])), int(rng.integers(1, 25))
    columns = [Column(f"c{n}", "Long heading " * rng.integers(3), ",.2f") for n in range(count)]
    numbers = rng.normal(size=(3, count)) * 10.0 ** rng.integers(1, 13, count)
    rows = [["東京 word " * rng.integers(1, 12), *row] for row in numbers.tolist()]
    text = as_text(
        Report("T", "A", parts=[Table("t", "T", [Column("n", "N"), *columns], rows)]), width
    )
    assert {f"{number:,.2f}" for number in numbers.ravel()} <= set(text.split())
    assert max(map(cell_len, text.splitlines())) <= width


def test_markup_and_control_codes_are_shown_and_not_obeyed(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    odd = "[red]x[/b]:smile:\x1b[2J\x07"
    table = Table("t", odd, [Column("k", odd)], [[odd]], caption=odd)
    show(Report(odd, odd, [("a", odd)], [table], notes=[odd], warnings=[odd]))
    out = capsys.readouterr().out
    assert out.count("[red]x[/b]:smile:\\x1b[2J\\x07") == 9
    assert "\x1b[2J" not in out and "\x07" not in out


def test_a_terminal_without_unicode_gets_the_report(monkeypatch):
    raw = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(raw, "cp1252", write_through=True))
    show(Report("Łódź", "1 ± 2", parts=[Table("t", "T", [Column("k", "K")], [[1234]])]))
    assert "1 ± 2" in (text := raw.getvalue().decode("cp1252")) and "1,234" in text


def test_rows_and_columns_kept_for_files_stay_out():
    columns = [Column("n", "Name"), Column("hidden", "Hidden", detail=True), Column("v", "V")]
    rows = [[f"row{n}", "secret", n] for n in range(10)]
    parts = [
        Table("a", "Some", columns, rows, terminal_rows=3, total=["Total", None, 45]),
        Table("b", "None of it", columns, rows, terminal_rows=0),
    ]
    text = str(Report("T", "A", parts=parts))
    assert "row2" in text and "and 7 more" in text and "45" in text
    assert not any(word in text for word in ("row3", "secret", "None of it"))


@pytest.mark.parametrize(
    ("spec", "cell", "shown"),
    [
        (",.1f", -0.01, "0.0"),
        (".3g", 1234567.0, "1,230,000"),
        (".2g", 4.2e-6, "4.2e-06"),
        ("", 12345, "12,345"),
        ("", True, "yes"),
        (".2f", None, ""),
        (".2f", "text", "text"),
    ],
)
def test_cells(spec, cell, shown):
    assert Column("k", "K", spec).show(cell) == shown


@pytest.mark.parametrize("width", [50, 63, 80])
def test_a_plan_wraps_only_between_its_corridors(width):
    entries = [f"{10**n % 997}-New Town {n}:{n}," for n in range(1, 30)]
    plan = "".join(entries)
    table = Table("t", "T", [Column("n", "No."), Column("plan", "Plan")], [[1, plan]])
    text = as_text(Report(f"With {plan}", "A", [("Plan", plan)], [table], [plan]), width)
    assert all(text.count(entry) == 4 for entry in entries)
    assert max(map(cell_len, text.splitlines())) <= width


def test_each_block_of_a_wide_table_names_its_rows():
    columns = [Column(f"c{n}", "Figure", ",.0f") for n in range(30)]
    rows = [[case, recipe, *[1e6] * 30] for case in ("rts", "ieee") for recipe in ("ga", "pso")]
    parts = [
        Table("t", "T", [Column("p", "Problem"), Column("r", "Recipe"), *columns], rows),
        Table("none", "Nothing here", columns, [], total=[0] * 30),
    ]
    report = Report("T", "A", parts=parts)
    lines = [line.split() for line in str(report).splitlines() if "1,000,000" in line]
    assert len(lines) > 4 and all(line[1] in ("ga", "pso") for line in lines)
    page = as_page(report, {}, {}, "").decode()
    assert page.count(">Recipe<") == page.count("<table") > 1
    assert "Nothing here" not in page + str(report)
