"""Writing a case out."""

import os
from pathlib import Path

from tnep.case.formats.export import Export
from tnep.case.load import CaseLike, load_case
from tnep.case.plans import PlanLike
from tnep.errors import InputError
from tnep.files import make_folder

_UNWRITTEN = (".csv", ".json", ".nc", ".ods", ".raw", ".toml", ".xls", ".xlsm")


def _taken(path: Path) -> bool:
    if not os.path.isdir(path):
        return os.path.exists(path)
    ours = ("case.toml", "buses.csv", "generators.csv", "corridors.csv", "curve.csv")
    return any(os.path.exists(path / name) for name in ours)


def save_case(
    case: CaseLike, path: str | Path, *, plan: PlanLike = None, overwrite: bool = False
) -> None:
    """Write a workbook (`.xlsx`), a MATPOWER file (`.m`, `.mat`) or, for any other name, a folder.

    The circuits of `plan` are written as existing ones.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in _UNWRITTEN:
        raise InputError(f"{path}: tnep writes no {suffix}; name a folder, .xlsx, .m or .mat")
    if not overwrite and _taken(path):
        raise InputError(f"{path}: already there; choose another name, or ask to overwrite it")
    export = Export.of(load_case(case), plan)
    make_folder(path.parent)
    if suffix == ".xlsx":
        from tnep.case.formats.workbook import write_workbook as write
    elif suffix in (".m", ".mat"):
        from tnep.case.formats.matpower_writer import write_matpower as write
    else:
        from tnep.case.formats.folder import write_folder as write
    write(export, path)
