"""Finding and opening a case."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from tnep.case.build import Imported, build_case, dated, settle
from tnep.case.catalogue import model_named
from tnep.case.checks import supply_problems
from tnep.case.curves import load_curve, parse_curve
from tnep.case.formats.folder import find_file, read_folder
from tnep.case.model import Case
from tnep.case.plans import PlanLike, plan_settings
from tnep.case.profiles import Profiles, profile_names
from tnep.case.settings import LABELS, UNITS, Settings
from tnep.case.strict import Overrides, check, dotted, format_version, given_twice, override
from tnep.errors import InputError, check_access, gathering, keep, listening, reading, suggest, warn
from tnep.files import shipped


class PypsaNetwork(Protocol):
    def calculate_dependent_values(self) -> None: ...


CaseLike = str | Path | Case | Mapping[str, Any] | PypsaNetwork

_READ = (
    "a case folder, .xlsx, MATPOWER .m or .mat, pandapower .json, PyPSA .nc or CSV folder, "
    "PSS/E .raw, CGMES .zip, UCTE .uct, or a folder of RTS-GMLC tables"
)
SYNTHETIC = re.compile(r"synthetic(\d{1,9})_(\d{1,30})(?:_([a-z]+))?", re.ASCII)
"""The buses, the seed and any model."""
_POWSYBL = (".raw", ".uct", ".ucte", ".zip", ".xiidm")
_MENDS = {
    ".csv": "name the folder that holds it and case.toml",
    ".xls": "save it as .xlsx",
    ".ods": "save it as .xlsx",
    ".p": "a pickle can run code, so save it with pandapower.to_json",
    ".h5": "save it with export_to_netcdf",
    ".sav": "in PSS/E, save it as .raw",
    ".rawx": "in PSS/E, save it as .raw",
    ".xml": "for CGMES, name the folder or the .zip that holds all its files",
}


def builtin_cases() -> dict[str, Path]:
    return {
        path.parent.name: path.parent for path in sorted(shipped("problems").glob("*/case.toml"))
    }


class BuiltIn(str):
    """The name of a built-in or synthetic case, which no folder of that name stands in for."""

    @property
    def path(self) -> Path | None:
        return builtin_cases()[self] / "case.toml" if self in builtin_cases() else None


def _folder_kind(path: Path) -> str:
    """Which other program's folder this is, if any."""
    if os.path.isfile(path / "network.csv"):
        return "pypsa"
    if any(os.path.isfile(find_file(f, "gen.csv")) for f in (path, find_file(path, "sourcedata"))):
        return "gmlc"
    names = os.listdir(path) if os.path.isdir(path) else ()
    return "cgmes" * any(re.search(r"(?i)(?<![a-z])EQ(?![a-z]).*\.(xml|zip)$", n) for n in names)


def _locate(source: str | Path) -> Path | None:
    """The file or folder to read, or none for a synthetic case. What is on disk comes first."""
    path, builtin = Path(source), builtin_cases()
    if os.path.isfile(settings := find_file(path, "case.toml")):
        return settings
    if _folder_kind(path) or (path.suffix and os.path.isfile(path)):
        return path
    if str(source).lower() in builtin:
        return builtin[str(source).lower()] / "case.toml"
    if SYNTHETIC.fullmatch(str(source).lower()):
        return None
    check_access(path / "case.toml")
    if os.path.isdir(path):
        raise InputError(f"{path}: this folder has no case.toml; add one that says format = 1")
    if os.path.isfile(path):
        return path
    what = "no such file or built-in case" if path.suffix else "is not a case"
    raise InputError(f"'{source}' {what}: {suggest(str(source), builtin)}")


def _generated(name: str) -> Imported:
    from tnep.case.synthetic.tables import synthetic

    parts = SYNTHETIC.fullmatch(name.lower())
    assert parts
    return synthetic(int(parts[1]), int(parts[2]), parts[3] or "investment")


def _read_path(path: Path) -> Imported:
    suffix = _folder_kind(path) or path.suffix.lower()
    if suffix == ".toml":
        return read_folder(path)
    if suffix in (".xlsx", ".xlsm"):
        from tnep.case.formats.workbook import read_workbook

        return read_workbook(path)
    if suffix in (".m", ".mat"):
        from tnep.case.formats.matpower.matlab import read_m, read_mat
        from tnep.case.formats.matpower.reader import read_matpower

        return read_matpower((read_m if suffix == ".m" else read_mat)(path), str(path), path.stem)
    if suffix == ".json":
        from tnep.case.formats.pandapower.stored import open_pandapower

        return open_pandapower(path)
    if suffix in (".nc", "pypsa"):
        from tnep.case.formats.pypsa.reader import open_pypsa

        return open_pypsa(path)
    if suffix in (*_POWSYBL, "cgmes"):
        from tnep.case.formats.powsybl.reader import open_powsybl

        return open_powsybl(path)
    if suffix == "gmlc":
        from tnep.case.formats.gmlc import read_gmlc

        return read_gmlc(path)
    raise InputError(f"{path}: not a kind of case; {_MENDS.get(suffix, f'give {_READ}')}")


def _read_object(source: Any) -> Imported:
    packages = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    if "pandapower" in packages:
        from tnep.case.formats.pandapower.reader import read_pandapower

        return read_pandapower(source, "pandapower network", source.name or "pandapower")
    if "pypsa" in packages:
        from tnep.case.formats.pypsa.reader import read_pypsa

        return read_pypsa(source, "PyPSA network", source.name or "pypsa")
    if "pypowsybl" in packages:
        from tnep.case.formats.powsybl.reader import read_powsybl

        return read_powsybl(source, "pypowsybl network", source.name or "pypowsybl")
    if isinstance(source, Mapping) and "baseMVA" in source:
        from tnep.case.formats.matpower.matlab import struct_fields
        from tnep.case.formats.matpower.reader import read_matpower

        return read_matpower(struct_fields(source), "PYPOWER case", "pypower")
    raise InputError(
        f"a {type(source).__name__} is not a case; give a name, a path, or a pandapower, PyPSA, "
        "pypowsybl or PYPOWER network, or pass tables to make_case"
    )


def _overridden(settings: Settings, changes: Mapping[str, Any], adopt: PlanLike) -> Settings:
    data = settings.model_dump()
    if adopt is not None:
        if not (made := plan_settings(adopt)):
            raise InputError("only a saved result has settings to adopt; name one as the plan")
        data |= made.model_dump(exclude=LABELS | UNITS)
    asked = {key.lower(): value for key, value in dotted(changes)}
    if data["horizon"]["stages"] and asked.get("horizon.stages") not in (None, [], "", "none"):
        del data["horizon"]["years"]  # It only followed the stages that give way.
    return check(Settings, override(data, changes), "--set")


def _changed(case: Case, changes: Mapping[str, Any], adopt: PlanLike) -> Case:
    old, new = case.settings, _overridden(case.settings, changes, adopt)
    if (new.horizon, new.model) != (old.horizon, old.model) and (
        problems := [*supply_problems(new, case.buses, case.generators)]
    ):
        raise InputError(*problems)
    curve = case.curve if new.load == old.load else load_curve(new.load.curve, case.folder)
    case = replace(case, settings=new, curve=curve, asked=case.asked | new.chosen(changes, old))
    same_rules = all(
        getattr(new, k) == getattr(old, k) for k in ("candidates", "defaults", "model")
    )
    case = replace(case, staged=case.staged if new.horizon == old.horizon else None)
    return dated(case if same_rules else settle(case), old)


def _version(found: Imported, changes: Mapping[str, Any]) -> int:
    """The format to read by. If none is stated it is the latest."""
    stated = (*found.settings.items(), *changes.items())
    try:
        given = [value for key, value in stated if key.lower() == "format"]
        return format_version(given[-1], Settings.latest_format)
    except (IndexError, ValueError):
        return Settings.latest_format


def _sheds(changes: Mapping[str, Any], adopt: PlanLike) -> bool:
    try:
        return bool(model_named(_overridden(Settings(), changes, adopt).model).sheds)
    except InputError:  # It is reported with the case's other problems.
        return False


def _opened(source: Any, changes: Mapping[str, Any], adopt: PlanLike) -> Case:
    if isinstance(source, str | os.PathLike):
        with reading(source):
            path = source.path if isinstance(source, BuiltIn) else _locate(os.fspath(source))
            found = _read_path(path) if path else _generated(str(source))
            folder = path.absolute().parent if path else None
    else:
        found, folder = _read_object(source), None
    found = found.priced() if found.priced and _sheds(changes, adopt) else found
    problems, own, curve = list(found.problems), Settings(), None
    settings = own
    with gathering(problems):
        if twice := given_twice(found.settings.items()):
            raise InputError(*(f"{found.source}: '{k}' is given twice; remove one" for k in twice))
        own = check(Settings, override({"name": found.name}, found.settings), found.source)
        settings = _overridden(own, changes, adopt)
        if settings.load.curve in found.curves:
            curve = parse_curve(found.curves[settings.load.curve])
    version, raw, profiles = _version(found, changes), dict(found.tables), None
    if found.profiles and version < 2:
        warn(f"{found.source}: the table of profiles is ignored; to read it, write format = 2")
    elif isinstance(found.profiles, Profiles):
        profiles = found.profiles
    elif found.profiles:
        raw["profiles"] = found.profiles(profile_names(raw.values()))
    case = build_case(
        settings,
        raw,
        curve=curve,
        notes=found.notes,
        folder=folder,
        found=problems,
        version=version,
        profiles=profiles,
        caveats=found.caveats,
        own=own,
    )
    return replace(case, written=own.chosen(found.settings), asked=settings.chosen(changes, own))


def load_case(source: CaseLike, overrides: Overrides = (), *, adopt: PlanLike = None) -> Case:
    """Open a case, or copy one, with some settings changed.

    `source` is a built-in name; a case folder or workbook; another program's file or folder; a
    pandapower, PyPSA, pypowsybl or PYPOWER network in memory; or a `Case`.
    `overrides` is as in `{"horizon.years": 10}` or `["horizon.years=10"]`.
    `adopt` is a result, fresh or saved, whose settings first take the place of the case's own.
    """
    if isinstance(source, Case) and not overrides and adopt is None:
        keep(source.warnings)
        return source
    with listening() as heard:
        changes = override({}, overrides, Settings)
        if isinstance(source, Case):
            keep(source.warnings)
            case = _changed(source, changes, adopt)
        else:
            case = _opened(source, changes, adopt)
    return replace(case, warnings=tuple(heard))
