"""The installed PyPSA, which may be any from 1.0 on."""

import pytest

pypsa = pytest.importorskip("pypsa")
pypsa.options.general.allow_network_requests = False
TYPE = "Al/St 240/40 4-bundle 380.0"
LATEST = tuple(map(int, pypsa.__version__.split(".")[:2])) >= (1, 4)


def objective(n):
    assert n.optimize(log_to_console=False, include_objective_constant=False)[0] == "ok"
    return n.objective
