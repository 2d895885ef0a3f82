"""Finding and opening a case."""

from dataclasses import replace
from pathlib import Path

from tnep.case.build import TABLES, build_case
from tnep.case.curves import load_curve
from tnep.case.model import Case
from tnep.case.settings import Settings
from tnep.case.strict import Overrides, check, override
from tnep.case.text import read_csv, read_toml
from tnep.errors import InputError, suggest
from tnep.files import shipped


def builtin_cases() -> dict[str, Path]:
    return {
        path.parent.name: path.parent for path in sorted(shipped("problems").glob("*/case.toml"))
    }


def _overridden(settings: Settings, overrides: Overrides) -> Settings:
    return check(Settings, override(settings.model_dump(), overrides), "--set")


def load_case(source: str | Path | Case, overrides: Overrides = ()) -> Case:
    """Open a built-in case or a case folder, or copy a `Case`, with some settings changed.

    `overrides` is as in `{"horizon.years": 10}` or `["horizon.years=10"]`.
    """
    if isinstance(source, Case):
        if not overrides:
            return source
        settings = _overridden(source.settings, overrides)
        same = settings.load.curve == source.settings.load.curve
        curve = source.curve if same else load_curve(settings.load.curve, source.folder)
        return replace(source, settings=settings, curve=curve)
    folder, builtin = Path(source), builtin_cases()
    if not (folder / "case.toml").is_file():
        if str(source) not in builtin:
            raise InputError(f"'{source}' is not a case: {suggest(str(source), builtin)}")
        folder = builtin[str(source)]
    file = folder / "case.toml"
    settings = check(Settings, {"name": folder.name} | read_toml(file), str(file))
    raw = {name: read_csv(folder / f"{name}.csv") for name in TABLES}
    return build_case(_overridden(settings, overrides), raw, folder=folder)
