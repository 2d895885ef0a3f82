"""The two tracks on which algorithms are compared, and who may enter them."""

from typing import Literal, get_args

from tnep.errors import InputError
from tnep.operators.part import prepare
from tnep.problems import Problem
from tnep.search import Budget
from tnep.search.blackbox import veiled_problem
from tnep.search.loop import UNCOUNTED, Algorithm

Track = Literal["black", "grey"]
GREY_BUDGET = "the grey track counts what evaluations miss, so give a budget of work or of time"


def admit(algorithm: Algorithm, problem: Problem, track: Track | None, budget: Budget) -> None:
    """Raise `InputError` unless the algorithm can take the problem under these rules."""
    if track not in (None, *get_args(Track)):
        raise InputError(f"track = {track!r}: choose black or grey")
    if track == "grey" and (budget.evaluations or not budget.given):
        raise InputError(GREY_BUDGET)
    if budget.work and getattr(algorithm, "uncounted", False):
        raise InputError(UNCOUNTED)
    prepare(algorithm, veiled_problem(problem) if track == "black" else problem)
