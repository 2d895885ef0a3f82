"""A case as every writer wants it: plain rows, with the plan and the settings' rules built in."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from tnep.case.catalogue import model_named
from tnep.case.checks import links_and_ties
from tnep.case.columns import COLUMNS
from tnep.case.curves import BUILTIN_CURVES, curve_rows, load_curve
from tnep.case.horizon import Horizon
from tnep.case.model import Case
from tnep.case.plans import PlanLike, format_plan, name_plan, parse_plan
from tnep.case.rules import COUNTED, counted_circuits
from tnep.case.settings import Candidates, Defaults, Load, Settings
from tnep.case.strict import dotted
from tnep.errors import warn
from tnep.results import BY_PLACE

Row = dict[str, Any]
Files = dict[Path, str | bytes]
CAVEATS = "tnep_warnings"
"""Where another program's file keeps the warnings of a case."""


def _build_in(corridors: list[Row], new: list[int]) -> list[Row]:
    """New circuits join their row, unless its own are older: then they get a row at the end."""
    young, aged = [], any("life_years" in row for row in corridors)
    for row, count in zip(corridors, new, strict=True):
        row["max_new"] -= count
        if count and row["existing"] and row.get("age_years"):
            young.append(row | {"existing": count, "max_new": 0, "age_years": 0})
        elif count:
            row["existing"] += count
            if aged:
                row["age_years"] = 0
    return corridors + young


def _charge_as_twins(corridors: list[Row]) -> None:
    """A circuit with no charging of its own takes that of one alike between the same buses."""

    def kind(row: Row) -> tuple[Any, ...]:
        return frozenset((row["from_bus"], row["to_bus"])), row.get("x_pu"), row.get("tap")

    twins = {kind(row): row["b_pu"] for row in corridors if "b_pu" in row}
    for row in corridors:
        if not row["existing"] and kind(row) in twins:
            row.setdefault("b_pu", twins[kind(row)])


@dataclass(frozen=True)
class Export:
    settings: Settings
    tables: dict[str, list[Row]]
    """The three tables, any `profiles`, and `curve` unless that is a built-in one."""
    notes: tuple[str, ...]
    planned: bool
    caveats: tuple[str, ...]
    by_place: bool
    """Whether the loads or units are still to grow by columns of their own."""

    @classmethod
    def of(cls, case: Case, plan: PlanLike, at_horizon: bool = False) -> Self:
        new, corridors = parse_plan(case, plan), case.corridors.records()
        _charge_as_twins(corridors)
        dated = case.grown if at_horizon else case
        tables = {
            "buses": dated.buses.records(),
            "generators": dated.generators.records(),
            "corridors": _build_in(corridors, new.tolist()),
        }
        if case.profiles:
            columns = case.profiles.to_dict()
            rows = zip(*columns.values(), strict=True)
            tables["profiles"] = [dict(zip(columns, row, strict=True)) for row in rows]
        curve = case.settings.load.curve.lower()
        if curve not in BUILTIN_CURVES or load_curve(curve) != case.curve:
            tables["curve"] = list(curve_rows(case.curve))
        built = [f"Built in: {format_plan(name_plan(case, new))}."] if new.any() else []
        lines = (
            (new > 0)
            & (case.corridors["kind"] != "substation")
            & ~np.any(links_and_ties(case.corridors), axis=0)
        )
        bare = lines & ~case.corridors.filled("permanent_rate")
        ages_lines = model_named(case.settings.model).ages_lines
        if bare.any() and ages_lines:
            built.append(
                f"Now that they exist, {', '.join(name_plan(case, new * bare))} need outage and "
                "maintenance data for this model: fill in their rows, or set defaults.lines."
            )
            warn(built[-1])
        spent: dict[str, Any] = {"candidates": Candidates(), "defaults": Defaults()}
        if at_horizon:
            horizon = case.settings.horizon
            built.append(f"Loads and units are those of year {horizon.years:g}.")
            # Lines still have those years in which to age.
            spent["horizon"] = Horizon(years=horizon.years * ages_lines)
        elif new.any() and case.settings.horizon.stages[1:]:
            built.append(
                "The circuits of every stage are written as existing from the first. For the "
                "network of one stage, use --year."
            )
            warn(built[-1])
        kept = (note for note in case.notes if not (at_horizon and note.startswith(BY_PLACE)))
        notes = tuple(" ".join(note.split()) for note in (*kept, *built))
        counted = counted_circuits(case.settings, case.corridors).any()
        caveats = tuple(dict.fromkeys((*case.caveats, *[COUNTED] * bool(counted))))
        settings = case.settings.model_copy(update=spent | ({"format": 2} if caveats else {}))
        return cls(settings, tables, notes, plan is not None, caveats, bool(dated.growth.columns))

    def setting_rows(self, curve: str, **options: Any) -> list[tuple[str, Any]]:
        """`settings_with` as a table, whose cells cannot hold lists."""
        rows = dotted(self.settings_with(curve).model_dump(**options))
        return [(key, str(value) if isinstance(value, list) else value) for key, value in rows]

    def settings_with(self, curve: str) -> Settings:
        """The settings, for a file in which the curve's table is called `curve`."""
        if "curve" not in self.tables:
            return self.settings
        return self.settings.model_copy(update={"load": Load(curve=curve)})


def columns_of(rows: list[Row]) -> list[str]:
    """The columns that `rows` fill, in the order of the format."""
    used = dict.fromkeys(name for row in rows for name in row)
    order = max(COLUMNS.values(), key=lambda known: len(known.keys() & used.keys()))
    return list(dict.fromkeys([*(name for name in order if name in used), *used]))
