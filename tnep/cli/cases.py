"""`tnep cases`, `tnep generate` and `tnep convert`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tnep.cli.common import AdoptOpt, CaseArg, JsonOpt, PlanOpt, SeedOpt, SetOpt, YearOpt, open_case
from tnep.errors import listening
from tnep.results import BY_PLACE

if TYPE_CHECKING:
    from tnep.case import Case

OverwriteOpt = Annotated[bool, typer.Option("--overwrite", help="Replace what is there.")]


def cases(as_json: JsonOpt = False) -> None:
    """List the built-in cases."""
    from tnep.case import builtin_cases, load_case

    listed = {}
    for name, folder in builtin_cases().items():
        case = load_case(folder)
        listed[name] = {
            "model": case.settings.model,
            "buses": len(case.buses),
            "corridors": len(case.corridors),
            "description": case.settings.description,
            "source": case.settings.source,
            "folder": str(folder),
        }
    if as_json:
        print(json.dumps({"cases": listed}, indent=1))
        return
    for name, facts in listed.items():
        print(f"{name:<21}{facts['model']:<13}{facts['description']}")


def generate(
    target: Annotated[Path, typer.Argument(metavar="DIR", help="The case folder to write.")],
    buses: Annotated[int, typer.Option(metavar="N", help="From 6 to 15,000.")],
    seed: SeedOpt = 1,
    model: Annotated[
        str, typer.Option(metavar="M", help="investment, maintenance, reliability or economic.")
    ] = "investment",
    overwrite: OverwriteOpt = False,
    as_json: JsonOpt = False,
) -> None:
    """Make a synthetic network. A seed gives the same one on any machine."""
    from tnep.case import load_case, save_case
    from tnep.case.load import BuiltIn
    from tnep.case.synthetic.tables import name_of

    with listening() as warnings:
        case = load_case(BuiltIn(name_of(buses, seed, model.lower())))
        save_case(case, target, overwrite=overwrite)
    _say_written(case, target, {}, warnings, as_json)


def convert(
    source: CaseArg,
    target: Annotated[
        Path,
        typer.Argument(
            metavar="TARGET",
            help="A .xlsx, MATPOWER .m or .mat, pandapower .json or PyPSA .nc file; else a folder.",
        ),
    ],
    plan: PlanOpt = None,
    adopt: AdoptOpt = False,
    overrides: SetOpt = None,
    overwrite: OverwriteOpt = False,
    horizon: Annotated[
        bool, typer.Option("--horizon", help="Write the loads and units of the horizon year.")
    ] = False,
    year: YearOpt = None,
    as_json: JsonOpt = False,
) -> None:
    """Write a case as a folder, a workbook or another program's file, with any plan built in."""
    from tnep.case import name_plan, parse_plan, save_case

    with listening() as warnings:
        case = open_case(source, overrides, plan, adopt)
        built = name_plan(case, parse_plan(case.at_year(year), plan))
        given = None if plan is None else built
        save_case(case, target, plan=given, overwrite=overwrite, horizon=horizon, year=year)
    _say_written(case, target, built, warnings, as_json, grown=horizon or year is not None)


def _say_written(
    case: "Case",
    target: Path,
    built: dict[str, int],
    warnings: list[str],
    as_json: bool,
    grown: bool = False,
) -> None:
    counts = {
        "buses": len(case.buses),
        "generators": len(case.generators),
        "circuits": int(case.corridors["existing"].sum()) + sum(built.values()),
        "candidates": int(case.corridors["max_new"].sum()) - sum(built.values()),
    }
    if as_json:
        written = {"format": 1, "case": case.name, "written": str(target), "plan": built}
        print(json.dumps(written | counts | {"notes": case.notes, "warnings": warnings}, indent=1))
        return
    print(f"Wrote {target} ({', '.join(f'{what}: {n:,}' for what, n in counts.items())})")
    for note in (note for note in case.notes if not any(w.endswith(note) for w in case.caveats)):
        if not (note.startswith(BY_PLACE) and grown):
            print(f"- {note}")
