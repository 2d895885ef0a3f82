"""The baselines of the speed targets: one angle-form LP an outage, by `linprog` or warm HiGHS."""

import time

import numpy as np
from scipy.optimize import linprog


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
