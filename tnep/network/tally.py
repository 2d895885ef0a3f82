"""How many linear programs this process has solved, by any solver and in any thread."""

import weakref
from typing import Any

import numpy as np

from tnep.compiled import record

_open: dict[int, Any] = {}
_closed = [0]


def count_lps(count: int = 1) -> None:
    _closed[0] += count


def _close(key: int) -> None:
    count_lps(int(_open.pop(key)["lps"]))


def counting(kind: np.dtype, owner: np.ndarray) -> Any:
    """A record in whose field `lps` one thread's kernels count, for as long as `owner` lives."""
    _open[id(owner)] = counter = record(kind)
    weakref.finalize(owner, _close, id(owner))
    return counter


def lps_solved() -> int:
    while True:  # The garbage collector may close a counter at any moment.
        closed = _closed[0]
        total = closed + sum(int(counter["lps"]) for counter in list(_open.values()))
        if closed == _closed[0]:
            return total
