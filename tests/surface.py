"""What users may rely on, as one line for each promise. Run this file to record new ones."""

import contextlib
import inspect
import io
import json
import pkgutil
import tempfile
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import get_args, get_type_hints

import typer

import tnep
from tnep import cli
from tnep.case import Settings, builtin_cases
from tnep.case.columns import COLUMNS
from tnep.case.strict import dotted, known_keys
from tnep.files import shipped
from tnep.operators import Part
from tnep.reports.kinds import _KINDS
from tnep.search import Budget, Search
from tnep.solvers.parts import PARTS
from tnep.studies.study_file import StudyFile

RECORD = Path(__file__).parent / "fixtures" / "surface.txt"


def parameters(name, function):
    """A new parameter may be added, but none may move, change its default or become required."""
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    named = [p for p in given if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    yield f"{name} needs ({', '.join(p.name for p in named if p.default is p.empty)})"
    for place, one in enumerate(given):
        default = "" if one.default is one.empty else f" = {one.default!r}"
        where = "by name" if one.kind is one.KEYWORD_ONLY else f"at {place}"
        yield f"{name} takes {one.name}{default} {where}"


def calls():
    for name in tnep.__all__:
        yield f"tnep.{name}"
        if inspect.isfunction(found := getattr(tnep, name)) or name in ("Term", "Constraint"):
            yield from parameters(f"tnep.{name}", found)


def objects():
    """What the manual shows of the objects that those calls return."""
    problem = tnep.make_problem("garver6")
    search, result = Search(problem, Budget(), 1), tnep.evaluate(problem)
    outcome = tnep.make_problem("rts24").outcome(tnep.make_problem("rts24").lower[None])
    shown = {
        "case": (
            problem.case,
            "name settings notes bus_ids corridor_names buses generators corridors to_dict",
        ),
        "problem": (
            problem,
            "case terms constraints objectives adding score tidy outcome "
            "lower upper integers candidates per_circuit encode new_circuits",
        ),
        "term": (problem.terms[0], "name cost least linear"),
        "constraint": (problem.constraints[0], "name violation unit"),
        "outcome": (outcome, "case new circuits shortfall operation reliability"),
        "shortfall": (outcome.shortfall, "intact_mw outage_mw"),
        "operation": (outcome.operation, "flow_mw losses_mw k"),
        "reliability": (type(outcome.reliability), "eens eic lole si bus_eens bus_lole"),
        "search": (
            search,
            "problem rng seed best evaluations work generation resumed evaluate charge "
            "repair moves",
        ),
        "objective": (tnep.to_scalar(problem), "bounds lower upper integrality plan ask_and_tell"),
        "scores": (search.evaluate(problem.lower), "cost violation objectives order rank"),
        "result": (result, "to_dict to_json"),
        "report": (tnep.report(result), "title answer tables charts frames figures"),
        "pymoo problem": (tnep.to_pymoo(problem), "operators plan"),
        "toolbox": (
            tnep.to_deap(problem),
            "individual population evaluate mate mutate select map plan",
        ),
        "tnep.search": (tnep.search, "Search Stop"),
        "part": (Part(), "prepare"),
        "error": (tnep.InputError("x"), "problems"),
    }
    for label, (thing, names) in shown.items():
        for name in filter(lambda name: hasattr(thing, name), names.split()):
            yield f"{label} has {name}"
            if inspect.ismethod(member := getattr(thing, name)):
                yield from parameters(f"{label}.{name}", member)


def commands():
    for name, command in typer.main.get_command(cli.app).commands.items():
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        yield f"tnep {name} needs {sum(p.required for p in command.params)}"
        for one in command.params:
            flag = f"argument {arguments.index(one)}" if one in arguments else one.opts[0]
            yield f"tnep {name} {flag} = {one.default!r}"


def keys(kind, holder):
    if is_dataclass(kind):
        yield f"json {holder} holds {kind.__name__}"
        hints = get_type_hints(kind)
        for field in fields(kind):
            yield f"json {kind.__name__}.{field.name}"
            yield from keys(hints[field.name], f"{kind.__name__}.{field.name}")
    for inner in get_args(kind):
        yield from keys(inner, holder)


def printed(*args):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        cli.main([*args, "--json"])
    return json.loads(out.getvalue())


def json_keys():
    for kind, (module, name, _) in _KINDS.items():
        yield from keys(pkgutil.resolve_name(f"tnep.{module}:{name}"), f"kind {kind}")
    yield from (f"json cases.*.{key}" for key in printed("cases")["cases"]["garver6"])
    yield from (f"json recipes.{key}" for key in printed("recipes"))
    yield from (f"json suite.{key}" for key in printed("suite"))
    yield from (f"json suite.problems.*.{key}" for key in printed("suite")["problems"][0])
    with tempfile.TemporaryDirectory() as folder:
        made = printed("generate", folder + "/made", "--buses", "6")
        yield from (f"json generate.{key}" for key in made)
        yield from (f"json convert.{key}" for key in printed("convert", "garver6", folder + "/new"))


def files():
    yield from (f"setting {key} = {value!r}" for key, value in dotted(Settings().model_dump()))
    yield from (f"column {table}.{name}" for table, names in COLUMNS.items() for name in names)
    yield from (f"study key {key}" for key in known_keys(StudyFile))
    for role, parts in PARTS.items():
        for name, path in parts.items():
            yield f"{role} {name}"
            yield from (
                f"{role} {name} takes {key}" for key in pkgutil.resolve_name(path).model_fields
            )
    yield from (f"built-in case {name}" for name in builtin_cases())
    for folder in ("operators", "experiments"):
        yield from (f"shipped {folder}/{file.name}" for file in shipped(folder).glob("*.toml"))


def offered():
    return {line for part in (calls, objects, commands, json_keys, files) for line in part()}


def promised():
    return set(RECORD.read_text("utf-8").splitlines())


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted(promised() | offered())), "utf-8")
