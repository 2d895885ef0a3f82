"""The output that serves a bilateral contract at the greatest profit."""

from collections.abc import Sequence
from dataclasses import dataclass

from tnep.appraisal.offers import Contract, Offer
from tnep.errors import InputError, suggest


@dataclass(frozen=True, kw_only=True)
class Dispatch:
    owner: str | None
    demand_mw: float
    price_per_mwh: float
    profit_per_hour: float
    output_mw: dict[str, float]
    profit_per_mwh: dict[str, float]


def dispatch_contract(contract: Contract, offers: Sequence[Offer]) -> Dispatch:
    """Maximise sum((price - bid) * p) with sum(p) = demand and 0 <= p <= p_max (Dalabeeh and
    Al-Hajbi, Table 13). With its one row, this LP is solved by filling `offers` in bid order."""
    free = [offer for offer in offers if not offer.must_run]
    own = [offer for offer in free if contract.owner in (None, offer.owner)]
    if not own:
        owners = sorted({offer.owner for offer in offers} - {""})
        mend = suggest(str(contract.owner), owners) if owners else "give the units an owner"
        raise InputError(f"contract.owner: '{contract.owner}' has no unit taking part; {mend}")
    capacity = sum(offer.p_max_mw for offer in own)
    if contract.demand_mw > capacity + 1e-9:
        raise InputError(
            f"contract.demand_mw: {contract.demand_mw:g} MW is more than the units' "
            f"{capacity:g} MW; lower it"
        )
    output, profit, left = {}, {}, contract.demand_mw
    for offer in own:
        if offer.bid_per_mwh is None:
            raise InputError(
                "contract: it needs each unit's running cost; add bid_per_mwh, or cost_c1 in a case"
            )
        profit[offer.name] = contract.price_per_mwh - offer.bid_per_mwh
        output[offer.name] = min(left, offer.p_max_mw)
        left -= output[offer.name]
    return Dispatch(
        **contract.model_dump(),
        profit_per_hour=sum(profit[name] * mw for name, mw in output.items()),
        output_mw=output,
        profit_per_mwh=profit,
    )
