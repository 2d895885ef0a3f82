"""The compiled twin of `curves` and `choose`.

With x = k - 1, the cost on 1..2 and on 4..k_max is a x - b x^(1/m), whose minimum has a closed
form. On 2..4 it is convex, and its slope is bisected.
"""

from typing import Any

import numpy as np

from tnep.compiled import lean_kernel


@lean_kernel
def _shape(line: Any) -> tuple[float, float, float, float]:
    """zeta = a + w - fall x^(1/m), for each of the two falls; chi = rise q^(m/2) + base."""
    root_f, root_t = line.beta_f ** (1 / line.m), line.beta_t ** (1 / line.m)
    young = 1 - line.a
    base = line.a / 2 - 2 * young * young * line.w
    return young * root_f / 2, young * root_t / 2, 7 * (1 - line.a / 2) * root_t, base


@lean_kernel
def _point(line: Any, shape: Any, k: float) -> tuple[float, float, float, float, float]:
    """k, the two zetas, chi and the speed-up q."""
    if not line.curved:
        return k, 1.0, 1.0, 1.0, 1.0
    fall_f, fall_t, rise, base = shape
    root, q = (k - 1) ** (1 / line.m), min(max(k - 1, 1.0), 3.0)
    worn = line.a + line.w
    return k, worn - fall_f * root, worn - fall_t * root, rise * q ** (line.m / 2) + base, q


@lean_kernel
def _terms(line: Any, point: Any, rho: float, stake: Any) -> Any:
    k, zeta_f, zeta_t, chi, q = point
    return (
        line.maintenance * k,
        line.preventive / chi,
        line.corrective * zeta_f,
        stake[0] * (rho + (1 - rho) * zeta_t),
        stake[1] * (rho + (1 - rho) * zeta_f) / q,
        stake[2] / (chi * q),
    )


@lean_kernel
def _middle_slope(line: Any, shape: Any, rho: float, stake: Any, k: float) -> float:
    _, zeta_f, zeta_t, chi, q = _point(line, shape, k)
    d_zeta_f = (zeta_f - line.a - line.w) / (line.m * q)
    d_zeta_t = (zeta_t - line.a - line.w) / (line.m * q)
    d_chi = (chi - shape[3]) * line.m / (2 * q)
    return (
        line.maintenance
        + (line.corrective + stake[1] * (1 - rho) / q) * d_zeta_f
        + stake[0] * (1 - rho) * d_zeta_t
        - (line.preventive + stake[2] / q) * d_chi / (chi * chi)
        - (stake[1] * (rho + (1 - rho) * zeta_f) + stake[2] / chi) / (q * q)
    )


@lean_kernel
def _piece_minimum(line: Any, shape: Any, rho: float, stake: Any, piece: int) -> float:
    low = 2.0**piece
    high = line.k_high if piece == 2 else min(2 * low, line.k_high)
    if piece == 1:
        if _middle_slope(line, shape, rho, stake, high) <= 0:
            return high
        if _middle_slope(line, shape, rho, stake, low) >= 0:
            return low
        for _ in range(24):
            k = (low + high) / 2
            low, high = (k, high) if _middle_slope(line, shape, rho, stake, k) < 0 else (low, k)
        return low
    forced = line.corrective + stake[1] * (1 - rho) / (1 + piece)
    gain = (forced * shape[0] + stake[0] * (1 - rho) * shape[1]) / line.m
    if line.maintenance == 0 or line.m == 1:
        return high if gain > line.maintenance else low
    return min(max(1 + (gain / line.maintenance) ** (line.m / (line.m - 1)), low), high)


@lean_kernel
def _best_point(line: Any, rho: float, stake: Any) -> Any:
    shape = _shape(line)
    best, least = (1.0, 1.0, 1.0, 1.0, 1.0), np.inf
    for piece in range(3):
        if line.k_high >= 2.0**piece:
            point = _point(line, shape, _piece_minimum(line, shape, rho, stake, piece))
            cost = 0.0
            for term in _terms(line, point, rho, stake):
                cost += term
            if cost < least:
                best, least = point, cost
    return best


@lean_kernel
def price_upkeep(
    fleet: np.ndarray,
    idle: np.ndarray,
    new: np.ndarray,
    flow_mw: np.ndarray,
    at_stake: np.ndarray,
    k: np.ndarray,
    terms: np.ndarray,
) -> None:
    """Add one plan's six cost terms to `terms`, and choose each `k` that is 0.

    `idle` remembers each line's best point when nothing is at stake, which is most of the time.
    """
    for group in range(len(fleet)):
        line = fleet[group]
        rho = min(abs(flow_mw[line.corridor]) * line.per_mw, 1.0)
        stake = (
            at_stake[group, 0] * line.transient_rate,
            at_stake[group, 1] * line.permanent_rate * line.permanent_hours,
            at_stake[group, 2] * line.planned_rate * line.planned_hours,
        )
        quiet = stake[0] + stake[1] + stake[2] == 0
        if k[group] > 0:
            point = _point(line, _shape(line), k[group])
        elif idle[group, 0] > 0 and (quiet or line.k_high == 1):
            point = (idle[group, 0], idle[group, 1], idle[group, 2], idle[group, 3], idle[group, 4])
        else:
            point = _best_point(line, rho, stake)
            for place in range(5 * quiet):
                idle[group, place] = point[place]
        k[group] = point[0]
        count = new[line.corridor] if line.new else line.existing
        for place, term in enumerate(_terms(line, point, rho, stake)):
            terms[place] += count * term
