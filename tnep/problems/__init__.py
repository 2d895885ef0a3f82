"""A problem is a list of cost terms and constraints over one shared evaluation of a plan."""

from tnep.problems.models import make_problem
from tnep.problems.outcome import Outcome
from tnep.problems.problem import Constraint, Problem, Scores, Term

__all__ = ["Constraint", "Outcome", "Problem", "Scores", "Term", "make_problem"]
