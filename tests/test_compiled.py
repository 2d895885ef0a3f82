import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core import event

from tnep import compiled


def test_with_nowhere_to_keep_them_kernels_run_and_the_user_is_told(monkeypatch, capsys):
    monkeypatch.setattr(compiled, "_cache_root", lambda: None)
    with event.install_listener("numba:compile", compiled._SayCompiling()):
        assert compiled.kernel(lambda x: x + 1)(1) == 2
    assert "set TNEP_CACHE_DIR to a writable folder" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("file", "old", "new", "stale"),
    [
        ("network/grid.py", "TOLERANCE_MW = 1e-6", "TOLERANCE_MW = 1e-3", True),
        ("compiled.py", '"nsz", ', "", True),
        ("network/simplex.py", "import numpy", "\nimport numpy", True),
        ("reports/plan/summary.py", "Build ", "Make ", False),
    ],
)
def test_the_cache_key_follows_what_is_compiled_in(tmp_path, file, old, new, stale):
    package = shutil.copytree(Path(compiled.__file__).parent, tmp_path / "tnep")
    code = "import tnep.network.shedding as s, tnep.compiled as c; print(c._digests[s.__name__])"

    def key():
        command = [sys.executable, "-B", "-c", code]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout

    before, text = key(), (package / file).read_text("utf-8")
    assert old in text
    (package / file).write_text(text.replace(old, new), "utf-8")
    assert (key() != before) == stale
