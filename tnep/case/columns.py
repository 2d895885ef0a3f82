"""The columns of the three tables, and what each may hold."""

import math
import re
from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True)
class Column:
    kind: Literal["number", "whole", "text"] = "number"
    required: bool = False
    low: float = 0
    high: float = 1e15
    positive: bool = False
    choices: tuple[str, ...] = ()
    share: bool = False
    """Whether 2% may stand for 0.02."""
    small: bool = False
    """Whether its figures never run to thousands."""
    since: int = 1
    """The case format that brought it."""


_ID = Column("text", required=True)
_TEXT = Column("text")
_SIGNED = Column(low=-1e15)
_AMOUNT = Column()
_POSITIVE = Column(positive=True)
_PROBABILITY = Column(high=1, share=True, small=True)
_RATE = Column(small=True)
_ANGLE = Column(low=-360, high=360)
_LABEL = Column("text", since=2)
_YES_OR_NO = Column("text", choices=("yes", "no"), since=2)
_AC = Column(low=-1e15, since=2)
_VOLTAGE = Column(positive=True, small=True, since=2)

AC_COLUMNS = {
    "buses": {
        "load_mvar": _AC,
        "shunt_mvar": _AC,
        "v_pu": _VOLTAGE,
        "angle_deg": _AC,
        "v_min_pu": _VOLTAGE,
        "v_max_pu": _VOLTAGE,
        "reference": Column("whole", high=1, since=2),
    },
    "generators": {"v_set_pu": _VOLTAGE, "q_mvar": _AC, "q_min_mvar": _AC, "q_max_mvar": _AC},
    "corridors": {"b_pu": Column(low=-1e15, small=True, since=2)},
}
"""No model reads these. They are kept for the power flows of other programs."""

COLUMNS: dict[str, dict[str, Column]] = {
    "buses": {
        "bus": _ID,
        "name": _LABEL,
        "load_mw": Column(required=True, low=-1e15),
        "growth": Column(low=-0.99, high=1, share=True, small=True, since=2),
        "profile": _LABEL,
        "shunt_mw": _SIGNED,
        "kv": _AMOUNT,
        "area": _TEXT,
        "voll": _AMOUNT,
        "ens_forced": _AMOUNT,
        "ens_planned": _AMOUNT,
        "x": _SIGNED,
        "y": _SIGNED,
        **AC_COLUMNS["buses"],
    },
    "generators": {
        "bus": _ID,
        "name": _LABEL,
        "carrier": _LABEL,
        "p_max_mw": Column(required=True),
        "profile": _LABEL,
        "p_min_mw": _SIGNED,
        "p_fixed_mw": _SIGNED,
        "cost_c2": _AMOUNT,
        "cost_c1": _SIGNED,
        "cost_c0": _SIGNED,
        "cost_curve": _TEXT,
        "forced_outage_rate": _PROBABILITY,
        "repair_hours": _POSITIVE,
        "owner": _TEXT,
        **AC_COLUMNS["generators"],
    },
    "corridors": {
        "from_bus": _ID,
        "to_bus": _ID,
        "name": _LABEL,
        "kind": Column("text", choices=("line", "substation", "link")),
        "existing": Column("whole", required=True, high=100),
        "max_new": Column("whole", required=True, high=100),
        "r_pu": Column(low=-1e15, small=True),
        "x_pu": Column(required=True, low=-1e15, small=True),
        "rating_mw": Column(required=True, positive=True, high=math.inf),
        "emergency_mw": Column(positive=True, high=math.inf, since=2),
        "secured": _YES_OR_NO,
        "monitored": _YES_OR_NO,
        "reverse_mw": Column(since=2),
        "set_mw": Column(low=-1e15, since=2),
        "tap": Column(positive=True, small=True),
        "shift_deg": _ANGLE,
        "angle_min_deg": _ANGLE,
        "angle_max_deg": _ANGLE,
        "length_km": _AMOUNT,
        "cost": _AMOUNT,
        "replacement_cost": _AMOUNT,
        "age_years": _AMOUNT,
        "life_years": _POSITIVE,
        "feature_max": Column(low=1, small=True),
        "forced_outage_rate": _PROBABILITY,
        "permanent_rate": _RATE,
        "permanent_hours": _AMOUNT,
        "transient_rate": _RATE,
        "planned_rate": _RATE,
        "planned_hours": _AMOUNT,
        "maintenance_cost_km": _AMOUNT,
        "preventive_cost_km": _AMOUNT,
        "corrective_cost_km": _AMOUNT,
        "preventive_cost_km_hour": _AMOUNT,
        "corrective_cost_km_hour": _AMOUNT,
        **AC_COLUMNS["corridors"],
    },
    "curve": {
        "hour": _AMOUNT,
        "load_pu": Column(required=True, high=10, share=True, small=True),
        "probability": _PROBABILITY,
        "duration": _AMOUNT,
    },
}

SCHEDULE = re.compile(r"p_fixed_(\w+)_mw")
YEARLY = re.compile(r"(load|p_max|p_fixed)_(0|[1-9][0-9]{0,3})_mw")
"""A column's figures in one year."""


def find_column(table: str, name: str) -> Column | None:
    if table == "generators" and SCHEDULE.fullmatch(name):
        return _SIGNED
    if (dated := YEARLY.fullmatch(name)) and (own := COLUMNS[table].get(f"{dated[1]}_mw")):
        return replace(own, required=False, since=2)
    return COLUMNS[table].get(name)
