"""Transmission expansion planning with maintenance and composite reliability.

The names in `__all__` are the public API. They load on first use, so `import tnep` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tnep._version import __version__ as __version__

if TYPE_CHECKING:
    from tnep.appraisal.market import clear_market as clear_market
    from tnep.appraisal.worth import appraise_worth as appraise_worth
    from tnep.case import Case as Case
    from tnep.case import load_case as load_case
    from tnep.case import make_case as make_case
    from tnep.case import save_case as save_case
    from tnep.errors import InputError as InputError
    from tnep.errors import TnepWarning as TnepWarning
    from tnep.noncoherence.find import find_noncoherence as find_noncoherence
    from tnep.problems import Constraint as Constraint
    from tnep.problems import Problem as Problem
    from tnep.problems import Term as Term
    from tnep.problems import make_problem as make_problem
    from tnep.problems.pricing import evaluate as evaluate
    from tnep.reliability.assess import assess as assess
    from tnep.reliability.sensitivity import rank_reinforcements as rank_reinforcements
    from tnep.reports import load_result as load_result
    from tnep.reports import report as report
    from tnep.reports import save as save
    from tnep.reproduce.run import reproduce_papers as reproduce_papers
    from tnep.review.checking import check as check
    from tnep.review.comparing import compare as compare
    from tnep.solvers.deap_toolbox import to_deap as to_deap
    from tnep.solvers.planning import plan as plan
    from tnep.solvers.pymoo_problem import to_pymoo as to_pymoo
    from tnep.solvers.scalar import to_scalar as to_scalar
    from tnep.studies.running import run_study as run_study

_NAMES = {
    "case": ("Case", "load_case", "make_case", "save_case"),
    "errors": ("InputError", "TnepWarning"),
    "problems": ("Problem", "Term", "Constraint", "make_problem"),
    "problems.pricing": ("evaluate",),
    "review.checking": ("check",),
    "review.comparing": ("compare",),
    "solvers.planning": ("plan",),
    "solvers.pymoo_problem": ("to_pymoo",),
    "solvers.deap_toolbox": ("to_deap",),
    "solvers.scalar": ("to_scalar",),
    "reliability.assess": ("assess",),
    "reliability.sensitivity": ("rank_reinforcements",),
    "appraisal.worth": ("appraise_worth",),
    "appraisal.market": ("clear_market",),
    "noncoherence.find": ("find_noncoherence",),
    "reproduce.run": ("reproduce_papers",),
    "studies.running": ("run_study",),
    "reports": ("report", "save", "load_result"),
}
_HOMES = {name: home for home, names in _NAMES.items() for name in names}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tnep' has no attribute {name!r}")
    return getattr(import_module(f"tnep.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
