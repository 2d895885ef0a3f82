"""The one call for layouts and for ordinary cases."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tnep.case.strict import Overrides, check, override
from tnep.case.text import read_toml
from tnep.files import find_toml
from tnep.noncoherence.layout import Layout
from tnep.noncoherence.lines import examine_layout
from tnep.noncoherence.result import NoncoherenceResult


def find_noncoherence(
    source: str | Path | Mapping[str, Any],
    *,
    first_order: bool = False,
    overrides: Overrides = (),
) -> NoncoherenceResult:
    if isinstance(source, Mapping):
        data, place, folder = dict(source), "layout", None
    else:
        path = find_toml(source, "problems/noncoherence", "layout")
        data, place, folder = {"name": path.stem} | read_toml(path), str(path), path.parent
    return examine_layout(check(Layout, override(data, overrides), place), folder, first_order)
