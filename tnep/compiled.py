"""numba behind one door: the decorators of kernels, its disk cache, and threads.

numba's own cache misses a change to a callee or a constant in another file. Here a kernel's cache
folder is named by a digest of its file and of all that the file imports from tnep.
"""

import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import compiler, event, types
from numba.core.imputils import lower_builtin
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from platformdirs import user_cache_dir

F = TypeVar("F", bound=Callable[..., Any])

_digests: dict[str, str] = {}
_LEAN: dict[str, Any] = {
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": False,
}


@cache
def _cache_root() -> Path | None:
    root = Path(os.environ.get("TNEP_CACHE_DIR") or user_cache_dir("tnep"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return None
    return root


def _baked_in(value: Any, seen: set[str]) -> Iterator[bytes]:
    """What of a global can end up in compiled code: a constant's value, or our own source."""
    home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    if isinstance(value, np.ndarray):
        yield repr((value.dtype, value.shape)).encode() + value.tobytes()
    elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | None):
        yield repr(value).encode()
    elif isinstance(value, tuple):
        yield from (part for item in value for part in _baked_in(item, seen))
    elif isinstance(home, str) and home in _digests:
        yield _digests[home].encode()
    elif isinstance(home, str) and home.startswith("tnep.") and home not in seen:
        seen.add(home)
        yield Path(str(sys.modules[home].__file__)).read_bytes()
        if isinstance(value, ModuleType):
            yield from _baked_in_globals(vars(value), seen)


def _baked_in_globals(names: dict[str, Any], seen: set[str]) -> Iterator[bytes]:
    for name, value in names.items():
        if not name.startswith("__"):
            yield from (name.encode() + part for part in _baked_in(value, seen))


def _digest(function: Callable[..., Any]) -> str:
    """Taken at a file's first kernel. What it defines after that follows from what came before."""
    module = function.__module__
    if module not in _digests:
        digest = hashlib.sha256(Path(function.__code__.co_filename).read_bytes())
        for part in _baked_in_globals(function.__globals__, {module}):
            digest.update(part)
        _digests[module] = digest.hexdigest()[:16]
    return _digests[module]


def _load_without_compiler(store: Any) -> None:
    """numba sets up its whole compiler before it reads the disk, a tenth of a short run.

    A kernel needs none of that, since it counts no references. Compiling sets it up by itself.
    """

    def load(signature: Any, context: Any) -> Any:
        with store._guard_against_spurious_io_errors():
            return store._load_overload(signature, context)

    if hasattr(store, "_load_overload") and hasattr(store, "_guard_against_spurious_io_errors"):
        store.load_overload = load


@contextmanager
def cached_under(digest: str) -> Iterator[None]:
    """numba keeps the functions that are defined inside in a folder of that name."""
    config: Any = numba.config
    root, before = _cache_root(), config.CACHE_DIR
    config.CACHE_DIR = str(root / digest) if root else before
    try:
        yield
    finally:
        config.CACHE_DIR = before


def kernel(function: F) -> F:
    """What Python calls: compiled on first call, kept on disk, and run without the GIL.

    It makes no arrays, and so counts no references. The counts are atomic: on arrays that threads
    share they cost more than the arithmetic. Import other kernels with `from ... import`.
    """
    with cached_under(_digest(function)):
        dispatcher = numba.njit(cache=_cache_root() is not None, nogil=True, **_LEAN)(function)
    _load_without_compiler(dispatcher._cache)
    return cast(F, dispatcher)


def _for_kernels(function: F, **options: Any) -> F:
    """Let kernels call `function`. It becomes machine code only as a part of each `kernel`.

    numba would optimise and assemble it on its own, and again inside every caller above it, which
    makes the first run three times as long.
    """
    _digest(function)

    @cache
    def lowered(args: tuple) -> Any:
        flags: Any = compiler.Flags()
        target = cpu_target.target_context
        wanted = _LEAN | options | {"nopython": True, "no_cpython_wrapper": True}
        cpu_target.options.parse_as_flags(flags, wanted)
        flags.no_compile, library = True, target.codegen().create_library(function.__name__)
        library._optimize_final_module = lambda: None
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)
        typing = cpu_target.typing_context
        return compiler.compile_extra(typing, target, function, args, None, flags, {}, library)

    class Typing(AbstractTemplate):
        key = function

        def generic(self, args: tuple, _: dict) -> Any:
            return lowered(tuple(map(types.unliteral, args))).signature

    def call(context: Any, builder: Any, signature: Any, args: tuple) -> Any:
        found = lowered(signature.args)
        context.add_linking_libs([found.library])
        return context.call_internal(builder, found.fndesc, found.signature, args)

    infer_global(function, types.Function(Typing))
    lower_builtin(function, types.VarArg(types.Any))(call)
    return function


def inner_kernel(function: F) -> F:
    """One that only kernels call. Python can call `kernel(function)`."""
    return _for_kernels(function)


def inline_kernel(function: F) -> F:
    """An `inner_kernel` so short that handing it a `Network` would cost more than it does."""
    return _for_kernels(function, forceinline=True)


def loose_kernel(function: F) -> F:
    """An `inner_kernel` whose sums may be reordered, so that they run in vector registers."""
    return _for_kernels(function, fastmath={"reassoc", "contract", "nsz", "nnan"})


@inline_kernel
def uniform(holder: Any) -> float:
    """Between 0 and 1, by Knuth's linear congruence on the record's field `random`."""
    holder.random = holder.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return ((holder.random >> np.uint64(12)) + 0.5) / 2.0**52


def fields(**kinds: type) -> np.dtype:
    """The type of a record array, whose items a kernel reads by name: `lines[place].start`."""
    return np.dtype(list(kinds.items()), align=True)


def record(kind: np.dtype) -> Any:
    """One record that kernels may write. It is padded, so that threads share no cache line."""
    return np.zeros(17, kind)[8]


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
            with suppress(OSError):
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
