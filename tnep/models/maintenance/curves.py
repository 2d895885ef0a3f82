"""What maintenance at coefficient `k` does to a line. `line` is one record of a fleet, or many.

A line that is not `curved` (a transformer, or any line in Scenario 1) keeps its base rates.
"""

from typing import Any, NamedTuple

import numpy as np

ETA = 0.5
KINKS = (2.0, 4.0)
TERMS = (
    "maintenance",
    "preventive_repair",
    "corrective_repair",
    "transient_shedding",
    "forced_ens",
    "planned_ens",
)


def zeta(line: Any, beta: Any, k: Any) -> Any:
    """The share of a failure rate that is left (eqs 26, 27); with `beta_f` also k_corrective."""
    worn = line.a + line.w - ETA * (1 - line.a) * (beta * (k - 1)) ** (1 / line.m)
    return np.where(line.curved, worn, 1.0)


def speed_up(line: Any, k: Any) -> Any:
    """How many times shorter repairs become (eqs 39, 47)."""
    return np.where(line.curved, np.minimum(np.maximum(k, KINKS[0]), KINKS[1]) - 1, 1.0)


def chi(line: Any, k: Any) -> Any:
    """How many times rarer planned outages become (eq 31); k_preventive is its inverse."""
    gain = 7 * (1 - line.a / 2) * line.beta_t ** (1 / line.m) * speed_up(line, k) ** (line.m / 2)
    return np.where(line.curved, gain - 2 * (1 - line.a) ** 2 * line.w + line.a / 2, 1.0)


def loading(line: Any, flow_mw: Any) -> Any:
    """Eq 51, from the flow on one circuit."""
    return np.minimum(np.abs(flow_mw) * line.per_mw, 1.0)


class Rates(NamedTuple):
    """A year, for one circuit."""

    permanent_rate: Any
    permanent_hours: Any
    transient_rate: Any
    planned_rate: Any
    planned_hours: Any


def rates(line: Any, k: Any, rho: Any) -> Rates:
    """Eqs 31, 39, 47, 52 and 53, at loading `rho`."""
    return Rates(
        line.permanent_rate * (rho + (1 - rho) * zeta(line, line.beta_f, k)),
        line.permanent_hours / speed_up(line, k),
        line.transient_rate * (rho + (1 - rho) * zeta(line, line.beta_t, k)),
        line.planned_rate / chi(line, k),
        line.planned_hours / speed_up(line, k),
    )


def costs(line: Any, k: Any, rho: Any, at_stake: np.ndarray) -> np.ndarray:
    """One circuit's `TERMS`.

    The last axis of `at_stake` is the load that its outage sheds, priced by `voll`, `ens_forced`
    and `ens_planned`.
    """
    out, (voll, ens_forced, ens_planned, *_) = rates(line, k, rho), at_stake.T
    return np.stack(
        [
            line.maintenance * k,
            line.preventive / chi(line, k),
            line.corrective * zeta(line, line.beta_f, k),
            out.transient_rate * voll,
            out.permanent_rate * out.permanent_hours * ens_forced,
            out.planned_rate * out.planned_hours * ens_planned,
        ],
        axis=-1,
    )


def outage_cost(line: Any, k: Any, rho: Any, at_stake: np.ndarray) -> np.ndarray:
    """The terms of `costs` that come from shedding, summed."""
    return costs(line, k, rho, at_stake)[..., TERMS.index("transient_shedding") :].sum(axis=-1)
