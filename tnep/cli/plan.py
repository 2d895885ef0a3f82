"""`tnep plan` and `tnep evaluate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from tnep.cli.common import (
    AdoptOpt,
    CaseArg,
    JsonOpt,
    OutOpt,
    PlanOpt,
    SeedOpt,
    SetOpt,
    WorkersOpt,
    YearOpt,
    finish,
    open_case,
)
from tnep.cli.progress import watching
from tnep.cli.repeats import each_key_once
from tnep.errors import InputError

if TYPE_CHECKING:
    from tnep.case import Case

_BUDGET = "Takes the place of the recipe's own stop."


def _saving_seconds(case: "Case", out: Path | None) -> float:
    """A guess. Most of it goes on the figures and the workbook."""
    maps = len(case.settings.horizon.checked)
    rows = maps * len(case.corridors)
    return 1.8 + 0.7 * maps + 1e-3 * rows if out else 0.2 + 3e-5 * rows


def plan(
    context: typer.Context,
    case: CaseArg,
    algorithm: Annotated[
        str, typer.Option(metavar="RECIPE", help="A name from `tnep recipes`, or a recipe file.")
    ] = "memetic",
    params: Annotated[
        list[str] | None,
        typer.Option(
            "--param",
            metavar="PART.KEY=VALUE",
            callback=each_key_once,
            help="Change the recipe; repeatable.",
        ),
    ] = None,
    objectives: Annotated[
        str, typer.Option(metavar="A,B[,C]", help="What nsga2 or nsga3 trades off.")
    ] = "",
    settings: SetOpt = None,
    seed: SeedOpt = 1,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help=f"For the whole command. {_BUDGET}")
    ] = None,
    max_evals: Annotated[int | None, typer.Option(metavar="N", min=1, help=_BUDGET)] = None,
    max_work: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help=f"Evaluations, LPs and screening. {_BUDGET}"),
    ] = None,
    track: Annotated[
        Literal["black", "grey"] | None,
        typer.Option(case_sensitive=False, help="Hold the algorithm to the rules of a comparison."),
    ] = None,
    target: Annotated[
        float | None, typer.Option(metavar="COST", help="Stop at a feasible plan this cheap.")
    ] = None,
    certify: Annotated[
        bool, typer.Option("--certify", help="Then find a lower bound, and the plan's gap to it.")
    ] = False,
    certify_time: Annotated[
        float | None, typer.Option(metavar="S", help="Certify for at most this long, not 60 s.")
    ] = None,
    alternatives: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="List up to N cheap plans that really differ."),
    ] = None,
    workers: WorkersOpt = None,
    as_json: JsonOpt = False,
    out: OutOpt = None,
) -> None:
    """Find the cheapest feasible plan. With --out, the same command continues a killed run."""
    from tnep.case import load_case
    from tnep.solvers import planning

    loaded = load_case(case, settings or ())
    with watching() as watch:
        result = planning.plan(
            loaded,
            algorithm,
            params=params or (),
            objectives=objectives,
            seed=seed,
            max_evals=max_evals,
            time_limit=time_limit,
            max_work=max_work,
            track=track,
            elapsed=context.obj.seconds + _saving_seconds(loaded, out),
            target=target,
            certify=certify or certify_time is not None,
            certify_time=60.0 if certify_time is None else certify_time,
            alternatives=alternatives or 0,
            workers=workers or 1,
            checkpoint=out,
            on_start=watch,
        )
    finish(context, result, as_json, out)
    if not result.feasible:
        raise typer.Exit(1)


def _coefficients(case: "Case", text: str) -> dict[str, float]:
    from tnep.case.plan_text import split_entries
    from tnep.case.plans import corridor_rows

    found = {}
    for line, value, _, year in split_entries(text, corridor_rows(case), "--k"):
        name = line if year is None else f"{line}@{year}"
        if name in found:
            raise InputError(f"--k: '{name}' appears twice; give it once")
        try:
            found[name] = float(value)
        except (TypeError, ValueError):
            raise InputError(f"--k '{text}': write it as in 1-2:4.5,7-8:1") from None
    return found


def evaluate(
    context: typer.Context,
    case: CaseArg,
    plan: PlanOpt = None,
    adopt: AdoptOpt = False,
    year: YearOpt = None,
    k: Annotated[
        str | None,
        typer.Option("--k", metavar="LINE:K,...", help="Fix some maintenance coefficients."),
    ] = None,
    evaluator: Annotated[
        Literal["plain", "fast"],
        typer.Option(case_sensitive=False, help="Both give the same figures."),
    ] = "plain",
    settings: SetOpt = None,
    as_json: JsonOpt = False,
    out: OutOpt = None,
) -> None:
    """Price a plan, or the network as it stands."""
    from tnep.problems import pricing

    loaded = open_case(case, settings, plan, adopt)
    given = None if k is None else _coefficients(loaded, k)
    with watching():
        result = pricing.evaluate(loaded, plan, k=given, evaluator=evaluator, year=year)
    finish(context, result, as_json, out)


def recipes(as_json: JsonOpt = False) -> None:
    """List the built-in algorithm recipes."""
    import json
    import tomllib

    from tnep.files import shipped

    files = sorted(shipped("operators").glob("*.toml"))
    listed = {file.stem: tomllib.loads(file.read_text("utf-8"))["description"] for file in files}
    if as_json:
        print(json.dumps({"recipes": listed, "folder": str(shipped("operators"))}, indent=1))
        return
    width = max(map(len, listed))
    print(*(f"{name:{width}}  {text}" for name, text in listed.items()), sep="\n")
    print(f"\nCopy one from {shipped('operators')} to make your own.")
