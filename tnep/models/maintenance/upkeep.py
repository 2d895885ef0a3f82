"""The compiled twin of `curves` and `choose`.

    zeta = a + w - fall x^(1/m)          x = k - 1, with one fall for each kind of outage
    chi  = rise q^(m/2) + base           q = x, held within 1..3

For k on 1..2 and on 4..k_max the cost is a x - b x^(1/m), whose minimum has a closed form. On 2..4
it is convex, and its slope is bisected.
"""

from typing import Any, NamedTuple

import numpy as np

from tnep.compiled import fields, inner_kernel

POINT = fields(k=float, zeta_f=float, zeta_t=float, chi=float, q=float)


class _Shape(NamedTuple):
    fall_f: float
    fall_t: float
    rise: float
    base: float


class _Stake(NamedTuple):
    """The yearly cost of a line's outages at its base rates."""

    transient: float
    forced: float
    planned: float


@inner_kernel
def _shape(line: Any) -> _Shape:
    root_f, root_t = line.beta_f ** (1 / line.m), line.beta_t ** (1 / line.m)
    young = 1 - line.a
    base = line.a / 2 - 2 * young * young * line.w
    return _Shape(young * root_f / 2, young * root_t / 2, 7 * (1 - line.a / 2) * root_t, base)


@inner_kernel
def _point(line: Any, shape: _Shape, k: float) -> tuple[float, float, float, float, float]:
    """The fields of a `POINT`."""
    if not line.curved:
        return k, 1.0, 1.0, 1.0, 1.0
    fall_f, fall_t, rise, base = shape
    root, q = (k - 1) ** (1 / line.m), min(max(k - 1, 1.0), 3.0)
    worn = line.a + line.w
    return k, worn - fall_f * root, worn - fall_t * root, rise * q ** (line.m / 2) + base, q


@inner_kernel
def _terms(line: Any, point: Any, rho: float, stake: _Stake) -> Any:
    k, zeta_f, zeta_t, chi, q = point
    return (
        line.maintenance * k,
        line.preventive / chi,
        line.corrective * zeta_f,
        stake.transient * (rho + (1 - rho) * zeta_t),
        stake.forced * (rho + (1 - rho) * zeta_f) / q,
        stake.planned / (chi * q),
    )


@inner_kernel
def _middle_slope(line: Any, shape: _Shape, rho: float, stake: _Stake, k: float) -> float:
    _, zeta_f, zeta_t, chi, q = _point(line, shape, k)
    d_zeta_f = (zeta_f - line.a - line.w) / (line.m * q)
    d_zeta_t = (zeta_t - line.a - line.w) / (line.m * q)
    d_chi = (chi - shape.base) * line.m / (2 * q)
    return (
        line.maintenance
        + (line.corrective + stake.forced * (1 - rho) / q) * d_zeta_f
        + stake.transient * (1 - rho) * d_zeta_t
        - (line.preventive + stake.planned / q) * d_chi / (chi * chi)
        - (stake.forced * (rho + (1 - rho) * zeta_f) + stake.planned / chi) / (q * q)
    )


@inner_kernel
def _piece_minimum(line: Any, shape: _Shape, rho: float, stake: _Stake, piece: int) -> float:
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
    forced = line.corrective + stake.forced * (1 - rho) / (1 + piece)
    gain = (forced * shape.fall_f + stake.transient * (1 - rho) * shape.fall_t) / line.m
    if line.maintenance == 0 or line.m == 1:
        return high if gain > line.maintenance else low
    return min(max(1 + (gain / line.maintenance) ** (line.m / (line.m - 1)), low), high)


@inner_kernel
def _best_point(line: Any, rho: float, stake: _Stake) -> Any:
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


@inner_kernel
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
        voll, ens_forced, ens_planned, _ = at_stake[group]
        stake = _Stake(
            voll * line.transient_rate,
            ens_forced * line.permanent_rate * line.permanent_hours,
            ens_planned * line.planned_rate * line.planned_hours,
        )
        quiet, kept = stake.transient + stake.forced + stake.planned == 0, idle[group]
        if k[group] > 0:
            point = _point(line, _shape(line), k[group])
        elif kept.k > 0 and (quiet or line.k_high == 1):
            point = kept.k, kept.zeta_f, kept.zeta_t, kept.chi, kept.q
        else:
            point = _best_point(line, rho, stake)
            if quiet:
                kept.k, kept.zeta_f, kept.zeta_t, kept.chi, kept.q = point
        k[group], _, _, _, _ = point
        count = new[line.corridor] if line.new else line.existing
        for place, term in enumerate(_terms(line, point, rho, stake)):
            terms[place] += count * term
