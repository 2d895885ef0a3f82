"""Build what saves more in generation and load shed than it costs, over a year of hours."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np

from tnep.case.curves import WHOLE_YEARS
from tnep.case.idle import Idle
from tnep.errors import InputError, doubt
from tnep.models.economic import findings, report
from tnep.models.economic.foresight import Foresight
from tnep.models.economic.omissions import omissions
from tnep.models.economic.supply import build_market
from tnep.network import beyond_rounding
from tnep.network.optimal import OptimalFlow
from tnep.problems.facets import Facets
from tnep.problems.model import Effort, Model, affordable
from tnep.problems.outcome import Outcome
from tnep.problems.terms import Constraint, Term, construction

_SEARCH_SECONDS = {False: 8, True: 40}
"""By whether N-1 is asked for, which calls for more circuits."""


class Year(NamedTuple):
    """A row for each plan."""

    generation: np.ndarray
    shedding: np.ndarray
    overload_mw: np.ndarray
    """In the worst hour. Only phase shifters and angle limits can force one."""


class Economic(Model):
    aim = "least yearly cost of building, generation and load shed"
    labels: ClassVar = report.LABELS
    intact = Constraint("overload", lambda of: of.of(Economic).overload_mw, unit="MW")
    sheds = True
    reads = ("load.curve", "defaults.buses.ens_forced")

    def __init__(self, facets: Facets) -> None:
        super().__init__(facets)
        if facets.security != "none" and self.case.settings.operation.unit_outages:
            raise InputError(
                "operation.unit_outages: the economic model holds no reserve against the loss of a "
                "unit; unset it, and price that risk with reliability.eic_weight = 1"
            )
        market = build_market(self.case, facets.hours)
        self.flow = OptimalFlow(self.grid, market, secure=facets.security != "none")
        paying = market._replace(offers=market.offers[market.offers["price"] < 0])
        self.least = float(market.weight @ paying.offered_mw(slice(None)) @ paying.offers["price"])
        """Below 0 only where units pay to run."""

    def equations(self, facets: Facets) -> list[Term | Constraint]:
        """In each hour, the generation and the shedding are those of a DC optimal flow."""
        return [
            *construction(self.case),
            Term("generation", lambda of: of.of(Economic).generation, least=self.least),
            Term("shedding", lambda of: of.of(Economic).shedding, least=0),
            self.intact,
        ]

    def idle(self) -> Iterator[Idle]:
        why = "this model finds the cheapest dispatch of each hour"
        yield Idle(["operation.dispatch", "operation.schedule"], why, elsewhere=True)
        if self.flow.secure and self.case.settings.operation.recourse != "none":
            yield Idle(["operation.recourse"], "N-1 is always preventive in this model")

    def _summary(self, hours: np.ndarray) -> np.ndarray:
        weight = self.flow.market.weight
        costs = (np.einsum("pr,r->p", hours[name], weight) for name in ("generation", "shedding"))
        return np.column_stack([*costs, beyond_rounding(hours["overload_mw"].max(axis=1))])

    def fast(self, outcome: Outcome) -> Year:
        return Year(*self.flow.summed(outcome.circuits, self._summary, workers=outcome.workers).T)

    def plain(self, outcome: Outcome) -> Year:
        return Year(*self.flow.summed(outcome.circuits, self._summary, plain=True).T)

    def optimal_flow(self) -> OptimalFlow:
        return self.flow

    def effort(self) -> Effort:
        seconds = len(self.flow.market.weight) * self.flow.seconds_a_row
        most = affordable(seconds + 1e-4, _SEARCH_SECONDS[self.flow.secure])
        return Effort(0.02 + 80 * seconds, most, fast_seconds=seconds)

    def ranking(self, alone: bool) -> Foresight:
        return Foresight(self.flow, alone)

    def relaxation(self, scope: Any) -> Any:
        from tnep.models.economic.relaxation import MeanHours

        return MeanHours(scope, self.flow)

    def findings(self, outcome: Outcome) -> dict[str, Any]:
        """By the compiled path, which of equally cheap flows takes one that uses links least."""
        before = self.fast(Outcome(outcome.facets, 0 * outcome.new))
        costs = {name: float(getattr(before, name)[0]) for name in report.LABELS}
        return findings.of_plan(outcome, self.flow, costs)

    def notes(self, outcome: Outcome, findings: dict[str, Any]) -> Iterator[str]:
        yield from super().notes(outcome, findings)
        if not self.case.profiles and self.case.hours not in WHOLE_YEARS:
            yield doubt(
                f"The costs of load.curve's {self.case.hours:,.0f} hours count as a year's. Give "
                "every hour of the year, or a probability for each level."
            )
        yield from map(doubt, omissions(self.case, findings["details"]))
        ours = sum(row["cost"] for row in findings["details"]["carriers"])
        if not math.isclose(ours, theirs := outcome.of(Economic).generation[0], rel_tol=1e-5):
            yield (
                f"The tables of the year are those of a dispatch that generates for {ours:.9g}, "
                f"where the costs have {theirs:.9g}. Look for extreme or equal prices."
            )
        if self.case.settings.economics.discount_rate is None:
            yield (
                "The total adds one year of operation to the whole investment. Set "
                "economics.discount_rate and economics.life_years to compare yearly costs."
            )

    def eic_notes(self) -> Iterator[str]:
        yield "Both eic and shedding price the load that is shed with nothing out, so they overlap."

    answer = staticmethod(report.answer)
    sections = staticmethod(report.sections)
    assumptions = staticmethod(report.assumptions)
