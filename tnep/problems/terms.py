"""Terms and constraints, and those that models share."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from tnep.case import Case
from tnep.errors import InputError
from tnep.network import beyond_rounding
from tnep.problems.outcome import Outcome

Measure = Callable[[Outcome], ArrayLike]


@dataclass(frozen=True, eq=False)
class Term:
    """A named part of the cost. `cost` returns one number for each plan of an `Outcome`."""

    name: str
    cost: Measure
    _: KW_ONLY
    least: float | None = None
    """A cost that no plan goes below, if one is known. Searches and bounds use it."""
    per_circuit: np.ndarray | None = field(default=None, repr=False)
    """Set by `linear`."""

    @classmethod
    def linear(cls, name: str, per_circuit: ArrayLike) -> Self:
        """A price for each new circuit, by corridor. The MILP can take such a term."""
        prices = np.asarray(per_circuit, dtype=float)
        # Not `@`: BLAS sums a row differently as the batch changes.
        return cls(name, lambda of: np.einsum("pc,c->p", of.new, prices), per_circuit=prices)


@dataclass(frozen=True, eq=False)
class Constraint:
    """`violation` returns, for each plan, how far it is from meeting this; 0 or less meets it."""

    name: str
    violation: Measure
    _: KW_ONLY
    unit: str = ""


def measure(name: str, function: Measure, outcome: Outcome) -> np.ndarray:
    """A term's or a constraint's values, checked."""
    values = np.asarray(function(outcome), dtype=float)
    if values.shape not in ((), (len(outcome),)) or not np.isfinite(values).all():
        gave = f"shape {values.shape}" if np.isfinite(values).all() else "NaN or infinity"
        raise InputError(
            f"'{name}' gave {gave} for {len(outcome)} plans; "
            "return one finite number for each row of outcome.new"
        )
    return np.broadcast_to(values, len(outcome))


def construction(case: Case) -> list[Term]:
    table = case.corridors
    cost = table.need("cost", "a new circuit needs a price", table["max_new"] > 0)
    yearly, substation = cost * case.settings.economics.annuity, table["kind"] == "substation"
    return [
        Term.linear("lines", yearly * ~substation),
        Term.linear("substations", yearly * substation),
    ]


SERVED = Constraint("load_shed", lambda of: beyond_rounding(of.shortfall.intact_mw), unit="MW")
SECURE = Constraint(
    "n-1", lambda of: beyond_rounding(of.shortfall.outage_mw).sum(axis=1), unit="MW"
)
