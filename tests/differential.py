"""What the tests of every importer compare: flows, intact and after outages, and least cost."""

import warnings
from collections import defaultdict

import numpy as np
import pytest

import tnep
from tnep.network.grid import Grid
from tnep.network.plain import dc_flow, islands


def load(source, settings=()):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tnep.TnepWarning)
        return tnep.load_case(source, settings)


def warned(of, *words):
    """Whether one of its warnings has all the words."""
    return any(all(word in warning for word in words) for warning in of.warnings)


def mesh(rng, buses, more):
    """Pairs of buses that join them all, some of them twice, in any order and direction."""
    pairs = [(int(rng.integers(bus)), bus) for bus in range(1, buses)]
    pairs += [tuple(rng.choice(buses, 2, replace=False).tolist()) for _ in range(more)]
    return [pairs[n][:: rng.choice([1, -1])] for n in rng.permutation(len(pairs))]


def by_pair(flows):
    """(from, to, MW) summed for each pair of buses. Those that carry nothing are left out."""
    summed = defaultdict(float)
    for start, end, mw in flows:
        summed[min(start, end), max(start, end)] += mw if start < end else -mw
    return {pair: mw for pair, mw in summed.items() if pair[0] != pair[1] and abs(mw) > 1e-5}


def flows(case, lost=None):
    """Of the schedule at the peak, less the circuit named `lost`; None if that splits the lines."""
    case = case.at_peak()
    grid, held = Grid.from_case(case), case.corridors.get("set_mw", 0.0)
    out = np.array([lost in name.split(" + ") for name in case.corridors["name"]]) & (
        grid.existing > 0
    )
    assert out.sum() == (lost is not None)
    left = grid.existing - out
    if islands(grid, left * ~grid.link).max() > islands(grid, grid.existing * ~grid.link).max():
        return None
    sent = np.bincount(np.r_[grid.start, grid.end], np.r_[held * left, -held * left], grid.buses)
    injection = grid.by_bus(case.generators["p_fixed_mw"]) - grid.demand_mw - sent
    mw = dc_flow(grid, left, injection) * left
    return by_pair(zip(case.corridors["from_bus"], case.corridors["to_bus"], mw, strict=True))


def assert_same_flows(case, theirs, names=(), tolerance=1e-6):
    """`theirs` gives the source's flows without the circuit of a name. Gives the outages tried."""
    tried = 0
    for lost in (None, *names):
        if (ours := flows(case, lost)) is not None:
            assert ours == pytest.approx(by_pair(theirs(lost)), abs=tolerance), lost
            tried += lost is not None
    return tried


def operated(source, settings=()):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tnep.TnepWarning)
        return tnep.evaluate(tnep.load_case(source, {"model": "economic", **dict(settings)}))
