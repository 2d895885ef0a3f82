"""The non-coherence indices (Xie and Ji, eqs 13-17), for every model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import prod
from typing import Any

import numpy as np

from tnep.case import LoadCurve
from tnep.case.curves import HOURS_A_YEAR
from tnep.noncoherence.layout import Markov
from tnep.noncoherence.result import ClosedForm, Component, Sweep
from tnep.noncoherence.shortfall import Shortfall

Ranges = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Removal:
    """What a model says of one circuit."""

    shortfall: Shortfall
    ranges_mw: Ranges
    alone: tuple[float, float | None]
    """The probability and yearly frequency of the states in which it alone is out."""
    error: float = 0.0
    closed_form: ClosedForm | None = None


def alone_out(
    parts: Sequence[Markov], circuit: Sequence[int], first_order: bool = False
) -> tuple[float, float]:
    """Sums of P_j and of f_j = P_j * (rates of departure), eq 14, over the states in which
    some of `circuit` is under repair and all else is up."""
    probability = frequency = 0.0
    for size in range(1, 2 if first_order else len(circuit) + 1):
        for down in combinations(circuit, size):
            chance = prod(p.repair if n in down else p.up for n, p in enumerate(parts))
            probability += chance
            frequency += chance * sum(
                p.repair_rate if n in down else p.failure_rate for n, p in enumerate(parts)
            )
    return probability, frequency


def summarise(
    present: Shortfall,
    removals: Mapping[str, Removal],
    curve: LoadCurve,
    peak_mw: float,
    highest_mw: float,
    levels_mw: Sequence[float] = (),
) -> dict[str, Any]:
    """The fields of a result that do not depend on the model."""
    shares, hours = curve.steps()
    load = peak_mw * shares
    epns = present(load)
    components = {}
    for name, removal in removals.items():
        without = removal.shortfall(load)
        inside = np.zeros(len(load), bool)
        for low, high in removal.ranges_mw:
            inside |= (low <= load) & (load <= high)
        share = float(hours[inside].sum()) / curve.hours
        chance, frequency = removal.alone
        components[name] = Component(
            eens_without=float(hours @ without),
            gain=float(hours @ (epns - without)),
            error=removal.error,
            ranges_mw=removal.ranges_mw,
            threshold_mw=removal.ranges_mw[-1][1] if removal.ranges_mw else None,
            rnp=share * chance,
            rnf=None if frequency is None else share * frequency,
            rnh=curve.hours * share * chance,
            rne=float((hours * (epns - without))[inside].sum()),
            closed_form=removal.closed_form,
        )

    def sweep(*loads: Sequence[float] | np.ndarray) -> Sweep:
        at = np.unique(np.concatenate(loads).round(6))
        at = at[at > 0]
        return Sweep(
            load_mw=tuple(at.tolist()),
            eens=tuple((HOURS_A_YEAR * present(at)).tolist()),
            eens_without={
                name: tuple((HOURS_A_YEAR * removal.shortfall(at)).tolist())
                for name, removal in removals.items()
            },
        )

    found = sorted(
        (n for n in components if removals[n].ranges_mw),
        key=lambda n: (-round(components[n].rne, 6), removals[n].ranges_mw[0][0]),
    )
    edges = [edge for name in found for ends in removals[name].ranges_mw for edge in ends]
    bends = present.capacity_mw[np.argsort(-present.weight)[:8]]
    return {
        "peak_mw": peak_mw,
        "highest_mw": highest_mw,
        "threshold_mw": max(edges, default=None),
        "noncoherent": tuple(found),
        "eens": float(hours @ epns),
        "components": components,
        "levels": sweep(levels_mw) if levels_mw else sweep(np.linspace(0, peak_mw, 6), edges),
        "curve": sweep(np.linspace(0, highest_mw, 121), edges, bends[bends < highest_mw]),
    }
