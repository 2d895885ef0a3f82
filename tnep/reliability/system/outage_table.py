"""The capacity outage table: generation alone (HLI), by convolution."""

from dataclasses import dataclass

import numpy as np

from tnep.network.grid import TOLERANCE_MW

_MOST_ROWS = 2**17
_FINE = 2.0**-52


@dataclass(frozen=True, eq=False)
class OutageTable:
    capacity_mw: np.ndarray
    """Every total that can be available, rising."""
    probability: np.ndarray
    frequency: np.ndarray
    """Summed over the rows up to a capacity: how often an hour the total climbs above it."""
    unit_mw: np.ndarray
    """The sizes that were convolved."""
    step_mw: float = 0.0
    """What the sizes were rounded to, if their totals were too many; 0 in an exact table."""

    def risk(self, demand_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """LOLP and EPNS (MW) at each demand. Capacity equal to demand is a success."""
        short = np.searchsorted(self.capacity_mw, demand_mw - TOLERANCE_MW)
        lolp = np.r_[0, np.cumsum(self.probability)][short]
        served = np.r_[0, np.cumsum(self.probability * self.capacity_mw)][short]
        return lolp, np.maximum(demand_mw * lolp - served, 0)

    def repairs(self, demand_mw: np.ndarray) -> np.ndarray:
        """How often an hour a repair ends a shortfall at each demand."""
        short = np.searchsorted(self.capacity_mw, demand_mw - TOLERANCE_MW)
        return np.r_[0, np.cumsum(self.frequency)][short]


def _add_unit(table: np.ndarray, out: float, flux: float) -> tuple[np.ndarray, np.ndarray]:
    """The probability and frequency rows with one more unit down, and with it up."""
    passing = np.outer([0, flux], table[0])
    return out * table + passing, (1 - out) * table - passing


def _every_total(units: np.ndarray, close: float) -> tuple[np.ndarray, np.ndarray] | None:
    totals, table = np.zeros(1), np.array([[1.0], [0.0]])
    for mw, out, flux in units:
        totals = np.r_[totals, totals + mw]
        order = np.argsort(totals, kind="stable")
        firsts = np.flatnonzero(np.diff(totals[order], prepend=-np.inf) > close)
        if len(firsts) > _MOST_ROWS:
            return None
        table = np.add.reduceat(np.hstack(_add_unit(table, out, flux))[:, order], firsts, axis=1)
        totals = totals[order[firsts]]
    return totals, table


def _on_a_lattice(units: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    table = np.array([[1.0], [0.0]])
    for mw, out, flux in units:
        down, up = _add_unit(table, out, flux)
        table = np.pad(down, ((0, 0), (0, round(mw / step))))
        table[:, round(mw / step) :] += up
    return step * np.arange(table.shape[1]), table


def outage_table(
    unit_mw: np.ndarray, unavailability: np.ndarray, repair_rate: np.ndarray | float = 0.0
) -> OutageTable:
    """The distribution of available capacity. `repair_rate` (an hour) is for frequencies only.

    It is exact up to 131,072 distinct totals. Beyond that the sizes are rounded to as many steps.
    """
    units = np.c_[unit_mw, unavailability, unavailability * repair_rate].astype(float)
    fails, step = units[:, 1] > 0, 0.0
    found = _every_total(units[fails], 4096 * _FINE * units[:, 0].sum())
    if found is None:
        step = units[fails, 0].sum() / _MOST_ROWS
        units[fails, 0] = step * np.round(units[fails, 0] / step)
        found = _on_a_lattice(units[fails], step)
    totals, table = found
    kept = table[0] > 0
    firm = units[~fails, 0].sum()
    return OutageTable(totals[kept] + firm, table[0, kept], table[1, kept], units[:, 0], step)
