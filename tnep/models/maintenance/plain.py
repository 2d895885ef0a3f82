"""The evaluator that reads like the paper: a DC flow, an LP for each outage, and SLSQP for k."""

import numpy as np

from tnep.models.maintenance.choose import slsqp_k
from tnep.models.maintenance.curves import costs, loading
from tnep.models.maintenance.system import Operation, System, blank_operation, surplus_mw
from tnep.network import TOLERANCE_MW
from tnep.network.plain import Contingencies, balanced, dc_flow, overload_mw
from tnep.underway import one_by_one


def _at_stake(lps: Contingencies, system: System, circuits: np.ndarray) -> np.ndarray:
    """Eqs 14-19, 22 and 64, for one circuit of each corridor that can fail."""
    at_stake, failing = np.zeros((len(system.fleet), 4)), system.fleet["corridor"]
    for corridor in one_by_one(np.unique(failing[circuits[failing] > 0]).tolist(), "outages"):
        lost = lps.after(circuits, corridor)
        shed = np.bincount(lost.buses, lost.shed_mw.clip(0), lps.grid.buses)
        at_stake[failing == corridor] = [*(shed @ system.values), shed.sum()]
    return at_stake


def price_upkeep(system: System, new: np.ndarray, found: Operation, plan: int) -> None:
    """Choose each k that is 0, and sum the six cost terms."""
    fleet, k, at_stake = system.fleet, found.k[plan], found.at_stake[plan]
    rho = loading(fleet, found.flow_mw[plan, fleet.corridor])
    for group in one_by_one(np.flatnonzero(k == 0).tolist(), "lines to maintain"):
        k[group] = slsqp_k(fleet[group], rho[group], at_stake[group])
    count = np.where(fleet.new, new[fleet.corridor], fleet.existing)
    found.terms[plan] = count @ costs(fleet, k, rho, at_stake)


def operate(lps: Contingencies, system: System, new: np.ndarray, k: np.ndarray | None) -> Operation:
    grid, found = lps.grid, blank_operation(system, len(new), k)
    for plan, circuits in enumerate(grid.existing + new):
        surplus = surplus_mw(grid, system, circuits)
        injection = balanced(grid, circuits, surplus)
        flow = dc_flow(grid, circuits, injection)
        flow = found.flow_mw[plan] = flow + system.set_mw * (circuits > 0)
        violation = overload_mw(grid, circuits, flow).sum() + np.abs(surplus - injection).sum()
        found.losses_mw[plan] = (circuits * system.loss_per_mw2 * flow**2).sum()
        if violation > TOLERANCE_MW:
            found.violation_mw[plan] = violation
        else:
            found.at_stake[plan] = _at_stake(lps, system, circuits)
        price_upkeep(system, new[plan], found, plan)
    return found
