import csv
from functools import cache
from importlib.resources import files

import numpy as np
import pytest

from tnep import assess, load_case, make_case, rank_reinforcements


def table(name):
    return list(csv.DictReader((files("tnep.reproduce") / "data" / name).read_text().splitlines()))


@cache
def assessed(name, level, load):
    case = load_case(name, {"reliability.network": "none" if level == "HLI" else "dc"})
    if load == "daily_peak_364":
        peaks = np.reshape(case.curve.load_pu, (364, 24)).max(axis=1)
        curve = {"kind": "hourly", "load_pu": peaks.tolist()}
        return assess(make_case(**case.to_dict() | {"curve": curve}))
    return assess(load_case(case, {"load.curve": "peak"} if load == "constant_peak" else {}))


@pytest.mark.parametrize(
    "row", table("reliability_indices.csv"), ids=lambda r: " ".join([*r.values()][:4])
)
def test_reference_indices(row):
    result = assessed(row["system"], row["level"], row["load_model"])
    name, _, bus = row["index"].lower().replace("edns", "epns").partition("_bus")
    found = getattr(result.buses[bus] if bus else result.system, name[:4])
    expected = float(row["computed"])
    if row["error_bound"].startswith("standard error"):
        assert result.method == "monte-carlo"
        assert abs(found.value - expected) < 3 * np.hypot(
            found.error, float(row["error_bound"].split()[-1])
        )
    else:
        exact = row["error_bound"] == "exact"
        assert result.method == ("convolution" if exact else "enumeration")
        assert found.value == pytest.approx(expected, rel=1e-5 if exact else 1e-3)


def test_transmission_share_is_composite_less_generation():
    result, alone = assessed("rbts", "HLII", "hourly_8736"), assessed("rbts", "HLI", "hourly_8736")
    assert result.generation.eens.value == pytest.approx(alone.system.eens.value)
    assert result.transmission.eens.value == pytest.approx(132.6945 - 9.861351, rel=1e-4)
    assert result.worst_states[0].out == ("circuit 5-6",)


def test_areas_and_buses_add_up():
    result = assessed("rts79", "HLII", "hourly_8736")
    for places in (result.areas, result.buses):
        total = sum(place.eens.value for place in places.values())
        assert total == pytest.approx(result.system.eens.value, rel=1e-4)
        assert max(place.lole.value for place in places.values()) <= result.system.lole.value


def test_li_six_bus_matrix():
    result = rank_reinforcements("garver6_reliability", order=2)
    for row in table("sensitivity_matrix.csv"):
        for bus in "12345":
            found = 100 * result.matrix[row["corridor"]][bus]
            assert found == pytest.approx(float(row[bus]), abs=0.5)
    assert result.best == result.buses["5"].corridor == "3-5"


def test_li_39_bus_choices():
    result = rank_reinforcements("newengland39", order=2)
    chosen = {"system": result.best} | {bus: c.corridor for bus, c in result.buses.items()}
    printed = {row["bus"]: row["corridor"] for row in table("sensitivity_39_bus.csv")}
    assert [bus for bus in printed if chosen[bus] != printed[bus]] == ["29"]
    assert len(printed) == 10
