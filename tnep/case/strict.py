"""Checked settings from TOML and the command line: every key known, every value in range."""

import copy
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from tnep.case.cells import visible
from tnep.case.text import check_depth
from tnep.errors import InputError, suggest, warn

Overrides = Mapping[str, Any] | Iterable[str]
FORMAT = 1
"""Of the files that users write, such as recipes and studies. Cases have gone on to a later one."""


def _spelt(word: Any, known: Iterable[Any]) -> Any:
    """The one of `known` that `word` is, but for letter case and stray spaces; else `word`."""
    names = [name for name in known if isinstance(name, str)]
    if not isinstance(word, str) or word in names:
        return word
    return next((name for name in names if name.lower() == word.strip().lower()), word)


def format_version(value: Any, latest: int = FORMAT) -> int:
    """The version that a file's `format` gives, as a number or as text, if this tnep reads it."""
    version = re.fullmatch(r"(\d{1,9})(\.0*)?", str(value).strip())
    if not version or not int(version[1]):
        raise ValueError(f"format = {value!r} is no version; write format = {latest}")
    if int(version[1]) > latest:
        raise ValueError(f"this tnep reads format {latest}; upgrade tnep for a later one")
    return int(version[1])


def _meant(key: str, value: Any, annotation: Any, latest: int) -> Any:
    kinds = (annotation, *get_args(annotation))
    if key == "format":
        return format_version(value, latest)
    if annotation in (int, float, int | None, float | None):
        if isinstance(value, bool):
            raise ValueError(f"{key} is a number, not true or false")
        if type(None) in kinds and _spelt(value, ["none"]) == "none":
            return None
    return _spelt(value, (w for k in kinds if get_origin(k) is Literal for w in get_args(k)))


class Strict(BaseModel):
    """Immutable, and an unknown key is an error. Keys and keywords may be in any letter case."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    latest_format: ClassVar[int] = FORMAT

    @model_validator(mode="before")
    @classmethod
    def _any_letter_case(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        fields, tidy = cls.model_fields, {}
        for given, value in data.items():
            key = _spelt(given, fields)
            if key in tidy:
                raise ValueError(f"'{key}' is given twice; remove one")
            kind = fields[key].annotation if key in fields else None
            tidy[key] = _meant(key, value, kind, cls.latest_format) if kind else value
        return tidy


S = TypeVar("S", bound=BaseModel)


def known_keys(model: type[BaseModel], prefix: str = "") -> list[str]:
    keys = []
    for name, field in model.model_fields.items():
        keys.append(prefix + name)
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                keys += known_keys(kind, f"{prefix}{name}.")
    return keys


def _unknown_key(model: type[BaseModel], path: list[str], value: Any) -> str:
    while isinstance(value, dict) and value:
        name, value = next(iter(value.items()))
        path = [*path, name]
    key, keys = ".".join(path), known_keys(model)
    misplaced = [known for known in keys if known.endswith(f".{path[-1]}")]
    return f"unknown key '{key}': {suggest(misplaced[0] if len(misplaced) == 1 else key, keys)}"


def check(model: type[S], data: Mapping[str, Any], place: str) -> S:
    """Build `model` from `data`, or raise one error that lists all that is wrong."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problems = []
        for item in error.errors():
            key = ".".join(str(p + 1 if isinstance(p, int) else p) for p in item["loc"])
            message = item["msg"].removeprefix("Value error, ").replace("Input should", "should")
            if item["type"] == "extra_forbidden":
                path = [part for part in item["loc"] if isinstance(part, str)]
                message = _unknown_key(model, path, item["input"])
            elif item["type"] == "missing":
                message = f"'{key}' is missing; add it"
            elif item["type"] == "model_type" and not key:
                message = "this is a section; set one of its keys"
            elif item["type"] == "model_type":
                message = f"'{key}' is a section; set one of its keys, as {key}.KEY"
            elif item["type"] == "callable_type":
                message = f"'{key}' must name a part, as in {key}.use = \"NAME\""
            elif item["type"] == "float_parsing":
                message = f"{key} = {item['input']!r}: not a number; write one as in 0.04"
            elif key and not isinstance(item["input"], dict):
                message = f"{key} = {item['input']!r}: {message}"
            elif key:
                message = f"{key}: {message}"
            problems.append(f"{place}: {message}")
        raise InputError(*problems) from None


def dotted(data: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value of nested `data` by its whole key, as `horizon.years`."""
    for key, value in data.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _holds_text(model: type[BaseModel], key: str) -> bool:
    first, _, rest = key.partition(".")
    field = model.model_fields.get(_spelt(first, model.model_fields))
    kind = field.annotation if field else None
    if rest and isinstance(kind, type) and issubclass(kind, BaseModel):
        return _holds_text(kind, rest)
    return not rest and kind in (str, str | None)


def _parse_override(text: str, models: Iterable[type[BaseModel]]) -> tuple[str, Any]:
    key, equals, written = (part.strip() for part in visible(text).partition("="))
    if not equals or not key:
        raise InputError(f"'{text}' is not KEY=VALUE; write it as in horizon.years=10")
    try:
        ((_, value),) = tomllib.loads(f"value = {written}").items()
    except (ValueError, RecursionError):
        return key, written
    textual = any(_holds_text(model, key) for model in models)
    return key, written if textual and not isinstance(value, str) else value


def pairs_of(overrides: Overrides, *models: type[BaseModel]) -> list[tuple[str, Any]]:
    """Keys and values. What `models` hold as text stays as written, so 1.10 is not 1.1."""
    if isinstance(overrides, Mapping):
        pairs = [(str(key), value) for key, value in overrides.items()]
    else:
        texts = [overrides] if isinstance(overrides, str) else overrides
        pairs = [_parse_override(text, models) for text in texts]
    for key, value in pairs:
        check_depth({key: value}, f"'{key[:40]}'")
    return pairs


def given_twice(pairs: Iterable[tuple[str, Any]]) -> list[str]:
    """The keys that have two different values, in whatever letter case or nesting."""
    first: dict[str, Any] = {}
    leaves = (leaf for key, value in pairs for leaf in dotted({key: value}))
    twice = (k for k, v in leaves if str(first.setdefault(k.lower(), v)) != str(v))
    return list(dict.fromkeys(twice))


def _write_into(data: dict[str, Any], key: str, value: Any) -> None:
    *sections, last = key.split(".")
    for name in sections:
        section = _spelt(name, data)
        if data.get(section) is None:
            data[section] = {}
        data = data[section]
        if not isinstance(data, dict):
            raise InputError(f"'{key}': '{section}' is a value, not a section; set it alone")
    last = _spelt(last, data)
    if not isinstance(value, Mapping):
        data[last] = value
        return
    if not isinstance(data.get(last), dict):
        data[last] = {}
    for inner, item in value.items():
        _write_into(data[last], str(inner), item)


def override(
    data: Mapping[str, Any], overrides: Overrides, *models: type[BaseModel]
) -> dict[str, Any]:
    """A copy of nested `data` with dotted keys, or `key=value` strings, written into it."""
    merged, pairs = copy.deepcopy(dict(data)), pairs_of(overrides, *models)
    for key in given_twice(pairs):
        warn(f"'{key}' is given twice, and the last one counts")
    for key, value in pairs:
        _write_into(merged, key, value)
    return merged
