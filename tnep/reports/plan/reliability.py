"""What the report of a plan says about its reliability."""

from collections.abc import Iterator

from tnep.problems.evaluation import Evaluation
from tnep.rendering.document import Chart, Column, Table
from tnep.reports.estimates import CURTAILMENTS, NETWORKS, label
from tnep.reports.reliability import bus_parts


def facts(result: Evaluation) -> Iterator[tuple[str, str]]:
    if fresh := result.reliability:
        yield "Reliability", f"EENS {fresh.system.eens}, LOLE {fresh.system.lole}"


def parts(result: Evaluation) -> Iterator[Table | Chart]:
    if not (fresh := result.reliability):
        return
    rules, rows = result.settings["reliability"], []
    for name, judged in result.judged.items():
        if found := result.si if name == "si" else getattr(fresh.system, name):
            rows.append([label(name, found.unit), judged, found.digits, rules.get(f"max_{name}")])
    yield Table(
        "reliability",
        "Reliability, assessed again",
        [
            Column("index", "Index"),
            Column("judged", "As priced", ",.7g"),
            Column("fresh", "On fresh states"),
            Column("cap", "Cap", ",g"),
        ],
        rows,
        "All plans are priced on one small set of states. The fresh figures are by "
        f"{fresh.method}, with {'a standard error' if fresh.unexplored is None else 'a bound'}."
        if fresh.states
        else "With no network the figures are exact.",
    )
    if fresh.system.eens.value and not fresh.system.eens.upper_bound:
        yield from bus_parts(fresh, terminal_rows=5)


def assumptions(result: Evaluation) -> Iterator[tuple[str, str]]:
    if result.reliability:
        rules, curve = result.settings["reliability"], result.settings["load"]["curve"]
        network, rule = NETWORKS[rules["network"]], CURTAILMENTS[rules["curtailment"]]
        yield "Reliability", f"load curve {curve}; network: {network}; curtailment: {rule}"
