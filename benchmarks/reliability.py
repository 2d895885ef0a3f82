"""The reliability engine against crude sampling, on one core.

Crude sampling draws each component and one hour, and solves one warm HiGHS LP a state. Its time at
equal standard error is its measured time a state times the states it would need. Its variance is
not taken from its own short run, which sees few failures, but from a weighted sample of 40,000.
"""

import argparse
import time
import tracemalloc
from dataclasses import replace

import numpy as np
from baseline import timing_highs

from tnep import Case, assess, load_case
from tnep.network.plain import SheddingLp
from tnep.reliability.curtailment.engine import Engine
from tnep.reliability.states.monte_carlo import fit_mixture
from tnep.reliability.system.components import Variant


def weakened(case: Case) -> Case:
    ratings = 0.6 * case.corridors["rating_mw"]
    return replace(case, corridors=case.corridors.replacing("rating_mw", ratings))


def crude_seconds_a_state(engine: Engine, count: int) -> float:
    fleet, system, rng = engine.fleet, engine.systems[0], np.random.default_rng(1)
    lp, lines = SheddingLp(engine.grid), fleet.lines
    spent = timing_highs(lp)
    for level in engine.levels.draw(rng, count):
        down = rng.binomial(fleet.size, fleet.unavailability)
        out = np.bincount(fleet.place[:lines], down[:lines], len(system.circuits)).astype(int)
        lost = np.bincount(fleet.place[lines:], (down * fleet.mw)[lines:], engine.grid.buses)
        demand, capacity = level * system.load_mw, system.capacity_mw - lost
        lp.solve(system.circuits - out, demand, capacity, engine.solver.weights)
    return sum(spent) / count


def crude_variance(engine: Engine, count: int) -> float:
    """Of the MW shed in one state at one hour. Half the hours are drawn from the top 5 %."""
    rng, hours = np.random.default_rng(2), np.sort(engine.levels.series)
    down, weight = fit_mixture(engine, rng, count).draw(rng, count)
    top = max(len(hours) // 20, 1)
    hour = len(hours) - 1 - rng.integers(np.where(rng.random(count) < 0.5, top, len(hours)))
    weight /= 0.5 + 0.5 * (hour >= len(hours) - top) * len(hours) / top
    points = engine.solver.solve(engine.systems[0], down, np.arange(count), hours[hour])
    shed = points.shed_mw.sum(axis=1)
    return float(np.mean(weight * shed**2) - np.mean(weight * shed) ** 2)


def timed_assessment(case: Case, **options):
    start = time.process_time()
    return assess(case, **options), time.process_time() - start


def against_crude(quick: bool) -> None:
    print("| case | load | EENS (MWh/yr) | states | seconds | crude seconds | ratio | target |")
    print("|---|---|---|---|---|---|---|---|")
    for curve in ("rts79", "peak"):
        rts = load_case("rts79", {"load.curve": curve})
        for name, case in (("rts79", rts), ("rts79, ratings at 60 %", weakened(rts))):
            result, seconds = timed_assessment(case)
            engine = Engine(case, [Variant()])
            states = crude_variance(engine, 4000 if quick else 40_000) / result.system.epns.error**2
            crude = states * crude_seconds_a_state(engine, 200 if quick else 3000)
            target = "100x" + ", 1 % in about 2 s" * (name == curve)
            load = "peak" if curve == "peak" else "hourly"
            print(
                f"| {name} | {load} | {result.system.eens.digits}"
                f" | {result.states:,} | {seconds:.2f} | {crude:,.0f} | {crude / seconds:,.0f}x"
                f" | {target} |"
            )


def memory(quick: bool) -> None:
    print("\n| rts79, states | peak memory of the run (MB); target: no growth |\n|---|---|")
    for states in (20_000,) if quick else (150_000, 600_000):
        tracemalloc.start()
        assess("rts79", method="monte-carlo", tolerance=1e-9, max_states=states)
        print(f"| {states:,} | {tracemalloc.get_traced_memory()[1] / 1e6:.0f} |")
        tracemalloc.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smoke run")
    quick = parser.parse_args().quick
    assess("rbts", order=1)  # Compile, or load what was compiled.
    for part in (against_crude, memory):
        part(quick)


if __name__ == "__main__":
    main()
