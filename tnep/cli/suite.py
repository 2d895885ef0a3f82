"""`tnep suite`."""

import json
from dataclasses import asdict

from tnep.cli.common import JsonOpt


def suite(as_json: JsonOpt = False) -> None:
    """List the problems on which algorithms are compared, with their best known costs."""
    from tnep.rendering.document import Column, Document, Table
    from tnep.rendering.terminal import show
    from tnep.studies import suite as frozen

    problems = frozen.suite().values()
    if as_json:
        listed = {"version": frozen.LATEST, "problems": [*map(asdict, problems)]}
        print(json.dumps(listed, indent=1))
        return
    columns = [
        Column("name", "Problem"),
        Column("model", "Model"),
        Column("buses", "Buses"),
        Column("best_known", "Best known", ",.9g"),
        Column("gap", "To bound", ".1%"),
        Column("hard", "Hard"),
    ]
    rows = [
        (p.name, p.model, p.buses, p.best_known, gap, p.hard)
        for p in problems
        for gap in [None if p.lower_bound is None else 1 - p.lower_bound / p.best_known]
    ]
    answer = (
        f"{len(rows)} problems, of which {sum(p.hard for p in problems)} are hard. To run an "
        f'algorithm on them, write suite = {frozen.LATEST} and track = "black" or "grey" in a '
        "study file. --json gives each case, its settings, its budgets, and its best cost and plan "
        "in full."
    )
    show(
        Document(
            f"Suite {frozen.LATEST}", answer, parts=[Table("suite", "Problems", columns, rows)]
        )
    )
