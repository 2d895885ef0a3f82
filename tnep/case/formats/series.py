"""Another program's time series, in MW, as the shares of a table of profiles."""

from dataclasses import dataclass, field

import numpy as np

from tnep.case.formats.schedule import Row
from tnep.case.headers import column_name
from tnep.case.profiles import Profiles

Mw = float | np.ndarray
"""One figure for all the hours, or one for each."""


def varies(values: Mw) -> bool:
    return isinstance(values, np.ndarray) and np.ptp(values) > 1e-12 * np.abs(values).max()


@dataclass
class Series:
    hours: np.ndarray
    time: tuple[str, ...] = ()
    _names: dict[bytes, str] = field(default_factory=dict)
    _shares: dict[str, np.ndarray] = field(default_factory=dict)

    def profile(self, wanted: str, shares: np.ndarray) -> str:
        """The name of these shares. Those of one shape are kept once."""
        if (shape := (shares.round(12) + 0).tobytes()) not in self._names:
            name = column_name(wanted)
            while name in self._shares:
                name += f"_{len(self._shares)}"
            self._names[shape], self._shares[name] = name, shares + 0.0
        return self._names[shape]

    def load(self, bus: Row, mw: np.ndarray) -> None:
        """Shares cannot be negative, so a load that changes sign keeps its lowest as `shunt_mw`."""
        if mw.min() < 0 < mw.max():
            bus["shunt_mw"], mw = bus.get("shunt_mw", 0.0) + float(mw.min()), mw - mw.min()
        bus["load_mw"] = float(mw[np.abs(mw).argmax()])
        if varies(mw):
            bus["profile"] = self.profile(f"load {bus['bus']}", mw / bus["load_mw"])

    def shares(self, row: Row) -> Mw:
        """Of a bus or a unit."""
        return self._shares.get(row.get("profile", ""), 1.0)

    @property
    def varies(self) -> bool:
        return bool(self._shares)

    def profiles(self, scale: float) -> Profiles:
        """With the hours times `scale`. Where nothing varies, one row stands for all."""
        if not self.varies:
            return Profiles((), np.zeros((1, 0)), np.array([scale * self.hours.sum()]))
        shares = np.array([*self._shares.values()]).T.copy()
        return Profiles(tuple(self._shares), shares, scale * self.hours, self.time)
