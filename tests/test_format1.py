"""Files stored by the first release. They must open whole in every later one."""

import json
from pathlib import Path

import pytest

import tnep

STORED = Path(__file__).parent / "fixtures" / "format1"


def assert_within(stored, opened, place=""):
    """Later releases may add keys, but none may be lost or changed."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_within(value, opened[key], f"{place}.{key}")
    elif isinstance(stored, list):
        for row, pair in enumerate(zip(stored, opened, strict=True)):
            assert_within(*pair, f"{place}[{row}]")
    else:
        assert stored == opened, place


@pytest.mark.parametrize("file", sorted(STORED.glob("results/*.json")), ids=lambda file: file.stem)
def test_a_result_opens_whole_and_is_reported(file):
    stored, result = json.loads(file.read_text("utf-8")), tnep.load_result(file)
    del stored["tnep"], stored["format"]
    assert_within(stored, result.to_dict())
    assert tnep.report(result).answer.split()[0] in str(tnep.report(result))


@pytest.mark.parametrize(("case", "name"), [("rts24", "plan"), (STORED / "case", "plan_certified")])
def test_a_stored_plan_costs_what_it_did(case, name):
    file = STORED / "results" / f"{name}.json"
    assert tnep.evaluate(case, file).costs == pytest.approx(tnep.load_result(file).costs, rel=1e-6)


def test_a_later_format_is_refused_by_name(tmp_path):
    (tmp_path / "result.json").write_text('{"format": 99, "kind": "plan"}')
    with pytest.raises(tnep.InputError, match="upgrade tnep"):
        tnep.load_result(tmp_path)
