"""A run as plain data that needs no shared disk, and how a worker carries it out."""

import hashlib
import os
import traceback
import warnings
from base64 import b64decode, b64encode
from collections.abc import Mapping
from dataclasses import astuple
from pathlib import Path
from typing import Any

from tnep.case import Case, make_case
from tnep.errors import TnepWarning
from tnep.output import write_keyed
from tnep.search import Search
from tnep.search.archive import EVALUATION, VALUES
from tnep.search.blackbox import Refused
from tnep.solvers.own_code import afresh, checksum, is_installed
from tnep.solvers.planning import plan
from tnep.solvers.recipes import Recipe, stands_alone
from tnep.solvers.result import PlanResult
from tnep.studies.process import Fields, Job, failure, versions

_cases: dict[str, Case] = {}
_NEVER_YIELDS = (
    "It never yields, so a budget of generations cannot hold it; yield after each generation, or "
    "give the study a budget of evaluations"
)


def pack_case(case: Case) -> dict[str, Any]:
    return {"digest": case.digest, "data": case.to_dict()}


def pack_recipe(recipe: Recipe) -> dict[str, Any]:
    alone = {source: path for source, path in recipe.files.items() if stands_alone(source)}
    files = {source: b64encode(path.read_bytes()).decode() for source, path in alone.items()}
    packed: dict[str, Any] = {
        "name": recipe.name,
        "data": recipe.data,
        "folder": str(recipe.folder),
    }
    packed |= {"modules": b64encode(recipe.code.packed()).decode()}
    packed |= {"libraries": sorted(recipe.code.libraries), "own": bool(recipe.code.folders)}
    return packed | {"digest": recipe.digest, "files": files}


def _case(packed: dict[str, Any]) -> Case:
    if packed["digest"] not in _cases:
        _cases[packed["digest"]] = make_case(**packed["data"])
    return _cases[packed["digest"]]


def _using(table: Mapping[str, Any], moved: Mapping[str, str]) -> dict[str, Any]:
    changed = dict(table)
    for key, value in table.items():
        if isinstance(value, Mapping):
            changed[key] = _using(value, moved)
        elif isinstance(value, str):
            source, _, name = value.rpartition(":")
            changed[key] = f"{moved[source]}:{name}" if source in moved else value
    return changed


def _recipe(packed: dict[str, Any], scratch: Path) -> Recipe:
    """With the user's files where they are, unless they are absent or edited since the start."""
    recipe = Recipe(packed["name"], packed["data"], Path(packed["folder"]))
    if recipe.digest == packed["digest"]:
        return recipe

    def written(text: str, suffix: str) -> Path:
        path = scratch / f"checkpoint-{hashlib.sha256(text.encode()).hexdigest()[:16]}.{suffix}"
        write_keyed(path, b64decode(text))
        return path

    moved = {source: str(written(text, "py")) for source, text in packed["files"].items()}
    sent = written(packed["modules"], "zip")
    return Recipe(recipe.name, _using(recipe.data, moved), scratch, sent)


def _unforeseen(recipe: Recipe, executed: set[str], folder: str) -> dict[str, str]:
    """The user's files that were run in ways that reading the code does not show."""
    foreseen = {file.resolve() for file in (*recipe.code.modules.values(), *recipe.files.values())}
    found = {}
    for file in map(Path, sorted(executed) if recipe.code.folders else ()):
        if file.is_file() and file.resolve() not in foreseen and not is_installed(file):
            near = file.drive == Path(folder).drive
            found[os.path.relpath(file, folder) if near else str(file)] = checksum(file)
    return found


def _fields(result: PlanResult, search: Search) -> Fields:
    violation = sum(result.violations.values(), 0.0)
    trace = [astuple(point) for point in result.trace]
    # The plain evaluator has the last word, so that a trace ends on the reported cost.
    trace[-1] = (*trace[-1][:2], result.total_cost, violation)
    kept = ("stopped", "feasible", "total_cost", "evaluations", "seconds", "lower_bound", "plan")
    fields = {name: getattr(result, name) for name in (*kept, "given_k", "screened", "lps")}
    if result.stages:
        fields["stages"] = [{"year": stage.year, "plan": stage.plan} for stage in result.stages]
    if front := result.front:
        fields |= {"objectives": front.objectives, "front": [one.values for one in front.plans]}
        fields["front_log"] = [(row[EVALUATION], *row[VALUES]) for row in search.archive.log]
    return fields | {"violation": violation, "trace": trace, "worked": search.worked}


def _escaped(search: Search, recipe: Recipe) -> bool:
    unheld = search.budget.generations and not search.generation
    return bool(unheld) and not getattr(recipe.build()[0], "finishes", False)


def execute(job: Job) -> Fields:
    """Whatever goes wrong in a run is its outcome, and no error of the study's."""
    with (
        warnings.catch_warnings(record=True) as caught,
        afresh(job["recipe"].get("own", False)) as executed,
    ):
        warnings.simplefilter("always", TnepWarning)
        try:
            case, recipe = _case(job["case"]), _recipe(job["recipe"], Path(job["scratch"]))
            started: list[Search] = []
            how = {"reasons": False, "checkpoint": job["scratch"], "on_start": started.append}
            found = plan(case, recipe, assess=job.get("assess", True), **how, **job["limits"])
            fields = _fields(found, started[0])
            fields["imported"] = _unforeseen(recipe, set(executed), job["recipe"]["folder"])
            if fields["stopped"] == "interrupted":
                fields = failure("The run was interrupted")
            elif fields["stopped"] == "finished" and _escaped(started[0], recipe):
                fields = failure(_NEVER_YIELDS)
        except Refused as error:
            fields = {"refused": str(error)}
        except (Exception, SystemExit) as error:
            frames = "".join(traceback.format_tb(error.__traceback__, -8))
            fields = failure(f"{frames}{type(error).__name__}: {' '.join(str(error).split())}")
    said = dict.fromkeys(str(w.message) for w in caught if issubclass(w.category, TnepWarning))
    used = versions(*job["recipe"].get("libraries", ()))
    return fields | {"warnings": list(said)[:10], "versions": used}
