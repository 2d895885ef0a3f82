import math
from types import SimpleNamespace

import pytest

from tnep import reproduce_papers
from tnep.reports import load_result, report, save
from tnep.reproduce import classic, mahdavi, xie
from tnep.reproduce.items import cannot, near, same, unpublished, worst


@pytest.fixture(scope="module")
def quick():
    return reproduce_papers(quick=True)


@pytest.mark.parametrize("paper", ["mahdavi", "dalabeeh", "li", "moon", "xie", "classic"])
def test_no_figure_is_a_mismatch(quick, paper):
    items = quick.papers[paper].items
    assert [item for item in items if item.verdict == "mismatch"] == []
    assert all(item.reason for item in items if item.verdict == "not reproducible")
    assert len({item.name for item in items}) == len(items) > 0


def test_every_item_is_counted_once_and_the_result_reads_back(quick, tmp_path):
    counted = quick.matches + quick.independent_matches + quick.not_reproducible
    assert counted == sum(len(paper.items) for paper in quick.papers.values())
    assert "mahdavi, classic were left out" in report(quick).notes[0]
    assert load_result(save(quick, tmp_path)) == quick


def test_verdicts():
    assert near("x", 10, 10.1, 0.1).verdict == near("x", -10, -10.1, share=0.01).verdict == "match"
    for wrong in near("x", 10, 10.11, 0.1), near("x", 10, math.nan, 1), same("x", "a", "b"):
        assert wrong.verdict == "mismatch"
    rows = [("large", 100, 101), ("small", 1, 1.5)]
    assert (worst("x", rows, 1).ours, worst("x", rows, share=0.1).ours) == (101, 1.5)
    assert worst("x", [*rows, ("lost", 1, math.nan)], 5).verdict == "mismatch"


@pytest.mark.parametrize(("ours", "status"), [(1, 0), (2, 1)])
def test_a_mismatch_sets_the_exit_status_and_nothing_else_passes(cli, monkeypatch, ours, status):
    items = [near("a", 1, ours), cannot("b", 5, 5, "No data."), unpublished(near("c", 1, 1))]
    monkeypatch.setattr(xie, "figures", lambda: items)
    ran = cli("reproduce", "Xie", "--json")
    keys = "matches", "mismatches", "not_reproducible", "independent_matches"
    assert (ran.status, *map(ran.json.get, keys)) == (status, 1 - status, status, 1, 1)
    assert list(ran.json["papers"]) == ["xie"]
    assert ("Mismatch in xie: a." in cli("reproduce", "xie").out) == bool(status)


@pytest.mark.parametrize("paper", [mahdavi, classic])
def test_a_search_that_finds_no_feasible_plan_is_no_pass(monkeypatch, paper):
    nothing = SimpleNamespace(feasible=False, total_cost=200, lower_bound=None)
    monkeypatch.setattr(paper, "plan", lambda *_, **__: nothing)
    assert {item.verdict for item in paper.searches()} - {"not reproducible"} == {"mismatch"}


def test_an_unknown_paper(cli):
    ran = cli("reproduce", "madavi")
    assert (ran.status, ran.out) == (2, "")
    assert "did you mean 'mahdavi'" in ran.err
