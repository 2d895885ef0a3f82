"""One set of states on which every plan of a case is judged, so that a search is repeatable."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tnep.case import Case
from tnep.reliability.curtailment import Curtailment
from tnep.reliability.engine import Engine
from tnep.reliability.kernels import BUSES
from tnep.reliability.outcomes import EPNS, LOLP
from tnep.reliability.sums import generation_only
from tnep.reliability.system import System, Variant, line_outages
from tnep.reliability.thinning import thinned_states


class Risk(NamedTuple):
    """By node."""

    epns: np.ndarray
    lolp: np.ndarray


class Panel:
    """`references` are plans like those to be judged, the first barely adequate."""

    def __init__(self, case: Case, references: Sequence[np.ndarray], *, at_peak: bool) -> None:
        most, rules = case.corridors["max_new"].astype(np.int64), case.settings.reliability
        # A plan for each count makes every new circuit a group of its own.
        ladder = [np.minimum(most, count) for count in range(most.max() + 1)]
        variants = [Variant(added=new) for new in (*references, *ladder)]
        self.engine = engine = Engine(case, variants, indices=LOLP + 1, at_peak=at_peak)
        rungs, engine.systems = engine.systems[len(references) :], engine.systems[: len(references)]
        lines = engine.fleet.lines
        self._full, self._corridor = rungs[-1], engine.fleet.place[:lines]
        self._needs = np.argmax([rung.present[:lines] for rung in rungs], axis=0)
        """How many new circuits its corridor must have for a group to be there."""
        self._engines = {False: engine}
        self.down, self.weight = np.zeros((1, len(engine.fleet)), dtype=np.int16), np.zeros(1)
        if engine.solver.networked:
            self.down, self.weight = thinned_states(engine, rules.seed, rules.states)
        self.generation = Risk(*generation_only(engine, self._full)[0][[EPNS, LOLP]])
        """With no network, exactly."""
        outcomes, row = engine.generation(self._full, self.down)
        self._control = outcomes.epns[row].T.tocsr(), outcomes.lolp[row].T.tocsr()

    @property
    def seconds_a_plan(self) -> float:
        """A guess from the sizes alone."""
        engine = self.engine
        return 2e-3 + len(self.down) * engine.seconds_a_state / len(engine.systems)

    def _engine(self, plain: bool, workers: int) -> Engine:
        if plain not in self._engines:
            self._engines[plain] = twin = copy(self.engine)
            twin.solver = Curtailment(twin.case, twin.grid, plain=True)
        self._engines[plain].solver.workers = workers
        return self._engines[plain]

    def system(self, variant: Variant) -> System:
        """For a plan, with any rates of its own."""
        engine, full, corridor = self.engine, self._full, self._corridor
        new, lines = np.asarray(variant.added), len(corridor)
        present, share = full.present.copy(), full.unavailability.copy()
        present[:lines] = new[corridor] >= self._needs
        if variant.line_rate is not None:
            old = line_outages(engine.case, variant.line_rate, variant.line_hours)[0]
            added = line_outages(engine.case, variant.new_rate, variant.new_hours)[0]
            share[:lines] = np.where(self._needs, added[corridor], old[corridor])
        circuits = engine.grid.existing + new
        return replace(full, circuits=circuits, present=present, unavailability=share * present)

    def risk(self, system: System, *, plain: bool = False, workers: int = 1) -> Risk:
        engine = self._engine(plain, workers)
        weight = self.weight * system.likelihood(self.down)
        outcomes, row = engine.composite(system, self.down)
        sums = outcomes.totals(np.bincount(row, weight, outcomes.states))
        parts = zip(self.generation, sums, self._control, strict=True)
        return Risk(*(np.maximum(known + own - less @ weight, 0) for known, own, less in parts))

    def gains(
        self, system: System, corridors: np.ndarray, *, plain: bool = False, workers: int = 1
    ) -> np.ndarray:
        """By corridor and bus, the fall in EPNS with one more circuit that never fails."""
        engine = self._engine(plain, workers)
        down, row = engine.distinct(self.down * system.present)
        weight = np.bincount(row, self.weight * system.likelihood(self.down))

        def shed_mw(corridor: int) -> np.ndarray:
            more = np.arange(len(system.circuits)) == corridor
            built = replace(system, circuits=system.circuits + more)
            if engine.levels.lowest < engine.levels.top:
                outcomes, row = engine.composite(built, down)
                return outcomes.bus_epns(np.bincount(row, weight))
            points = engine.solver.solve(built, down, np.arange(len(down)), engine.levels.top)
            return np.einsum("s,sb->b", weight, points[:, BUSES:])

        if not (len(corridors) and engine.solver.networked):
            return np.zeros((len(corridors), engine.grid.buses))
        gains = shed_mw(-1) - np.array([shed_mw(corridor) for corridor in corridors])
        return gains * (np.abs(gains) > 1e-10)
