"""tnep beside PyPSA on the same shedding problems, in one run. Under a minute."""

import argparse
import logging
import time
import warnings

import numpy as np
import pandas as pd
import pypsa
from planning import seconds
from reliability import weakened

import tnep
from tnep.reliability.curtailment.engine import Engine
from tnep.reliability.system.components import Variant


def pypsa_shedding(grid, circuits, capacity_mw, demand_mw):
    """One LP for all the states of one network, as snapshots: PyPSA's batched form.

    Returns each state's shed MW, and the seconds spent in the solver.
    """
    network, live = pypsa.Network(), circuits > 0
    network.set_snapshots(range(len(demand_mw)))
    buses = [f"b{bus}" for bus in range(grid.buses)]
    network.add("Bus", buses)
    network.add(
        "Line",
        [f"l{corridor}" for corridor in np.flatnonzero(live)],
        bus0=[buses[bus] for bus in grid.start[live]],
        bus1=[buses[bus] for bus in grid.end[live]],
        x=1 / (grid.susceptance * circuits)[live],
        s_nom=(grid.flow_max * circuits)[live],
    )
    network.add("Load", buses, bus=buses, p_set=pd.DataFrame(demand_mw, columns=buses))
    for kind, mw, price in (("unit", capacity_mw, 0), ("shed", demand_mw, 1)):
        at = np.flatnonzero(mw.any(axis=0))
        names, most = [f"{kind}{bus}" for bus in at], mw.max(axis=0)[at]
        network.add(
            "Generator",
            names,
            bus=[buses[bus] for bus in at],
            p_nom=most,
            marginal_cost=price,
            p_max_pu=pd.DataFrame(mw[:, at] / most, columns=names),
        )
    network.optimize(solver_name="highs", io_api="direct", log_to_console=False)
    shed = network.generators_t.p.filter(like="shed").sum(axis=1).to_numpy()
    return shed, network.model.solver_model.getRunTime()


def against_pypsa(each):
    """The RTS with ratings at 60 %: random unit outages and loads, on four networks."""
    engine, rng = Engine(weakened(tnep.load_case("rts79")), [Variant()]), np.random.default_rng(1)
    fleet, system, lines = engine.fleet, engine.systems[0], engine.fleet.lines
    ours = theirs = solving = 0.0
    for lost in (None, 3, 12, 20):
        down = rng.binomial(fleet.size, fleet.unavailability, (each, len(fleet))).astype(np.int16)
        down[:, :lines] = np.arange(lines) == lost
        levels = rng.uniform(0.7, 1, each)
        asked = (system, down, np.arange(each), levels)
        shed = engine.solver.solve(*asked).shed_mw.sum(axis=1)
        ours += seconds(lambda asked=asked: engine.solver.solve(*asked))
        out = np.bincount(fleet.place[:lines], down[0, :lines], len(system.circuits))
        gone = (down * fleet.mw)[:, lines:] @ np.eye(engine.grid.buses)[fleet.place[lines:]]
        state = (system.circuits - out, system.capacity_mw - gone, np.outer(levels, system.load_mw))
        if lost is None:  # Its first call imports and warms up.
            pypsa_shedding(engine.grid, state[0], state[1][:2], state[2][:2])
        began = time.perf_counter()
        found, inside = pypsa_shedding(engine.grid, *state)
        theirs, solving = theirs + time.perf_counter() - began, solving + inside
        np.testing.assert_allclose(shed, found, atol=0.01, rtol=1e-3)
    yield f"{4 * each:,} shedding states", "PyPSA, batched", theirs, ours
    yield "the same", "its time inside HiGHS alone", solving, ours


def main(quick):
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    rows = list(against_pypsa(50 if quick else 1000))
    print("| task | peer | its seconds | ours | ratio |\n|---|---|---|---|---|")
    for task, peer, theirs, ours in rows:
        print(f"| {task} | {peer} | {theirs:.3g} | {ours:.3g} | {theirs / ours:,.0f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    main(parser.parse_args().quick)
