"""The one writer. It replaces or removes only what tnep wrote, and leaves no file half written.

A file is tnep's in one of three ways: the folder's ledger has its checksum (`Folder`), its name
holds a digest that tnep computed (`write_keyed`), or the user handed it over (`write_named`).
"""

import json
import os
import re
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from hashlib import sha256
from itertools import count
from pathlib import Path, PurePosixPath

from tnep.errors import InputError, remark

LEDGER = ".tnep-files.json"
RESULT = "result.json"
_LEDGER_FORMAT = 1
_KEYED = re.compile(r"checkpoint-[0-9a-f]{16}\.(npz|py|zip)|[0-9a-f]{16}-\d+\.json")
_SCRATCH = re.compile(r"\.tnep-[0-9a-f]{32}\.tmp")


def make_folder(path: str | Path) -> Path:
    """Create an output folder. Called before long work, so that a bad path costs nothing."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot make this folder ({error.strerror}); choose another"
        ) from None
    if not os.access(folder, os.R_OK | os.W_OK | os.X_OK):
        raise InputError(f"{folder}: cannot read and write in this folder; choose another")
    return folder


def _bytes(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def _write(path: Path, content: str | bytes) -> None:
    """In one step: a reader, or a crash, sees the old file or the new."""
    scratch = make_folder(path.parent) / f".tnep-{uuid.uuid4().hex}.tmp"
    try:
        with scratch.open("xb") as file:
            file.write(_bytes(content))
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write ({error.strerror}); choose another place") from None
    finally:
        scratch.unlink(missing_ok=True)


def write_named(files: Mapping[Path, str | bytes], *, overwrite: bool) -> None:
    """Files that must have these very names: all of them, or none if a name is taken."""
    for path in files:
        # Windows and macOS, and tnep's own readers, take Buses.csv for buses.csv.
        for other in make_folder(path.parent).iterdir():
            if other.name.lower() == path.name.lower() and (not overwrite or other.is_dir()):
                mend = ", or ask to overwrite it" * (not overwrite)
                raise InputError(f"{other}: already there; choose another name{mend}")
    for path, content in files.items():
        alike = (p for p in path.parent.iterdir() if p.name.lower() == path.name.lower())
        _write(path if os.path.lexists(path) else next(alike, path), content)


def write_keyed(path: Path, content: str | bytes) -> None:
    """A run or a checkpoint, whose name no user would give a file."""
    assert _KEYED.fullmatch(path.name), path
    _write(path, content)


def remove_keyed(path: Path) -> None:
    assert _KEYED.fullmatch(path.name) or _SCRATCH.fullmatch(path.name), path
    path.unlink(missing_ok=True)


def sweep(folder: Path, *, keyed: bool = False) -> None:
    """Remove what kills have left half written and, if asked, the keyed files too."""
    for path in list(folder.iterdir()) if folder.is_dir() else ():
        if _SCRATCH.fullmatch(path.name) or (keyed and _KEYED.fullmatch(path.name)):
            remove_keyed(path)


@contextmanager
def scratch_folder(folder: Path, files: Mapping[str, str]) -> Iterator[Path]:
    """A new and private one, which is removed afterwards."""
    folder.mkdir(0o700)
    try:
        for name, text in files.items():
            (folder / name).write_text(text, "utf-8")
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _checksum(path: Path) -> str | None:
    with suppress(OSError, ValueError):
        if path.is_file() and not path.is_symlink():
            return sha256(path.read_bytes()).hexdigest()
    return None


def _inside(name: str) -> bool:
    return bool(re.fullmatch(r"([\w-]+/)?\w[\w.-]*", name))


class Folder:
    """An output folder, which may hold an earlier save and the user's own files.

    Its ledger lists each saved file with its checksum, so one edited since is the user's.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.files: dict[str, str] = {}
        self.result: str | None = None
        """The file with the latest result, if the ledger names it."""
        self._own_ledger = True
        try:
            stored = json.loads((self.path / LEDGER).read_bytes())
            self.files = {k: v for k, v in stored["files"].items() if _inside(k)}
            self.result = stored.get("result") if stored.get("result") in self.files else None
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            self._own_ledger = not os.path.lexists(self.path / LEDGER)

    def claim(self, name: str, content: str | bytes) -> None:
        """Count the file `name` as tnep's if it holds just `content`, which tnep made."""
        if _checksum(self.path / name) == (checksum := sha256(_bytes(content)).hexdigest()):
            self.files[name] = checksum

    def _is_ours(self, name: str) -> bool:
        return name in self.files and _checksum(self.path / name) == self.files[name]

    def _place(self, wanted: str) -> str:
        """The first of `name`, `name-2`, `name-3`... that is free or tnep's."""
        path = PurePosixPath(wanted)
        for number in count(1):
            tail, within = f"-{number}" * (number > 1), self.path / path.parent
            blocked = os.path.lexists(within) and not within.is_dir()
            name = str(path.with_stem(path.stem + tail))
            name = f"{path.parent}{tail}/{path.name}" if blocked else name
            parent = (self.path / name).parent
            free = parent.is_dir() or not os.path.lexists(parent)
            if free and (self._is_ours(name) or not os.path.lexists(self.path / name)):
                break
        if name != wanted:
            remark(f"{self.path / wanted} is left as it is; the new one is {name}")
        return name

    def _record(self) -> None:
        if self._own_ledger:
            ledger = {"format": _LEDGER_FORMAT, "result": self.result, "files": self.files}
            _write(self.path / LEDGER, json.dumps(ledger, indent=1))

    def _remove(self, name: str) -> None:
        path = self.path / name
        try:
            if self._is_ours(name):
                path.unlink()
            elif os.path.lexists(path):
                remark(f"{path} is from an earlier result, and is kept since it has been edited")
            del self.files[name]
        except OSError as error:
            remark(f"{path} is from an earlier result, and cannot be removed ({error.strerror})")

    def keep_result(self) -> None:
        """Leave the user a copy of the result, which the next save will replace."""
        if (file := self.path / (self.result or RESULT)).is_file():
            names = (f"earlier-result-{number}.json" for number in count(1))
            name = next(name for name in names if not os.path.lexists(self.path / name))
            _write(self.path / name, file.read_bytes())
            remark(f"{file} is replaced; the plan as it was saved is kept in {name}")

    def start(self, result: str) -> None:
        """Write a result in place of the earlier one, and remove all that went with that."""
        make_folder(self.path)
        if not self._own_ledger:
            remark(f"{self.path / LEDGER} is damaged, so nothing here is replaced; remove it")
        name = self._place(RESULT)
        _write(self.path / name, result)
        for earlier in sorted(self.files.keys() - {name}):
            self._remove(earlier)
        self.result, self.files[name] = name, sha256(result.encode()).hexdigest()
        self._record()

    def add(self, files: Mapping[str, str | bytes]) -> None:
        names = {wanted: self._place(wanted) for wanted in files}
        self.files |= {names[k]: sha256(_bytes(v)).hexdigest() for k, v in files.items()}
        self._record()  # First, so that a kill leaves nothing unlisted.
        for wanted, content in files.items():
            _write(self.path / names[wanted], content)
