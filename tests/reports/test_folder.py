import base64
import csv
import io
import shutil
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser
from importlib.resources import files
from xml.etree import ElementTree

import matplotlib
import openpyxl
import pandas as pd
import pytest

import tnep
from tnep.rendering.document import Chart, Column, Table
from tnep.rendering.sheets import as_csv
from tnep.rendering.style import images
from tnep.reports import folder as folder_module

NAMES = ["=1+1", "<script>", "$x$", r"$\frac$", "@São"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text, self.scripts = set(), [], "", []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        if self.cdata_elem == "script":
            self.scripts.append(data)
        else:
            self.text += data


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def svg_texts(svg):
    return {element.text for element in ElementTree.fromstring(svg).iterfind(".//{*}text")}


@pytest.fixture(scope="module")
def saved(rts, tmp_path_factory):
    return tnep.save(rts, tmp_path_factory.mktemp("rts"), "tnep evaluate rts24 --plan 'a&b'")


def test_the_result_comes_back_and_gives_the_same_report(rts, saved):
    assert tnep.load_result(saved) == rts
    assert str(tnep.report(tnep.load_result(saved / "result.json"))) == str(tnep.report(rts))


def test_csv_workbook_and_frames_hold_the_same_tables(rts, saved):
    frames, book = tnep.report(rts).frames(), pd.read_excel(saved / "tables.xlsx", sheet_name=None)
    assert frames["costs"].set_index("term")["cost"].to_dict() == rts.costs
    for name in ("costs", "maintenance", "replacements", "outages"):
        for stored in (pd.read_csv(saved / f"{name}.csv"), book[name]):
            pd.testing.assert_frame_equal(stored, frames[name], check_dtype=False, rtol=1e-12)
    assert set(book) == {"about", *frames}


def test_the_page_stands_alone_and_starts_with_the_answer(rts, saved):
    page, report = Page(saved / "report.html"), tnep.report(rts)
    assert not page.tags & {"link", "iframe"} and "url(" not in page.text
    links = (link for link in page.links if not link.startswith("#"))
    pictures = [base64.b64decode(link.split(";base64,")[1]) for link in links]
    assert pictures == [(saved / f"{name}.svg").read_bytes() for name in [*report.charts][1:]]
    assert (saved / "network.png").read_bytes().startswith(b"\x89PNG")
    order = [report.answer, "The network", "23,326,930\n", "Assumptions", "--plan 'a&b'"]
    places = [page.text.index(words) for words in order]
    assert places == sorted(places)


def test_names_stay_text_everywhere(tmp_path):
    circuit = {"existing": 1, "max_new": 1, "x_pu": 0.1, "rating_mw": 5, "cost": 1}
    case = tnep.make_case(
        [{"bus": name, "load_mw": 10} for name in NAMES],
        [{"bus": NAMES[0], "p_max_mw": 100}],
        [{"from_bus": NAMES[0], "to_bus": name, **circuit} for name in NAMES[1:]],
        {"name": "</title><script>", "money": "$ or US$", "description": "<b>\x1b"},
    )
    tnep.save(tnep.evaluate(case), tmp_path, "tnep <i>")
    page = Page(tmp_path / "report.html")
    assert not page.tags & {"b", "i"} and "\x1b" not in page.text
    assert page.scripts == [files("tnep.rendering.maps").joinpath("map.js").read_text("utf-8")]
    assert all(name in page.text for name in NAMES)
    assert set(NAMES) <= svg_texts((tmp_path / "network.svg").read_bytes())
    book = openpyxl.load_workbook(tmp_path / "tables.xlsx")
    assert [cell.value for cell in book["dispatch"]["A"][1:]] == NAMES
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    rows = csv.DictReader(io.StringIO((tmp_path / "dispatch.csv").read_text("utf-8-sig")))
    assert [row["bus"] for row in rows] == ["'=1+1", *NAMES[1:4], "'@São"]


def test_csv_guards_formulas_and_leaves_numbers():
    cells = ["-1", -2.5, "-1+2", " =1", "+A1", "a\nb", None]
    table = Table("t", "T", [Column("=k", "K"), Column("v", "V")], [[cell, 0] for cell in cells])
    first = [line.split(",")[0] for line in as_csv(table).decode().splitlines()]
    assert first == ["'=k", "-1", "-2.5", "'-1+2", "' =1", "'+A1", "a\\nb", ""]


def test_a_later_save_leaves_nothing_of_an_earlier_one(saved, garver, tmp_path):
    shutil.copytree(saved, tmp_path / "used")
    used, fresh = (contents(tnep.save(garver, tmp_path / name)) for name in ("used", "fresh"))
    assert used.keys() == fresh.keys() and "maintenance.csv" not in used
    assert all(used[name] == fresh[name] for name in ("report.html", "network.svg", "result.json"))


def test_the_users_files_are_never_touched(garver, tmp_path):
    own = {"plan.csv": b"mine", "result.json": b"[1]", "notes.txt": b"mine"}
    for name, content in own.items():
        (tmp_path / name).write_bytes(content)
    with pytest.warns(tnep.TnepWarning, match="is left as it is; the new one is"):
        tnep.save(garver, tmp_path)
    (tmp_path / "costs.csv").write_bytes(b"edited")
    before = contents(tmp_path)
    with pytest.warns(tnep.TnepWarning) as caught:
        tnep.save(garver, tmp_path)
    assert any("costs.csv is from an earlier result" in str(each.message) for each in caught)
    after = contents(tmp_path)
    assert (own | {"costs.csv": b"edited"}).items() <= after.items()
    assert after.keys() - before.keys() == {"costs-2.csv"}
    assert tnep.load_result(tmp_path / "result-2.json") == garver


def test_a_failure_in_drawing_keeps_the_result_and_no_old_report(rts, saved, tmp_path, monkeypatch):
    def interrupted(figure):
        raise KeyboardInterrupt

    shutil.copytree(saved, tmp_path, dirs_exist_ok=True)
    later = replace(rts, case="later")
    monkeypatch.setattr(folder_module, "images", interrupted)
    with pytest.raises(KeyboardInterrupt):
        tnep.save(later, tmp_path)
    assert [path.name for path in tmp_path.glob("[!.]*")] == ["result.json"]
    assert tnep.load_result(tmp_path) == later


@pytest.mark.filterwarnings("ignore:Glyph")
def test_figures_leave_matplotlib_as_it_was_and_save_under_any_settings():
    def draw(figure):
        axes = figure.subplots()
        axes.semilogy([1, 2], [0.01, 1000], label="$\\nonsense$\x01")
        axes.legend()

    with matplotlib.rc_context({"font.size": 31, "svg.fonttype": "path"}):
        before = dict(matplotlib.rcParams.copy())
        figure = Chart("c", "C", draw).figure()
        texts = svg_texts(images(figure)[1])
        assert dict(matplotlib.rcParams.copy()) == before
    assert {"0.01", "1,000", "$\\nonsense$ "} <= texts
    figure.savefig(io.BytesIO())


def test_saving_needs_neither_pyplot_nor_pandas(saved, tmp_path):
    code = (
        "import sys, tnep; tnep.save(tnep.load_result(sys.argv[1]), sys.argv[2]);"
        "print({'matplotlib.pyplot', 'pandas'} & set(sys.modules))"
    )
    ran = subprocess.run([sys.executable, "-c", code, saved, tmp_path], capture_output=True)
    assert ran.stdout.strip() == b"set()", ran.stderr
    assert (tmp_path / "network.svg").read_bytes() == (saved / "network.svg").read_bytes()
