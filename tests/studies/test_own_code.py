"""An edit to any code that a recipe runs makes its old runs void."""

import json
import os
import py_compile
import shutil
import sys
from importlib import metadata

import pytest
from study_tools import write_study

import tnep
from tnep.studies import jobs, running
from tnep.studies.definition import load_study

RUN = "def run(search):\n    {}\n    search.evaluate([[n] * 15 for n in range(COUNT)])\n"
COUNT = "COUNT = 2\n"
LAYOUTS = {
    "beside": ("a.py:run", {"a.py": "from knob import COUNT\n" + RUN.format(""), "knob.py": COUNT}),
    "inside a function": (
        "a:run",
        {"a.py": RUN.format("from knob import COUNT"), "knob.py": COUNT},
    ),
    "a chain": (
        "sub/a.py:run",
        {
            "sub/a.py": "from kit.mid import COUNT\n" + RUN.format(""),
            "sub/kit/mid.py": "from .knob import COUNT\n",
            "sub/kit/knob.py": COUNT,
        },
    ),
    "a package": (
        "kit.a:run",
        {
            "kit/__init__.py": "",
            "kit/a.py": "from . import knob\n" + RUN.format("COUNT = knob.COUNT"),
            "kit/knob.py": COUNT,
        },
    ),
    "on the path": ("knob:run", {"lib/knob.py": COUNT + RUN.format("")}),
    "installed": ("knob:run", {"site-packages/knob.py": COUNT + RUN.format("")}),
    "imported from the path": (
        "a.py:run",
        {"a.py": "from knob import COUNT\n" + RUN.format(""), "lib/knob.py": COUNT},
    ),
    "a part by its short form": (
        {"recipe": "r.toml"},
        {
            "r.toml": 'use = "construct"\nstart = "knob.py:run"\n',
            "knob.py": COUNT
            + RUN.format("").replace("search)", "search, count)")
            + "    return [0] * 15\n",
        },
    ),
}


def laid_out(name, folder, monkeypatch):
    recipe, files = LAYOUTS[name]
    study = write_study(folder, recipes=[recipe], seeds=1)
    for file, text in files.items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_text(text)
    for place in ("lib", "site-packages"):
        monkeypatch.syspath_prepend(folder / place)
    return study, next(folder.rglob("knob.py"))


def edit_unnoticed(file, old, new):
    """Python trusts its compiled copy of a file that keeps its size and its second."""
    py_compile.compile(file, invalidation_mode=py_compile.PycInvalidationMode.TIMESTAMP)
    before = file.stat()
    file.write_text(file.read_text().replace(old, new))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_edited_code_is_run_anew(layout, tmp_path, ran, monkeypatch):
    study, knob = laid_out(layout, tmp_path, monkeypatch)
    for _ in range(2):
        assert tnep.run_study(study, tmp_path / "out").runs[0].evaluations == 2
    edit_unnoticed(knob, "= 2", "= 3")
    with pytest.warns(tnep.TnepWarning, match="changed: the recipe"):
        assert tnep.run_study(study, tmp_path / "out").runs[0].evaluations == 3
    assert len(ran) == 2


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_worker_that_shares_no_disk_is_sent_the_code(layout, tmp_path, monkeypatch):
    study, knob = laid_out(layout, tmp_path / "home", monkeypatch)
    knob.write_text(knob.read_text().replace("= 2", f"= 4  # {layout}"))
    (job,) = running._jobs(load_study(study), tmp_path / "worker", {}).values()
    shutil.rmtree(tmp_path / "home")
    for name in [name for name in sys.modules if name.startswith(("kit", "knob", "_tnep_part"))]:
        del sys.modules[name]
    fields = jobs.execute(json.loads(json.dumps(job)))
    assert fields.get("evaluations") == 4, fields


def test_two_algorithms_each_get_the_helper_beside_them(tmp_path, ran):
    for count in (2, 3):
        (tmp_path / f"f{count}").mkdir()
        (tmp_path / f"f{count}/a.py").write_text(RUN.format("from knob import COUNT"))
        (tmp_path / f"f{count}/knob.py").write_text(f"COUNT = {count}")
    recipes = [{"recipe": f"f{count}/a.py:run", "name": str(count)} for count in (2, 3)]
    result = tnep.run_study(write_study(tmp_path, recipes=recipes), tmp_path / "out")
    assert [run.evaluations for run in result.runs] == [2, 2, 3, 3]


def test_a_file_named_after_a_library_imports_it_and_its_version_is_recorded(tmp_path, ran):
    study = write_study(tmp_path, recipes=["psutil.py:run", "random"], seeds=1)
    (tmp_path / "psutil.py").write_text(
        RUN.format("import psutil; COUNT = bool(psutil.pids()) + 1")
    )
    own, built_in = tnep.run_study(study, tmp_path / "out").runs
    assert own.evaluations == 2 and own.versions["psutil"] == metadata.version("psutil")
    assert "psutil" not in built_in.versions


BY_PATH = {
    "path": "sys.path.insert(0, HERE + '/lib')\nfrom knob import COUNT\n",
    "runpy": "COUNT = runpy.run_path(HERE + '/lib/knob.py')['COUNT']\n",
    "exec": "exec(open(HERE + '/lib/knob.py').read())\n",
    "script": "import subprocess\nsaid = [sys.executable, '-Si', HERE + '/lib/knob.py']\n"
    "COUNT = int(subprocess.run(said, input=b'print(COUNT)', capture_output=True).stdout)\n",
}


def project(folder, way, count):
    (folder / "lib").mkdir(parents=True)
    start = "import os, runpy, sys\nHERE = os.path.dirname(__file__)\n"
    (folder / "a.py").write_text(start + BY_PATH[way] + RUN.format("") + f"# {folder.name}")
    (folder / "lib" / "knob.py").write_text(f"COUNT = {count}")


@pytest.mark.parametrize("way", BY_PATH)
def test_two_copies_of_a_project_run_their_own_code_and_are_watched_when_moved(way, tmp_path, ran):
    for count in (2, 3):
        project(tmp_path / "old" / f"v{count}", way, count)
    recipes = [{"recipe": f"v{count}/a.py:run", "name": str(count)} for count in (2, 3)]
    result = tnep.run_study(write_study(tmp_path / "old", recipes=recipes), tmp_path / "old/out")
    assert [run.evaluations for run in result.runs] == [2, 2, 3, 3]
    new = shutil.copytree(tmp_path / "old", tmp_path / "new")
    edit_unnoticed(new / "v3/lib/knob.py", "= 3", "= 4")
    with pytest.warns(tnep.TnepWarning, match=r"knob\.py has been edited"):
        result = tnep.run_study(new / "trial.toml", new / "out")
    assert [run.evaluations for run in result.runs] == [2, 2, 4, 4] and len(ran) == 6


def test_no_run_finds_what_an_earlier_one_left_in_a_module(tmp_path, ran):
    study = write_study(tmp_path, recipes=["a.py:run"], seeds=3)
    body = "OWN.append(1); knob.SEEN.append(1); COUNT = len(OWN + knob.SEEN)"
    (tmp_path / "a.py").write_text("import knob\nOWN = []\n" + RUN.format(body))
    (tmp_path / "knob.py").write_text("SEEN = []")
    assert [run.evaluations for run in tnep.run_study(study, tmp_path / "out").runs] == [2, 2, 2]


@pytest.mark.parametrize("home", ["a.py", "mid.py"])
def test_what_numba_keeps_of_a_users_code_follows_an_edit(home, tmp_path, ran):
    compiled = "import numba\nfrom knob import COUNT\n"
    compiled += "@numba.njit(cache=True)\ndef count():\n    return COUNT\n"
    files = {"a.py": "from mid import count\n", "knob.py": COUNT} | {home: compiled}
    files["a.py"] += RUN.format("COUNT = count()")
    study = write_study(tmp_path, recipes=["a.py:run"], seeds=1)
    for file, text in files.items():
        (tmp_path / file).write_text(text)
    assert tnep.run_study(study, tmp_path / "old").runs[0].evaluations == 2
    (tmp_path / "knob.py").write_text("COUNT = 2 + 1")
    assert tnep.run_study(study, tmp_path / "new").runs[0].evaluations == 3
