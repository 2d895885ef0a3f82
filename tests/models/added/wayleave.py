"""A corridor that has no line yet costs as much again to open as its first circuit."""

from typing import ClassVar

import numpy as np

from tnep.problems.model import Model
from tnep.problems.terms import SERVED, Term, construction
from tnep.rendering.document import Column, Table


class Wayleave(Model):
    aim = "least cost of circuits and of new rights of way, with all load served"
    labels: ClassVar = {"wayleaves": "Rights of way"}

    def equations(self, facets):
        return [
            *construction(self.case),
            Term("wayleaves", lambda of: self.fees(of).sum(axis=1), least=0),
            SERVED,
        ]

    def fees(self, outcome):
        """A row for each plan, and a column for each corridor."""
        fee = self.case.corridors.get("cost", 0.0) * self.case.settings.economics.annuity
        return fee * (outcome.new > 0) * (self.grid.existing == 0)

    def findings(self, outcome):
        fees, names = self.fees(outcome)[0], self.case.corridor_names
        paid = {names[row]: float(fees[row]) for row in np.flatnonzero(fees)}
        return super().findings(outcome) | {"details": {"wayleaves": paid}}

    @staticmethod
    def works(result):
        columns = [Column("corridor", "Corridor"), Column("fee", "Fee")]
        rows = list(result.details["wayleaves"].items())
        yield Table("wayleaves", "Rights of way to obtain", columns, rows)
