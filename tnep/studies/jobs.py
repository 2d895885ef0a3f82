"""A run as plain data that needs no shared disk, and how a worker carries it out."""

import hashlib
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
from tnep.solvers.planning import plan
from tnep.solvers.recipes import Recipe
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
    files = {source: b64encode(path.read_bytes()).decode() for source, path in recipe.files.items()}
    packed = {"name": recipe.name, "data": recipe.data, "folder": str(recipe.folder)}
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
    moved = {}
    for source, text in packed["files"].items():
        moved[source] = f"checkpoint-{hashlib.sha256(text.encode()).hexdigest()[:16]}.py"
        write_keyed(scratch / moved[source], b64decode(text))
    return Recipe(recipe.name, _using(recipe.data, moved), scratch)


def _fields(result: PlanResult) -> Fields:
    violation = sum(result.violations.values(), 0.0)
    trace = [astuple(point) for point in result.trace]
    # The plain evaluator has the last word, so that a trace ends on the reported cost.
    trace[-1] = (*trace[-1][:2], result.total_cost, violation)
    kept = ("stopped", "feasible", "total_cost", "evaluations", "seconds", "lower_bound", "plan")
    fields = {name: getattr(result, name) for name in (*kept, "given_k")}
    if result.stages:
        fields["stages"] = [{"year": stage.year, "plan": stage.plan} for stage in result.stages]
    if front := result.front:
        fields |= {"objectives": front.objectives, "front": [one.values for one in front.plans]}
    return fields | {"violation": violation, "trace": trace}


def _escaped(search: Search, recipe: Recipe) -> bool:
    unheld = search.budget.generations and not search.generation
    return bool(unheld) and not getattr(recipe.build()[0], "finishes", False)


def execute(job: Job) -> Fields:
    """Whatever goes wrong in a run is its outcome, and no error of the study's."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TnepWarning)
        try:
            case, recipe = _case(job["case"]), _recipe(job["recipe"], Path(job["scratch"]))
            started: list[Search] = []
            how = {"reasons": False, "checkpoint": job["scratch"], "on_start": started.append}
            found = plan(case, recipe, **how, **job["limits"])
            fields = _fields(found)
            if fields["stopped"] == "interrupted":
                fields = failure("The run was interrupted")
            elif fields["stopped"] == "finished" and _escaped(started[0], recipe):
                fields = failure(_NEVER_YIELDS)
        except (Exception, SystemExit) as error:
            frames = "".join(traceback.format_tb(error.__traceback__, -8))
            fields = failure(f"{frames}{type(error).__name__}: {' '.join(str(error).split())}")
    said = dict.fromkeys(str(w.message) for w in caught if issubclass(w.category, TnepWarning))
    return fields | {"warnings": list(said)[:10], "versions": versions()}
