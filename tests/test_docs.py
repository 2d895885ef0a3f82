"""The examples of the manual run, page by page, as a reader would type them."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = sorted((ROOT / "docs").glob("*.md"))
BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def examples(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return [block for block in blocks if block[0] or block[1] in ("python", "sh", "output")]


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize("page", list(filter(examples, [README, *PAGES])), ids=lambda p: p.stem)
def test_the_examples_run_and_print_what_is_shown(page, cli, capsys, tmp_path, monkeypatch):
    """An `output` block quotes the example before it, with a line of `...` for what it skips."""
    if "import pandapower" in page.read_text("utf-8"):
        pytest.importorskip("pandapower")
    monkeypatch.chdir(tmp_path)
    names, printed = {"__name__": "example"}, ""
    for file, language, text in examples(page):
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_text(text, "utf-8")
        elif language == "output":
            for part in re.split(r"(?m)^\.\.\.$", text):
                assert words(part) in words(printed)
        elif language == "python":
            assert not re.search(r"print\(.*#.*\d", text), "show figures in an output block"
            exec(compile(text, page.name, "exec"), names)
            printed = capsys.readouterr().out
        else:
            printed = ""
            for line in text.replace("\\\n", " ").splitlines():
                if args := shlex.split(line, comments=True):
                    assert args[0] == "tnep", line
                    ran = cli(*args[1:])
                    assert ran.status == 0, (line, ran.err)
                    printed += ran.out


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.stem)
def test_the_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text("utf-8"))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), (file, anchor)


def test_the_readme_lists_every_page():
    readme = README.read_text("utf-8")
    assert [page.name for page in PAGES if f"(docs/{page.name})" not in readme] == []


def test_no_install_command_names_a_package_that_is_not_on_pypi():
    for file in (README, *PAGES, *ROOT.glob("tnep/**/*.py")):
        assert not re.search(
            r"(?i)install\W+tnep(?!\s)|pip install tnep|tnep\[", file.read_text("utf-8")
        ), file


def test_each_abbreviation_is_in_the_glossary_and_spelt_out_where_a_page_first_uses_it():
    glossary = (ROOT / "docs" / "glossary.md").read_text("utf-8")
    for short in ("LOLE", "EENS", "EIC", "HLI", "DCGA", "MILP", "SI"):
        assert f"| {short} |" in glossary
        for page in (page for page in (README, *PAGES) if page.stem != "glossary"):
            prose = re.sub(r"`[^`]*`|\]\([^)]*\)", "", BLOCK.sub("", page.read_text("utf-8")))
            if first := re.search(rf"(.)\b{short}\b", prose):
                assert first[1] == "(", (page.name, short)
