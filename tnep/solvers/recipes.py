"""Recipes: TOML files that name an algorithm, its parts and their settings."""

import hashlib
import inspect
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import BaseModel, Field

from tnep.case.strict import Overrides, Strict, check, format_version, override
from tnep.case.text import read_toml
from tnep.errors import InputError, meant, suggest
from tnep.files import find_toml
from tnep.search.loop import Algorithm
from tnep.solvers.own_code import Code
from tnep.solvers.parts import PARTS

_NOT_SETTINGS = ("format", "description", "stop")


class StopRule(Strict):
    """When a run ends if it is given no budget of evaluations or seconds."""

    generations: int | None = Field(default=None, ge=1)
    patience: int | None = Field(default=None, ge=1)
    stall: int | None = Field(default=None, ge=1)
    stall_per_gene: int = Field(default=0, ge=0)
    agreed: int | None = Field(default=None, ge=1)
    work: float | None = Field(default=None, gt=0)
    evaluations: int | None = Field(default=None, ge=1)

    def limits(self, genes: int, stages: int = 1) -> dict[str, Any]:
        """The fields of a `Budget`."""
        stall = max(stages * (self.stall or 0), self.stall_per_gene * genes) or None
        work = self.work and stages * self.work
        return self.model_dump(exclude={"stall_per_gene", "work"}) | {
            "stall": stall,
            "lp_work": work,
        }


def _uses(table: Mapping[str, Any]) -> Iterator[str]:
    """The import paths in a recipe, wherever it may have one."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _uses(value)
        elif key in ("use", "heuristic", *PARTS) and ":" in str(value):
            yield from [] if str(value).endswith(".toml") else [str(value).rpartition(":")[0]]


def stands_alone(source: str) -> bool:
    """Whether an import path names a file, and not a module inside a package."""
    return source.endswith(".py") or "." not in source


@dataclass(frozen=True)
class Recipe:
    name: str
    data: dict[str, Any]
    folder: Path = Path()
    """Where a `file.py:Name` is looked for, before the current folder."""
    sent: Path | None = None
    """A zip file of the modules that it imports, in place of those on this machine."""

    def _file(self, source: str) -> Path:
        """The file of an import path; for a module, the file that it would be beside the recipe."""
        name = source if source.endswith(".py") else source.replace(".", "/") + ".py"
        return self.folder / name if (self.folder / name).is_file() else Path(name)

    @property
    def files(self) -> dict[str, Path]:
        """The user's Python files that the recipe names."""
        sources = _uses(self.data)
        return {source: self._file(source) for source in sources if self._file(source).is_file()}

    @cached_property
    def code(self) -> Code:
        """What those files, and the modules that it names, import."""
        if self.sent:
            return Code.unpacked(self.sent)
        files, sources = self.files, list(_uses(self.data))
        modules = [source for source in sources if not (source in files and stands_alone(source))]
        roots = [files[s].parents[s.count(".")] for s in modules if s in files]
        alone = [file for source, file in files.items() if stands_alone(source)]
        folder = roots[0] if roots else self.folder
        return (
            Code.of(alone, [m for m in modules if not m.endswith(".py")], folder)
            if sources
            else Code()
        )

    @property
    def digest(self) -> str:
        data = {key: value for key, value in self.data.items() if key != "description"}
        digest = hashlib.sha256(json.dumps(data, sort_keys=True, default=str).encode())
        for file in self.files.values():
            digest.update(file.read_bytes())
        named = {file.absolute() for file in self.files.values()}
        for name, checksum in self.code.checksums.items():
            digest.update(f"{name} {checksum}".encode() * (self.code.modules[name] not in named))
        digest.update(self.sent.name.encode() if self.sent else b"")
        if (inner := str(self.data.get("heuristic"))).endswith(".toml") and Path(inner).is_file():
            own = load_recipe(inner)  # One that names itself is refused later.
            digest.update(replace(own, data=own.data | {"heuristic": None}).digest.encode())
        return digest.hexdigest()

    def _module(self, source: str) -> ModuleType:
        self.code.use()
        if source.endswith(".py") or (source in self.files and stands_alone(source)):
            return self.code.module_at(self._file(source))
        return import_module(source)

    def _find(self, role: str, use: str, place: str) -> Any:
        known = PARTS.get(role, {})
        use = use if ":" in use else meant(use, known)
        source, colon, name = known.get(use, use).rpartition(":")
        if not colon:
            mend = f"{suggest(use, known)} " if known else ""
            raise InputError(f"{place}: no {role} '{use}'; {mend}(your own is file.py:Name)")
        try:
            module = import_module(source) if use in known else self._module(source)
        except Exception as error:
            raise InputError(
                f"{place}: cannot import '{source}' ({type(error).__name__}: {error}); mend it, "
                "or put the file beside the recipe"
            ) from error
        if not callable(getattr(module, name, None)):
            names = [n for n, v in vars(module).items() if callable(v) and n[0] != "_"]
            raise InputError(f"{place}: '{source}' has no '{name}'; {suggest(name, names)}")
        return getattr(module, name)

    def _build(self, role: str, table: Mapping[str, Any]) -> Any:
        place = f"recipe {self.name}" + ("" if role == "algorithm" else f", [{role}]")
        if not isinstance(table.get("use"), str):
            raise InputError(f'{place}: say which {role}, as in use = "NAME"')
        if table["use"].lower() == "none" and role != "algorithm":
            return None
        maker, settings = self._find(role, table["use"], place), {}
        for key, value in table.items():
            value = {"use": value} if key in PARTS and isinstance(value, str) else value
            if key != "use" and not (role == "algorithm" and key in _NOT_SETTINGS):
                is_part = isinstance(value, Mapping) and ("use" in value or key in PARTS)
                settings[key] = self._build(key, value) if is_part else value
        if isinstance(maker, type) and issubclass(maker, BaseModel):
            return check(maker, settings, place)
        try:
            if isinstance(maker, type):
                return maker(**settings)
            inspect.signature(maker).bind_partial(**settings)
        except TypeError as error:
            raise InputError(f"{place}: {table['use']}: {error}; mend its settings") from None
        return partial(maker, **settings)

    def build(self) -> tuple[Algorithm, StopRule]:
        """The algorithm, with every part and setting checked, and its default stop."""
        rule = check(StopRule, self.data.get("stop", {}), f"recipe {self.name}, [stop]")
        return self._build("algorithm", self.data), rule


def _with_params(data: dict[str, Any], params: Overrides) -> dict[str, Any]:
    """A part that is swapped for another leaves its settings behind."""
    params = params if isinstance(params, Mapping | str) else list(params)
    data = dict(data)
    for role, change in override({}, params).items():
        before = data.get(role)
        if isinstance(before, str) and isinstance(change, dict) and role in PARTS:
            before = data[role] = {"use": before}
        swapped = isinstance(change, dict) and isinstance(before, dict) and "use" in change
        if swapped and change["use"] != data[role].get("use"):
            del data[role]
    return override(data, params)


def load_recipe(source: str | Path | Recipe, params: Overrides = ()) -> Recipe:
    """A built-in recipe, a recipe file or an algorithm's import path, with `params` changed."""
    if isinstance(source, Recipe):
        return replace(source, data=_with_params(source.data, params))
    data: dict[str, Any]
    if ":" in str(source) and not str(source).endswith(".toml"):
        name, data, folder = str(source).rpartition(":")[2], {"use": str(source)}, Path()
    else:
        file = find_toml(source, "operators", "recipe")
        name, data, folder = file.stem, read_toml(file), file.parent
        try:
            data |= {key: format_version(data[key]) for key in data.keys() & {"format"}}
        except ValueError as error:
            raise InputError(f"{file}: {error}") from None
    return Recipe(name, _with_params(data, params), folder)
