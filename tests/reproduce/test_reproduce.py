import math
from types import SimpleNamespace

import pytest

from tnep import reproduce_papers
from tnep.models.maintenance import curves
from tnep.reports import load_result, report, save
from tnep.reproduce import classic, mahdavi, xie
from tnep.reproduce.items import Cell, read_figures, rounding
from tnep.reproduce.run import tally
from tnep.reproduce.verdicts import as_printed, at_best, column, near


@pytest.fixture(scope="module")
def quick():
    return reproduce_papers(quick=True)


def verdicts(result, paper, words):
    return {item.verdict for item in result.papers[paper].items if words in item.name}


def test_the_whole_reproduction(quick, tmp_path):
    items = [item for paper in quick.papers.values() for item in paper.items]
    assert [item for item in items if item.verdict == "mismatch"] == []
    for name, paper in quick.papers.items():
        names = [item.name for item in paper.items]
        assert len(set(names)) == len(names) > 0
        assert names == [row["item"] for row in read_figures("recorded", paper=name)]
    assert all(item.reason for item in items if item.verdict != "match")
    assert all(None not in (i.printed, i.ours) for i in items if i.verdict == "differs")
    assert sum(getattr(quick, key) for key in tally([])) == len(items)
    assert f"differ from {quick.differs}" in report(quick).answer and quick.differs > 0
    assert "classic were left out" in report(quick).notes[0]
    assert load_result(save(quick, tmp_path)) == quick

    assert verdicts(quick, "mahdavi", "is feasible") == {"differs"}
    assert verdicts(quick, "mahdavi", "Table VII: permanent rate") == {"fitted", "differs"}
    assert verdicts(quick, "mahdavi", "is cheaper") == {"assumed"}
    assert verdicts(quick, "dalabeeh", "example 1: LOLE") == {"differs"}
    assert verdicts(quick, "li", "best line, bus 29") == {"differs"}
    assert verdicts(quick, "xie", "Eq 11") == {"match"}
    assert "match" not in verdicts(quick, "li", "")


def test_tolerances_come_from_the_print():
    assert (rounding("0.7", "0.23"), rounding("1176"), rounding("0.0030")) == (0.005, 0.5, 5e-5)
    assert (
        as_printed("x", "0.23", 0.234).verdict == as_printed("x", "0.2", 0.167).verdict == "match"
    )
    for wrong in as_printed("x", "0.23", 0.167), near("x", 10, math.nan, 1):
        assert wrong.verdict == "differs"


def test_a_column_hides_no_cell_that_differs():
    cells = [Cell("a", 1, 1.01, 0.1), Cell("b", 1, 1.09, 0.1), Cell("c", 1, 2, 0.1)]
    items = at_best("fitted", column("x", cells), "why")
    assert [(item.name, item.verdict) for item in items] == [
        ("x, 2 of 3 (shown: b)", "fitted"),
        ("x, c", "differs"),
    ]


def test_a_difference_exits_0_and_a_figure_that_moves_exits_1(cli, monkeypatch):
    ran = cli("reproduce", "Xie", "--json")
    assert (ran.status, ran.json["mismatches"], list(ran.json["papers"])) == (0, 0, ["xie"])
    assert ran.json["differs"] > 0
    assert [ran.json[key] for key in ("matches", "independent_matches", "not_reproducible")] == [
        1,
        1,
        0,
    ]
    real = xie._indices

    def moved(layout, *args):
        return real(layout, *args) | ({"rne": 1.77} if layout == "single_bus" else {})

    monkeypatch.setattr(xie, "_indices", moved)
    ran = cli("reproduce", "xie")
    assert ran.status == 1 and "Mismatch in xie: Table 5: RNE" in ran.out


def test_a_changed_curve_is_noticed(monkeypatch):
    monkeypatch.setattr(mahdavi, "figures", lambda: mahdavi._line_tables("rts24"))
    assert not reproduce_papers("mahdavi").mismatches
    monkeypatch.setattr(mahdavi, "chi", lambda lines, k: 1.001 * curves.chi(lines, k))
    assert reproduce_papers("mahdavi").mismatches


def test_a_search_that_finds_no_feasible_plan_is_no_pass(monkeypatch):
    nothing = SimpleNamespace(feasible=False, total_cost=200, lower_bound=None)
    monkeypatch.setattr(classic, "plan", lambda *_, **__: nothing)
    assert {item.verdict for item in classic.searches()} == {"differs"}


def test_an_unknown_paper(cli):
    ran = cli("reproduce", "madavi")
    assert (ran.status, ran.out) == (2, "")
    assert "did you mean 'mahdavi'" in ran.err
