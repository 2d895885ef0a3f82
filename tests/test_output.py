"""No file is replaced or removed unless tnep wrote it."""

import ast
import json
import shutil
from pathlib import Path

import pytest
from study_tools import write_study

import tnep
from tnep.output import LEDGER, Folder
from tnep.reports import folder as folder_module
from tnep.studies.report.formats import exports

pytestmark = pytest.mark.filterwarnings("ignore::tnep.TnepWarning")
STUDY = Path(__file__).parent / "fixtures" / "format1" / "study"


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    monkeypatch.setattr("tnep.rendering.document.drawn", lambda draw, size: None)
    monkeypatch.setattr(folder_module, "images", lambda figure: (b"png", b"svg"))
    monkeypatch.setattr(folder_module, "as_pdf", lambda figure: b"pdf")


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def plant(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"my {name}")
    return contents(folder)


def test_only_the_one_writer_touches_files():
    verbs = {"write_text", "write_bytes", "unlink", "rename", "rmtree", "touch", "truncate"}
    package = Path(tnep.__file__).parent
    using = {
        file.name
        for file in package.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and node.attr in verbs
    }
    assert using == {"output.py"}


def test_a_study_in_a_folder_that_has_every_name_it_wants(tmp_path, cli):
    file, paper = write_study(tmp_path), tmp_path / "paper"
    tnep.run_study(file, tmp_path / "alone", workers=1)
    names = [name for name in contents(tmp_path / "alone") if not name.startswith((".", "runs/"))]
    names.remove("study.json")
    others = ["tables/indicators.tex", ".lock", ".draft.20260101.tmp", "runs/1.json"]
    own = plant(paper, [*names, *others, "checkpoints/net-checkpoint-3.pt"])
    for _ in range(2):
        ran = cli("study", file, "--out", paper, "--workers=1")
        after = contents(paper)
        assert ran.status == 0 and own.items() <= after.items()
        assert after["tables/summary-2.tex"].startswith(b"% Results")
        assert "report-2.html" in ran.err.splitlines()[-1]
        assert not any("-3." in name for name in after.keys() - own.keys())
    assert len(tnep.load_result(paper).runs) == 4


def test_a_file_where_a_folder_is_wanted(tmp_path):
    own = plant(tmp_path, ["tables"])
    tnep.run_study(STUDY, tmp_path)
    assert own.items() <= contents(tmp_path).items()
    assert (tmp_path / "tables-2" / "summary.tex").is_file()


def test_an_edited_result_is_kept_and_the_folder_gives_the_new_one(tmp_path):
    tnep.save(tnep.evaluate("garver6", "3-5"), tmp_path)
    edited = json.loads((tmp_path / "result.json").read_text()) | {"remark": "approved"}
    (tmp_path / "result.json").write_text(json.dumps(edited))
    for plan in ({"4-6": 1}, {"4-6": 2}):
        tnep.save(tnep.evaluate("garver6", plan), tmp_path)
        assert tnep.evaluate("garver6", tmp_path).plan == plan
    assert json.loads((tmp_path / "result.json").read_text()) == edited


def test_a_result_that_the_user_put_there_or_is_reading_is_kept(tmp_path, cli):
    first = tnep.evaluate("garver6", "3-5").to_json()
    (tmp_path / "result.json").write_text(first)
    cli("evaluate", "garver6", "--plan", "4-6", "--out", tmp_path)
    cli("reliability", "garver6", "--plan", tmp_path, "--out", tmp_path)
    assert (tmp_path / "result.json").read_text() == first
    assert tnep.load_result(tmp_path / "earlier-result-1.json").plan == {"4-6": 1}


def test_a_study_folder_of_format_1_has_its_own_tables_replaced(tmp_path):
    old = shutil.copytree(STUDY, tmp_path / "old")
    (old / "tables").mkdir()
    for name, content in exports(tnep.load_result(old)).items():
        (old / name).write_bytes(content.encode() if isinstance(content, str) else content)
    own = plant(old, ["tables/pairs.tex"])["tables/pairs.tex"]
    next(old.glob("runs/*")).unlink()
    result = tnep.run_study(old)
    assert (old / "tables" / "summary.tex").read_text() == exports(result)["tables/summary.tex"]
    assert (old / "tables" / "pairs.tex").read_bytes() == own
    assert {p.name for p in old.rglob("*-2.*") if p.parent.name != "runs"} == {
        "pairs-2.tex",
        "runs-2.csv",
    }


def test_a_ledger_reaches_nothing_outside_its_folder(tmp_path):
    own = plant(tmp_path, ["thesis.tex"])
    outside = Folder(tmp_path)
    outside.claim("thesis.tex", own["thesis.tex"])
    names = dict.fromkeys(
        ["../thesis.tex", str(tmp_path / "thesis.tex")], outside.files["thesis.tex"]
    )
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / LEDGER).write_text(json.dumps({"format": 1, "files": names}))
    (tmp_path / "out" / "plan.csv").symlink_to(tmp_path / "thesis.tex")
    tnep.save(tnep.evaluate("garver6"), tmp_path / "out")
    assert (tmp_path / "thesis.tex").read_bytes() == own["thesis.tex"]
    assert (tmp_path / "out" / "plan.csv").is_symlink()


@pytest.mark.parametrize("name", ["Buses.CSV", "case.toml", "corridors.csv"])
def test_convert_writes_all_or_nothing(tmp_path, name):
    own = plant(tmp_path, [name, "curve.csv"])
    with pytest.raises(tnep.InputError, match=f"{name}: already there"):
        tnep.save_case("garver6", tmp_path)
    assert contents(tmp_path) == own
    tnep.save_case("garver6", tmp_path, overwrite=True)
    assert tnep.load_case(tmp_path).digest == tnep.load_case("garver6").digest
    assert contents(tmp_path)["curve.csv"] == own["curve.csv"]
