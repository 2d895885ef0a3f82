"""The baselines of the targets: an angle-form LP an outage or an hour, by `linprog` or HiGHS."""

import time

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from tnep.network import Grid
from tnep.network.hours import Hours
from tnep.network.plain import incidence_matrix


def outage_shedding_mw(grid, limits, circuits, corridors):
    """The MW shed after losing one circuit of each of `corridors`."""
    size, shed = grid.buses, []
    for lost in corridors:
        left = circuits - (np.arange(len(circuits)) == lost)
        live = np.flatnonzero(left)
        incidence = np.zeros((len(live), size))
        incidence[np.arange(len(live)), grid.start[live]] = 1
        incidence[np.arange(len(live)), grid.end[live]] = -1
        flow = grid.susceptance[live, None] * incidence
        flows = np.c_[np.zeros((len(live), 2 * size)), flow]
        found = linprog(
            np.r_[np.zeros(size), limits.weights, np.zeros(size)],
            A_ub=np.r_[flows, -flows],
            b_ub=np.r_[grid.flow_max[live], -grid.flow_min[live]],
            A_eq=np.c_[np.eye(size), np.eye(size), -incidence.T @ (left[live, None] * flow)],
            b_eq=limits.demand_mw,
            bounds=[(0, most) for most in (*limits.outage_mw, *limits.demand_mw)]
            + [(None, None)] * size,
        )
        shed.append(found.x[size : 2 * size].sum())
    return np.array(shed)


def hourly_cost(case, new, step=1):
    """A year's running cost by one `linprog` an hour, and the seconds spent in it.

    The sparse matrix is made once, and only bounds and demands change. `step` skips rows.
    """
    grid, hours = Grid.from_case(case), Hours.from_case(case)
    circuits, incidence, each = grid.existing + new, incidence_matrix(grid), sparse.eye_array
    lines, at = np.flatnonzero(~grid.link), hours.by_bus(np.eye(len(grid.unit_mw))).T
    law = (sparse.diags_array(-circuits * grid.susceptance) @ incidence).tocsr()[lines]
    flows = each(len(new), format="csr")[lines]
    blocks = [
        [sparse.csr_array(at), each(grid.buses), None, -incidence.T],
        [None, None, law, flows],
    ]
    matrix, free = sparse.block_array(blocks, format="csc"), np.full(grid.buses, np.inf)
    cost = np.r_[
        case.generators["cost_c1"], case.buses.get("ens_forced", 0), np.zeros(len(free) + len(new))
    ]
    free[0], total, spent = 0, 0.0, 0.0
    for row in range(0, len(hours), step):
        (demand,), (available,) = hours.demand_mw([row]), hours.available_mw([row])
        high = np.r_[available, demand, free, circuits * grid.flow_max]
        low = np.r_[0 * available, 0 * demand, -free, circuits * grid.flow_min]
        sides, bounds, began = np.r_[demand, 0 * lines], np.c_[low, high], time.perf_counter()
        total += hours.weight[row] * linprog(cost, A_eq=matrix, b_eq=sides, bounds=bounds).fun
        spent += time.perf_counter() - began
    return step * total, step * spent


def timing_highs(lp):
    """From now on, list the seconds of each solve inside HiGHS, without any overhead of ours."""
    spent, solve = [], lp.optimal

    def timed():
        began = time.process_time()
        done = solve()
        spent.append(time.process_time() - began)
        return done

    lp.optimal = timed
    return spent
