"""The classic problem: build the least that serves the load."""

from tnep.problems.facets import Facets
from tnep.problems.model import Model
from tnep.problems.terms import SERVED, Constraint, Term, construction


class Investment(Model):
    aim = "least construction cost, with all load served"

    def equations(self, facets: Facets) -> list[Term | Constraint]:
        return [*construction(self.case), SERVED]
