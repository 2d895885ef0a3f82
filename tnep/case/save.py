"""Writing a case out."""

from dataclasses import replace
from pathlib import Path

from tnep.case.formats.export import Export, Files
from tnep.case.load import CaseLike, load_case
from tnep.case.plans import PlanLike
from tnep.case.sheet import MOST_COLUMNS
from tnep.case.text import MOST_MEGABYTES
from tnep.console import finishing
from tnep.errors import InputError, listening
from tnep.output import write_named

_UNWRITTEN = (".csv", ".ods", ".raw", ".toml", ".uct", ".xls", ".xlsm", ".xml", ".zip")


def _check_readable(export: Export, contents: Files, path: Path) -> None:
    """A year of profiles from a large network can be more than our own tables hold."""
    wide = len(export.tables.get("profiles", [{}])[0]) > MOST_COLUMNS
    if wide or any(len(content) > MOST_MEGABYTES * 1e6 for content in contents.values()):
        raise InputError(
            f"{path}: it would pass the limit of {MOST_COLUMNS:,} profiles or {MOST_MEGABYTES} MB, "
            "and could not be read back; use the source as it is, or give it fewer snapshots"
        )


def save_case(
    case: CaseLike,
    path: str | Path,
    *,
    plan: PlanLike = None,
    overwrite: bool = False,
    horizon: bool = False,
    year: int | None = None,
) -> None:
    """Write a case as a folder or, by the name's ending, in another form.

    That is a workbook (`.xlsx`), or for MATPOWER (`.m`, `.mat`), pandapower (`.json`) or PyPSA
    (`.nc`). The circuits of `plan` are written as existing ones. With `horizon`, the loads and
    units are those of the horizon year. With the `year` of a stage, they and the circuits are that
    stage's.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in _UNWRITTEN:
        raise InputError(
            f"{path}: tnep writes no {suffix}; name a folder, .xlsx, .m, .mat, .json or .nc"
        )
    if suffix == ".xlsx":
        from tnep.case.formats.workbook import workbook_files as files
    elif suffix in (".m", ".mat"):
        from tnep.case.formats.matpower.writer import matpower_files as files
    elif suffix == ".json":
        from tnep.case.formats.pandapower.writer import pandapower_files as files
    elif suffix == ".nc":
        from tnep.case.formats.pypsa.writer import pypsa_files as files
    else:
        from tnep.case.formats.folder import folder_files as files
    case = load_case(case).at_year(year)
    horizon |= year is not None or case.staged is not None
    if suffix == ".json" and case.profiles:
        with listening() as heard:
            case = case.only_at_peak(f"{path}: pandapower")
        case = replace(case, caveats=(*case.caveats, *heard))
    export = Export.of(case, plan, horizon)
    contents = files(export, path)
    if suffix not in (".json", ".nc"):
        _check_readable(export, contents, path)
    with finishing():  # Half a folder would be read as a case.
        write_named(contents, overwrite=overwrite)
