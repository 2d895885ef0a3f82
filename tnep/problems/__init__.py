"""A problem is a list of cost terms and constraints over one shared evaluation of a plan."""

from tnep.problems.make import make_problem
from tnep.problems.outcome import Outcome
from tnep.problems.problem import Problem, Scores
from tnep.problems.terms import Constraint, Term

__all__ = ["Constraint", "Outcome", "Problem", "Scores", "Term", "make_problem"]
