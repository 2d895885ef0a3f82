"""A reason in words."""

from collections.abc import Iterator

from tnep.problems.evaluation import Evaluation, money_spec, term_label, total_unit
from tnep.problems.naming import Naming
from tnep.rendering.words import in_mw, some
from tnep.review.result import Reason

_ORDINALS = {2: "second", 3: "third", 4: "fourth", 5: "fifth", 6: "sixth"}


def _percent(loading: float) -> str:
    return f"{100 * loading:,.{0 if loading >= 1.01 else 2}f} %"


class Sentences:
    def __init__(self, plan: Evaluation, is_priced: bool) -> None:
        """A model `is_priced` if it moves off its cheapest dispatch and does not fail."""
        self._plan, self._is_priced = plan, is_priced
        self._names = Naming(plan.buses, plan.corridors)
        self._circuits = {row.corridor: row.existing + row.new for row in plan.corridors}

    def _subject(self, corridor: str) -> str:
        count, name = self._circuits[corridor], self._names.corridor(corridor)
        if count in _ORDINALS:
            return f"Without a {_ORDINALS[count]} {name}"
        return f"Without {name}" if count == 1 else f"With {count - 1} circuits of {name}"

    def _loss(self, reason: Reason) -> str:
        assert reason.outage
        if reason.outage == reason.corridor:
            return "the first" if self._circuits[reason.corridor] == 2 else "another"
        alone = self._circuits.get(reason.outage) == 1
        return self._names.corridor(reason.outage) if alone else self._names.lost(reason.outage)

    def _effect(self, reason: Reason) -> str:
        cause = f"the loss of {self._loss(reason)}" if reason.outage else ""
        effects, buses = [], some([*map(self._names.bus, reason.cut_off)] or [""], "bus", "buses")
        if reason.cut_off:
            being = "are" if reason.cut_off[1:] else "is"
            effects.append(f"cuts off {buses}" if cause else f"{buses} {being} cut off")
        if reason.limits:
            name = self._names.corridor(reason.limits[0])
            if reason.limits[0] == reason.corridor:
                name = f"what is left of {reason.corridor}"
            load = f"to {_percent(reason.loadings[0])}, {in_mw(reason.overload_mw)} too much"
            effects.append(f"loads {name} {load}" if cause else f"{name} is loaded {load}")
        if not effects:
            return f"{cause} sheds load" if cause else ""
        return f"{cause} {' and '.join(effects)}".strip()

    def _money(self, amount: float) -> str:
        return f"{amount:{money_spec(self._plan)}} {total_unit(self._plan)}"

    def _stake(self, reason: Reason) -> Iterator[str]:
        plan, change = self._plan, reason.total_cost - self._plan.total_cost
        if reason.shed_mw:
            yield f"That sheds {in_mw(reason.shed_mw)}."
        if reason.feasible and change > 1e-9 * abs(plan.total_cost):
            term = max(reason.costs, key=lambda name: reason.costs[name] - plan.costs[name])
            most = term_label(plan, term)
            yield f"The total cost rises by {self._money(change)}, most under '{most}'."
        elif reason.feasible and change < -1e-9 * abs(plan.total_cost):
            saved = self._money(-change)
            yield f"It can be left out: the plan is then feasible, and {saved} cheaper."
        elif reason.feasible:
            yield "It can be left out: the plan is then feasible, at the same cost."
        elif not (reason.shed_mw or reason.limits or reason.cut_off) or not reason.violation_mw:
            yield (
                "The plan then breaks a constraint."
                if plan.feasible
                else "The plan fails either way."
            )

    def __call__(self, reason: Reason) -> str:
        subject, effect = self._subject(reason.corridor), self._effect(reason)
        if not effect:
            return " ".join([f"{subject}, no outage or overload is worse.", *self._stake(reason)])
        when = f", in {reason.hour}" * bool(reason.hour)
        when += ", unless the dispatch changes" * bool(self._is_priced and reason.limits)
        return " ".join([f"{subject}, {effect}{when}.", *self._stake(reason)])
