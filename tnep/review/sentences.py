"""A reason in words."""

from collections.abc import Iterator

from tnep.problems.evaluation import Evaluation, model_of, money_spec, term_label, total_unit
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

    def _shedding(self, reason: Reason) -> Iterator[str]:
        if reason.shed_mw > reason.shed_anyway_mw:
            spills = any(bus.load_mw < 0 and bus.bus in reason.cut_off for bus in self._plan.buses)
            subject = "Relieving that" if self._is_priced and reason.limits else "That"
            anyway = f", against {in_mw(reason.shed_anyway_mw)} with the circuit"
            amount = in_mw(reason.shed_mw) + anyway * bool(reason.shed_anyway_mw)
            yield f"{subject} sheds {'or spills ' * spills}{amount}."

    def _verdict(self, reason: Reason) -> str:
        plan, change = self._plan, reason.total_cost - self._plan.total_cost
        if not reason.feasible:
            missed = {name: own - plan.violations[name] for name, own in reason.violations.items()}
            name, noise = max(missed, key=missed.__getitem__), 1e-7 * sum(plan.violations.values())
            if sum(missed.values()) <= noise:
                how = "less" if sum(missed.values()) < -noise else "no worse"
                return f"the plan fails {how} than it does now"
            if reason.shed_mw and name in (model_of(plan).intact.name, "n-1"):
                return ""
            by = f"{reason.violations[name]:,.4g}"
            return f"the plan is not feasible: it misses the constraint {name} by {by}"
        if not plan.feasible:
            return "the plan becomes feasible"
        if abs(change) <= 1e-9 * abs(plan.total_cost):
            return "the plan is still feasible, at the same cost"
        if change < 0:
            return f"the plan is still feasible, and {self._money(-change)} cheaper"
        term = max(reason.costs, key=lambda name: reason.costs[name] - plan.costs[name])
        return (
            f"the total cost rises by {self._money(change)}, most under '{term_label(plan, term)}'"
        )

    def __call__(self, reason: Reason, verdict: str = "") -> str:
        subject, effect = self._subject(reason.corridor), self._effect(reason)
        verdict = verdict or self._verdict(reason)
        if not effect:
            return f"{subject}, {verdict or 'more load is shed'}."
        effect += f", in {reason.hour}" * bool(reason.hour)
        effect += ", if the dispatch stays as planned" * bool(self._is_priced and reason.limits)
        ending = [f"{verdict[:1].upper()}{verdict[1:]}."] * bool(verdict)
        return " ".join([f"{subject}, {effect}.", *self._shedding(reason), *ending])
