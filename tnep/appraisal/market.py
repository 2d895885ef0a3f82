"""The reliability of the units that a pool commits (Dalabeeh and Al-Hajbi, section 3.2)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from tnep.appraisal.contract import Dispatch, dispatch_contract
from tnep.appraisal.files import names_case, open_appraisal
from tnep.appraisal.offers import MarketFile, Offer, in_bid_order, offers_of
from tnep.case import Case, LoadCurve, Settings, load_case
from tnep.case.curves import load_curve
from tnep.case.idle import warn_of_idle
from tnep.case.load import CaseLike
from tnep.case.strict import Overrides
from tnep.errors import InputError, doubt, warn
from tnep.network import Grid
from tnep.reliability.system.outage_table import outage_table
from tnep.results import NO_OUTAGE_DATA, Result, with_warnings

_TOLERANCE_MW = 1e-9


@dataclass(frozen=True, kw_only=True)
class Periods:
    """One entry for each hour, or for each step of a stepped load."""

    hours: tuple[float, ...] = ()
    demand_mw: tuple[float, ...] = ()
    units: tuple[int, ...] = ()
    """How many are committed, from the front of `offers`."""
    committed_mw: tuple[float, ...] = ()
    price_per_mwh: tuple[float | None, ...] = ()
    """The bid at which supply meets demand."""
    lolp: tuple[float, ...] = ()
    epns_mw: tuple[float, ...] = ()


@dataclass(frozen=True, kw_only=True)
class MarketResult(Result):
    """`lole` (h) and `eens` (MWh) are sums over `hours`; None where only a contract was given."""

    kind: ClassVar[str] = "market"

    money: str
    reserve: float
    hour: int | None = None
    hours: float = 0.0
    lole: float | None = None
    eens: float | None = None
    hours_short_of_reserve: float = 0.0
    committed: tuple[str, ...] = ()
    """At the highest demand: those under a contract, then the rest in bid order."""
    committed_mw: float = 0.0
    contract: Dispatch | None = None
    offers: tuple[dict[str, Any], ...] = field(repr=False)
    periods: Periods = field(default=Periods(), repr=False)
    horizon: dict[str, float] | None = field(default=None, repr=False)
    """That of the case, if there is one."""


def _units_to_cover(sizes_mw: Sequence[float], need_mw: np.ndarray) -> np.ndarray:
    """The fewest leading units that add up to each need; one more than there are if none do."""
    return np.searchsorted(np.cumsum([0, *sizes_mw]), need_mw - _TOLERANCE_MW)


def _prices(
    offers: Sequence[Offer], sold_mw: Mapping[str, float], demand_mw: np.ndarray
) -> tuple[float | None, ...]:
    """The bid at which what is not yet sold meets the demand that the contracts leave."""
    pool = in_bid_order(offers, None)
    spare = [offer.p_max_mw - sold_mw.get(offer.name, 0) for offer in pool]
    bids = [None, *(offer.bid_per_mwh for offer in pool), None]
    return tuple(bids[n] for n in _units_to_cover(spare, demand_mw - sum(sold_mw.values())))


def commit(
    offers: Sequence[Offer],
    demand_mw: np.ndarray,
    hours: np.ndarray,
    reserve: float,
    sold_mw: Mapping[str, float],
) -> Periods:
    """Commit in order up to demand plus reserve, and read the committed units' outage table.

    The leading units, which have `sold_mw` under a contract, are committed in every hour.
    """
    size = [offer.p_max_mw for offer in offers]
    outage = np.array([offer.forced_outage_rate or 0 for offer in offers])
    count = np.clip(_units_to_cover(size, demand_mw * (1 + reserve)), len(sold_mw), len(offers))
    lolp, epns = np.zeros((2, len(demand_mw)))
    for units in np.unique(count):
        table, alike = outage_table(np.array(size[:units]), outage[:units]), count == units
        lolp[alike], epns[alike] = table.risk(demand_mw[alike])
    return Periods(
        hours=tuple(hours.tolist()),
        demand_mw=tuple(demand_mw.tolist()),
        units=tuple(count.tolist()),
        committed_mw=tuple(np.cumsum([0.0, *size])[count].tolist()),
        price_per_mwh=_prices(offers, sold_mw, demand_mw),
        lolp=tuple(lolp.tolist()),
        epns_mw=tuple(epns.tolist()),
    )


def _demand(
    file: MarketFile, case: Case | None, folder: Path | None, hour: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """The demand in each period, and its hours."""
    peak_mw, curve = file.load.peak_mw, case.curve if case else LoadCurve()
    if peak_mw is None and case:
        peak_mw = max(float(Grid.from_case(case).demand_mw.sum()), 0.0)
    if peak_mw is None:
        raise InputError(f"{file.name}: there is no demand; set load.peak_mw, or give --demand")
    if file.load.curve:
        curve = load_curve(file.load.curve, folder or (case.folder if case else None))
    if hour is None:
        levels, hours = curve.steps()
        return peak_mw * levels, hours
    if curve.kind != "hourly":
        raise InputError("hour: the load is not hourly; set load.curve=rts79, or give --demand")
    if hour not in range(1, len(curve.load_pu) + 1):
        raise InputError(f"hour: {hour} is not in the load curve; give 1 to {len(curve.load_pu)}")
    return np.array([peak_mw * curve.load_pu[int(hour) - 1]]), np.ones(1)


@with_warnings
def clear_market(
    source: CaseLike,
    *,
    hour: int | None = None,
    demand_mw: float | None = None,
    units: str | Iterable[str | int] | None = None,
    overrides: Overrides = (),
) -> MarketResult:
    """LOLE and EENS of the units committed in bid order, and the best dispatch of a contract.

    With both a load and a contract, the market is hybrid: the contract is part of the load, and its
    units are committed first.

    `source` is a market file, a mapping with its keys, or a case. The whole load curve is run
    unless one `hour` (from 1) or one hour's `demand_mw` is given. `units` are those that take part.
    """
    if hour is not None and demand_mw is not None:
        raise InputError("an hour has its own demand; give the hour or the demand, not both")
    if demand_mw is not None and not 0 <= demand_mw <= 1e9:
        raise InputError(f"demand: {demand_mw} MW cannot be; give a number from 0 to 1e9")
    given: Any = source
    if names_case(source, "market"):
        whole = load_case(source)
        given = {"name": whole.name, "case": whole}
    file, case, folder = open_appraisal(MarketFile, given, "market", overrides)
    case = case and case.only_at_peak("A market")
    offers = in_bid_order(offers_of(case) if case else file.units, units)
    contract = dispatch_contract(file.contract, offers) if file.contract else None
    sold_mw = {offer.name: offer.p_max_mw for offer in offers if offer.must_run}
    sold_mw |= {name: mw for name, mw in (contract.output_mw if contract else {}).items() if mw}
    offers.sort(key=lambda offer: (not offer.must_run, offer.name not in sold_mw))
    notes = list(case.notes) if case else []
    if case:
        warn_of_idle(case, "market")
    pool: dict[str, Any] = {}
    if not file.contract or case or file.load.peak_mw or (hour, demand_mw) != (None, None):
        if demand_mw is None:
            demand, hours = _demand(file, case, folder, hour)
        else:
            demand, hours = np.array([float(demand_mw)]), np.ones(1)
        periods = commit(offers, demand, hours, file.reserve, sold_mw)
        short = demand * (1 + file.reserve) > sum(o.p_max_mw for o in offers) + _TOLERANCE_MW
        if contract and (low := float(hours @ (demand < contract.demand_mw - _TOLERANCE_MW))):
            warn(
                f"The demand includes the contract's {contract.demand_mw:g} MW, but is below that "
                f"for {low:,.6g} h; if the contract comes on top, add it to the load"
            )
        pool = {
            "hours": round(float(hours.sum()), 6),
            "lole": float(hours @ periods.lolp),
            "eens": float(hours @ periods.epns_mw),
            "hours_short_of_reserve": round(float(hours @ short), 6),
            "committed": tuple(offer.name for offer in offers[: max(periods.units)]),
            "committed_mw": max(periods.committed_mw),
            "periods": periods,
        }
        if never := sum(offer.forced_outage_rate is None for offer in offers):
            notes.append(
                doubt(f"Units with no forced_outage_rate never fail: {never} of {len(offers)}.")
            )
        if never == len(offers):
            notes.append(doubt(NO_OUTAGE_DATA))
        if case and offers[0].bid_per_mwh is None:
            notes.append(doubt("Not every unit has a cost_c1, so they are committed in row order."))
    elif file.model_fields_set & {"reserve", "load"}:
        warn("reserve and load.curve change nothing: there is no pool without load.peak_mw")
    return MarketResult(
        case=file.name,
        settings=file.model_dump(mode="json", exclude_defaults=True, exclude={"units"}),
        notes=tuple(notes),
        money=file.money or (case.settings if case else Settings()).money,
        reserve=file.reserve,
        hour=None if hour is None else int(hour),
        contract=contract,
        offers=tuple(offer.model_dump() for offer in offers),
        horizon=case.settings.horizon.rates if case else None,
        **pool,
    )
