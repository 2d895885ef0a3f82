"""The machine's cores and memory. Work that cannot fit is refused before it is allocated."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from tnep.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def most_bytes() -> float:
    """The machine's memory, or the limit on this process or its container, as far as is known."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ImportError):
        import resource

        limits += (resource.getrlimit(of)[0] for of in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text("ascii")))
    return min(limit for limit in limits if limit > 0)


def check_memory(needed_bytes: float, what: str, mend: str) -> None:
    if needed_bytes > most_bytes():
        raise InputError(
            f"{what} would take about {needed_bytes / 1e9:,.1f} GB of memory, and there are "
            f"{most_bytes() / 1e9:,.1f} GB; {mend}"
        )


def usual_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)
