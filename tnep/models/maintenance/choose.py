"""The cheapest k of one line (eq 65), by SciPy's SLSQP on each smooth piece of its cost."""

from functools import cache
from itertools import pairwise
from types import SimpleNamespace
from typing import Any

import numpy as np

from tnep.models.maintenance.curves import ETA, KINKS, chi, costs, rates, speed_up


def cost_slope(line: Any, k: float, rho: float, at_stake: np.ndarray, middle: bool) -> float:
    """The cost's derivative. Only in the `middle` piece do repairs speed up with k."""
    d_zeta = -ETA * (1 - line.a) / line.m * max(k - 1, 1e-12) ** (1 / line.m - 1)
    d_zeta_f, d_zeta_t = (d_zeta * beta ** (1 / line.m) for beta in (line.beta_f, line.beta_t))
    out, q, x = rates(line, k, rho), speed_up(line, k), chi(line, k)
    voll, ens_forced, ens_planned, *_ = at_stake
    forced = ens_forced * out.permanent_hours
    slope = (
        line.maintenance
        + (line.corrective + forced * line.permanent_rate * (1 - rho)) * d_zeta_f
        + voll * line.transient_rate * (1 - rho) * d_zeta_t
    )
    if middle:
        d_chi = (
            3.5 * line.m * (1 - line.a / 2) * line.beta_t ** (1 / line.m) * q ** (line.m / 2 - 1)
        )
        planned = ens_planned * out.planned_rate * out.planned_hours
        slope -= (line.preventive / x + planned) * d_chi / x
        slope -= (forced * out.permanent_rate + planned) / q
    return float(slope)


def slsqp_k(line: Any, rho: float, at_stake: np.ndarray) -> float:
    from scipy.optimize import minimize

    if line.k_high <= 1:
        return 1.0
    # The fields of a NumPy record are slow to read.
    line = SimpleNamespace(**dict(zip(line.dtype.names, line.item(), strict=True)))

    @cache
    def cost(k: float) -> float:
        return float(costs(line, k, rho, at_stake).sum())

    ends = [1.0, *(kink for kink in KINKS if kink < line.k_high), float(line.k_high)]
    tried, scale = list(ends), abs(cost(1.0)) or 1.0
    for low, high in pairwise(ends):
        found = minimize(
            lambda k, _: cost(float(k[0])) / scale,
            [(low + high) / 2],
            args=(low == KINKS[0],),
            jac=lambda k, middle: [cost_slope(line, k[0], rho, at_stake, middle) / scale],
            bounds=[(low, high)],
            method="SLSQP",
            options={"ftol": 1e-13},
        )
        tried.append(float(np.clip(found.x[0], low, high)))
    return min(tried, key=cost)
