import json

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import tnep

SECURE = {"operation.dispatch": "fixed", "operation.security": "n-1", "operation.recourse": "none"}


@pytest.mark.parametrize(("buses", "seed"), [(6, 0), (6, 3), (7, 1), (13, 2), (40, 9), (130, 4)])
def test_it_serves_today_and_with_every_candidate_is_secure_at_the_horizon(buses, seed):
    case = tnep.load_case(f"synthetic{buses}_{seed}")
    assert len(case.buses) == buses and not case.warnings
    today = tnep.load_case(case, {"operation.dispatch": "fixed", "horizon.years": 0})
    assert tnep.make_problem(today).score(np.zeros(len(case.corridors))).violation == [0]
    secure = tnep.make_problem(tnep.load_case(case, SECURE))
    assert secure.score(secure.upper, plain=buses < 20).violation == [0]


@pytest.mark.parametrize("model", ["investment", "maintenance", "reliability", "economic"])
def test_the_command_writes_the_case_of_that_name_for_each_model(model, cli, tmp_path):
    ran = cli("generate", tmp_path / "net", "--buses", 9, "--seed", 5, "--model", model, "--json")
    assert json.loads(ran.out)["buses"] == 9
    case = tnep.load_case(tmp_path / "net")
    assert case.digest == tnep.load_case(case.name).digest and case.settings.model == model
    problem = tnep.make_problem(case)
    assert problem.score(problem.upper).violation == [0] and not problem.facets.warnings
    assert "already there" in cli("generate", tmp_path / "net", "--buses", 9).err


def test_it_has_a_geography_and_voltage_levels():
    case = tnep.load_case("synthetic200_1")
    buses, rows = case.buses, case.corridors
    start, end = (rows[key].astype(int) - 1 for key in ("from_bus", "to_bus"))
    line, apart = rows["kind"] == "line", np.hypot(*(buses[k][start] - buses[k][end] for k in "xy"))
    assert set(buses["kv"]) == {138, 230, 500}
    assert np.array_equal(line, buses["kv"][start] == buses["kv"][end]) and not apart[~line].any()
    assert (apart <= rows["length_km"])[line].all()
    low = line & (buses["kv"][start] == 138)
    assert np.corrcoef(rows["length_km"][low], rows["cost"][low])[0, 1] > 0.9
    there = rows["existing"] > 0
    graph = sparse.coo_matrix((np.ones(there.sum()), (start[there], end[there])), (200, 200))
    assert connected_components(graph, directed=False)[0] == 1
    assert 2.3 < 2 * there.sum() / 200 < 3.5  # The mean degree of real grids.


def test_seeds_and_sizes_give_other_networks():
    names = ("synthetic20_1", "synthetic20_2", "synthetic21_1")
    assert len({tuple(tnep.load_case(name).buses["x"][:5]) for name in names}) == 3


@pytest.mark.parametrize(
    ("args", "said"),
    [(["--buses", 5], "6 to 15,000"), (["--buses", 9, "--model", "economc"], "'economic'")],
)
def test_bad_input_is_refused(args, said, cli, tmp_path):
    ran = cli("generate", tmp_path / "net", *args)
    assert ran.status == 2 and said in ran.err and not (tmp_path / "net").exists()
