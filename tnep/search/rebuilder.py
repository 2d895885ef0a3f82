"""The compiled ruin and recreate as a search uses it: in slices, with every plan counted."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from tnep.network import rebuild
from tnep.network.trials import INTACT, forget, new_trials
from tnep.network.units import no_units
from tnep.problems import Problem
from tnep.problems.terms import SECURE, SERVED

_SLICE = 4_000_000
"""Units of work times buses, between two looks at the clock. It changes no result."""
_MOST_PASSES = 12


class Rebuilder:
    """`salt` names plans as the cache does, and `examined` is told their names and how many more
    were screened. `improved` is told the cost of each best plan of an `anneal`, and its genome."""

    def __init__(
        self,
        problem: Problem,
        salt: np.ndarray,
        examined: Callable[[list[int], int], None],
        improved: Callable[[float, Callable[[], np.ndarray]], None],
    ) -> None:
        self._improved = improved
        facets, self._problem, self._examined = problem.facets, problem, examined
        self._grid, codes = facets.grid, np.zeros(len(problem.per_circuit), np.uint64)
        codes[problem.candidates] = salt[: problem.integers]
        self._outages = SECURE in problem.constraints and facets.security == "corrective"
        losses = facets.adequacy.units if self._outages else None
        units = losses.at(facets.peak) if losses else no_units(self._grid)
        self._trials = new_trials(self._grid, facets.limits, units)
        self._work = rebuild.new_rebuild(self._grid, problem.per_circuit, codes, self._outages)
        self._offers, self._run = self._work.offers, self._work.run

    @staticmethod
    def helps(problem: Problem) -> bool:
        """Whether plans must at least serve their peak load, and circuits have a price."""
        model, prices = problem.model, problem.per_circuit[problem.candidates]
        serves = model.intact in problem.constraints and not model.sheds
        return serves and len(prices) > 0 and prices.min() >= 0

    @staticmethod
    def suffices(problem: Problem) -> bool:
        """Whether that is the whole problem."""
        linear = all(term.per_circuit is not None for term in problem.terms)
        only = {SERVED, SECURE}.issuperset(problem.constraints) and not problem.objectives
        return linear and only and Rebuilder.helps(problem) and problem.facets.adequacy.simple

    @property
    def genome(self) -> np.ndarray:
        return self._problem.encode(self._trials.circuits - self._grid.existing)

    @property
    def memory(self) -> dict[str, np.ndarray]:
        """What it has learned of the outages, for a checkpoint."""
        learned = {name: self._trials.corridors[name].copy() for name in ("limit", "watched")}
        return learned | {"needed_for": self._offers["needed_for"].copy()}

    def begin(
        self, genome: np.ndarray, rng: np.random.Generator, memory: Mapping[str, np.ndarray] = {}
    ) -> None:
        """All that follows depends on these three alone."""
        trials, offers, new = self._trials, self._offers, self._problem.new_circuits(genome)
        forget(trials, self._grid.existing + new, int(new.astype(np.uint64) @ offers["code"]))
        if "limit" in memory:
            trials.corridors["limit"] = memory["limit"]
        offers["needed_for"] = memory.get("needed_for", INTACT)
        trials.corridors["watched"], self._work.failed[:] = memory.get("watched", False), 0
        self._run["cost"], self._run["moves"] = new @ offers["price"], 0
        self._run["random"], self._run["due"] = rng.integers(2**63), -1
        self._run["best"] = -np.inf

    def _in_slices(self, kernel: Any, items: np.ndarray) -> None:
        now, names = self._trials.now, self._trials.names
        while len(items):
            now["plans"] = now["screened"] = 0
            until = now["work"] + min(_SLICE // self._grid.buses, len(names))
            best = float(self._run["best"])
            items = items[kernel(self._trials, self._work, items, int(until)) :]
            self._examined(names[: now["plans"]].tolist(), int(now["screened"]))
            if self._run["best"] < best:
                self._improved(float(self._run["best"]), lambda: self.genome)

    def mend(self, rng: np.random.Generator) -> None:
        """Add circuits until every state is served, as far as any helps."""
        for _ in range(_MOST_PASSES):
            before, self._offers["markup"] = self._trials.circuits.copy(), 1
            there = np.r_[before * self._outages, self._trials.units.mw]
            outages = rng.permutation(np.flatnonzero(there))
            self._in_slices(rebuild.mend, np.r_[INTACT, outages])
            if np.array_equal(before, self._trials.circuits):
                return

    def sweep(self, rng: np.random.Generator, heat: float = 0.0, thorough: bool = False) -> None:
        """Try a move from each corridor that has a new circuit.

        A dearer plan may be kept, by about `heat` times the price of a circuit. A `thorough` move
        tries every outage before it is kept, so that no `mend` is needed.
        """
        built, run = np.flatnonzero(self._trials.circuits > self._grid.existing), self._run
        run["heat"], run["thorough"] = heat * run["cost"] / max(len(built), 1), thorough
        self._in_slices(rebuild.improve, rng.permutation(built))

    def anneal(self, genome: np.ndarray, rng: np.random.Generator, heats: np.ndarray) -> np.ndarray:
        """The cheapest plan that is met in a sweep at each of the `heats`, from one that serves."""
        self.begin(genome, rng)
        self._run["best"], self._offers["best"] = self._run["cost"], self._trials.circuits
        for heat in heats.tolist():
            self.sweep(rng, heat, thorough=True)
        return self._problem.encode(self._offers["best"] - self._grid.existing)
