"""Solving the MILP again and again, each time with what the evaluator found it to lack."""

import math

import numpy as np

from tnep.errors import warn
from tnep.network import TOLERANCE_MW
from tnep.network.adequacy import State
from tnep.problems import Outcome
from tnep.search import Bound, Search, Stop
from tnep.solvers.exact.engines import Answer, Engine, Watcher
from tnep.solvers.exact.formulation import Formulation
from tnep.solvers.exact.scope import Scope
from tnep.solvers.exact.stages import formulation_of

CLOSED = 1e-7
"""A gap this small is the solver's rounding."""

_OUT_OF_SCALE = 1e3
_OUTAGES_A_ROUND = 2
_MOST_NEIGHBOURS, _MOST_FORESEEN = 1_000, 8


class Proof:
    """Raises `bound` until it meets the search's best plan, or the search's budget ends.

    Every model that is solved is a relaxation, so its bound holds for all plans not yet scored.
    """

    def __init__(self, search: Search, scope: Scope, engine: Engine) -> None:
        self.search, self.scope, self.engine = search, scope, engine
        self.states: list[State] = []
        self.excluded: list[np.ndarray] = []
        self._floor = scope.constant + float(scope.price.clip(max=0) @ scope.most)
        self._bound = self._floor
        self._found: list[np.ndarray] = []
        self._lacking: list[State] = []
        self._foreseen = math.inf
        self._accepted = False
        """Whether the plan last found is feasible."""
        self._stop: Stop | None = None

    @property
    def ceiling(self) -> float:
        """The cost of the best feasible plan."""
        best = self.search.best
        return best.cost if best and not best.violation else math.inf

    @property
    def bound(self) -> float:
        return self.ceiling if self.closed() else self._bound

    def report(self, status: str, method: str) -> Bound:
        # The solver's last digits are noise, which could lift 200 to 200.00000000000006.
        value = self.ceiling if self.closed() else float(f"{self._bound:.12g}")
        return Bound(value if math.isfinite(value) else None, status, method)

    def closed(self) -> bool:
        ceiling = self.ceiling
        return self._bound >= (ceiling - CLOSED * abs(ceiling) if ceiling < math.inf else ceiling)

    def prove(self, bound: float) -> None:
        """Take note that no plan still to be scored costs less than `bound`."""
        self._bound = max(self._bound, bound)

    def _seconds_left(self) -> float:
        return (self.search.budget.seconds or math.inf) - self.search.seconds

    def check(self) -> None:
        if self._stop:
            raise self._stop
        if self.search.interrupted:
            raise Stop("interrupted")
        if self.search.best and self.search.budget.reached_by(self.search.best):
            raise Stop("target")
        if self._seconds_left() <= 0:
            raise Stop("time_limit")

    def _offer(self) -> tuple[np.ndarray, float]:
        """The circuits worth offering, and the least cost of a plan that has any other.

        Those that cost more than the best plan are left out. So, until the rest are known not to
        do, are those far dearer than all the rest together: they would spoil scale and big-M.
        """
        price, most = self.scope.price, self.scope.most
        room = self.ceiling - self._floor
        levels = np.unique(price[(most > 0) & (price > 0)])
        for level in levels[1:][levels[1:] > _OUT_OF_SCALE * levels[:-1]]:
            cheaper = price.clip(0)[price < level] @ most[price < level]
            if level > max(cheaper, self._bound - self._floor) * (1 + CLOSED):
                room = min(room, level * (1 - CLOSED))
        dear = price > 0
        offered = most.copy()
        offered[dear] = np.minimum(most[dear], np.floor(room / price[dear] * (1 + 1e-12)))
        beyond = (price * (offered + 1))[offered < most]
        return offered, self._floor + beyond.min(initial=math.inf)

    def _build(self, most: np.ndarray) -> Formulation:
        model = formulation_of(self.scope, most)
        model.serve_intact()
        self.scope.relaxation.add_to(model)
        for state in self.states:
            self.check()
            model.survive(state)
        model.exclude(self.excluded)
        return model

    def _foresee_outages(self) -> None:
        """Add a few outages that between them refuse every cheaper neighbour of the best plan."""
        best, scope, search = self.incumbent(), self.scope, self.search
        if best is None or not scope.foreseeable or self.ceiling == self._foreseen:
            return
        self._foreseen, price = self.ceiling, np.r_[scope.price, 0.0]
        # The index past the last corridor stands for adding nothing.
        roomy = np.r_[np.flatnonzero(best < scope.grid.max_new), len(best)]
        moves = [(c, to) for c in np.flatnonzero(best) for to in roomy[price[roomy] < price[c]]]
        moves.sort(key=lambda move: (move[1] < len(best), price[move[1]] - price[move[0]]))
        spare = ((search.budget.evaluations or math.inf) - search.evaluations) / 2
        refused = []
        for removed, added in moves[: int(min(_MOST_NEIGHBOURS, spare))]:
            self.check()
            search.evaluations += 1
            new = best - (np.arange(len(best)) == removed) + (np.arange(len(best)) == added)
            intact, outages = Outcome(scope.problem.facets, new[None]).shortfall
            if max(intact[0], outages[0, [s.lost for s in self.states]].sum()) <= TOLERANCE_MW:
                refused.append(outages[0] > TOLERANCE_MW)
        table = np.array(refused, ndmin=2)
        for _ in range(_MOST_FORESEEN):
            if table.any():
                self.states.append(State(0, int(table.sum(axis=0).argmax())))
                table = table[~table[:, self.states[-1].lost]]

    def _consider(self, new: np.ndarray) -> None:
        """Have the evaluator price a plan that the solver found."""
        if self._stop or any(np.array_equal(new, seen) for seen in self._found):
            return
        try:
            scores = self.search.settle(self.scope.genome(new))
        except Stop as stop:
            self._stop = stop
            return
        self._found.append(new)
        self._accepted = not scores.violation[0]
        if not self._lacking:
            held, wanted = (
                {*self.states, *self.scope.given},
                self.scope.lacking(new, self._accepted),
            )
            lacking = [state for state in dict.fromkeys(wanted) if state not in held]
            self._lacking = lacking if self._accepted else lacking[:_OUTAGES_A_ROUND]

    def _enough(self) -> bool:
        return bool(self._stop or self.search.interrupted or self._lacking)

    def incumbent(self) -> np.ndarray | None:
        best = self.search.best
        return self.scope.circuits(best.genome) if best and not best.violation else None

    def _solve(self, most: np.ndarray) -> Answer:
        self._found, self._lacking = [], []
        if not most.any():
            self._consider(most)
            return Answer(math.inf if self._found and self.scope.scored_whole else -math.inf, True)
        model = self._build(most)
        # A power of two keeps whole costs whole, which the solver uses to prune.
        dearest = np.abs(self.scope.price[most > 0]).max()
        unit = 2.0 ** round(math.log2(dearest / 1000)) if dearest else 1.0
        model.minimise(unit)
        watcher = Watcher(self._seconds_left, self._consider, self._enough)
        answer = self.engine.solve(model, self.incumbent(), watcher)
        return answer._replace(bound=self.scope.constant + unit * answer.bound)

    def _gap_allowed(self) -> bool:
        """Whether the solver left a gap because its options let it, and not by rounding."""
        gap = self.ceiling - self._bound
        return self.scope.exact and self._accepted and gap > 100 * CLOSED * abs(self.ceiling)

    def run(self, *, once: bool = False) -> str:
        """Returns `optimal`, `infeasible`, `bounded` or `failed`; the budget may raise `Stop`.

        Unless told `once`, it goes on from a relaxation's optimum by cutting that plan off.
        """
        while not self.closed():
            self.check()
            self._foresee_outages()
            most, beyond = self._offer()
            answer = self._solve(most)
            self.prove(min(answer.bound, beyond))
            if self.closed():
                break
            self.check()
            if answer.trouble:
                warn(f"{self.engine.title} stopped without an answer: {answer.trouble}")
                return "failed"
            if self._lacking:
                self.states += self._lacking
            elif not (answer.solved or answer.limited):
                raise Stop("time_limit")
            elif answer.bound >= beyond:
                continue
            elif once or answer.limited or self._gap_allowed():
                return "bounded"
            elif self.scope.scored_whole and self._found:
                self.excluded += self._found
            else:
                return "bounded"
        return "optimal" if self.ceiling < math.inf else "infeasible"
