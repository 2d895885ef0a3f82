"""Build what is worth its cost in interruptions saved (after Dalabeeh and Al-Hajbi)."""

from tnep.problems.facets import Facets
from tnep.problems.model import Model
from tnep.problems.reliability import priced
from tnep.problems.terms import SERVED, Constraint, Term, construction


class Reliability(Model):
    aim = "least yearly investment plus expected interruption cost"
    eic_weight = 1.0

    def equations(self, facets: Facets) -> list[Term | Constraint]:
        return [*construction(self.case), *priced(facets, "eic"), SERVED]
