"""Moon et al.: the transmission system's own share of the risk, and ties between areas."""

from collections.abc import Iterator

from tnep.case import Case, make_case
from tnep.reliability.assess import assess
from tnep.reproduce.items import Item, yes_no
from tnep.reproduce.verdicts import cannot

TITLE = "Moon et al.: transmission reliability"

_NOT_PUBLIC = "The KEPCO system is not public."
_STAND_IN = (
    "Not the paper's system, but its experiment on three areas of our own: A is short of units, "
    "B has plenty and C lies between."
)
# Table 1: the plan, and the transmission system's EENS in MWh a day.
_CASES = {"": 737.50, "A-C:2": 712.37, "A-B:2": 608.67}


def _three_areas() -> Case:
    units = {"A": 5, "B": 9, "C": 6}
    unit = {"p_max_mw": 100, "forced_outage_rate": 0.05}
    tie = {"existing": 1, "max_new": 2, "x_pu": 0.1, "rating_mw": 40, "forced_outage_rate": 0.005}
    return make_case(
        [{"bus": area, "area": area, "load_mw": 500} for area in units],
        [unit | {"bus": area} for area, count in units.items() for _ in range(count)],
        [tie | {"from_bus": ends[0], "to_bus": ends[1]} for ends in ("AB", "AC", "BC")],
        {
            "reliability": {"network": "transport", "curtailment": "fair"},
            "load.curve": "rts79_steps",
        },
    )


def figures() -> Iterator[Item]:
    case = _three_areas()
    ours = {plan: assess(case, plan).transmission.eens.value for plan in _CASES}
    yield cannot("Table 1: transmission EENS (MWh/day)", _CASES[""], None, _NOT_PUBLIC)
    yield cannot("Table 2: LOLE of each area", None, None, _NOT_PUBLIC)
    for plan in list(_CASES)[1:]:
        name = f"Table 1: share of it that two {plan[:3]} ties leave"
        yield cannot(name, _CASES[plan] / _CASES[""], ours[plan] / ours[""], _STAND_IN)
    unlike = yes_no(ours["A-B:2"] < ours["A-C:2"])
    yield cannot("Ties between the most unlike areas help most", "yes", unlike, _STAND_IN)
