"""numba behind one door: the `kernel` decorator, its disk cache, and threads.

numba's own cache misses an edit to a callee in another file. Here a kernel's cache folder is
named by a digest of its file and of the kernel files it imports from, so it cannot go stale.
"""

import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from platformdirs import user_cache_dir

F = TypeVar("F", bound=Callable[..., Any])

_digests: dict[str, str] = {}


@cache
def _cache_root() -> Path | None:
    root = Path(os.environ.get("TNEP_CACHE_DIR") or user_cache_dir("tnep"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return None
    return root


def _digest(function: Callable[..., Any]) -> str:
    module = function.__module__
    if module not in _digests:
        used = {getattr(value, "__module__", None) for value in function.__globals__.values()}
        digest = hashlib.sha256(Path(function.__code__.co_filename).read_bytes())
        for name in sorted(used & _digests.keys(), key=str):
            digest.update(_digests[str(name)].encode())
        _digests[module] = digest.hexdigest()[:16]
    return _digests[module]


def _compile(function: F, **options: Any) -> F:
    root, digest = _cache_root(), _digest(function)
    compile_it = numba.njit(cache=root is not None, nogil=True, error_model="numpy", **options)
    config: Any = numba.config
    before = config.CACHE_DIR
    config.CACHE_DIR = str(root / digest) if root else before
    try:
        return cast(F, compile_it(function))
    finally:
        config.CACHE_DIR = before


def kernel(function: F) -> F:
    """Compile on first call, without the GIL. Import other kernels with `from ... import`."""
    return _compile(function)


def lean_kernel(function: F) -> F:
    """A `kernel` that makes no arrays, and so counts no references.

    The counts are atomic: on arrays that threads share they cost more than the arithmetic.
    """
    return _compile(function, _nrt=False, no_cfunc_wrapper=True)


def loose_kernel(function: F) -> F:
    """A `lean_kernel` whose sums may be reordered, so that they run in vector registers."""
    loose = {"reassoc", "contract", "nsz", "nnan"}
    return _compile(function, _nrt=False, no_cfunc_wrapper=True, fastmath=loose)


class _SayCompiling(event.Listener):
    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__ in _digests:
            self.said = True
            then = (
                "later runs skip this"
                if _cache_root()
                else "set TNEP_CACHE_DIR to a writable folder to keep the result"
            )
            print(f"tnep: compiling for this machine; {then}", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


class _TimeCompiling(event.Listener):
    depth, since, seconds = 0, 0.0, 0.0

    def on_start(self, started: Any) -> None:
        self.depth += 1
        if self.depth == 1:
            self.since = time.perf_counter()

    def on_end(self, ended: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.seconds += time.perf_counter() - self.since


_compiling = _TimeCompiling()
event.register("numba:compile", _SayCompiling())
event.register("numba:compiler_lock", _compiling)


def compiling() -> bool:
    return _compiling.depth > 0


def working_seconds() -> float:
    """A clock that stands still while kernels are compiled or loaded."""
    return (_compiling.since if _compiling.depth else time.perf_counter()) - _compiling.seconds


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, thread_name_prefix="tnep")


def spread(work: Callable[[int, int, int], object], count: int, workers: int) -> None:
    """Call `work(worker, start, stop)` on even shares of `range(count)`, a thread each.

    An item's result must not depend on its share: then workers change nothing but the time.
    """
    workers = min(workers, count)
    if workers <= 1:
        work(0, 0, count)
        return
    cuts = [count * share // workers for share in range(workers + 1)]
    pool = _pool(workers - 1)
    others = [pool.submit(work, w, cuts[w], cuts[w + 1]) for w in range(1, workers)]
    try:
        work(0, 0, cuts[1])
    finally:
        for other in others:
            other.result()
