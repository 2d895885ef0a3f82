"""PyPSA's generators as units, as loads, or as the price of lost load."""

import math
import re
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from tnep.case.formats.costs import piecewise_cost, polynomial_cost
from tnep.case.formats.draft import Row
from tnep.case.formats.extras import number
from tnep.case.formats.pypsa.components import Components, set_point
from tnep.case.formats.series import varies

_SHEDS = re.compile(
    r"(?i)(?<![a-z])(load.?shed(ding)?|shedding|(value.of.)?lost.?load|voll|unserved|unmet"
    r"|not.?(served|supplied)|load.?curtail(ment)?)(?![a-z])"
)
_MAY_SHED = re.compile(r"(?i)(?<![a-z])(load|shed|ens|slack|blackout)(?![a-z])")
"""A plant may have such a name too, as `peak load` does."""
_DEAR, _TIMES_DEARER = 1000, 10
"""A unit with no telling name that costs so much a MWh, and so many times any other, sheds."""


def _named_for_shedding(unit: Row) -> bool:
    words = f"{unit['name']} | {unit['carrier']}"
    doubtful = _MAY_SHED.search(words) and unit["price"] >= _DEAR
    return bool(unit["carrier"].lower() == "load" or _SHEDS.search(words) or doubtful)


class Units:
    def __init__(self, components: Components) -> None:
        self.components, self.draft = components, components.draft
        self.rows = components.rows("generators")
        for place, unit in self.rows:
            unit["size"] = self.size(place, unit)
            unit["price"] = components.one(place, unit, "marginal_cost", "mean") / (
                unit["sign"] or 1
            )

    def size(self, place: str, unit: Row) -> float:
        if not unit["p_nom_extendable"]:
            return float(unit["p_nom"])
        self.draft.change(
            "No units are built here, so extendable ones keep their solved size, or else their "
            "least, at no cost",
            place,
        )
        least = number(unit.get("p_nom_set"), max(unit["p_nom"], unit["p_nom_min"]))
        return float(unit["p_nom_opt"] if self.components.solved else min(least, unit["p_nom_max"]))

    @staticmethod
    def _range(unit: Row) -> tuple[Any, Any]:
        size = min(unit["size"], 1e15) * unit["sign"]
        ends = size * unit["p_min_pu"], size * unit["p_max_pu"]
        return np.minimum(*ends), np.maximum(*ends)

    def _only_draws(self, unit: Row) -> bool:
        least, most = self._range(unit)
        return bool(np.max(most) <= 0 > np.min(least))

    def read_loads(self) -> None:
        for place, unit in self.rows:
            if self._only_draws(unit):
                output = np.minimum(unit["sign"] * set_point(unit, "p"), self._range(unit)[1])
                self.draft.draw(place, unit["bus"], "load_mw", -output)
                self.draft.change("Units that only draw power are loads, at their set point", place)

    def _shedding(self) -> set[str]:
        """The names of the generators that stand for load that is shed."""
        units = [unit for _, unit in self.rows if unit["price"] > 0 and unit["sign"] > 0]
        named = {unit["name"] for unit in units if _named_for_shedding(unit)}
        others = [unit for unit in units if unit["name"] not in named]
        prices = sorted({unit["price"] for unit in others})
        steps = (b for a, b in pairwise(prices) if b >= max(_DEAR, _TIMES_DEARER * a))
        dear = next(steps, math.inf)
        guessed = {u["name"] for u in others if u["price"] >= dear and self._covers(u)}
        if guessed:
            what = "These are so dear and so large that they are taken for load shedding"
            self.draft.change(what, *(f"'{name}' of generators" for name in sorted(guessed)))
        return named | guessed

    def _covers(self, unit: Row) -> bool:
        """Whether it could serve all the load of its bus, in every hour."""
        bus, series = self.draft.by_id.get(unit["bus"], {}), self.draft.series
        demand = bus.get("load_mw", 0) * series.shares(bus) + bus.get("shunt_mw", 0)
        return bool(np.all(self._range(unit)[1] >= demand - 1e-6))

    def _shed(self, place: str, unit: Row) -> None:
        if bus := self.draft.by_id.get(unit["bus"]):
            if bus.get("ens_forced", unit["price"]) != unit["price"] or not self._covers(unit):
                self.draft.change(
                    "All of a bus's load may be shed here, at its lowest price", place
                )
            bus["ens_forced"] = min(bus.get("ens_forced", math.inf), unit["price"])
            self.draft.note("Generators that stand for load shedding give ens_forced", place)

    def _cost(self, place: str, unit: Row, most_mw: float) -> Row:
        if (corners := unit["pieces"].get("marginal_cost")) is not None:
            # A corner's price is that of the piece that ends there.
            outputs = corners[:, 0] * unit["size"]
            costs = accumulate(np.diff(outputs) * corners[1:, 1], initial=0.0)
            points = zip((unit["sign"] * outputs).tolist(), map(float, costs), strict=True)
            return piecewise_cost(points, place, self.draft)
        quadratic = self.components.one(place, unit, "marginal_cost_quadratic", "mean")
        terms = [quadratic / (unit["sign"] or 1) ** 2, unit["price"], 0.0]
        return polynomial_cost(terms, most_mw, place, self.draft)

    def add(self, place: str, unit: Row) -> None:
        draft, at_peak = self.draft, self.draft.at_peak
        least, most = self._range(unit)
        row = {"bus": unit["bus"], "name": unit["name"], "carrier": unit["carrier"]}
        row["p_max_mw"] = top = float(np.max(most)) if unit["size"] < math.inf else math.inf
        if varies(most):
            row["profile"] = draft.series.profile(
                f"unit {unit['name']}", most.clip(0) / np.max(most)
            )
        if unit["committable"]:
            draft.change("Committable units may give anything from 0 to their limit", place)
            least = np.minimum(least, 0)
        row["p_min_mw"] = self.components.one(place, {"p_min_pu": least}, "p_min_pu", "lowest")
        if not np.isnan(unit["p_set"]).all():
            draft.change("optimize holds these at p_set, and here they may move", place)
        row["p_fixed_mw"] = at_peak(unit["sign"] * set_point(unit, "p"))
        row["q_mvar"] = unit["sign"] * at_peak(unit["q_set"])
        if unit["control"] != "PQ":
            row["v_set_pu"] = unit["v_set_pu"]
        draft.add_unit(place, row | self._cost(place, unit, top))

    def read(self, voltages: dict[str, float]) -> None:
        """Each island's slack is its first generator that says so, or else its first."""
        draft, shedding, first = self.draft, self._shedding(), dict[int, Row]()
        island = draft.ac_islands()
        kept = [u for _, u in self.rows if u["name"] not in shedding and not self._only_draws(u)]
        for unit in sorted(kept, key=lambda unit: unit["control"] != "Slack"):
            first.setdefault(island.get(unit["bus"], -1), unit)
        for unit in first.values():
            draft.references[unit["bus"]], unit["control"] = 0.0, "Slack"
        for place, unit in self.rows:
            if unit["name"] in shedding:
                self._shed(place, unit)
            elif not self._only_draws(unit):
                self.add(place, unit | {"v_set_pu": voltages.get(unit["bus"], 1.0)})
