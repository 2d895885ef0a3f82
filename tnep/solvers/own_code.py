"""A user's Python files: which of them an algorithm imports, and loading them as they are now."""

import ast
import hashlib
import importlib
import io
import os
import sys
import sysconfig
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import metadata
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec, resolve_name, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType

from tnep.compiled import cached_under
from tnep.search.turns import OwnCode

_OURS = {"tnep", "numpy", "scipy", "numba", "deap", "pymoo", "pyomo", "highspy", "pydantic"}
_PART = "_tnep_part_"
_STUB = """__file__ = {!r}
with open(__file__, "rb") as _source:
    exec(compile(_source.read(), __file__, "exec"))
"""
_FIXED = (Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1])


def checksum(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


def is_installed(file: str | Path) -> bool:
    packaged = not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)
    return packaged or any(map(Path(file).is_relative_to, _FIXED))


@cache
def _distributions() -> dict[str, list[str]]:
    return dict(metadata.packages_distributions())


def _is_published(top: str) -> bool:
    """Whether a version tells an installed package's code, as it does not of one from a folder."""
    found = [metadata.distribution(name) for name in _distributions().get(top, ())]
    local = (
        d.read_text("direct_url.json") and "conda" not in str(d.read_text("INSTALLER"))
        for d in found
    )
    return bool(found) and not any(local)


def _elsewhere(name: str, path: Sequence[str] | None = None) -> ModuleSpec | None:
    finders = (f for f in sys.meta_path if f is not _beside and hasattr(f, "find_spec"))
    return next(filter(None, (finder.find_spec(name, path) for finder in finders)), None)


def _locate(
    top: str, folders: Sequence[str], first: bool = False
) -> tuple[ModuleSpec | None, bool]:
    """And whether that is in the `folders`. A file called `random.py` there hides no library."""
    if top in sys.stdlib_module_names or top in _OURS:
        return None, False
    near, far = PathFinder.find_spec(top, folders), _elsewhere(top)
    hidden = far and near and (not near.origin or is_installed(far.origin or ""))
    return (near, True) if near and (first or not hidden) else (far, False)


class _FromSource(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        """Python's compiled copy would miss an edit that keeps the file's size and second."""
        return self.source_to_code(self.get_data(self.path), self.path)

    def exec_module(self, module: ModuleType) -> None:
        """numba's would miss any edit to a file that this one imports."""
        known = repr((self.name, self.get_data(self.path), _beside.code.checksums))
        with cached_under(hashlib.sha256(known.encode()).hexdigest()[:16]):
            super().exec_module(module)


class _Beside:
    """Python's finder of the user's modules that are now in use."""

    def __init__(self) -> None:
        self.code = Code()
        self.served: set[str] = set()
        self.seen: dict[Path, str] = {}

    def _near(self, top: str) -> ModuleSpec | None:
        if not PathFinder.find_spec(top, self.code.folders):
            return None
        spec, near = _locate(top, self.code.folders, self.code.sent)
        self.served |= {top} if near else set()
        return spec if near else None

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        spec, foreseen = self._near(name) if path is None else None, name in self.code.modules
        if not spec and (foreseen or _executed):  # A study also watches what it did not foresee.
            spec = _elsewhere(name, path)
        if spec and type(spec.loader) is SourceFileLoader:
            own = foreseen or not is_installed(spec.loader.path)
            spec.loader = _FromSource(name, spec.loader.path) if own else spec.loader
        return spec


def _imports(file: Path, package: str) -> Iterator[str]:
    """Also those inside functions. A name that is no module is passed over later."""
    with suppress(SyntaxError, ValueError):  # The import itself reports these.
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and (package or not node.level):
                with suppress(ImportError):
                    base = resolve_name("." * node.level + (node.module or ""), package)
                    yield from (f"{base}.{alias.name}" for alias in node.names)


def _files_of(name: str, spec: ModuleSpec) -> Iterator[tuple[str, Path]]:
    """Those that importing `name` runs, given the `spec` of its top package."""
    so_far, *parts = name.split(".")
    places = [*map(Path, spec.submodule_search_locations or ())]
    if spec.origin and Path(spec.origin).is_file():
        yield so_far, Path(spec.origin)
    for part in parts:
        so_far += f".{part}"
        files = (f for p in places for f in (p / part / "__init__.py", p / f"{part}.py"))
        if file := next(filter(Path.is_file, files), None):
            yield so_far, file
        places = [place / part for place in places]


@dataclass
class Code:
    folders: list[str] = field(default_factory=list)
    modules: dict[str, Path] = field(default_factory=dict)
    """The user's own, by the names that import them."""
    libraries: set[str] = field(default_factory=set)
    """The distributions of the others."""
    sent: bool = False
    """Whether its one folder is a zip file of copies."""

    @classmethod
    def of(cls, files: Iterable[Path], modules: Sequence[str], folder: Path) -> "Code":
        """What some `files` and `modules` import, by any chain. A module may be in `folder`."""
        importlib.invalidate_caches()
        folders = [*(file.absolute().parent for file in files), folder.absolute()]
        code = cls(list(dict.fromkeys(map(str, folders))))
        waiting = [*modules, *(name for file in files for name in _imports(file, ""))]
        named, located = (
            {name.partition(".")[0] for name in modules},
            dict[str, ModuleSpec | None](),
        )
        while waiting:
            if (top := (name := waiting.pop()).partition(".")[0]) not in located:
                spec = located[top] = _locate(top, code.folders)[0]
                places = [spec.origin, *(spec.submodule_search_locations or ())] if spec else []
                if any(map(is_installed, filter(None, places))) and _is_published(top):
                    code.libraries.update(_distributions()[top])
                    located[top] = spec if top in named else None
            for module, file in _files_of(name, spec) if (spec := located[top]) else ():
                if module not in code.modules:
                    code.modules[module] = file
                    package = module if file.stem == "__init__" else module.rpartition(".")[0]
                    waiting += _imports(file, package)
        for name in (name for name in modules if name.startswith("tnep.")):  # Added in a clone.
            home = ModuleSpec("tnep", None)
            home.submodule_search_locations = [str(_FIXED[1])]
            code.modules |= [*_files_of(name, home)][-1:]
        return code

    @classmethod
    def unpacked(cls, archive: Path) -> "Code":
        return cls([str(archive)], sent=True)

    @cached_property
    def checksums(self) -> dict[str, str]:
        return {name: checksum(self.modules[name]) for name in sorted(self.modules)}

    def packed(self) -> bytes:
        """A zip file from which Python can import the `modules`."""
        content, folders = io.BytesIO(), set()
        with zipfile.ZipFile(content, "w") as archive:
            for name, file in sorted(self.modules.items()):
                inside = name.replace(".", "/") + "/__init__" * (file.stem == "__init__") + ".py"
                archive.writestr(zipfile.ZipInfo(inside), file.read_bytes(), zipfile.ZIP_DEFLATED)
                folders |= {f"{folder.as_posix()}/" for folder in Path(inside).parents[:-1]}
            for folder in sorted(folders):
                archive.writestr(zipfile.ZipInfo(folder), b"")
        return content.getvalue()

    def _stale(self) -> Iterator[str]:
        """The top names of loaded modules that are not what this code would import."""
        for name, file in self.modules.items():
            loaded, now = getattr(sys.modules.get(name), "__file__", None), self.checksums[name]
            if loaded and (Path(loaded) != file or _beside.seen.get(file, now) != now):
                yield name.partition(".")[0]
            _beside.seen[file] = now
        if self.sent:
            with zipfile.ZipFile(self.folders[0]) as archive:
                yield from (Path(name).parts[0].removesuffix(".py") for name in archive.namelist())

    def use(self) -> None:
        """It stays in use until other code is, for an import inside a function."""
        if (self.folders, self.checksums) != (_beside.code.folders, _beside.code.checksums):
            if stale := {*self._stale(), *_beside.served} - _OURS:
                stale |= {name.partition(".")[0] for name in self.modules} - _OURS
            for name in [name for name in sys.modules if name.partition(".")[0] in stale]:
                del sys.modules[name]
            _beside.code, _beside.served = self, set()
        if _beside not in sys.meta_path:
            sys.meta_path.insert(0, _beside)

    def for_other_processes(self) -> OwnCode:
        """A file's module has a name of ours, by which a pool's workers ask for its functions."""
        parts = {n: m.__file__ for n, m in sys.modules.copy().items() if n.startswith(_PART)}
        stubs = {name: _STUB.format(os.path.abspath(str(file))) for name, file in parts.items()}
        return OwnCode(stubs, self.folders)

    def module_at(self, file: Path) -> ModuleType:
        known = repr((checksum(file), self.checksums, self.sent and self.folders))
        name = _PART + hashlib.sha256(known.encode()).hexdigest()[:16]
        if name not in sys.modules:
            path = os.path.abspath(file)
            spec = spec_from_file_location(name, path, loader=_FromSource(name, path))
            assert spec and spec.loader
            module = sys.modules[name] = module_from_spec(spec)
            try:
                spec.loader.exec_module(module)
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]


_beside = _Beside()
_executed: list[set[str]] = []


def _audit(event: str, details: tuple) -> None:
    if _executed and event in ("exec", "open", "subprocess.Popen", "os.system"):
        names = [getattr(details[0], "co_filename", details[0])]
        if event not in ("exec", "open"):  # A script among the words of a command.
            words = details[1] if event == "subprocess.Popen" else details[0]
            names = [*map(os.fsdecode, [words] if isinstance(words, str | bytes) else words)]
            names += " ".join(names).split()
        for name in names:
            if isinstance(name, str | os.PathLike) and os.fspath(name)[-3:] == ".py":
                _executed[-1].add(os.path.abspath(name))


@cache
def _listen() -> None:
    sys.addaudithook(_audit)


@contextmanager
def afresh(listening: bool = False) -> Iterator[set[str]]:
    """What the user's code leaves behind inside is forgotten: its modules, and changes to the path.

    Gives a set that, if it is `listening`, fills with the Python files that are run by any means.
    That slows the process a little for good.
    """
    path, loaded = sys.path[:], set(sys.modules)
    if listening:
        _listen()
    _executed.append(set())
    try:
        yield _executed[-1]
    finally:
        _executed.pop()
        sys.path[:] = path
        for name in sys.modules.keys() - loaded:
            facts = getattr(sys.modules[name], "__dict__", {})
            home = facts.get("__file__") or next(
                iter(getattr(facts.get("__path__"), "_path", ())), ""
            )
            own = name.startswith(_PART)
            if home and not str(home).endswith((".so", ".pyd")) and (own or not is_installed(home)):
                del sys.modules[name]
