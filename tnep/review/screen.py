"""The DC flows of one snapshot, intact and after each outage, with nothing shed or moved.

    flow after = flow + share x the lost circuit's flow / (1 - its own share)

The shares are the flows of a MW that is sent between the ends of the lost circuit.
"""

from functools import cached_property

import numpy as np

from tnep.network import TOLERANCE_MW, Grid
from tnep.network.adequacy import INTACT
from tnep.network.coverage import covered, securable, splitting
from tnep.network.plain import DcFlow, left_by
from tnep.review.snapshot import Snapshot


def loadings(grid: Grid, flow_mw: np.ndarray, lost: int) -> tuple[np.ndarray, np.ndarray]:
    """By corridor, the share of the limit in force, and the MW by which one circuit passes it."""
    rated = grid if lost == INTACT else grid.after_outage
    limit = np.abs(np.where(flow_mw >= 0, rated.flow_max, rated.flow_min))
    excess = np.maximum(flow_mw - rated.flow_max, rated.flow_min - flow_mw)
    excess[excess <= 10 * TOLERANCE_MW] = 0
    return np.abs(flow_mw) / np.maximum(limit, TOLERANCE_MW), excess


class Screen:
    """An outage is the row of a corridor or, past those, of a unit."""

    def __init__(self, grid: Grid, circuits: np.ndarray, snapshot: Snapshot) -> None:
        self.grid, self.circuits, self._flow = grid, circuits, DcFlow(grid, circuits)
        self.snapshot = snapshot.fitted(grid, circuits)
        injection, self.unserved_mw = snapshot.injections(grid, circuits)
        self._intact = self._flow(injection) + snapshot.link_mw * (circuits > 0)

    @cached_property
    def splits(self) -> np.ndarray:
        return splitting(self.grid, self.circuits)

    def outages(self, preventive: bool, units: bool) -> np.ndarray:
        """A mask of those that the case's rules cover."""
        lines = (securable if preventive else covered)(self.grid, self.circuits)
        return np.r_[lines, (self.snapshot.available_mw > 0) & units]

    def flows(self, lost: int) -> np.ndarray | None:
        """On one circuit of each corridor. An outage that splits the network has none."""
        grid, circuits = self.grid, self.circuits
        if lost == INTACT:
            return self._intact
        if lost >= len(circuits):
            injection, _ = self.snapshot.without_unit(lost - len(circuits)).injections(
                grid, circuits
            )
            return self._flow(injection) + self._intact * grid.link
        if self.splits[lost] or not circuits[lost]:
            return None
        sent = np.zeros(grid.buses)
        sent[grid.start[lost]], sent[grid.end[lost]] = 1, -1
        shares = self._flow(sent, shifted=False)
        if grid.link[lost] or grid.tie[lost] or abs(1 - shares[lost]) < 1e-6:
            return Screen(grid, left_by(circuits, lost), self.snapshot).flows(INTACT)
        after = self._intact + shares * (self._intact[lost] / (1 - shares[lost]))
        after[lost] *= circuits[lost] > 1
        return after

    def loadings(self, lost: int) -> tuple[np.ndarray, np.ndarray] | None:
        """NaN where no circuit is in service."""
        if (flow := self.flows(lost)) is None:
            return None
        (loading, excess), live = loadings(self.grid, flow, lost), left_by(self.circuits, lost) > 0
        return np.where(live, loading, np.nan), excess * live
