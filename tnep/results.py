"""The base of every typed result, and its stored form."""

import json
import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import wraps
from pathlib import Path
from typing import Any, ClassVar, ParamSpec, Self, TypeVar

from tnep._version import __version__
from tnep.errors import InputError, listening
from tnep.output import RESULT, Folder

FORMAT = 2
"""That of a result is that of its case."""
NO_OUTAGE_DATA = "There is no outage data, so nothing can fail and reliability cannot be judged."
"""The one warning that goes before the answer, which it overturns."""
BY_PLACE = "Growth differs by place"
"""How the note begins that qualifies the rates of growth."""


@dataclass(frozen=True, kw_only=True)
class Result:
    """Plain data only (no arrays, no NaN), and all that its report needs."""

    kind: ClassVar[str]

    case: str
    settings: dict[str, Any] = field(default_factory=dict, repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)
    """Each way in which the case differs from its source, or the run from what was asked."""

    def to_dict(self) -> dict[str, Any]:
        version = self.settings.get("format", 1)
        return {"format": version, "kind": self.kind, "tnep": __version__, **asdict(self)}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"

    @classmethod
    def from_dict(cls, stored: dict[str, Any], place: str = "result") -> Self:
        from pydantic import TypeAdapter, ValidationError

        try:
            return TypeAdapter(cls).validate_python(stored)
        except ValidationError as error:
            first = error.errors()[0]
            key = ".".join(map(str, first["loc"]))
            raise InputError(
                f"{place}, key {key}: {first['msg']}; the file is damaged, so save it again"
            ) from None


P = ParamSpec("P")
R = TypeVar("R", bound=Result)


def with_warnings(call: Callable[P, R]) -> Callable[P, R]:
    """For each public call: what is warned of while it runs goes into its result."""

    @wraps(call)
    def listened(*args: P.args, **options: P.kwargs) -> R:
        with listening() as heard:
            result = call(*args, **options)
        return replace(result, warnings=tuple(dict.fromkeys((*heard, *result.warnings))))

    return listened


def read_stored(path: str | Path) -> dict[str, Any]:
    """The JSON of a saved result, given its file or its folder, with its format checked."""
    file = Path(path, Folder(path).result or RESULT) if os.path.isdir(path) else Path(path)
    try:
        stored = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}; name a result saved with --out") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}: not JSON ({error}); name a result saved with --out") from None
    if not isinstance(stored, dict) or not isinstance(stored.get("format"), int):
        raise InputError(f"{file}: not a tnep result; name a result saved with --out")
    if stored["format"] > FORMAT:
        raise InputError(f"{file}: format {stored['format']} is from a later tnep; upgrade tnep")
    return stored
