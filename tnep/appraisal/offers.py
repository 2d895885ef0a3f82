"""The keys of a market file, and the units that it offers."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from tnep.appraisal.files import Appraisal, Entry
from tnep.case import Case
from tnep.errors import InputError, suggest


class Offer(Entry):
    name: str = Field(min_length=1)
    owner: str = ""
    p_max_mw: float = Field(ge=0, le=1e7)
    forced_outage_rate: float | None = Field(default=None, ge=0, le=1)
    bid_per_mwh: float | None = Field(default=None, ge=-1e15, le=1e15)
    must_run: bool = False
    """Under a contract of its own, it runs before every other unit, whatever its bid."""


class Demand(Entry):
    peak_mw: float | None = Field(default=None, gt=0, le=1e9)
    curve: str | None = None


class Contract(Entry):
    demand_mw: float = Field(gt=0)
    price_per_mwh: float = Field(ge=-1e15, le=1e15)
    owner: str | None = None


class MarketFile(Appraisal):
    money: str | None = None
    reserve: float = Field(default=0.1, ge=0, le=1)
    units: tuple[Offer, ...] = ()
    load: Demand = Demand()
    contract: Contract | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if bool(self.units) == (self.case is not None):
            raise ValueError("give either units or a case to take them from")
        if self.settings and self.case is None:
            raise ValueError(f"'{min(self.settings)}' is a case's setting; name a case or drop it")
        for name, count in Counter(unit.name for unit in self.units).items():
            if count > 1:
                raise ValueError(f"{count} units are named '{name}'; rename all but one")
        silent = [unit.name for unit in self.units if unit.bid_per_mwh is None]
        if 0 < len(silent) < len(self.units):
            raise ValueError(f"unit '{silent[0]}' has no bid_per_mwh; give one to all or to none")
        return self


def offers_of(case: Case) -> list[Offer]:
    """A case's units, named by row. Each bids its mean marginal cost, c1 + c2 * p_max."""
    units = case.grown.generators
    bids = units["cost_c1"] + units.get("cost_c2", 0.0) * units["p_max_mw"]
    return [
        Offer(
            name=str(n + 1),
            owner=unit.get("owner", ""),
            p_max_mw=unit["p_max_mw"],
            forced_outage_rate=unit.get("forced_outage_rate"),
            bid_per_mwh=None if np.isnan(bids).any() else float(bids[n]),
        )
        for n, unit in enumerate(units.records())
    ]


def in_bid_order(offers: Sequence[Offer], names: str | Iterable[str | int] | None) -> list[Offer]:
    """The units that take part, cheapest first. Ties, and units without bids, keep their order."""
    if names is not None:
        listed = names.split(",") if isinstance(names, str) else names
        wanted = {str(name).strip() for name in listed} - {""}
        known = [offer.name for offer in offers]
        if unknown := sorted(wanted - set(known)):
            raise InputError(*(f"units: no unit '{n}'; {suggest(n, known)}" for n in unknown))
        if not wanted:
            raise InputError(f"units: none is named; {suggest('', known)}")
        offers = [offer for offer in offers if offer.name in wanted]
    return sorted(offers, key=lambda offer: offer.bid_per_mwh or 0)
