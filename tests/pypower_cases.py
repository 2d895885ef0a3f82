"""PYPOWER's cases as tnep opens them, and with a plan and its outages."""

import copy

import numpy as np
from differential import load
from pypower.api import ppoption
from scipy.io import savemat

QUIET = ppoption(VERBOSE=0, OUT_ALL=0)
OPEN = {"candidates.max_new": 2, "candidates.cost": 1, "operation.dispatch": "fixed"}


def opened(ppc, tmp_path, settings):
    savemat(tmp_path / "net.mat", {"mpc": ppc})
    return load(tmp_path / "net.mat", OPEN | settings)


def planned(ppc, plan, result, scale):
    """With the plan's circuits, the horizon's loads and the result's dispatch."""
    ppc, rows = copy.deepcopy(ppc), {name(row): row for row in ppc["branch"]}
    ppc["branch"] = np.vstack(
        [ppc["branch"], *(rows[c] for c, n in plan.items() for _ in range(n))]
    )
    ppc["bus"][:, 2:4] *= scale
    ppc["gen"][:, 3:5] *= scale
    for bus in np.unique(ppc["gen"][:, 0]):
        here = ppc["gen"][:, 0] == bus
        ppc["gen"][here, 1] = result.basis.output_mw.get(f"{bus:g}", 0) / here.sum()
    return ppc


def name(branch):
    return f"{branch[0]:g}-{branch[1]:g}"


def outages(ppc, skipped):
    """Each with one circuit of a corridor out, and the column of the rating in force."""
    yield None, ppc, 5
    for corridor, row in {name(b): row for row, b in enumerate(ppc["branch"])}.items():
        if corridor not in skipped:
            yield corridor, ppc | {"branch": np.delete(ppc["branch"], row, axis=0)}, 6


def weakened(ppc, share):
    ppc["branch"][:, 5:8] = ppc["branch"][:, [5]] * share * np.array([1, 1.1, 1.1])
    return ppc
