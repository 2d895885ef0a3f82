"""Branch and bound over the plans of the maintenance model, whose outages no MILP prices well.

For any prices p at the buses, a plan's losses cost at least

    p . injections - sum over its circuits of max_f (f * (p_from - p_to) - loss_cost * f^2),

the dual of carrying the injections at least loss without the voltage law. This is linear in the
circuits, so prices fitted to one plan bound every plan that adds to it. Plans are visited in the
order of their bounds, and the evaluator prices each one that its bound cannot rule out.
"""

import math

import numpy as np
from scipy import sparse

from tnep.compiled import working_seconds
from tnep.problems import Outcome
from tnep.solvers.exact.proof import Proof

MOST_BUSES = 1_000
"""Each plan's prices come from a dense solve."""

_NODE = np.dtype([("parent", np.int32), ("gene", np.int32)])
_MOST_WAITING = 4_000_000
_STRANDED_MW = 0.1


class _Dual:
    """The bound of the module's docstring, for batches of plans given by corridor."""

    def __init__(self, proof: Proof) -> None:
        scope, grid = proof.scope, proof.scope.grid
        self._grid, self._price, self._constant = grid, scope.price, scope.constant
        self._injection = scope.limits.intact_mw - scope.limits.demand_mw
        self._cost, reach = scope.relaxation.loss_cost, scope.flow_mw(grid.max_new)
        self._range = np.maximum(grid.flow_min, -reach), np.minimum(grid.flow_max, reach)
        lossy = self._cost[self._cost > 0]
        typical = float(np.median(lossy)) if len(lossy) else 1e-12
        self._leak = 1e-9 / typical
        conductance = 0.5 / np.maximum(self._cost, 1e-3 * typical)
        i, j, size = grid.start, grid.end, grid.buses
        cells = np.r_[i * size + i, j * size + j, i * size + j, j * size + i]
        values = np.outer([1, 1, -1, -1], conductance).ravel()
        places = (np.tile(np.arange(len(i)), 4), cells)
        self._stamps = sparse.csr_array((values, places), shape=(len(i), size * size))
        self._fallback = np.zeros(size)
        if (best := proof.incumbent()) is not None:
            self._fallback = self._prices(grid.existing + best[None])[0]

    def _prices(self, circuits: np.ndarray) -> np.ndarray:
        """The marginal cost of losses; for a plan with a stranded island, that of the best plan."""
        size = self._grid.buses
        matrices = circuits @ self._stamps
        matrices[:, :: size + 1] += self._leak
        sides = np.broadcast_to(self._injection[:, None], (len(circuits), size, 1))
        prices = np.linalg.solve(matrices.reshape(-1, size, size), sides)[..., 0]
        prices[self._leak * np.abs(prices).sum(axis=1) > _STRANDED_MW] = self._fallback
        return prices

    def __call__(self, new: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each plan's bound, and what one more circuit in each corridor adds to it."""
        circuits = (self._grid.existing + new).astype(float)
        prices = self._prices(circuits)
        across = prices[:, self._grid.start] - prices[:, self._grid.end]
        flow = np.clip(across / np.maximum(2 * self._cost, 1e-200), *self._range)
        saved = flow * (across - self._cost * flow)
        losses = prices @ self._injection - np.einsum("pc,pc->p", circuits, saved)
        return self._constant + new @ self._price + losses, self._price - saved


class Tree:
    """A node is its parent's plan and one more circuit, at the parent's gene or a later one."""

    def __init__(self, proof: Proof) -> None:
        self._proof, self._dual, self._scope = proof, _Dual(proof), proof.scope
        most = self._scope.grid.max_new
        order = np.argsort(self._dual(0 * most[None])[1][0], kind="stable")
        self._corridors = order[most[order] > 0]
        self._outages = self._scope.relaxation.outages
        self._unrelieved = 1.0 * (self._outages.relief_mw[:, self._corridors] == 0)
        self._visited = np.zeros(0, _NODE)
        self._forgotten = math.inf
        """The least bound among the nodes for which there was no room."""
        self._step = 8
        self.priced = 0

    def _plans(self, nodes: np.ndarray) -> np.ndarray:
        new = np.zeros((len(nodes), len(self._scope.price)), dtype=np.int64)
        rows = np.arange(len(nodes))
        while (below_root := nodes["parent"] >= 0).any():
            rows, nodes = rows[below_root], nodes[below_root]
            new[rows, self._corridors[nodes["gene"]]] += 1
            nodes = self._visited[nodes["parent"]]
        return new

    def _price(self, new: np.ndarray) -> None:
        """Past the search's cache, since no plan comes twice."""
        proof, problem = self._proof, self._scope.problem
        table = problem.table(Outcome(problem.facets, new, workers=proof.search.workers))
        costs = np.where(table[:, 1] > 0, np.inf, table[:, 0])
        self.priced += len(new)
        if costs.min() < proof.ceiling:
            proof.search.settle(self._scope.genome(new[costs.argmin()]))

    def _visit(self, first: int, floors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Price the visited nodes from `first` on. Returns their children's bounds, and them."""
        nodes = self._visited[first : first + len(floors)]
        new = self._plans(nodes)
        (own, step), outages = self._dual(new), self._outages.cost(new)
        if (hopeful := own + outages.sum(axis=1) < self._proof.ceiling).any():
            self._price(new[hopeful])
        genes = np.arange(len(self._corridors))
        room = (self._scope.grid.max_new - new)[:, self._corridors]
        room *= genes >= nodes["gene"][:, None]
        step = step[:, self._corridors]
        dearer = np.where(room > 0, step.clip(0), np.inf)
        later_gains = np.cumsum((step.clip(max=0) * room)[:, ::-1], axis=1)[:, ::-1]
        # A child pays for the outages that it does not relieve, or for a circuit that does.
        relieving = np.where(outages @ (1 - self._unrelieved) > 0, dearer, np.inf)
        one_more = np.minimum.accumulate(relieving[:, ::-1], axis=1)[:, ::-1]
        bounds = own[:, None] + dearer + later_gains
        bounds += np.minimum(outages @ self._unrelieved, one_more)
        rows, genes = np.nonzero(bounds < min(self._proof.ceiling, self._forgotten))
        children = np.empty(len(rows), _NODE)
        children["parent"], children["gene"] = first + rows, genes
        return np.maximum(bounds[rows, genes], floors[rows]), children

    def _wave(self, bounds: np.ndarray, rest: float) -> list[tuple[np.ndarray, np.ndarray]]:
        """Visit the last nodes of `_visited`, whose `bounds` rise. Other nodes start at `rest`."""
        first, done, born = len(self._visited) - len(bounds), 0, []
        size = max(self._scope.grid.buses**2, len(self._scope.price))
        while done < len(bounds) and not self._proof.closed():
            self._proof.check()
            began, some = working_seconds(), bounds[done : done + self._step]
            born.append(self._visit(first + done, some))
            done += len(some)
            rest = min(rest, born[-1][0].min(initial=math.inf))
            self._proof.prove(min(rest, *bounds[done : done + 1], self._forgotten))
            # Batches that fit the processor's cache, and keep the clock in view.
            fitting = 0.2 * len(some) / max(working_seconds() - began, 1e-6)
            self._step = int(max(min(fitting, 300_000 / size), 1))
        return born

    def run(self) -> None:
        """Raise the proof's bound until it closes, unless the budget raises `Stop` first."""
        bounds, waiting = np.array([-math.inf]), np.array([(-1, 0)], _NODE)
        widest = 1 + _MOST_WAITING // max(len(self._corridors), 100)
        while len(bounds) and not self._proof.closed():
            count = min(len(bounds), max(len(self._visited) // 16, 64), widest)
            taken = np.argpartition(bounds, count - 1)[:count]
            taken = taken[np.argsort(bounds[taken])]
            self._visited = np.concatenate([self._visited, waiting[taken]])
            left = bounds < self._proof.ceiling
            left[taken] = False
            born = self._wave(bounds[taken], bounds[left].min(initial=math.inf))
            parts = zip((bounds[left], waiting[left]), *born, strict=True)
            bounds, waiting = map(np.concatenate, parts)
            if len(bounds) > _MOST_WAITING:
                kept = _MOST_WAITING * 3 // 4
                self._forgotten = float(np.partition(bounds, kept)[kept])
                waiting = waiting[bounds < self._forgotten]
                bounds = bounds[bounds < self._forgotten]
        if not len(bounds):
            self._proof.prove(self._forgotten)
