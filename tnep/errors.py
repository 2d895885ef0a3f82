"""What tnep says when something is wrong."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_MOST_SHOWN = 50


class InputError(ValueError):
    """Bad input. Each of `problems` names a place and its mend."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        lines = [f"{len(self.problems)} problems:"]
        lines += [f"  {problem}" for problem in self.problems[:_MOST_SHOWN]]
        if len(self.problems) > _MOST_SHOWN:
            lines.append(f"  and {len(self.problems) - _MOST_SHOWN} more")
        return "\n".join(lines)


@contextmanager
def gathering(problems: list[str]) -> Iterator[None]:
    """Add an `InputError` raised inside to `problems`, to be reported with the rest."""
    try:
        yield
    except InputError as error:
        problems += error.problems


class TnepWarning(UserWarning):
    """Something was dropped, corrected or doubted, and the work went on."""


def warn(message: str) -> None:
    warnings.warn(message, TnepWarning, stacklevel=3)


def suggest(word: str, known: Iterable[str]) -> str:
    """The mend for an unknown name: the nearest known one, or else the choices."""
    names = list(known)
    if near := get_close_matches(word, names, n=1):
        return f"did you mean '{near[0]}'?"
    return "choose from " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
