"""The two evaluators on thousands of random plans and generated networks. About five minutes."""

import argparse
import sys
from pathlib import Path

import numpy as np

import tnep
from tnep.case import parse_plan

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from networks import maintenance_batch, random_plans


def built_in(name, count, densities):
    """Random circuits on top of a feasible plan: without one, few would be feasible."""
    problem = tnep.make_problem(name)
    feasible = parse_plan(problem.case, tnep.plan(problem, "vgs"))
    for seed, density in enumerate(densities):
        plans = random_plans(problem.case, count // len(densities), seed, density)
        yield problem, problem.encode(np.maximum(plans, feasible))


def main(scale):
    sets = {
        "rts24": built_in("rts24", 75 * scale, (0.02, 0.1, 0.3)),
        "ieee30": built_in("ieee30", 20 * scale, (0.005, 0.02)),
        "generated networks": map(maintenance_batch, range(50 * scale)),
    }
    print("| plans of | count | feasible | that shed | largest cost difference | verdicts differ |")
    print("|---|---|---|---|---|---|")
    for name, batches in sets.items():
        rows = []
        for problem, genomes in batches:
            fast, plain = problem.score(genomes), problem.score(genomes, plain=True)
            sheds = problem.outcome(genomes).operation.at_stake.any(axis=(1, 2))
            differ = (fast.violation > 0) != (plain.violation > 0)
            rows.append([plain.violation == 0, sheds, abs(fast.cost / plain.cost - 1), differ])
        feasible, sheds, gap, differ = np.concatenate(rows, axis=1)
        print(
            f"| {name} | {len(gap)} | {feasible.sum():.0f} | {sheds.sum():.0f} "
            f"| {gap.max():.0e} | {differ.sum():.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    main(1 if parser.parse_args().quick else 8)
