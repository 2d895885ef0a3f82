"""A search as the black-box track shows it: the shape of a genome, and scores."""

from typing import Any, NoReturn, Self, cast

from tnep.errors import InputError
from tnep.problems import Problem
from tnep.search.session import Search

_OF_A_PROBLEM = "lower upper integers stage_count plans objectives tidy room named"
_OF_A_SEARCH = (
    "rng seed best evaluations generation work resumed evaluate charge budget archive workers "
    "generations_without_gain idled by_hand aside cost_scale seconds progress check trace "
    "evaluations_without_gain"
)


class Refused(InputError):
    """An algorithm on the black-box track has asked for more than scores."""

    @classmethod
    def at(cls, what: str, search: Search | None = None) -> Self:
        """It is noted in the `search`, since the algorithm may catch it."""
        refusal = cls(
            f"{what} is refused on the black-box track, where an algorithm sees only the bounds "
            "of its genes and the scores from search.evaluate; do without it, or use the grey track"
        )
        if search:
            search.refusal = search.refusal or refusal
        return refusal


class Veiled:
    def __init__(self, thing: object, name: str, shown: str, search: Search | None) -> None:
        vars(self).update(_thing=thing, _name=name, _shown=frozenset(shown.split()), _search=search)

    def __getattr__(self, key: str) -> Any:
        if key in self._shown:
            return getattr(self._thing, key)
        if not key.startswith("_") and key in dir(self._thing):
            raise Refused.at(f"{self._name}.{key}", self._search)
        raise AttributeError(f"'{self._name}' has no attribute '{key}'")

    def __setattr__(self, key: str, value: object) -> NoReturn:
        raise Refused.at(f"Setting {self._name}.{key}", self._search)

    def __deepcopy__(self, memo: object = None) -> Self:
        return self

    __copy__ = __deepcopy__


def veiled_problem(problem: Problem, search: Search | None = None) -> Problem:
    return cast(Problem, Veiled(problem, "problem", _OF_A_PROBLEM, search))


def veiled(search: Search) -> Search:
    shown = Veiled(search, "search", _OF_A_SEARCH, search)
    problem = vars(shown)["problem"] = veiled_problem(search.problem, search)
    vars(problem).update(score=lambda genomes, **_: search.evaluate(genomes), search=shown)
    return cast(Search, shown)
