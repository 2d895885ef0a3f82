import contextlib
import math
import random
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tnep import InputError, load_case
from tnep.case.formats.matpower.matlab import Field, format_m, parse_m

TEXT = Path(__file__).with_name("oddities.m").read_text()
WORDS = st.text("ab'\"%#;,]}{[=.é", max_size=8)
CELLS = st.one_of(st.floats(allow_nan=False), WORDS)


@given(st.lists(st.lists(CELLS, min_size=1, max_size=4), max_size=4))
def test_what_is_written_is_read(rows):
    fields = {"table": Field(rows, ["a", "b"])}
    assert parse_m(format_m("9 x", ["two\nlines"], {}, fields), "f") == fields


def test_the_forms_of_matlab():
    text = "function [a, b] = f\na = 1d2, \nb = [1, -.5 ...more\n Inf; 1e-3 +2 3.] # note\nend"
    fields = parse_m(text, "f")
    assert fields["a"].rows == [[100]]
    assert fields["b"].rows == [[1, -0.5, math.inf], [0.001, 2, 3]]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("mpc.bus_name", "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;\nx", "line 52.*runs no MATLAB"),
        ("mpc.baseMVA = 50;", "mpc.baseMVA = 100 / 2;", "runs no MATLAB"),
        ("0.9;\n];", "0.9;\n]';", "runs no MATLAB"),
        ("0.9;\n];", "0.9;\n] * 2;", "runs no MATLAB"),
        ("0.9;\n];", "0.9;\n", "close it with ]"),
        ("'e'};", "", "never closed"),
        ("\t-0.05", "\t-0,05", "row 4 of mpc.branch: 14 values, not 13"),
        ("\t-0.05", "\t1/20", "row 4 of mpc.branch, column br_x: '1/20'"),
        ("%column_names%", "%", "needs a %column_names% line"),
        ("\tbr_x", "\tx", "no column br_x"),
        ("mpc.gen =", "mpc.gens =", "no mpc.gen;"),
        ("2\t0\t0\t3\t0.01", "2\t0\t0\t9\t0.01", "row 1 of mpc.gencost"),
        ("\t300\t1\t-14", "\t25\t1\t-14", "appears twice"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(old, new, cause, tmp_path, load_quietly):
    assert old in TEXT
    (tmp_path / "c.m").write_text(TEXT.replace(old, new))
    with pytest.raises(InputError, match=cause):
        load_quietly(tmp_path / "c.m")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk", "cp1251"])
def test_comments_may_be_in_any_encoding(encoding, tmp_path, load_quietly):
    file = tmp_path / "oddities.m"
    file.write_bytes(f"% Схема\n{TEXT}".replace("\n", "\r\n").encode(encoding))
    assert load_quietly(file).digest == load_quietly(Path(__file__).with_name(file.name)).digest


def test_damage_never_gives_a_traceback(tmp_path, load_quietly):
    rng, words, loaded = random.Random(1), re.split(r"(\s+)", TEXT), 0
    slips = ["", "0", "-1", "4", "1e308", "Inf", "-Inf", "NaN", "'x'", "x", "[", "];", "=", "\n"]
    for _ in range(150):
        damaged = list(words)
        for place in rng.sample(range(0, len(words), 2), 2):
            damaged[place] = rng.choice(slips)
        (tmp_path / "c.m").write_text("".join(damaged))
        with contextlib.suppress(InputError):
            loaded += len(load_quietly(tmp_path / "c.m").buses) > 0
    assert 0 < loaded < 150


@pytest.mark.parametrize("content", [b"", b"words" * 99, b"MATLAB 7.3 MAT-file" + bytes(200)])
def test_a_file_that_is_no_mat_file(content, tmp_path):
    (tmp_path / "c.mat").write_bytes(content)
    with pytest.raises(InputError, match="save it again with -v7"):
        load_case(tmp_path / "c.mat")
