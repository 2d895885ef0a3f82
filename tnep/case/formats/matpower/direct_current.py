"""MATPOWER's DC lines, and the DC grids of PowerModelsACDC, as links."""

import math
from collections.abc import Callable, Iterator

from tnep.case.cells import plain
from tnep.case.formats.draft import OUT, Draft, Row
from tnep.case.formats.matpower.rows import Fields, named

_GRID = {
    ("busdc", "dcbus"): {"busdc_i", "pdc"},
    ("convdc", "dcconv"): {"busdc_i", "busac_i", "pacmax", "pacmin", "status"},
    ("branchdc", "dcbranch"): {"fbusdc", "tbusdc", "ratea", "status"},
}


def add_dc_line(place: str, values: dict[str, float], row: Row, draft: Draft) -> None:
    """As MATPOWER does, this works out `Pt` from the losses."""
    sent, lost = values["pf"], values["pf"] - values["pt"]
    if "loss1" in values:
        lost = values["loss0"] + values["loss1"] * sent
    if lost or values.get("loss1"):
        draft.add_losses(place, row["to_bus"], lost)
    low, high = values.get("dc_pmin", 0.0), values.get("dc_pmax", 0.0)
    draft.add_link(place, row, low, high, sent)


def _records(fields: Fields, name: str, draft: Draft) -> Iterator[tuple[str, Row]]:
    for number, row in enumerate(named(fields[name], name, draft), 1):
        place = f"{number} of mpc.{name}"
        if not all(isinstance(cell, float) and cell == cell for cell in row.values()):
            draft.refuse(place, "holds text or NaN; write numbers")
        elif row.get("status", 1):
            yield place, row
        else:
            draft.note(OUT, place)


def read_dc_grid(fields: Fields, bus: Callable[[float], str | None], draft: Draft) -> list[str]:
    """Gives the fields that it has read. `bus` names an AC bus, unless that is isolated."""
    found = [
        name
        for names, columns in _GRID.items()
        for name in names
        if name in fields and columns <= set(fields[name].names)
    ]
    if len(found) != len(_GRID):
        return []
    buses, converters, branches = (_records(fields, name, draft) for name in found)
    for place, row in buses:
        draft.add_bus(place, {"bus": f"dc{plain(row['busdc_i'])}", "load_mw": row["pdc"]})
    for place, row in converters:
        if start := bus(row["busac_i"]):
            ends = {"from_bus": start, "to_bus": f"dc{plain(row['busdc_i'])}"}
            draft.add_link(place, ends, row["pacmin"], row["pacmax"])
    for place, row in branches:
        ends = {"from_bus": f"dc{plain(row['fbusdc'])}", "to_bus": f"dc{plain(row['tbusdc'])}"}
        draft.add_link(place, ends, -(row["ratea"] or math.inf), row["ratea"] or math.inf)
    draft.change(
        "The DC grid's converters and branches are links, with no losses, set points or voltage law"
    )
    return [*found, "dcpol"]
