"""The planning models by name: `NAME` is the class `Name` in the file or folder `tnep/models/NAME`.

This is the only way to a model from below, so adding one changes no other file.
"""

import pkgutil
from functools import cache
from importlib import import_module
from typing import Any

from tnep.errors import InputError

_HOME = "tnep.models"


def model_names() -> list[str]:
    return [found.name for found in pkgutil.iter_modules(import_module(_HOME).__path__)]


@cache
def model_named(name: str) -> Any:
    """A subclass of `tnep.problems.model.Model`."""
    if name not in model_names():
        raise InputError(f"model = {name!r}: this tnep has no such model; upgrade it or add one")
    return getattr(import_module(f"{_HOME}.{name}"), name.title().replace("_", ""))
