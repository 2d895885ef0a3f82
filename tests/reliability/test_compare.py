import numpy as np
import pytest
from reliability_brute import brute_force, weak_case

from tnep import assess, make_case, rank_reinforcements
from tnep.reliability.compare import Unit, Variant, compare

PEAK = {"kind": "hourly", "load_pu": [1.0]}
TWO_LOADS = {"kind": "hourly", "load_pu": [1.0, 0.7]}


def edited(case, change):
    data = case.to_dict()
    change(data)
    return make_case(**data)


def difference(found, one, other):
    return (found.by_bus("epns", one) - found.by_bus("epns", other)).linear(lambda mw: mw.sum(-1))


def variants_and_their_cases(case):
    def scale(data):
        for bus in data["buses"]:
            bus["load_mw"] *= 1.1

    unit = {"bus": "1", "p_max_mw": 30, "forced_outage_rate": 0.05, "repair_hours": 20}
    second = np.where(np.arange(5) == 1, 1, np.nan)
    changes = [
        (Variant(), lambda data: None),
        (Variant(added=np.array([0, 0, 0, 0, 1])), lambda d: d["corridors"][4].update(existing=1)),
        (Variant(added=np.array([-1, 0, 0, 0, 0])), lambda d: d["corridors"][0].update(existing=1)),
        (Variant(units=(Unit(**unit),)), lambda data: data["generators"].append(unit)),
        (Variant(load_scale=1.1), scale),
        (
            Variant(line_rate=30 * second, line_hours=4 * second),
            lambda data: data["corridors"][1].update(permanent_rate=30, permanent_hours=4),
        ),
    ]
    return [variant for variant, _ in changes], [edited(case, change) for _, change in changes]


def test_variants_equal_the_cases_they_stand_for():
    variants, cases = variants_and_their_cases(weak_case(0, curve=TWO_LOADS))
    truth = [brute_force(case) for case in cases]
    listed, sampled = (
        compare(cases[0], variants, method=method, frequency=True, max_states=2000)
        for method in ("enumeration", "monte-carlo")
    )
    for variant, expected in enumerate(truth):
        for name in expected:
            assert getattr(listed.indices(variant), name).value == pytest.approx(
                expected[name][0], rel=1e-3
            )
            drawn = getattr(sampled.indices(variant), name)
            assert abs(drawn.value - expected[name][0]) <= 4 * drawn.error
        gap = difference(sampled, variant, 0)
        # The controls may explain every state drawn; one more could still differ.
        error = max(gap.error, abs(gap.value) / sampled.states)
        assert abs(gap.value - (expected["epns"][0] - truth[0]["epns"][0])) <= 4 * error


def test_the_same_states_sharpen_a_difference():
    found = compare(weak_case(0), [Variant(), Variant(load_scale=1.01)], method="monte-carlo")
    assert difference(found, 1, 0).error < 0.2 * found.indices(0).epns.error


def test_the_matrix_equals_brute_force_and_counts_harm():
    case = weak_case(2, curve=PEAK)
    base = brute_force(case)["epns"]
    result, sampled = (
        rank_reinforcements(case, method=m, max_states=4000) for m in ("auto", "monte-carlo")
    )
    for row, name in enumerate(case.corridor_names):
        data = case.to_dict()
        data["corridors"].append(data["corridors"][row] | {"existing": 1, "permanent_rate": 0})
        gain = base - brute_force(make_case(**data))["epns"]
        for bus, mw in result.matrix[name].items():
            assert mw == pytest.approx(gain[1 + int(bus)], abs=1e-3 * base[0])
        assert abs(sampled.gains[name].value - gain[0]) <= 4 * sampled.gains[name].error + 1e-9
    assert result.si == next(iter(result.gains.values()))
    assert rank_reinforcements("garver6_reliability", order=1).gains["2-3"].value < 0


def test_the_loop_builds_the_best_and_evaluates_again():
    result = rank_reinforcements("garver6_reliability", steps=2, order=2)
    assert [step.corridor for step in result.steps] == [None, "3-5", "4-6"]
    eens = [step.system.eens.value for step in result.steps]
    assert eens[1] / eens[0] == pytest.approx(0.350, abs=0.01)  # Li et al., Tables 2 and 4.
    assert eens[2] == pytest.approx(
        assess("garver6_reliability", "3-5,4-6", order=2).system.eens.value
    )
    for_bus = rank_reinforcements("garver6_reliability", bus=4, candidates="6-4,3-5", order=1)
    assert for_bus.steps[1].corridor == "4-6" and list(for_bus.matrix) == ["3-5", "4-6"]
    assert for_bus.steps[1].bus.eens.value < for_bus.steps[0].bus.eens.value


def test_the_loop_ends_when_no_room_is_left():
    result = rank_reinforcements("rbts", candidates=["5-6"], steps=3, order=1)
    assert [step.corridor for step in result.steps] == [None, "5-6"]
