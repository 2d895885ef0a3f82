"""How far the long loops have come, for a progress bar to read from its own thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(eq=False)
class Count:
    what: str
    total: int
    done: int = 0


counts: list[Count] = []
"""The outermost first."""


@contextmanager
def counter(what: str, total: int) -> Iterator[Count]:
    counts.append(count := Count(what, total))
    try:
        yield count
    finally:
        counts.remove(count)


def one_by_one(items: list[int], what: str) -> Iterator[int]:
    with counter(what, len(items)) as count:
        for count.done, item in enumerate(items):
            yield item
