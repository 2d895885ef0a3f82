"""The two evaluators on thousands of random plans and generated networks. About three minutes."""

import argparse
import sys
from pathlib import Path

import numpy as np

import tnep

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from networks import maintenance_batch, random_plans


def built_in(name, count, densities):
    problem = tnep.make_problem(name)
    for seed, density in enumerate(densities):
        plans = random_plans(problem.case, count // len(densities), seed, density)
        yield problem, problem.encode(plans)


def main(scale):
    sets = {
        "rts24": built_in("rts24", 150 * scale, (0.1, 0.2, 0.4)),
        "ieee30": built_in("ieee30", 30 * scale, (0.15, 0.3)),
        "generated networks": map(maintenance_batch, range(100 * scale)),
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
