"""What an optimal flow may buy in each hour: the units' output, piece by piece, and shed load."""

from typing import NamedTuple

import numpy as np

from tnep.compiled import fields
from tnep.network.dispatch import Limits

OFFER = fields(
    bus=int,
    sign=float,  # 1 puts power in at its bus, and -1 takes it out.
    price=float,
    mw=float,
    profile=int,
    start_mw=float,
    width_mw=float,
    unit=int,  # One of those that it stands for, or -1 if it sheds.
)
"""In a row it has what `mw` times its share leaves above `start_mw`, up to `width_mw`."""

_ROUNDS, _ROWS_A_GROUP, _MOST_GROUPS = 8, 200, 64


class Market(NamedTuple):
    """The rows of `Hours`, and the offers."""

    weight: np.ndarray
    shares: np.ndarray
    load_mw: np.ndarray
    fixed_mw: np.ndarray
    bus_profile: np.ndarray
    offers: np.ndarray
    price_unit: float = 1.0
    """A usual price. The LPs count in it, so that their tolerances suit money of any size."""

    def demand_mw(self, rows: int | np.ndarray | slice) -> np.ndarray:
        return self.shares[rows][..., self.bus_profile] * self.load_mw + self.fixed_mw

    def offered_mw(self, rows: int | np.ndarray | slice) -> np.ndarray:
        offers = self.offers
        there = self.shares[rows][..., offers["profile"]] * offers["mw"] - offers["start_mw"]
        return np.clip(there, 0, offers["width_mw"])

    def some(self, rows: np.ndarray, weight: np.ndarray | None = None) -> "Market":
        weight = self.weight[rows] if weight is None else weight
        return self._replace(weight=weight, shares=self.shares[rows])

    def _by_profile(self) -> np.ndarray:
        """By row and profile, the MW of its loads less those of its units."""
        columns, offers = self.shares.shape[1], self.offers
        units = offers[(offers["start_mw"] == 0) & (offers["unit"] >= 0)]
        load = np.bincount(self.bus_profile, self.load_mw, columns)
        return self.shares * (load - np.bincount(units["profile"], units["mw"], columns))

    def groups(self, count: int) -> np.ndarray:
        """Of rows that are alike, by k-means from rows spread along the net load."""
        from scipy.cluster.vq import vq

        points = self._by_profile()
        spread = ((np.arange(count) + 0.5) * len(points) / count).astype(int)
        group = vq(points, points[np.argsort(points.sum(axis=1), kind="stable")[spread]])[0]
        for _ in range(_ROUNDS):
            means = [points[group == number].mean(axis=0) for number in np.unique(group)]
            group = vq(points, np.array(means))[0]
        return group

    def tour(self) -> np.ndarray:
        """An order in which each row is like the one before, and so near its optimum."""
        count = min(len(self.weight) // _ROWS_A_GROUP, _MOST_GROUPS)
        group = self.groups(count) if count > 1 else np.zeros(len(self.weight), int)
        return np.lexsort((self._by_profile().sum(axis=1) * (-1) ** group, group))

    def with_shedding(self, price: np.ndarray) -> "Market":
        """Any demand may be shed at its bus's `price`, and a fixed injection at the highest."""
        shares, more = self.shares, []
        ends = [shares.min(axis=0)[self.bus_profile], shares.max(axis=0)[self.bus_profile]]
        for sign in (1, -1):
            bus = np.flatnonzero((sign * (ends * self.load_mw + self.fixed_mw) > 0).any(axis=0))
            more.append(
                offers_of(
                    bus=bus,
                    sign=sign,
                    price=price[bus] if sign > 0 else price.max(),
                    mw=sign * self.load_mw[bus],
                    profile=self.bus_profile[bus],
                    start_mw=-sign * self.fixed_mw[bus],
                    unit=-1,
                )
            )
        offers = np.concatenate([self.offers, *more], dtype=OFFER)
        highest, own = np.abs(offers["price"]).max(initial=0) or 1.0, np.abs(self.offers["price"])
        usual = np.median(own[own > 0]) if own.any() else highest
        return self._replace(offers=offers, price_unit=float(usual))


def offers_of(bus: np.ndarray, **columns: np.ndarray | float) -> np.ndarray:
    offers = np.zeros(len(bus), OFFER)
    for name, values in ({"bus": bus, "sign": 1, "width_mw": np.inf} | columns).items():
        offers[name] = values
    return offers


def least_shedding(limits: Limits) -> Market:
    """For limits by hour: output is free, and a MW shed costs 1."""
    (rows, buses), giving = limits.demand_mw.shape, np.flatnonzero(limits.intact_mw.any(axis=0))
    shares = np.c_[limits.demand_mw, limits.intact_mw[:, giving]]
    offers = offers_of(giving, mw=1, profile=buses + np.arange(len(giving)))
    loads = np.ones(buses), np.zeros(buses), np.arange(buses)
    market = Market(np.ones(rows), np.ascontiguousarray(shares), *loads, offers)
    return market.with_shedding(np.ones(buses))
