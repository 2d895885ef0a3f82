"""A search as the black-box track shows it: the shape of a genome, and scores."""

from typing import Any, NoReturn, Self, cast

from tnep.errors import InputError
from tnep.problems import Problem
from tnep.search.session import Search

_OF_A_PROBLEM = "lower upper integers stage_count plans objectives tidy room named"
_OF_A_SEARCH = (
    "rng seed best evaluations generation work resumed evaluate charge budget archive workers "
    "generations_without_gain idled by_hand aside cost_scale"
)


class Refused(InputError):
    """An algorithm on the black-box track has asked for more than scores."""

    @classmethod
    def at(cls, what: str) -> Self:
        return cls(
            f"{what} is refused on the black-box track, where an algorithm sees only the bounds "
            "of its genes and the scores from search.evaluate; do without it, or use the grey track"
        )


class Veiled:
    def __init__(self, thing: object, name: str, shown: str, **own: object) -> None:
        vars(self).update(own, _thing=thing, _name=name, _shown=frozenset(shown.split()))

    def __getattr__(self, key: str) -> Any:
        if key in self._shown:
            return getattr(self._thing, key)
        if not key.startswith("_") and key in dir(self._thing):
            raise Refused.at(f"{self._name}.{key}")
        raise AttributeError(f"'{self._name}' has no attribute '{key}'")

    def __setattr__(self, key: str, value: object) -> NoReturn:
        raise Refused.at(f"Setting {self._name}.{key}")

    def __deepcopy__(self, memo: object = None) -> Self:
        return self

    __copy__ = __deepcopy__


def veiled_problem(problem: Problem) -> Problem:
    return cast(Problem, Veiled(problem, "problem", _OF_A_PROBLEM))


def veiled(search: Search) -> Search:
    shown = Veiled(search, "search", _OF_A_SEARCH, problem=veiled_problem(search.problem))
    vars(shown.problem).update(score=lambda genomes, **_: search.evaluate(genomes), search=shown)
    return cast(Search, shown)
