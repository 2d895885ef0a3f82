"""The settings under `horizon`: the years in which a plan must hold, and the growth until then."""

import math
import re
from itertools import pairwise
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from tnep.case.strict import Strict
from tnep.errors import warn

STAGING = {"stages", "stage_weights"}
_MOST_YEARS, _MOST_STAGES = 200, 50


def _listed(given: Any) -> list[float]:
    """A list of numbers, which a cell or `--set` gives as text or as one number."""
    if isinstance(given, str):
        given = [] if given.strip().lower() == "none" else re.findall(r"[^\s,;\[\]]+", given)
    items = [] if given is None else [*given] if hasattr(given, "__iter__") else [given]
    try:
        numbers = [math.nan if isinstance(item, bool) else float(item) for item in items]
    except (TypeError, ValueError, OverflowError):
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)):
        raise ValueError("not a list of numbers; write one as in [3, 7, 12]")
    return numbers


class Horizon(Strict):
    years: float = Field(default=0, ge=0, le=_MOST_YEARS)
    load_growth: float = Field(default=0, gt=-1, le=1)
    generation_growth: float = Field(default=0, gt=-1, le=1)
    stages: list[int] = Field(default_factory=list)
    stage_weights: list[float] = Field(default_factory=list)

    @field_validator("stages", mode="before")
    @classmethod
    def _rising_years(cls, given: Any) -> list[int]:
        years = _listed(given)
        if not all(year.is_integer() and 0 <= year <= _MOST_YEARS for year in years):
            raise ValueError(f"give whole years from 0 to {_MOST_YEARS}, counted from today")
        if any(one >= later for one, later in pairwise(years)):
            mend = sorted(set(map(int, years)))
            raise ValueError(f"the stages are out of order; list each year once, rising: {mend}")
        if len(years) > _MOST_STAGES:
            raise ValueError(f"over the limit of {_MOST_STAGES} stages; merge some")
        return [*map(int, years)]

    @field_validator("stage_weights", mode="before")
    @classmethod
    def _above_zero(cls, given: Any) -> list[float]:
        weights = _listed(given)
        if not all(1e-9 <= weight <= 1e9 for weight in weights):
            raise ValueError("each is the worth today of money spent then; give numbers above 0")
        if any(one < later for one, later in pairwise(weights)):
            raise ValueError("money spent later is worth no more; list them from the first stage")
        if (most := max(weights, default=0)) > 1:
            warn(
                f"horizon.stage_weights: a weight of {most:g} makes money worth more than today, "
                "and all present values grow by it; for 73 %, write 0.73"
            )
        return weights

    @model_validator(mode="after")
    def _ends_at_the_last_stage(self) -> Self:
        if self.stage_weights and len(self.stage_weights) != len(self.stages):
            raise ValueError(
                f"stage_weights has {len(self.stage_weights)} figures and stages has "
                f"{len(self.stages)}; give one for each stage, or set stage_weights = []"
            )
        if self.stages and self.years != (last := self.stages[-1]):
            if self.years:
                warn(
                    f"horizon.years = {self.years:g} is not used, since the last stage is year "
                    f"{last}; to look at one stage, use --year"
                )
            self.__dict__["years"] = float(last)
        return self

    @property
    def checked(self) -> list[float]:
        """The years in which the network is judged."""
        return [*self.stages] or [self.years]

    def no_stage(self, year: object) -> str:
        """For a message."""
        if self.stages:
            return f"year {year} is no stage (they are {', '.join(map(str, self.stages))})"
        return f"the case has no stages, and year {year} is not its horizon, {self.years:g}"

    @property
    def rates(self) -> dict[str, float]:
        return self.model_dump(exclude=STAGING)

    @property
    def load_scale(self) -> float:
        return (1 + self.load_growth) ** self.years

    @property
    def generation_scale(self) -> float:
        return (1 + self.generation_growth) ** self.years
