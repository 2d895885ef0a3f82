"""The operating hours of a case at its horizon."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from tnep.case import Case
from tnep.network.grid import Grid

Rows = np.ndarray | slice
_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Hours:
    """In each row, a bus's demand is `load_mw` times its share, plus `fixed_mw`."""

    weight: np.ndarray
    """The hours of the year that each row stands for."""
    shares: np.ndarray
    """A column for each profile. The first is all 1, for whatever has none."""
    load_mw: np.ndarray
    fixed_mw: np.ndarray
    bus_profile: np.ndarray
    unit_bus: np.ndarray
    unit_mw: np.ndarray
    unit_profile: np.ndarray
    peak: int
    """The row of the highest load."""

    @classmethod
    def from_case(cls, case: Case) -> Self:
        """The rows of its profiles or, without those, the levels of its load curve."""
        grid, profiles = Grid.from_case(case), case.profiles
        if profiles:
            weight, shares, peak = profiles.hours, profiles.shares, case.peak_row
            loads = grid.load_mw, grid.shunt_mw, profiles.columns_for(case.buses)
            unit_profile = profiles.columns_for(case.generators)
        else:
            levels, spent = case.curve.steps()
            shares, row = np.unique(levels, return_inverse=True)
            weight, peak = np.bincount(row, spent), len(shares) - 1
            loads = grid.demand_mw.clip(0), grid.demand_mw.clip(max=0), np.ones(grid.buses, int)
            unit_profile = np.zeros(len(grid.unit_mw), int)
        shares = np.c_[np.ones(len(weight)), shares]
        return cls(weight.copy(), shares, *loads, grid.unit_bus, grid.unit_mw, unit_profile, peak)

    def __len__(self) -> int:
        return len(self.weight)

    def demand_mw(self, rows: Rows = _ALL) -> np.ndarray:
        """By row and bus."""
        return np.take(self.shares[rows], self.bus_profile, axis=1) * self.load_mw + self.fixed_mw

    def available_mw(self, rows: Rows = _ALL) -> np.ndarray:
        """By row and unit."""
        return np.take(self.shares[rows], self.unit_profile, axis=1) * self.unit_mw

    def by_bus(self, by_unit: np.ndarray) -> np.ndarray:
        units = len(self.unit_bus)
        cells = np.arange(units), self.unit_bus
        at = sparse.csr_array((np.ones(units), cells), shape=(units, len(self.load_mw)))
        return np.ascontiguousarray(by_unit @ at)
