"""Expansion, replacement and upkeep, priced together with the outages that they leave."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from tnep.case.idle import OUTAGE_DATA, Idle
from tnep.case.plans import corridor_rows
from tnep.errors import doubt
from tnep.models.maintenance import curves, plain, report
from tnep.models.maintenance.fast import FastEvaluator
from tnep.models.maintenance.fleet import replaced
from tnep.models.maintenance.system import Operation, build_system
from tnep.network.guesses import Prices
from tnep.network.neighbours import Neighbours
from tnep.problems.facets import Facets
from tnep.problems.genes import Genes
from tnep.problems.model import Effort, Model
from tnep.problems.outcome import Outcome
from tnep.problems.terms import Constraint, Term, construction
from tnep.reliability.system.components import Variant

_OF_OUTAGES = "operation.recourse", "operation.outages", "operation.shedding"
_SHED_SHARE = 0.4
"""Scales the guess at outage costs, which counts twice a MW that relieves two lines."""


def _summed_over_lines(name: str) -> Term:
    """One of `curves.costs`, with each line at its k."""
    place = curves.TERMS.index(name)
    return Term(name, lambda of: of.operation.terms[:, place], least=0)


class Maintenance(Model):
    aim = "least cost of building, losses, upkeep and outages, with no overload"
    labels: ClassVar = report.LABELS
    capital = (*Model.capital, "replacement")
    intact = Constraint("overload", lambda of: of.operation.violation_mw, unit="MW")
    fixed_dispatch = ages_lines = True
    hourly = False
    reads = (*_OF_OUTAGES, "losses.*", "maintenance.*", *OUTAGE_DATA)

    def __init__(self, facets: Facets) -> None:
        super().__init__(facets)
        self.grid = facets.network
        self.system = build_system(self.case, self.grid, self.limits)
        self._fast, self.genes = FastEvaluator(self.grid, self.system), self._coefficients()
        settings, table, worn = self.case.settings, self.case.corridors, replaced(self.case)
        renewal = float(table["replacement_cost"][worn] @ table["existing"][worn])
        self.renewal = renewal * settings.economics.annuity
        self.loss_price = 8760 * settings.losses.factor * settings.losses.price_per_mwh
        """The yearly cost of a MW lost at the peak."""

    def equations(self, facets: Facets) -> list[Term | Constraint]:
        """Eq 1."""
        return [
            *construction(self.case),
            Term("replacement", lambda _: self.renewal, least=self.renewal),
            Term("losses", lambda of: self.loss_price * of.operation.losses_mw, least=0),
            _summed_over_lines("maintenance"),
            _summed_over_lines("preventive_repair"),
            _summed_over_lines("corrective_repair"),
            _summed_over_lines("transient_shedding"),
            _summed_over_lines("forced_ens"),
            _summed_over_lines("planned_ens"),
            self.intact,
        ]

    def _coefficients(self) -> Genes:
        """A k for each group of the fleet. Only the mixed encoding has the search choose them."""
        rules, fleet = self.case.settings.maintenance, self.system.fleet
        group, rows = self.system.old_group, corridor_rows(self.case)
        return Genes(
            names=[self.case.corridor_names[corridor] for corridor in fleet.corridor],
            lower=np.ones(len(fleet)),
            upper=fleet.k_high,
            searched=(fleet.k_high > 1) & (rules.encoding == "mixed"),
            columns={name: group[row] for name, row in rows.items() if group[row] >= 0},
            noun="existing line",
            kept=rules.optimise,
        )

    def idle(self) -> Iterator[Idle]:
        if not self.case.settings.losses.price_per_mwh:
            yield Idle(["losses.factor"], "losses.price_per_mwh is 0")
        if not self.case.settings.maintenance.optimise:
            own = ["maintenance.line_loading", "maintenance.solver", "maintenance.encoding"]
            yield Idle(own, "maintenance.optimise is false")

    def fast(self, outcome: Outcome) -> Operation:
        found = self._fast.operate(outcome.new, outcome.k, outcome.workers)
        if self.case.settings.maintenance.solver == "slsqp":
            found.k[:] = 0 if outcome.k is None else outcome.k
            for plan, new in enumerate(outcome.new):
                plain.price_upkeep(self.system, new, found, plan)
        return found

    def plain(self, outcome: Outcome) -> Operation:
        lps = outcome.lps(self.system.limits, self.grid)
        return plain.operate(lps, self.system, outcome.new, outcome.k)

    def variant(self, outcome: Outcome, plan: int) -> Variant:
        """With the maintained and loaded rates of its lines."""
        new, fleet, found = outcome.new[plan], self.system.fleet, outcome.operation
        rho = curves.loading(fleet, found.flow_mw[plan, fleet.corridor])
        # A plan that is overloaded has had no k chosen.
        out = curves.rates(fleet, np.maximum(found.k[plan], 1), rho)
        rate, hours = np.full((2, 2, len(new)), np.nan)
        place = fleet.new.astype(int), fleet.corridor
        rate[place], hours[place] = np.maximum(out.permanent_rate, 0), out.permanent_hours
        return Variant(
            added=new, line_rate=rate[0], line_hours=hours[0], new_rate=rate[1], new_hours=hours[1]
        )

    def effort(self) -> Effort:
        outages = 1 + int(np.count_nonzero(self.grid.existing))
        return Effort(
            0.01 * outages, many_moves=True, fast_seconds=4e-8 * self.grid.buses * outages
        )

    def outage_mw(self, outcome: Outcome) -> np.ndarray:
        mw = np.zeros(outcome.new.shape)
        mw[:, self.system.fleet.corridor] = outcome.operation.at_stake[..., -1]
        return mw

    def ranking(self, alone: bool) -> Neighbours | None:
        """By construction, losses and a guess at the outages."""
        if not Neighbours.fits(self.grid):
            return None
        system, fleet, (demand, output, _, _) = self.system, self.system.fleet, self.limits
        # A line that sheds is well maintained and heavily loaded, and any bus may lose load.
        typical = np.average(system.values, axis=0, weights=np.abs(demand) + 1e-9)
        per_mw = curves.outage_cost(fleet, fleet.k_high, 0.7, typical) * _SHED_SHARE
        circuits = np.maximum(fleet.existing, 1)
        shed = np.bincount(fleet.corridor, per_mw * circuits, len(self.grid.end))
        prices = Prices(self.loss_price * system.loss_per_mw2, shed)
        return Neighbours(self.grid, output, demand, prices)

    def relaxation(self, scope: Any) -> Any:
        from tnep.models.maintenance.relaxation import LeastRunning

        renewal = sum(term.least for term in scope.problem.terms if term.name == "replacement")
        return LeastRunning(scope, self.system, self.loss_price, renewal)

    def findings(self, outcome: Outcome) -> dict[str, Any]:
        return report.rows(outcome, self.system)

    def notes(self, outcome: Outcome, findings: dict[str, Any]) -> Iterator[str]:
        if self.case.settings.economics.discount_rate is None:
            yield (
                "The total adds one year of running costs to the whole investment, as the paper "
                "does. Set economics.discount_rate and economics.life_years to compare yearly "
                "costs."
            )
        if self.case.profiles:
            yield doubt(
                "This model prices one hour: of the profiles it takes only that of the highest "
                f"load, {self.case.row_name(self.case.peak_row)}."
            )
        if outcome.operation.violation_mw[0] > 0:
            yield "Outages are not priced, since the intact network is past its limits."

    def eic_notes(self) -> Iterator[str]:
        yield "Both eic and forced_ens price the forced outages of lines, so they overlap."

    facts = staticmethod(report.facts)
    works = staticmethod(report.replacements)
    sections = staticmethod(report.schedule)
    assumptions = staticmethod(report.assumptions)
