"""All that the rest of tnep may ask of a planning model. The models are in `tnep/models/`."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from tnep.case.idle import Idle
from tnep.network import TOLERANCE_MW
from tnep.network.guesses import Prices
from tnep.network.neighbours import Neighbours
from tnep.network.optimal import OptimalFlow
from tnep.network.security import Security
from tnep.problems.evaluation import Evaluation
from tnep.problems.facets import Facets
from tnep.problems.genes import Genes
from tnep.problems.least_outputs import least_output_notes
from tnep.problems.outcome import Outcome
from tnep.problems.rows import shedding_rows
from tnep.problems.terms import SERVED, Constraint, Term
from tnep.reliability.system.components import Variant
from tnep.rendering.document import Chart, Table


class Ranking(Protocol):
    def rank(
        self,
        circuits: np.ndarray,
        removed: np.ndarray,
        added: np.ndarray,
        building: np.ndarray,
        ceiling: float,
        count: int,
    ) -> np.ndarray:
        """A key for each move, as `Neighbours` gives them: infinite for one not worth trying."""


class Effort(NamedTuple):
    """What an evaluation costs. It is guessed from sizes, since a clock would not repeat."""

    plain_seconds: float
    most_evaluations: int | None = None
    """For a search that is given no budget."""
    many_moves: bool = False
    """Whether a local search does best to price all its moves at once, and to walk on uphill."""
    fast_seconds: float = 0.0


def affordable(seconds_a_plan: float, seconds: float = 30) -> int:
    """The evaluations of a search that is to take about that long."""
    return max(int(seconds / (seconds_a_plan or 1e-6)), 100)


class Aspect:
    """What a model has in common with anything that is added to one, as reliability is."""

    reads: ClassVar[tuple[str, ...]] = ()
    """Settings that it reads, and that would otherwise be warned of as idle."""
    bound_note: ClassVar[str] = ""
    front_note: ClassVar[str] = ""

    def __init__(self, facets: Facets) -> None:
        self.case, self.grid = facets.case, facets.grid

    def effort(self) -> Effort:
        return Effort(0.0)

    def idle(self) -> Iterable[Idle]:
        """Settings of its own that do nothing in this case."""
        return ()

    def findings(self, outcome: Outcome) -> dict[str, Any]:
        """Fields of the `Evaluation` of one plan. Any that it has no field for go in `details`."""
        return {}

    def notes(self, outcome: Outcome, findings: dict[str, Any]) -> Iterable[str]:
        return ()


class Model(Aspect):
    """A model needs an `aim` and its `equations`. The rest suits one that must serve its load."""

    aim: ClassVar[str]
    labels: ClassVar[Mapping[str, str]] = {}
    """What reports call its terms."""
    capital: ClassVar[tuple[str, ...]] = ("lines", "substations")
    """The terms that the objective `investment` sums."""
    intact: ClassVar[Constraint] = SERVED
    """What it asks of the intact network."""
    fixed_dispatch: ClassVar[bool] = False
    """Whether the units must give their dispatched output, and not just stay below it."""
    sheds: ClassVar[bool] = False
    """Whether it finds its own dispatch and sheds load at a price. N-1 is then its own to heed."""
    hourly: ClassVar[bool] = True
    """Whether it judges every row of the profiles, and not just that of the highest load."""
    ages_lines: ClassVar[bool] = False
    """Whether a line's outage rates follow from its age and upkeep."""
    eic_weight: ClassVar[float] = 0.0
    """Where the case sets none."""
    genes = Genes()

    def __init__(self, facets: Facets) -> None:
        super().__init__(facets)
        self.facets, self.limits = facets, facets.limits

    def equations(self, facets: Facets) -> list[Term | Constraint]:
        raise NotImplementedError

    # Evaluation. A term reads the answer as `outcome.of(type(self))`.

    def fast(self, outcome: Outcome) -> Any:
        return outcome.shortfall

    def plain(self, outcome: Outcome) -> Any:
        """The twin that checks `fast`, and prices the plan that is reported."""
        return self.fast(outcome)

    def __call__(self, outcome: Outcome) -> Any:
        return self.plain(outcome) if outcome.plain else self.fast(outcome)

    def findings(self, outcome: Outcome) -> dict[str, Any]:
        return shedding_rows(outcome)

    def notes(self, outcome: Outcome, findings: dict[str, Any]) -> Iterable[str]:
        if self.sheds:
            return
        yield from least_output_notes(outcome)
        if not self.facets.adequacy.confirms_all:
            yield "HiGHS confirmed the outages in the peak hour and in their worst hours only."

    def variant(self, outcome: Outcome, plan: int) -> Variant:
        """A plan as the reliability indices see it."""
        return Variant(added=outcome.new[plan])

    def eic_notes(self) -> Iterable[str]:
        if self.case.settings.economics.discount_rate is None:
            yield (
                "The total adds one year of interruptions to the whole investment. Set "
                "economics.discount_rate and economics.life_years to compare yearly costs."
            )

    # Reasons.

    def optimal_flow(self) -> OptimalFlow | None:
        """What finds its dispatch, if it `sheds`."""
        return None

    def outage_mw(self, outcome: Outcome) -> np.ndarray:
        """By plan and corridor, what the loss of one circuit sheds at the peak."""
        return Security(self.facets.network, self.limits, True).fast(outcome.circuits).outage_mw

    # Search and bounds.

    def effort(self) -> Effort:
        adequacy, outages = self.facets.adequacy, self.facets.security != "none"
        plain = 0.01 * (1 + outages * int(np.count_nonzero(self.grid.existing)))
        fast = adequacy.seconds_a_plan
        if adequacy.rows == 1:
            return Effort(plain, fast_seconds=fast)
        return Effort(plain + 80 * fast, affordable(fast), fast_seconds=fast)

    def ranking(self, alone: bool) -> Ranking | None:
        """What ranks a plan's moves; with none, their construction cost does.

        `alone` says that nothing but linear terms has been added to the model.
        Overloads can be foreseen where the units have nothing to spare, and so one dispatch.
        """
        demand, output, _, _ = self.limits
        foreseeable = self.facets.adequacy.rows == 1 and Neighbours.fits(self.grid)
        if abs(output.sum() - demand.sum()) > TOLERANCE_MW or not foreseeable:
            return None
        return Neighbours(self.grid, output, demand, Prices(*np.zeros((2, len(self.grid.start)))))

    def relaxation(self, scope: Any) -> Any:
        """A `Relaxation` of its terms that are not linear. Others count at their `least`."""
        return None

    # The report, which has only the stored result.

    @staticmethod
    def answer(result: Evaluation) -> Iterable[str]:
        """Sentences to follow the verdict."""
        return ()

    @staticmethod
    def facts(result: Evaluation) -> Iterable[tuple[str, str]]:
        return ()

    @staticmethod
    def works(result: Evaluation) -> Iterable[Table | Chart]:
        """What is to be done, beside building circuits."""
        return ()

    @staticmethod
    def sections(result: Evaluation) -> Iterable[Table | Chart]:
        return ()

    @staticmethod
    def assumptions(result: Evaluation) -> Iterable[tuple[str, str]]:
        if result.settings["operation"]["security"] == "none" and not result.reliability:
            yield "Security", "the intact network only; no outage is tested"
