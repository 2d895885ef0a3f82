"""Plans in stages: the time of three stages of `rts24`, and `south46` beside the MILP.

About half an hour in full, most of it the MILP's. `--only` takes one part.
"""

import argparse
import time
from statistics import median

from tnep import load_case, make_case, plan

SEEDS = range(1, 11)
DISCOUNTED = {"economics.discount_rate": 0.1, "economics.life_years": 30}


def rts24():
    """The calls take turns, so that a machine that drifts treats both alike."""
    cases = [load_case("rts24_staged", {"horizon.stages": s}) for s in ([15], [5, 10, 15])]
    plan(cases[1], max_evals=2000)
    seconds, costs = ([], []), []
    for seed in SEEDS:
        for case, own in zip(cases, seconds, strict=True):
            began = time.perf_counter()
            found = plan(case, seed=seed)
            own.append(time.perf_counter() - began)
        costs.append(found.total_cost)
    one, three = map(median, seconds)
    worst = max(many / single for single, many in zip(*seconds, strict=True))
    hits = sum(cost <= min(costs) * (1 + 1e-9) for cost in costs)
    print(f"rts24: one stage {one:.1f} s, three {three:.1f} s: {three / one:.1f} times (target 5)")
    print(
        f"At worst {worst:.1f} times. {hits} seeds end at {min(costs):,.0f}, the worst at ", end=""
    )
    print(f"{max(costs):,.0f}. By hand: {hand(found)}.")
    return three <= 5 * one


def hand(result):
    return ", ".join(f"{way} {own.total_cost:,.0f}" for way, own in result.by_hand.items())


def south46(stages, growth, published_in, dispatch):
    """Loads and units are the published ones in one year, and grow alike."""
    data = load_case("south46").to_dict()
    for row in (*data["buses"], *data["generators"]):
        row |= {key: row[key] / (1 + growth) ** published_in for key in row if key.endswith("_mw")}
    settings = {"horizon.load_growth": growth, "horizon.generation_growth": growth}
    settings |= {"horizon.stages": stages, "operation.dispatch": dispatch}
    return load_case(make_case(**data), settings | DISCOUNTED)


RACES = {
    "free": ([3, 7, 12], 0.04, 12, "free"),
    "fixed": ([3, 7, 12], 0.04, 12, "fixed"),
    "beyond": ([0, 5, 10], 0.03, 0, "free"),
}


def race(name, seconds):
    case = south46(*RACES[name])
    found = [plan(case, seed=seed, reasons=False) for seed in SEEDS]
    exact = plan(case, "milp", params={"heuristic": "none"}, time_limit=seconds, reasons=False)
    proved, theirs = exact.status == "optimal", exact.total_cost if exact.feasible else float("inf")
    costs = [one.total_cost if one.feasible else float("inf") for one in found]
    level = sum(cost <= theirs * (1 + 1e-9) for cost in costs)
    below = sum(cost < theirs * (1 - 1e-9) for cost in costs)
    hits = level if proved else below
    print(
        f"south46 {name}: the MILP has {theirs:,.0f} after {exact.seconds:.0f} s, with a bound of "
        f"{exact.lower_bound:,.0f}. The search reaches it in {level} of 10 seeds and beats it in "
        f"{below} (target: {'reach' if proved else 'beat'} in 9), in a median of "
        f"{median(one.seconds for one in found):.1f} s. Its costs: "
        f"{', '.join(f'{cost:,.0f}' for cost in sorted(costs))}. By hand: {hand(found[0])}.",
        flush=True,
    )
    return hits >= 9


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["rts24", *RACES])
    parser.add_argument("--milp-seconds", type=float, default=600)
    options = parser.parse_args()
    parts = [options.only] if options.only else ["rts24", *RACES]
    met = [rts24() if name == "rts24" else race(name, options.milp_seconds) for name in parts]
    print("Every target is met." if all(met) else "A target is MISSED.")


if __name__ == "__main__":
    main()
