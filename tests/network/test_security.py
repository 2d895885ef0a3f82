import numpy as np
import pytest
from networks import random_case, random_plans

from tnep import load_case
from tnep.network import Grid
from tnep.network.dispatch import operating_limits
from tnep.network.security import Security


def security_of(case):
    grid = Grid.from_case(case)
    return grid, Security(grid, operating_limits(case, grid), outages=True)


def assert_twins_agree(case, plans):
    grid, security = security_of(case)
    fast, plain = security.fast(grid.existing + plans), security.plain(grid.existing + plans)
    np.testing.assert_allclose(fast.intact_mw, plain.intact_mw, atol=1e-5)
    np.testing.assert_allclose(fast.outage_mw, plain.outage_mw, atol=1e-5)


@pytest.mark.parametrize("seed", range(24))
def test_fast_equals_plain_on_generated_networks(seed):
    dispatch = ("free", "fixed", "economic")[seed % 3]
    case = random_case(seed, {"operation.dispatch": dispatch}, oddities=seed % 2 == 1)
    assert_twins_agree(case, random_plans(case, 6, seed))


@pytest.mark.parametrize("name", ["garver6", "ieee24", "south46"])
@pytest.mark.parametrize("dispatch", ["free", "fixed"])
def test_fast_equals_plain_on_the_classics(name, dispatch):
    case = load_case(name, {"operation.dispatch": dispatch})
    assert_twins_agree(case, random_plans(case, 4, density=0.25))


def test_the_compiled_path_rarely_needs_highs(monkeypatch):
    case = load_case("south46")
    grid, security = security_of(case)
    monkeypatch.setattr("tnep.network.security.Contingencies", None)
    found = security.fast(grid.existing + random_plans(case, 300, density=0.2))
    assert np.isfinite(found.outage_mw).all()


def test_workers_change_nothing():
    case = load_case("ieee24")
    grid, security = security_of(case)
    circuits = grid.existing + random_plans(case, 50)
    assert np.array_equal(security.fast(circuits).outage_mw, security.fast(circuits, 3).outage_mw)


@pytest.mark.parametrize("seed", range(6))
def test_outages_from_an_optimum_that_sheds_equal_those_of_highs(seed):
    case = random_case(seed, buses=25, oddities=seed % 2 == 1)
    grid, security = security_of(case)
    plans = random_plans(case, 5, seed, density=0.3)
    assert security.fast(grid.existing + plans).intact_mw.any()
    assert_twins_agree(case, plans)
