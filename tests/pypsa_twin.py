"""A case with linear costs as a PyPSA network, and its optimal flow there."""

import logging

import numpy as np
import pandas as pd
import pypsa
from hourly_cases import mw_in


def pypsa_cost(case, new, rows, outages=()):
    """The cost of those rows, an hour each. Each of `outages` is a corridor to lose a circuit of.

    PyPSA has one rating a line, so the case must have no other.
    """
    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)
    network, table, units = pypsa.Network(), case.corridors, case.generators
    demand, available = map(np.array, zip(*(mw_in(case, row) for row in rows), strict=True))
    buses = list(case.bus_ids)
    network.set_snapshots(range(len(demand)))
    network.add("Bus", buses)
    network.add("Load", buses, bus=buses, p_set=pd.DataFrame(demand, columns=buses))
    for kind, at, mw, price in (
        ("unit", units["bus"], available, units["cost_c1"]),
        ("shed", buses, demand, case.buses.get("ens_forced", 0)),
    ):
        names = [f"{kind}{number}" for number in range(len(at))]
        most = pd.DataFrame(mw, columns=names)
        network.add("Generator", names, bus=at, p_nom=1, p_max_pu=most, marginal_cost=price)
    for c, count in enumerate((table["existing"] + new).astype(int)):
        names, ends = [f"{c}/{n}" for n in range(count)], {"bus0": table["from_bus"][c]}
        ends["bus1"], mw = table["to_bus"][c], table["rating_mw"][c]
        if count and table["kind"][c] == "link":
            network.add("Link", names, **ends, p_nom=mw, p_min_pu=-1)
        elif count:
            x = table["x_pu"][c] * table.get("tap", 1)[c]
            network.add("Line", names, **ends, x=x, s_nom=mw)
    options = {"solver_name": "highs", "io_api": "direct", "log_to_console": False}
    if len(outages):
        lost = pd.Index([f"{c}/0" for c in outages])
        network.optimize.optimize_security_constrained(branch_outages=lost, **options)
    else:
        network.optimize(**options)
    return network.objective
