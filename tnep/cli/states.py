"""The flags of the commands that judge outage states: the fields of `Options`, declared once."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from tnep.cli.common import SeedOpt, WorkersOpt
from tnep.reliability.options import Options


def _flag(kind: Any, metavar: str | None, text: str) -> Any:
    return Annotated[kind, typer.Option(metavar=metavar, help=text)]


def judging_states(methods: tuple[str, ...], *but: str) -> Callable[[Any], Any]:
    """Gives a command the flags as `**options`, before its other keyword-only parameters."""
    flags = {
        "method": _flag(str, None, f"{', '.join(methods[:-1])} or {methods[-1]}."),
        "tolerance": _flag(float, "REL", "The relative standard error to aim at."),
        "order": _flag(int | None, "N", "Enumerate the states with up to N outages."),
        "threshold": _flag(float | None, "P", "Enumerate the states at least this likely."),
        "max_states": _flag(int | None, "N", "Stop after N states; by default, a minute's worth."),
        "seed": SeedOpt,
        "workers": WorkersOpt,
    }

    def give(command: Any) -> Any:
        *own, _ = inspect.signature(command).parameters.values()
        by_name = inspect.Parameter.KEYWORD_ONLY
        usual = vars(Options()) | {"workers": None}
        added = [
            inspect.Parameter(name, by_name, default=usual[name], annotation=flag)
            for name, flag in flags.items()
            if name not in but
        ]
        command.__signature__ = inspect.Signature(sorted([*added, *own], key=lambda one: one.kind))
        return command

    return give
