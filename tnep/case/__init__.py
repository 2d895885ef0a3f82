"""Cases: the format, its validation, and the immutable object that everything else reads."""

from tnep.case.build import make_case
from tnep.case.curves import LoadCurve
from tnep.case.load import CaseLike, builtin_cases, load_case
from tnep.case.model import Case
from tnep.case.plans import PlanLike, format_plan, name_plan, parse_plan
from tnep.case.save import save_case
from tnep.case.settings import Settings

__all__ = [
    "Case",
    "CaseLike",
    "LoadCurve",
    "PlanLike",
    "Settings",
    "builtin_cases",
    "format_plan",
    "load_case",
    "make_case",
    "name_plan",
    "parse_plan",
    "save_case",
]
