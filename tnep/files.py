"""Where shipped files live, and how files are written without ever being half there."""

import os
import uuid
from pathlib import Path

from tnep.errors import InputError, suggest


def shipped(folder: str) -> Path:
    """`problems`, `operators` or `experiments`: beside the package in a checkout, else in it."""
    package = Path(__file__).parent
    packed = package / "_shipped" / folder
    return packed if packed.is_dir() else package.parent / folder


def find_toml(name: str | Path, folder: str, what: str) -> Path:
    """The file at `name`, or else the shipped `folder/name.toml`."""
    if Path(name).is_file():
        return Path(name)
    known = {path.stem: path for path in sorted(shipped(folder).glob("*.toml"))}
    if str(name) in known:
        return known[str(name)]
    raise InputError(f"'{name}' is no file and no built-in {what}: {suggest(str(name), known)}")


def make_folder(path: str | Path) -> Path:
    """Create an output folder. Called before long work, so that a bad path costs nothing."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot make this folder ({error.strerror}); choose another"
        ) from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: cannot write in this folder; choose another")
    return folder


def write_atomic(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step: a reader, or a crash, sees the old file or the new."""
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        with scratch.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write ({error.strerror}); choose another place") from None
    finally:
        scratch.unlink(missing_ok=True)
