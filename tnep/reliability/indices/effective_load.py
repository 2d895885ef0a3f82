"""Effective load duration curves and their indices (Li et al., eqs 1-8; Moon et al., eqs 1-10)."""

from dataclasses import replace

import numpy as np

from tnep.reliability.curtailment.consequences import ELC_EPNS, ELC_LOLP, SYSTEM
from tnep.reliability.indices.estimator import Estimator
from tnep.reliability.indices.expectation import LOSS_BINS
from tnep.reliability.indices.figures import Figures
from tnep.reliability.result import EffectiveIndices, EffectiveLoad, EffectiveShare, Estimate

_POINTS = 101
_NEGLIGIBLE = 1e-5
"""Eq 7 counts a bus in full however rarely it is curtailed, so its sum would grow with the effort.
A bus with less than this share of the energy is left out of it."""


def effective_load(estimator: Estimator, figures: Figures, generation: Figures) -> EffectiveLoad:
    engine, levels, nodes = estimator.engine, estimator.engine.levels, estimator.engine.nodes
    buses = slice(nodes.first_bus, None)
    lole, eens = (figures.means[index, buses] * levels.hours for index in (ELC_LOLP, ELC_EPNS))
    eens = eens * ((lole.value > 0) & (eens.value > 0))
    elc, peak_mw = eens / lole, levels.top * engine.systems[0].load_mw  # Eq 6.
    elc = replace(elc, bound=np.minimum(elc.bound, peak_mw))
    counted = eens.value > _NEGLIGIBLE * eens.value.sum()
    is_bus = np.arange(nodes.count) >= nodes.first_bus
    # Eq 7.
    elc = elc.linear(lambda mw: np.where(is_bus, nodes.total(mw), nodes.total(mw * counted)))
    eens = eens.linear(nodes.total)
    found = [(eens / elc, "h/yr"), (eens, "MWh/yr"), (elc, "MW")]  # Eq 8.

    def at(node: int) -> EffectiveIndices:
        lole, eens, elc = (figures.estimate(figure[node], unit) for figure, unit in found)
        return EffectiveIndices(elc_lole=lole, elc_eens=eens, elc=elc)

    def share(name: str) -> Estimate:
        """It can be negative: eq 10's LOLE is a mean over the buses, not a time of the system's."""
        whole = getattr(at(SYSTEM), f"elc_{name}")
        alone = float(generation.by_name[name].value[SYSTEM])
        return replace(whole, value=whole.value - alone)

    load = np.linspace(0, 2, _POINTS)
    lost = np.linspace(0, 1, LOSS_BINS + 1)[:, None]
    shifted = levels.hours * levels.exceeds(levels.top * (load - lost + 1e-12))
    losses = estimator.losses()[buses]
    curves = shifted[0] + losses @ (shifted - shifted[0])  # Eq 2.
    ids = engine.case.bus_ids
    return EffectiveLoad(
        system=at(SYSTEM),
        transmission=EffectiveShare(elc_lole=share("lole"), elc_eens=share("eens")),
        areas={area: at(node) for node, area in enumerate(nodes.areas, 1)},
        buses={bus: at(node) for node, bus in enumerate(ids, nodes.first_bus)},
        load_pu=tuple(load.round(6).tolist()),
        original_hours=tuple(shifted[0].tolist()),
        hours={
            ids[row]: tuple(float(f"{hours:.6g}") for hours in curves[row])
            for row in np.flatnonzero(losses.any(axis=1) & (eens.value[buses] > 0))
        },
    )
