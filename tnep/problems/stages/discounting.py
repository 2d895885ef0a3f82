"""What money in each stage is worth today."""

from typing import NamedTuple, Self

import numpy as np

from tnep.case import Settings
from tnep.errors import InputError


class Discounting(NamedTuple):
    """The total is the sum of `weight * (capital added + span * yearly cost)` over the stages."""

    weight: np.ndarray
    span: np.ndarray
    """The worth, at its start, of one unit paid at the end of each year of the stage."""
    annuity: float
    """By which a one-year problem has multiplied its capital."""

    @classmethod
    def of(cls, settings: Settings, running: list[str]) -> Self:
        """`running` names the terms that are paid each year."""
        horizon, economics = settings.horizon, settings.economics
        mend = "set economics.discount_rate and economics.life_years"
        if (rate := economics.discount_rate) is None:
            if running:
                raise InputError(
                    f"horizon.stages: yearly costs such as '{running[0]}' need a discount rate; "
                    f"{mend}"
                )
            if not horizon.stage_weights:
                raise InputError(
                    f"horizon.stages: to weigh one stage against another needs a discount rate; "
                    f"{mend}, or give horizon.stage_weights"
                )
            return cls(np.array(horizon.stage_weights), np.ones(len(horizon.stages)), 1.0)
        years = np.array(horizon.stages, dtype=float)
        lengths = [*np.diff(years).tolist(), economics.life_years]
        span = [1 / economics.model_copy(update={"life_years": n}).annuity for n in lengths]
        weight = horizon.stage_weights or (1 + rate) ** -years
        return cls(np.array(weight), np.array(span), economics.annuity)

    @property
    def running(self) -> np.ndarray:
        """The weight of each stage's yearly terms."""
        return self.weight * self.span

    @property
    def capital(self) -> np.ndarray:
        """That of its capital terms, which count all that stands: the cost of not waiting."""
        return -np.diff(self.weight, append=0) / self.annuity
