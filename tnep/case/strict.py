"""Checked settings from TOML and the command line: every key known, every value in range."""

import copy
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from tnep.errors import InputError, suggest

Overrides = Mapping[str, Any] | Iterable[str]


def _spelt(word: Any, known: Iterable[Any]) -> Any:
    """The one of `known` that `word` is, but for letter case and stray spaces; else `word`."""
    names = [name for name in known if isinstance(name, str)]
    if not isinstance(word, str) or word in names:
        return word
    return next((name for name in names if name.lower() == word.strip().lower()), word)


def _meant(key: str, value: Any, annotation: Any) -> Any:
    kinds = (annotation, *get_args(annotation))
    if annotation in (int, float, int | None, float | None):
        if isinstance(value, bool):
            raise ValueError(f"{key} is a number, not true or false")
        if type(None) in kinds and _spelt(value, ["none"]) == "none":
            return None
    return _spelt(value, (w for k in kinds if get_origin(k) is Literal for w in get_args(k)))


class Strict(BaseModel):
    """Immutable, and an unknown key is an error. Keys and keywords may be in any letter case."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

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
            tidy[key] = _meant(key, value, fields[key].annotation) if key in fields else value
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


def _parse_override(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise InputError(f"'{text}' is not KEY=VALUE; write it as in horizon.years=10")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key, value


def override(data: Mapping[str, Any], overrides: Overrides) -> dict[str, Any]:
    """A copy of nested `data` with dotted keys, or `key=value` strings, written into it."""
    if isinstance(overrides, str):
        overrides = [overrides]
    pairs = overrides.items() if isinstance(overrides, Mapping) else map(_parse_override, overrides)
    merged = copy.deepcopy(dict(data))
    for key, value in pairs:
        *sections, last = str(key).split(".")
        table = merged
        for name in sections:
            section = _spelt(name, table)
            if table.get(section) is None:
                table[section] = {}
            table = table[section]
            if not isinstance(table, dict):
                raise InputError(f"'{key}': '{section}' is a value, not a section; set it alone")
        last = _spelt(last, table)
        if isinstance(value, Mapping):
            before = table.get(last)
            value = override(before if isinstance(before, dict) else {}, value)
        table[last] = value
    return merged
