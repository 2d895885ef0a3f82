"""`tnep convert`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from tnep.cli.common import CaseArg, JsonOpt, PlanOpt, SetOpt


def convert(
    source: CaseArg,
    target: Annotated[
        Path,
        typer.Argument(metavar="TARGET", help="A .xlsx, .m or .mat file, or else a case folder."),
    ],
    plan: PlanOpt = None,
    overrides: SetOpt = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace what is there.")] = False,
    as_json: JsonOpt = False,
) -> None:
    """Write a case as a folder, a workbook or a MATPOWER file, with any plan built in."""
    from tnep.case import load_case, name_plan, parse_plan, save_case

    case = load_case(source, overrides or ())
    save_case(case, target, plan=plan, overwrite=overwrite)
    built = name_plan(case, parse_plan(case, plan))
    counts = {
        "buses": len(case.buses),
        "generators": len(case.generators),
        "circuits": int(case.corridors["existing"].sum()) + sum(built.values()),
        "candidates": int(case.corridors["max_new"].sum()) - sum(built.values()),
    }
    if as_json:
        written = {"format": 1, "case": case.name, "written": str(target), "plan": built}
        print(json.dumps(written | counts | {"notes": case.notes}, indent=1))
        return
    print(f"Wrote {target} ({', '.join(f'{what}: {n:,}' for what, n in counts.items())})")
    for note in case.notes:
        print(f"- {note}")
