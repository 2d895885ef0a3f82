"""PyPSA's lines, transformers and links as corridors, and what may be added to them."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from tnep.case.formats.draft import BASE_MVA, NEW_CIRCUITS, NO_RATING, Row
from tnep.case.formats.extras import number
from tnep.case.formats.parallel import MOST_CIRCUITS
from tnep.case.formats.pypsa.components import Components, set_point
from tnep.case.formats.schedule import islands

_TABLES = {"lines": "s_nom", "transformers": "s_nom", "links": "p_nom"}


class Branches:
    def __init__(self, components: Components) -> None:
        self.components, self.network, self.draft = components, components.network, components.draft

    @cached_property
    def _prices(self) -> dict[str, dict[str, float]]:
        """What `optimize` pays for a MVA. If that is nothing anywhere, there are no prices."""
        found = {}
        for table, nom in _TABLES.items():
            static = (component := self.network.components[table]).static
            if (extendable := static[f"{nom}_extendable"]).any():
                whole = getattr(component, "periodized_cost", static.capital_cost)
                prices = np.asarray(whole)[extendable.to_numpy()].tolist()
                found[table] = dict(zip(static.index[extendable], prices, strict=True))
        if any(any(prices.values()) for prices in found.values()):
            return found
        self.draft.settings["candidates"] = {"cost": 0.0}
        self.draft.change(
            "No branch has a capital_cost, so all are free unless candidates.cost is set"
        )
        return {}

    def _sizes(
        self, table: str, place: str, branch: Row, count: int
    ) -> Iterator[tuple[float, Row]]:
        """The MVA of a circuit and the counts: for what is there, and for what may be added."""
        nom, draft = _TABLES[table], self.draft
        there = branch[nom]
        if not branch[f"{nom}_extendable"]:
            yield there / count, {"existing": count, "max_new": 0}
            return
        draft.names_candidates = True
        least, most = (
            number(branch.get(f"{nom}_set"), branch[f"{nom}_{e}"]) for e in ("min", "max")
        )
        if not least <= there <= most:
            there = min(max(there, least), most)
            draft.change(
                f"The size that {nom}_min, _max or _set asks for is there, at no cost", place
            )
        solved = branch[f"{nom}_opt"] if self.components.solved else there
        if not math.isclose(solved, there, abs_tol=1e-6):
            draft.change(f"{nom}_opt is not kept; to keep it, call fix_optimal_capacities", place)
        module = branch.get(f"{nom}_mod", 0)
        if module and 0 < there / module <= MOST_CIRCUITS and there / module % 1 == 0:
            count = int(there / module)
        size = module or there / count or (most if most < math.inf else solved)
        if least < most:
            draft.change(
                "PyPSA sizes these freely and keeps their reactance; here they take whole "
                f"parallel circuits, up to their largest size or else {NEW_CIRCUITS}",
                place,
            )
        if not size:
            why = f"{nom} is 0, so a circuit has no size; set {nom}_mod to one circuit's MVA"
            if most and (self.components.solved or table == "links"):
                draft.change(f"These are left out, since {why}", place)
            elif most:
                draft.refuse(place, why)
            return
        room = (most - there) / size
        new = NEW_CIRCUITS if room == math.inf else min(math.floor(room + 1e-9), MOST_CIRCUITS)
        cost = {"cost": self._prices[table][branch["name"]] * size} if self._prices else {}
        if there:
            yield there / count, {"existing": count, "max_new": 0}
        if new:
            yield size, {"existing": 0, "max_new": new} | cost

    def _angle_limits(self, place: str, branch: Row) -> Row:
        most = branch["v_ang_max"]
        if branch["v_ang_min"] > -360 and branch["v_ang_min"] != -most:
            self.draft.change("v_ang_min is not read, since v_ang_max holds both ways", place)
        if abs(most) >= 360 or branch.get("carrier") == "DC":
            return {}
        if not self.components.latest:
            self.draft.change("v_ang_max holds here, but not in this PyPSA's optimize", place)
        return {"angle_min_deg": -most, "angle_max_deg": most}

    def _turns(self, place: str, branch: Row) -> Row:
        shift = self.components.one(place, branch, "phase_shift", "peak")
        if branch.get("phase_shift_min", 0) < branch.get("phase_shift_max", 0):
            self.draft.change("Phase shifts that PyPSA optimises are held at phase_shift", place)
        if shift and not self.components.latest:
            self.draft.if_priced(
                "Phase shifts count here and in lpf, but not in this PyPSA's optimize", place
            )
        tap = branch["tap_ratio"] ** (-1 if branch["tap_side"] else 1)
        return ({"shift_deg": shift} if shift else {}) | ({"tap": tap} if tap != 1 else {})

    def read_passive(self, table: str) -> None:
        rows, draft = self.components.rows(table), self.draft
        measured = any(branch.get("length") not in (0, 1) for _, branch in rows)
        for place, branch in rows:
            draft.names_candidates |= bool(branch["s_nom_extendable"])
            share = self.components.one(place, branch, "s_max_pu", "lowest")
            parallel = branch["num_parallel"] if branch["type"] or not branch["s_nom"] else 1.0
            if not (share and parallel and math.isfinite(branch["x_pu_eff"])):
                same = branch["type"] and not parallel and not branch["s_nom_extendable"]
                what = "Left out, with a num_parallel, an s_max_pu or a transformer's s_nom of 0"
                draft.note(what, place, changed=not same)
                continue
            row = {"from_bus": branch["bus0"], "to_bus": branch["bus1"], "name": branch["name"]}
            row |= {"kind": "line" if table == "lines" else "substation"}
            row |= self._angle_limits(place, branch)
            if table == "lines":
                real = measured or bool(branch["type"])
                row |= draft.length(place, branch["length"], branch["x"], real)
            else:
                row |= self._turns(place, branch)
            direct = self.network.buses.carrier.get(branch["bus0"]) == "DC"
            tap = row.get("tap", 1.0)
            whole = {"r_pu": branch["r_pu_eff"], "x_pu": branch[f"{'r' if direct else 'x'}_pu_eff"]}
            count = int(parallel) if branch["type"] and parallel % 1 == 0 else 1
            there = 0.0
            for size, counts in self._sizes(table, place, branch, count):
                # A circuit's share of the branch is its share of the MVA.
                there = there or size * (counts["existing"] or 1)
                parts = there / size if size else count
                values = {key: pu * parts * BASE_MVA / tap for key, pu in whole.items()}
                if charging := branch["b_pu"] * tap / branch.get("tap_ratio", 1.0):
                    values["b_pu"] = charging / parts / BASE_MVA
                if not size:
                    draft.change(NO_RATING, place)
                values["rating_mw"] = size * share or math.inf
                draft.add_circuits(place, row | values | counts)

    def warn_of_other_loops(self) -> None:
        """`optimize` shares flow by resistance unless the carrier is called AC; `lpf` does not."""
        carrier = self.network.buses.carrier
        buses = [row for _, row in self.draft.buses if carrier[row["bus"]] not in ("AC", "DC")]
        names = {row["bus"] for row in buses}
        lines = [row for _, row in self.draft.corridors if row["from_bus"] in names]
        if lines and len(lines) > len(buses) - len({*islands(buses, lines).values()}):
            self.draft.change(
                "Flows follow reactance, as in lpf; optimize does that only for the carrier AC"
            )

    def add_link(self, place: str, link: Row) -> None:
        draft, one = self.draft, self.components.one
        low, high = one(place, link, "p_min_pu", "highest"), one(place, link, "p_max_pu", "lowest")
        held = self.draft.at_peak(set_point(link, "p0"))
        if not np.isnan(link["p_set"]).all():
            draft.change("optimize holds these at p_set, and here they may move", place)
        for key in ("marginal_cost", "marginal_cost_quadratic"):
            if np.any(link[key]):
                draft.change(f"The {key} of a link is not read", place)
        row = {"from_bus": link["bus0"], "to_bus": link["bus1"], "name": link["name"]}
        row |= {"length_km": link["length"]} if link["length"] > 1 else {}
        for size, counts in self._sizes("links", place, link, 1):
            flow = held / counts["existing"] if counts["existing"] else 0.0
            least, most = (size * share if share else 0.0 for share in (low, high))
            if link["p_nom_extendable"]:  # Its solved flow may be that of a larger link.
                flow = min(max(flow, min(least, 0)), max(most, 0))
            draft.add_link(place, row | counts, least, most, flow)
