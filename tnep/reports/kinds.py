"""Which class and which report belong to each kind of result."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

from tnep.errors import InputError
from tnep.rendering.report import Report
from tnep.results import NO_OUTAGE_DATA, Result, read_stored

# kind: (the module and name of its class, the module that reports it).
# Named, not imported: reporting one kind must not load the libraries of the others.
_KINDS = {
    "evaluation": ("problems.evaluation", "Evaluation", "reports.plan.summary"),
    "plan": ("solvers.result", "PlanResult", "reports.plan.summary"),
    "check": ("review.result", "Check", "reports.plan.summary"),
    "comparison": ("review.comparing", "Comparison", "reports.comparison"),
    "reliability": ("reliability.result", "Assessment", "reports.reliability"),
    "sensitivity": ("reliability.result", "Sensitivity", "reports.sensitivity"),
    "reproduction": ("reproduce.run", "Reproduction", "reports.reproduce"),
    "study": ("studies.result", "StudyResult", "studies.report"),
    "worth": ("appraisal.worth", "WorthResult", "reports.worth"),
    "market": ("appraisal.market", "MarketResult", "reports.market"),
    "noncoherence": ("noncoherence.result", "NoncoherenceResult", "reports.noncoherence"),
}


def reporter(result: Result) -> ModuleType:
    """It has `describe`, and may have `exports`: further files for a saved result, by name."""
    return import_module(f"tnep.{_KINDS[result.kind][2]}")


def report(result: Result) -> Report:
    """The tables and figures of any result."""
    content: Report = reporter(result).describe(result)
    if NO_OUTAGE_DATA in result.warnings:
        content = replace(content, answer=f"{NO_OUTAGE_DATA} {content.answer}")
    # Each thing is said once, in the most prominent place that has it.
    warnings = [w for w in (*content.warnings, *result.warnings) if w not in content.answer]
    said = " ".join([content.answer, *warnings])
    return replace(content, warnings=warnings, notes=[n for n in content.notes if n not in said])


def load_result(path: str | Path) -> Result:
    """Open a saved result, from its `result.json` or its folder."""
    stored = read_stored(path)
    if str(stored.get("kind")) not in _KINDS:
        raise InputError(f"{path}: unknown kind of result {stored.get('kind')!r}; upgrade tnep")
    module, name, _ = _KINDS[stored["kind"]]
    return getattr(import_module(f"tnep.{module}"), name).from_dict(stored, str(path))
