"""States in order of probability, or up to a number of outages."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tnep.errors import InputError
from tnep.reliability.system.components import Fleet

_NODE = np.dtype([(name, np.int32) for name in ("parent", "group", "count", "order")])


@dataclass(frozen=True, eq=False)
class StateList:
    """A tree, likeliest first: each state is its parent with one group's count changed."""

    root: np.ndarray
    tree: np.ndarray
    probability: np.ndarray
    complete: bool

    def __len__(self) -> int:
        return len(self.probability)

    @property
    def left(self) -> float:
        return 0.0 if self.complete else max(1 - float(self.probability.sum()), 1e-15)

    def down(self, start: int, stop: int) -> np.ndarray:
        at = np.arange(start, min(stop, len(self)))
        down, rows = np.tile(self.root, (len(at), 1)), np.arange(len(at))
        while len(rows := rows[self.tree["group"][at[rows]] >= 0]):
            nodes = self.tree[at[rows]]
            down[rows, nodes["group"]], at[rows] = nodes["count"], nodes["parent"]
        return down

    def batches(self, size: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """States and their probabilities, in batches that grow to `size`."""
        start = 0
        while start < len(self):
            stop = start + int(np.clip(start, 100, size))
            yield self.down(start, stop), self.probability[start:stop]
            start = stop


def _likeliest(tree: np.ndarray, logs: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    kept = np.argsort(-logs, kind="stable")[:most]
    moved = np.zeros(len(logs), dtype=np.int32)
    moved[kept] = np.arange(len(kept))
    tree = tree[kept]
    tree["parent"] = moved[tree["parent"]]
    return tree, logs[kept]


def list_states(
    fleet: Fleet, most: int, *, order: int | None = None, threshold: float = 0.0
) -> StateList:
    """The `most` likeliest states; or all up to `order` outages, or down to `threshold`."""
    counts = np.arange(fleet.size.max(initial=0) + 1)[:, None]
    own = fleet.log_probability(np.minimum(counts, fleet.size), fleet.unavailability)
    # From the likeliest state, no child is likelier than its parent, and the tree can be pruned.
    root = own.argmax(axis=0) if order is None else np.zeros(len(fleet), dtype=int)
    at_root = own[root, np.arange(len(fleet))]
    tree, logs = np.array([(0, -1, 0, 0)], _NODE), at_root.sum(keepdims=True)
    floor, limit = np.log(threshold) if threshold else -np.inf, np.inf if order is None else order
    # Likely changes first, so that the floor rises early.
    for group in np.argsort(-fleet.size * fleet.unavailability, kind="stable"):
        known, parents = len(logs), (tree["order"], logs)
        for count in sorted(set(range(fleet.size[group] + 1)) - {root[group]}):
            step = own[count, group] - at_root[group]
            rows = np.flatnonzero((parents[1] + step >= floor) & (parents[0] + count <= limit))
            if len(rows):
                changed = np.broadcast_arrays(rows, group, count, parents[0][rows] + count)
                nodes = np.column_stack(changed).astype(np.int32).view(_NODE)[:, 0]
                tree = np.concatenate([tree, nodes])
                logs = np.r_[logs, parents[1][rows] + step]
            if len(logs) > 4 * most:
                floor = max(floor, np.partition(logs, -most)[-most])
        if len(logs) > most and (order is not None or threshold):
            raise InputError(
                f"enumeration: that is over {most:,} states; lower the order, raise the threshold "
                "or max_states, or use monte-carlo"
            )
        if len(logs) > max(1.5 * most, known):
            tree, logs = _likeliest(tree, logs, most)
            floor = np.nextafter(logs[-1], 0)
    if order is None:
        tree, logs = _likeliest(tree, logs, most)
    return StateList(root.astype(np.int16), tree, np.exp(logs), fleet.at_most(len(logs)))


def list_enumerable(fleet: Fleet, most: int) -> StateList:
    """The `most` likeliest states; or a tenth of them, if those show that it would not do."""
    few = list_states(fleet, most // 10)
    hopeless = few.left > 1e-3 and not fleet.at_most(most)
    return few if hopeless or few.complete else list_states(fleet, most)
