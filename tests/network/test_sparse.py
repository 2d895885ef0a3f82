"""Networks that are too large to invert, and the plain path that proves instead of solving."""

import numpy as np
import pytest
from exact_cases import rows_of
from hourly_cases import hourly_case
from networks import random_case, random_plans, wide_case

import tnep
from tnep.network import Grid
from tnep.network.dispatch import operating_limits
from tnep.network.elimination import INVERTED_UP_TO
from tnep.network.factors import new_network
from tnep.network.plain import Contingencies
from tnep.network.proved import Proved
from tnep.network.security import Security
from tnep.network.witness import Witnesses


def parts_of(case, plans=1, seed=0):
    grid = Grid.from_case(case)
    return grid, operating_limits(case, grid), grid.existing + random_plans(case, plans, seed)


def some_case(seed, buses):
    """In turn: shifters and islands; links, ties and emergency ratings; a likely network."""
    if seed % 3 == 2:
        return wide_case(seed, buses)
    if seed % 3:
        return hourly_case(seed, rows=0, buses=buses, oddities=seed % 2 == 0)
    return random_case(seed, buses=buses, oddities=True)


def assert_same(found, expected):
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_the_sparse_factors_shed_what_highs_does(seed):
    grid, limits, circuits = parts_of(some_case(seed, INVERTED_UP_TO + 6), 1, seed)
    security = Security(grid, limits, outages=True)
    assert_same(security.fast(circuits), security.plain(circuits))


@pytest.mark.parametrize("seed", range(30))
def test_loops_of_ties_and_reactances_that_cancel_are_left_to_highs(seed):
    buses, units, corridors = rows_of(random_case(seed, buses=3 + seed % 4))
    for row, x_pu in zip(corridors, np.random.default_rng(seed).choice(4, 99), strict=False):
        row["x_pu"] = (0, 0, 0.1, 0.2)[x_pu] if seed % 3 else (-0.1, 0.1, 0.1, 0.2)[x_pu]
    grid, limits, circuits = parts_of(tnep.make_case(buses, units, corridors), 3, seed)
    security = Security(grid, limits, outages=True)
    assert_same(security.fast(circuits), security.plain(circuits))


@pytest.mark.parametrize("seed", range(9))
def test_what_is_proved_is_what_highs_finds(seed):
    grid, limits, circuits = parts_of(some_case(seed, (12, 30, 70)[seed // 3]), 1, seed)
    security, proved = Security(grid, limits, outages=True), Proved(grid, limits)
    assert_same(security.plain(circuits, proved), security.plain(circuits))
    assert proved._lp is None, "HiGHS was needed"


def timid(witness):
    """Half of the flows and outputs: within every limit, but with more shed than need be."""
    return witness._replace(
        output_mw=witness.output_mw / 2, angles=witness.angles / 2, shed_mw=witness.shed_mw / 2
    )


@pytest.mark.parametrize("fault", ["none shed", "too much shed", "no prices", "high prices"])
def test_a_wrong_answer_of_the_compiled_solver_is_never_believed(fault, monkeypatch):
    grid, limits, _ = parts_of(wide_case(1, 30))
    security, offer = Security(grid, limits, outages=True), Witnesses.offer

    def wrong(self, *asked):
        right = offer(self, *asked)
        if fault == "none shed":
            return right._replace(shed_mw=0 * right.shed_mw)
        half = timid(right)
        scale = {"too much shed": 1, "no prices": 0, "high prices": 50}[fault]
        return half._replace(
            shed_mw=half.shed_mw + limits.demand_mw / 2,
            price=scale * half.price,
            limit_price=scale * half.limit_price,
        )

    expected = security.plain(grid.existing[None], Contingencies(grid, limits))
    monkeypatch.setattr(Witnesses, "offer", wrong)
    assert expected.outage_mw.any()
    assert_same(security.plain(grid.existing[None], Proved(grid, limits)), expected)


def test_memory_grows_as_the_network_does():
    def entries(buses):
        return sum(part.nbytes for part in new_network(Grid.from_case(wide_case(0, buses))).inverse)

    assert entries(1600) < 5 * entries(400)
