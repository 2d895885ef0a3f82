"""The options of every call and command that judges outage states."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Self

from tnep.errors import InputError, suggest

SHARED_STATES = ("auto", "enumeration", "monte-carlo")
"""The methods that can judge several variants on the same states."""
FOR_SENSITIVITY = (*SHARED_STATES, "distinct")
METHODS = (*FOR_SENSITIVITY, "genetic", "sequential")


def _whole(value: Any, least: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def _share(value: Any) -> bool:
    return isinstance(value, Real) and 0 < float(value) < 1


@dataclass(frozen=True, kw_only=True)
class Options:
    method: str = "auto"
    tolerance: float = 0.01
    seed: int = 1
    workers: int = 1
    order: int | None = None
    threshold: float | None = None
    max_states: int | None = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any], methods: tuple[str, ...]) -> Self:
        """Those of a call's `arguments` that are options, checked."""
        options = cls(**{f.name: arguments[f.name] for f in fields(cls) if f.name in arguments})
        options._check(methods)
        return options

    def __post_init__(self) -> None:
        object.__setattr__(self, "method", str(self.method).lower())

    @property
    def truncated(self) -> bool:
        return self.order is not None or self.threshold is not None

    @property
    def partial(self) -> bool:
        """Whether only some states are summed, by design."""
        return self.truncated or self.method in ("distinct", "genetic")

    def _check(self, methods: tuple[str, ...]) -> None:
        problems = []
        if self.method not in methods:
            problems.append(
                f"method: no '{self.method}' here; {suggest(str(self.method), methods)}"
            )
        for name, example in (("tolerance", "0.01 for 1 %"), ("threshold", "1e-9")):
            value = getattr(self, name)
            if not _share(value) and (value is not None or name == "tolerance"):
                problems.append(f"{name}: {value!r} is not between 0 and 1; write it as {example}")
        for name, least in (("seed", 0), ("workers", 1), ("order", 0), ("max_states", 100)):
            value = getattr(self, name)
            if not _whole(value, least) and (value is not None or name in ("seed", "workers")):
                problems.append(f"{name}: {value!r} will not do; give a whole number from {least}")
        if self.order is not None and self.threshold is not None:
            problems.append("enumeration stops at an order or at a threshold; give one of the two")
        if self.truncated and self.method not in ("auto", "enumeration"):
            problems.append("an order or a threshold is for enumeration; drop it or the method")
        if problems:
            raise InputError(*problems)
