"""The one call for layouts and for ordinary cases."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tnep.case import PlanLike, builtin_cases, load_case
from tnep.case.load import CaseLike
from tnep.case.strict import Overrides, check, override
from tnep.case.text import read_toml
from tnep.errors import InputError
from tnep.files import find_toml, shipped
from tnep.noncoherence.layout import Layout
from tnep.noncoherence.lines import examine_layout
from tnep.noncoherence.result import NoncoherenceResult
from tnep.reliability.options import SHARED_STATES, Options
from tnep.results import with_warnings

_FOLDER = "problems/noncoherence"


def _layout(source: Any) -> tuple[dict[str, Any], str, Path | None] | None:
    """A layout's keys, where they are from and its folder; None if `source` is a case."""
    if isinstance(source, Mapping) and "baseMVA" not in source:
        return dict(source), "layout", None
    if not isinstance(source, str | os.PathLike) or str(source).lower() in builtin_cases():
        return None
    path = Path(source)
    own = path.suffix.lower() == ".toml" and path.name.lower() != "case.toml"
    if os.path.exists(path) and not own and not (shipped(_FOLDER) / f"{source}.toml").is_file():
        return None
    path = find_toml(path, _FOLDER, "layout or case")
    return {"name": path.stem} | read_toml(path), str(path), path.parent


@with_warnings
def find_noncoherence(
    source: CaseLike,
    plan: PlanLike = None,
    *,
    first_order: bool = False,
    overrides: Overrides = (),
    method: str = "auto",
    max_states: int | None = None,
    seed: int = 1,
    workers: int = 1,
) -> NoncoherenceResult:
    """The circuits without which EENS is no higher, and the loads at which that holds.

    `source` is a layout of parallel lines or substations (a name, a file or a mapping with its
    keys), or any case. `first_order` is Xie and Ji's approximation for parallel lines. `plan`,
    `method` (`auto`, `enumeration` or `monte-carlo`), `max_states` and `seed` are for a case.
    """
    if layout := _layout(source):
        data, place, folder = layout
        if plan or method != "auto" or max_states is not None:
            raise InputError(f"{place}: a plan, a method or max_states is for a case; leave it off")
        checked = check(Layout, override(data, overrides, Layout), place)
        return examine_layout(checked, folder, first_order)
    if first_order:
        raise InputError("the first-order model is for parallel lines, not a case; leave it off")
    from tnep.noncoherence.network import examine_case

    options = Options.among(locals(), SHARED_STATES)
    return examine_case(load_case(source, overrides), plan, options)
