"""A MATPOWER file means what its function would return. Octave judges that, where installed."""

import shutil
import subprocess

import pytest

import tnep
from tnep.case.formats.matpower.matlab import parse_m

BUS = "[1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 80 5 0 0 1 1 0 230 1 1.1 0.9]"
GEN = "[1 80 0 99 -99 1 100 1 300 0]"
RIGHT, WRONG = (f"[2 1 0 0.1 0 {mw} 0 0 0 0 1]" for mw in (100, 7))
DATA = f"mpc.baseMVA = 100;\nmpc.bus = {BUS};\nmpc.gen = {GEN};\nmpc.branch = {RIGHT};\n"
CASE, OTHER = "function mpc = c\n" + DATA, f"mpc.branch = {WRONG};\n"
FILES = [
    CASE + OTHER.replace("mpc", "old"),
    CASE + OTHER.replace("mpc.", ""),
    CASE + OTHER.replace("mpc", "mpc.old"),
    CASE + OTHER.replace("mpc", "mpc2"),
    CASE.replace("mpc", "s") + OTHER,
    CASE + "return\n" + OTHER,
    CASE.replace("mpc = c", "[mpc, info] = c") + "old.years = [2025:2030];\ninfo = 1;\n",
    CASE + "function y = last(x)\ny = x(1, end);\ny = x(2, end);\n",
    CASE + "return; " + OTHER + "x = max(1, 2)';\n",
    CASE + "function mpc = backup\n" + OTHER,
    CASE + "end\nfunction mpc = backup()\nif 1\n" + OTHER + "end\nend\n",
    CASE + "%{\n%{\nnote\n%}\n" + OTHER + "%}\n",
    CASE.replace(RIGHT, WRONG) + "%{ not a block\n" + OTHER.replace(WRONG, RIGHT) + "%}\n",
    CASE.replace(RIGHT, f"[\n  %{{\n{WRONG[1:-1]}\n  %}}\n{RIGHT[1:]}"),
    "function [mpc] = ...\n c(varargin)\n"
    + OTHER
    + "mpc.dcline = [1 2 1 9 9];\nmpc = struct();\n"
    + DATA,
]


def ratings(path):
    case = tnep.load_case(path)
    assert "shunt_mw" not in case.buses
    return case.corridors["rating_mw"].tolist()


@pytest.mark.parametrize("text", FILES, ids=range(len(FILES)))
def test_only_what_is_returned_is_data(text, tmp_path):
    (tmp_path / "c.m").write_text(text)
    assert ratings(tmp_path / "c.m") == [100]


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_octave_agrees(tmp_path):
    for number, text in enumerate(FILES):
        (tmp_path / f"c{number}.m").write_text(text)
    code = "".join(f"m = c{n}; printf('%g\\n', m.branch(:, 6));" for n in range(len(FILES)))
    ran = subprocess.run(["octave", "-qf", "--eval", code], cwd=tmp_path, capture_output=True)
    ours = [row[5] for text in FILES for row in parse_m(text, "c")["branch"].rows]
    assert list(map(float, ran.stdout.split())) == ours


def test_a_script_and_outputs_by_their_place(tmp_path):
    old = f"function [a, b, c, d] = c\na = 100;\nb = {BUS};\nc = {GEN};\nd = {RIGHT};\n"
    for text in (DATA + OTHER.replace("mpc", "old"), old + f"branch = {WRONG};"):
        (tmp_path / "c.m").write_text(text)
        assert ratings(tmp_path / "c.m") == [100]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CASE + "function inner\nend\n" + OTHER + "end\n", "line 6.*runs no MATLAB"),
        (CASE.replace("99 -99", "99 - 99"), "line 4 computes its values"),
        (CASE.replace("0 99 -99", "0:2 99 -99"), "line 4 computes its values"),
        ("function out = c\n" + DATA, "returns out"),
        (DATA.replace("mpc", "a") + DATA.replace("mpc", "b"), "several cases"),
    ],
)
def test_what_takes_matlab_to_tell_is_refused(text, cause):
    with pytest.raises(tnep.InputError, match=cause):
        parse_m(text, "c.m")


@pytest.mark.parametrize(
    ("first", "columns", "limited"),
    [
        ("function [baseMVA, bus, gen, branch] = old", "-80 -5 80 5.6", False),
        ("function [baseMVA, bus, gen, branch] = old", "-80 -5 80 5.6 0 0", False),
        ("version = '1';", "-80 -5 80 5.6", False),
        ("version = '2';", "-80 -5 80 5.6 80 5.6", True),
        ("", "-80 -5", True),
    ],
)
def test_a_solved_version_1_file_has_no_angle_limits(first, columns, limited, tmp_path):
    data = DATA.replace(RIGHT, f"{RIGHT[:-1]} {columns}]").replace("mpc.", "")
    (tmp_path / "old.m").write_text(f"{first}\n{data}")
    assert tnep.evaluate(tmp_path / "old.m").feasible != limited
