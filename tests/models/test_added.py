"""The model in `added/` is planned, studied and reported, though no file of tnep knows of it."""

import re
from pathlib import Path

import pytest
from exact_cases import costs_of, every_plan, small_case
from study_tools import write_study

import tnep
import tnep.models
from tnep.case.catalogue import model_named, model_names
from tnep.network.plain import SheddingLp

ADDED, ROOT = Path(__file__).parent / "added", Path(__file__).parents[2]
WAYLEAVE = {"model": "wayleave"}


@pytest.fixture
def added(monkeypatch, tmp_path_factory):
    """As if the file were in `tnep/models/`, here and in a study's workers."""
    monkeypatch.setattr(tnep.models, "__path__", [*tnep.models.__path__, str(ADDED)])
    site = tmp_path_factory.mktemp("site")
    (site / "sitecustomize.py").write_text(
        f"import tnep.models\ntnep.models.__path__.append({str(ADDED)!r})"
    )
    monkeypatch.setenv("PYTHONPATH", str(site))
    monkeypatch.syspath_prepend(site)
    yield
    model_named.cache_clear()


@pytest.mark.parametrize("seed", [0, 13, 19])
def test_it_is_planned_and_bounded(added, seed):
    classic, case = tnep.make_problem(small_case(seed)), small_case(seed, WAYLEAVE)
    plans, table = every_plan(classic), case.corridors
    best = min(costs_of(classic, plans) + (plans > 0) @ (table["cost"] * (table["existing"] == 0)))
    found = tnep.plan(case, certify=True)
    assert found.costs["wayleaves"] > 0
    assert found.total_cost == pytest.approx(best)
    assert 0 < found.lower_bound <= best


def test_it_is_reported_and_stored(added, cli, tmp_path):
    ran = cli("plan", "garver6", "--set", "model=wayleave", "--out", tmp_path)
    assert ran.status == 0
    assert "Rights of way to obtain" in ran.out
    assert "Rights of way to obtain" in (tmp_path / "report.html").read_text()
    stored = tnep.load_result(tmp_path)
    assert sum(stored.details["wayleaves"].values()) == stored.costs["wayleaves"] > 0
    assert tnep.report(stored).tables["wayleaves"].rows == [*stored.details["wayleaves"].items()]


def test_it_is_traded_against_reliability(added):
    case = small_case(19, WAYLEAVE | {"reliability.states": 50})
    plans = tnep.plan(case, objectives="total,eens").front.plans
    assert len(plans) > 1
    for one in plans:
        priced = tnep.evaluate(case, one)
        assert one.values[0] == priced.total_cost > priced.costs["wayleaves"] > 0


def test_it_is_studied(added, tmp_path, undrawn):
    study = write_study(tmp_path, problems=[{"case": "garver6", "set": WAYLEAVE}])
    runs = tnep.run_study(study, out=tmp_path / "out", workers=2).runs
    case = tnep.load_case("garver6", WAYLEAVE)
    assert len(runs) == 4
    for run in runs:
        assert run.total_cost == pytest.approx(tnep.evaluate(case, run.plan).total_cost)


def test_a_result_of_a_model_that_is_not_here_asks_for_an_upgrade(cli, tmp_path):
    tnep.save(tnep.evaluate("garver6"), tmp_path)
    stored = tmp_path / "result.json"
    stored.write_text(stored.read_text().replace('"investment"', '"unheard_of"'))
    with pytest.raises(tnep.InputError, match="'unheard_of': this tnep has no such model"):
        tnep.report(tnep.load_result(tmp_path))


def test_the_manual_shows_the_model_as_it_is():
    assert (ADDED / "wayleave.py").read_text() in (ROOT / "docs/architecture.md").read_text()


def files_with(pattern):
    files = (ROOT / "tnep").rglob("*.py")
    return {f.relative_to(ROOT).as_posix() for f in files if re.search(pattern, f.read_text())}


def test_no_file_asks_which_model_it_has():
    name = f'"({"|".join(model_names())})"'
    assert files_with(rf"model\W*\s(==|!=|in|not in) \W?{name}") == set()


def test_only_one_module_knows_that_the_bus_matrix_is_inverted():
    assert files_with(r"\.inverse\b") == {"tnep/network/factors.py"}


def test_the_rows_of_a_result_solve_no_outage_again(monkeypatch):
    solved, solve = [], SheddingLp.solve

    def counted(lp, circuits, *rest):
        solved.append(tuple(circuits))
        return solve(lp, circuits, *rest)

    monkeypatch.setattr(SheddingLp, "solve", counted)
    result = tnep.evaluate(tnep.load_case("garver6", {"operation.security": "n-1"}), "3-5:1,4-6:3")
    assert result.outages[0].buses
    assert len(solved) == len(set(solved)) == 1 + len(result.corridors)
